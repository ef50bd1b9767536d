"""Statistics from characterisations, against projections that were derived separately and use no code of labe."""

from typing import NamedTuple

import numpy as np
import pytest
from numpy import exp, maximum, sqrt
from scipy import optimize, special, stats
from support import config

from labe.readers.config.catalog import load_table
from labe.tables.cells import compute

ALTERNATIVE = {"density": "f(x) * (1 + theta*(cos(pi*F(x)) + cos(2*pi*F(x)))/2)"}
NODES, WEIGHTS = np.polynomial.legendre.leggauss(10)
Phi = special.ndtr


def F(u, rate=1):
    return -np.expm1(-rate * maximum(u, 0))


def between(function, low, high):
    """E function(Y) 1{low < Y < high} for an exponential Y, where the function is a polynomial in exp(−y)."""
    ends = exp(-maximum(low, 0)), exp(-maximum(high, maximum(low, 0)))
    points = [(ends[0] + ends[1] + (ends[0] - ends[1]) * node) / 2 for node in NODES]
    return sum(weight * function(-np.log(p)) for weight, p in zip(WEIGHTS, points)) * (ends[0] - ends[1]) / 2


def desu(m):
    return lambda x, t: (x <= t) + m * (m * x > t) * exp(-t * (m - 1) / m)


def first_spacing(x, t, n):
    """P(X₂ − X₁ > t | one of the n is x)."""
    return exp(-(n - 1) * (x + t)) + (n - 1) * between(lambda y: exp(-(n - 2) * (y + t)), 0, x - t)


def last_spacing_of_three(x, t):
    return F(x - t) ** 2 + 2 * between(lambda y: F(y - t), x + t, np.inf)


def range_of_four(x, t):
    return (F(x + t) - F(x)) ** 3 + 3 * between(lambda y: (F(y + t) - F(y)) ** 2, x - t, x)


def yanev_chakraborty(x, t):
    beyond = (x < t) * (F(t) - F(x) - (exp(-t) - exp(np.minimum(2 * x - 3 * t, 0))) / 2)
    return 2 * (F(t - x, 3) * F(x) + beyond) + F(t - x / 3) ** 2 - 3 * (x <= t) * F(t) ** 2


def median_of_three(x, t):
    return np.where(x <= t, 1 - exp(-2 * t), F(t) ** 2)


def puri_rubin(x, t):
    return (x <= t) - 2 * (F(x + t) - F(x - t))


def shepp(x, t):
    r = np.clip(t / (2 * abs(x)), -1 + 1e-16, 1 - 1e-16)
    return 2 * Phi(abs(x) * r / sqrt(1 - r * r)) - (x <= t)


class Model(NamedTuple):
    """The scale in which the projection is written, and the scores of the estimated parameters there."""

    law: object
    scores: object
    t_range: tuple
    sign: int = 1
    """−1 if that scale reverses the order of the observations."""


EXPONENTIAL = Model(stats.expon(), lambda x: [x], (0.02, 8))
NORMAL = Model(stats.norm(), lambda x: [x, x * x], (-4, 4))
CAUCHY = Model(stats.cauchy(), lambda x: [x / (1 + x * x), 1 / (1 + x * x)], (-8, 8))
UNIFORM = Model(stats.expon(), lambda x: [], (0.02, 8), -1)
EDF = "mean(step(t - x))"

# The family, D, the model, Σⱼ E[k | Xⱼ = x], and the multiples of t at which that has a kink or a jump.
STATISTICS = {
    "Desu, order 3": ({}, f"{EDF} - mean(step(t - 3*min(x, y, z)))", EXPONENTIAL, desu(3), [1, 1 / 3]),
    "Desu, order 8": (
        {},
        f"{EDF} - mean(step(t - 8*min(x1, x2, x3, x4, x5, x6, x7, x8)))",
        EXPONENTIAL,
        desu(8),
        [1, 1 / 8],
    ),
    "Arnold-Villaseñor": (
        {},
        "mean(step(t - x - y/2)) - mean(step(t - max(x, y)))",
        EXPONENTIAL,
        lambda x, t: F(t - x, 2) + F(t - x / 2) - 2 * (x <= t) * F(t),
        [1, 2],
    ),
    "Yanev-Chakraborty": (
        {},
        "mean(step(t - max(x, y) - z/3)) - mean(step(t - max(x, y, z)))",
        EXPONENTIAL,
        yanev_chakraborty,
        [1, 3],
    ),
    "Obradović": (
        {},
        "mean(step(t - x/3 - y/2)) - mean(step(t - median(x, y, z)))",
        EXPONENTIAL,
        lambda x, t: F(t - x / 3, 2) + F(t - x / 2, 3) - 3 * median_of_three(x, t),
        [1, 2, 3],
    ),
    "Ahsanullah, first spacing of five": (
        {},
        f"{EDF} - mean(step(t - 4*(order(2, x1, x2, x3, x4, x5) - min(x1, x2, x3, x4, x5))))",
        EXPONENTIAL,
        lambda x, t: (x <= t) + 5 * first_spacing(x, t / 4, 5),
        [1, 1 / 4],
    ),
    "Rossberg, range of four": (
        {},
        "mean(step(t - max(x1, x2, x3, x4) + min(x1, x2, x3, x4))) - mean(step(t - max(x, y, z)))",
        EXPONENTIAL,
        lambda x, t: 4 * range_of_four(x, t) - 3 * (x <= t) * F(t) ** 2,
        [1],
    ),
    "Puri-Rubin": ({}, f"{EDF} - mean(step(t - abs(x - y)))", EXPONENTIAL, puri_rubin, [1]),
    "Pareto, ratio of two": (
        {"family": "pareto", "shape": 2},
        f"{EDF} - mean(step(t - max(x/y, y/x)))",
        EXPONENTIAL,
        puri_rubin,
        [1],
    ),
    "Pareto, ratio of the two largest": (
        {"family": "pareto", "shape": 0.7},
        f"{EDF} - mean(step(t - max(x, y, z)/median(x, y, z)))",
        EXPONENTIAL,
        lambda x, t: (x <= t) + 3 * last_spacing_of_three(x, t),
        [1],
    ),
    "power law, ratio of two": (
        {"family": "uniform", "estimator": "none"},
        f"{EDF} - mean(step(t - min(x/y, y/x)))",
        UNIFORM,
        puri_rubin,
        [1],
    ),
    "Pólya, four": (
        {"family": "normal"},
        f"mean(step(t - (x1 + x2 + x3 + x4)/2)) - {EDF}",
        NORMAL,
        lambda x, t: 4 * Phi((2 * t - x) / sqrt(3)) - (x <= t),
        [1],
    ),
    "Shepp": (
        {"family": "normal"},
        f"mean(step(t - 2*x*y/sqrt(x^2 + y^2))) - {EDF}",
        NORMAL,
        shepp,
        [1, *(side * (1 + 3.0**-k) / 2 for side in (-1, 1) for k in (*range(-3, 7), 40))],
    ),
    "Cauchy, mean of three": (
        {"family": "cauchy"},
        f"mean(step(t - (x + y + z)/3)) - {EDF}",
        CAUCHY,
        lambda x, t: 3 * np.arctan((3 * t - x) / 2) / np.pi - (x <= t),
        [1, 2, 2.5, 2.8, 3, 3.3, 4],
    ),
}


