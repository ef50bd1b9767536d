"""λ₁ and ‖As‖² at one level of accuracy, for a D without γ or at one γ. The weight may still have a γ of its own.

Results have a row for each γ. Their errors are only those that a higher level would not show.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial

import numpy as np

from labe.engine.score.direction import Direction
from labe.errors import LabeError
from labe.gof.discrepancy.definition import INTEGRAL, SUPREMUM, Discrepancy
from labe.gof.discrepancy.operator.assumptions import check_sound
from labe.gof.discrepancy.operator.basis import Basis, NullAxis, with_cuts
from labe.gof.discrepancy.operator.influence import LEVELS, Influence
from labe.gof.discrepancy.operator.norms import NORMS, Grid, Integral, Square
from labe.gof.discrepancy.operator.t_range import Extent, Survey
from labe.gof.discrepancy.operator.tabulation import Tabulation
from labe.gof.discrepancy.projection.expectation import Budget
from labe.numerics import Array
from labe.numerics.adaptive import Panels, joined, panels_between, subdivide
from labe.numerics.convergence import Estimate, TooCostly

_CHECK_LEVEL = 2
"""The level at which D is checked, and its range surveyed."""
_T_SLACK = 10
"""In t only integrals and maxima are needed, which err far less than the interpolant that is tested."""
_X_MARGIN = 10
"""In x the estimate is of the error itself."""
_MOST_X_PANELS = 150
_MOST_T_PANELS = 200
_SEARCH = 1e-3
"""The search for a supremum resolves one down to this share of λ₁. One below its cube is nil, wherever it lies."""
_SPIKE = 1e-2
"""The norm diverges if this share of it lies in panels that cannot be halved."""
_CANCELLED = {0: 1e-2, _CHECK_LEVEL: 1e-4}
"""∫ Ψ w dt counts as 0 if each of these levels finds it below this share of the integral of its size."""

Density = Callable[[Grid], Array]
"""Functions of t, with the axes (γ, function, t)."""


def _weighted_variance(grid: Grid) -> Array:
    return (grid.variance * grid.weights**2)[:, None]


class PointSolver:
    """D has no t, so A has a row for each formula."""

    def __init__(self, law: NullAxis, discrepancy: Discrepancy, gamma: float) -> None:
        self._row = cache(partial(self._compute_row, law, discrepancy, gamma))

    @staticmethod
    def _compute_row(law: NullAxis, discrepancy: Discrepancy, gamma: float, level: int) -> tuple[Array, Basis]:
        influence = Influence(law, discrepancy, gamma, LEVELS[level], Budget(5e9))
        rows, basis = influence.only_row()
        if level == _CHECK_LEVEL:
            check_sound(influence, np.zeros(1), rows, np.ones(1))
        return rows.psi[0], basis

    def check(self, gammas: Array) -> None:
        self._row(_CHECK_LEVEL)

    def _eigenvalues(self, level: int) -> Array:
        return np.linalg.svd(self._row(level)[0], compute_uv=False) ** 2

    def eigenvalues(self, level: int, gammas: Array, count: int) -> Estimate:
        self.check(gammas)
        return Estimate(np.pad(self._eigenvalues(level), (0, count))[None, :count], np.zeros((1, count)))

    def squared_images(self, level: int, gammas: Array, directions: Sequence[Direction], scale: Array) -> Estimate:
        psi, basis = self._row(level)
        return Estimate(((psi @ basis.directions(directions).T) ** 2).sum(axis=0)[None], np.zeros(scale.shape))

    def whole_spectrum(self, gamma: float) -> tuple[Array, float]:
        values = self._eigenvalues(_CHECK_LEVEL)
        return values, float(values.sum())


class RangeSolver:
    """D has a t. Ψ(·, t) is tabulated in a basis in x at the nodes of panels in t, and both meshes are refined."""

    def __init__(self, law: NullAxis, discrepancy: Discrepancy, gamma: float) -> None:
        self._law, self._discrepancy, self._norm = law, discrepancy, NORMS[discrepancy.norm]
        self._influence = cache(lambda level: Influence(law, discrepancy, gamma, LEVELS[level], Budget(5e9)))
        self._tables = lru_cache(maxsize=12)(lambda level, edges: Tabulation(self._influence(level), edges))
        self._surveyed: tuple[set[float], Extent] | None = None

    def table(self, level: int, edges: Array | None = None) -> Tabulation:
        return self._tables(level, tuple(self._influence(level).edges if edges is None else edges))

    def _extent(self, gammas: Array) -> Extent:
        """One that serves these γs."""
        keys = {*np.nan_to_num(gammas).tolist()}
        if self._surveyed is None or not keys <= self._surveyed[0]:
            self._surveyed = keys, Survey(self.table(_CHECK_LEVEL), gammas).extent()
        return self._surveyed[1]

    def _first_grid(self, table: Tabulation, gammas: Array) -> Grid:
        """On the part of the range that matters, cut wherever Ψ's coefficients or the weight have a kink."""
        extent = self._extent(gammas)
        if not extent.pieces:
            raise TooCostly
        # A supremum takes no sum over t, in which the small kinks of the coefficients could add up.
        cuts = (
            extent.cuts
            if self._discrepancy.norm == SUPREMUM
            else np.append(extent.cuts, table.crossings(table.basis.edges[1:-1]))
        )
        return Grid(table, joined([panels_between(with_cuts(edges, cuts)) for edges in extent.pieces]), gammas)

    def check(self, gammas: Array) -> None:
        if not self._extent(gammas).pieces or self._discrepancy.norm != INTEGRAL:
            return
        for level, share in _CANCELLED.items():
            grid = self._first_grid(self.table(level), gammas)
            parts = np.abs(grid.masses) @ np.sqrt(grid.variance)
            if (np.linalg.norm(Integral.function(grid)[:, 0], axis=1) > share * parts).all():
                return
        raise LabeError(
            "the influence function vanishes when it is integrated over t, so the theory does not apply. "
            "Use another weight or norm, or, if D is odd in t, 't: positive'"
        )

    @staticmethod
    def _refined(grid: Grid, density: Density, floor: Array) -> tuple[Grid, Array]:
        """A grid that resolves the density relative to `floor` (γ, function), and the misfit where it fails to."""
        table, rule, least = grid.table, grid.rule, floor.reshape(-1, 1)
        tolerance = _T_SLACK * table.influence.level.tolerance

        def values(panels: Panels) -> Array:
            part = grid if panels is grid.panels else Grid(table, panels, grid.gammas)
            return density(part).reshape(-1, len(panels.low), len(rule.nodes))

        panels, found, _, _ = subdivide(values, grid.panels, rule, tolerance, least, _MOST_T_PANELS)
        sizes = np.maximum(panels.integrals(np.abs(found), rule, 1), least)
        spikes = np.abs(found) @ rule.weights * panels.half * panels.narrow
        if (spikes.sum(axis=1, keepdims=True) > _SPIKE * sizes).any():
            t = table.range.place(panels.low[spikes.max(axis=0).argmax()])[0]
            raise LabeError(f"the norm over t diverges at t = {t:.6g}, where the weight or the discrepancy has a pole")
        misfits = rule.misfit(found) * panels.half
        left = (misfits * (misfits > 2 * tolerance * sizes)).sum(axis=1).reshape(floor.shape)
        return (grid if len(panels.low) == len(grid.panels.low) else Grid(table, panels, grid.gammas)), left

    def _solve(
        self,
        level: int,
        edges: Array | None,
        grid_on: Callable[[Tabulation], Grid],
        functions_on: Callable[[Grid], Array],
        scale: Array | None,
    ) -> Estimate:
        """‖As‖² for the functions s, on meshes refined for them. Without a `scale`, the first one's value is it."""
        norm, grid, misfit = self._norm, grid_on(self.table(level, edges)), None
        functions = functions_on(grid)
        while True:
            value, beyond = norm.squared(grid, norm.density(grid, functions))
            unit = np.broadcast_to(value[:, :1], value.shape) if scale is None else scale
            basis = grid.table.basis
            missed = basis.tails(norm.gradient(grid, functions)) * basis.tails(functions)
            rough = missed > LEVELS[level].tolerance / _X_MARGIN * unit[..., None]
            edges = basis.halved(rough.sum(axis=(0, 1)) > 0)
            if len(basis.edges) < len(edges) <= _MOST_X_PANELS:
                finer, misfit = grid_on(self.table(level, edges)), None
            elif misfit is None:
                finer, misfit = self._refined(
                    grid, partial(norm.density, functions=functions), unit ** (norm.degree / 2)
                )
            else:
                left = misfit * unit ** (1 - norm.degree / 2) + (missed * rough).sum(axis=-1)
                return Estimate(value, beyond + left)
            if finer is not grid:
                grid, functions = finer, functions_on(finer)

    def _near_top(
        self, table: Tabulation, gammas: Array, density: Density, scale: Array | None
    ) -> tuple[Panels, Array]:
        """The panels in t on which a rough table finds a density near its top, and what the ends may hide."""
        coarse = self._first_grid(table, gammas)
        unit = density(coarse).max(axis=-1) if scale is None else scale
        grid = self._refined(coarse, density, _SEARCH * unit)[0]
        return grid.near_top(density(grid), _SEARCH**3 * unit), grid.beyond_ends(density(grid))

    def variance_grid(self, level: int, gammas: Array) -> Grid:
        """A grid that resolves K(t, t) w² on the whole range."""
        coarse = self._first_grid(self.table(level), gammas)
        return self._refined(coarse, _weighted_variance, _weighted_variance(coarse).max(axis=-1))[0]

    def _largest_variance(self, level: int, gammas: Array) -> tuple[Grid, Estimate]:
        panels, beyond = self._near_top(self.table(0), gammas, _weighted_variance, None)
        coarse = Grid(self.table(level), panels, gammas)
        grid, misfit = self._refined(coarse, _weighted_variance, _weighted_variance(coarse).max(axis=-1))
        return grid, Estimate(grid.maximum(_weighted_variance(grid)), beyond + misfit)

    def widest_point(self, gamma: float) -> float:
        grid = self._largest_variance(0, np.array([gamma]))[0]
        local, heights = grid.rule.peak(grid.by_panel(_weighted_variance(grid)[0, 0]))
        v = grid.panels.low + grid.panels.half * (1 + local)
        return float(grid.table.range.place(v[heights.argmax()])[0])

    def eigenvalues(self, level: int, gammas: Array, count: int) -> Estimate:
        """For a supremum, sup K(t, t) w² stands for λ₁. It is reached by a Ψ(·, t), which the basis need not hold."""
        self.check(gammas)
        if self._discrepancy.norm == SUPREMUM:
            return self._largest_variance(level, gammas)[1]
        leading = Integral.leading if self._discrepancy.norm == INTEGRAL else partial(Square.leading, count=count)
        return self._solve(level, None, partial(self._first_grid, gammas=gammas), leading, None)

    def squared_images(self, level: int, gammas: Array, directions: Sequence[Direction], scale: Array) -> Estimate:
        def functions_on(grid: Grid) -> Array:
            return grid.table.basis.directions(directions)[None]

        breaks = self._law.direction_breaks(directions)
        edges = with_cuts(self._influence(level).edges, breaks)
        if self._discrepancy.norm != SUPREMUM:
            return self._solve(level, edges, partial(self._first_grid, gammas=gammas), functions_on, scale)
        rough = self.table(0, with_cuts(self._influence(0).edges, breaks))
        search = self.table(0, rough.basis.edges_for(directions, _SEARCH))
        panels, beyond = self._near_top(
            search, gammas, lambda grid: self._norm.density(grid, functions_on(grid)), scale
        )
        panels = panels.cut(search.crossings(breaks))
        value, error = self._solve(level, edges, lambda table: Grid(table, panels, gammas), functions_on, scale)
        return Estimate(value, error + beyond)

    def whole_spectrum(self, gamma: float) -> tuple[Array, float]:
        """All the eigenvalues that a grid holds, of which the small ones are rough, and the trace ∫ K(t, t) w dt."""

        def density(grid: Grid) -> Array:
            return (grid.variance * grid.weights * grid.slope)[:, None]

        gammas, table = np.array([gamma]), self.table(_CHECK_LEVEL)
        self._surveyed = None  # the tail of the trace must be that of this γ alone
        grid = self._refined(self._first_grid(table, gammas), density, np.zeros((1, 1)))[0]
        trace = grid.integral(density(grid)).value[0, 0] + self._extent(gammas).trace_beyond[0]
        return np.linalg.svd(Square.matrix(grid, grid.masses[0]), compute_uv=False) ** 2, float(trace)
