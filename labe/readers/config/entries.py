"""What the entries of a config's lists have in common."""

import inspect
from collections.abc import Sequence

from labe import limits
from labe.formula.latex import formula_latex
from labe.gof.base import Label
from labe.readers.yaml_nodes import Node

Fields = dict[str, Node]


def entry_of(node: Node, key: str) -> Node:
    """A bare name stands for a mapping with just that name."""
    return node if not isinstance(node.value, str) else Node({key: Node(node.value, node.where, key)}, node.where)


def read_label(fields: Fields, default: str, proper: str | None = None) -> Label:
    """The entry's `label` and `latex`. Without a label, it is identified by `default` and printed as `proper`."""
    latex = fields["latex"].label() if "latex" in fields else None
    return Label(fields["label"].label(), latex) if "label" in fields else Label(default, latex, proper)


def read_formula_label(fields: Fields, formulas: Sequence[str], symbol: str = "γ") -> Label:
    """As `read_label`, for an entry that is named by its formulas unless it has a label. LaTeX gets them typeset."""
    label = read_label(fields, ", ".join(formulas)[: limits.LABEL_LENGTH])
    if "label" in fields or label.latex:
        return label
    return label._replace(latex=", ".join(f"${formula_latex(formula, symbol)}$" for formula in formulas))


def required_arguments(node: Node) -> int:
    """How many arguments a user's function takes. One named gamma or theta counts even if it has a default."""
    try:
        parameters = inspect.signature(node.value).parameters.values()
    except ValueError:
        return getattr(node.value, "nin", 1)
    positional = [each for each in parameters if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)]
    return sum(each.default is each.empty or each.name in ("gamma", "theta") for each in positional)
