"""The forms in which a user can give a family's density: a formula, a Python function, or a distribution of SciPy."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from labe.errors import LabeError
from labe.formula.functions import call_on_arrays
from labe.formula.parser import Formula
from labe.formula.tree import Call, Expression, Number, call
from labe.model.families.formula_cuts import formula_kinks, formula_peaks
from labe.model.families.shape_rows import rows_by_shape
from labe.numerics import Array
from labe.numerics.autodiff.dual import derivative
from labe.numerics.autodiff.series import NoSeries
from labe.numerics.coordinates import Axis

_TIMED_POINTS, _SLOWEST = 100, 5e-4
"""So many values are timed, and each may take this many seconds."""


class Source(ABC):
    """A density as the user gave it. Two are never equal, since a function may change between calls."""

    name: str
    law_name = "given"
    """As in "does not reject the … law"."""
    analytic = False
    """Whether automatic differentiation passes through `log`."""
    needs_shape = False
    own_shape: float | None = None
    """The value of a distribution's one shape parameter, which a family's shape may replace."""

    @abstractmethod
    def log(self, x: Any, shape: Any) -> Any:
        """The logarithm of the absolute value. An array of shapes broadcasts against x."""

    def signs(self, x: Array, shape: float | None) -> Array:
        """The signs of the values; NaN where there is no real value."""
        return np.ones(x.shape)

    def check_speed(self, shape: float | None, support: Axis) -> None:  # noqa: B027
        """Refuses a density that is much slower than its user can know. A user's own function may take any time."""

    def support(self, shape: float | None) -> tuple[float, float] | None:
        """The two ends, if the source states them."""
        return None

    def kinks(self, shape: float | None, support: Axis) -> Array:
        """The kinks and jumps that are known without a look at the values."""
        return np.empty(0)

    def peaks(self, shape: float | None, support: Axis) -> Array:
        """Points on and beside the narrow peaks that are known without a look at the values."""
        return np.empty(0)


def _log_size(tree: Expression) -> Expression:
    """log|formula|, taken inside products and powers, so that it neither underflows nor overflows in the tails."""
    match tree:
        case Call(np.multiply, (first, second)):
            return _log_size(first) + _log_size(second)
        case Call(np.divide, (first, second)):
            return _log_size(first) - _log_size(second)
        case Call(np.power, (base, exponent)):
            return exponent * _log_size(base)
        case Call(np.sqrt, (argument,)):
            return Number(0.5) * _log_size(argument)
        case Call(np.exp, (argument,)):
            return argument
        case Call(special.ndtr, (argument,)):
            return call(special.log_ndtr, argument)
        case Call(special.erfc, (argument,)):
            return Number(float(np.log(2))) + call(special.log_ndtr, Number(-float(np.sqrt(2))) * argument)
        case Call(
            np.add, (Number(1.0), Call(special.erf, (argument,))) | (Call(special.erf, (argument,)), Number(1.0))
        ):
            return _log_size(call(special.erfc, -argument))  # 1 + erf u rounds to 0 in the left tail
        case Call(special.gamma, (argument,)):
            return call(special.gammaln, argument)
    return call(np.log, call(np.abs, tree))


def _sign(tree: Expression) -> Expression:
    """The sign of the formula, from those of its factors, so that a product of ∞ and 0 by overflow has one too."""
    match tree:
        case Call(np.multiply | np.divide, (first, second)):
            return call(np.multiply, _sign(first), _sign(second))
        case Call(np.power, (base, exponent)):
            return call(np.sign, call(np.power, _sign(base), exponent))
        case Call(np.sqrt, (argument,)):
            return call(np.sqrt, _sign(argument))
    return call(np.sign, tree)


class FormulaSource(Source):
    def __init__(self, formula: Formula) -> None:
        self.name, self.needs_shape = formula.text, "shape" in formula.variables
        self._formula, self._log = formula, replace(formula, tree=_log_size(formula.tree))
        try:
            derivative(lambda step: self.log(step, step), np.ones(1))
            self.analytic = True
        except NoSeries:  # such as an incomplete gamma function in its shape
            self.analytic = False

    def log(self, x: Any, shape: Any) -> Any:
        return self._log.evaluate({"x": x, "shape": shape}) + 0.0 * x

    def signs(self, x: Array, shape: float | None) -> Array:
        return _sign(self._formula.tree).evaluate({"x": x, "shape": shape}) + 0.0 * x

    def kinks(self, shape: float | None, support: Axis) -> Array:
        return formula_kinks(self._formula.tree, {"shape": np.float64(shape or 0.0)}, support)

    def peaks(self, shape: float | None, support: Axis) -> Array:
        return formula_peaks(self._formula.tree, {"shape": np.float64(shape or 0.0)}, support)


class FunctionSource(Source):
    """A function of x, or of x and the shape."""

    def __init__(self, function: Callable[..., Any], needs_shape: bool) -> None:
        self.name, self._function, self.needs_shape = getattr(function, "__name__", "function"), function, needs_shape

    def log(self, x: Any, shape: Any) -> Any:
        return _row_by_row(self.log, x, shape) if np.ndim(shape) else np.log(np.abs(self._values(x, shape)))

    def signs(self, x: Array, shape: float | None) -> Array:
        return np.sign(self._values(x, shape))

    def _values(self, x: Array, shape: float | None) -> Array:
        try:
            return call_on_arrays(self._function, x, *([] if shape is None else [shape]))
        except (ValueError, ArithmeticError, AssertionError) as error:
            raise LabeError(f"the density fails ({error}); if it is not defined everywhere, give its support") from None


