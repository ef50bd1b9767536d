"""An entry of a config's `alternatives`."""

from typing import Any

import numpy as np

from labe import limits
from labe.errors import located
from labe.numerics import Array
from labe.problem.alternatives import NAMES, Density, contamination, named_law, parse_density
from labe.problem.estimators import Null
from labe.problem.fixed import FixedLaw, shape_names
from labe.problem.table import Alternative
from labe.readers.entries import Fields, entry_of, read_label, required_arguments
from labe.readers.nodes import Node

_ALTERNATIVE_KEYS = ("name", "density", "label", "latex", "rule_above", "theta")
_LAW_KEYS = ("law", "loc", "scale", "label", "latex", "rule_above")
_PARAMETERS = {"contamination": ("location", "scale", "variance", "correlation"), "negative-mixture": ("beta",)}
_SIZE = limits.PARAMETER_SIZE


def read_alternative(node: Node, null: Null) -> Alternative:
    entry = entry_of(node, "name")
    if isinstance(entry.value, dict) and "law" in entry.value:
        return _fixed_law(entry, null)
    fields = entry.fields(["law", *_ALTERNATIVE_KEYS, *(key for keys in _PARAMETERS.values() for key in keys)])
    if ("name" in fields) == ("density" in fields):
        raise node.error(f"an alternative needs one of a name, a density and a law. Valid names: {', '.join(NAMES)}")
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
    if "theta" in fields:
        details["theta"] = fields["theta"].number(-_SIZE, _SIZE)
    with located(node.where):
        if name == "contamination":
            return _contamination(fields, null, details)
        if name == "density":
            return _custom_density(fields, null, details)
        if name in _PARAMETERS:
            beta = entry.fields(fields, required=("beta",))["beta"].number(1, _SIZE)
            return Alternative(name, read_label(fields, f"{name}({beta:g})"), named_law(null, name, beta), **details)
        return Alternative(name, read_label(fields, name), named_law(null, name), **details)


def _fixed_law(entry: Node, null: Null) -> Alternative:
    name = entry.value["law"].word().replace("-", "_")
    with located(entry.value["law"].where):
        shapes = shape_names(name)
    if "theta" in entry.value and "theta" not in shapes:
        raise entry.value["theta"].error("a fixed law takes no theta")
    keys = [shape.lower() for shape in shapes]
    fields = entry.fields([*keys, *_LAW_KEYS], required=keys)
    values = {key: fields[key.lower()].number() for key in (*shapes, "loc", "scale") if key.lower() in fields}
    given = [f"{value:g}" if key in shapes else f"{key} {value:g}" for key, value in values.items()]
    label = read_label(fields, f"{name}({', '.join(given)})" if given else name)
    with located(entry.where):
        law = FixedLaw(null.family, name, tuple(values.items()))
    rule_above = "rule_above" in fields and fields["rule_above"].flag()
    return Alternative("law", label, law, rule_above=rule_above, where=entry.where)


def _custom_density(fields: Fields, null: Null, details: dict[str, Any]) -> Alternative:
    node = fields["density"]
    if null.dimension > 1:
        raise node.error("a density can be given in one dimension only")
    if callable(node.value):
        if required_arguments(node) != 2:
            raise node.error("a density function takes (x, theta)")
        function, name = node.value, getattr(node.value, "__name__", "function")
    else:
        with located(node.where):
            function, name = parse_density(node.text()), node.text()
    return Alternative("density", read_label(fields, name), Density(null.family, function), **details)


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
    label = read_label(fields, f"contamination({', '.join(given)})")
    return Alternative("contamination", label, contamination(null, location, scale, correlation), **details)
