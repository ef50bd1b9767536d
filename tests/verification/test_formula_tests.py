"""`labe verify` on tests that are given by a formula, and on tests of symmetry, against values derived by hand."""

import math

import numpy as np
import pytest
from scipy import integrate, special
from support import config, ecf

from labe.formula.parser import parse_formula
from labe.gof.discrepancy.reference import checks
from labe.readers.config.catalog import load_table
from labe.reference.quadrature import Panels, adapt
from labe.reference.special_points import all_special_points
from labe.verification import confirm

SHIFT = {"density": "f(x - theta)"}


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    for check in ("simulation", "trace"):
        monkeypatch.setattr(confirm.ProcedureCheck, check, lambda *given: None)
    monkeypatch.setattr(checks, "_LOG2_TUPLES", 13)


def confirmed(source):
    """The first cell of a table on which all checks agree."""
    found = confirm.verify(load_table(source))
    assert not found.disagreements
    assert all(route.agrees and not route.unchecked for route in found.routes)
    return found.cells[0]


def symmetry(test, alternative, family="normal", centre=0, **more):
    return dict(family=family, hypothesis="symmetry", centre=centre, tests=test, alternatives=alternative, **more)


@pytest.mark.parametrize(
    ("formula", "points"),
    [
        ("step(1e-8 - (x - 1.3)^2)", [1.2999, 1.3, 1.3001]),
        ("step(x*x - 2.6*x + 1.69 - 1e-8)", [1.2999, 1.3, 1.3001]),
        ("exp(-1e9*(x + 2.2)^2)", [-2.2]),
        ("max(x, 1 - x, 0.7) + 1/(x - 3.1)", [0.3, 0.5, 0.7, 3.1]),
    ],
)
def test_special_points_are_found_between_the_points_of_the_grid(formula, points):
    found = all_special_points([parse_formula(formula, ("x",)).tree], "x", {}, np.linspace(-4, 4, 17) + 0.01)
    assert np.abs(found[:, None] - points).min(axis=0).max() < 1e-7


@pytest.mark.parametrize(
    ("function", "edges", "exact"),
    [
        (lambda t: np.exp(-t) / np.sqrt(t), [0, 1, np.inf], math.sqrt(math.pi)),
        (lambda t: 1 / (1 + t * t), [-np.inf, -1, 1, np.inf], math.pi),
        (lambda t: 1 + 1e5 * np.exp(-1e10 * (t - 1) ** 2), [0, 1, 2], 2 + math.sqrt(math.pi)),
    ],
    ids=["pole", "heavy tails", "narrow peak on an edge"],
)
def test_the_adaptive_quadrature(function, edges, exact):
    with np.errstate(invalid="ignore"):
        start = Panels.between(np.array([edges], dtype=float))
        nodes, weights = adapt(lambda _, t: function(t)[None, None], start, 8, 1e-10, 200).panels.rules(8)
    assert (function(nodes) * weights[0]).sum() == pytest.approx(exact, rel=1e-8)


def test_a_narrow_window_in_a_kernel():
    """Against a shift of a known normal law, a kernel k has the efficiency E[k·X]²/Var k."""
    low, high = 0.999, 1.001
    mass, moment = special.ndtr(high) - special.ndtr(low), np.diff(-np.exp(-np.square([low, high]) / 2))[0]
    test = {"discrepancy": "mean(step(1e-6 - (x - 1)^2) - step(1e-6 - (x + 1)^2))"}
    cell = confirmed(config(test, SHIFT, estimator="none"))
    assert cell.confirmed == pytest.approx(moment**2 / math.pi / mass, rel=1e-6)


@pytest.mark.parametrize(
    ("weight", "parts"),
    [
        ("exp(-t^2) + exp(-(t - 25)^2)", [(0, 6), (19, 31)]),
        ("exp(-t^2) + 1000*exp(-1e8*(t - 2)^2)", [(0, 1.999), (1.999, 2.001), (2.001, 6)]),
    ],
    ids=["distant peak", "narrow peak"],
)
def test_a_second_peak_of_the_weight(weight, parts):
    """With a known scale, the covariance of the Laplace transform and its slope against a scale change are rational."""
    nodes, steps = special.roots_legendre(80)
    t = np.concatenate([a + (b - a) * (nodes + 1) / 2 for a, b in parts])
    w = np.concatenate([(b - a) * steps / 2 for a, b in parts]) * parse_formula(weight, ("t",)).evaluate({"t": t})
    covariance = 1 / (1 + t[:, None] + t) - 1 / np.outer(1 + t, 1 + t)
    exact = w @ (t / (1 + t) ** 2) ** 2 / np.linalg.eigvalsh(covariance * np.sqrt(np.outer(w, w)))[-1]
    test = {"discrepancy": "mean(exp(-t*x)) - 1/(1 + t)", "weight": weight}
    source = config(test, {"density": "(1 + theta)*exp(-(1 + theta)*x)"}, "exponential", "none")
    assert confirm.verify(load_table(source)).cells[0].confirmed == pytest.approx(exact, abs=1e-6)


