"""Ψ(x, t) at given points, and from it the score against which the test has efficiency 1.

The basis in x is accurate in mean square only, and poor in the tails. So the score u is taken from its expansion uₕ
by one more application of the operator, u = A*A uₕ / λ₁, which is ∫ Ψ(x, t) (A uₕ)(t) w(t) dt / λ₁.
"""

import numpy as np
from numpy.polynomial import legendre

from labe.engine.operator import TIE, Linearisation
from labe.gof.discrepancy.definition import INTEGRAL, SUPREMUM
from labe.gof.discrepancy.operator.basis import Basis, with_cuts
from labe.gof.discrepancy.operator.influence import Coefficients, Influence, Rows
from labe.gof.discrepancy.operator.norms import Grid, Integral, Square
from labe.gof.discrepancy.operator.solvers import PointSolver, RangeSolver, Solver
from labe.numerics import Array
from labe.numerics.adaptive import cut_panels, panels_between

_PLOT_LEVEL = 1
"""The level of accuracy of a linearisation."""
_MOST_TIES = 4
"""So many eigenvalues are compared with the first."""
_SAME_SCORE = 1 - 100 * TIE**0.5
"""The correlation above which Ψ(·, t) at two t is one score. The t that tie with a peak lie within √TIE of it."""
_POINTS_AT_ONCE = 32


def _arbitrary_function(basis: Basis) -> Array:
    """The coefficients of a fixed function without symmetry. Among scores that tie, and between u and −u, every level
    chooses the one that is nearest to it."""
    panels = panels_between(basis.edges)
    x, root = basis.law.place(panels.nodes(basis.rule), 0.5)
    u = basis.law.family.cdf(x)
    return np.asarray(basis.project(panels, np.nan_to_num(root * np.exp(u + np.sin(7 * u * u)))[None], 1)[0][0, 0])


def _chosen(eigenfunctions: Array, eigenvalues: Array, basis: Basis) -> tuple[Array, bool]:
    """A unit function in the eigenspace of λ₁, and whether that space has one dimension."""
    tied = eigenfunctions[eigenvalues >= (1 - TIE) * eigenvalues[0]]
    function = tied @ _arbitrary_function(basis) @ tied
    return function / np.linalg.norm(function), len(tied) == 1


def _rows_at(influence: Influence, t: Array) -> tuple[Rows, Basis]:
    """In a basis that has an edge at every breakpoint of these Ψ(·, t), and so holds their covariances."""
    if not influence.discrepancy.holds("t"):
        rows, basis = influence.only_row()
        return rows.take(np.zeros(len(t), dtype=int)), basis
    cuts = influence.cuts(t, influence.edges).ravel()
    basis = Basis(influence.law, with_cuts(influence.edges, cuts), influence.rule)
    return influence.rows(t, basis), basis


def _psi(influence: Influence, x: Array, t: Array, rows: Rows) -> Array:
    """Ψ with the axes (formula, t, x), from the rows at these t."""
    return influence.psi(x, t[:, None], Coefficients(*(part[:, None] for part in rows.coefficients))).transpose(2, 0, 1)


def _point_score(solver: PointSolver, level: int, x: Array) -> tuple[Array, bool]:
    rows, basis = solver.row(level)
    _, singular_values, functions = np.linalg.svd(rows.psi[0], full_matrices=False)
    function, unique = _chosen(functions, singular_values**2, basis)
    psi = _psi(solver.influence(level), x, np.zeros(1), rows)[:, 0]
    return rows.psi[0] @ function @ psi / singular_values[0] ** 2, unique


def _supremum_score(solver: RangeSolver, level: int, gamma: float, x: Array) -> tuple[Array, bool]:
    t = solver.widest_points(level, gamma)
    rows, basis = _rows_at(solver.influence(level), t)
    unit = rows.psi[:, 0] / np.linalg.norm(rows.psi[:, 0], axis=1, keepdims=True)
    same = np.abs(unit @ unit[0]) > _SAME_SCORE
    heights = rows.variance * solver.discrepancy.weight_at(t, solver.influence(level).names | {"gamma": gamma}) ** 2
    k = np.flatnonzero(same)[heights[same].argmax()] if same.all() else 0
    scale = np.sign(unit[k] @ _arbitrary_function(basis)) / np.sqrt(rows.variance[k])
    return scale * _psi(solver.influence(level), x, t, rows)[0, k], bool(same.all())


