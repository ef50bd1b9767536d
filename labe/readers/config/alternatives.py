"""An entry of a config's `alternatives`."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from labe import limits
from labe.errors import LabeError, located
from labe.formula.parser import parse_formula
from labe.gof.base import Label
from labe.model.alternatives.density import Density, parse_density
from labe.model.alternatives.fixed import FixedLaw, shape_names
from labe.model.alternatives.named import NAMES, contamination, named_law
from labe.model.estimators.null import Null
from labe.numerics import Array
from labe.readers.config.entries import Fields, entry_of, read_formula_label, read_label, required_arguments
from labe.readers.yaml_nodes import Node
from labe.tables.names import heading_name
from labe.tables.table import Alternative

_SOURCES = ("name", "density", "cdf", "law")
_SHOWN = ("label", "latex", "rule_above")
_OWN_KEYS = ("null_at", "normalise", "normalize")
_PARAMETERS = {
    "contamination": ("location", "scale", "variance", "correlation"),
    "negative-mixture": ("beta",),
    "density": _OWN_KEYS,
    "cdf": _OWN_KEYS,
}
_KEYS = tuple(dict.fromkeys([*_SOURCES, *_SHOWN, "theta", *chain(*_PARAMETERS.values())]))
_SIZE = limits.PARAMETER_SIZE


def read_alternatives(node: Node, null: Null) -> list[Alternative]:
    """Entries that share a label are told apart by their own θ."""
    alternatives = [read_alternative(item, null) for item in node.items(limits.ALTERNATIVES)]
    counts = Counter(each.label.text.casefold() for each in alternatives)
    return [_with_theta(each) if counts[each.label.text.casefold()] > 1 else each for each in alternatives]


def _with_theta(alternative: Alternative) -> Alternative:
    if alternative.theta is None:
        return alternative
    label, theta = alternative.label, f"{alternative.theta:g}"
    latex = label.latex and rf"{label.latex}, $\theta = {theta}$"
    return replace(alternative, label=Label(f"{label.text}, θ = {theta}", latex, f"{label.shown}, θ = {theta}"))


def _label(fields: Fields, default: str) -> Label:
    return read_label(fields, default, heading_name(default))


def read_alternative(node: Node, null: Null) -> Alternative:
    entry = entry_of(node, "name")
    given = entry.value if isinstance(entry.value, dict) and "law" in entry.value else entry.fields(_KEYS)
    sources = [key for key in _SOURCES if key in given]
    if len(sources) != 1:
        raise node.error(f"an alternative needs one of name, density, cdf and law. Valid names: {', '.join(NAMES)}")
    details: dict[str, Any] = {"rule_above": "rule_above" in given and given["rule_above"].flag(), "where": node.where}
    with located(node.where):
        if "law" in given:
            return _fixed_law(entry, null, details)
        name = replace(given["name"], name="alternative").choice(NAMES) if "name" in given else sources[0]
        for key, value in given.items():
            if key not in (*sources, *_SHOWN, "theta", *_PARAMETERS.get(name, ())):
                raise value.error(f"the alternative '{name}' takes no {key}")
        if "theta" in given:
            details["theta"] = given["theta"].number(-_SIZE, _SIZE)
        if name == "contamination":
            return _contamination(given, null, details)
        if name in sources:
            return _own_law(name, given, null, details)
        if name in _PARAMETERS:
            beta = entry.fields(given, required=("beta",))["beta"].number(1, _SIZE)
            return Alternative(name, _label(given, f"{name}({beta:g})"), named_law(null, name, beta), **details)
        return Alternative(name, _label(given, name), named_law(null, name), **details)


def _fixed_law(entry: Node, null: Null, details: dict[str, Any]) -> Alternative:
    name = entry.value["law"].word().replace("-", "_")
    with located(entry.value["law"].where):
        shapes = shape_names(name)
    keys = [shape.lower() for shape in shapes]
    valid = ["law", *keys, "loc", "scale", *_SHOWN]
    for key, value in entry.value.items():
        if key not in valid:
            raise value.error(
                f"the law '{name}' takes no {key}; its parameters are {', '.join([*keys, 'loc'])} and scale"
            )
    fields = entry.fields(valid, required=keys)
    values = {key: fields[key.lower()].number() for key in (*shapes, "loc", "scale") if key.lower() in fields}
    given = [f"{value:g}" if key in shapes else f"{key} {value:g}" for key, value in values.items()]
    label = _label(fields, f"{name}({', '.join(given)})" if given else name)
    return Alternative("law", label, FixedLaw(null.family, name, tuple(values.items())), **details)


def _own_law(key: str, fields: Fields, null: Null, details: dict[str, Any]) -> Alternative:
    node = fields[key]
    if null.dimension > 1:
        raise node.error(f"a {key} can be given in one dimension only")
    if callable(node.value):
        if required_arguments(node) != 2:
            raise node.error(f"a {key} function takes (x, theta)")
        function, name = node.value, getattr(node.value, "__name__", "function")
    else:
        with located(node.where):
            function, name = parse_density(node.text(), null.family), node.text()
    if "normalise" in fields and "normalize" in fields:
        raise fields["normalize"].error("give either normalise or normalize, not both")
    law = Density(
        null.family,
        function,
        null_at=_null_at(fields["null_at"]) if "null_at" in fields else 0.0,
        normalise=any(fields[spelling].flag() for spelling in ("normalise", "normalize") if spelling in fields),
        cumulative=key == "cdf",
        stamp=object() if callable(function) else None,
    )
    label = read_label(fields, name) if callable(node.value) else read_formula_label(fields, [name])
    return Alternative("density", label, law, **details)


def _null_at(node: Node) -> float:
    """A number, a formula without variables such as 1/3, or infinity."""
    text = node.text().lower().replace("−", "-")
    if text.lstrip("+-") in ("inf", ".inf", "infinity", "∞"):
        return -np.inf if text.startswith("-") else np.inf
    with suppress(LabeError):
        if abs(value := float(parse_formula(text, ()).evaluate({}))) <= _SIZE:
            return value
    raise node.error(f"null_at must be a number of size at most {_SIZE:g}, or inf, but is {node.text()[:80]!r}")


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
