"""The operator A of a statistic that is given by a formula.

Ψ(·, t) is tabulated in a basis in x at the nodes of panels in t. Both meshes are refined where the functions of
interest call for it. The whole is done at two levels of accuracy or more, and their difference is the error estimate.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from labe.engine.basis import Basis, Line, single, with_cuts
from labe.engine.directions import Direction
from labe.engine.influence import Influence, Level, OutOfWork, Tabulation
from labe.engine.norms import NORMS, Grid, Integral, Square
from labe.engine.operator import Limit, Operator, Spectrum, unsettled_spectrum
from labe.engine.soundness import check_sound
from labe.engine.survey import Extent, Survey
from labe.errors import ConvergenceError, LabeError
from labe.numerics import Array
from labe.numerics.panels import NARROWEST, Panels, subdivide
from labe.numerics.refine import ROUNDING, Estimate
from labe.problem.discrepancy import INTEGRAL, SUPREMUM, Discrepancy
from labe.problem.estimators import Null

LEVELS = (
    Level(8, 1e-4, 2048, 64),
    Level(10, 1e-5, 2048, 64),
    Level(12, 1e-7, 2048, 64),
    Level(14, 1e-9, 4096, 128),
    Level(16, 1e-11, 4096, 128),
)
_SURVEY = 2
"""The level at which D is checked."""
_AGREEMENT = 1e-7
"""Two levels that agree this well, relative to λ₁, end the refinement."""
_ROUNDS = 40
_MOST_X_PANELS = 150
_MOST_T_PANELS = 200
_SPIKE = 1e-2
"""The norm diverges if this share of it lies in panels that cannot be halved."""
_CANCELLED = 1e-7
"""∫ Ψ w dt counts as 0 below this share of the integral of its size."""


class FixedOperator(Operator):
    """The operator of a D without γ, or at one γ. The weight may still have a γ of its own."""

    def __init__(self, line: Line, discrepancy: Discrepancy, gamma: float) -> None:
        self.discrepancy = discrepancy
        self.influence = cache(lambda level: Influence(line, discrepancy, gamma, LEVELS[level]))
        self._norms: dict[float, tuple[float, float]] = {}

    @abstractmethod
    def eigenvalues(self, level: int, gammas: Array, count: int) -> Estimate:
        """The first `count` for each γ (rows), with such errors as no higher level would show."""

    @abstractmethod
    def squared_images(self, level: int, gammas: Array, directions: Sequence[Direction], scale: Array) -> Estimate:
        """‖As‖² likewise; errors count relative to `scale`."""

    @abstractmethod
    def check(self, gammas: Array) -> None:
        """Refuses a statistic to which the theory does not apply."""

    def _by_levels(
        self, compute: Callable[[int, Array], Estimate], shape: tuple[int, int], scale: Array | None
    ) -> Estimate:
        """Raise the level for each γ until two agree. `compute` takes a level and the rows that are still open."""
        value, error, active = np.full(shape, np.nan), np.full(shape, np.inf), np.arange(shape[0])
        for level in range(len(LEVELS)):
            try:
                with np.errstate(all="ignore"):
                    better, known = compute(level, active)
            except OutOfWork:
                break
            change = np.abs(better - value[active])
            value[active], error[active] = better, np.where(np.isnan(change + known), np.inf, change + known)
            allowed = _AGREEMENT * (better[:, :1] if scale is None else scale[active])
            active = active[~(change <= np.maximum(allowed, known / 100)).all(axis=1)]
            if not len(active):
                break
        return Estimate(value, error + ROUNDING * np.nan_to_num(value))

    def _leading(self, gammas: Array, count: int) -> Estimate:
        return self._by_levels(
            lambda level, rows: self.eigenvalues(level, gammas[rows], count), (len(gammas), count), None
        )

    def norms(self, gammas: Array) -> Estimate:
        keys = np.nan_to_num(gammas).tolist()
        if not {*keys} <= self._norms.keys():
            self._norms = dict(zip(keys, zip(*(part[:, 0] for part in self._leading(gammas, 1)))))
        return Estimate(*np.array([self._norms[key] for key in keys]).T)

    def images(self, gammas: Array, directions: Sequence[Direction], floor: Array) -> Estimate:
        norms = self.norms(gammas)
        scale = np.outer(norms.value, [direction.information for direction in directions])
        if not np.isfinite(norms.error).any():
            return Estimate(scale * np.nan, np.full(scale.shape, np.inf))

        def compute(level: int, rows: Array) -> Estimate:
            return self.squared_images(level, gammas[rows], directions, scale[rows])

        return self._by_levels(compute, (len(gammas), len(directions)), scale)

    def settled_eigenvalues(self, gamma: float, count: int) -> Array:
        values, errors = (part[0] for part in self._leading(np.array([gamma]), count))
        if not errors.max() <= 1e-6 * values[0]:
            raise unsettled_spectrum(gamma, count)
        return values

    def limit(self, gamma: float, count: int) -> Limit:
        if not self.discrepancy.signed:
            return super().limit(gamma, count)
        variance = float(self.settled_eigenvalues(gamma, 1)[0])
        return Limit(
            lambda size: float(2 * special.ndtr(-size / np.sqrt(variance))),
            lambda level: float(-special.ndtri(level / 2) * np.sqrt(variance)),
            [variance],
            variance,
            note="its limit is normal, with the one eigenvalue as its variance; the critical values are those of |T|.",
        )


class PointOperator(FixedOperator):
    """D has no t, so A has a row for each formula."""

    @cached_property
    def _row(self) -> Callable[[int], tuple[Array, Basis]]:
        @cache
        def row(level: int) -> tuple[Array, Basis]:
            rows, basis = self.influence(level).only_row()
            if level == _SURVEY:
                check_sound(self.influence(level), np.zeros(1), rows, np.ones(1))
            return rows.psi[0], basis

        return row

    def check(self, gammas: Array) -> None:
        self._row(_SURVEY)

    def eigenvalues(self, level: int, gammas: Array, count: int) -> Estimate:
        self.check(gammas)
        psi = self._row(level)[0]
        values = np.pad(np.linalg.svd(psi, compute_uv=False) ** 2, (0, count))[None, :count]
        return Estimate(values, np.zeros(values.shape))

    def squared_images(self, level: int, gammas: Array, directions: Sequence[Direction], scale: Array) -> Estimate:
        psi, basis = self._row(level)
        values = ((psi @ basis.directions(directions).T) ** 2).sum(axis=0)[None]
        return Estimate(values, np.zeros(values.shape))

    def spectrum(self, gamma: float, count: int) -> Spectrum:
        values = self.settled_eigenvalues(gamma, len(self.discrepancy.formulas))
        return Spectrum(values, np.ones(len(values)), float(values.sum()), float(values @ values))


class _Solution(NamedTuple):
    grid: Grid
    squared: Estimate


class RangeOperator(FixedOperator):
    """D has a t, and one of the three norms is taken over it."""

    def __init__(self, line: Line, discrepancy: Discrepancy, gamma: float) -> None:
        super().__init__(line, discrepancy, gamma)
        self._norm = NORMS[discrepancy.norm]
        self._tables = lru_cache(maxsize=12)(lambda level, edges: Tabulation(self.influence(level), np.array(edges)))
        self._surveyed: tuple[set[float], Extent, Array] | None = None

    def table(self, level: int, edges: Array | None = None) -> Tabulation:
        return self._tables(level, tuple(self.influence(level).edges if edges is None else edges))

    def _survey(self, gammas: Array) -> tuple[Extent, Array]:
        keys = {*np.nan_to_num(gammas).tolist()}
        if self._surveyed is None or not keys <= self._surveyed[0]:
            survey = Survey(self.table(_SURVEY), gammas)
            self._surveyed = keys, survey.extent(), survey.cuts
        return self._surveyed[1:]

    def check(self, gammas: Array) -> None:
        self._survey(gammas)

    def grid(self, table: Tabulation, gammas: Array) -> Grid:
        """On the part of the range that matters, cut wherever Ψ's coefficients or the weight have a kink."""
        extent, cuts = self._survey(gammas)
        if not extent.pieces:
            raise OutOfWork
        cuts = np.append(cuts, table.crossings)
        pieces = [single(with_cuts(each, cuts)) for each in extent.pieces]
        return Grid(table, Panels(*map(np.concatenate, zip(*pieces))), gammas)

    def _refined(
        self, table: Tabulation, grid: Grid, gammas: Array, density: Callable[[Grid], Array], floor: Array
    ) -> tuple[Grid, Array]:
        """A grid that resolves the density (γ, function, t) relative to `floor`, and the misfit where it fails to."""
        rule, tolerance = grid.rule, 10 * table.influence.level.tolerance

        def values(panels: Panels) -> Array:
            return density(Grid(table, panels, gammas)).reshape(-1, len(panels.low), len(rule.nodes))

        leaves = subdivide(values, grid.panels, rule, tolerance, floor.reshape(-1, 1), _MOST_T_PANELS)
        misfits = rule.misfit(leaves.values) * leaves.panels.half
        sizes = np.maximum(leaves.panels.integrals(np.abs(leaves.values), rule, 1), floor.reshape(-1, 1))
        spikes = np.abs(leaves.values).max(axis=2) * leaves.panels.half * (leaves.panels.half <= 100 * NARROWEST)
        if (spikes.sum(axis=1, keepdims=True) > _SPIKE * sizes).any():
            t = table.range.place(leaves.panels.low[spikes.max(axis=0).argmax()])[0]
            raise LabeError(f"the norm over t diverges at t = {t:.6g}, where the weight or the discrepancy has a pole")
        left = (misfits * (misfits > 2 * tolerance * sizes)).sum(axis=1).reshape(floor.shape)
        return (grid if len(leaves.panels.low) == len(grid.panels.low) else Grid(table, leaves.panels, gammas)), left

    def _solve(
        self, level: int, gammas: Array, functions_on: Callable[[Grid], Array], scale: Array | None
    ) -> _Solution:
        """‖As‖² for the functions s, with both meshes refined for them. Without a `scale`, the first one's is it."""
        norm, table = self._norm, self.table(level)
        for _ in range(_ROUNDS):
            coarse = self.grid(table, gammas)
            functions = functions_on(coarse)

            def density(grid: Grid, functions: Array = functions) -> Array:
                return norm.density(grid, grid.images(functions))

            unit = (
                scale
                if scale is not None
                else norm.squared(coarse, density(coarse)).value[:, :1].repeat(functions.shape[1], 1)
            )
            grid, misfit = self._refined(table, coarse, gammas, density, unit ** (norm.degree / 2))
            functions = functions if grid is coarse else functions_on(grid)
            images = grid.images(functions)
            missed = table.basis.tails(norm.gradient(grid, images)) * table.basis.tails(functions)
            rough = missed > LEVELS[level].tolerance / 10 * unit[..., None]
            if not rough.any() or len(table.basis.half) > _MOST_X_PANELS:
                break
            table = self.table(level, table.basis.halved(rough.sum(axis=(0, 1)) > 0))
        value, beyond = norm.squared(grid, norm.density(grid, images))
        left = misfit * unit ** (1 - norm.degree / 2) + (missed * rough).sum(axis=-1)
        return _Solution(grid, Estimate(value, beyond + left))

    def _largest_variance(self, level: int, gammas: Array) -> _Solution:
        def density(grid: Grid) -> Array:
            return (grid.variance * grid.weights**2)[:, None]

        table = self.table(level)
        grid = self.grid(table, gammas)
        grid, misfit = self._refined(table, grid, gammas, density, density(grid).max(axis=-1))
        value, beyond = grid.maximum(density(grid))
        return _Solution(grid, Estimate(value, beyond + misfit))

    def _leading_solution(self, level: int, gammas: Array, count: int) -> _Solution:
        if self.discrepancy.norm == SUPREMUM:
            return self._largest_variance(level, gammas)
        if self.discrepancy.norm == INTEGRAL:
            grid = self.grid(self.table(level), gammas)
            if (
                np.linalg.norm(Integral.function(grid)[:, 0], axis=1)
                < _CANCELLED * np.abs(grid.masses) @ np.sqrt(grid.variance)
            ).any():
                raise LabeError(
                    "the influence function vanishes when it is integrated over t, so the theory does not apply. "
                    "Use another weight, range of t, or norm"
                )
        return self._solve(level, gammas, lambda grid: self._norm.leading(grid, count), None)

    def eigenvalues(self, level: int, gammas: Array, count: int) -> Estimate:
        return self._leading_solution(level, gammas, count).squared

    def squared_images(self, level: int, gammas: Array, directions: Sequence[Direction], scale: Array) -> Estimate:
        return self._solve(level, gammas, lambda grid: grid.basis.directions(directions)[None], scale).squared

    def spectrum(self, gamma: float, count: int) -> Spectrum:
        leading, gammas = self.settled_eigenvalues(gamma, count), np.array([gamma])
        with np.errstate(all="ignore"):
            table = self.table(_SURVEY)

            def density(grid: Grid) -> Array:
                return (grid.variance * grid.weights * grid.slope)[:, None]

            grid = self._refined(table, self.grid(table, gammas), gammas, density, np.zeros((1, 1)))[0]
            trace = float(
                grid.integral(density(grid)).value[0, 0] + Survey(self.table(_SURVEY), gammas).extent().trace_beyond[0]
            )
        rest = np.linalg.svd(Square.matrix(grid, grid.masses[0]), compute_uv=False)[count:] ** 2
        values = np.append(leading, np.minimum(rest, leading[-1]))
        return Spectrum(values, np.ones(len(values)), trace, float(values @ values))

    def limit(self, gamma: float, count: int) -> Limit:
        if self.discrepancy.norm != SUPREMUM:
            return super().limit(gamma, count)
        from labe.engine.supremum_law import supremum_limit

        self.settled_eigenvalues(gamma, 1)
        with np.errstate(all="ignore"):
            return supremum_limit(self._largest_variance(0, np.array([gamma])).grid, self.table(0), gamma)


