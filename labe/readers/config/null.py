"""The keys of a config that state the null hypothesis."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from labe import limits
from labe.errors import located, unknown
from labe.formula.parser import parse_formula
from labe.model.estimators.null import METHODS, ML, MOMENTS, NONE, QUARTILES, Null, make_null
from labe.model.families.base import LOCATION, PARAMETERS, SCALE, SHAPE, Family
from labe.model.families.named import FAMILIES
from labe.numerics.coordinates import Axis
from labe.readers.config.entries import Fields, required_arguments
from labe.readers.yaml_nodes import Node

if TYPE_CHECKING:
    from labe.model.families.sources import Source

NULL_KEYS = ("family", "shape", "dimension", "estimator", "known")
_OWN_KEYS = ("density", "parameters", "support", "normalise", "normalize", "shape")
_MEAN = "mean"
"""The normal family's name for `moments` with the scale known."""
_LARGEST_END, _LEAST_WIDTH, _LEAST_RELATIVE_WIDTH = 1e100, 1e-24, 1e-8
"""The panels halve toward each end of a support, from 1e138 down to 1e-30 or to the resolution of a float there."""

_named_null = lru_cache(maxsize=32)(make_null)


def read_null(fields: Fields) -> Null:
    named = isinstance(fields["family"].value, str)
    estimator = fields.get("estimator", Node(ML, fields["family"].where))
    known = _parameters(fields["known"]) if "known" in fields else ()
    fixed = known if estimator.word() != NONE else PARAMETERS
    family = read_family(fields, fixed)
    if SHAPE in known and family.shape is None:
        raise fields["known"].error(f"{family.describe()} has no shape")
    method, choices = estimator.word(), (*METHODS, _MEAN) if family.multivariate else METHODS
    if method not in choices:
        raise estimator.error(unknown(f"estimator for the {family.title} family:", method, choices))
    if method == _MEAN:
        method, known = MOMENTS, (*known, SCALE)
    dimension = fields["dimension"].integer(1, limits.DIMENSION) if "dimension" in fields else 1
    with located(estimator.where if method != ML else fields["family"].where):
        null = (_named_null if named else make_null)(family, method, known, dimension)
    if dimension > 1 and not family.multivariate:
        raise fields["dimension"].error(
            f"the {family.title} family is univariate; only the normal family has more dimensions"
        )
    if dimension > 1 and not null.multivariate:
        cause = "the estimator 'quartiles'" if method == QUARTILES else "a known location with an estimated scale"
        raise fields["dimension"].error(f"{cause} is for dimension 1 only")
    listed = isinstance(fields["family"].value, dict) and "parameters" in fields["family"].value
    if not (named or listed or family.parameters) and method != NONE:
        return replace(null, note="Nothing is estimated, since a location or a scale would move an end of the support.")
    return null


def read_family(fields: Fields, known: tuple[str, ...]) -> Family:
    """`known` are the parameters that are not estimated."""
    return _named_family(fields) if isinstance(fields["family"].value, str) else _own_family(fields, known)


def _parameters(node: Node) -> tuple[str, ...]:
    items = [] if node.value == [] else node.items(2 * len(PARAMETERS))
    names = {Node(item.value, item.where, "parameter").choice(PARAMETERS) for item in items}
    return tuple(name for name in PARAMETERS if name in names)


def _named_family(fields: Fields) -> Family:
    node = fields["family"]
    if node.word() not in FAMILIES:
        raise node.error(unknown("family", node.text(), FAMILIES) + "; or {density: FORMULA, parameters: [...]}")
    family = FAMILIES[node.word()]
    if SHAPE not in family.parameters:
        if "shape" in fields:
            raise fields["shape"].error(f"the {family.title} family has no shape")
        return family
    if "shape" not in fields:
        raise node.error(
            f"the {family.title} family needs a shape, such as 'shape: 2': the member at which efficiencies and "
            "spectra are taken. On data the shape is fitted, unless it is listed under 'known'"
        )
    return family.at(fields["shape"].number(1 / limits.PARAMETER_SIZE, limits.PARAMETER_SIZE))


