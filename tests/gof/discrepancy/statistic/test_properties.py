"""What must hold for any method: spellings, weights, batches, infinite values, and limits on work and memory."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from gof.discrepancy.statistic.plain import (
    continuous_samples,
    observed,
    plain,
    plain_d,
    rounded_sample,
    simulated,
    statistic,
)
from scipy import integrate, stats
from support import config, parts

import labe
from labe.errors import LabeError
from labe.gof.discrepancy.statistic import intervals, means
from labe.gof.discrepancy.statistic.norms import discrepancy_on_grid
from labe.inference import simulate
from labe.model.statistic import TooMuchWork
from labe.model.weights import WEIGHTS

LAPLACE = WEIGHTS["laplace"]
HENZE, EDF = "mean(exp(-t*x)) - 1/(1 + t)", "mean(step(t - x)) - F(t)"
DISTANCES = "mean(step(t - x)) - mean(step(t - abs(x - y)))"
TRIPLES = "mean(step(t - max(x1, x2, x3))) - mean(step(t - x1 - x2/2 - x3/3))"
KINDS = [HENZE, EDF, DISTANCES, "mean(max(x - t, 0)) - exp(-t)", "mean(exp(-t*x)) - mean(exp(-t*abs(x - y)))"]


@pytest.mark.parametrize(
    "keys", [{"norm": "integral", "weight": "empirical"}, {"norm": "supremum"}, {"weight": "f(t)"}]
)
@pytest.mark.parametrize(
    "spellings",
    [
        [
            f"mean(step({each})) - F(t)"
            for each in ("t - x", "t/x - 1", "1 - x/t", "log(t/x)", "t^2 - x^2", "F(t) - F(x)")
        ],
        [
            TRIPLES,
            "mean(step(t - x))^3 - mean(step(6*t - 6*z - 3*x - 2*y))",
            TRIPLES.replace("t - x1 - x2/2 - x3/3", "t/(x + y/2 + z/3) - 1"),
        ],
        [DISTANCES, "mean(step(t - y) - step(t^2 - (x - y)^2))", "mean(step(t - x) - step(t - x + y)*step(t + x - y))"],
    ],
    ids=["single", "triples", "pairs"],
)
def test_a_spelling_changes_no_statistic_or_p_value(spellings, keys):
    x = np.random.default_rng(5).geometric(0.2, 9) / 10
    found = [statistic(spelling, **keys) for spelling in spellings]
    samples = np.vstack([x / x.mean(), continuous_samples(9, 7)[:7]])
    values = np.array([[*observed(each, samples[0]), *simulated(each, samples)] for each in found])
    assert values == pytest.approx(np.tile(values[0], (len(found), 1)), rel=1e-5, abs=1e-12)
    assert (values[:, 2:] >= values[:, :1] - 1e-9).sum(axis=1).tolist() == [
        (values[0, 2:] >= values[0, 0] - 1e-9).sum()
    ] * len(found)


@pytest.mark.parametrize("formula", KINDS)
@pytest.mark.parametrize("second", ["exp(-(t - 30)^2/2)", "1000*exp(-(t - 1.3)^2*1e6)", "step(0.01 - abs(t - 0.7))"])
def test_a_sum_of_two_weights_gives_the_sum_of_the_statistics(formula, second):
    x = continuous_samples(12, 1) * [[1], [1], [4]]
    first, other, both = (statistic(formula, weight=each) for each in ("exp(-t^2)", second, f"exp(-t^2) + {second}"))
    expected = observed(first, x) + observed(other, x)
    assert observed(both, x) == pytest.approx(expected, rel=1e-6)
    assert simulated(both, x) == pytest.approx(expected, rel=1e-5)


def test_a_narrow_peak_of_the_weight_against_scipy():
    test, x = statistic(HENZE, weight="exp(-(t - 30)^2*1e4)"), continuous_samples(12)[0]
    expected = integrate.quad(
        lambda t: plain_d(test, x, np.array([t])).item() ** 2 * np.exp(-((t - 30) ** 2) * 1e4), 29.9, 30.1
    )
    assert observed(test, x) == pytest.approx(12 * expected[0], rel=1e-6)


@pytest.mark.parametrize("argument", ["1e-8 - (t - x)^2", "1e-8 - (t - x)^2*(1 + t - t)"], ids=["solved", "searched"])
def test_two_close_roots(argument):
    test = statistic(f"mean(step({argument}))", "integral", ends=(0.0, 3.0))
    assert observed(test, np.array([0.3, 1.1, 1.7, 2.0])) == pytest.approx(2 * 2e-4, rel=1e-5)


@pytest.mark.parametrize("norm", ["square", "supremum"])
@pytest.mark.parametrize("formula", [*KINDS, "mean(cos(t*x)) - 1/(1 + t^2)"])
def test_a_simulated_value_does_not_depend_on_the_other_samples(formula, norm):
    x, test = continuous_samples(15), statistic(formula, norm, LAPLACE)
    together = simulated(test, x, pilot=x[:2])
    assert together[-2:] == pytest.approx([simulated(test, each, pilot=x[:2])[0] for each in x[-2:]], rel=1e-10)
    assert together == pytest.approx(observed(test, x), rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "keys", "expected"),
    [
        ("-log(mean(step(x - t))) - t", {"norm": "supremum", "ends": (0.0, 3.0)}, np.inf),
        ("-log(mean(step(x - t))) - t", {"weight": "exp(-30*t)"}, np.inf),
        ("log(mean(step(x/t + x - t - 1))) + t", {"norm": "integral", "weight": LAPLACE}, -np.inf),
        ("log(mean(max(x - t, 0))) + t", {"weight": LAPLACE}, np.inf),
        ("-log(1 - mean(step(t - x))) - t", {"weight": "empirical"}, np.inf),
        ("mean(max(x - t, 0))/mean(step(x - t)) - 1", {"weight": LAPLACE}, np.nan),
        (EDF, {"weight": "abs(t - 0.7)^-0.1", "norm": "supremum", "ends": (0.0, 1.0)}, np.inf),
        (HENZE, {"weight": "-log(abs(t - 0.7))", "norm": "supremum", "ends": (0.0, 1.0)}, np.inf),
        (HENZE, {"weight": "exp(-t)/abs(t - 2)"}, np.inf),
        (EDF, {"weight": "1/t^3"}, np.inf),
        ("mean(step(t - x)) - t", {"weight": "1/(1 - t)", "ends": (0.0, 1.0)}, np.inf),
        (EDF, {"weight": "1/t^2", "norm": "supremum"}, np.inf),
        ("mean(step(t - x))/(t - 1.25)", {"weight": LAPLACE}, np.inf),
        ("1/(mean(exp(-t*x)) - 1/2)", {"weight": LAPLACE, "norm": "supremum"}, np.inf),
        ("mean(max(t - x, 0)) - t/2", {"norm": "supremum"}, np.inf),
        ("mean(step(t - x)) - 1/2", {}, np.inf),
        ("mean(exp(t*x)) - 1", {"weight": LAPLACE}, np.inf),
    ],
)
def test_an_infinite_statistic_is_not_given_as_a_number(formula, keys, expected):
    x, test = np.array([0.2, 0.5, 0.9, 1.1, 1.4, 1.9]), statistic(formula, **keys)
    np.testing.assert_equal([observed(test, x)[0], simulated(test, x)[0]], [expected] * 2)


@pytest.mark.parametrize("keys", [{"norm": "supremum", "weight": "exp(-t)"}, {"weight": "exp(-2*t)"}])
@pytest.mark.parametrize("is_tied", [False, True])
def test_jumps_that_are_sorted_in_several_windows(keys, is_tied, monkeypatch):
    x = rounded_sample(1, 30)[1] if is_tied else continuous_samples(30)[2]
    formula = "mean(step(x - t)*x) - mean(step(t - abs(x - y)))"
    expected = observed(statistic(formula, **keys), x)
    monkeypatch.setattr(intervals, "_WINDOW", 100)
    assert observed(statistic(formula, **keys), x) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("distinct", [False, True])
def test_large_samples_against_plain_sums(distinct):
    x, t = continuous_samples(301)[4], np.array([0.01, 1, 40])
    for kernel in ("exp(-t*abs(x - y))", "1/(1 + t*abs(x - y))", "cos(t*x*y)", "step(t - x - 2*y)"):
        test = statistic(f"mean({kernel})", distinct=distinct)
        found = discrepancy_on_grid(test.discrepancy, test.family, 1.0, x[None, :, None], None, t)
        assert found[:, 0] == pytest.approx(plain_d(test, x, t), abs=1e-8)


def test_kernels_of_degree_eight():
    names = [f"x{k}" for k in range(1, 9)]
    listed, (exact, x) = ", ".join(names), rounded_sample(3, 3)
    test = statistic(
        f"mean(step(t - order(3, {listed}))) - mean(step(t - {' - '.join(names[:6])}/2 + max(x7, x8)))", "supremum"
    )
    assert observed(test, x) == pytest.approx(plain(test, exact, 3 / 32, 12))
    x = continuous_samples(20)[0]
    smallest = statistic(f"mean(min({listed}))", distinct=True)
    assert observed(smallest, x) == pytest.approx(20**0.5 * np.sort(x) @ stats.nhypergeom(20, 12, 1).pmf(range(20)))


def test_sorting_serves_a_large_sample():
    n = 100_000
    x = np.sort(np.random.default_rng(0).standard_exponential(n))
    gini = statistic("mean(abs(x - y))", distinct=True)
    assert gini.work(n) < 100 * n
    assert observed(gini, x) == pytest.approx(n**0.5 * 2 * (2 * np.arange(n) - n + 1) @ x / (n * (n - 1)))
    for kernel in ("sign(x + y)", "sign(x)*step(abs(x) - abs(y))", "step(t - 2*min(x, y))", "exp(-t*abs(x - y))"):
        assert statistic(f"mean({kernel})").work(n) < 2000 * n


def test_tuples_run_in_constant_memory_and_report_progress():
    calls, x = [], np.random.default_rng(0).standard_exponential(250)
    test = statistic("mean(sqrt(x + 2*y + 3*z)^2)", progress=lambda done, total: calls.append(done / total))
    tracemalloc.start()
    value = observed(test, x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert value == pytest.approx(250**0.5 * 6 * x.mean())
    assert peak < 5e6
    assert calls == sorted(calls) and calls[0] < 0.1 and calls[-1] == 1


def test_too_much_work_is_refused_with_a_remedy():
    test = statistic("mean(sqrt(x1 + 2*x2 + 3*x3 + 4*x4))")
    with pytest.raises(TooMuchWork, match="smaller sample"):
        observed(test, np.ones(5000))
    simulate.check_work([test], [(100, 99)])
    with pytest.raises(TooMuchWork, match="lower --replicates"):
        simulate.check_work([test], [(20, 9999), (100, 9999)])
    with pytest.raises(LabeError, match="at least 3, but n is 2"):
        observed(statistic("mean(max(x, y, z))", distinct=True), np.ones(2))


def test_tests_and_gammas_share_their_means(monkeypatch):
    calls, at = [], means.SummedMean.at
    monkeypatch.setattr(means.SummedMean, "at", lambda self, *more: calls.append(self.kernel) or at(self, *more))
    tests = [
        statistic("mean(x^3)"),
        statistic(["mean(y^3)", "mean(x^gamma)"], gamma=4),
        statistic("mean(x^gamma)", gamma=5),
    ]
    x = continuous_samples(10)
    values = simulate.Together(tests, 10, None)(x[..., None])
    assert len(calls) == 3
    assert values[2] == pytest.approx(10**0.5 * (x**5).mean(axis=1))


@pytest.mark.parametrize("formula", ["mean(exp(-t*x)) - (1 + t)^-shape", EDF, "mean(exp(-t*F(x))) + expm1(-t)/t"])
def test_tasks_with_an_estimated_shape_give_the_same_however_they_run(formula, monkeypatch):
    null, test = parts([{"discrepancy": formula, "weight": "f(t)", "t": [0.1, 5]}], "lehmann", "gamma", shape=2)
    one = test.statistic(null, np.nan)
    z, fit = null.standardise(null.draw(np.random.default_rng((1, 0, 0)), 12, 10))
    whole = simulate.make_tasks(null, [one], null.draw, 10, 12, (1, 0))[0]()
    assert whole[0] == pytest.approx(one(z, fit.shape), rel=1e-5)
    monkeypatch.setattr(simulate, "_TASK_WORK", 4.5 * one.work(10))
    tasks = pickle.loads(pickle.dumps(simulate.make_tasks(null, [one], null.draw, 10, 12, (1, 0))))
    with ThreadPoolExecutor(2) as executor:
        assert len(tasks) == 3
        assert np.hstack(simulate.run_tasks(tasks, executor=executor)) == pytest.approx(whole, rel=1e-9)


def test_the_u_statistic_from_a_config():
    x = np.random.default_rng(6).weibull(1.5, 25)
    found = labe.test(config([{"test": "gini", "distinct": True}], family="exponential"), x, replicates=19).results[0]
    assert found.statistic == pytest.approx(5 * (np.abs(x - x[:, None]).sum() / (2 * 25 * 24 * x.mean()) - 0.5))


@pytest.mark.parametrize("offset", ["10000.00", "48.13715", "299792.45", "1000000."])
@pytest.mark.parametrize("null", [{"hypothesis": "symmetry", "centre": "mean"}, {"family": "normal"}], ids=str)
def test_ties_are_kept_far_from_zero(offset, null):
    k = np.array([1, 2, 2, 3, 3, 3, 4, 4, 5, 6, 7, 9])
    source, x = null | {"tests": [{"discrepancy": "mean(sign(x + y - 2*z))"}]}, [float(f"{offset}{each}") for each in k]
    expected = 12**0.5 * np.sign(k[:, None, None] + k[:, None] - 2 * k).mean()
    assert labe.test(source, x, replicates=19).results[0].statistic == pytest.approx(expected)


@pytest.mark.parametrize("method", ["fastest", "direct"])
def test_no_false_ties_in_data_of_very_different_sizes(method):
    test = statistic("mean(step(t - max(x, y))) - mean(step(t - x - y/2))", "integral", "empirical", method=method)
    for x in (np.array([1e-13, 1, 2]), np.array([3e-12, 2e-9, 1e-4, 0.3, 1.7])):
        assert observed(test, x) == pytest.approx(plain(test, x))


@pytest.mark.parametrize("formula", [EDF, HENZE])
@pytest.mark.parametrize(
    ("weight", "pole", "alpha"),
    [("abs(t - 0.7)^-0.8", 0.7, 0.8), ("1/((t - 0.7)^2)^0.25", 0.7, 0.5), ("t^-0.7", 0, 0.7), ("(1 - t)^-0.8", 1, 0.8)],
)
def test_an_integrable_pole_of_the_weight(formula, weight, pole, alpha):
    test, x = statistic(formula, weight=weight, ends=(0.0, 1.0)), np.array([0, 0.4, 0.8])
    edges, expected = np.unique([*x, pole, 1]), 0

    def integrand(t, power):
        return plain_d(test, x, np.array([t])).item() ** 2 * abs(t - pole) ** power

    for low, high in pairwise(edges):
        powers = -alpha * (low == pole), -alpha * (high == pole)
        inside = partial(np.clip, a_min=low + 1e-14, a_max=high - 1e-14)
        part = partial(lambda t, inside, power: integrand(inside(t), power), inside=inside, power=-alpha - sum(powers))
        expected += 3 * integrate.quad(part, low, high, weight="alg", wvar=powers)[0]
    assert [*observed(test, x), *simulated(test, x)] == pytest.approx([expected] * 2, rel=2e-5)


@pytest.mark.parametrize(
    "test",
    [
        {"discrepancy": "mean(sin(t*x))", "weight": "gaussian", "gamma": 1},
        {"discrepancy": "mean(step(x - t)) - mean(step(-x - t))", "weight": "laplace", "gamma": 1},
    ],
)
@pytest.mark.parametrize("x", [[0.3, 0.5, 1.1, 1.9], [0.2, 0.7, 0.9, 1.4], [0.6, 0.8, 1.0, 1.3]])
def test_random_signs_that_repeat_the_sample_tie_with_it(test, x):
    """Of the 16 patterns, the two with equal signs give the largest value."""
    result = labe.test({"hypothesis": "symmetry", "tests": [test]}, x, replicates=1999).results[0]
    assert result.p_value == pytest.approx(2 / 16, abs=0.025)
