"""Tests on data: estimates, p-values, invariance, and data that is unfit."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import SETOSA, config, ecf, parts

import labe
from labe.model.estimators.null import Null

WHOLE = np.random.default_rng(0).integers(1, 1000, (40, 2))


def statistics(source, data, **options):
    gamma = None if source.endswith("edf") else 1
    return [each.statistic for each in labe.test(source, data, gamma=gamma, replicates=19, **options).results]


@pytest.mark.parametrize("name", ["bhep", "energy", "logistic-ml", "logistic-moments", "logistic-edf", "exp-w1"])
def test_type_shift_and_units_do_not_matter(name):
    data = WHOLE if name in ("bhep", "energy") else WHOLE[:, :1]
    expected = pytest.approx(statistics(name, data.astype(float)), rel=1e-9)
    assert statistics(name, data.astype(np.int16)) == expected
    assert statistics(name, data.astype(np.float32)) == expected
    assert statistics(name, data * [1e-200, 1e200][: data.shape[1]]) == expected
    assert name == "exp-w1" or statistics(name, data + 1e8) == expected


@pytest.mark.parametrize(
    "data",
    [
        WHOLE[:, 0],
        np.append(WHOLE[:, 0], 1e15),
        np.append(np.zeros(999), 1),
        np.repeat([1.0, 2, 3], [500, 3, 1]),
        [0, 1, 3],
    ],
)
def test_the_logistic_fit_solves_the_likelihood_equations(data):
    found = labe.test("logistic-edf", data, replicates=19)
    z = (np.array(data) - found.estimates["location"]) / found.estimates["scale"]
    assert found.estimates["scale"] > 0
    assert (np.tanh(z / 2).mean(), (z * np.tanh(z / 2)).mean()) == pytest.approx((0, 1), abs=1e-9)


@pytest.mark.parametrize("name", ["normal-edf", "logistic-edf", "exponential-edf"])
def test_anderson_darling_is_finite_with_a_far_outlier(name):
    outcome = labe.test(name, np.append(np.linspace(1, 2, 3000), 1e12), replicates=19).results[2]
    assert 100 < outcome.statistic < 1e5
    assert 0 <= outcome.p_value < 1e-40


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("bhep", np.column_stack([WHOLE, np.ones(40)]), "column 3 is constant"),
        ("bhep", np.column_stack([WHOLE, WHOLE @ [0.1, 3]]), "collinear"),
        ("bhep", WHOLE[:3], "too small"),
        ("bhep", [1, 2, np.inf, 4], "infinite"),
        ("bhep", [], "too small"),
        ("bhep", ["a", "b"], "not an array of real numbers"),
        ("exp-w1", [1, 2, -0.5, 4], "negative value -0.5"),
        ("logistic-ml", WHOLE, "--column"),
        ("uniform-edf", [0.2, 1.5], "value 1.5, which the uniform law cannot give"),
        ("pareto-edf", [0.2, 1.5, 3], "value 0.2, which the Pareto law cannot give"),
        ("weibull-edf", [0, 1, 3, 4], "value 0, at the end of its support"),
        ("gamma-edf", [1, 3], "too small"),
        ("cauchy-edf", [1, 1, 1, 1, 2, 5], "did not converge: 4 of the 6 values are 1"),
    ],
)
def test_unfit_data_is_told_why(name, data, cause):
    with pytest.raises(labe.LabeError, match=cause):
        labe.test(name, data)


@pytest.mark.parametrize(("shape", "gamma"), [(50, 1e6), ((50, 4), 1e6), ((60, 40), 0.03)])
def test_a_statistic_that_is_only_rounding_is_refused(shape, gamma):
    with pytest.raises(labe.LabeError, match="rounding only"):
        labe.test("bhep", np.random.default_rng(0).normal(size=shape), gamma=gamma, replicates=99)


def test_notes_tell_of_gamma_ties_and_missing_rows():
    frame = pd.read_csv(SETOSA).assign(species="setosa")
    frame.loc[3, "petal_width"] = np.nan
    found = labe.test("bhep", frame, replicates=19)
    assert (found.n, found.dimension) == (49, 4)
    assert found.results[0].gamma == pytest.approx(labe.optimize("bhep").gamma.iloc[-1], abs=1e-4)
    assert all(word in " ".join(found.notes) for word in ("maximin", "heavy ties", "1 dropped as missing"))
    assert "smallest p-value" in labe.test("bhep", frame, gamma=[1, 2], replicates=19).notes[-1]
    assert len(labe.test("bhep", np.random.default_rng(0).normal(size=99), gamma=1, replicates=19).notes) == 1


def test_simulated_p_values_are_seeded_and_never_zero(run):
    def outcomes(line):
        return json.loads(run(f"test {line} --column 1 --replicates 999 --format json", SETOSA).stdout)["results"]

    assert outcomes("normal-edf --seed 1") == outcomes("normal-edf --seed 1") != outcomes("normal-edf --seed 2")
    assert outcomes("exp-w1 --gamma 1")[0]["p_value"] == 0.001
    assert [each["method"] for each in outcomes("logistic-edf --p-value limit")] == ["simulation", "limit", "limit"]


def test_a_simulated_p_value_agrees_with_an_exact_one():
    data = np.random.default_rng(3).standard_normal(30)
    found = labe.test(config("ks", estimator="none"), data).results[0]
    assert found.p_value == pytest.approx(stats.kstest(data, stats.norm.cdf).pvalue, abs=0.02)


@pytest.mark.parametrize(
    ("test", "family", "estimator"),
    [
        (ecf("energy", 1), "normal", "ml"),
        (ecf("laplace", 1), "logistic", "ml"),
        (ecf("gaussian", 1, "henze-meintanis"), "exponential", "ml"),
        ("ad", "logistic", "moments"),
    ],
)
def test_the_limit_law_agrees_with_simulation(test, family, estimator):
    data = parts(test, family=family)[0].draw(np.random.default_rng(1), 1, 600)[0]
    source = config(test, family=family, estimator=estimator)
    limit, simulated = (labe.test(source, data, p_value=how).results[0].p_value for how in ("limit", "simulation"))
    assert limit == pytest.approx(simulated, abs=0.04)


@pytest.mark.parametrize(
    ("name", "shape"), [("bhep", (6000, 2)), ("energy", 30_000), ("logistic-ml", 30_000), ("exp-w1", 30_000)]
)
def test_no_test_holds_a_matrix_of_pairs(name, shape):
    data = np.random.default_rng(0).exponential(size=shape)
    tracemalloc.start()
    labe.test(name, data, gamma=0.7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


@pytest.mark.parametrize(
    ("family", "law", "known"),
    [
        ("cauchy", stats.cauchy(3, 2), {}),
        ("gumbel", stats.gumbel_r(3, 2), {}),
        ("gamma", stats.gamma(0.5, scale=2), {"floc": 0}),
        ("weibull", stats.weibull_min(7, scale=2), {"floc": 0}),
    ],
)
@pytest.mark.parametrize("unit", [1e-250, 1e250])
def test_estimates_and_statistics_are_scipys_in_any_unit(family, law, known, unit):
    data = law.rvs(size=60, random_state=0)
    *shape, location, scale = fit = law.dist.fit(data, **known)
    found = labe.test(f"{family}-edf", data * unit, replicates=19)
    expected = {"scale": scale * unit} | ({"shape": shape[0]} if shape else {"location": location * unit})
    assert found.estimates == pytest.approx(expected, rel=1e-3, abs=0)
    assert found.results[1].statistic == pytest.approx(stats.cramervonmises(data, law.dist(*fit).cdf).statistic, 1e-2)


@pytest.mark.parametrize("method", ["limit", "simulation"])
def test_p_values_are_taken_at_the_fitted_shape_and_not_the_tables(method):
    data = stats.weibull_min(6).rvs(size=500, random_state=0)
    source = config(ecf("gaussian", 1), family="weibull", shape=1)
    found = labe.test(source, data, p_value=method, replicates=199)
    limit = labe.spectrum(source | {"shape": found.estimates["shape"]}, count=20).iloc[0].eigenvalues
    draws = np.random.default_rng(0).chisquare(1, (20_000, 20)) @ limit
    assert found.results[0].p_value == pytest.approx((draws > found.results[0].statistic).mean(), abs=0.1)
    assert 0.05 < found.results[0].p_value < 0.95


@pytest.mark.parametrize("kept", [0.8, 0.2])
def test_simulated_samples_whose_fit_fails_are_left_out_or_refused(monkeypatch, kept):
    def draw(self, generator, batch, n):
        x = generator.gamma(2, size=(batch, n, 1))
        x[round(kept * batch) :, 0] = 0
        return x

    monkeypatch.setattr(Null, "draw", draw)
    if kept < 0.5:
        with pytest.raises(labe.ConvergenceError, match="failed on 80 of 100 samples"):
            labe.test("gamma-edf", WHOLE[:, 0], replicates=100)
    else:
        found = labe.test("gamma-edf", WHOLE[:, 0], replicates=100)
        assert found.results[0].replicates == 80
        assert any("failed on 20 of 100 samples" in note for note in found.notes)


def test_signed_statistics_and_shapiro_wilk_get_scipys_p_values():
    data = -stats.gamma(30).rvs(size=80, random_state=3)
    skewness, shapiro = labe.test(config(["skewness", "shapiro-wilk"]), data, replicates=4999).results
    assert skewness.statistic < 0
    assert skewness.p_value == pytest.approx(stats.skewtest(data).pvalue, abs=0.025)
    assert shapiro.p_value == pytest.approx(stats.shapiro(data).pvalue, abs=0.025)


def test_a_test_goes_by_its_label(run):
    assert "\nBHEP " in run("test bhep --gamma 1 --replicates 19", SETOSA).stdout
