"""Power series through ufuncs, and their bounds on rounding, against mpmath."""

import re

import mpmath as mp
import numpy as np
import pytest
from scipy import special
from support import ROOT

from labe.numerics.autodiff.ball_arithmetic import Ball
from labe.numerics.autodiff.dual import derivative
from labe.numerics.autodiff.jets import Jet, NoSeries, expand, with_enough_terms
from labe.numerics.finite_differences import taylor_terms

LISTED = [
    getattr(np if row.startswith("| NumPy") else special, name)
    for row in (ROOT / "docs" / "alternatives.md").read_text("utf-8").splitlines()
    if row.startswith(("| NumPy", "| `scipy.special`"))
    for name in re.findall(r"`(\w+)`", row.split("|")[2])
]
LAST_ONLY = (special.gammainc, special.gammaincc, special.betainc, special.iv, special.kv)


@pytest.mark.parametrize("ufunc", LISTED, ids=lambda ufunc: ufunc.__name__)
def test_each_ufunc_in_the_manual_is_differentiated_exactly(ufunc):
    """Against a polynomial through the ufunc's own values."""
    starts = [1.3] if ufunc is np.arccosh else [1.7, 0.9, 0.4][-ufunc.nin :]

    def moved(step):
        speeds = [0, 0, 1] if ufunc in LAST_ONLY else [0, 1, 0] if ufunc is np.heaviside else [1, 0.5, 1]
        return ufunc(*(start + speed * step if speed else start for start, speed in zip(starts, speeds[-ufunc.nin :])))

    steps = 0.1 * np.polynomial.chebyshev.chebpts1(17)
    expected = np.polynomial.Polynomial.fit(steps, moved(steps), 16, domain=[-0.1, 0.1]).coef[:4] / 0.1 ** np.arange(4)
    assert np.array(expand(moved, 4), dtype=float) == pytest.approx(expected, rel=1e-7, abs=1e-8)
    if ufunc is not special.psi:
        assert derivative(moved, 0.0) == pytest.approx(expected[1], rel=1e-9, abs=1e-11)


class Floats:
    exp, log, sqrt, gamma, ncdf = np.exp, np.log, np.sqrt, special.gamma, special.ndtr


FORMS = {
    "cancels": lambda m, x, t: (3 * m.exp(-((x - 7 * t / 10) ** 2) / 2) + 7 * m.exp(-((x + 3 * t / 10) ** 2) / 2)) / 10,
    "stirling": lambda m, x, t: m.gamma(1 / t + 0.5) / m.gamma(1 / t) * m.sqrt(t) * (1 + t * x * x) ** (-1 / t),
    "whole power of log": lambda m, x, t: t * (t**-2) ** t**-2 / m.gamma(t**-2) * m.exp((t * x - m.exp(t * x)) / t**2),
    "loses digits": lambda m, x, t: (1 - m.exp(-x)) ** t,
    "mills": lambda m, x, t: m.exp(1 / (2 * t * t) - x / t) * m.ncdf(x - 1 / t) / t,
    "flat part": lambda m, x, t: m.exp(-x * t) / (1 - m.exp(-1 / t)),
    "gamma at 0": lambda m, x, t: t * m.gamma(t * x),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_the_bounds_hold_and_are_tight(form):
    x = np.array([1e-20, 0.7, 3.1, 60.0])
    terms, scale = with_enough_terms(lambda t: form(Floats, Jet.of(Ball(x)), t).coefficients(4), 4)
    with mp.workdps(200):
        step = mp.mpf(10) ** -25
        solve = mp.matrix([[j**k for k in range(4)] for j in range(1, 5)]) ** -1
        for i, point in enumerate(x):
            exact = solve * mp.matrix([form(mp, mp.mpf(point), j * step) for j in range(1, 5)])
            log_scale, slack = (np.broadcast_to(part, x.shape)[i] for part in (scale.value, scale.radius))
            for k, term in enumerate(terms):
                value, radius = (np.broadcast_to(part, x.shape)[i] for part in (term.value, term.radius))
                assert abs(exact[k] / step**k / mp.exp(log_scale) - value) <= radius + slack * abs(value) + 1e-18
                assert radius < 1e-10 * (1 + abs(value))


@pytest.mark.parametrize(
    "function",
    [np.sqrt, np.log, np.reciprocal, lambda t: t**t, lambda t: np.sin(1 / t), lambda t: 1.0 if t < 1e-8 else t],
)
def test_what_has_no_series_gets_none(function):
    with pytest.raises(NoSeries):
        expand(function, 3)


def test_differences_stay_on_their_side_of_a_moving_kink():
    x = np.array([-0.5, 1e-7, 1e-3, 0.5])
    null = np.exp(-np.abs(x))
    slope = taylor_terms(lambda x, t: Ball(np.exp(-np.abs(x - t))), x, 2, start=Ball(null, 1e-15 * null))[1]
    assert (np.abs(slope.value - np.sign(x) * null) <= slope.radius).all()
    assert slope.radius.max() < 1e-4
