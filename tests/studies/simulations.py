"""Simulations of formula statistics, beside the same studies in plain NumPy. It is a part of benchmark.py.

Each baseline takes standardised samples (sample, n), and is vectorised over them. It uses a closed form where there
is one, and otherwise a fixed rule in t. A baseline marked "reduced" also has its sum over pairs reduced by hand to one
over the sorted sample. Before it is timed, each baseline's value is checked against labe's.
"""

import time
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import labe

SIZES = (20, 50, 100)
NULL_MULTIPLE = 5
LAWS = {
    "exponential": {
        "weibull_min(1.4)": lambda rng, size: rng.weibull(1.4, size),
        "gamma(2)": lambda rng, size: rng.gamma(2, size=size),
        "lognorm(0.8)": lambda rng, size: rng.lognormal(0, 0.8, size),
    },
    "normal": {
        "t(5)": lambda rng, size: rng.standard_t(5, size),
        "gamma(4)": lambda rng, size: rng.gamma(4, size=size),
        "uniform": lambda rng, size: rng.random(size),
    },
}
ALTERNATIVES = {
    "exponential": [{"law": "weibull_min", "c": 1.4}, {"law": "gamma", "a": 2}, {"law": "lognorm", "s": 0.8}],
    "normal": [{"law": "t", "df": 5}, {"law": "gamma", "a": 4}, {"law": "uniform"}],
}
NULLS = {
    "exponential": lambda rng, size: rng.standard_exponential(size),
    "normal": lambda rng, size: rng.normal(size=size),
}
FIVE = [0.25, 0.5, 1, 2, 4]
LAGUERRE = np.polynomial.laguerre.laggauss(32)


def gini(y):
    n = y.shape[1]
    return n**0.5 * (np.sort(y) @ (2.0 * np.arange(n) - n + 1) / n**2 - 0.5)


def cox_oakes(y):
    return y.shape[1] ** 0.5 * (1 + ((1 - y) * np.log(y)).mean(axis=1))


def jarque_bera(z):
    squares = z * z
    return z.shape[1] * ((squares * z).mean(axis=1) ** 2 / 6 + ((squares * squares).mean(axis=1) - 3) ** 2 / 24)


def baringhaus_henze(y, gammas=(1,)):
    sums, products = y[:, :, None] + y[:, None], y[:, :, None] * y[:, None]
    first, second, third, rows = 1 - sums + products, 2 * products - sums, 2 * products, []
    for gamma in gammas:
        r = 1 / (sums + gamma)
        rows.append((r * (first + r * (second + r * third))).sum(axis=(1, 2)) / y.shape[1])
    return np.array(rows)


def bhep(z):
    n, gaps = z.shape[1], z[:, :, None] - z[:, None]
    pairs, singles = np.exp(gaps * gaps * -0.25).sum(axis=(1, 2)), np.exp(-z * z / 6).sum(axis=1)
    return np.pi**0.5 * (pairs / n - 2 * singles / 1.5**0.5 + n / 2**0.5)


def klar(y):
    """With γ = 1. The sum over pairs is a cumulative sum over the sorted sample."""
    y, n = np.sort(y), y.shape[1]
    e = np.exp(-y)
    a, b = y - 1 + e, 2 - y - (y + 2) * e  # for y ≤ y′, ∫ (y − t)₊ (y′ − t)₊ exp(−t) dt = a·y′ + b
    larger = np.cumsum(y[:, ::-1], axis=1)[:, ::-1]
    pairs = (a * (2 * larger - y) + b * (2.0 * np.arange(n, 0, -1) - 1)).sum(axis=1)
    return pairs / n - (2 * y - 1 + e * e).sum(axis=1) / 2 + n / 3


def klar_over_pairs(y):
    """The same as a double sum."""
    low, high = np.minimum(y[:, :, None], y[:, None]), np.maximum(y[:, :, None], y[:, None])
    e = np.exp(-low)
    pairs = ((low - 1 + e) * high + 2 - low - (low + 2) * e).sum(axis=(1, 2))
    return pairs / y.shape[1] - (2 * y - 1 + np.exp(-2 * y)).sum(axis=1) / 2 + y.shape[1] / 3


def over_pairs(function, y):
    """function(x, y) on the pairs j < k, and the weights that make a mean over all n² pairs with those j = k."""
    j, k = np.triu_indices(y.shape[1])
    return function(y[:, j], y[:, k]), np.where(j == k, 1, 2) / y.shape[1] ** 2


def twice_minimum(y):
    return over_pairs(lambda a, b: 2 * np.minimum(a, b), y)


