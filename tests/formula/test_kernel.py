"""What a kernel says of its own structure, against direct evaluation."""

import math

import numpy as np
import pytest
from formula.test_tree import POINTS, tree

from labe.formula.kernel import Kernel
from labe.formula.structure import Binary, Joint, Ordered, Single, structure_of

SAMPLE = np.array([0.3, 0.9, 1.7, 2.2])


def kernel(text):
    return Kernel.of(tree(text))


def v_statistic(k):
    return np.mean(k.evaluate({"t": 1.3, **dict(zip(k.observations, np.meshgrid(*[SAMPLE] * k.degree)))}))


def values_of(structure):
    """Over all tuples of the sample."""
    match structure:
        case Single(function):
            return function.evaluate({"u": SAMPLE})
        case Binary(function, first, second):
            return function.evaluate({"u": values_of(first)[:, None], "v": values_of(second)}).ravel()
        case Ordered(function, ranks, parts):
            ordered = np.sort([each.ravel() for each in np.meshgrid(*map(values_of, parts))], axis=0)
            return function.evaluate(dict(zip("uv", ordered[np.array(ranks) - 1])))


def test_observations_are_renumbered():
    assert kernel("max(y, x5) - t") == kernel("max(x, y) - t")
    assert [kernel(text).degree for text in ("t", "z", "x*x8", "x + y + z + x4")] == [0, 1, 2, 4]


@pytest.mark.parametrize(
    "text, symmetric",
    [
        *((text, True) for text in ("abs(x - y)", "(t*(y - x))^2", "x + y + z", "median(x, y, z) - min(z, x, y)")),
        *((text, False) for text in ("x - y", "x/y", "(x - y)^3", "x + y + z/2", "abs(x - 2*y)", "x + x + y")),
    ],
)
def test_symmetry(text, symmetric):
    assert kernel(text).is_symmetric == symmetric


def test_terms_have_their_own_degrees():
    k = kernel("t*(step(t - z) - 2*abs(x - y))/3 - exp(-t)")
    assert [each.degree for _, each in k.terms] == [1, 2, 0]
    assert sum(c.evaluate({"t": 1.3}) * v_statistic(each) for c, each in k.terms) == pytest.approx(v_statistic(k))


@pytest.mark.parametrize(
    "text, degrees", [("exp(-t*(x + y/2 - z))", [1, 1, 1]), ("2*x*exp(-t*min(y, z))", [1, 2]), ("x*exp(x*y)", [2])]
)
def test_factors(text, degrees):
    assert [each.degree for each in kernel(text).factors] == degrees
    assert math.prod(map(v_statistic, kernel(text).factors)) == pytest.approx(v_statistic(kernel(text)))


@pytest.mark.parametrize(
    "text",
    [
        *("step(t - x - y/2 - z/3)", "step(x + y - t)", "exp(-t*x - t*y)", "exp(-2*t*min(x, y))", "cos(x*t*y)"),
        *("(1 - (1 + t)*x)*exp(-t*x)", "max(x - t, 0)", "abs(x - y)^gamma", "step(F(t) - F(abs(x - y)))"),
        *("step(t/x - 1)", "step(x - y - z)", "sign(x)*step(t - abs(x))", "step(t - x) + step(-t - x)", "t*x - x^2"),
    ],
)
def test_the_reduction_gives_the_kernel_back(text):
    outer, inner = kernel(text).reduction
    assert inner.variables.isdisjoint(["t", "gamma"])
    assert outer.variables <= {"u", "t", "gamma"}
    assert outer.evaluate(POINTS | {"u": inner.evaluate(POINTS)}) == pytest.approx(tree(text).evaluate(POINTS))


@pytest.mark.parametrize("text", ["step(t*y - x)", "y*exp(-t*x)"])
def test_two_inner_expressions_allow_no_reduction(text):
    assert kernel(text).reduction is None


@pytest.mark.parametrize(
    "text, kind",
    [
        ("x*log(x)", Single),
        ("x + y/2 + z/3 + x4/4", Binary),
        ("x + median(y, z, x4)", Binary),
        ("sign(x + y - 2*z)", Binary),
        ("abs(x - y)*exp(-abs(x - y))", Binary),
        ("x*(y + z)/x4 + x5", Binary),
        ("order(2, x, y, z) - min(x, y, z)", Ordered),
        ("median(x, y, z, x4)", Ordered),
        ("max(x, y)/min(y, x)", Ordered),
        ("max(x + y, 2*z, x4)", Ordered),
        ("max(min(x, y), z, 1) + 1", Ordered),
    ],
)
def test_the_structure_gives_the_values_back(text, kind):
    k = kernel(text)
    direct = k.evaluate(dict(zip(k.observations, np.meshgrid(*[SAMPLE] * k.degree)))).ravel()
    assert isinstance(structure_of(k.expression), kind)
    assert np.sort(values_of(structure_of(k.expression))) == pytest.approx(np.sort(direct))


@pytest.mark.parametrize("text", ["x*y + y*z + x*z", "x/(x + y)", "max(x, y, z) - x"])
def test_a_repeated_observation_has_no_structure(text):
    assert isinstance(structure_of(tree(text)), Joint)
