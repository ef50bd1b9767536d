"""What a null hypothesis absorbs of an alternative: the nearest null law, as a power series in ε.

For a test of fit that is a member of the family. For a test of symmetry it is the symmetrised alternative, so that only
the odd part of each term is left, taken about the alternative's own centre if that is estimated.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from labe.engine.score.terms import NullPath, SeriesTerm, Term, TermValues
from labe.model.alternatives.local import LocalDensity
from labe.model.alternatives.nearest_null import nearest_member, symmetric_distance
from labe.model.estimators.null import Null
from labe.model.estimators.symmetry import SymmetryNull
from labe.model.families.base import LOCATION
from labe.numerics import Array
from labe.numerics.autodiff.ball_arithmetic import Ball
from labe.numerics.autodiff.jets import Jet
from labe.numerics.mesh import Mesh

NEVER_LEAVES = "it never leaves the null family: the estimated parameters absorb it, so it has no efficiency"


class NearestNull(ABC):
    """The null law that is nearest to an alternative, up to some order in ε."""

    never_leaves: str
    """Why an alternative has no efficiency if it is absorbed at every order."""

    @abstractmethod
    def term(self, law: LocalDensity, order: int) -> Term:
        """The coefficient of ε^order in the alternative less this null law, which must be known to the order before."""

    @abstractmethod
    def first_term(self, term: Term) -> Term:
        """The same at the first order, from the coefficient of ε in the alternative."""

    @abstractmethod
    def extended(self, coefficients: dict[str, Ball]) -> "NearestNull":
        """Known to one more order, from the coefficients of a term's projection on the nuisance scores."""

    @abstractmethod
    def distance(self, mesh: Mesh, density: Callable[[Array], Array]) -> float:
        """2‖√g − √f‖ from a density g, known up to a constant, to the null law f that is nearest to it."""

    def mesh(self, edges: Array) -> Mesh:
        """Panels with at least these edges, on which terms can be projected."""
        return Mesh(edges)


@dataclass(frozen=True)
class _NearestMember(NearestNull):
    null: Null
    path: NullPath
    never_leaves = NEVER_LEAVES

    def term(self, law: LocalDensity, order: int) -> Term:
        def departure(x: Array, epsilon: Jet) -> Jet:
            jet = law.jet(x, epsilon)
            return jet - self.path.jet(x, order + 1) if order > 1 else jet

        return SeriesTerm(law.family, departure, order)

    def first_term(self, term: Term) -> Term:
        return term

    def extended(self, coefficients: dict[str, Ball]) -> NearestNull:
        return replace(self, path=self.path.extended(coefficients))

    def distance(self, mesh: Mesh, density: Callable[[Array], Array]) -> float:
        return nearest_member(self.null.family, self.null.estimator.parameters, mesh, density(mesh.x))[1]


class _OddPart(Term):
    """(s(x) − s(−x))/2, for the score s of another term at a symmetric law."""

    def __init__(self, term: Term) -> None:
        super().__init__(term.family)
        self.term = term

    def __call__(self, x: Array) -> TermValues:
        both = TermValues(*(np.reshape(row, (2, -1)) for row in self.term(np.concatenate([x, -x]))))
        log_scale = both.log_scale.max(axis=0)
        factors = np.exp(both.log_scale - log_scale) / 2
        value, radius = (
            both.value * factors,
            (both.radius + np.abs(both.value) * np.minimum(both.scale_error, 1)) * factors,
        )
        scale_error, lost = both.scale_error.max(axis=0), both.lost[0] | both.lost[1]
        return TermValues(value[0] - value[1], radius.sum(axis=0), log_scale, scale_error, both.log_null[0], lost)


@dataclass(frozen=True)
class _Symmetrised(NearestNull):
    null: Null
    centre: tuple[Ball, ...] = ()
    """The coefficients of ε, ε², … in the centre."""
    never_leaves = "it stays symmetric about the centre, so it satisfies the null hypothesis and has no efficiency"

    def term(self, law: LocalDensity, order: int) -> Term:
        return _OddPart(SeriesTerm(law.family, lambda x, epsilon: law.jet(x, epsilon, shift=self.centre), order))

    def first_term(self, term: Term) -> Term:
        return _OddPart(term)

    def extended(self, coefficients: dict[str, Ball]) -> NearestNull:
        return replace(self, centre=(*self.centre, coefficients[LOCATION])) if LOCATION in coefficients else self

    def distance(self, mesh: Mesh, density: Callable[[Array], Array]) -> float:
        return symmetric_distance(self.null.family, bool(self.null.estimator.parameters), mesh, density)

    def mesh(self, edges: Array) -> Mesh:
        return Mesh(np.append(edges, -edges))


def nearest_null(null: Null) -> NearestNull:
    """At order 0, where it is the null's own law."""
    return _Symmetrised(null) if isinstance(null, SymmetryNull) else _NearestMember(null, NullPath(null.family))
