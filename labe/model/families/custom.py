"""A family from a user's density: a formula, a Python function, or a distribution of SciPy."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from labe.errors import LabeError
from labe.model.families.base import SHAPE, SHAPE_STEP, Family
from labe.model.families.given_density import GivenDensity, given_density
from labe.model.families.shape_grid import coordinate, interpolate_in_shape, valid_shapes
from labe.model.families.sources import Source
from labe.numerics import Array
from labe.numerics.autodiff.dual import derivative
from labe.numerics.coordinates import Axis
from labe.numerics.floats import TINY
from labe.numerics.mesh import Mesh

_NEAR_ZERO = 1.37e-6
"""Stands for the shape 0, at which a formula may be 0/0."""
_STEP_TRIALS = 8
"""Steps to a neighbouring shape are tried from 5% down to about 1e-6, each a fifth of the last."""


@dataclass(frozen=True, kw_only=True)
class CustomFamily(Family):
    source: Source
    name: str = field(compare=False)
    parameters: tuple[str, ...]
    lower: float
    upper: float
    normalise: bool = False
    stated_shape: float | None = None
    """The config's shape. Every member keeps it, so that all share one range of shapes and one grid."""

    @property
    def analytic(self) -> bool:  # type: ignore[override]
        """A constant that is found by quadrature has no power series in the shape."""
        return self.source.analytic and not (self.normalise and SHAPE in self.parameters)

    def _given(self, shape: float | None) -> GivenDensity:
        return given_density(self.source, shape, Axis(self.lower, self.upper))

    def log_density(self, x: Any, shape: Any) -> Any:
        with np.errstate(all="ignore"):
            logs = self.source.log(x, shape)
            return logs - self._log_constant(shape) if self.normalise else logs

    def _log_constant(self, shape: Any) -> Any:
        """The logarithm of the normalising constant: exact for a single shape, and interpolated for an array."""
        if SHAPE not in self.parameters:
            return self._given(self.shape).log_integral
        if np.ndim(shape) == 0:
            return self._given(float(shape)).log_integral
        return _interpolated_constants(self.stated, shape.astype(float).tobytes()).reshape(shape.shape)

    def pdf(self, x: Any, shape: Any = None) -> Any:
        return np.nan_to_num(super().pdf(x, shape), nan=0.0, posinf=np.inf)  # ∞/∞ far out, where no mass is left

    @property
    def kinks(self) -> tuple[float, ...]:
        return self._given(self.shape).kinks

    @property
    def peaks(self) -> tuple[float, ...]:
        return self._given(self.shape).peaks

    @cached_property
    def tail_mesh(self) -> Mesh:
        return self._given(self.shape).mesh

    def score(self, parameter: str, x: Array) -> Array:
        scores = super().score(parameter, x)
        # Between two distant modes, a sum of exponentials underflows, and the derivative of its logarithm is 0/0.
        return scores if np.isfinite(scores).all() else np.where(self.pdf(x) < TINY, 0.0, scores)

    def _log_slope(self, x: Array) -> Array:
        if not self.source.analytic:
            return super()._log_slope(x)
        return derivative(lambda moved: self.source.log(moved, self.shape), x) + np.zeros_like(x)

    def _shape_score(self, x: Array) -> Array:
        """If possible, differences are taken of the constant alone, which stays smooth where a kink moves."""
        if self.analytic or not self.source.analytic:
            return super()._shape_score(x)
        given = derivative(lambda moved: self.source.log(x, moved), self.shape)
        return given - self._slope_in_shape(self._log_constant) + np.zeros_like(x)

    def check(self, shape: float | None) -> None:
        """Refuses a shape at which the source is no density on the family's support."""
        if self.source.support(shape) != self.source.support(self.stated_shape):
            raise LabeError("the shape moves an end of the support, and the theory fails where an end is estimated")
        self._given(shape).check(self.normalise)

    @cached_property
    def stated(self) -> "CustomFamily":
        return replace(self, shape=self.stated_shape)

    @cached_property
    def shape_axis(self) -> Axis:
        return _shape_axis(self.stated)

    @cached_property
    def shape_step(self) -> float:
        return self.check_neighbours()

    def check_neighbours(self) -> float:
        """The longest trial step that gives, both ways, a density within a factor e of this one at its quartiles.

        Refuses a shape that has no such neighbours, since it cannot be estimated.
        """
        assert self.shape is not None
        faults, points = [], self.rough_quantile(np.array([0.26, 0.76]))
        for step in (SHAPE_STEP * np.hypot(self.shape, 1) / 5.0 ** np.arange(_STEP_TRIALS)).tolist():
            neighbours = self.shape + step, self.shape - step
            try:
                for shape in neighbours:
                    self.check(shape)
            except LabeError as fault:
                faults.append(fault)
                continue
            if not any((np.abs(self.logpdf(points, shape) - self.logpdf(points)) > 1).any() for shape in neighbours):
                return step
        raise (
            faults[0] if faults else LabeError(f"{self.describe()} changes too fast with its shape; rescale the shape")
        )

    def describe(self) -> str:
        return self._given(self.shape).describe()


@lru_cache(maxsize=4)
def _interpolated_constants(family: CustomFamily, shapes: bytes) -> Array:
    """Cached, since a fit and a table of tails each evaluate the density at the same shapes many times."""
    return interpolate_in_shape(family, [CustomFamily._log_constant], coordinate(family, np.frombuffer(shapes)))


@lru_cache(maxsize=32)
def _shape_axis(family: CustomFamily) -> Axis:
    """If any shape is valid, the coordinate's unit is one in which the law changes gently near 0."""

    def is_valid(shape: float) -> bool:
        try:
            family.check(shape)
        except LabeError:
            return False
        return True

    assert family.shape is not None
    lower, upper = valid_shapes(is_valid, family.shape)
    if np.isinf([lower, upper]).all():
        with suppress(LabeError):
            return Axis(lower, upper, scale=family.at(_NEAR_ZERO).shape_step / SHAPE_STEP)
    return Axis(lower, upper)