def _row_by_row(log: Callable[[Array, float], Array], x: Array, shape: Array) -> Array:
    """A user's function is called with one shape at a time. A shape that it refuses gives NaN."""
    rows, restore = rows_by_shape(x, shape)
    logs = np.full(rows.shape, np.nan)
    for k, (row, value) in enumerate(zip(rows, np.ravel(shape).tolist())):
        with suppress(LabeError):
            logs[k] = log(row, value) if np.isfinite(value) else np.nan
    return restore(logs)


class ScipySource(Source):
    """A continuous distribution of SciPy. If it has one shape parameter, `shape` may take its place."""

    def __init__(self, name: str, arguments: dict[str, Any], shape_names: list[str]) -> None:
        if any(map(np.ndim, arguments.values())):
            raise LabeError("each parameter of a SciPy law must be a single number")
        self.name = self.law_name = name
        self._arguments = arguments
        self._shape_name = shape_names[0] if len(shape_names) == 1 else None
        self.own_shape = float(arguments[self._shape_name]) if self._shape_name else None

    def _at(self, shape: Any) -> dict[str, Any]:
        return self._arguments if shape is None or not self._shape_name else self._arguments | {self._shape_name: shape}

    @abstractmethod
    def _call(self, method: str, shape: Any, *points: Any) -> Any:
        """That method of the distribution with this shape."""

    def log(self, x: Any, shape: Any) -> Any:
        try:
            return self._call("logpdf", shape, x)
        except OverflowError:  # some laws raise it for the whole array, because of one far point
            return np.vectorize(self.log, otypes=[float])(x, shape) if np.ndim(x) else -np.inf

    def support(self, shape: float | None) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            lower, upper = self._call("support", shape)
        if np.ndim(lower):
            raise LabeError("each parameter of a SciPy law must be a single number")
        if not lower < upper:
            raise LabeError(f"the parameters of the law {self.name} are not valid")
        return float(lower), float(upper)

    def check_speed(self, shape: float | None, support: Axis) -> None:
        """Refuses a density whose values cost so much that no result would come for minutes."""

        def seconds() -> float:
            start = time.process_time()
            with np.errstate(all="ignore"):
                self.log(support.place(np.linspace(-3, 3, _TIMED_POINTS))[0], shape)
            return (time.process_time() - start) / _TIMED_POINTS

        if seconds() > _SLOWEST and (cost := seconds()) > _SLOWEST:  # the first call may have imported or compiled
            raise LabeError(
                f"one value of the density '{self.name[:60]}' takes {1e3 * cost:.2g} ms, and labe needs some 100,000. "
                "Give a fast approximation as a function, such as a spline through its logarithm"
            )


class _FrozenLaw(ScipySource):
    """Such as `stats.t(5)`."""

    def __init__(self, frozen: Any) -> None:
        self._law = frozen.dist
        names = (self._law.shapes or "").replace(",", " ").split()
        arguments = dict(zip([*names, "loc", "scale"], frozen.args)) | frozen.kwds
        listed = ", ".join(f"{key}={value}" for key, value in arguments.items())
        super().__init__(f"{self._law.name}({listed})", arguments, names)

    def _call(self, method: str, shape: Any, *points: Any) -> Any:
        return getattr(self._law, method)(*points, **self._at(shape))


class _RandomVariable(ScipySource):
    """An object of SciPy's newer interface: `stats.Normal()`, one from `make_distribution`, a transform, a mixture."""

    def __init__(self, variable: Any) -> None:
        self._variable = variable
        # SciPy has no public list of an object's parameters. Without one, or in a transform, they all stay fixed.
        arguments = {} if hasattr(variable, "_dist") else dict(getattr(variable, "_original_parameters", {}))
        super().__init__(" ".join(str(variable).split()), arguments, list(arguments))

    def _call(self, method: str, shape: Any, *points: Any) -> Any:
        variable = self._variable if shape is None else type(self._variable)(**self._at(shape))
        return getattr(variable, method)(*points)


def scipy_source(law: Any) -> ScipySource:
    """From a distribution of either of SciPy's interfaces. Refuses one that is not a single continuous law."""
    kinds = {kind.__name__ for kind in (law if isinstance(law, type) else type(law)).__mro__}
    if kinds & {"rv_discrete", "rv_discrete_frozen", "DiscreteDistribution"}:
        raise LabeError("this SciPy law is discrete; labe tests continuous laws")
    if isinstance(law, type):
        raise LabeError(f"{law.__name__} is a class; call it with its parameters, as in scipy.stats.Normal()")
    if "rv_continuous" in kinds:
        raise LabeError("a SciPy law must be frozen, such as scipy.stats.t(5) or scipy.stats.hypsecant()")
    if not hasattr(law, "support"):
        raise LabeError(
            "a SciPy law must be univariate and have a method 'support'. Give any other's density as a function of x; "
            "the multivariate normal law is 'family: normal'"
        )
    return _FrozenLaw(law) if hasattr(law, "dist") else _RandomVariable(law)
