"""The keys of a test that is given by a formula."""

import math
from dataclasses import replace

from labe import limits
from labe.errors import located
from labe.formula.parser import parse_formula
from labe.gof.base import Kind
from labe.gof.discrepancy.definition import EMPIRICAL, NORMS, SQUARE, SUPREMUM, Discrepancy, parse_discrepancy
from labe.gof.discrepancy.kind import DiscrepancyKind
from labe.model.weights import Weight
from labe.readers.config.entries import Fields
from labe.readers.yaml_nodes import Node

_RANGES = {"positive": (0.0, math.inf), "real": (-math.inf, math.inf)}
_INFINITIES = ("inf", ".inf", "infinity", "∞")
_MOST_FORMULAS = 20


def _end(node: Node) -> float:
    """A number, inf, or a formula of constants such as 2*pi."""
    text = node.text().lower().replace("−", "-")
    if text.lstrip("+-") in _INFINITIES:
        return -math.inf if text.startswith("-") else math.inf
    with located(node.where):
        value = float(parse_formula(node.text(), ()).evaluate({}))
    if not abs(value) <= limits.PARAMETER_SIZE:
        raise node.error(f"an end of t must be inf, -inf, or a number of size up to {limits.PARAMETER_SIZE:g}")
    return value


def _ends(node: Node) -> tuple[float, float]:
    if isinstance(node.value, str) and node.value.strip().lower() in _RANGES:
        return _RANGES[node.word()]
    if not isinstance(node.value, list) or len(node.value) != 2:
        raise node.error("t must be positive, real, or its two ends, such as [0, 1]")
    low, high = map(_end, node.items(2))
    if not low < high:
        raise node.error(f"the range of t must run upward, but is [{low:g}, {high:g}]")
    return low, high


def read_discrepancy(fields: Fields, weight: Weight | None, has_shape: bool) -> Discrepancy:
    node, formulas = fields["discrepancy"], []
    for item in node.items(_MOST_FORMULAS):
        with located(item.where):
            formulas.append(parse_discrepancy(item.text()))
    norm = fields["norm"].choice(NORMS) if "norm" in fields else SQUARE
    ends = _ends(fields["t"]) if "t" in fields else None
    discrepancy = Discrepancy(tuple(formulas), isinstance(node.value, list), norm, ends, weight)
    for key in ("norm", "t", "weight"):
        if key in fields and not discrepancy.holds("t"):
            raise fields[key].error(f"t does not occur in the discrepancy, so it takes no {key}")
    if norm != SQUARE and len(formulas) > 1:
        raise fields["norm"].error("the squares of a list add up, so its norm must be square")
    if norm == SUPREMUM and weight is EMPIRICAL:
        raise fields["weight"].error("the weight 'empirical' is a measure, so it needs the norm square or integral")
    if discrepancy.names_shape and not has_shape:
        raise node.error("the name 'shape' needs a family that has a shape")
    return discrepancy


def with_distinct(kind: Kind, node: Node) -> Kind:
    """The test with the key `distinct`, which any test that is given by a formula takes, a named one too."""
    if not isinstance(kind, DiscrepancyKind):
        raise node.error(f"the test '{kind.name}' takes no 'distinct', since it is not given by a formula of means")
    return replace(kind, discrepancy=replace(kind.discrepancy, distinct=node.flag()))