def nodes(law, cuts):
    """Gauss nodes and their probabilities, on panels between quantiles and these cuts."""
    tail = special.expit(-np.array([0.3, 0.7, 1.2, 1.8, 2.5, 3.5, 4.5, 6, 8, 10, 13, 16, 19, 22, 25]))
    edges = np.concatenate([law.ppf(tail), law.isf(tail), [law.median()]])
    edges = np.unique(np.append(edges, np.clip(cuts, edges.min(), edges.max())))
    half = np.diff(edges)[:, None] / 2
    x = (edges[:-1, None] + half * (1 + NODES)).ravel()
    return x, (half * WEIGHTS).ravel() * law.pdf(x)


def slope_and_variance(model, psi, x, masses):
    """(E Ψ s)² for the unit score s⊥, and E Ψ², under maximum likelihood."""
    u = model.law.cdf(x)
    absorbed = np.linalg.qr((np.array([np.ones_like(x), *model.scores(x)]) * sqrt(masses)).T)[0]
    rows = np.array([psi, model.sign * np.cos(np.pi * u) + np.cos(2 * np.pi * u)]) * sqrt(masses)
    psi, score = rows - rows @ absorbed @ absorbed.T
    return np.array([(psi @ score) ** 2 / (score @ score), psi @ psi])


class Frozen:
    """A SciPy law whose quantiles are computed once."""

    def __init__(self, law):
        self.pdf, self.cdf, known = law.pdf, law.cdf, {}
        self.ppf, self.isf, self.median = (
            lambda *p, name=name: known[name] if name in known else known.setdefault(name, getattr(law, name)(*p))
            for name in ("ppf", "isf", "median")
        )


def integral_efficiency(model, psi, kinks):
    law = Frozen(model.law)
    x, masses = nodes(law, [])
    integrated = [psi(point, t) @ dt for point in x for t, dt in [nodes(law, point / np.array(kinks))]]
    return np.divide(*slope_and_variance(model, np.array(integrated), x, masses))


def supremum_efficiency(model, psi, kinks):
    law = Frozen(model.law)

    def both(t):
        x, masses = nodes(law, t * np.array(kinks))
        return slope_and_variance(model, psi(x, t), x, masses)

    t = np.linspace(*model.t_range, 40)
    heights, tops = np.array([*map(both, t)]), []
    for k in range(2):
        best = t[heights[:, k].argmax()]
        bounds = max(best - t[1] + t[0], t[0]), best + t[1] - t[0]
        tops.append(-optimize.minimize_scalar(lambda t, k=k: -both(t)[k], bounds=bounds, method="bounded").fun)
    return tops[0] / tops[1]


def efficiency(test, family="exponential", **null):
    return compute(load_table(config([test], [ALTERNATIVE], family, **null))).cells[0].efficiency


@pytest.mark.parametrize("name", STATISTICS)
def test_the_supremum(name):
    null, discrepancy, *derived = STATISTICS[name]
    found = efficiency({"discrepancy": discrepancy, "norm": "supremum"}, **null)
    assert found == pytest.approx(supremum_efficiency(*derived), abs=2e-7)


@pytest.mark.parametrize("name", [name for name, entry in STATISTICS.items() if entry[2] in (EXPONENTIAL, UNIFORM)])
def test_the_integral(name):
    null, discrepancy, *derived = STATISTICS[name]
    found = efficiency({"discrepancy": discrepancy, "norm": "integral", "weight": "empirical"}, **null)
    assert found == pytest.approx(integral_efficiency(*derived), abs=2e-7)


def test_the_triples_statistic_of_randles_and_others():
    x, masses = nodes(stats.norm(), [])
    expected = np.divide(*slope_and_variance(NORMAL, 2 * Phi(x / sqrt(5)) + Phi(-x * sqrt(2)), x, masses))
    assert efficiency({"discrepancy": "mean(sign(x1 + x2 - 2*x3))"}, "normal") == pytest.approx(expected, abs=1e-8)
