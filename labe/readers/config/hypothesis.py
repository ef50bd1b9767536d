"""The key `hypothesis`, and the keys of the hypothesis of symmetry."""

import math
from dataclasses import replace

from labe.errors import LabeError, located
from labe.gof.base import Procedure
from labe.gof.discrepancy.kind import DiscrepancyKind
from labe.gof.discrepancy.named import SYMMETRY_TESTS
from labe.gof.discrepancy.symmetry import check_symmetric_zero
from labe.model.estimators.null import Null
from labe.model.estimators.symmetry import MEAN, MEDIAN, SymmetryNull, make_symmetry_null
from labe.model.families.base import PARAMETERS
from labe.readers.config.entries import Fields
from labe.readers.config.null import NULL_KEYS, read_family, read_null
from labe.readers.yaml_nodes import Node

_SYMMETRY_KEYS = ("centre", "center", "studentise", "studentize")
HYPOTHESIS_KEYS = (*NULL_KEYS, "hypothesis", *_SYMMETRY_KEYS)
_DEFAULT_FAMILY = "normal"


def read_hypothesis(root: Node, fields: Fields) -> Null:
    if "hypothesis" in fields and fields["hypothesis"].choice(("fit", "symmetry")) == "symmetry":
        return _symmetry(root, fields)
    for key in (key for key in _SYMMETRY_KEYS if key in fields):
        raise fields[key].error(f"the key '{key}' belongs to tests of symmetry; add 'hypothesis: symmetry'")
    root.fields(fields, required=("family",))
    return read_null(fields)


def _either(fields: Fields, key: str, other_spelling: str) -> Node | None:
    if key in fields and other_spelling in fields:
        raise fields[other_spelling].error(f"give either {key} or {other_spelling}, not both")
    return fields.get(key, fields.get(other_spelling))


def _centre(node: Node | None) -> tuple[float | None, float]:
    """The share that is trimmed, or None for a known centre; and the known centre."""
    if node is None:
        return None, 0.0
    if isinstance(node.value, dict):
        return node.fields(("trim",), required=("trim",))["trim"].number(MEAN, MEDIAN), 0.0
    if isinstance(node.value, str) and node.word() in ("mean", "median"):
        return MEAN if node.word() == "mean" else MEDIAN, 0.0
    try:
        return None, node.number()
    except LabeError:
        raise node.error("the centre must be a number, mean, median, or a trimmed mean such as {trim: 0.25}") from None


def _symmetry(root: Node, fields: Fields) -> SymmetryNull:
    for key in (key for key in ("estimator", "known") if key in fields):
        raise fields[key].error(f"a test of symmetry takes no '{key}'; the key 'centre' says what is estimated")
    if "dimension" in fields and fields["dimension"].number() != 1:
        raise fields["dimension"].error("tests of symmetry are univariate; remove the key 'dimension'")
    family = fields.get("family", Node(_DEFAULT_FAMILY, root.where))
    trim, centre = _centre(_either(fields, "centre", "center"))
    studentise = _either(fields, "studentise", "studentize")
    law = read_family({**fields, "family": family}, PARAMETERS)
    with located(family.where):
        null = make_symmetry_null(law, trim, centre, studentise is not None and studentise.flag())
    if "family" in fields:
        return null
    return replace(null, note="No family is given, so efficiencies and limit laws are those at the normal law.")


def check_hypothesis(test: Procedure, null: Null, node: Node) -> None:
    """Refuses a test that is made for the other hypothesis."""
    kind, names = test.kind, [each.name for each in SYMMETRY_TESTS]
    if not isinstance(null, SymmetryNull):
        if kind.name in names:
            raise node.error(f"'{kind.name}' is a test of symmetry; add 'hypothesis: symmetry' to the config")
    elif isinstance(kind, DiscrepancyKind):
        with located(node.where):
            check_symmetric_zero(kind.discrepancy, null.family, test.gammas[0] if test.gammas else math.nan)
    else:
        raise node.error(
            f"'{kind.name}' is a test of fit to one family, and not a test of symmetry. "
            f"Use one of {', '.join(names)}, or a 'discrepancy'"
        )
