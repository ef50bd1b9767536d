"""Taylor-mode automatic differentiation: power series in a small ε > 0 (jets), with a bound on their rounding.

Jets pass through NumPy's and SciPy's ufuncs, so one definition of a density gives its values and its expansion. Poles
and logarithms of ε may occur on the way, as in (1 + εx)^(1/ε) or Γ(1/ε), if they cancel. Exponents are stored apart,
so that nothing underflows in the tails.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np
from scipy import special

from labe.numerics.autodiff.ball_arithmetic import ONE, ZERO, Ball, apply, choose
from labe.numerics.autodiff.dual import COMPARISONS, Differentiable, Dual, partial_derivative
from labe.numerics.autodiff.rules import IDENTITIES, PARTIALS, Rule, normal_density
from labe.numerics.autodiff.series import LOG_EPSILON, UNIT, NoSeries, Series, TooShort, split_log_epsilon

Value = TypeVar("Value")

_SPARE_TERMS = (0, 2, 6, 18)
"""Each cancelling pole uses up a term, so series are tried with this many more than are wanted."""
_LOWEST_GAMMA = -1e3
"""SciPy's polygamma takes time in proportion to a negative argument. Below this, Γ has underflowed anyway."""
_NO_EXPONENT = Series([ZERO])


class Jet(Differentiable):
    """A function of ε, stored as factor · exp(exponent) with two truncated series."""

    def __init__(self, factor: Series, exponent: Series = _NO_EXPONENT) -> None:
        self.factor = factor
        self.exponent = exponent

    @staticmethod
    def of(value: Any) -> "Jet":
        """A jet as it is; a ball, a number or an array as a constant."""
        if isinstance(value, Jet):
            return value
        return Jet(Series([value if isinstance(value, Ball) else Ball.rounded(value)]))

    @staticmethod
    def epsilon(length: int) -> "Jet":
        return Jet(Series([ONE], 1, length))

    @property
    def is_constant(self) -> bool:
        return self.factor.is_constant and self.exponent.is_constant

    def scaled(self) -> tuple[Series, Ball]:
        """The series s and the constant c with jet = s · exp(c)."""
        if self.exponent is _NO_EXPONENT:
            return self.factor, ZERO
        exponent = self.exponent.regular()
        series, scale = self.factor * exponent.growth(), exponent[0]
        if (parts := split_log_epsilon(scale)) and np.isfinite(powers := (parts[0] - parts[1]).value).any():
            power = round(float(np.median(powers[np.isfinite(powers)])))  # exp(m log ε) is the power εᵐ
            series = Series(series.terms, series.low + power, series.length)
            scale = scale - LOG_EPSILON * Ball(float(power))
        return series, scale

    def series(self) -> Series:
        series, scale = self.scaled()
        return series if scale is ZERO else series * Series([scale.exp()])

    def coefficients(self, count: int) -> tuple[list[Ball], Ball]:
        """The first Taylor coefficients, each divided by a common factor exp(c), and c."""
        series, scale = self.scaled()
        terms = [series.trimmed(below=0)[k] for k in range(count)]
        series.regular()  # refuses a pole
        if scales := split_log_epsilon(scale):
            scale, terms = scales[0], [term * (scale - scales[0]).exp() for term in terms]
        return [_without_log_epsilon(term) for term in terms], scale

    def chosen(self, mask: Any, first: Any, second: Any) -> "Jet":
        a, b, pick = Jet.of(first), Jet.of(second), partial(choose, mask)
        exponent = a.exponent if a.exponent is b.exponent else a.exponent.combine(b.exponent, pick)
        return Jet(a.factor.combine(b.factor, pick), exponent)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(each, Dual) for each in inputs):
            return NotImplemented
        if method != "__call__" or options or ufunc not in _RULES:
            raise NoSeries
        return _RULES[ufunc](*inputs)


def _without_log_epsilon(term: Ball) -> Ball:
    parts = split_log_epsilon(term)
    if parts and not (parts[0] - parts[1]).vanishes():
        raise NoSeries
    return parts[0] if parts else term


def with_enough_terms(compute: Callable[[Jet], Value], count: int) -> Value:
    """compute(ε), repeated with longer series for ε until its result has the `count` terms that it needs."""
    for spare in _SPARE_TERMS:
        try:
            with np.errstate(all="ignore"):
                return compute(Jet.epsilon(count + spare))
        except TooShort:
            continue
    raise NoSeries


def expand(function: Callable[[Any], Any], count: int) -> list[Any]:
    """The first `count` Taylor coefficients of function(ε) at 0."""

    def values(epsilon: Jet) -> list[Any]:
        terms, scale = Jet.of(function(epsilon)).coefficients(count)
        return [term.value * np.exp(scale.value) for term in terms]

    return with_enough_terms(values, count)


# Arithmetic


