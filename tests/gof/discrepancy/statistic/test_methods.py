"""Each fast method against sums over all tuples."""

import pytest
from gof.discrepancy.statistic.plain import (
    REAL,
    continuous_samples,
    observed,
    plain,
    rounded_sample,
    simulated,
    statistic,
)

WITHOUT_T = [
    "abs(x - y)",
    "exp(-abs(y - x)/2) + (x - y)^2*z",
    "abs(x/2 - y/2)^1.5",
    "min(1 - 2*x, 1 - 2*y)*x",
    "sign(x + y - 3/2)",
    "sign(x)*step(abs(x) - abs(y))",
    "sign(x1 + x2 - 2*x3)",
    "step(x2 + x3 - x1)",
    "step(x/y - 2)",
    "sign(x1 + x2 - x3 - x4)",
    "abs(x + y) - abs(x - 2*y)",
    "max(x + y, 2*z)*y",
    "x*y^2*exp(-z) + cos(x - 2*y)",
    "x1*median(x2, x3, x4)/(1 + max(x1, x2)^2)",
    "step(x1 + median(x2, x3, x4) - max(x1, x5))",
    "sqrt(3 + median(x1, x2, x3, x4))",
    "min(x1, x2) + max(x1, x2, x3)^2*min(x1, x2)",
    "sign(max(min(x1, x2), min(x3, x4)) - x5)",
    "order(2, x1, x2, x3, x4, x5)*order(4, x1, x2, x3, x4, x5)",
]
STEPS = [
    "mean(step(t - x)) - F(t)",
    "mean(step(t - x)) - mean(step(t - 2*min(x, y)))",
    "mean(step(x - t)) + mean(step(t - abs(x - y))) - 1",
    "mean(step(t - max(x1, x2, x3))) - mean(step(t - x1 - x2/2 - x3/3))",
    "mean(step(min(x1, x2) - t)) - mean(step(order(2, x1, x2, x3) - min(x1, x2, x3) - t))",
    "mean(sign(t - x - y)*x) - mean(x)*(2*F(t) - 1)",
    "mean(max(x - t, 0)) - exp(-t)",
    "mean(max(x - t, 0)^2 - min(x, t)*step(y - t))",
    "mean(step(t^2 - (x - 1.5)^2)) - mean(step(t/x - 1))",
    "mean(step(t - x)*step(y - t)*(y - x)) + mean(step(0.75 - abs(x - t)))",
    "mean(step(t - x))^2 - abs(mean(step(t - 2*x)) - F(t)) - mean(x)*S(t) - F(t)",
]
OTHERS = [
    "mean((1 - (1 + t)*x)*exp(-t*x))",
    "mean(exp(-t*x)) - mean(exp(-t*abs(x - y)))",
    "mean(cos(t*(x - y))) - mean(exp(-t*(x + y/2 + z/3)))",
    "mean(exp(-t*max(x, y, z)) - 1/(1 + t*x*y))",
    "mean(step(t - x)) - mean(exp(-t*x)) + exp(-t) - F(t)",
    "mean(exp(-abs(x - t)*y)) - mean(step(t - x)*exp(-t*x))",
]
NORMS = [
    {"weight": "exp(-2*t)"},
    {"weight": "(1 - t)*exp(-t^2)", "norm": "integral"},
    {"weight": "empirical"},
    {"weight": "empirical", "norm": "integral", "ends": (0.375, 1.125)},
    {"norm": "supremum", "ends": (0.0, 12.0)},
    {"norm": "supremum", "ends": (0.375, 1.125)},
    {"norm": "supremum", "weight": "t*exp(-t)"},
]


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize("kernel", WITHOUT_T)
def test_a_mean_without_t_on_tied_samples(kernel, distinct):
    test = statistic(f"mean({kernel})", distinct=distinct)
    for n in {2: (6, 70), 3: (6, 30), 4: (9,), 5: (6,)}[test.discrepancy.degree]:
        exact, x = rounded_sample(n, n, signed="/y" not in kernel)
        assert observed(test, x) == pytest.approx(plain(test, exact), abs=1e-11)


def some_norms(count):
    """For each formula, `count` of the norms, in rotation."""
    formulas = enumerate(STEPS + OTHERS)
    return [(each, NORMS[(k + 2 * j) % len(NORMS)]) for k, each in formulas for j in range(count)]


@pytest.mark.parametrize(("formula", "keys"), some_norms(4), ids=str)
def test_a_norm_on_a_tied_sample(formula, keys):
    for distinct in [len(formula + str(keys)) % 2 == 0]:
        test, (exact, x) = statistic(formula, distinct=distinct, **keys), rounded_sample(len(formula), 5)
        expected = plain(test, exact, reach=12)
        tolerance = 1e-4 if "abs(mean" in formula else 1e-6  # a kink that the plain rule does not follow
        assert observed(test, x) == pytest.approx(expected, rel=tolerance, abs=1e-12)
        assert simulated(test, x) == pytest.approx(expected, rel=10 * tolerance, abs=1e-12)


@pytest.mark.parametrize(("formula", "keys"), some_norms(2), ids=str)
def test_a_norm_on_skewed_and_heavy_tailed_samples(formula, keys):
    x = continuous_samples(6)
    expected = observed(statistic(formula, **keys, method="direct"), x)
    assert observed(statistic(formula, **keys), x) == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert simulated(statistic(formula, **keys), x, pilot=x[:2]) == pytest.approx(expected, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(
    "formula",
    [
        "mean(step(t - x)) + mean(step(-t - x)) - 1",
        "mean(sign(x - t)) + mean(sign(x + t))",
        "mean(sign(x)*step(t - abs(x)))",
    ],
)
@pytest.mark.parametrize(
    "keys", [{"norm": "supremum"}, {"norm": "supremum", "ends": REAL}, NORMS[2] | {"ends": REAL}], ids=str
)
def test_ties_with_the_mirror_image_and_with_zero(formula, keys):
    for seed in range(8):
        test, (exact, x) = statistic(formula, **keys), rounded_sample(seed, 9, signed=True)
        assert simulated(test, x) == pytest.approx(plain(test, exact, reach=2), abs=1e-12)
