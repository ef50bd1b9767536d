"""The config schema: from a tree of nodes to a table. docs/config.md describes it for users."""

import inspect
import re
from pathlib import Path
from typing import Any

import numpy as np

from labe import limits
from labe.errors import located, unknown
from labe.numerics import Array
from labe.problem.alternatives import NAMES, Density, contamination, named_law, parse_density
from labe.problem.estimators import Null, find_estimator
from labe.problem.families import FAMILIES
from labe.problem.formula import parse_formula
from labe.problem.kinds import KINDS, EdfKind
from labe.problem.table import Alternative, Label, PaperMethod, Procedure, Table
from labe.problem.weights import WEIGHTS, CustomWeight, Weight
from labe.readers.gammas import parse_gammas
from labe.readers.nodes import Node

Fields = dict[str, Node]

_KEYS = (
    *("title", "family", "dimension", "estimator", "tests", "alternatives", "published", "corrections"),
    *("tolerance", "transpose", "emphasis", "paper_table", "paper_method"),
)
_TEST_KEYS = ("test", "weight", "gamma", "label", "latex")
_ALTERNATIVE_KEYS = ("name", "density", "label", "latex", "rule_above")
_PARAMETERS = {"contamination": ("location", "scale", "variance", "correlation"), "negative-mixture": ("beta",)}
_SIZE = limits.PARAMETER_SIZE


def build_table(root: Node, config: Path | None = None) -> Table:
    """`config` is the file that `root` was read from. It names the table, and other files are found beside it."""
    name, folder = (config.stem, config.parent) if config else ("table", Path())
    fields = root.fields(_KEYS, required=("family", "tests", "alternatives"))
    null = _null(fields)
    tests = [_test(node, null) for node in fields["tests"].items(limits.TESTS)]
    alternatives = [_alternative(node, null) for node in fields["alternatives"].items(limits.ALTERNATIVES)]
    _refuse_repeats([(test.describe(gamma), test.where) for test in tests for gamma in test.settings])
    _refuse_repeats([(each.label.text, each.where) for each in alternatives])
    if "corrections" in fields and "published" not in fields:
        raise fields["corrections"].error("corrections need the published values that they correct: add 'published'")
    readers = {
        "published": lambda node: folder / node.label(),
        "corrections": lambda node: folder / node.label(),
        "tolerance": lambda node: node.number(0, 1),
        "transpose": Node.flag,
        "emphasis": Node.flag,
        "paper_table": lambda node: node.integer(1, 1000),
        "paper_method": _paper_method,
    }
    options = {key: read(fields[key]) for key, read in readers.items() if key in fields}
    title = fields["title"].label() if "title" in fields else name
    with located(root.where):
        return Table(name, title, null, tuple(tests), tuple(alternatives), config=config, **options)


def _refuse_repeats(labels: list[tuple[str, str]]) -> None:
    seen: set[str] = set()
    for label, where in labels:
        if label.casefold() in seen:
            raise Node(label, where).error(f"'{label}' stands twice in the table; remove one, or give it its own label")
        seen.add(label.casefold())


def _null(fields: Fields) -> Null:
    family = FAMILIES[fields["family"].choice(FAMILIES)]
    dimension = fields["dimension"].integer(1, limits.DIMENSION) if "dimension" in fields else 1
    if dimension > 1 and not family.multivariate:
        raise fields["dimension"].error(
            f"the {family.name} family is univariate; only the normal family has more dimensions"
        )
    estimator = fields.get("estimator", Node("ml", ""))
    with located(estimator.where):
        return Null(family, find_estimator(family, estimator.word()), dimension)


def _paper_method(node: Node) -> PaperMethod:
    readers: dict[str, tuple[str, Any]] = {
        "m": ("m", lambda node: node.integer(2, limits.PAPER_GRID)),
        "b": ("bound", lambda node: node.number(1e-3, _SIZE)),
        "sample_size": ("sample_size", lambda node: node.integer(10, limits.PAPER_SAMPLE)),
        "seed": ("seed", lambda node: node.integer(0, 2**32)),
    }
    return PaperMethod(**{readers[key][0]: readers[key][1](value) for key, value in node.fields(readers).items()})


def _entry(node: Node, key: str) -> Node:
    """A bare name stands for a mapping with just that name."""
    return node if not isinstance(node.value, str) else Node({key: Node(node.value, node.where, key)}, node.where)


def _label(fields: Fields, default: str) -> Label:
    return Label(
        fields["label"].label() if "label" in fields else default,
        fields["latex"].label() if "latex" in fields else None,
    )


def _required_arguments(node: Node) -> int:
    try:
        parameters = inspect.signature(node.value).parameters.values()
    except ValueError:
        return getattr(node.value, "nin", 1)
    positional = [each for each in parameters if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)]
    return sum(each.default is each.empty or each.name in ("gamma", "theta") for each in positional)


