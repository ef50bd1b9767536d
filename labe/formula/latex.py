"""A formula as it would be printed in a paper. It is read from the text, which keeps the user's own spelling."""

import ast
import re
import unicodedata
from typing import NamedTuple

_SUM, _QUOTIENT, _PRODUCT, _POWER, _ATOM = range(5)
"""How tightly an expression binds. One that binds less tightly than its place requires gets parentheses."""
_NAMES = {"theta": r"\theta", "θ": r"\theta", "gamma": r"\gamma", "γ": r"\gamma", "pi": r"\pi", "π": r"\pi"}
_FUNCTIONS = {
    **{name: f"\\{name}" for name in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "min", "max")},
    **{f"a{name}": f"\\arc{name}" for name in ("sin", "cos", "tan")},
    **{"Phi": r"\Phi", "gamma": r"\Gamma", "lgamma": r"\log\Gamma", "digamma": r"\psi", "beta": "B"},
}
_SHORT = 16
"""An argument of at most so many characters may stand in an exponent or under a root, where no line can break."""


class _Typeset(NamedTuple):
    latex: str
    binding: int = _ATOM

    def within(self, binding: int) -> str:
        return self.latex if self.binding >= binding else f"({self.latex})"


def _name(name: str) -> str:
    if indexed := re.fullmatch(r"x(\d)", name):
        return f"x_{indexed[1]}"
    return name if len(name) == 1 else r"\mathrm{" + name.replace("_", r"\_") + "}"


def _number(value: float) -> _Typeset:
    mantissa, _, exponent = f"{value:.15g}".partition("e")
    return _Typeset(rf"{mantissa} \times 10^{{{int(exponent)}}}", _PRODUCT) if exponent else _Typeset(mantissa)


def _product(left: _Typeset, right: _Typeset, negative: bool) -> _Typeset:
    first, second = left.latex if negative else left.within(_PRODUCT), right.within(_PRODUCT)
    sign = r" \cdot " if second[0].isdigit() else r"\," if re.match(r"\\math", second) else " "
    return _Typeset(first + sign + second, _SUM if negative else _PRODUCT)


def _is_negated(node: ast.expr) -> bool:
    """Whether it is a product with a leading minus sign, which needs no parentheses as a first factor."""
    match node:
        case ast.BinOp(left, ast.Mult()):
            return _is_negated(left)
    return isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub)


def _operation(left: ast.expr, operator: ast.operator, right: ast.expr) -> _Typeset:
    first, second = _typeset(left), _typeset(right)
    match operator:
        case ast.Add() | ast.Sub():
            sign = "+" if isinstance(operator, ast.Add) else "-"
            return _Typeset(f"{first.latex} {sign} {second.within(_QUOTIENT)}", _SUM)
        case ast.Mult():
            return _product(first, second, _is_negated(left))
        case ast.Div() if _is_negated(left):
            return _Typeset(f"{first.latex}/{second.within(_POWER)}", _SUM)
        case ast.Div():
            return _Typeset(f"{first.within(_PRODUCT)}/{second.within(_POWER)}", _QUOTIENT)
        case ast.Pow():
            return _Typeset(f"{first.within(_ATOM)}^{{{second.latex}}}", _POWER)
    raise SyntaxError


def _call(name: str, arguments: list[ast.expr]) -> _Typeset:
    inner = ", ".join(_typeset(argument).latex for argument in arguments)
    short = sum(len(ast.unparse(argument)) for argument in arguments) <= _SHORT
    match name, arguments:
        case "step", [ast.BinOp(left, ast.Sub(), right)]:
            return _Typeset(rf"\mathbf{{1}}\{{{_typeset(right).latex} \leq {_typeset(left).latex}\}}")
        case "step", _:
            return _Typeset(rf"\mathbf{{1}}\{{{inner} \geq 0\}}")
        case "exp", _ if short and "e^" not in inner:
            return _Typeset(f"e^{{{inner}}}", _POWER)
        case "sqrt", _:
            return _Typeset(rf"\sqrt{{{inner}}}" if short else f"({inner})^{{1/2}}", _POWER)
        case "abs", _:
            return _Typeset(rf"\mathopen|{inner}\mathclose|")
    return _Typeset(f"{_FUNCTIONS.get(name) or _name(name)}({inner})")


def _typeset(node: ast.expr) -> _Typeset:
    match node:
        case ast.Constant(value=int() | float() as value):
            return _number(value)
        case ast.Name(id=name):
            return _Typeset(_NAMES.get(name) or _name(name))
        case ast.UnaryOp(ast.USub(), operand):
            return _Typeset(f"-{_typeset(operand).within(_QUOTIENT)}", _SUM)
        case ast.UnaryOp(ast.UAdd(), operand):
            return _typeset(operand)
        case ast.BinOp(left, operator, right):
            return _operation(left, operator, right)
        case ast.Call(ast.Name(id=name), arguments, []):
            return _call(name, arguments)
    raise SyntaxError


def formula_latex(text: str, symbol: str = "γ") -> str | None:
    """The formula for LaTeX's math mode, with the letter `symbol` for gamma; None if the text is not a formula."""
    try:
        latex = _typeset(ast.parse(text.replace("^", "**").replace("−", "-"), mode="eval").body).latex
    except SyntaxError:
        return None
    if not symbol.isascii():
        symbol = "\\" + unicodedata.name(symbol).split()[-1].lower().replace("lamda", "lambda")
    return latex.replace(r"\gamma", symbol)
