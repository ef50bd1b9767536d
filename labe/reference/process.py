"""The routes of any univariate test that is given as a process."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from labe.model.estimators.null import Null
from labe.model.families.base import Family
from labe.numerics import Array
from labe.numerics.convergence import Estimate
from labe.numerics.mesh import Mesh
from labe.reference.extrapolation import at_two_finenesses, estimates
from labe.reference.interface import FittedLaw, Process, Reference
from labe.reference.simulation import covariances, largest_variance
from labe.reference.univariate import UnivariatePath

_DEGREE = 14
"""Of the Hermite polynomials, for each unit of fineness."""
_EPSILON, _DIFFERENCE_ERROR = 2e-7, 5e-7
"""The size of a perturbation, and the share of the answer that its second-order effect and rounding then make up."""
_FARTHEST_SCORE = 14.0
_DEPENDENT = 1e-6
"""An eigenvalue of the Gram matrix below this belongs to a function that the others nearly hold."""


def _normal_score(family: Family, x: Array) -> Array:
    """The y with Φ(y) = F(x)."""
    below, above = family.log_tails(x)
    y = np.sign(above - below) * special.ndtri_exp(np.minimum(below, above))
    return np.clip(y, -_FARTHEST_SCORE, _FARTHEST_SCORE)


def _directions(cuts: Array, degree: int) -> list[Callable[[Array], Array]]:
    """Functions of the normal score: Hermite polynomials, and at each cut a jump in the value, slope and curvature."""

    def hermite(k: int, y: Array) -> Array:
        return special.eval_hermitenorm(k, y) / math.sqrt(math.factorial(k))

    def beyond(cut: float, power: int, y: Array) -> Array:
        return (y > cut) * (y - cut) ** power

    polynomials = [partial(hermite, k) for k in range(1, degree + 1)]
    return [*polynomials, *(partial(beyond, cut, power) for cut in cuts for power in range(3))]


class _Perturbed(NamedTuple):
    """f · (1 + θe), up to its mass."""

    null: Null
    direction: Callable[[Array], Array]
    breaks: Array

    def density(self, x: Array, theta: float) -> Array:
        return self.null.family.pdf(x) * (1 + theta * self.direction(_normal_score(self.null.family, x)))

    def edges(self) -> Array:
        return self.breaks


def _eigenvalues(null: Null, process: Process, fineness: int) -> Array:
    """λ₁ = sup b/2KL, over small perturbations of the null law in a space of directions (Ritz's method)."""
    breaks = np.unique([null.family.median, *null.breaks, *process.breaks])
    cuts = _normal_score(null.family, breaks)
    directions, epsilon = _directions(cuts, _DEGREE * fineness), _EPSILON / fineness
    laws = [UnivariatePath(null, _Perturbed(null, each, breaks)).fitted([epsilon])[0] for each in directions]
    answers = process.of_laws(laws, fineness) / epsilon

    # 2KL is the variance of the direction under the null law.
    scores = Mesh([*np.arange(-_FARTHEST_SCORE, _FARTHEST_SCORE + 1), *cuts])
    masses = scores.w * np.exp(-(scores.x**2) / 2)
    variances, axes = np.linalg.eigh(np.cov([each(scores.x) for each in directions], aweights=masses, ddof=0))
    kept = variances > _DEPENDENT
    answers = (axes[:, kept] / np.sqrt(variances[kept])).T @ answers
    if process.supremum:
        return (answers**2).sum(axis=1).max(axis=1)
    return np.linalg.eigvalsh(answers @ answers.swapaxes(1, 2))[:, -1]


def process_routes(null: Null, process: Process, sample_size: int = 500) -> Reference:
    """A test whose time grows like n² should ask for smaller samples."""

    def limits(laws: Sequence[FittedLaw], fineness: int) -> Array:
        squares = process.of_laws(laws, fineness) ** 2
        return squares.max(axis=2) if process.supremum else squares.sum(axis=2)

    def simulated(replicates: int, n: int, seed: int) -> Estimate:
        by_gamma = covariances(null, process.of_samples, replicates, n, seed)
        return estimates([largest_variance(groups, replicates, process.supremum) for groups in by_gamma])

    def eigenvalues() -> Estimate:
        value, error = at_two_finenesses(partial(_eigenvalues, null, process))
        return Estimate(value, error + _DIFFERENCE_ERROR * value)

    return Reference(limits, eigenvalues, simulated, (sample_size, 4 * sample_size))
