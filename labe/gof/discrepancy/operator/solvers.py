"""λ₁ and ‖As‖² at one level of accuracy, for a D without γ or at one γ. The weight may still have a γ of its own.

It is a Galerkin method: Ψ(·, t) is expanded in a basis in x, at the nodes of a quadrature in t. Results have a row for
each γ. Their errors are only those that a higher level would not show.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial

import numpy as np

from labe.engine.operator import TIE
from labe.engine.score.direction import Direction
from labe.errors import LabeError
from labe.gof.discrepancy.definition import INTEGRAL, SUPREMUM, Discrepancy
from labe.gof.discrepancy.operator.assumptions import CHECK_LEVEL, check_assumptions
from labe.gof.discrepancy.operator.basis import Basis, NullAxis, with_cuts
from labe.gof.discrepancy.operator.influence import LEVELS, Influence, Rows
from labe.gof.discrepancy.operator.norms import NORMS, Grid, Integral, Square
from labe.gof.discrepancy.operator.t_range import Extent, RangeScan
from labe.gof.discrepancy.operator.tabulation import Tabulation
from labe.gof.discrepancy.projection.budget import Budget
from labe.numerics import Array
from labe.numerics.adaptive import Panels, joined, panels_between, subdivide
from labe.numerics.convergence import Estimate, TooCostly

_T_SLACK = 10
"""An integral over t errs far less than the interpolant that is tested."""
_MAXIMUM_MARGIN = 0.01
"""The maximum of an image does not, if the score has a kink on the same panel."""
_X_MARGIN = 10
"""In x the estimate is of the error itself."""
_ALIASING = 1e-5
"""The error that a panel in t may leave in a coefficient of ∫ Ψ w dt, as a share of that function's norm. The errors
of an oscillating Ψ are all but orthogonal to the function, so their squares add up in λ₁."""
_MOST_X_PANELS = 150
_MOST_T_PANELS = 200
_SEARCH = 1e-3
"""The search for a supremum resolves one down to this share of λ₁. One below its cube counts as 0, wherever it lies."""
_POLE_SHARE = 1e-2
"""The norm diverges if this share of it lies in panels that cannot be halved."""
_CANCELLED = {0: 1e-2, CHECK_LEVEL: 1e-4}
"""∫ Ψ w dt counts as 0 if each of these levels finds it below this share of the integral of its size."""

OnGrid = Callable[[Grid], Array]


def _weighted_variance(grid: Grid) -> Array:
    """K(t, t) w², with the axes (γ, 1, t)."""
    return (grid.variance * grid.weights**2)[:, None]


class Solver(ABC):
    def __init__(self, law: NullAxis, discrepancy: Discrepancy, gamma: float, budget: Budget) -> None:
        self.law, self.discrepancy, self.budget = law, discrepancy, budget
        self.influence = cache(lambda level: Influence(law, discrepancy, gamma, LEVELS[level], budget))

    @abstractmethod
    def eigenvalues(self, level: int, gammas: Array, count: int) -> Estimate:
        """The first `count` eigenvalues of A*A. Refuses a statistic to which the theory does not apply."""

    @abstractmethod
    def squared_images(self, level: int, gammas: Array, directions: Sequence[Direction], scale: Array) -> Estimate:
        """‖As‖² for each direction. `scale` is λ₁‖s‖², with the axes (γ, direction)."""

    @abstractmethod
    def whole_spectrum(self, gamma: float) -> tuple[Array, float]:
        """All the eigenvalues of the discretised operator, of which the small ones are rough, and the trace."""


class PointSolver(Solver):
    """D has no t, so A has a row for each formula."""

    def __init__(self, law: NullAxis, discrepancy: Discrepancy, gamma: float, budget: Budget) -> None:
        super().__init__(law, discrepancy, gamma, budget)
        self.row = cache(self._row)

    def _row(self, level: int) -> tuple[Rows, Basis]:
        rows, basis = self.influence(level).only_row()
        if level == CHECK_LEVEL:
            check_assumptions(self.influence(level), np.zeros(1), rows, np.ones(1))
        return rows, basis

    def _eigenvalues(self, level: int) -> Array:
        self.row(CHECK_LEVEL)
        return np.linalg.svd(self.row(level)[0].psi[0], compute_uv=False) ** 2

    def eigenvalues(self, level: int, gammas: Array, count: int) -> Estimate:
        return Estimate(np.pad(self._eigenvalues(level), (0, count))[None, :count], np.zeros((1, count)))

    def squared_images(self, level: int, gammas: Array, directions: Sequence[Direction], scale: Array) -> Estimate:
        rows, basis = self.row(level)
        return Estimate(((rows.psi[0] @ basis.directions(directions).T) ** 2).sum(axis=0)[None], np.zeros(scale.shape))

    def whole_spectrum(self, gamma: float) -> tuple[Array, float]:
        values = self._eigenvalues(CHECK_LEVEL)
        return values, float(values.sum())


def _refined_in_t(grid: Grid, density: OnGrid, floor: Array, tolerance: float | None = None) -> tuple[Grid, Array]:
    """A grid that resolves a density (γ, function, t) relative to `floor` (γ, function), and the error that is left."""
    table, rule, least = grid.table, grid.rule, floor.reshape(-1, 1)
    tolerance = tolerance or _T_SLACK * table.influence.level.tolerance

    def values(panels: Panels) -> Array:
        part = grid if panels is grid.panels else Grid(table, panels, grid.gammas)
        return density(part).reshape(-1, len(panels.low), len(rule.nodes))

    panels, found, _, _ = subdivide(values, grid.panels, rule, tolerance, least, _MOST_T_PANELS)
    sizes = np.maximum(panels.integrals(np.abs(found), rule, 1), least)
    at_poles = np.abs(found) @ rule.weights * panels.half * panels.narrow
    if (at_poles.sum(axis=1, keepdims=True) > _POLE_SHARE * sizes).any():
        t = table.range.place(panels.low[at_poles.max(axis=0).argmax()])[0]
        raise LabeError(f"the norm over t diverges at t = {t:.6g}, where the weight or the discrepancy has a pole")
    misfits = rule.misfit(found) * panels.half
    left = (misfits * (misfits > 2 * tolerance * sizes)).sum(axis=1).reshape(floor.shape)
    return (grid if len(panels.low) == len(grid.panels.low) else Grid(table, panels, grid.gammas)), left


def _without_aliasing(grid: Grid) -> Grid:
    """A grid that resolves every coefficient of Ψ(·, t) w(t)."""

    def coefficients(part: Grid) -> Array:
        return np.asarray(part.psi[:, 0].T * (part.weights * part.slope)[:, None])

    function = Integral.function(grid)[:, 0]
    return _refined_in_t(grid, coefficients, np.linalg.norm(function, axis=1, keepdims=True) + 0 * function, _ALIASING)[
        0
    ]


class RangeSolver(Solver):
    """D has a t."""

    def __init__(self, law: NullAxis, discrepancy: Discrepancy, gamma: float, budget: Budget) -> None:
        super().__init__(law, discrepancy, gamma, budget)
        self._norm = NORMS[discrepancy.norm]
        self._tables = lru_cache(maxsize=12)(lambda level, edges: Tabulation(self.influence(level), edges))
        self._scan_level = CHECK_LEVEL - (discrepancy.degree > 2)
        """Nested integrals are too costly at the level above."""
        self._scanned: tuple[set[float], Extent] | None = None

    def table(self, level: int, edges: Array | None = None) -> Tabulation:
        """Ψ in the basis with these edges in x."""
        return self._tables(level, tuple(self.influence(level).edges if edges is None else edges))

    def _extent(self, gammas: Array) -> Extent:
        """One that serves these γs."""
        keys = {*np.nan_to_num(gammas).tolist()}
        if self._scanned is None or not keys <= self._scanned[0]:
            self._scanned = keys, RangeScan(self.table(self._scan_level), gammas).extent()
        return self._scanned[1]

    def _first_grid(self, table: Tabulation, gammas: Array) -> Grid:
        """On the part of the range that matters, cut wherever Ψ's coefficients or the weight have a kink."""
        extent = self._extent(gammas)
        if not extent.pieces:
            raise TooCostly
        cuts = extent.cuts
        if self.discrepancy.norm != SUPREMUM:  # in a sum over t, the small kinks of the coefficients could add up
            cuts = np.append(cuts, table.crossings(table.basis.edges[1:-1]))
        return Grid(table, joined([panels_between(with_cuts(edges, cuts)) for edges in extent.pieces]), gammas)

    def _check_integral(self, gammas: Array) -> None:
        for level, share in _CANCELLED.items():
            grid = self._first_grid(self.table(level), gammas)
            parts = np.abs(grid.masses) @ np.sqrt(grid.variance)
            if (np.linalg.norm(Integral.function(grid)[:, 0], axis=1) > share * parts).all():
                return
        raise LabeError(
            "the influence function vanishes when it is integrated over t, so the theory does not apply. "
            "Use another weight or norm, or, if D is odd in t, 't: positive'"
        )

    def _solve(
        self, table: Tabulation, grid_on: Callable[[Tabulation], Grid], functions_on: OnGrid, scale: Array | None
    ) -> tuple[Grid, Estimate]:
        """‖As‖² for the functions s (γ, function, basis), with the grid on which it was found.

        The basis is refined in x until it holds what matters of the functions, and then the grid in t. A new grid may
        change the functions, so the two alternate. Errors are judged relative to `scale`, or to the first value.
        """
        norm, level, grid = self._norm, LEVELS.index(table.influence.level), grid_on(table)
        functions, t_misfit = functions_on(grid), None
        while True:
            value, beyond_ends = norm.squared(grid, norm.density(grid, functions))
            unit = np.broadcast_to(value[:, :1], value.shape) if scale is None else scale
            edges, x_error = self._refined_in_x(grid, functions, unit)
            if len(grid.table.basis.edges) < len(edges) <= _MOST_X_PANELS:
                finer, t_misfit = grid_on(self.table(level, edges)), None
            elif t_misfit is None:
                density = partial(norm.density, functions=functions)
                tolerance = (
                    table.influence.level.tolerance * _MAXIMUM_MARGIN if self.discrepancy.norm == SUPREMUM else None
                )
                finer, t_misfit = _refined_in_t(grid, density, unit ** (norm.degree / 2), tolerance)
            else:
                return grid, Estimate(value, beyond_ends + x_error + t_misfit * unit ** (1 - norm.degree / 2))
            if finer is not grid:
                grid, functions = finer, functions_on(finer)

    def _refined_in_x(self, grid: Grid, functions: Array, unit: Array) -> tuple[Array, Array]:
        """The basis's edges with its rough panels halved, and the error in ‖As‖² that those panels cause.

        That error is the product of what the basis misses of s, and of the gradient of ‖As‖² in s.
        """
        basis = grid.table.basis
        missed = basis.tails(self._norm.gradient(grid, functions)) * basis.tails(functions)
        rough = missed > grid.table.influence.level.tolerance / _X_MARGIN * unit[..., None]
        return basis.halved(rough.sum(axis=(0, 1)) > 0), (missed * rough).sum(axis=-1)

    def _near_top(self, table: Tabulation, gammas: Array, density: OnGrid, scale: Array | None) -> tuple[Panels, Array]:
        """The panels in t on which a rough table finds a density near its maximum, and what the ends may hide."""
        coarse = self._first_grid(table, gammas)
        unit = density(coarse).max(axis=-1) if scale is None else scale
        grid = _refined_in_t(coarse, density, _SEARCH * unit)[0]
        return grid.near_top(density(grid), _SEARCH**3 * unit), grid.beyond_ends(density(grid))

    def variance_grid(self, level: int, gammas: Array) -> Grid:
        """A grid that resolves K(t, t) w² on the whole range."""
        coarse = self._first_grid(self.table(level), gammas)
        return _refined_in_t(coarse, _weighted_variance, _weighted_variance(coarse).max(axis=-1))[0]

    def _largest_variance(self, level: int, gammas: Array) -> tuple[Grid, Estimate]:
        panels, beyond = self._near_top(self.table(0), gammas, _weighted_variance, None)
        coarse = Grid(self.table(level), panels, gammas)
        grid, misfit = _refined_in_t(coarse, _weighted_variance, _weighted_variance(coarse).max(axis=-1))
        return grid, Estimate(grid.maximum(_weighted_variance(grid)), beyond + misfit)

    def widest_points(self, level: int, gamma: float) -> Array:
        """The t, in ascending order, at which a panel has its largest K(t, t) w², if that ties with the highest."""
        grid = self._largest_variance(level, np.array([gamma]))[0]
        values = grid.by_panel(_weighted_variance(grid)[0, 0])
        local, heights = grid.rule.peak(values)
        is_flat = np.ptp(values, axis=1) < TIE * heights.max()  # errors would choose the place, anew at each level
        local = np.where(is_flat, grid.rule.nodes[0], local)
        v = grid.panels.low + grid.panels.half * (1 + local)
        return grid.table.range.place(np.sort(v[heights >= (1 - TIE) * heights.max()]))[0]

    def leading(self, level: int, gammas: Array, count: int) -> tuple[Grid, Estimate]:
        """`eigenvalues`, with the grid that resolves them."""
        if self.discrepancy.norm == SUPREMUM:  # sup K(t, t) w² is reached by a Ψ(·, t), which no basis need hold
            return self._largest_variance(level, gammas)
        first_grid = partial(self._first_grid, gammas=gammas)
        if self.discrepancy.norm != INTEGRAL:
            return self._solve(self.table(level), first_grid, partial(Square.leading, count=count), None)
        self._check_integral(gammas)
        grid_on = (lambda table: _without_aliasing(first_grid(table))) if self.discrepancy.has_waves else first_grid
        return self._solve(self.table(level), grid_on, Integral.leading, None)

    def eigenvalues(self, level: int, gammas: Array, count: int) -> Estimate:
        return self.leading(level, gammas, count)[1]

    def squared_images(self, level: int, gammas: Array, directions: Sequence[Direction], scale: Array) -> Estimate:
        def functions_on(grid: Grid) -> Array:
            return grid.table.basis.directions(directions)[None]

        breaks = self.law.direction_breaks(directions)
        table = self.table(level, with_cuts(self.influence(level).edges, breaks))
        if self.discrepancy.norm != SUPREMUM:
            return self._solve(table, partial(self._first_grid, gammas=gammas), functions_on, scale)[1]
        rough = self.table(0, with_cuts(self.influence(0).edges, breaks))
        search = self.table(0, rough.basis.edges_for(directions, _SEARCH))
        panels, beyond = self._near_top(
            search, gammas, lambda grid: self._norm.density(grid, functions_on(grid)), scale
        )
        panels = panels.cut(search.crossings(breaks))
        value, error = self._solve(table, lambda each: Grid(each, panels, gammas), functions_on, scale)[1]
        return Estimate(value, error + beyond)

    def whole_spectrum(self, gamma: float) -> tuple[Array, float]:
        def density(grid: Grid) -> Array:
            return (grid.variance * grid.weights * grid.slope)[:, None]

        gammas, table = np.array([gamma]), self.table(self._scan_level)
        self._scanned = None  # the tail of the trace must be that of this γ alone
        grid = _refined_in_t(self._first_grid(table, gammas), density, np.zeros((1, 1)))[0]
        trace = grid.integral(density(grid)).value[0, 0] + self._extent(gammas).trace_beyond[0]
        return np.linalg.svd(Square.matrix(grid, grid.masses[0]), compute_uv=False) ** 2, float(trace)