def _integral_over_t(grid: Grid, factors: Array, x: Array) -> Array:
    """Σ over the formulas of ∫ Ψ(x, t) factor(t) dv, from `factors` (t, formula) at the grid's nodes.

    For each x the grid is cut where Ψ(x, ·) has a breakpoint. All that depends on t alone is interpolated.
    """
    table, rule, panels = grid.table, grid.rule, grid.panels
    order = np.argsort(panels.low)
    parts = cut_panels(np.union1d(panels.low, panels.high), table.breakpoints_at(x))
    parent = order[np.searchsorted(panels.low[order], parts.centre) - 1]
    covered = parts.centre < panels.high[parent]  # the range may have a gap
    parts, parent = parts.take(covered), parent[covered]
    v = parts.nodes(rule)[:, 1:-1]
    local = (v - panels.centre[parent, None]) / panels.half[parent, None]
    interpolation = legendre.legvander(local, rule.order - 1) @ rule.to_series.T

    def interpolated(values: Array) -> Array:
        by_panel = np.nan_to_num(values, posinf=0, neginf=0).reshape(len(panels.low), len(rule.nodes), -1)
        return np.asarray((interpolation @ by_panel[parent]).reshape(*v.shape, *values.shape[1:]))

    coefficients = Coefficients(*map(interpolated, table.at(grid.v).coefficients))
    psi = table.influence.psi(x[parts.owner, None], table.range.place(v)[0], coefficients)
    integrals = (psi * interpolated(factors)).sum(axis=-1) @ rule.weights[1:-1] * parts.half
    return np.bincount(parts.owner, integrals, len(x))


def _range_score(solver: RangeSolver, level: int, gamma: float, x: Array) -> tuple[Array, bool]:
    grid = solver.leading(level, np.array([gamma]), 1)[0]
    if solver.discrepancy.norm == INTEGRAL:
        image, unique = np.ones((len(grid.v), 1)) / np.linalg.norm(Integral.function(grid)), True
    else:
        functions = Square.leading(grid, _MOST_TIES)
        eigenvalues = (grid.images(functions)[0] ** 2).sum(axis=-1) @ grid.masses[0]
        function, unique = _chosen(functions[0], eigenvalues, grid.table.basis)
        image = grid.images(function[None, None])[0, 0] / eigenvalues[0]
    factors = image * (grid.weights[0] * grid.slope)[:, None]
    blocks = np.array_split(x, 1 + len(x) // _POINTS_AT_ONCE)
    return np.concatenate([_integral_over_t(grid, factors, block) for block in blocks]), unique


def optimal_score(solver: Solver, level: int, gamma: float, x: Array) -> tuple[Array, bool]:
    """The score at x at one level of accuracy, and whether it is unique."""
    if isinstance(solver, PointSolver):
        return _point_score(solver, level, x)
    assert isinstance(solver, RangeSolver)
    return (_supremum_score if solver.discrepancy.norm == SUPREMUM else _range_score)(solver, level, gamma, x)


def linearisation(solver: Solver, x: Array, t: Array) -> Linearisation:
    influence, discrepancy = solver.influence(_PLOT_LEVEL), solver.discrepancy
    lower, upper = discrepancy.ends_under(solver.law.family) if discrepancy.holds("t") else (-np.inf, np.inf)
    inside, count = np.flatnonzero((t >= lower) & (t <= upper)), len(discrepancy.formulas)
    psi, covariance = np.full((count, len(t), len(x)), np.nan), np.full((count, count, len(t), len(t)), np.nan)
    if len(inside):
        rows = _rows_at(influence, t[inside])[0]
        psi[:, inside] = _psi(influence, x, t[inside], rows)
        covariance[:, :, inside[:, None], inside] = np.einsum("sak,tbk->abst", rows.psi, rows.psi, optimize=True)
    return Linearisation(psi, covariance)
