"""An entry of a config's `tests`."""

import re
from collections.abc import Callable
from dataclasses import replace

from labe import limits
from labe.errors import located, unknown
from labe.formula.latex import formula_latex
from labe.formula.parser import Formula, parse_formula
from labe.gof.base import Label, Procedure
from labe.gof.discrepancy.definition import EMPIRICAL, parse_weight
from labe.gof.discrepancy.kind import DiscrepancyKind
from labe.gof.registry import KINDS
from labe.model.estimators.null import Null
from labe.model.weights import WEIGHTS, CustomWeight, Weight
from labe.readers.config.discrepancy import read_discrepancy, with_distinct
from labe.readers.config.entries import Fields, entry_of, read_formula_label, read_label, required_arguments
from labe.readers.config.gammas import parse_gammas
from labe.readers.config.hypothesis import check_hypothesis
from labe.readers.yaml_nodes import Node

_TEST_KEYS = ("test", "discrepancy", "norm", "t", "weight", "gamma", "distinct", "label", "latex")


def _even_weight(text: str) -> CustomWeight:
    formula = parse_formula(text, ("t", "gamma"))
    return CustomWeight(formula, formula.text, "gamma" in formula.variables)


def _weight(node: Node, parse: Callable[[str], Weight], *other_names: str) -> Weight:
    """A Python function, a named weight, or a formula that `parse` reads. `other_names` are listed in the message."""
    if callable(node.value):
        if required_arguments(node) not in (1, 2):
            raise node.error("a weight function takes (t) or (t, gamma)")
        return CustomWeight(node.value, getattr(node.value, "__name__", "function"), required_arguments(node) == 2)
    if re.fullmatch("[a-z]{2,}", node.word()):
        if node.word() not in WEIGHTS:
            raise node.error(unknown("weight", node.text(), [*WEIGHTS, *other_names]) + ", or a formula in t and gamma")
        return WEIGHTS[node.word()]
    with located(node.where):
        return parse(node.text())


def _gammas(node: Node, test: Procedure) -> tuple[float, ...]:
    gammas: list[float] = []
    for item in node.items(limits.GAMMAS):
        with located(item.where):
            new = parse_gammas(item.value) if isinstance(item.value, str) and ":" in item.value else (item.number(),)
            for gamma in new:
                test.check(gamma)
        gammas += new
        if len(gammas) > limits.GAMMAS:
            raise item.error(f"gamma has more than {limits.GAMMAS:,} values, which is the limit")
    return tuple(gammas)


def _gamma_remedy(test: Procedure) -> str:
    if isinstance(test.kind, DiscrepancyKind) and not test.kind.discrepancy.holds("t"):
        return "Write gamma in the formula, or remove the key 'gamma'"
    return (
        f"{'Use' if test.weight else 'Add'} a weight that has it, such as 'weight: laplace' for exp(-gamma*|t|) or "
        "'weight: gaussian' for exp(-gamma*t^2); or remove the key 'gamma'"
    )


def _refuse_quoted_list(node: Node) -> None:
    """Refuse several formulas inside one pair of quotes, which YAML reads as one text and not as a list."""
    text = node.value.strip() if isinstance(node.value, str) else ""
    inner = text[1:-1] if text.startswith("[") and text.endswith("]") else text
    formulas, depth = [""], 0
    for character in inner:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            formulas.append("")
        else:
            formulas[-1] += character
    if (len(formulas) > 1 or inner != text) and all("mean" in formula for formula in formulas):
        mended = ", ".join("'" + formula.strip(" '\"") + "'" for formula in formulas)
        raise node.error(f"in a list, each formula has its own quotes, inside the brackets: discrepancy: [{mended}]")


def _tuned(test: Procedure, node: Node, fields: Fields, owner: str, has_gamma: bool) -> Procedure:
    """The test with its values of γ. `owner` names, for messages, the formula or weight in which γ must occur."""
    if has_gamma and "gamma" not in fields:
        raise node.error(f"{owner} needs gamma, such as 'gamma: [{'3, 5' if test.kind.custom else '0.5, 1'}]'")
    if "gamma" in fields and not has_gamma:
        raise fields["gamma"].error(f"gamma does not occur in {owner}. {_gamma_remedy(test)}")
    return replace(test, gammas=_gammas(fields["gamma"], test)) if has_gamma else test


