"""Statistics given by a formula, on samples."""

import numpy as np
import pytest
from gof.discrepancy.test_operator import DESU, ECF, GENERAL, HENZE, LAPLACE, PURI_RUBIN, SPELLINGS, own
from scipy import stats
from support import config, parts

import labe
from labe.errors import LabeError


def statistic_of(test, family="exponential", **null):
    null, test = parts([test], GENERAL, family, **null)
    return null, test.statistic(null, test.settings[0])


def on_samples(test, n, family="exponential", batch=3, **null):
    null, statistic = statistic_of(test, family, **null)
    z, fit = null.standardise(null.draw(np.random.default_rng(1), batch, n))
    return statistic(z, fit.shape), z[:, :, 0]


@pytest.mark.parametrize("null", [{"family": "cauchy"}, {"family": "gamma", "shape": 0.5}])
@pytest.mark.parametrize("name", SPELLINGS)
def test_an_edf_statistic_equals_its_spelling(name, null):
    spelt = SPELLINGS[name] | ({"weight": "f(t)"} if name == "cm" else {})
    assert on_samples(spelt, 30, **null)[0] == pytest.approx(on_samples(name, 30, **null)[0], rel=1e-6)


@pytest.mark.parametrize("n", [20, 2000])
def test_the_bhep_statistic_equals_its_spelling(n):
    keys = {"weight": "gaussian", "gamma": 1}
    expected = on_samples({"test": "ecf", **keys}, n, "normal")[0]
    assert on_samples(own(ECF, **keys), n, "normal")[0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("n", [10, 31])
def test_a_mean_over_pairs_against_its_closed_form(n):
    def product(a, b):
        return (1 / (1 + a[:, None] + b)).mean()

    for value, x in zip(*on_samples(own(PURI_RUBIN, **LAPLACE), n)):
        gaps = np.abs(x[:, None] - x).ravel()
        assert value == pytest.approx(n * (product(x, x) - 2 * product(x, gaps) + product(gaps, gaps)), rel=1e-7)


def test_jumps_over_pairs_with_ties():
    x = np.array([0.25, 0.5, 0.5, 1, 1.25, 2, 3.5])
    d = (x <= x[:, None]).mean(axis=1) - (2 * np.minimum(x, x[:, None]).ravel() <= x[:, None]).mean(axis=1)
    integral = statistic_of(own(DESU, norm="integral", weight="empirical"))[1]
    assert integral(x[None, :, None]) == pytest.approx(7**0.5 * d.mean())
    t = np.append(x, 2 * x)[:, None]
    d = (x <= t).mean(axis=1) - (2 * np.minimum(x, x[:, None]).ravel() <= t).mean(axis=1)
    assert statistic_of(own(DESU, norm="supremum"))[1](x[None, :, None]) == pytest.approx(7**0.5 * abs(d).max())


def test_a_smooth_supremum():
    t = np.linspace(0, 8, 20001)[:, None]
    for value, x in zip(*on_samples(own(HENZE, norm="supremum", **LAPLACE), 15)):
        d = (np.exp(-t * x) - 1 / (1 + t)) * np.exp(-t)
        assert value == pytest.approx(15**0.5 * np.abs(d.mean(axis=1)).max(), rel=1e-6)


def test_jarque_bera_and_shapiro_wilk_agree_with_scipy():
    x = np.random.default_rng(3).gamma(20, size=60)
    jb, sw = labe.test(config(["jarque-bera", "shapiro-wilk"]), x, replicates=499).results
    assert jb.statistic == pytest.approx(stats.jarque_bera(x).statistic)
    assert sw.statistic == pytest.approx(stats.shapiro(x).statistic, rel=1e-5)
    assert sw.p_value == pytest.approx(stats.shapiro(x).pvalue, abs=0.07)


@pytest.mark.parametrize("shape", [0.5, 2])
def test_a_signed_statistic_rejects_on_both_sides(shape):
    x = np.random.default_rng(4).weibull(shape, 60)
    outcome = labe.test(config("gini", "weibull", "exponential"), x, replicates=199).results[0]
    assert (outcome.statistic > 0) == (shape < 1)
    assert outcome.p_value <= 0.01


def test_a_mistake_is_refused_on_data_too():
    with pytest.raises(LabeError, match="is not 0"):
        labe.test(config([own("mean(x^2)")]), np.arange(20.0))


def test_data_on_which_the_statistic_is_infinite_get_no_p_value():
    x = [0, *range(1, 20)]
    for test in ("moran", own("mean(x^-t) - gamma(1 - t)", t=[0, 0.3])):
        assert labe.test(config([test], "weibull", "exponential"), x, replicates=19).results[0].p_value is None


@pytest.mark.parametrize("unit", [1, 0.1, 3e-7])
@pytest.mark.parametrize(
    ("test", "in_integers"),
    [
        (
            own("mean(step(t - abs(x - y))) - mean(step(t - x))", norm="integral", weight="empirical"),
            lambda x, y, t: np.mean(abs(x - y) <= t) - np.mean(x <= t),
        ),
        (own("mean(step(x - 3*y)) - 1/4"), lambda x, y, t: np.mean(x >= 3 * y) - 1 / 4),
        (own("mean(sign(x/y - 3)) + 1/2"), lambda x, y, t: np.mean(np.sign(x - 3 * y)) + 1 / 2),
    ],
)
def test_exact_ties_stay_ties_in_any_unit(test, in_integers, unit):
    k = np.random.default_rng(2).geometric(0.08, 30)
    found = labe.test(config([test], GENERAL, "exponential"), k * unit, replicates=19).results[0].statistic
    assert found == pytest.approx(np.sqrt(30) * in_integers(k[:, None, None], k[:, None], k), abs=1e-12)


def test_a_refusal_at_the_fitted_shape_names_it():
    test = own("mean((x - t)*step(x - t)) - t/(shape - 1)*mean(step(x - t))", weight="empirical")
    x = stats.pareto(0.75).ppf((np.arange(40) + 0.5) / 40)
    with pytest.raises(LabeError, match=r"at the fitted shape, 0\.75.*variance .* is infinite"):
        labe.test(config([test], GENERAL, "pareto", shape=4), x)