def twice_minimum_reduced(y):
    n = y.shape[1]
    return 2 * np.sort(y), (2.0 * np.arange(n, 0, -1) - 1) / n**2


def distance(y):
    return over_pairs(lambda a, b: np.abs(a - b), y)


def transforms(pairs, y):
    (u, shares), total = pairs(y), 0
    for t, mass in zip(*LAGUERRE):
        total = total + mass * (np.exp(-t * y).mean(axis=1) - np.exp(-t * u) @ shares) ** 2
    return y.shape[1] * total


def steps(pairs, y):
    """The sorted jumps of the difference of two empirical distribution functions, its values, and which are the y."""
    (u, shares), n = pairs(y), y.shape[1]
    points = np.hstack([u, y])
    order = np.argsort(points)
    return (
        np.take_along_axis(points, order, 1),
        np.cumsum(np.append(-shares, np.full(n, 1 / n))[order], axis=1),
        order >= len(shares),
    )


def step_supremum(pairs, y):
    points, d, _ = steps(pairs, y)
    return y.shape[1] ** 0.5 * (np.abs(d[:, :-1]) * (np.diff(points) > 0)).max(axis=1)


def step_empirical(pairs, y):
    _, d, is_observation = steps(pairs, y)
    return (d * is_observation).sum(axis=1) / y.shape[1] ** 0.5


def step_square(pairs, y):
    points, d, _ = steps(pairs, y)
    return y.shape[1] * (d[:, :-1] ** 2 * -np.diff(np.exp(-points))).sum(axis=1)


def triples(y):
    """For each sample in turn, the sorted maxima and sums of all triples."""
    for x in y:
        a, b = x[:, None, None], x[:, None]
        yield x, np.sort(np.maximum(np.maximum(a, b), x), axis=None), np.sort(a + b / 2 + x / 3, axis=None)


def triples_empirical(y):
    gaps = [(tops.searchsorted(x, "right") - sums.searchsorted(x, "right")).mean() for x, tops, sums in triples(y)]
    return np.array(gaps) / y.shape[1] ** 2.5


def triples_supremum(y):
    """Between two observations the difference only falls, so it is enough to look on both sides of each."""
    sides = ("left", "right")
    gaps = [
        np.abs([tops.searchsorted(x, s) - sums.searchsorted(x, s) for s in sides]).max() for x, tops, sums in triples(y)
    ]
    return np.array(gaps) / y.shape[1] ** 2.5


def hollander_proschan(y):
    counts = [np.sort(x[:, None] + x, axis=None).searchsorted(x, "right").sum() for x in y]
    return y.shape[1] ** 0.5 * (np.array(counts) / y.shape[1] ** 3 - 0.25)