class DiscrepancyOperator(Operator):
    """A γ that is in the weight alone leaves Ψ as it is, so all γs share one tabulation. One in D needs its own."""

    def __init__(self, null: Null, discrepancy: Discrepancy) -> None:
        line, kind = Line(null), RangeOperator if discrepancy.holds("t") else PointOperator
        self._shared = not discrepancy.holds("gamma")
        self._operators = lru_cache(maxsize=64)(lambda gamma: kind(line, discrepancy, gamma))

    def _operator(self, gamma: float) -> FixedOperator:
        return self._operators(np.nan if self._shared else float(gamma))

    def _over(self, gammas: Array, compute: Callable[[FixedOperator, Array], Estimate]) -> Estimate:
        parts = [compute(self._operator(group[0]), group) for group in ([gammas] if self._shared else gammas[:, None])]
        return Estimate(*map(np.concatenate, zip(*parts)))

    def check(self, gamma: float) -> None:
        """Refuses a statistic to which the theory does not apply."""
        try:
            with np.errstate(all="ignore"):
                self._operator(gamma).check(np.array([gamma]))
        except OutOfWork:
            raise ConvergenceError("the discrepancy oscillates too fast for labe to check it") from None

    def norms(self, gammas: Array) -> Estimate:
        return self._over(gammas, FixedOperator.norms)

    def images(self, gammas: Array, directions: Sequence[Direction], floor: Array) -> Estimate:
        return self._over(gammas, lambda operator, group: operator.images(group, directions, floor))

    def spectrum(self, gamma: float, count: int) -> Spectrum:
        return self._operator(gamma).spectrum(gamma, count)

    def limit(self, gamma: float, count: int) -> Limit:
        return self._operator(gamma).limit(gamma, count)
