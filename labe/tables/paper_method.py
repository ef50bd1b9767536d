"""λ₁ by the paper's method: the Nyström method on a truncated grid in one dimension, and Monte Carlo in more."""

import numpy as np

from labe.engine.galerkin import GalerkinOperator
from labe.gof.base import Procedure
from labe.model.estimators.null import Null
from labe.model.weights import RadialWeight
from labe.numerics import Array
from labe.numerics.convergence import Estimate
from labe.tables.table import PaperMethod


def paper_eigenvalues(null: Null, test: Procedure, settings: PaperMethod) -> Estimate:
    """λ₁ for each γ of the test. The error is the Monte Carlo standard error, and 0 for the grid."""
    from scipy.sparse.linalg import eigsh

    def top(matrix: Array) -> tuple[float, Array]:
        if not matrix.any():
            return 0.0, matrix[0]
        values, vectors = eigsh(matrix, k=1, which="LA", v0=np.random.default_rng(0).standard_normal(len(matrix)))
        return values[0], vectors[:, 0]

    gammas, operator = np.array(test.settings, dtype=float), test.operator(null)
    if isinstance(operator, GalerkinOperator):
        m, bound = settings.m, settings.bound
        # Section 3.2 weighs the nodes by 2B/(2m+1) though they lie B/m apart, which lowers λ₁ by 2m/(2m+1).
        matrices = operator.grid_matrix(np.arange(-m, m + 1) * bound / m, 2 * bound / (2 * m + 1), gammas)
        return Estimate(np.array([top(matrix)[0] for matrix in matrices]), np.zeros(len(gammas)))
    assert isinstance(test.weight, RadialWeight)
    n = settings.sample_size
    x = null.draw(np.random.default_rng(settings.seed), 1, n)[0]
    pairs = [top(sample_kernel(null, test.weight, gamma, x) / n) for gamma in gammas]
    # To first order the estimate is λ₁ times the sample mean of the squared eigenfunction.
    errors = [value * np.std(n * vector**2) / np.sqrt(n) for value, vector in pairs]
    return Estimate(np.array([value for value, _ in pairs]), np.array(errors))


def sample_kernel(null: Null, weight: RadialWeight, gamma: float, x: Array) -> Array:
    """h(xᵢ, xⱼ) = ∫ Ψ(xᵢ, t) Ψ̄(xⱼ, t) w(t) dt under the normal law: shape (n, n), for x of shape (n, p)."""
    p, matched = null.dimension, null.estimator.matched_moments
    inner = x @ x.T
    square = inner.diagonal().copy()
    a, log_masses = weight.mixture(gamma, p)

    def sums(variance: float, squared: Array, power: int) -> Array:
        """Σ over the mixture of v^power E W(x − Y), where Y has the variance and v = 1/(2a + variance)."""
        v = 1 / (2 * a + variance)
        return np.exp(log_masses + p / 2 * np.log(2 * a * v) - np.outer(squared, v) / 2) @ v**power

    origin = np.zeros(1)
    one_sided = weight.normal_potential(square, gamma, p)[:, None]
    both_sided = weight.normal_potential(origin, gamma, p, variance=2.0)
    if matched >= 1:
        one_sided = one_sided + sums(1, square, 1)[:, None] * inner
        both_sided = both_sided + sums(2, origin, 1) * inner
    if matched >= 2:
        excess, quadratic = square - p, inner**2 - square[:, None]
        one_sided = one_sided + (sums(1, square, 2)[:, None] * quadratic - np.outer(sums(1, square, 1), excess)) / 2
        both_sided = both_sided - sums(2, origin, 1) * (excess + excess[:, None]) / 2
        both_sided = both_sided + sums(2, origin, 2) * (np.outer(excess, excess) + 2 * (quadratic - excess)) / 4
    distances = np.maximum(square + square[:, None] - 2 * inner, 0)
    return weight.kernel(distances, gamma, p) - one_sided - one_sided.T + both_sided