def _source(node: Node) -> "Source":
    from labe.model.families.sources import FormulaSource, FunctionSource, scipy_source

    with located(node.where):
        if hasattr(node.value, "logpdf") or hasattr(node.value, "logpmf"):
            return scipy_source(node.value)
        if not callable(node.value):
            return FormulaSource(parse_formula(node.text(), ("x", "shape")))
    if required_arguments(node) not in (1, 2):
        raise node.error("a family's density takes (x) or (x, shape)")
    return FunctionSource(node.value, needs_shape=required_arguments(node) == 2)


def _support(node: Node) -> tuple[float, float]:
    def end(item: Node) -> float:
        text = item.text().lower().replace("−", "-").replace("∞", "inf").replace(".inf", "inf")
        if text.lstrip("+-") in ("inf", "infinity"):
            return float(text)
        if "pi" not in text and "π" not in text and "(" not in text:
            return item.number()
        with located(item.where):
            return float(parse_formula(text, ()).evaluate({}))

    ends = [end(item) for item in node.items(2)]
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise node.error("support must be two ends in ascending order, such as [0, inf]")
    return ends[0], ends[1]


def _check_width(lower: float, upper: float, node: Node) -> None:
    size = max((abs(end) for end in (lower, upper) if math.isfinite(end)), default=0.0)
    if size > _LARGEST_END or upper - lower < max(_LEAST_WIDTH, _LEAST_RELATIVE_WIDTH * size):
        raise node.error(
            f"the support from {lower:.15g} to {upper:.15g} is too narrow, or lies too far from 0, to be integrated "
            "accurately; write the density in other units of x, so that its ends are of the order of 1"
        )


def _own_shape(fields: Fields, own: Fields, source: "Source", listed: tuple[str, ...]) -> float | None:
    """The shape, from either place in the config or, if it is `listed` as a parameter, from a SciPy law."""
    if "shape" in own and "shape" in fields:
        raise own["shape"].error("the shape is given twice; remove one")
    node = own.get("shape", fields.get("shape"))
    if (node or SHAPE in listed) and not source.needs_shape and source.own_shape is None:
        raise (node or own["parameters"]).error(
            "the density has no shape: a formula must hold 'shape', a function take (x, shape), and a SciPy law have "
            "exactly one shape parameter"
        )
    if node:
        return node.number(-limits.PARAMETER_SIZE, limits.PARAMETER_SIZE)
    if source.needs_shape:
        raise fields["family"].error("the density holds a shape, so the config needs its value, such as 'shape: 2'")
    return source.own_shape if SHAPE in listed else None


def _default_parameters(lower: float, upper: float, has_shape: bool) -> tuple[str, ...]:
    """Each parameter that leaves the ends of the support in place."""
    ends = {end for end in (lower, upper) if math.isfinite(end)}
    return ((LOCATION, SCALE) if not ends else (SCALE,) if ends == {0} else ()) + (SHAPE,) * has_shape


def _own_family(fields: Fields, known: tuple[str, ...]) -> Family:
    from labe.model.families.custom import CustomFamily

    node = fields["family"]
    own = node.fields(_OWN_KEYS, required=("density",)) if isinstance(node.value, dict | list) else {"density": node}
    source = _source(own["density"])
    listed = _parameters(own["parameters"]) if "parameters" in own else None
    shape = _own_shape(fields, own, source, listed or ())
    with located(own["density"].where):
        lower, upper = source.support(shape) or (-math.inf, math.inf)
        if "support" in own:
            lower, upper = _support(own["support"])
        _check_width(lower, upper, own.get("support", node))
        family = CustomFamily(
            shape,
            stated_shape=shape,
            source=source,
            name=source.law_name,
            parameters=_default_parameters(lower, upper, shape is not None) if listed is None else listed,
            lower=lower,
            upper=upper,
            normalise=any(own[key].flag() for key in ("normalise", "normalize") if key in own),
        )
        source.check_speed(shape, Axis(lower, upper))
        family.check(shape)
        if SHAPE in family.parameters and SHAPE not in known:
            family.check_neighbours()
    return family
