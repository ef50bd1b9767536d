"""An alternative's order and information, compared with the engine's."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from labe.errors import LabeError
from labe.model.alternatives.named import NormalPath, local_law
from labe.model.estimators.null import Null
from labe.model.estimators.symmetry import SymmetryNull
from labe.numerics.floats import SUM_ROUNDING
from labe.reference.bivariate import BivariatePath
from labe.reference.information import information
from labe.reference.symmetric import SymmetricPath
from labe.reference.theta_sequence import Path, ThetaSequence, theta_sequence
from labe.reference.univariate import UnivariatePath
from labe.tables.cells import Cell
from labe.tables.table import Alternative
from labe.verification.agreement import DIVERGENCE, Agreement, Comparison

SMALL_EFFICIENCY = 1e-3
"""A smaller efficiency is judged by its absolute error, as if it were this."""


class Finding(NamedTuple):
    """The result of the check K(θ) for an alternative."""

    sequence: ThetaSequence
    information: float
    error: float
    comparable: bool
    """Whether its order is the engine's, so that b(θ) is divided by the same power of θ."""


def engine_error(cells: Sequence[Cell]) -> float:
    """A bound on the relative error of each factor of these cells' efficiencies."""
    shares = ((cell.error or 0) / max(cell.efficiency or 0, SMALL_EFFICIENCY) for cell in cells if cell.converged)
    return max(shares, default=0.0)


def _hidden_term(sequence: ThetaSequence, order: int, claimed: float) -> bool:
    """Whether a term of lower order than the sequence shows could be real, and too small for finite θ to show."""
    top, last = sequence.points[0], sequence.closest[-1]
    real = math.sqrt(claimed) * top.theta**order > SUM_ROUNDING * top.distance
    return order < sequence.order and real and claimed * last.theta ** (2 * order) < last.divergence


def _path(null: Null, law: Any) -> Path:
    if isinstance(law, NormalPath):
        return BivariatePath(null, law)
    return SymmetricPath(null, law) if isinstance(null, SymmetryNull) else UnivariatePath(null, law)


def check_alternative(
    null: Null, alternative: Alternative, cells: Sequence[Cell], agreement: Agreement
) -> Finding | None:
    """`cells` are the engine's for this alternative. None if the check fails for it."""
    name, law = alternative.label.text, local_law(null, alternative.law)
    try:
        sequence = theta_sequence(_path(null, law))
        (found, error), tails_seen = information(sequence, law)
    except LabeError as failure:
        agreement.skip(name, DIVERGENCE, failure.cause)
        return None
    finding = Finding(sequence, float(found), float(error), comparable=True)
    claim = next((cell for cell in cells if cell.converged), None)
    if claim is None:
        return finding
    claimed = math.inf if claim.denominator is None else claim.denominator
    comparison = Comparison(DIVERGENCE, claimed, finding.information, finding.error, engine_error=engine_error(cells))

    if math.isinf(claimed) and math.isfinite(found) and not tails_seen:
        agreement.skip(name, DIVERGENCE, "the information may diverge where the density cannot be evaluated")
        return None
    if math.isinf(claimed) or math.isinf(found) or claim.order == sequence.order:
        agreement.add(name, comparison)
        return finding
    assert claim.order is not None
    if sequence.order % 1 or _hidden_term(sequence, claim.order, claimed):
        agreement.skip(name, DIVERGENCE, f"its term of order {claim.order} does not show at finite θ")
        return None
    message = f"finds the order {sequence.order}, the engine {claim.order}"
    agreement.add(name, Comparison(DIVERGENCE, claim.order, sequence.order, 0.0), message)
    return finding._replace(comparable=False)
