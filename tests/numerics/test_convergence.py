"""Refinement by levels, interpolation in a parameter and tails of series: their error estimates cover their errors."""

import numpy as np
import pytest

from labe.numerics.convergence import Estimate, TooCostly, interpolated, refine, series_tail

RATES = np.array([0.1, 1.0, 30.0])


def gauss(order, rates):
    """∫ exp(rate · x) dx over [−1, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return np.exp(np.outer(rates, nodes)) @ weights


@pytest.mark.parametrize("levels", [(2, 4), (2, 4, 8, 16), (2, 4, 8, 16, 32, 64)])
def test_the_difference_of_two_levels_covers_the_error(levels):
    value, error = refine(gauss, levels, RATES[:2])
    assert (np.abs(value - 2 * np.sinh(RATES[:2]) / RATES[:2]) <= error).all()


def test_only_open_parameters_go_on_to_the_next_level():
    asked = {}
    value, error = refine(lambda order, rates: gauss(order, asked.setdefault(order, rates)), (4, 8, 16, 32, 64), RATES)
    assert [len(rates) for rates in asked.values()] == [3, 3, 2, 1, 1]
    assert (error < 1e-8 * value).all()


def test_a_tolerance_or_a_floor_ends_the_refinement_early():
    early = refine(gauss, (2, 3), RATES)
    assert refine(gauss, (2, 3, 50), RATES, floor=1e20).value.tolist() == early.value.tolist()
    assert refine(gauss, (2, 3, 50), RATES, tolerance=lambda rows, _: rows).value.tolist() == early.value.tolist()


def test_an_error_that_no_level_removes_is_added():
    _, error = refine(lambda order, rates: Estimate(gauss(order, rates), np.full(len(rates), 0.5)), (8, 16), RATES[:1])
    assert error == pytest.approx([0.5])


@pytest.mark.parametrize(("affordable", "known"), [(1, False), (8, False), (16, True)])
def test_an_error_is_finite_only_after_two_levels(affordable, known):
    def compute(order, rates):
        if order > affordable:
            raise TooCostly
        return gauss(order, rates)[:, None]

    value, error = refine(compute, (8, 16, 32), RATES, row_shape=(1,))
    assert value.shape == error.shape == (3, 1)
    assert (np.isfinite(error) == known).all()


def test_a_level_that_cannot_tell_gives_an_infinite_error():
    assert refine(lambda level, rates: rates * np.nan, (1, 2), RATES).error.tolist() == [np.inf] * 3


@pytest.mark.parametrize("function", [lambda g: g / (1 + g * g), lambda g: np.maximum(g, 1.3)], ids=["smooth", "kink"])
def test_interpolation_in_a_parameter_saves_work_and_no_accuracy(function):
    points, calls = np.geomspace(0.03, 100, 5000), []
    value, error = interpolated(lambda g: calls.extend(g) or Estimate(function(g)[:, None], 0 * g[:, None]), points)
    assert (np.abs(value[:, 0] - function(points)) <= error[:, 0] + 1e-13 * value[:, 0]).all()
    assert (error < 1e-9 * value).all()
    assert len(calls) < 700


def test_the_tail_of_a_series_has_no_cancellation():
    at = np.array([1e-8, 1e-3, 0.5, 3.0])
    exact = sum(at**k / np.prod(np.arange(1.0, k + 1)) for k in range(3, 40))
    value, error = series_tail(np.exp, 1.0, 3, at)
    assert (np.abs(value - exact) <= error).all()
    assert (error < 1e-13 * exact).all()
