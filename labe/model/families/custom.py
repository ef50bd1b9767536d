"""A family from a user's density: a formula, a Python function, or a frozen SciPy law."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from labe.errors import LabeError
from labe.formula.functions import call_on_arrays
from labe.formula.parser import Formula
from labe.formula.tree import Call, Expression, Number, call
from labe.model.families.base import SHAPE, SHAPE_STEP, Family
from labe.model.families.shape_grid import coordinate, on_lattice
from labe.numerics import Array
from labe.numerics.autodiff.dual import derivative
from labe.numerics.autodiff.series import NoSeries
from labe.numerics.kinks import find_kinks
from labe.numerics.tail_probabilities import density_mesh

_MASS_TOLERANCE = 1e-8
"""A total mass this far from 1 is a wrong constant, not quadrature."""
_EXTRAPOLATED = 1e-2
"""With more of the mass than this beyond 1e138, or within 1e-30 of an end, the integral diverges or all but does."""
_CUT_OFF = 1e-13
"""A density that ends where f(x)·|x| is above this has an end to its support there; below it, it has rounded to 0."""
_STEP_TRIALS = 6
_KINK_MASS = 1e-10
"""A kink with less of the mass beyond it does no harm."""


class Source(ABC):
    """A density as the user gave it. Two are never equal, since a function may change between calls."""

    name: str
    law_name = "given"
    """As in "does not reject the … law"."""
    analytic = False

    @abstractmethod
    def log(self, x: Any, shape: Any) -> Any: ...

    def values(self, x: Array, shape: float | None) -> Array:
        """With their signs."""
        return np.exp(self.log(x, shape))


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


class FormulaSource(Source):
    def __init__(self, formula: Formula) -> None:
        self.name = formula.text
        self._formula, self._log = formula, replace(formula, tree=_log_size(formula.tree))
        try:
            derivative(lambda step: self.log(step, step), np.ones(1))
            self.analytic = True
        except NoSeries:  # such as an incomplete gamma function in its shape
            self.analytic = False

    def log(self, x: Any, shape: Any) -> Any:
        return self._log.evaluate({"x": x, "shape": shape}) + 0.0 * x

    def values(self, x: Array, shape: float | None) -> Array:
        return self._formula.evaluate({"x": x, "shape": shape}) + 0.0 * x


class FunctionSource(Source):
    """A function of x, or of x and the shape."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name, self._function = getattr(function, "__name__", "function"), function

    def log(self, x: Any, shape: Any) -> Any:
        if np.ndim(shape):  # the function is promised one shape at a time
            x = np.broadcast_to(x, np.broadcast_shapes(np.shape(x), np.shape(shape)))
            rows = zip(x.reshape(np.size(shape), -1), np.ravel(shape).tolist())
            return np.reshape([self.log(*row) if np.isfinite(row[1]) else np.nan * row[0] for row in rows], x.shape)
        return np.log(self.values(x, shape))

    def values(self, x: Array, shape: float | None) -> Array:
        try:
            return call_on_arrays(self._function, x, *([] if shape is None else [shape]))
        except ValueError as error:
            raise LabeError(f"the density fails ({error}); if it is not defined everywhere, give its support") from None


class ScipySource(Source):
    """A frozen law. If it has one shape parameter, `shape` may take its place."""

    def __init__(self, frozen: Any) -> None:
        self._law = frozen.dist
        names = (self._law.shapes or "").replace(",", " ").split()
        self._arguments = dict(zip([*names, "loc", "scale"], frozen.args)) | frozen.kwds
        self._shape_name = names[0] if len(names) == 1 else None
        self.name = f"{self._law.name}({', '.join(f'{key}={value}' for key, value in self._arguments.items())})"
        self.law_name = self.name
        self.shape = self._arguments[self._shape_name] if self._shape_name else None

    def _at(self, shape: Any) -> dict[str, Any]:
        return self._arguments if shape is None or not self._shape_name else self._arguments | {self._shape_name: shape}

    def log(self, x: Any, shape: Any) -> Any:
        try:
            return self._law.logpdf(x, **self._at(shape))
        except OverflowError:  # some laws raise it for the whole array, because of one far point
            return np.vectorize(self.log, otypes=[float])(x, shape) if np.ndim(x) else -np.inf

    def support(self, shape: float | None) -> tuple[float, float]:
        lower, upper = map(float, self._law.support(**self._at(shape)))
        return lower, upper


@lru_cache(maxsize=64)
def _log_total(family: Family, shape: float) -> float:
    table = family.tabulate(np.array([shape]))
    return float(np.log(table.total.item())) if table.outside.item() < _EXTRAPOLATED else np.nan


