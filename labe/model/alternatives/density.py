"""A univariate alternative as the user wrote it: a density or a distribution function in x and θ.

Values are computed in floats and, where those overflow or underflow, again with the exponent kept apart.
"""

import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from labe.errors import ConvergenceError, LabeError
from labe.formula.functions import call_on_arrays
from labe.formula.parser import Formula, parse_formula
from labe.formula.tree import Call, Expression
from labe.model.alternatives.null_functions import null_functions
from labe.model.alternatives.quadrature import around_peak, resolve_density
from labe.model.families.base import Family
from labe.model.families.formula_cuts import formula_kinks, formula_peaks
from labe.numerics import Array
from labe.numerics.autodiff.ball_arithmetic import UNDERFLOW, Ball
from labe.numerics.autodiff.dual import Differentiable, derivative
from labe.numerics.autodiff.jets import Jet
from labe.numerics.autodiff.series import NoSeries
from labe.numerics.coordinates import Axis
from labe.numerics.finite_differences import slope_from_values

_NO_MASS = 1e-13
"""Where the null law's mass per log|x| is below this, an infinite value is attributed to overflow."""
_OUT_OF_RANGE = 1e-200
"""Where the null density is below this, a 0 from plain floats is attributed to underflow."""
_UNRESOLVED = 1e-6
"""A normalising constant with a larger error than this is of no use."""
_FORMULA_SECONDS, _FUNCTION_SECONDS = 12.0, 45.0
"""The processor time that an expansion may take. Only one by finite differences comes near it."""
_deadline = ContextVar("deadline", default=np.inf)


class _OutOfTime(Exception):
    """It is no `LabeError`, so that no fallback takes it for a fault of one trial and goes on."""


@contextmanager
def time_limit(law: "Density") -> Iterator[None]:
    """Gives up, with a reason, if densities are still being evaluated when the time for this one has run out."""
    seconds = _FORMULA_SECONDS if isinstance(law.function, Formula) else _FUNCTION_SECONDS
    token = _deadline.set(min(_deadline.get(), time.thread_time() + seconds))
    try:
        yield
    except _OutOfTime:
        raise ConvergenceError(
            f"its expansion in theta was not found within {seconds:g} s. Give it as a density, and with functions that "
            "labe differentiates exactly: theta must not enter the parameters of gammainc or betainc, for example"
        ) from None
    finally:
        _deadline.reset(token)


def _real_power(base: Any, exponent: Any) -> Any:
    negative = np.sign(base) < 0
    return np.where(negative, np.nan, base**exponent) if np.any(negative) else base**exponent


def _with_real_powers(tree: Expression) -> Expression:
    """Makes a negative base with an exponent in θ undefined at every θ, also where that exponent is an integer."""
    if not isinstance(tree, Call):
        return tree
    is_real_power = tree.function is np.power and "theta" in tree.arguments[1].variables
    return Call(_real_power if is_real_power else tree.function, tree.arguments).map(_with_real_powers)


def parse_density(text: str, family: Family) -> Formula:
    names = ("x", "theta") if family.shape is None else ("x", "theta", "shape")
    formula = parse_formula(text, names, ("f", "F", "S"))
    return replace(formula, tree=_with_real_powers(formula.tree))


def _call_function(function: Callable[..., Any], x: Any, theta: Any) -> Any:
    """A user's Python function. If it cannot take the numbers of automatic differentiation, that is a `NoSeries`.

    It may fail on them in any way, and a real fault in it shows again on plain floats. It also calls back into labe's
    arithmetic, where an unsuitable operand gives a TypeError or a ValueError. Any other error there is labe's own.
    """
    try:
        return function(x, theta)
    except Exception as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        is_ours = frame.f_globals.get("__name__", "").startswith("labe.") and not isinstance(
            error, TypeError | ValueError
        )
        if is_ours or isinstance(error, NoSeries) or not any(isinstance(each, Differentiable) for each in (x, theta)):
            raise
        raise NoSeries from error


class Drift(NamedTuple):
    """x = centre·d^centre_power + z·d^scale_power, where d is the distance of θ from `null_at`, or 1/θ."""

    scale_power: float
    centre: float = 0.0
    centre_power: float = 0.0


