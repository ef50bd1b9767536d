"""Finite differences, the search for kinks, and the solvers, against closed forms."""

import math

import numpy as np
import pytest
from scipy import special

from labe.numerics.autodiff.ball_arithmetic import Ball
from labe.numerics.finite_differences import slope, slope_from_values, taylor_terms
from labe.numerics.kinks import find_kinks
from labe.numerics.solvers import bisect_floats, find_roots, maximise

X = np.array([1e-8, 0.03, 1.0, 7.7, 1e6])


def test_a_first_derivative_at_any_scale():
    assert slope(np.log, X, X) == pytest.approx(1 / X, rel=1e-10)
    assert slope(lambda a: X**a, np.array(0.5), np.array(0.25)) == pytest.approx(np.log(X) * X**0.5, rel=1e-10)


@pytest.mark.parametrize("frequency", [0.01, 1, 300])
def test_a_first_derivative_finds_its_own_step(frequency):
    x = np.linspace(0.1, 1, 20)
    found = slope_from_values(lambda u: 2 + np.sin(frequency * u), x, np.ones(20))
    assert (np.abs(found.value - frequency * np.cos(frequency * x)) <= 2 * found.radius).all()
    assert found.radius.max() < 1e-8 * frequency


@pytest.mark.parametrize("one_sided", [False, True])
@pytest.mark.parametrize("noise", [1e-15, 1e-11])
def test_taylor_coefficients_lie_within_their_errors(one_sided, noise):
    x, generator = np.array([-3, 0.1, 1, 20]), np.random.default_rng(0)

    def function(x, epsilon):
        values = np.exp(epsilon * x) * (1 + noise * generator.uniform(-1, 1, len(x)))
        return Ball(values + (np.nan if one_sided and epsilon < 0 else 0), noise * values)

    terms = taylor_terms(function, x, 3)
    for k, term in enumerate(terms):
        assert (np.abs(term.value - x**k / math.factorial(k)) <= term.radius).all()
    assert (terms[1].radius < 1e6 * noise * (1 + np.abs(x))).all()


def test_kinks_are_found_and_rounded():
    edges = np.linspace(-5, 5, 8)
    assert find_kinks(lambda x: np.abs(x - 0.7) + (x > -2) + np.sin(x), edges) == pytest.approx((-2, 0.7), abs=1e-11)
    assert find_kinks(lambda x: np.tanh(5 * x), edges) == ()


def test_bisection_reaches_any_magnitude():
    roots = np.array([-1e200, -3.0, 1e-250, 5.0])
    assert bisect_floats(np.cbrt, np.cbrt(roots), -np.inf, np.inf) == pytest.approx(roots, rel=1e-14, abs=0)


def test_maxima_smooth_at_a_kink_and_absent():
    def objective(points, rows):
        a, b = points.T
        return np.choose(rows, [-np.cosh(a - 3) - (a + b) ** 2, -np.abs(a - 1) - (b - 2) ** 2, a + b])

    found = maximise(objective, np.zeros((3, 2)))
    assert found[:2] == pytest.approx(np.array([[3, -3], [1, 2]]), abs=1e-6)
    assert np.isnan(found[2]).all()


def test_roots_present_and_absent():
    targets = np.array([0.2, 0.9, 1.5])
    with np.errstate(all="ignore"):
        found = find_roots(lambda points, rows: special.expit(points[:, 0]) - targets[rows], np.zeros((3, 1)))
    assert found[:, 0] == pytest.approx([*special.logit(targets[:2]), np.nan], nan_ok=True)