def _weight(node: Node) -> Weight:
    if callable(node.value):
        if _required_arguments(node) not in (1, 2):
            raise node.error("a weight function takes (t) or (t, gamma)")
        return CustomWeight(node.value, getattr(node.value, "__name__", "function"), _required_arguments(node) == 2)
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


def _test(node: Node, null: Null) -> Procedure:
    fields = _entry(node, "test").fields(_TEST_KEYS, required=("test",))
    kind = KINDS[fields["test"].choice(KINDS)]
    if isinstance(kind, EdfKind):
        for key in ("weight", "gamma"):
            if key in fields:
                raise fields[key].error(f"the test '{kind.name}' takes no {key}")
        test = Procedure(kind, _label(fields, kind.label), where=node.where)
    else:
        if kind.family not in (None, null.family):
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
        test = Procedure(kind, _label(fields, f"{kind.label} {weight.name}"), weight, gammas, node.where)
    if null.dimension > 1 and not test.multivariate:
        raise node.error(
            f"this test is univariate. In dimension {null.dimension} use the test 'ecf' with a weight among: "
            f"{', '.join(WEIGHTS)}"
        )
    return test


def _alternative(node: Node, null: Null) -> Alternative:
    entry = _entry(node, "name")
    fields = entry.fields([*_ALTERNATIVE_KEYS, *(key for keys in _PARAMETERS.values() for key in keys)])
    if ("name" in fields) == ("density" in fields):
        raise node.error(f"an alternative needs either a density or a name. Valid names: {', '.join(NAMES)}")
    name = (
        Node(fields["name"].value, fields["name"].where, "alternative").choice(NAMES) if "name" in fields else "density"
    )
    for key, value in fields.items():
        if key not in (*_ALTERNATIVE_KEYS, *_PARAMETERS.get(name, ())):
            raise value.error(f"the alternative '{name}' takes no {key}")
    details: dict[str, Any] = {
        "rule_above": "rule_above" in fields and fields["rule_above"].flag(),
        "where": node.where,
    }
    with located(node.where):
        if name == "contamination":
            return _contamination(fields, null, details)
        if name == "density":
            return _custom_density(fields, null, details)
        if name in _PARAMETERS:
            beta = entry.fields(fields, required=("beta",))["beta"].number(1, _SIZE)
            return Alternative(name, _label(fields, f"{name}({beta:g})"), named_law(null, name, beta), **details)
        return Alternative(name, _label(fields, name), named_law(null, name), **details)


def _custom_density(fields: Fields, null: Null, details: dict[str, Any]) -> Alternative:
    node = fields["density"]
    if null.dimension > 1:
        raise node.error("a density can be given in one dimension only")
    if callable(node.value):
        if _required_arguments(node) != 2:
            raise node.error("a density function takes (x, theta)")
        function, name = node.value, getattr(node.value, "__name__", "function")
    else:
        with located(node.where):
            function, name = parse_density(node.text()), node.text()
    return Alternative("density", _label(fields, name), Density(null.family, function), **details)


def _coordinates(fields: Fields, key: str, dimension: int, default: float, low: float) -> Array:
    if key not in fields:
        return np.full(dimension, default)
    values = [item.number(low, _SIZE) for item in fields[key].items(limits.DIMENSION)]
    if isinstance(fields[key].value, list) and len(values) != dimension:
        raise fields[key].error(f"{key} has {len(values)} values, but the dimension is {dimension}")
    return np.broadcast_to(values, dimension).astype(float)


def _contamination(fields: Fields, null: Null, details: dict[str, Any]) -> Alternative:
    p = null.dimension
    if "scale" in fields and "variance" in fields:
        raise fields["variance"].error("give either scale or variance, not both")
    location = _coordinates(fields, "location", p, 0.0, -_SIZE)
    scale = _coordinates(fields, "scale", p, 1.0, 1e-4) * np.sqrt(_coordinates(fields, "variance", p, 1.0, 1e-8))
    correlation = fields["correlation"].number(-0.999999, 0.999999) if "correlation" in fields else 0.0
    if "correlation" in fields and p == 1:
        raise fields["correlation"].error("a correlation needs dimension 2 or more")
    if "variance" in fields and null.family.variance != 1:
        details["note"] = "its variance is taken relative to the null law's, so it is the square of the scale"
    if p > 1:
        names = [f"{key}_{k + 1}" for key in ("location", "scale") for k in range(p)]
        details["parameters"] = dict(zip([*names, "correlation"], [*location.tolist(), *scale.tolist(), correlation]))
    given = [
        f"{key} " + "/".join(f"{item.number():g}" for item in fields[key].items(p))
        for key in _PARAMETERS["contamination"]
        if key in fields
    ]
    label = _label(fields, f"contamination({', '.join(given)})")
    return Alternative("contamination", label, contamination(null, location, scale, correlation), **details)