@dataclass(frozen=True)
class Density:
    family: Family
    function: Formula | Callable[..., Any]
    custom: bool = True
    null_at: float = 0.0
    """The θ at which it equals, or tends to, a member of the null family. It may be infinite."""
    normalise: bool = False
    cumulative: bool = False
    """Whether `function` is the distribution function."""
    drift: Drift | None = None
    """With a drift, the methods give the law of the standardised z in place of that of x."""
    regular_score: bool = False
    """Whether its score is known to have finite Fisher information, with a negligible share in the far tails."""
    stamp: object = None
    """Makes two uses of one Python function unequal as cache keys, since it may depend on state that has changed."""
    _log_totals: dict[float, float] = field(default_factory=dict, init=False, compare=False, repr=False)
    mixture = False

    def _drift_at(self, theta: Any) -> tuple[Any, Any]:
        """The centre and the scale with x = centre + scale·z."""
        if self.drift is None:
            return 0.0, 1.0
        distance = abs(1 / theta if np.isinf(self.null_at) else theta - self.null_at)
        return self.drift.centre * distance**self.drift.centre_power, distance**self.drift.scale_power

    def _given(self, z: Any, theta: Any) -> Any:
        if self.drift is None:
            return self._as_written(z, theta)
        centre, scale = self._drift_at(theta)
        value = self._as_written(centre + scale * z if self.drift.centre else scale * z, theta)
        return value if self.cumulative else value * scale

    def _as_written(self, x: Any, theta: Any) -> Any:
        if time.thread_time() > _deadline.get():
            raise _OutOfTime
        if not isinstance(self.function, Formula):
            return _call_function(self.function, x, theta)
        number = Jet.of if isinstance(theta, Jet) else np.float64
        names = {"x": x, "theta": theta, "shape": number(self.family.shape or 0.0), **null_functions(self.family)}
        return self.function.evaluate(names, number)

    def symbolic(self, x: Any, theta: Any) -> Any:
        """The density before it is normalised, for an x and a θ that may be jets."""
        return derivative(lambda u: self._given(u, theta), x) if self.cumulative else self._given(x, theta)

    def in_floats(self, x: Array, theta: float) -> Ball:
        """The density before it is normalised. The error bound is 0 unless a cdf is differentiated numerically."""
        if not self.cumulative:
            return Ball(call_on_arrays(self._given, x, theta))
        try:
            return Ball(np.broadcast_to(np.asarray(self.symbolic(x, theta), dtype=float), x.shape))
        except NoSeries:
            family = self.family
            to_end = np.minimum(np.abs(x - family.lower), np.abs(family.upper - x))
            room = np.minimum(np.hypot((x - family.median) / 4, family.spread), to_end)
            return slope_from_values(lambda u: call_on_arrays(self._given, u, theta), x, room)

    def _has_no_mass(self, x: Array) -> Array:
        return ~(self.family.pdf(x) * np.abs(x) > _NO_MASS)

    def _in_logarithms(self, x: Array, theta: float) -> tuple[Array, Array] | None:
        """v and c with density = v·exp(c), from constant jets; None if the function does not take jets."""
        try:
            (value,), scale = Jet.of(self.symbolic(Jet.of(Ball(x)), Jet.of(theta))).coefficients(1)
        except NoSeries:
            return None
        overflow = (np.isinf(value.value) | np.isposinf(scale.value)) & (
            self._has_no_mass(x) | (scale.value < np.log(UNDERFLOW))
        )
        no_real_value, lost = np.isnan(value.value), overflow | ~(value.radius <= np.abs(value.value))
        return np.where(no_real_value, 0.0, np.where(lost, np.nan, value.value)), np.where(lost, 0.0, scale.value)

    def _parts(self, x: Array, theta: float, careful: bool) -> tuple[Array, Array]:
        """v and c with density = v·exp(c) before it is normalised; v is NaN where it is not known.

        Where plain floats fail, or if they underflow and `careful` is set, the function is run again on jets.
        """
        with np.errstate(all="ignore"):
            plain = self.in_floats(x, theta)
            values, scales = np.where(np.abs(plain.value) < plain.radius, 0.0, plain.value), np.zeros(x.shape)
            again = ~np.isfinite(values) | ((np.abs(values) < UNDERFLOW) & careful)
            if again.any() and (parts := self._in_logarithms(x[again], theta)):
                values[again], scales[again] = parts
            elif again.any():
                overflow = np.isinf(values) & self._has_no_mass(x) & (not self.normalise)
                values[again & (overflow | (self.family.pdf(x) < _OUT_OF_RANGE))] = np.nan
        return values, scales

    def _on_support(self, x: Array, theta: float, careful: bool = True) -> tuple[Array, Array]:
        inside = (x >= self.family.lower) & (x <= self.family.upper)
        values, scales = np.zeros(x.shape), np.zeros(x.shape)
        if inside.any():
            values[inside], scales[inside] = self._parts(x[inside], theta, careful)
        return values, scales

    def beyond_support(self, x: Array, theta: float) -> Array:
        """The function's values, without setting them to 0 outside the null's support."""
        return _product(*self._parts(x, theta, careful=False))

    def proportional(self, x: Array, theta: float) -> Array:
        """The density up to a constant, without the cost of normalising it."""
        values, scales = self._on_support(x, theta, self.custom)
        return _product(values, scales - (_highest(_logarithm(values, scales)) if self.normalise else 0.0))

    def density(self, x: Array, theta: float) -> Array:
        """0 outside the null's support, and where the function has no real value."""
        values, scales = self._on_support(x, theta, self.custom)
        return _product(values, scales - self._log_total(theta))

    def log_density(self, x: Array, theta: float) -> Array:
        """Finite far beyond where the density underflows, if jets pass through it; NaN where it is not known."""
        return _logarithm(*self._on_support(x, theta)) - self._log_total(theta)

    def edges(self, theta: float | None = None) -> Array:
        return self.family.edges if theta is None else np.append(self.family.edges, self._formula_cuts(theta))

    def _formula_cuts(self, theta: float) -> Array:
        """The kinks, jumps and narrow peaks of a user's formula at this θ."""
        if not (self.custom and isinstance(self.function, Formula)):
            return np.empty(0)
        family, tree, (centre, scale) = self.family, self.function.tree, self._drift_at(theta)
        names = {"theta": np.float64(theta), "shape": np.float64(family.shape or 0.0), **null_functions(family)}
        axis = Axis(family.lower, family.upper, centre + scale * family.median, scale * family.spread)
        return (np.append(formula_kinks(tree, names, axis), formula_peaks(tree, names, axis)) - centre) / scale

    def _log_total(self, theta: float) -> float:
        if self.normalise and theta not in self._log_totals:
            self._log_totals[theta] = _log_integral(
                partial(self._on_support, theta=theta), self.family, self._formula_cuts(theta)
            )
            if not np.isfinite(self._log_totals[theta]):
                del self._log_totals[theta]
                raise LabeError(
                    f"at theta = {theta:g} it cannot be normalised: its integral is not finite and positive"
                )
        return self._log_totals.get(theta, 0.0)


