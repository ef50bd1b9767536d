"""The expression tree and its algebra, against direct evaluation."""

import pickle

import numpy as np
import pytest
from scipy import stats

from labe.errors import LabeError
from labe.formula.algebra import factors_of, fraction, polynomial, product, solutions, terms_of, total
from labe.formula.bounds import Interval, bounds
from labe.formula.breakpoints import OBSERVATIONS, after_integrating, breakpoint_equations
from labe.formula.locating import peaks, zeros
from labe.formula.parser import parse_formula
from labe.numerics.coordinates import Axis

LAW = {"f": stats.norm.pdf, "F": stats.norm.cdf, "S": stats.norm.sf}
POINTS = dict(zip((*OBSERVATIONS, "t", "gamma"), np.random.default_rng(0).uniform(0.1, 2, (10, 50)))) | LAW
LINE, EDGES = Axis(-np.inf, np.inf), np.linspace(-6, 6, 5)


def tree(text):
    return parse_formula(text, (*OBSERVATIONS, "t", "gamma"), tuple(LAW)).tree


def places(search, expression, **names):
    found = LINE.place(search(expression, "x", names | LAW, 1, LINE, EDGES)[0])[0]
    return np.sort(found[np.isfinite(found)])


@pytest.mark.parametrize("count", range(2, 9))
def test_order_statistics(count):
    names, ordered = ", ".join(OBSERVATIONS[:count]), np.sort([POINTS[name] for name in OBSERVATIONS[:count]], axis=0)
    for rank in range(1, count + 1):
        assert (tree(f"order({rank}, {names})").evaluate(POINTS) == ordered[rank - 1]).all()
    for name in ("min", "max", "median"):
        assert tree(f"{name}({names})").evaluate(POINTS) == pytest.approx(getattr(np, name)(ordered, axis=0))


@pytest.mark.parametrize("text", ["order(4, x, y, z)", "order(1.5, x, y)", "order(t, x, y)", "order(1, x)", "max(x)"])
def test_a_wrong_order_statistic_is_refused(text):
    with pytest.raises(LabeError, match="two or more"):
        tree(text)


def test_a_tree_can_be_pickled():
    original = tree("step(t - median(x, y, z)) * F(x)")
    assert {original: 1}[pickle.loads(pickle.dumps(original))] == 1


@pytest.mark.parametrize("text", ["-(x - y/2) + t", "-x/(y*t)/2 * exp(z)", "1/x - y/(t + 1/z)", "-(-x)"])
def test_terms_factors_and_fractions_give_the_value_back(text):
    expression = tree(text)
    numerator, denominator = fraction(expression)
    for rebuilt in (total(terms_of(expression)), product(factors_of(expression)), numerator / denominator):
        assert rebuilt.evaluate(POINTS) == pytest.approx(expression.evaluate(POINTS))


def test_polynomials():
    coefficients = [each.evaluate({"t": 3.0}) for each in polynomial(tree("(x - t)^2/2 - x*exp(t - 3)"), "x", 2)]
    assert coefficients == pytest.approx([4.5, -4, 0.5])
    assert [polynomial(tree(text), "x", 2) for text in ("x^3", "x*exp(x)", "1/x", "x^0.5")] == [None] * 4


@pytest.mark.parametrize(
    "text",
    [
        "t - x/2",
        "t^2 - (x - 1)^2",
        "x*x - 3*x + t/9",
        "log(1 + x^2) - t",
        "2^x - t",
        "t - 1/sqrt(x)",
        "x^3 + t",
        "2*x - t*sqrt(1 + x^2)",
    ],
)
def test_solved_roots_are_all_the_roots(text):
    x = np.linspace(-9, 9, 180_001) + 1e-7
    values = tree(text).evaluate({"x": x, "t": 0.7})
    scanned = x[1:][values[1:] * values[:-1] < 0]
    solved = np.array([root.evaluate({"t": 0.7}) for root in solutions(tree(text), "x")])
    assert len(scanned)
    assert np.nanmin(np.abs(scanned[:, None] - solved), axis=1).max() < 2e-4


@pytest.mark.parametrize(
    "text",
    [
        *("x^2", "x^3", "x^-1", "x^-2", "x^0.5", "2^x", "x^x", "1/(x - 1)", "x*(1 - x)", "log(x)", "sqrt(x)"),
        *("sin(3*x)", "cos(3*x)", "tan(x)", "cosh(x)", "abs(x - 1)", "asin(x)", "acos(x)", "acosh(x)", "atanh(x)"),
        *("gamma(x)", "lgamma(x)", "digamma(x)", "beta(x, 2)", "gammainc(2, abs(x))", "erfc(x)", "F(x) - S(2*x)"),
        *("step(x)", "sign(x)", "min(x, 1 - x)", "median(x, x^2, 1)", "exp(-x^2)*x"),
    ],
)
def test_bounds_hold_every_value(text):
    low, high = np.sort(np.random.default_rng(1).uniform(-4, 4, (2, 200)), axis=0)
    x = np.linspace(low, high, 101)
    values = np.where((x < 0) & (text == "x^x"), np.nan, tree(text).evaluate(LAW | {"x": x}))
    least, most = bounds(tree(text), "x", Interval(low, high), LAW)
    slack = 1e-12 * np.abs(np.nan_to_num(values))
    assert (np.isnan(values) | ((least - slack <= values) & (values <= most + slack))).all()


@pytest.mark.parametrize("gap", [1e-1, 1e-3, 1e-5])
def test_two_close_roots_that_cannot_be_solved_for(gap):
    equation = tree(f"(F(x) - F(1))^2 - {gap}^2")
    assert solutions(equation, "x") is None
    expected = stats.norm.ppf(stats.norm.cdf(1) + np.array([-gap, gap]))
    assert places(zeros, (equation,)) == pytest.approx(expected, abs=1e-11)


def test_each_problem_gets_its_own_roots():
    t = np.array([0.1, 0.3, 0.5])  # x·exp(−x) reaches 0.368 at most
    x = LINE.place(zeros((tree("x*exp(-x) - t"),), "x", {"t": t}, 3, LINE, EDGES))[0]
    assert np.isfinite(x).sum(axis=1).tolist() == [2, 2, 0]
    assert x[:2] * np.exp(-x[:2]) == pytest.approx(np.tile(t[:2, None], 2), abs=1e-14)


@pytest.mark.parametrize(
    "text",
    [
        "exp(-x^2) + exp(-(x - 30)^2/2)",
        "1 + exp(-1e8*(x - 30)^2)/10",
        "exp(-x*x + 60*x - 900)",
        "exp(-abs(x)/9)/(1e-6 + (x - 30)^2)",
        "Phi(100*(x - 29.99)) - Phi(100*(x - 30.01))",
    ],
)
def test_a_hidden_peak_is_found(text):
    expression = tree(text)
    at_peak, far = expression.evaluate({"x": np.array([30.0, 25.0])})
    assert expression.evaluate({"x": places(peaks, expression)}).max() - far > 0.4 * (at_peak - far)


@pytest.mark.parametrize("text", ["exp(-x^2)", "1/(1 + x^2)^2", "exp(-abs(x))"])
def test_a_peak_that_the_edges_show_is_not_listed(text):
    assert not len(places(peaks, tree(text)))


def test_an_integral_has_a_breakpoint_where_two_roots_meet():
    equations = after_integrating(breakpoint_equations([tree("step(t - x^2 - y^2)")]), "y", [])
    assert np.unique(places(zeros, equations, t=4.0)) == pytest.approx([-2, 2])
