"""Formulas from configs: parsed against a whitelist into a tree of NumPy functions, never run as code."""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from labe import limits
from labe.errors import LabeError, unknown


def step(u: Any) -> Any:
    return np.heaviside(u, 1.0)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "sqrt", "abs", "sign")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "erf": special.erf,
    "erfc": special.erfc,
    "gamma": special.gamma,
    "lgamma": special.gammaln,
    "digamma": special.psi,
    "beta": special.beta,
    "gammainc": special.gammainc,
    "betainc": special.betainc,
    "Phi": special.ndtr,
    "step": step,
    "min": np.minimum,
    "max": np.maximum,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_CONSTANTS = {"pi": np.pi, "e": np.e}
_SPELLINGS = {"^": "**", "θ": "theta", "γ": "gamma", "π": "pi", "−": "-"}

# A number, the name of a variable, or (function or the name of a supplied function, *arguments).
Tree = float | str | tuple[Any, ...]


@dataclass(frozen=True)
class Formula:
    text: str
    tree: Tree = field(compare=False, repr=False)
    variables: frozenset[str] = field(compare=False)

    def evaluate(self, names: Mapping[str, Any], number: Callable[[float], Any] = np.float64) -> Any:
        """`number` gives the formula's numbers the type in which it is to be computed."""
        with np.errstate(all="ignore"):
            return _evaluate(self.tree, names, number)


def _evaluate(tree: Tree, names: Mapping[str, Any], number: Callable[[float], Any]) -> Any:
    if isinstance(tree, float):
        return number(tree)
    if isinstance(tree, str):
        return names[tree]
    function = names[tree[0]] if isinstance(tree[0], str) else tree[0]
    return function(*(_evaluate(branch, names, number) for branch in tree[1:]))


def parse_formula(text: str, variables: tuple[str, ...], functions: tuple[str, ...] = ()) -> Formula:
    """Parse `text`, in which the given variables and one-argument functions may stand beside the built-in ones."""
    if len(text) > limits.FORMULA_LENGTH:
        raise LabeError(f"the formula has {len(text)} characters; the limit is {limits.FORMULA_LENGTH}")
    text = " ".join(text.split())
    source = text.translate(str.maketrans(_SPELLINGS))
    if stray := re.search(r"[^A-Za-z0-9_ .,+\-*/()]", source):
        raise LabeError(f"the character {stray[0]!r} is not allowed in a formula; use + - * / ** and functions")
    if reserved := re.search(r"\blambda\b", source):  # a usual name of a parameter, which Python cannot parse
        raise LabeError(unknown("name in the formula:", reserved[0], [*variables, *_CONSTANTS]))
    try:
        with warnings.catch_warnings(action="ignore"):
            root = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise LabeError(
            f"cannot read the formula {text[:80]!r}: check its brackets, and write products with *"
        ) from None
    if sum(isinstance(node, ast.expr) for node in ast.walk(root)) > limits.FORMULA_NODES:
        raise LabeError(f"the formula has more than {limits.FORMULA_NODES} parts, which is the limit")
    used: set[str] = set()

    def convert(node: ast.expr, depth: int) -> Tree:
        if depth > limits.FORMULA_DEPTH:
            raise LabeError(f"the formula is nested more than {limits.FORMULA_DEPTH} deep, which is the limit")
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                if number > 1e300:
                    raise LabeError("a number in the formula is too large")
                return float(number)
            case ast.Name(id=name) if name in variables:
                used.add(name)
                return name
            case ast.Name(id=name):
                if name not in _CONSTANTS:
                    raise LabeError(unknown("name in the formula:", name, [*variables, *_CONSTANTS]))
                return _CONSTANTS[name]
            case ast.BinOp(ast.Constant(value=1), ast.Sub(), ast.Call(ast.Name(id="F"), [inner], [])) if (
                "S" in functions
            ):
                return ("S", convert(inner, depth + 1))  # 1 − F rounds to 0 in the right tail
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return (_OPERATORS[type(operator)], convert(left, depth + 1), convert(right, depth + 1))
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return (_OPERATORS[type(sign)], convert(operand, depth + 1))
            case ast.Call(ast.Name(id=name), arguments, []):
                if name not in functions and name not in _FUNCTIONS:
                    raise LabeError(unknown("function in the formula:", name, [*functions, *_FUNCTIONS]))
                count = getattr(_FUNCTIONS.get(name), "nin", 1)
                if len(arguments) != count:
                    raise LabeError(f"{name} takes {count} argument{'s' * (count - 1)} in a formula")
                return (_FUNCTIONS.get(name, name), *(convert(argument, depth + 1) for argument in arguments))
        part = ast.get_source_segment(source, node) or ""
        raise LabeError(f"{part[:80]!r} is not allowed in a formula; use numbers, + - * / ** and functions")

    return Formula(text, convert(root, 0), frozenset(used))


def call_on_arrays(function: Callable[..., Any], points: Any, *parameters: Any) -> Any:
    """A user's Python function at `points`, whether it was written for arrays or for single numbers."""

    def single(point: float) -> float:
        try:
            value = function(point, *parameters)
        except (OverflowError, ZeroDivisionError):
            return np.nan
        except ValueError as error:
            if "domain" not in str(error) and "expected a" not in str(error):  # as `math` says "no real value"
                raise
            return np.nan
        return np.nan if isinstance(value, complex) else value

    if np.shape(points) == (1,) and not any(map(np.ndim, parameters)):  # older NumPy lets `math` take it, and warns
        return call_on_arrays(function, np.tile(points, 2), *parameters)[:1]
    with np.errstate(all="ignore"):
        try:
            values = function(points, *parameters)
        except (TypeError, ValueError):
            values = np.vectorize(single, otypes=[float])(points)
    return np.broadcast_to(np.asarray(values, dtype=float), np.shape(points))