def test_a_narrow_peak_in_the_weight_of_an_ecf_test():
    assert confirmed(config(ecf("exp(-t^2) + 500*exp(-1e8*(abs(t) - 3)^2)"))).precision < 1e-6


def test_a_supremum_whose_kernel_jumps():
    test = {"discrepancy": "mean(step(t - x)) - F(t)", "norm": "supremum"}
    assert confirmed(config(test, SHIFT, estimator="none")).confirmed == pytest.approx(2 / math.pi, abs=1e-6)


def test_a_kernel_that_grows_nearly_as_fast_as_the_density_falls():
    found = confirm.verify(load_table(config({"test": "henze-visagie", "gamma": 2.1})))
    assert found.routes[0].agrees and not found.disagreements


def test_a_kink_that_moves_with_the_shape():
    family = {"density": "2*min(x/shape, (1 - x)/(1 - shape))", "support": [0, 1]}
    cell = confirmed(config({"discrepancy": "mean(x) - (1 + shape)/3"}, family=family, shape=0.9))
    assert cell.confirmed == pytest.approx(cell.efficiency, abs=1e-7)


def test_a_kernel_of_degree_five():
    """Its projection is a multiple of exp(−x) − 1/2, as that of Gini's test is, whose efficiency here is 3/4."""
    test = {"discrepancy": "mean(exp(-t*(x1 + x2 + x3 + x4 + x5))) - 1/(1 + t)^5", "norm": "integral"}
    cell = confirmed(config(test | {"t": [0.999, 1.001]}, "lfr", "exponential"))
    assert abs(cell.confirmed - 0.75) < 2 * cell.precision < 0.04


@pytest.mark.parametrize(
    ("source", "exact"),
    [
        (symmetry("wilcoxon", SHIFT), 3 / math.pi),
        (symmetry("sign", SHIFT, "cauchy"), 8 / math.pi**2),
        (symmetry("ks-symmetry", SHIFT, "logistic"), 3 / 4),
        # The even part of this alternative has no information, and its odd part is a shift.
        (symmetry("sign", {"density": "f((x - theta)/(1 + theta))/(1 + theta)"}), 2 / math.pi),
        # The skew-normal law leaves the symmetric ones at order 3, in the direction of x³ − 3x.
        (symmetry("sign", {"density": "2*f(x)*F(theta*x)"}, centre="mean", studentise=True), 1 / (3 * math.pi - 6)),
        (
            symmetry({"discrepancy": "mean(x)"}, {"density": "2*f(x)*F(theta*x)"}, centre="median"),
            1 / (3 * math.pi - 6),
        ),
    ],
    ids=["Wilcoxon", "sign", "supremum", "even part", "order 3", "median"],
)
def test_tests_of_symmetry(source, exact):
    assert confirmed(source).confirmed == pytest.approx(exact, abs=1e-6)


def test_symmetry_about_a_trimmed_mean():
    """The mean less the trimmed mean has the influence function x − clip(x)/0.6."""

    def expected(function):
        return 2 * integrate.quad(lambda x: function(x) * np.exp(-x * x / 2), 0, 12, points=[end])[0] / math.tau**0.5

    def influence(x):
        return x - min(x, end) / 0.6

    end = special.ndtri(0.8)
    exact = expected(lambda x: influence(x) * (x**3 - 3 * x)) ** 2 / 6 / expected(lambda x: influence(x) ** 2)
    source = symmetry({"discrepancy": "mean(x)"}, {"density": "2*f(x)*F(theta*x)"}, centre={"trim": 0.2})
    assert confirmed(source).confirmed == pytest.approx(exact, abs=1e-6)