def _own_test(node: Node, fields: Fields, null: Null, symbol: str) -> Procedure:
    weight = None
    if "weight" in fields:
        is_empirical = not callable(fields["weight"].value) and fields["weight"].word() == EMPIRICAL.name
        weight = EMPIRICAL if is_empirical else _weight(fields["weight"], parse_weight, EMPIRICAL.name)
    for item in fields["discrepancy"].items(limits.YAML_NODES):
        _refuse_quoted_list(item)
    discrepancy = read_discrepancy(fields, weight, null.family.shape is not None)
    label = read_formula_label(fields, [formula.text for formula in discrepancy.formulas], symbol)
    test = Procedure(DiscrepancyKind("discrepancy", label.text, discrepancy), label, weight, where=node.where)
    return _tuned(test, node, fields, "the discrepancy" + " or its weight" * bool(weight), discrepancy.has_gamma)


def _weighted_label(fields: Fields, name: str, weight: Weight, symbol: str) -> Label:
    """Without a label, a test is named by its weight: "ECF gaussian" for programs, and "ECF (Gaussian)" in print."""
    shown = weight.name.capitalize() if weight.name in ("gaussian", "laplace") else weight.name
    label = read_label(fields, f"{name} {weight.name}", f"{name} ({shown})")
    if label.proper and not label.latex and isinstance(getattr(weight, "function", None), Formula):
        return label._replace(latex=f"{name}, $w = {formula_latex(weight.name, symbol)}$")
    return label


def _named_test(node: Node, fields: Fields, null: Null, symbol: str) -> Procedure:
    kind = KINDS[fields["test"].choice(KINDS)]
    if not kind.applies_to(null):
        raise node.error(f"the test '{kind.name}' does not apply to the {null.family.name} family")
    for key in (
        "norm",
        "t",
        *["weight"] * (not kind.weighted),
        *["gamma"] * (not kind.weighted and not kind.has_gamma),
    ):
        if key in fields:
            raise fields[key].error(f"the test '{kind.name}' takes no {key}")
    if not kind.weighted:
        test = Procedure(kind, read_label(fields, kind.label), kind.weight, where=node.where)
        return _tuned(test, node, fields, f"the test '{kind.name}'", kind.has_gamma)
    if "weight" not in fields:
        raise node.error(
            f"the test '{kind.name}' needs a weight, such as 'weight: gaussian': "
            f"one of {', '.join(WEIGHTS)}, or a formula in t and gamma"
        )
    weight = _weight(fields["weight"], _even_weight)
    test = Procedure(kind, _weighted_label(fields, kind.label, weight, symbol), weight, where=node.where)
    return _tuned(test, node, fields, f"the weight '{weight.name}'", weight.has_gamma)


def read_test(node: Node, null: Null, symbol: str) -> Procedure:
    """One entry of `tests`. `symbol` is the letter for γ in a label that is made from the formula."""
    fields = entry_of(node, "test").fields(_TEST_KEYS)
    if "discrepancy" in fields:
        if "test" in fields and fields["test"].word() != "discrepancy":
            raise node.error("an entry has a 'test' or a 'discrepancy', not both")
        test = _own_test(node, fields, null, symbol)
    elif "test" in fields:
        test = _named_test(node, fields, null, symbol)
    else:
        raise node.error("the key 'test' is missing: give the name of a test, or a formula under 'discrepancy'")
    check_hypothesis(test, null, node)
    if "distinct" in fields:
        test = replace(test, kind=with_distinct(test.kind, fields["distinct"]))
    if null.dimension > 1 and not test.multivariate:
        raise node.error(
            f"this test is univariate. In dimension {null.dimension} use the test 'ecf' with a weight among: "
            f"{', '.join(WEIGHTS)}"
        )
    return test
