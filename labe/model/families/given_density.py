"""A user's density at one shape, before it is normalised: its integral, its kinks, and whether it is a density."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from labe.errors import LabeError
from labe.model.families.base import MASS_TOLERANCE
from labe.model.families.sources import Source
from labe.numerics import Array
from labe.numerics.coordinates import Axis
from labe.numerics.floats import HUGE
from labe.numerics.kinks import find_kinks
from labe.numerics.mesh import Mesh
from labe.numerics.tail_probabilities import TailTable, density_mesh

_EXTRAPOLATED = 1e-2
"""With more of the mass than this beyond 1e138, or within 1e-30 of an end, the integral diverges or nearly does."""
_CUT_OFF = 1e-13
"""A density that ends where f(x)·|x| is above this has an end to its support there; below it, it has rounded to 0."""
_KINK_MASS = 1e-10
"""A kink with less of the mass beyond it does no harm."""
_SAME_KINK = 1e-4
"""A kink that is found from values, within this share of the spread from one that the formula gives, is that one."""
_REACH, _ZOOMS, _NEAR_TOP = 60.0, 8, 50.0
"""The mode is sought this far in the support's coordinate. The grid narrows 20-fold so many times, or until the log
density falls by less than this to the neighbouring points."""
_SUPPORT_HINT = "if it holds on a part of the line only, give that as its support, such as [0, inf]"


@dataclass(frozen=True)
class GivenDensity:
    source: Source
    shape: float | None
    support: Axis

    def describe(self) -> str:
        with_shape = "" if self.shape is None else f" with shape {self.shape:.6g}"
        return f"the density '{self.source.name[:60]}'{with_shape}"

    def _log(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.source.log(x, self.shape)

    @cached_property
    def _log_height(self) -> float:
        """The log density near the mode. It is subtracted, so that any constant factor stays in range."""
        v = np.linspace(-_REACH, _REACH, 320)
        for _ in range(_ZOOMS):
            x, jacobian = self.support.place(v)
            logs = np.nan_to_num(self._log(x), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
            best = int((logs + np.log(jacobian)).argmax())
            if not logs[max(best - 1, 0) : best + 2].min() < logs[best] - _NEAR_TOP:
                break
            v = v[best] + (v[1] - v[0]) * np.linspace(-1, 1, 41)
        return float(logs[best]) if np.isfinite(logs[best]) else 0.0

    def _log_scaled(self, x: Array) -> Array:
        return self._log(x) - self._log_height

    @cached_property
    def _formula_kinks(self) -> Array:
        return self.source.kinks(self.shape, self.support)

    @cached_property
    def peaks(self) -> tuple[float, ...]:
        return tuple(self.source.peaks(self.shape, self.support).tolist())

    @cached_property
    def mesh(self) -> Mesh:
        """Panels that resolve it, as far out as it does not underflow."""
        cuts = [*self._formula_kinks, *self.peaks]
        with np.errstate(all="ignore"):
            mesh = density_mesh(self._log_scaled, self.support.lower, self.support.upper, cuts)
        if mesh is None:
            raise LabeError(f"{self.describe()} has no mass that labe can find")
        return mesh

    @cached_property
    def log_integral(self) -> float:
        """NaN if the integral is not finite and positive."""
        with np.errstate(all="ignore"):
            table = TailTable(self._log_scaled, self.mesh, self.support.lower, self.support.upper)
        total, extrapolated = table.total.item(), table.outside.item()
        return float(np.log(total) + self._log_height) if 0 < total < HUGE and extrapolated < _EXTRAPOLATED else np.nan

    def _normalised(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.exp(self._log(x) - self.log_integral)

    @cached_property
    def kinks(self) -> tuple[float, ...]:
        """Those that the formula gives, and any others that the values show, such as that of sqrt(x^2)."""
        mesh = self.mesh
        masses = np.nan_to_num(self._normalised(mesh.x)) * mesh.w
        if not masses.any():
            return ()
        spread = np.ptp(mesh.x[np.searchsorted(np.cumsum(masses), [0.25, 0.75])])
        shares = mesh.by_panel(masses).sum(axis=1)
        tails = np.minimum(np.cumsum(shares), np.cumsum(shares[::-1])[::-1])
        # The panels crowd toward 0, where a kink may lie, so the narrowest are merged with their neighbours.
        body = np.flatnonzero((tails > _KINK_MASS) & (shares > 1e-3 * tails))
        edges = mesh.edges[np.append(body, body[-1] + 1)]
        with np.errstate(all="ignore"):
            seen = find_kinks(lambda x: self._normalised(x) * spread, edges)
        solved = self._formula_kinks[(self._formula_kinks >= edges[0]) & (self._formula_kinks <= edges[-1])]
        others = [kink for kink in seen if not (np.abs(solved - kink) < _SAME_KINK * spread).any()]
        return tuple(sorted([*solved.tolist(), *others]))

    def check(self, normalise: bool) -> None:
        """Refuses what is no density on its support, or with `normalise` no multiple of one."""
        mesh, what = self.mesh, self.describe()
        if np.isnan(self.log_integral):
            raise LabeError(f"{what} has no finite integral between the scales 1e-30 and 1e138; {_SUPPORT_HINT}")
        with np.errstate(all="ignore"):
            signs, density = self.source.signs(mesh.x, self.shape), np.nan_to_num(self._normalised(mesh.x))
        for fault, where in (("is negative", signs < 0), ("has no real value", np.isnan(signs))):
            if (where & (density * mesh.w > _CUT_OFF)).any():
                raise LabeError(f"{what} {fault} at x = {mesh.x[np.argmax(where * density)]:.3g}; {_SUPPORT_HINT}")
        for edge, end, height in zip(mesh.edges[[0, -1]], (self.support.lower, self.support.upper), density[[0, -1]]):
            near_zero, short_of_end = abs(edge) < 1e-25, abs(edge - end) > 1e-12 * max(1, abs(edge))
            if (abs(edge) * height > _CUT_OFF or near_zero) and abs(edge) < 1e100 and short_of_end:
                raise LabeError(
                    f"{what} is 0, or not defined, beyond x = {0 if near_zero else edge:.3g}; {_SUPPORT_HINT}"
                )
        if not normalise and abs(self.log_integral) > MASS_TOLERANCE:
            total = np.exp(min(self.log_integral, np.log(HUGE)))
            raise LabeError(f"{what} integrates to {total:.9g}, not 1; correct its constant, or add 'normalise: true'")


given_density = lru_cache(maxsize=512)(GivenDensity)
"""The same object for the same arguments, so that what it has computed is kept."""
