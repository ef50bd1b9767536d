"""An alternative's order and information, held against the engine's."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from labe.errors import LabeError
from labe.model.alternatives.named import NormalPath, local_law
from labe.model.estimators.null import Null
from labe.reference.bivariate import BivariatePath
from labe.reference.information import information
from labe.reference.theta_sequence import ThetaSequence, climb
from labe.reference.univariate import UnivariatePath
from labe.tables.cells import Cell
from labe.tables.table import Alternative
from labe.verification.agreement import DIVERGENCE, Agreement, Reading

_ROUNDING_TERM = 1e-13
"""A term that moves the density by less at the ladder's largest θ is rounding, and no direction."""
SMALL_EFFICIENCY = 1e-3
"""A smaller efficiency is judged by its absolute error, as if it were this."""


class Finding(NamedTuple):
    """What the route K(θ) makes of an alternative."""

    ladder: ThetaSequence
    information: float
    error: float
    comparable: bool
    """Whether its order is the engine's, so that b(θ) is divided by the same power of θ."""


def engine_error(cells: Sequence[Cell]) -> float:
    """A bound on the relative error of each factor of these cells' efficiencies."""
    shares = ((cell.error or 0) / max(cell.efficiency or 0, SMALL_EFFICIENCY) for cell in cells if cell.converged)
    return max(shares, default=0.0)


def _hidden_term(ladder: ThetaSequence, order: int, claimed: float) -> bool:
    """Whether a term of lower order than the ladder shows could be real, and too small for finite θ to show."""
    top, last = ladder.rungs[0], ladder.deepest[-1]
    real = math.sqrt(claimed) * top.theta**order > _ROUNDING_TERM * top.distance
    return order < ladder.order and real and claimed * last.theta ** (2 * order) < last.nearest


def check_alternative(null: Null, alternative: Alternative, cells: Sequence[Cell], ledger: Agreement) -> Finding | None:
    """`cells` are the engine's for this alternative. None if the routes can make nothing of it."""
    name, law = alternative.label.text, local_law(null, alternative.law)
    try:
        ladder = climb(BivariatePath(null, law) if isinstance(law, NormalPath) else UnivariatePath(null, law))
        (found, error), tails_seen = information(ladder, law)
    except LabeError as failure:
        ledger.leave(name, DIVERGENCE, failure.cause)
        return None
    finding = Finding(ladder, float(found), float(error), comparable=True)
    claim = next((cell for cell in cells if cell.converged), None)
    if claim is None:
        return finding
    claimed = math.inf if claim.denominator is None else claim.denominator
    reading = Reading(DIVERGENCE, claimed, finding.information, finding.error, engine_error=engine_error(cells))

    if math.isinf(claimed) and math.isfinite(found) and not tails_seen:
        ledger.leave(name, DIVERGENCE, "an infinite information could lie further out than it can follow the density")
        return None
    if math.isinf(claimed) or math.isinf(found) or claim.order == ladder.order:
        ledger.enter(name, reading)
        return finding
    assert claim.order is not None
    if ladder.order % 1 or _hidden_term(ladder, claim.order, claimed):
        ledger.leave(name, DIVERGENCE, f"its term of order {claim.order} does not show at finite θ")
        return None
    complaint = f"finds the order {ladder.order}, the engine {claim.order}"
    ledger.enter(name, Reading(DIVERGENCE, claim.order, ladder.order, 0.0), complaint)
    return finding._replace(comparable=False)
