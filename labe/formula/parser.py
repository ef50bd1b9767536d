"""Formulas from configs: parsed against a whitelist into an expression tree, and never run as code."""

import ast
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from labe import limits
from labe.errors import LabeError, unknown
from labe.formula.functions import FUNCTIONS, order_statistic
from labe.formula.tree import Expression, Names, Number, Variable, call

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_CONSTANTS = {"pi": np.pi, "e": np.e}
_SPELLINGS = {"^": "**", "θ": "theta", "γ": "gamma", "π": "pi", "−": "-"}
_ORDER_FUNCTIONS = ("min", "max", "median", "order")
_LARGEST_NUMBER = 1e300


@dataclass(frozen=True)
class Formula:
    """A user's formula: its text, and its tree."""

    text: str
    tree: Expression = field(compare=False, repr=False)

    @property
    def variables(self) -> frozenset[str]:
        return self.tree.variables

    def evaluate(self, names: Names, number: Callable[[float], Any] = np.float64) -> Any:
        return self.tree.evaluate(names, number)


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
    return Formula(text, _Converter(source, variables, functions).convert(root, 0))


@dataclass(frozen=True)
class _Converter:
    """From Python's syntax tree to an expression tree. Whatever is not listed here is refused."""

    source: str
    variables: tuple[str, ...]
    functions: tuple[str, ...]

    def convert(self, node: ast.expr, depth: int) -> Expression:
        if depth > limits.FORMULA_DEPTH:
            raise LabeError(f"the formula is nested more than {limits.FORMULA_DEPTH} deep, which is the limit")
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                if number > _LARGEST_NUMBER:
                    raise LabeError("a number in the formula is too large")
                return Number(float(number))
            case ast.Name(id=name) if name in self.variables:
                return Variable(name)
            case ast.Name(id=name):
                if name not in _CONSTANTS:
                    raise LabeError(unknown("name in the formula:", name, [*self.variables, *_CONSTANTS]))
                return Number(_CONSTANTS[name])
            case ast.BinOp(ast.Constant(value=1), ast.Sub(), ast.Call(ast.Name(id="F"), [inner], [])) if (
                "S" in self.functions
            ):
                return call("S", self.convert(inner, depth + 1))  # 1 − F rounds to 0 in the right tail
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return call(_OPERATORS[type(operator)], self.convert(left, depth + 1), self.convert(right, depth + 1))
            case ast.UnaryOp(ast.USub(), operand):
                return -self.convert(operand, depth + 1)
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.convert(operand, depth + 1)
            case ast.Call(ast.Name(id=name), arguments, []):
                if name not in (known := [*self.functions, *FUNCTIONS, *_ORDER_FUNCTIONS]):
                    raise LabeError(unknown("function in the formula:", name, known))
                converted = [self.convert(argument, depth + 1) for argument in arguments]
                return _order_call(name, converted) if name in _ORDER_FUNCTIONS else _plain_call(name, converted)
        part = ast.get_source_segment(self.source, node) or ""
        raise LabeError(f"{part[:80]!r} is not allowed in a formula; use numbers, + - * / ** and functions")


def _plain_call(name: str, arguments: list[Expression]) -> Expression:
    count = getattr(FUNCTIONS.get(name), "nin", 1)
    if len(arguments) != count:
        raise LabeError(f"{name} takes {count} argument{'s' * (count > 1)} in a formula")
    return call(FUNCTIONS.get(name, name), *arguments)


def _order_call(name: str, arguments: list[Expression]) -> Expression:
    """The median of an even number of arguments is the mean of the two middle ones."""
    count = len(arguments)
    if name == "order":
        if count < 3 or arguments[0] not in [Number(rank) for rank in range(1, count)]:
            raise LabeError(
                "order(k, ...) is the k-th smallest of two or more further arguments, so k must be a whole number "
                "from 1 to their number, as in order(2, x1, x2, x3)"
            )
        return order_statistic(int(arguments[0].evaluate({})), arguments[1:])
    if count < 2:
        raise LabeError(f"{name} takes two or more arguments in a formula")
    if name == "median" and count % 2 == 0:
        return (order_statistic(count // 2, arguments) + order_statistic(count // 2 + 1, arguments)) / Number(2.0)
    return order_statistic({"min": 1, "max": count, "median": (count + 1) // 2}[name], arguments)