def _product(values: Array, scales: Array) -> Array:
    with np.errstate(all="ignore"):
        product = np.sign(values) * np.exp(_logarithm(np.abs(values), scales))
    return np.nan_to_num(np.where(scales == 0, values, product), nan=0.0, posinf=np.inf, neginf=-np.inf)


def _logarithm(values: Array, scales: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.log(np.maximum(values, 0)) + scales


def _highest(logs: Array) -> float:
    return float(logs[np.isfinite(logs)].max()) if np.isfinite(logs).any() else 0.0


def _log_integral(parts: Callable[[Array], tuple[Array, Array]], family: Family, cuts: Array) -> float:
    """log ∫ v·exp(c), for the function that gives v and c. It is NaN or infinite if the quadrature fails."""

    def logs(x: Array) -> Array:
        return _logarithm(*parts(x))

    def scaled(x: Array) -> Array:
        values, scales = parts(x)
        return _product(values, scales - peak)

    with np.errstate(all="ignore"):
        edges = np.append(around_peak(logs, family), cuts)
        peak = _highest(logs(edges))
        mesh, error = resolve_density(scaled, family, edges)
        masses = mesh.by_panel(scaled(mesh.x) * mesh.w).sum(axis=1)
        open_ends = np.abs(masses[[0, -1]]).sum() / masses.sum()
        return float(np.log(masses.sum()) + peak) if error + open_ends < _UNRESOLVED else np.inf
