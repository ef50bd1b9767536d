"""Discrete statistics against their exact laws: p-values, critical values and sizes."""

import numpy as np
import pytest
from scipy import stats
from support import config

import labe
from labe.gof.registry import KINDS
from labe.inference.p_values import SimulatedLaw

UPPER_TAIL = KINDS["cm"]


def count_below(cut, squared=False):
    formula = f"mean(step({cut} - x)) - {cut}"
    return config([{"discrepancy": [formula] if squared else formula}], [{"law": "uniform"}], "uniform")


def with_count(k, n, cut):
    return np.concatenate([np.linspace(0.01, cut - 0.01, k), np.linspace(cut + 0.01, 0.99, n - k)])


@pytest.mark.parametrize(("n", "cut", "k"), [(20, 0.5, 14), (20, 0.5, 6), (10, 0.3, 1), (10, 0.3, 3), (30, 0.1, 5)])
def test_p_values_of_a_count_are_binomial(n, cut, k):
    law, counts = stats.binom(n, cut), np.arange(n + 1)
    squared, signed = (labe.test(count_below(cut, each), with_count(k, n, cut)).results[0] for each in (True, False))
    as_far = np.abs(counts - n * cut) > abs(k - n * cut) - 1e-9
    assert squared.p_value == pytest.approx(law.pmf(counts[as_far]).sum(), abs=0.015)
    assert signed.p_value == pytest.approx(min(1, 2 * law.cdf(k), 2 * law.sf(k - 1)), abs=0.025)


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
@pytest.mark.parametrize("mean", [0.002, 3])
def test_values_that_differ_by_rounding_are_tied_also_at_zero(unit, mean):
    generator = np.random.default_rng(0)
    counts = generator.poisson(mean, 5000)
    law = SimulatedLaw(UPPER_TAIL, unit * (counts + generator.integers(-9, 9, 5000) * 1e-16))
    for k in range(3):
        assert law.p_value(unit * (k + 9e-16)) == (1 + (counts >= k).sum()) / 5001


@pytest.mark.parametrize("values", [lambda u: np.exp(30 * u**2), lambda u: 1 + 1e-9 * u, lambda u: u**8])
def test_a_continuous_statistic_has_no_ties_whatever_its_scale(values):
    simulated = values(np.random.default_rng(0).normal(size=999))
    law = SimulatedLaw(UPPER_TAIL, simulated)
    for observed in values(np.array([0.1, 0.7, 1.5, 2.5])):
        assert law.p_value(observed) == (1 + (simulated >= observed).sum()) / 1000


@pytest.mark.parametrize("level", [0.01, 0.05, 0.3])
def test_a_value_exceeds_the_threshold_exactly_if_its_p_value_is_at_most_the_level(level):
    generator = np.random.default_rng(1)
    for values in (generator.normal(size=499), generator.poisson(4, 499) / 7):
        law = SimulatedLaw(UPPER_TAIL, values)
        rejected = [law.p_value(each) <= level for each in values]
        assert (values > law.thresholds(level)).tolist() == (values > law.smooth_thresholds(level)).tolist() == rejected


@pytest.mark.parametrize("squared", [False, True])
def test_the_size_and_the_critical_values_of_the_sign_test(squared):
    # At n = 20 the test rejects for counts outside 6 to 14, with probability 0.0414.
    cell = labe.power(count_below(0.5, squared), 20, replicates=10_000).iloc[0]
    assert cell.power == pytest.approx(2 * stats.binom.cdf(5, 20, 0.5), abs=0.006)
    found = labe.critical(count_below(0.5, squared), 20, 0.05, replicates=30_000)
    assert found.upper[0] == pytest.approx(0.8 if squared else 0.8**0.5)
    assert any("is discrete" in note and "about 0.04" in note for note in found.attrs["notes"])


def test_a_bootstrap_keeps_the_level_of_a_discrete_statistic():
    # With an exact median the count is 10 ± 2.2, whatever the shape, so the grid of shapes must not matter.
    source = config([{"discrepancy": ["mean(step(log(2)^(1/shape) - x)) - 1/2"]}], family="weibull", shape=2)
    source["alternatives"] = [{"law": "weibull_min", "c": 2}]
    x = np.random.default_rng(0).weibull(2, (300, 20))
    fits = (stats.weibull_min.fit(row, floc=0) for row in x)
    distances = np.array([abs((row < stats.weibull_min.median(*fit)).sum() - 10) for row, fit in zip(x, fits)])
    size = max(share for k in range(9) if (share := (distances > k).mean()) <= 0.2)
    power = labe.power(source, 20, level=0.2, replicates=600).power[0]
    assert power == pytest.approx(size, abs=0.05)
    assert power < 0.2


def test_thresholds_between_two_laws_change_about_where_the_tail_probability_crosses_the_level():
    def threshold(mean):
        values = stats.poisson.ppf((np.arange(20_000) + 0.5) / 20_000, mean)
        return SimulatedLaw(UPPER_TAIL, values).smooth_thresholds(0.05)[0]

    means = np.linspace(9.8, 10.5, 50)
    rejected = np.interp(means, [9.8, 10.5], [threshold(9.8), threshold(10.5)]) < 16
    allowed = stats.poisson.sf(15, means) <= 0.05
    assert (rejected <= allowed).all()
    assert allowed.mean() - 0.15 < rejected.mean() < 0.5
