"""A manuscript's own macros, environments and switches, as far as they are plain replacements of text."""

import re
from typing import NamedTuple

from labe.readers.latex.scanning import MACRO, after_spaces, argument, closed, taken_branch, token

_COMMANDS = ("newcommand", "renewcommand", "providecommand", "DeclareRobustCommand", "newrobustcmd", "def", "gdef")
_COMMAND = re.compile(r"\*?\s*\{?\s*(\\[a-zA-Z@]+)\s*\}?\s*(?:\[\s*(\d)\s*\]|((?:#\d)*))")
_ENVIRONMENT = re.compile(r"\*?\s*\{([^{}]*)\}\s*(?:\[\s*(\d)\s*\])?")
_PROGRAM = re.compile(r"##|\\(?:if|pgf|@|let\b|csname|expandafter|fpeval|setbox)")
"""A macro that computes, say to shade a cell by its value, is left as it stands: its arguments are then read."""
_STRUCTURE = re.compile(r"\\(begin|end|caption|label|multicolumn|multirow|hline|input|include)")
"""These keep their usual meaning, however a manuscript styles them."""
_SWITCH = re.compile(r"\s*\\if([a-zA-Z@]+)")
_SETTING = re.compile("(.+)(true|false)")
_COMPARISON = re.compile(r"\s*(\d+)\s*([<=>])\s*(\d+)")


class _Macro(NamedTuple):
    arity: int
    default: str | None
    """That of the first argument, if it is optional."""
    body: str

    def call(self, text: str, start: int) -> tuple[str, int]:
        """The body with the arguments that follow, and where they end."""
        values = {}
        for k in range(1, self.arity + 1):
            if k == 1 and self.default is not None:
                given, start = argument(text, start, "[")
                values["#1"] = self.default if given is None else given
            else:
                values[f"#{k}"], start = token(text, start)
        return "".join(closed(values.get(piece, piece)) for piece in re.split(r"(#\d)", self.body)), start


class Definitions:
    def __init__(self) -> None:
        self._macros: dict[str, _Macro] = {}
        self._switches = {"iffalse": False, "iftrue": True}

    def replacement(self, name: str, text: str, start: int) -> tuple[str, int] | None:
        """What stands for the macro whose name ends at `start`, and where its arguments end; None if it stays."""
        if name in ("begin", "end"):
            environment, start = argument(text, start)
            name = f"{name} {environment}"
        if name in self._macros:
            return self._macros[name].call(text, start)
        if name in _COMMANDS:
            return self._define_command(name, text, start)
        if name in ("newenvironment", "renewenvironment"):
            return self._define_environment(name, text, start)
        if name == "newif" and (declared := _SWITCH.match(text, start)):
            self._switches[f"if{declared[1]}"] = False
            return "", declared.end()
        if (setting := _SETTING.fullmatch(name)) and f"if{setting[1]}" in self._switches and name not in self._switches:
            self._switches[f"if{setting[1]}"] = setting[2] == "true"
        if name.startswith("if") and (condition := self._condition(name, text, start)):
            return taken_branch(text, condition[1], condition[0])
        return None

    def expanded(self, text: str) -> str:
        """With the macros that have no arguments replaced once, as a file's name or a switch needs."""

        def value(found: re.Match[str]) -> str:
            macro = self._macros.get(found[0][1:])
            return macro.body if macro and not macro.arity else found[0]

        return MACRO.sub(value, text)

    def _condition(self, name: str, text: str, start: int) -> tuple[bool, int] | None:
        r"""Of a switch, of \if0, of \if1\blind or of \ifnum1=0: whether it holds, and where it ends."""
        if name in self._switches:
            return self._switches[name], start
        first = after_spaces(text, start)
        if name == "if" and text[first : first + 1].isdecimal():
            second = MACRO.match(text, first + 1)
            holds = self.expanded(second[0] if second else text[first + 1 : first + 2]) == text[first]
            return holds, second.end() if second else first + 1 + holds
        if name == "ifnum" and (found := _COMPARISON.match(text, start)):
            left, right = float(found[1]), float(found[3])
            return {"<": left < right, "=": left == right, ">": left > right}[found[2]], found.end()
        return None

    def _define_command(self, definer: str, text: str, start: int) -> tuple[str, int] | None:
        if not (head := _COMMAND.match(text, start)):
            return None
        default, end = argument(text, head.end(), "[")
        body, end = argument(text, end)
        if body is None:
            return None
        name = head[1][1:]
        if _STRUCTURE.fullmatch(head[1]) or _PROGRAM.search(body) or head[1] in MACRO.findall(body):
            self._macros.pop(name, None)
        elif definer != "providecommand" or name not in self._macros:
            arity = int(head[2]) if head[2] else len(head[3]) // 2
            self._macros[name] = _Macro(arity, default, " ".join(body.split()))
        return "", end

    def _define_environment(self, definer: str, text: str, start: int) -> tuple[str, int] | None:
        if not (head := _ENVIRONMENT.match(text, start)):
            return None
        default, end = argument(text, head.end(), "[")
        opening, end = argument(text, end)
        closing, end = argument(text, end)
        if opening is None or closing is None:
            return None
        if definer == "newenvironment" and "\\begin" in opening:  # only one that wraps another can hold a table
            self._macros[f"begin {head[1]}"] = _Macro(int(head[2] or 0), default, " ".join(opening.split()))
            self._macros[f"end {head[1]}"] = _Macro(0, None, " ".join(closing.split()))
        return "", end
