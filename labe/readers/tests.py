"""An entry of a config's `tests`."""

import re

from labe import limits
from labe.errors import located, unknown
from labe.kinds import KINDS
from labe.problem.estimators import Null
from labe.problem.formula import parse_formula
from labe.problem.table import Procedure
from labe.problem.weights import WEIGHTS, CustomWeight, Weight
from labe.readers.entries import entry_of, read_label, required_arguments
from labe.readers.gammas import parse_gammas
from labe.readers.nodes import Node

_TEST_KEYS = ("test", "weight", "gamma", "label", "latex")


def _weight(node: Node) -> Weight:
    if callable(node.value):
        if required_arguments(node) not in (1, 2):
            raise node.error("a weight function takes (t) or (t, gamma)")
        return CustomWeight(node.value, getattr(node.value, "__name__", "function"), required_arguments(node) == 2)
    if re.fullmatch("[a-z]{2,}", node.word()):
        if node.word() not in WEIGHTS:
            raise node.error(unknown("weight", node.text(), WEIGHTS) + ", or a formula in t and gamma")
        return WEIGHTS[node.word()]
    with located(node.where):
        formula = parse_formula(node.text(), ("t", "gamma"))
    return CustomWeight(formula, formula.text, "gamma" in formula.variables)


def _gammas(node: Node, weight: Weight) -> tuple[float, ...]:
    gammas: list[float] = []
    for item in node.items(limits.GAMMAS):
        with located(item.where):
            new = parse_gammas(item.value) if isinstance(item.value, str) and ":" in item.value else (item.number(),)
            for gamma in new:
                weight.check(gamma)
        gammas += new
        if len(gammas) > limits.GAMMAS:
            raise item.error(f"gamma has more than {limits.GAMMAS:,} values, which is the limit")
    return tuple(gammas)


def read_test(node: Node, null: Null) -> Procedure:
    fields = entry_of(node, "test").fields(_TEST_KEYS, required=("test",))
    kind = KINDS[fields["test"].choice(KINDS)]
    if not kind.weighted:
        for key in ("weight", "gamma"):
            if key in fields:
                raise fields[key].error(f"the test '{kind.name}' takes no {key}")
        test = Procedure(kind, read_label(fields, kind.label), where=node.where)
    else:
        if not kind.applies_to(null):
            raise node.error(f"the test '{kind.name}' does not apply to the {null.family.name} family")
        if "weight" not in fields:
            raise node.error(
                f"the test '{kind.name}' needs a weight: {', '.join(WEIGHTS)}, or a formula in t and gamma"
            )
        weight = _weight(fields["weight"])
        if weight.has_gamma and "gamma" not in fields:
            raise node.error(f"the weight '{weight.name}' needs gamma, such as 'gamma: [0.5, 1]'")
        if "gamma" in fields and not weight.has_gamma:
            raise fields["gamma"].error(f"gamma does not occur in the weight '{weight.name}'")
        gammas = _gammas(fields["gamma"], weight) if weight.has_gamma else ()
        test = Procedure(kind, read_label(fields, f"{kind.label} {weight.name}"), weight, gammas, node.where)
    if null.dimension > 1 and not test.multivariate:
        raise node.error(
            f"this test is univariate. In dimension {null.dimension} use the test 'ecf' with a weight among: "
            f"{', '.join(WEIGHTS)}"
        )
    return test
