"""Formula statistics for the tests, and the slow and obvious way to compute them."""

from itertools import permutations, product

import numpy as np

from labe.gof.discrepancy.definition import EMPIRICAL, Discrepancy, law_names, parse_discrepancy, parse_weight
from labe.gof.discrepancy.statistic.norms import DiscrepancyStatistic
from labe.model.families.named import EXPONENTIAL

REAL = (-np.inf, np.inf)


def statistic(formula, norm="square", weight=None, ends=None, distinct=False, gamma=1.0, family=EXPONENTIAL, **more):
    """D need not have mean 0, so any kernel can be tried."""
    weight = EMPIRICAL if weight == "empirical" else parse_weight(weight) if isinstance(weight, str) else weight
    formulas = tuple(map(parse_discrepancy, [formula] if isinstance(formula, str) else formula))
    discrepancy = Discrepancy(formulas, len(formulas) > 1, norm, ends, weight, distinct)
    return DiscrepancyStatistic(discrepancy, family, gamma, **more)


def observed(statistic, x):
    return statistic(np.atleast_2d(x)[..., None])


def simulated(statistic, x, pilot=None):
    z = np.atleast_2d(x)[..., None]
    pilot = z if pilot is None else pilot[..., None]
    return statistic.combine([statistic], z.shape[1], lambda count: (pilot[:count], None))(z)[0]


def plain_d(statistic, x, t):
    """D (formula, t), from a list of all tuples."""
    discrepancy, means = statistic.discrepancy, []
    names = law_names(statistic.family, statistic.gamma)
    with np.errstate(all="ignore"):
        for kernel in discrepancy.kernels:
            m = kernel.degree
            tuples = np.array([*(permutations(x, m) if discrepancy.distinct else product(x, repeat=m))])
            values = kernel.evaluate(names | dict(zip(kernel.observations, tuples.T)) | {"t": t[:, None]})
            means.append(np.broadcast_to(values, (len(t), len(tuples))).mean(axis=1))
        return discrepancy.values(means, names | {"t": t})


def plain(statistic, x, step=1 / 32, reach=24):
    """The statistic, if all jumps lie at multiples of `step` and nothing happens beyond ±`reach`."""
    discrepancy, n = statistic.discrepancy, len(x)
    lower, upper = discrepancy.ends_under(statistic.family)

    def weighted(t):
        d = plain_d(statistic, x, t)
        base = (d**2).sum(axis=0) if discrepancy.norm == "square" else d[0]
        if discrepancy.weight == EMPIRICAL:
            return base * (t >= lower) * (t <= upper)
        return base * discrepancy.weight_at(t, law_names(statistic.family, statistic.gamma))

    if not discrepancy.holds("t"):
        return n**0.5 * plain_d(statistic, x, np.zeros(1)).item()
    factor = n if discrepancy.norm == "square" else n**0.5
    if discrepancy.weight == EMPIRICAL:
        return factor * weighted(x).mean()
    edges = np.arange(max(lower, -reach), min(upper, reach) + step / 2, step)
    if discrepancy.norm == "supremum":
        t = np.append(edges, edges[:-1, None] + step * np.array([1e-9, 0.25, 0.5, 0.75, 1 - 1e-9]))
        sizes = np.abs(weighted(t))
        near = np.clip(t[np.nanargmax(sizes)] + np.linspace(-step, step, 801), lower, upper)
        return factor * np.nanmax([*sizes, *np.abs(weighted(near))])
    nodes, masses = np.polynomial.legendre.leggauss(3)
    t = edges[:-1, None] + step * (nodes + 1) / 2
    return factor * (weighted(t.ravel()).reshape(t.shape) @ masses).sum() * step / 2


def rounded_sample(seed, n, signed=False):
    """Multiples of 3/16, whose sums, halves and thirds are exact; and the same with the rounding of standardising."""
    generator = np.random.default_rng(seed)
    x = generator.integers(-7 if signed else 1, 9, n) * 3 / 16
    return x, (x * 0.7 + 0.3) / 0.7 - 0.3 / 0.7 if signed else x * 0.37 / 0.37 * (1 + 4e-16 * np.sin(99 * x))


def continuous_samples(n, count=2):
    """Exponential, very skewed and heavy-tailed, each divided by its mean."""
    generator, size = np.random.default_rng(n), (count, n)
    x = np.vstack([generator.exponential(size=size), generator.gamma(0.2, size=size), generator.pareto(0.7, size)])
    return x / x.mean(axis=1, keepdims=True)
