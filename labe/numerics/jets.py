"""Truncated power series in θ whose coefficients are arrays: exact derivatives at a cost linear in the formula.

A `Jet` passes through NumPy and SciPy ufuncs, so one definition of a density serves for its values and for its
expansion. Expansions are one-sided (θ > 0), and a pole that cancels, as in (1 + θx)^(1/θ), is allowed.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special


class NoSeries(TypeError):
    """The expression has no power series at θ = 0, or uses an operation that jets do not pass through."""


class Jet(NDArrayOperatorsMixin):
    """Σₖ terms[k] θ^(k − pole), known as far as the terms go."""

    def __init__(self, terms: list[Any], pole: int = 0) -> None:
        while pole > 0 and terms and not np.any(terms[0]):
            terms, pole = terms[1:], pole - 1
        if not terms:
            raise NoSeries
        self.terms = [0.0] * -pole + terms
        self.pole = max(pole, 0)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc not in _RULES:
            raise NoSeries
        return _RULES[ufunc](*inputs)

    def __array__(self, *args: Any, **options: Any) -> Any:
        raise NoSeries

    def __bool__(self) -> bool:
        raise NoSeries


def expand(function: Callable[[Any], Any], count: int) -> list[Any]:
    """The first `count` Taylor coefficients of function(θ) at 0."""
    for length in (count, count + 6):  # a cancelling pole uses up terms
        try:
            result = function(Jet([0.0, 1.0] + [0.0] * (length - 2)))
        except NoSeries:
            continue
        if not isinstance(result, Jet):
            return [result] + [0.0] * (count - 1)
        if not result.pole and len(result.terms) >= count:
            return result.terms[:count]
    raise NoSeries


def _add(a: Any, b: Any) -> Jet:
    if not isinstance(a, Jet):
        a, b = b, a
    if not isinstance(b, Jet):
        return Jet([term + b if k == a.pole else term for k, term in enumerate(a.terms)], a.pole)
    pole = max(a.pole, b.pole)
    left, right = ([0.0] * (pole - jet.pole) + jet.terms for jet in (a, b))
    return Jet([x + y for x, y in zip(left, right)], pole)


def _multiply(a: Any, b: Any) -> Jet:
    if not isinstance(a, Jet):
        a, b = b, a
    if not isinstance(b, Jet):
        return Jet([term * b for term in a.terms], a.pole)
    length = min(len(a.terms), len(b.terms))
    return Jet([sum(a.terms[j] * b.terms[k - j] for j in range(k + 1)) for k in range(length)], a.pole + b.pole)


def _divide(a: Any, b: Any) -> Jet:
    if not isinstance(b, Jet):
        return Jet([np.divide(term, b) for term in a.terms], a.pole)
    if not isinstance(a, Jet):
        a = Jet([a] + [0.0] * (len(b.terms) - 1))
    zeros = next((k for k, term in enumerate(b.terms) if np.any(term)), len(b.terms))
    below = b.terms[zeros:]
    terms: list[Any] = []
    for k in range(min(len(a.terms), len(below))):
        terms.append(np.divide(a.terms[k] - sum(terms[j] * below[k - j] for j in range(k)), below[0]))
    return Jet(terms, a.pole - b.pole + zeros)


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, Jet) or np.ndim(exponent) or not float(exponent).is_integer() or abs(exponent) > 1024:
        return np.exp(exponent * np.log(base))
    if exponent < 0:
        return 1 / _power(base, -exponent)
    if exponent < 2:
        return base if exponent else 1.0
    half = _power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def _sign(u: Jet) -> Any:
    """The sign for small θ > 0: that of the first term that is not 0."""
    sign: Any = 0.0
    for term in reversed(u.terms):
        sign = np.where(term == 0, sign, np.sign(term))
    return sign


def _chain(function: Callable[[Any], Any], rule: Callable[[Jet, Jet], Jet], u: Jet) -> Jet:
    """function(u), from the `rule` that gives its derivative in θ from u and u′."""
    if u.pole:
        raise NoSeries
    if len(u.terms) == 1:
        return Jet([function(u.terms[0])])
    slope = rule(Jet(u.terms[:-1]), Jet([k * term for k, term in enumerate(u.terms)][1:]))
    if slope.pole:
        raise NoSeries
    return Jet([function(u.terms[0])] + [term / (k + 1) for k, term in enumerate(slope.terms)])


def _polygamma(order: int, u: Jet) -> Jet:
    return _chain(partial(special.polygamma, order), lambda v, dv: _polygamma(order + 1, v) * dv, u)


def _logistic_slope(u: Any) -> Any:
    small = np.exp(-abs(u))
    return small / (1 + small) ** 2


_DERIVATIVES: dict[Any, Callable[[Any, Any], Any]] = {
    np.exp: lambda u, du: np.exp(u) * du,
    np.expm1: lambda u, du: np.exp(u) * du,
    np.log: lambda u, du: du / u,
    np.log1p: lambda u, du: du / (1 + u),
    np.sin: lambda u, du: np.cos(u) * du,
    np.cos: lambda u, du: -np.sin(u) * du,
    np.tan: lambda u, du: du / np.cos(u) ** 2,
    np.sinh: lambda u, du: np.cosh(u) * du,
    np.cosh: lambda u, du: np.sinh(u) * du,
    np.tanh: lambda u, du: 4 * _logistic_slope(2 * u) * du,
    np.arctan: lambda u, du: du / (1 + u * u),
    np.arcsinh: lambda u, du: du / np.sqrt(1 + u * u),
    special.expit: lambda u, du: _logistic_slope(u) * du,
    special.ndtr: lambda u, du: np.exp(-u * u / 2) * du / np.sqrt(2 * np.pi),
    special.erf: lambda u, du: np.exp(-u * u) * du * (2 / np.sqrt(np.pi)),
    special.erfc: lambda u, du: np.exp(-u * u) * du * (-2 / np.sqrt(np.pi)),
    special.gammaln: lambda u, du: _polygamma(0, u) * du,
    special.gamma: lambda u, du: special.gamma(u) * _polygamma(0, u) * du,
}

_RULES: dict[Any, Callable[..., Any]] = {
    np.add: _add,
    np.subtract: lambda a, b: a + -b,
    np.multiply: _multiply,
    np.divide: _divide,
    np.power: _power,
    np.negative: lambda u: u * -1.0,
    np.positive: lambda u: u,
    np.square: lambda u: u * u,
    np.sqrt: lambda u: u**0.5,
    np.sign: _sign,
    np.absolute: lambda u: u * _sign(u),
    np.heaviside: lambda u, at_zero: np.heaviside(_sign(u), at_zero),
    np.maximum: lambda a, b: a * np.heaviside(a - b, 1.0) + b * np.heaviside(b - a, 0.0),
    np.minimum: lambda a, b: -np.maximum(-a, -b),
    **{function: partial(_chain, function, rule) for function, rule in _DERIVATIVES.items()},
}
