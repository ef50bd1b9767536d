"""The operator A of a statistic that is given by a formula.

Every value is computed at two levels of accuracy or more, and their difference is its error estimate.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
from scipy import special

from labe.engine.operator import Limit, Operator
from labe.engine.score.direction import Direction
from labe.engine.spectrum import Spectrum, unsettled_spectrum
from labe.errors import ConvergenceError
from labe.gof.discrepancy.definition import SUPREMUM, Discrepancy
from labe.gof.discrepancy.operator.basis import NullAxis
from labe.gof.discrepancy.operator.influence import LEVELS, with_simplest_means
from labe.gof.discrepancy.operator.solvers import PointSolver, RangeSolver
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.convergence import ROUNDING, Estimate, TooCostly

_AGREEMENT = 1e-7
"""Two levels that agree this well, relative to λ₁, end the refinement."""
_SPECTRUM_ACCURACY = 1e-6
"""Relative to λ₁."""
_LOST = 1e-5
"""A λ₁ with a larger relative error is not given."""
_WAVES = (
    "its sines and cosines oscillate too fast to be integrated, as they do under a heavy tail or at a large t; "
    "the test 'ecf' has no such limit"
)
_NORMAL_NOTE = "its limit is normal, with the one eigenvalue as its variance; the critical values are those of |T|."


def _by_levels(compute: Callable[[int, Array], Estimate], shape: tuple[int, int], scale: Array | None) -> Estimate:
    """Raise the level for each row until two agree relative to `scale`, or else to the row's first value.

    `compute` takes a level and the rows that are still open. Its errors are those that no higher level would show.
    """
    value, error, active = np.full(shape, np.nan), np.full(shape, np.inf), np.arange(shape[0])
    for level in range(len(LEVELS)):
        try:
            with np.errstate(all="ignore"):
                better, unseen = compute(level, active)
        except TooCostly:
            break
        change = np.abs(better - value[active])
        value[active], error[active] = better, np.where(np.isnan(change + unseen), np.inf, change + unseen)
        allowed = np.maximum(_AGREEMENT * (better[:, :1] if scale is None else scale[active]), unseen / 100)
        active = active[~(change <= allowed).all(axis=1)]
        if not len(active):
            break
    return Estimate(value, error + ROUNDING * np.nan_to_num(value))


def _normal_limit(variance: float) -> Limit:
    deviation = np.sqrt(variance)
    return Limit(
        survival=lambda size: float(2 * special.ndtr(-size / deviation)),
        critical_value=lambda level: float(-special.ndtri(level / 2) * deviation),
        eigenvalues=[variance],
        trace=variance,
        note=_NORMAL_NOTE,
    )


class DiscrepancyOperator(Operator):
    """A γ that is in the weight alone leaves Ψ as it is, so all γs share one solver. One in D needs its own."""

    def __init__(self, null: Null, discrepancy: Discrepancy) -> None:
        self.discrepancy, self._shared = discrepancy, not discrepancy.holds("gamma")
        discrepancy = with_simplest_means(discrepancy)
        law, kind = NullAxis(null), RangeSolver if discrepancy.holds("t") else PointSolver
        self._solvers = lru_cache(maxsize=64)(lambda gamma: kind(law, discrepancy, gamma))
        self._last_norms: tuple[bytes, Estimate] | None = None

    def _solver(self, gamma: float) -> PointSolver | RangeSolver:
        return self._solvers(np.nan if self._shared else float(gamma))

    def _by_groups(self, gammas: Array, compute: Callable[[Array], Estimate]) -> Estimate:
        """`compute` for each group of rows that share a solver."""
        rows = np.arange(len(gammas))
        parts = [compute(group) for group in ([rows] if self._shared else rows[:, None])]
        return Estimate(*map(np.concatenate, zip(*parts)))

    def _eigenvalues(self, gammas: Array, count: int) -> Estimate:
        solver = self._solver(gammas[0])

        def compute(level: int, rows: Array) -> Estimate:
            return solver.eigenvalues(level, gammas[rows], count)

        found = _by_levels(compute, (len(gammas), count), None)
        # A λ₁ that is far off would pass unnoticed against an alternative whose image is 0.
        lost = ~(found.error[:, :1] < _LOST * found.value[:, :1])
        if lost.any() and self.discrepancy.has_waves:
            self.doubt = _WAVES
        return Estimate(np.where(lost, np.nan, found.value), np.where(lost, np.inf, found.error))

    def _images(self, gammas: Array, directions: Sequence[Direction], scale: Array) -> Estimate:
        solver = self._solver(gammas[0])

        def compute(level: int, rows: Array) -> Estimate:
            if np.isnan(scale).all():  # without λ₁ the images are of no use
                raise TooCostly
            return solver.squared_images(level, gammas[rows], directions, scale[rows])

        return _by_levels(compute, (len(gammas), len(directions)), scale)

    def norms(self, gammas: Array) -> Estimate:
        if self._last_norms is None or self._last_norms[0] != gammas.tobytes():
            value, error = self._by_groups(gammas, lambda rows: self._eigenvalues(gammas[rows], 1))
            self._last_norms = gammas.tobytes(), Estimate(value[:, 0], error[:, 0])
        return self._last_norms[1]

    def images(self, gammas: Array, directions: Sequence[Direction], floor: Array) -> Estimate:
        scale = np.outer(self.norms(gammas).value, [direction.information for direction in directions])
        return self._by_groups(gammas, lambda rows: self._images(gammas[rows], directions, scale[rows]))

    def check(self, gamma: float) -> None:
        """Refuses a statistic to which the theory does not apply."""
        try:
            with np.errstate(all="ignore"):
                self._solver(gamma).check(np.array([gamma]))
        except TooCostly:
            raise ConvergenceError("the discrepancy oscillates too fast for labe to check it") from None

    def widest_points(self, gammas: Array) -> list[float]:
        """For a supremum, roughly the t at which K(t, t) w² is largest, for each γ at which that can be found."""
        points = []
        for gamma in gammas:
            solver = self._solver(gamma)
            assert isinstance(solver, RangeSolver)
            with suppress(TooCostly), np.errstate(all="ignore"):
                points.append(solver.widest_point(gamma))
        return points

    def _settled_eigenvalues(self, gamma: float, count: int) -> Array:
        values, errors = (part[0] for part in self._eigenvalues(np.array([gamma]), count))
        if errors.max() <= _SPECTRUM_ACCURACY * values[0]:
            return values
        if count > 1:
            raise unsettled_spectrum(gamma, count)
        raise ConvergenceError("the limit law did not converge; a p-value by simulation does not need it")

    def spectrum(self, gamma: float, count: int) -> Spectrum:
        leading = self._settled_eigenvalues(gamma, count)
        try:
            with np.errstate(all="ignore"):
                rough, trace = self._solver(gamma).whole_spectrum(gamma)
        except TooCostly:
            raise unsettled_spectrum(gamma, count) from None
        values = np.append(leading, np.minimum(rough[count:], leading[-1]))
        return Spectrum(values, np.ones(len(values)), trace, float(values @ values))

    def limit(self, gamma: float, count: int) -> Limit:
        if self.discrepancy.signed:
            return _normal_limit(float(self._settled_eigenvalues(gamma, 1)[0]))
        solver = self._solver(gamma)
        if isinstance(solver, PointSolver) or self.discrepancy.norm != SUPREMUM:
            return super().limit(gamma, count)
        from labe.gof.discrepancy.operator.supremum_law import supremum_limit

        self._settled_eigenvalues(gamma, 1)
        with np.errstate(all="ignore"):
            return supremum_limit(solver.variance_grid(0, np.array([gamma])), solver.table(0), gamma)
