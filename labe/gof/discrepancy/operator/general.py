"""The operator A of a statistic that is given by a formula.

Every value is computed at two levels of accuracy or more, and their difference is its error estimate.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache

import numpy as np
from scipy import special

from labe.engine.operator import Limit, Linearisation, Operator, OptimalScore
from labe.engine.score.direction import Direction
from labe.engine.spectrum import Spectrum, unsettled_spectrum
from labe.errors import ConvergenceError
from labe.gof.discrepancy.definition import SUPREMUM, Discrepancy
from labe.gof.discrepancy.operator.assumptions import check_formula
from labe.gof.discrepancy.operator.basis import NullAxis
from labe.gof.discrepancy.operator.influence import LEVELS
from labe.gof.discrepancy.operator.simplification import with_simplest_means
from labe.gof.discrepancy.operator.solvers import PointSolver, RangeSolver, Solver
from labe.gof.discrepancy.projection.budget import Budget
from labe.gof.discrepancy.projection.parts import Unsupported
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.numerics.convergence import Estimate, TooCostly, refine

_AGREEMENT = 1e-7
"""Two levels that agree this well, relative to λ₁, end the refinement."""
_SPECTRUM_ACCURACY = 1e-6
"""Relative to λ₁."""
_SCORE_ACCURACY = 1e-5
"""Two levels of an optimal score that agree this well end its refinement. The later one errs far less."""
_USELESS_ERROR = 1e-5
"""A λ₁ with a larger relative error is not given."""
_WORK = 1.8e10
"""The budget for one γ in D, or for all those in the weight: about ten seconds."""
_WORK_AFTER_FAILURE = _WORK / 50
"""For each further γ in D, once one has used up its budget."""
_WORK_FOR_DATA = 1e8
"""For the check before a simulation."""

_OSCILLATES = (
    "its sines and cosines oscillate too fast to be integrated, as they do under a heavy tail or at a large t; "
    "the test 'ecf' has no such limit"
)
_OUT_OF_WORK = (
    "its kernels could not be integrated accurately enough within labe's limit on work; a narrower range of t, or a "
    "weight that falls faster, may help"
)
_NORMAL_NOTE = "its limit is normal, with the one eigenvalue as its variance; the critical values are those of |T|."


def _normal_limit(variance: float) -> Limit:
    deviation = np.sqrt(variance)
    return Limit(
        survival=lambda size: float(2 * special.ndtr(-size / deviation)),
        critical_value=lambda level: float(-special.ndtri(level / 2) * deviation),
        eigenvalues=[variance],
        trace=variance,
        note=_NORMAL_NOTE,
    )


def _refine(
    compute: Callable[[int, Array], Array | Estimate],
    shape: tuple[int, int],
    tolerance: Callable[[Array, Array], Array],
) -> Estimate:
    """Rows of values at rising levels. Both functions are given the indices of the rows that are still open."""
    with np.errstate(all="ignore"):
        return refine(compute, range(len(LEVELS)), np.arange(shape[0]), tolerance=tolerance, row_shape=shape[1:])


@contextmanager
def _within_budget(subject: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except TooCostly:
        raise ConvergenceError(f"{subject} did not converge: {_OUT_OF_WORK}") from None


class DiscrepancyOperator(Operator):
    """A γ that is in the weight alone leaves Ψ as it is, so all γs share one solver. One in D needs its own."""

    def __init__(self, null: Null, discrepancy: Discrepancy) -> None:
        self.discrepancy, self._shared = with_simplest_means(discrepancy), not discrepancy.holds("gamma")
        self._law, self._work = NullAxis(null), _WORK
        self._solvers = lru_cache(maxsize=64)(self._new_solver)
        self._last_norms: tuple[bytes, Estimate] | None = None

    def _new_solver(self, gamma: float) -> Solver:
        kind = RangeSolver if self.discrepancy.holds("t") else PointSolver
        return kind(self._law, self.discrepancy, gamma, Budget(self._work))

    def _solver(self, gamma: float) -> Solver:
        return self._solvers(np.nan if self._shared else float(gamma))

    def _by_groups(self, gammas: Array, compute: Callable[[Array], Estimate]) -> Estimate:
        """`compute` for each group of rows that share a solver."""
        rows = np.arange(len(gammas))
        parts = [compute(group) for group in ([rows] if self._shared else rows[:, None])]
        return Estimate(*map(np.concatenate, zip(*parts)))

    def _note_trouble(self, solver: Solver, has_failed: bool) -> None:
        if solver.budget.is_spent:
            self.doubt, self._work = _OUT_OF_WORK, _WORK_AFTER_FAILURE if has_failed else self._work
        if has_failed and self.discrepancy.has_waves:
            self.doubt = _OSCILLATES

    def _eigenvalues(self, gammas: Array, count: int) -> Estimate:
        solver = self._solver(gammas[0])
        solver.budget.renew(1.0)
        found = _refine(
            lambda level, rows: solver.eigenvalues(level, gammas[rows], count),
            (len(gammas), count),
            lambda values, rows: _AGREEMENT * values[:, :1],
        )
        # A λ₁ that is far off would pass unnoticed against an alternative whose image is 0.
        useless = ~(found.error[:, :1] < _USELESS_ERROR * found.value[:, :1])
        self._note_trouble(solver, bool(useless.any()))
        return Estimate(np.where(useless, np.nan, found.value), np.where(useless, np.inf, found.error))

    def _images(self, gammas: Array, directions: Sequence[Direction], scale: Array) -> Estimate:
        if np.isnan(scale).all():  # without λ₁ the images are of no use
            return Estimate(scale, np.full(scale.shape, np.inf))
        solver = self._solver(gammas[0])
        solver.budget.renew(0.5)
        found = _refine(
            lambda level, rows: solver.squared_images(level, gammas[rows], directions, scale[rows]),
            (len(gammas), len(directions)),
            lambda values, rows: _AGREEMENT * scale[rows],
        )
        self._note_trouble(solver, not (found.error < _USELESS_ERROR * scale).any())
        return found

    def norms(self, gammas: Array) -> Estimate:
        if self._last_norms is None or self._last_norms[0] != gammas.tobytes():
            value, error = self._by_groups(gammas, lambda rows: self._eigenvalues(gammas[rows], 1))
            self._last_norms = gammas.tobytes(), Estimate(value[:, 0], error[:, 0])
        return self._last_norms[1]

    def images(self, gammas: Array, directions: Sequence[Direction], floor: Array) -> Estimate:
        scale = np.outer(self.norms(gammas).value, [direction.information for direction in directions])
        return self._by_groups(gammas, lambda rows: self._images(gammas[rows], directions, scale[rows]))

    def check_statistic(self, gamma: float) -> None:
        """Refuses a formula that is surely a slip, as far as a quick look shows one.

        A simulated p-value needs no limit law, so a statistic that has none, or is beyond this operator, passes.
        """
        with suppress(TooCostly, Unsupported), np.errstate(all="ignore"):
            check_formula(self._law, self.discrepancy, gamma, Budget(_WORK_FOR_DATA))

    def _converged_eigenvalues(self, gamma: float, count: int) -> Array:
        values, errors = (part[0] for part in self._eigenvalues(np.array([gamma]), count))
        if errors.max() <= _SPECTRUM_ACCURACY * values[0]:
            self._solver(gamma).budget.renew(0.5, even_if_spent=True)
            return values
        if count > 1:
            raise unsettled_spectrum(gamma, count)
        raise ConvergenceError("the limit law did not converge; a p-value by simulation does not need it")

    def spectrum(self, gamma: float, count: int) -> Spectrum:
        leading = self._converged_eigenvalues(gamma, count)
        with _within_budget("the limit law"):
            rough, trace = self._solver(gamma).whole_spectrum(gamma)
        values = np.append(leading, np.minimum(rough[count:], leading[-1]))
        return Spectrum(values, np.ones(len(values)), trace, float(values @ values))

    def limit(self, gamma: float, count: int) -> Limit:
        if self.discrepancy.signed:
            return _normal_limit(float(self._converged_eigenvalues(gamma, 1)[0]))
        solver = self._solver(gamma)
        if not isinstance(solver, RangeSolver) or self.discrepancy.norm != SUPREMUM:
            return super().limit(gamma, count)
        from labe.gof.discrepancy.operator.supremum_law import supremum_limit

        self._converged_eigenvalues(gamma, 1)
        with _within_budget("the limit law"):
            return supremum_limit(solver.variance_grid(0, np.array([gamma])), solver.table(0), gamma)

    def optimal_score(self, gamma: float, x: Array) -> OptimalScore:
        from labe.gof.discrepancy.operator.optimal_score import optimal_score

        solver, unique = self._solver(gamma), [True]

        def compute(level: int, rows: Array) -> Array:
            values, unique[0] = optimal_score(solver, level, gamma, x)
            return values[None]

        if np.isnan(self._eigenvalues(np.array([gamma]), 1).value).all():
            raise ConvergenceError(f"the optimal score did not converge: {self.doubt or 'λ₁ is not known'}")
        solver.budget.renew(1.0, even_if_spent=True)
        value, error = _refine(compute, (1, len(x)), lambda values, _: _SCORE_ACCURACY * np.fmax(np.abs(values), 1))
        return OptimalScore(value[0], error[0], unique[0])

    def linearisation(self, gamma: float, x: Array, t: Array) -> Linearisation:
        from labe.gof.discrepancy.operator.optimal_score import linearisation

        solver = self._solver(gamma)
        solver.budget.renew(1.0, even_if_spent=True)
        with _within_budget("the influence function"):
            return linearisation(solver, x, t)
