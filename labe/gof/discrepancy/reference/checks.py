"""The independent values of b and λ₁ for a test that is given by a formula."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np

from labe.gof.discrepancy.definition import SQUARE, SUPREMUM, Discrepancy
from labe.gof.discrepancy.reference.breaks import Breaks
from labe.gof.discrepancy.reference.means import Laws, Means, QuadratureMeans
from labe.gof.discrepancy.reference.process import Accuracy, Process
from labe.gof.discrepancy.reference.ritz import Ritz
from labe.gof.discrepancy.reference.sampled_means import CELL_ERROR, SampledMeans
from labe.gof.discrepancy.statistic.norms import discrepancy_on_grid
from labe.model.estimators.null import Null
from labe.model.families.base import Family
from labe.numerics import Array
from labe.numerics.convergence import Estimate
from labe.numerics.floats import LOG_TINY
from labe.numerics.mesh import Mesh
from labe.reference.extrapolation import at_two_finenesses, estimates
from labe.reference.interface import FittedLaw, Reference
from labe.reference.simulation import covariances, largest_variance
from labe.reference.univariate import excess_densities

_QUADRATURE = {1: Accuracy(8, 1e-7, 40, 8, 1e-8), 2: Accuracy(10, 1e-9, 80, 4, 1e-10)}
"""By fineness."""
_SAMPLED_PAIRS, _SAMPLED = Accuracy(6, 2e-5, 12, 8, 1e-4), Accuracy(5, 3e-4, 8, 8, 2e-4)
"""In keeping with the sampling error, which is about 1e-4 for pairs and 1e-3 for higher degrees."""
_LOG2_TUPLES, _LOG2_TUPLES_WITHOUT_T = 16, 17
"""In each replicate."""
_LARGEST_FALL = 12.0
"""Of the log density across a panel."""
_SAMPLE_SIZES = {1: (500, 2000), 2: (60, 240)}
"""By degree. With a higher degree, samples that are large enough to be near the limit have too many tuples."""
_SAMPLE_NODES = 100
"""Values of t at which D is computed on samples."""
_NEGLIGIBLE_NODE = 1e-6
"""A node with less than this share of the process is left out on samples."""


def _is_sampled(discrepancy: Discrepancy) -> bool:
    """Whether a mean would need quadrature in three or more dimensions, t included."""
    return any(kernel.degree + ("t" in kernel.variables) > 2 for kernel in discrepancy.kernels)


def _null_edges(null: Null, fineness: int) -> Array:
    """The finer panels reach further into the tails, where a kernel such as exp(tx) may still matter."""
    own, all_edges = null.mesh().edges, null.family.edges
    further = 2 * (fineness - 1)
    return np.array([*all_edges[all_edges < own[0]][::-1][:further], *own, *all_edges[all_edges > own[-1]][:further]])


def _gentle_mesh(family: Family, edges: Array) -> Mesh:
    """Panels on which polynomials give the density to a small relative error, since a kernel may grow as it falls."""
    mesh = Mesh(edges)
    falls = np.ptp(mesh.by_panel(np.maximum(family.logpdf(mesh.x), LOG_TINY)), axis=1)
    return mesh.split(1 + (np.nan_to_num(falls) // _LARGEST_FALL).astype(int))


class _SharedD:
    """The values of γ that share one D: all of them, unless γ occurs in D."""

    def __init__(self, null: Null, discrepancy: Discrepancy, gammas: Array) -> None:
        self._null, self._discrepancy, self._gammas = null, discrepancy, gammas
        self._breaks, self._sampled = Breaks(null, discrepancy, gammas), _is_sampled(discrepancy)
        self._at = cache(self._build)

    def _build(self, fineness: int) -> tuple[Mesh, Process, Ritz]:
        null, discrepancy, cuts = self._null, self._discrepancy, self._breaks.in_x([])
        mesh = _gentle_mesh(null.family, np.append(_null_edges(null, fineness), cuts))
        means: Means = QuadratureMeans(null.family, mesh, fineness)
        accuracy = _QUADRATURE[fineness]
        if self._sampled:
            accuracy = _SAMPLED_PAIRS if discrepancy.degree == 2 else _SAMPLED
            log2_tuples = _LOG2_TUPLES if discrepancy.holds("t") else _LOG2_TUPLES_WITHOUT_T
            means = SampledMeans(null.family, discrepancy.degree, cuts, log2_tuples)
        process = Process(null.family, discrepancy, self._gammas, self._breaks, means, accuracy)
        return mesh, process, Ritz(null, mesh, self._breaks, process, fineness)

    def _estimate(self, compute: Callable[[int], Estimate]) -> Estimate:
        """A simulation has its standard error; quadrature is done at two finenesses."""
        if not self._sampled:
            return at_two_finenesses(compute)
        value, error = compute(2)
        return Estimate(value, error + CELL_ERROR * np.abs(value))

    def limits(self, laws: Sequence[FittedLaw]) -> Estimate:
        def at(fineness: int) -> Estimate:
            mesh, process, _ = self._at(fineness)
            mesh = _gentle_mesh(self._null.family, np.concatenate([mesh.edges, *(law.edges for law in laws)]))
            return process.squared_norms(Laws(mesh, excess_densities(laws, mesh)))

        return self._estimate(at)

    def eigenvalues(self) -> Estimate:
        return self._estimate(lambda fineness: self._at(fineness)[2].eigenvalues())

    @cached_property
    def _sample_rule(self) -> tuple[Array, Array]:
        """Fewer values of t, and their masses (γ, t). Each stands for some neighbours, in proportion to their size."""
        _, process, ritz = self._at(2)
        t, masses = ritz.rule.t, ritz.rule.masses.mean(axis=0)
        if process.norm == SUPREMUM:
            return t[:: 1 + len(t) // _SAMPLE_NODES], masses[:, :: 1 + len(t) // _SAMPLE_NODES]
        sizes = ritz.variances(t) ** (1 if process.norm == SQUARE else 0.5)
        shares = np.abs(masses) * sizes
        shares = (shares / shares.sum(axis=1, keepdims=True)).max(axis=0)
        kept = np.array([k for k in np.argsort(t) if shares[k] > _NEGLIGIBLE_NODE])
        # Runs of equal total √share, so that the nodes lie closest where most of the process is.
        roots = np.cumsum(np.sqrt(shares[kept]))
        runs = np.split(kept, np.flatnonzero(np.diff(np.floor(roots / roots[-1] * (_SAMPLE_NODES - 0.5)))) + 1)
        middles = [run[np.searchsorted(np.cumsum(shares[run]), shares[run].sum() / 2)] for run in runs]
        return t[middles], np.array([masses[:, run] @ sizes[run] / sizes[k] for run, k in zip(runs, middles)]).T

    def simulated(self, replicates: int, n: int, seed: int) -> Estimate:
        process, (t, masses) = self._at(2)[1], self._sample_rule

        def vectors(z: Array, shape: Array | None) -> Array:
            d = discrepancy_on_grid(self._discrepancy, self._null.family, self._gammas[0], z, shape, t)
            return process.vectors(np.nan_to_num(d, posinf=0, neginf=0), masses)

        by_gamma = covariances(self._null, vectors, replicates, n, seed)
        return estimates([largest_variance(groups, replicates, process.norm == SUPREMUM) for groups in by_gamma])


def discrepancy_reference(null: Null, discrepancy: Discrepancy, gammas: Array) -> Reference:
    groups = gammas[:, None] if discrepancy.holds("gamma") else [gammas]

    @cache
    def shared(index: int) -> _SharedD:
        return _SharedD(null, discrepancy, groups[index])

    def over_gammas(method: Callable[..., Estimate]) -> Callable[..., Estimate]:
        def together(*arguments: object) -> Estimate:
            parts = [method(shared(index), *arguments) for index in range(len(groups))]
            return Estimate(*map(np.concatenate, zip(*parts)))

        return together

    return Reference(
        over_gammas(_SharedD.limits),
        over_gammas(_SharedD.eigenvalues),
        over_gammas(_SharedD.simulated),
        _SAMPLE_SIZES.get(discrepancy.degree),
        sampled=_is_sampled(discrepancy),
    )