class Study(NamedTuple):
    name: str
    test: Any
    baseline: Any
    degree: int = 1
    """The baseline holds n to this power values of each sample."""
    replicates: int = 10_000
    family: str = "exponential"

    def config(self):
        return {"family": self.family, "tests": [self.test], "alternatives": ALTERNATIVES[self.family]}

    def on(self, x):
        if self.family == "normal":
            x = x - x.mean(axis=1, keepdims=True)
            return self.baseline(x / np.sqrt((x * x).mean(axis=1, keepdims=True)))
        return self.baseline(x / x.mean(axis=1, keepdims=True))

    def simulate(self, draw, n, count):
        """In batches that stay in the processor's cache."""
        rng, batch = np.random.default_rng(0), max(1, 100_000 // n**self.degree)
        return np.hstack([self.on(draw(rng, (min(batch, count - k), n))) for k in range(0, count, batch)])


def formula(discrepancy, **keys):
    return {"discrepancy": discrepancy, **keys}


LAPLACE, EMPIRICAL = {"weight": "laplace", "gamma": 1}, {"norm": "integral", "weight": "empirical"}
MINIMA = formula("mean(exp(-t*x)) - mean(exp(-2*t*min(x, y)))", **LAPLACE)
DESU = partial(formula, "mean(step(t - x)) - mean(step(t - 2*min(x, y)))")
TRIPLES = partial(formula, "mean(step(t - max(x1, x2, x3))) - mean(step(t - x1 - x2/2 - x3/3))")
POWER_STUDIES = [
    Study("Gini", "gini", gini),
    Study("Cox-Oakes", "cox-oakes", cox_oakes),
    Study("Jarque-Bera", "jarque-bera", jarque_bera, family="normal"),
    Study("Baringhaus-Henze", {"test": "baringhaus-henze", "gamma": 1}, baringhaus_henze, 2, 2000),
    Study(
        "the same, five γ", {"test": "baringhaus-henze", "gamma": FIVE}, partial(baringhaus_henze, gammas=FIVE), 2, 2000
    ),
    Study("exp(-2*t*min(x, y))", MINIMA, partial(transforms, twice_minimum), 2, 2000),
    Study("the same : reduced", MINIMA, partial(transforms, twice_minimum_reduced)),
    Study("step(t - 2*min(x, y)), supremum", DESU(norm="supremum"), partial(step_supremum, twice_minimum), 2, 2000),
    Study("the same : reduced", DESU(norm="supremum"), partial(step_supremum, twice_minimum_reduced)),
    Study("step(t - 2*min(x, y)), empirical", DESU(**EMPIRICAL), partial(step_empirical, twice_minimum), 2, 2000),
    Study("the same : reduced", DESU(**EMPIRICAL), partial(step_empirical, twice_minimum_reduced)),
    Study("step(t - 2*min(x, y)), Laplace", DESU(**LAPLACE), partial(step_square, twice_minimum), 2, 2000),
    Study("the same : reduced", DESU(**LAPLACE), partial(step_square, twice_minimum_reduced)),
    Study(
        "step(t - abs(x - y)), Laplace",
        formula("mean(step(t - x)) - mean(step(t - abs(x - y)))", **LAPLACE),
        partial(step_square, distance),
        2,
        2000,
    ),
    Study(
        "exp(-t*abs(x - y))",
        formula("mean(exp(-t*x)) - mean(exp(-t*abs(x - y)))", **LAPLACE),
        partial(transforms, distance),
        2,
        2000,
    ),
    Study("Klar", {"test": "klar", "gamma": 1}, klar_over_pairs, 2, 2000),
    Study("the same : reduced", {"test": "klar", "gamma": 1}, klar),
    Study(
        "cos(t*x) and sin(t*x)",
        formula(["mean(cos(t*x)) - exp(-t^2/2)", "mean(sin(t*x))"], weight="gaussian", gamma=1),
        bhep,
        2,
        2000,
        "normal",
    ),
]
P_VALUES = [
    (Study("Gini", "gini", gini), 100),
    (Study("Baringhaus-Henze", {"test": "baringhaus-henze", "gamma": 1}, baringhaus_henze, 2), 100),
    (Study("degree 3 with jumps, empirical", TRIPLES(**EMPIRICAL), triples_empirical), 30),
    (Study("degree 3 with jumps, supremum", TRIPLES(norm="supremum"), triples_supremum), 30),
    (Study("Hollander-Proschan", formula("mean(step(x1 - x2 - x3)) - 1/4"), hollander_proschan), 100),
]


def checked(study, n):
    """A sample on which the baseline agrees with labe. This also loads what labe imports on first use."""
    x = NULLS[study.family](np.random.default_rng(1), n)
    ours = [each.statistic for each in labe.test(study.config(), x, gamma=gammas_of(study), replicates=19).results]
    np.testing.assert_allclose(study.on(x[None]).ravel(), ours, rtol=1e-3, err_msg=study.name)
    return x


def gammas_of(study):
    return study.test.get("gamma") if isinstance(study.test, dict) else None


def plain_power(study):
    """The rejection rates of the upper tail. A second tail would add no time."""
    rates = []
    for n in SIZES:
        null = study.simulate(NULLS[study.family], n, NULL_MULTIPLE * study.replicates)
        critical = np.quantile(null, 0.95, axis=-1, keepdims=True)
        rates += [
            (study.simulate(draw, n, study.replicates) > critical).mean(axis=-1) for draw in LAWS[study.family].values()
        ]
    return rates


def plain_p_value(study, x):
    return (1 + (study.simulate(NULLS[study.family], len(x), 9999) >= study.on(x[None])).sum()) / 10_000


def compared(name, ours, theirs):
    """Processor time: the best of three runs, or one run of what takes over a second."""
    times = []
    for function in (ours, theirs):
        runs = []
        while len(runs) < 3 and sum(runs) < 1:
            start = time.process_time()
            function()
            runs.append(time.process_time() - start)
        times.append(min(runs))
    return name, f"{times[0]:.3f}", f"{times[1]:.3f}", f"{times[0] / times[1]:.2f}"


def power_row(study):
    checked(study, 20)
    ours = partial(labe.power, study.config(), SIZES, replicates=study.replicates)
    return compared(f"{study.name} ({study.replicates:,})", ours, partial(plain_power, study))


def p_value_row(study, n):
    x = checked(study, n)
    return compared(f"{study.name}, n = {n}", partial(labe.test, study.config(), x), partial(plain_p_value, study, x))