@dataclass(frozen=True, kw_only=True)
class CustomFamily(Family):
    source: Source
    name: str = field(compare=False)
    parameters: tuple[str, ...]
    lower: float
    upper: float
    normalise: bool = False

    @property
    def analytic(self) -> bool:  # type: ignore[override]
        """A constant that is found by quadrature has no power series in the shape."""
        return self.source.analytic and not (self.normalise and SHAPE in self.parameters)

    def log_density(self, x: Any, shape: Any) -> Any:
        with np.errstate(all="ignore"):
            logs = self.source.log(x, shape)
            return logs - self._log_totals(shape) if self.normalise else logs

    @cached_property
    def _unscaled(self) -> Family:
        return replace(self, normalise=False)

    @cached_property
    def total(self) -> float:
        """The integral of the density as it was given."""
        return float((self._unscaled if self.normalise else self).tail_table.total.item())

    def _log_totals(self, shape: Any) -> Any:
        if self.analytic or self.shape is None:
            return np.log(self.total)
        if np.ndim(shape) == 0:
            return np.log(self.total) if shape == self.shape else _log_total(self._unscaled, float(shape))
        return on_lattice(self._unscaled, [_log_total], coordinate(self, shape.ravel())).reshape(shape.shape)

    def pdf(self, x: Any, shape: Any = None) -> Any:
        return np.nan_to_num(super().pdf(x, shape), nan=0.0, posinf=np.inf)  # ∞/∞ far out, where no mass is left

    @cached_property
    def kinks(self) -> tuple[float, ...]:
        def log_density(x: Array) -> Array:
            return self.source.log(x, self.shape)

        with np.errstate(all="ignore"):
            mesh = density_mesh(log_density, self.lower, self.upper)
            if mesh is None:
                return ()
            density = np.nan_to_num(np.exp(log_density(mesh.x)))
            masses = mesh.by_panel(density * mesh.w).sum(axis=1)
            if not 0 < masses.sum() < 1e300:
                return ()
            shares = masses / masses.sum()
            quartiles = np.searchsorted(np.cumsum(density * mesh.w) / masses.sum(), [0.25, 0.75])
            height = masses.sum() / np.ptp(mesh.x[quartiles])
            tails = np.minimum(np.cumsum(shares), np.cumsum(shares[::-1])[::-1])
            # The panels crowd toward 0, where a kink may lie, so the narrowest give way to their neighbours.
            body = np.flatnonzero((tails > _KINK_MASS) & (shares > 1e-3 * tails))
            edges = mesh.edges[np.append(body, body[-1] + 1)]
            return find_kinks(lambda x: np.exp(log_density(x)) / height, edges)

    @cached_property
    def shape_step(self) -> float:
        """Refuses a shape that has no neighbours: the density must stay one, on the same support, when it moves."""
        assert self.shape is not None
        faults = []
        for step in SHAPE_STEP * np.hypot(self.shape, 1) / 5.0 ** np.arange(_STEP_TRIALS):
            try:
                for shape in (self.shape + step, self.shape - step):
                    check_member(replace(self, shape=float(shape)))
                return float(step)
            except LabeError as fault:
                faults.append(fault)
        raise faults[1]

    @cached_property
    def positive_shape(self) -> bool:
        """Whether the shape must be positive, judged by whether its negative gives a density."""
        assert self.shape is not None
        try:
            return self.shape > 0 and not check_density(replace(self, shape=-self.shape))
        except LabeError:
            return True

    def describe(self) -> str:
        return f"the density '{self.source.name[:60]}'" + (
            "" if self.shape is None else f" with shape {self.shape:.6g}"
        )


def check_density(family: CustomFamily) -> CustomFamily:
    """Refuses what is no density on its support."""
    given = replace(family, normalise=False) if family.normalise else family
    mesh, what = given.tail_mesh, family.describe()
    with np.errstate(all="ignore"):
        values, sizes = family.source.values(mesh.x, family.shape), given.pdf(mesh.x)
        ends = np.abs(mesh.edges[[0, -1]]) * sizes[[0, -1]] / given.total
    hint = "if it holds on a part of the line only, give that as its support, such as [0, inf]"
    if not (given.total < np.inf and given.tail_table.outside.item() < _EXTRAPOLATED) or given.tail_index <= 0:
        raise LabeError(f"{what} has no finite integral; {hint}")
    counts = sizes * mesh.w > _CUT_OFF * given.total
    for fault, where in (("is negative", values < 0), ("has no real value", np.isnan(values))):
        if (where & counts).any():
            raise LabeError(f"{what} {fault} at x = {mesh.x[np.argmax(where * sizes)]:.3g}; {hint}")
    for edge, end, size in zip(mesh.edges[[0, -1]], (family.lower, family.upper), ends):
        near_zero = abs(edge) < 1e-25
        if (size > _CUT_OFF or near_zero) and abs(edge) < 1e100 and abs(edge - end) > 1e-12 * max(1, abs(edge)):
            raise LabeError(f"{what} is 0, or not defined, beyond x = {0 if near_zero else edge:.3g}; {hint}")
    if not family.normalise and abs(given.total - 1) > _MASS_TOLERANCE:
        raise LabeError(f"{what} integrates to {given.total:.9g}, not 1; mend its constant, or add 'normalise: true'")
    return family


def check_member(family: CustomFamily) -> None:
    """Refuses a shape at which the source is no density on the family's support."""
    ends = family.source.support(family.shape) if isinstance(family.source, ScipySource) else None
    if ends not in (None, (family.lower, family.upper)):
        raise LabeError("the shape moves an end of the support, and the theory fails where an end is estimated")
    check_density(family)


def check_neighbours(family: CustomFamily) -> float:
    return family.shape_step