def _add(a: Jet, b: Jet) -> Jet:
    if a.exponent is b.exponent:
        return Jet(a.factor + b.factor, a.exponent)
    try:
        return _add_scaled(*a.scaled(), *b.scaled())
    except TooShort:
        raise
    except NoSeries:  # a pole in the exponents
        gap = b.exponent - a.exponent
        if gap.trimmed(below=0).low >= 0:  # the same in both
            return _multiply(Jet(UNIT, a.exponent), _add_scaled(a.factor, ZERO, *Jet(b.factor, gap).scaled()))
        # Beside the larger part, the other is 0 to all orders.
        return Jet.chosen(a, gap.sign() < 0, a, b) * Jet(Series([ONE], 0, gap.length))


def _log_size(series: Series, scale: Ball) -> Any:
    sizes = (abs(term.value) + term.radius for term in series.terms)
    return scale.value + np.log(reduce(np.fmax, sizes, 0.0))


def _add_scaled(a: Series, scale_a: Ball, b: Series, scale_b: Ball) -> Jet:
    """At each point the larger part gives the scale. Like scales use e^d = 1 + expm1(d), so 1 − e^(−x) is accurate."""
    pick = partial(choose, ~(_log_size(a, scale_a) < _log_size(b, scale_b)))
    large, small, scale = a.combine(b, pick), b.combine(a, pick), pick(scale_a, scale_b)
    gap = pick(scale_b, scale_a) - scale
    alike, ratio = abs(gap.value) < 1, gap.exp()
    excess = np.expm1(gap.value)
    rest = choose(alike, Ball(excess, 3 * gap.radius * np.maximum(ratio.value + ratio.radius, 1)), ratio)
    return Jet(large + small.cleared(~alike) + small * Series([rest]), Series([scale]))


def _multiply(a: Jet, b: Jet) -> Jet:
    factor = a.factor * b.factor
    if a.exponent is _NO_EXPONENT and b.exponent is _NO_EXPONENT:
        return Jet(factor)
    return Jet(factor, (a.exponent + b.exponent).cleared(factor.zeros()))


def _reciprocal(u: Jet) -> Jet:
    return Jet(u.factor.reciprocal(), u.exponent if u.exponent is _NO_EXPONENT else -u.exponent)


def _log(u: Jet) -> Jet:
    return Jet(u.exponent + u.factor.log())


def _power(base: Jet, exponent: Jet) -> Any:
    power = exponent.series()
    if power.is_constant and np.ndim(whole := power[0].value) == 0 and whole % 1 == 0 and abs(whole) <= 1024:
        return _whole_power(base if whole >= 0 else _reciprocal(base), abs(int(whole)))
    result = np.exp(exponent * _log(base))
    zeros = base.factor.zeros()
    return np.where(zeros & (power.sign() > 0), 0.0, result) if zeros.any() else result


def _whole_power(base: Jet, power: int) -> Jet:
    if power < 2:
        return base if power else Jet(UNIT)
    half = _whole_power(base, power // 2)
    return half * half * base if power % 2 else half * half


def _compare(comparison: Any, a: Jet, b: Jet) -> Any:
    difference = a - b
    signs = np.sign(difference)
    is_scalar = not any(np.ndim(term.value) for term in (*a.factor.terms, *b.factor.terms)) and np.ndim(signs) == 0
    if is_scalar and not difference.is_constant and comparison not in (np.equal, np.not_equal):
        raise NoSeries  # a branch such as `if abs(theta) < 1e-8` holds the limit, and not the function
    return comparison(signs, 0)


# Functions


def continued(start: Callable[..., Jet], partials: Sequence[Rule | None], *arguments: Jet) -> Jet:
    """φ(u) = φ(u₀) + ∫ φ′(u) u′ dε. `start` gives φ(u₀) from balls, and `partials` φ′ from jets one term shorter."""
    series = [argument.series().regular() for argument in arguments]
    first = start(*(u[0] for u in series))
    if all(u.is_constant for u in series):
        return first
    if min(u.length for u in series) == 1:
        return first * Jet(Series([ONE], 0, 1))
    shorter = [_shortened(u) if rule else u[0].value for rule, u in zip(partials, series)]
    parts = [
        partial_derivative(rule, shorter) * Jet(u.derivative())
        for rule, u in zip(partials, series)
        if not u.is_constant
    ]
    slope, scale = sum(parts[1:], parts[0]).scaled()
    return first + Jet(slope.regular().integral(), _NO_EXPONENT if scale is ZERO else Series([scale]))


def _shortened(u: Series) -> Jet:
    return Jet(u if u.is_constant else Series(u.terms[: int(u.length) - 1], 0, u.length - 1))


def _by_partials(ufunc: Any, *arguments: Jet) -> Jet:
    return continued(lambda *balls: Jet.of(apply(ufunc, *balls)), PARTIALS[ufunc], *arguments)


def _log1p(u: Jet) -> Jet:
    return _by_partials(np.log1p, u) if u.exponent is _NO_EXPONENT and u.factor.low >= 0 else _log(1 + u)


def has_pole(u: Jet) -> bool:
    return u.series().trimmed(below=0).low < 0


def _mills(u: Jet) -> Any:
    """Φ(u) ~ −φ(u)/u · (1 − 1/u² + 3/u⁴ − …) as u → −∞. As u → ∞ it is 1 to all orders."""
    length = int(u.factor.length)
    if np.all(np.sign(u) > 0):
        return Jet(Series([ONE], 0, length))
    inverse, tail = _reciprocal(u * u), Jet(UNIT)
    for k in range(length // 2, 0, -1):
        tail = 1 - (2 * k - 1) * inverse * tail
    return np.where(np.sign(u) > 0, 1.0, -normal_density(u) / u * tail)


def _normal_cdf(u: Jet) -> Any:
    if has_pole(u):
        return _mills(Jet(u.series().trimmed()))
    return continued(lambda ball: Jet(UNIT, Series([apply(special.log_ndtr, ball)])), [normal_density], u)


def _polygamma(order: int, u: Jet) -> Jet:
    def start(ball: Ball) -> Jet:
        return Jet.of(apply(lambda v: special.polygamma(order, np.where(v < _LOWEST_GAMMA, np.nan, v)), ball))

    return continued(start, [partial(_polygamma, order + 1)], u)


def _log_gamma(u: Jet) -> Any:
    series = u.series()
    lowest = 0 if series.is_constant else series.trimmed().low
    if lowest > 0:  # Γ(u) = Γ(1 + u)/u
        return _by_partials(special.gammaln, 1 + u) - _log(abs(u))
    return _stirling(Jet(series.trimmed())) if lowest < 0 else _by_partials(special.gammaln, u)


def _stirling(z: Jet) -> Any:
    """log Γ(z) ~ (z − ½) log z − z + ½ log 2π + Σ B₂ₖ z^(1−2k) / (2k(2k − 1)) as z → ∞."""
    count = int(z.factor.length) // 2 + 1
    bernoulli, inverse, tail = _bernoulli(count), _reciprocal(z), Jet.of(0.0)
    for k in range(count, 0, -1):
        tail = tail * inverse * inverse + bernoulli[k] / (2 * k * (2 * k - 1))
    return (z - 0.5) * _log(z) - z + math.log(2 * math.pi) / 2 + tail * inverse


def _bernoulli(count: int) -> Any:
    """B₀, B₂, … from B₂ₖ = (−1)^(k+1) 2 (2k)! ζ(2k)/(2π)^(2k), which keeps more digits than SciPy's table."""
    even = 2 * np.arange(count + 1)
    return -2 * (-1.0) ** (even // 2) * special.gamma(even + 1) * special.zeta(even) / (2 * np.pi) ** even


def _gamma(u: Jet) -> Any:
    series = u.series()
    if not series.is_constant and series.trimmed().low > 0:
        return _gamma(1 + u) / u
    negative = (np.sign(u) < 0) & (special.gammasgn(series[0].value) < 0)
    size = np.exp(_log_gamma(u))
    return np.where(negative, -size, size) if negative.any() else size


def _bessel(function: Any, order: Jet, u: Jet) -> Any:
    """I or K, with the exponent ±u kept apart. At a pole of u, Hankel's expansion gives the series."""
    scaled, sign = (special.ive, 1) if function is special.iv else (special.kve, -1)
    if not order.is_constant or not has_pole(u):
        return continued(
            lambda v, ball: Jet(Series([apply(scaled, v, ball)]), Series([Ball(sign * abs(ball.value), ball.radius)])),
            PARTIALS[function],
            order,
            u,
        )
    u, tail = Jet(u.series().trimmed()), Jet(UNIT)
    for k in range(int(u.factor.length), 0, -1):
        tail = 1 - sign * (4 * order * order - (2 * k - 1) ** 2) / (8 * k * u) * tail
    return np.exp(sign * u) * np.sqrt(np.pi**-sign / (2 * u)) * tail


def _on_jets(rule: Rule) -> Rule:
    return lambda *inputs: rule(*map(Jet.of, inputs))


_OWN_RULES: dict[Any, Rule] = {
    np.add: _add,
    np.negative: lambda u: Jet(-u.factor, u.exponent),
    np.multiply: _multiply,
    np.reciprocal: _reciprocal,
    np.divide: lambda a, b: _multiply(a, _reciprocal(b)),
    np.power: _power,
    np.exp: lambda u: Jet(UNIT, u.series()),
    np.log: _log,
    np.log1p: _log1p,
    np.sign: lambda u: u.factor.sign(),
    np.heaviside: lambda u, at_zero: Jet.of(Ball(np.heaviside(u.factor.sign(), at_zero.factor[0].value))),
    special.ndtr: _normal_cdf,
    special.psi: partial(_polygamma, 0),
    special.gammaln: _log_gamma,
    special.gamma: _gamma,
    special.iv: partial(_bessel, special.iv),
    special.kv: partial(_bessel, special.kv),
    **{comparison: partial(_compare, comparison) for comparison in COMPARISONS},
}
_RULES: dict[Any, Rule] = {
    **{ufunc: _on_jets(partial(_by_partials, ufunc)) for ufunc in PARTIALS},
    **IDENTITIES,
    **{ufunc: _on_jets(rule) for ufunc, rule in _OWN_RULES.items()},
}
