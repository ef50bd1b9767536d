"""A manuscript's own macros, environments and conditionals, as far as they are plain replacements of text."""

import re
from typing import NamedTuple

from labe.readers.latex.scanning import MACRO, after_spaces, argument, join_lines, taken_branch, terminated, token

_DEFINER = re.compile(r"(new|renew|provide)command|DeclareRobustCommand|newrobustcmd|[gex]?def")
_COMMAND = re.compile(r"\*?\s*+\{?\s*+(\\[a-zA-Z@]+)\s*+\}?\s*+(?:\[\s*+(\d)\s*+\]|((?:#\d){0,9}))")
_ENVIRONMENT = re.compile(r"\*?\s*+\{([^{}]*)\}\s*+(?:\[\s*+(\d)\s*+\])?")
_PROGRAM = re.compile(r"##|\\(?:if|pgf|@|let\b|csname|expandafter|fpeval|setbox)")
"""A macro that computes, say to shade a cell by its value, is not expanded: its arguments are read as they stand."""
_STRUCTURE = re.compile(r"\\(begin|end|caption|label|multicolumn|multirow|hline|input|include)")
"""These keep their usual meaning, however a manuscript redefines them."""
_ALIAS = re.compile(r"\s*+\\([a-zA-Z@]++)\s*+=?\s*+\\([a-zA-Z@]+)")
_SWITCH = re.compile(r"\s*\\if([a-zA-Z@]+)")
_SETTING = re.compile("(.+)(true|false)")
_COMPARISON = re.compile(r"\s*(\d+)\s*([<=>])\s*(\d+)")


class Replacement(NamedTuple):
    """The text that replaces a macro. It comes in pieces, so that its length is known before it is built."""

    pieces: list[str]
    end: int
    """Where the macro's arguments end."""


class _Macro(NamedTuple):
    arity: int
    default: str | None
    """The default of the first argument, if that is optional."""
    pieces: list[str]
    """The body, split at its parameters #1 to #9."""

    @classmethod
    def of(cls, body: str, arity: int = 0, default: str | None = None) -> "_Macro":
        one_line = re.sub(r"\s+", " ", join_lines(body))
        return cls(arity, default, [terminated(piece) for piece in re.split(r"(#\d)", one_line)])

    def call(self, text: str, start: int) -> Replacement:
        """The body, with the arguments that follow `start` in place of its parameters."""
        values = {}
        for k in range(1, self.arity + 1):
            if k == 1 and self.default is not None:
                given, start = argument(text, start, "[")
            else:
                given, start = token(text, start)
            values[f"#{k}"] = terminated(self.default or "" if given is None else given)
        return Replacement([values.get(piece, piece) for piece in self.pieces], start)


class Definitions:
    r"""What a manuscript has defined so far by \newcommand, \def, \let, \newenvironment and \newif."""

    def __init__(self) -> None:
        self._macros: dict[str, _Macro] = {}
        self._switches = {"iffalse": False, "iftrue": True}

    def replacement(self, name: str, text: str, start: int) -> Replacement | None:
        """What replaces the macro whose name ends at `start`; None if it stays. A definition is recorded."""
        if name in ("begin", "end"):
            environment, start = argument(text, start)
            name = f"{name} {environment}"
        if name in self._macros:
            return self._macros[name].call(text, start)
        if _DEFINER.fullmatch(name):
            return self._define_command(name, text, start)
        if name in ("newenvironment", "renewenvironment"):
            return self._define_environment(name, text, start)
        if name == "let" and (alias := _ALIAS.match(text, start)):
            self._define_alias(alias[1], alias[2])
            return Replacement([], alias.end())
        if name == "newif" and (declared := _SWITCH.match(text, start)):
            self._switches[f"if{declared[1]}"] = False
            return Replacement([], declared.end())
        if (setting := _SETTING.fullmatch(name)) and f"if{setting[1]}" in self._switches and name not in self._switches:
            self._switches[f"if{setting[1]}"] = setting[2] == "true"
        if name.startswith("if") and (condition := self._condition(name, text, start)):
            branch, end = taken_branch(text, condition[1], condition[0])
            return Replacement([branch], end)
        return None

    def expanded(self, text: str, longest: int) -> str:
        """The start of a short text, such as a file's name, with the macros that have no arguments replaced once."""

        def value(found: re.Match[str]) -> str:
            macro = self._macros.get(found[0][1:])
            return macro.pieces[0][:longest].strip() if macro and not macro.arity else found[0]

        return MACRO.sub(value, join_lines(text)[:longest])[:longest]

    def _condition(self, name: str, text: str, start: int) -> tuple[bool, int] | None:
        r"""Whether a condition holds, and where it ends. It is a switch, or like \if0, \if1\blind or \ifnum1=0."""
        if name in self._switches:
            return self._switches[name], start
        first = after_spaces(text, start)
        if name == "if" and text[first : first + 1].isdecimal():
            second = MACRO.match(text, first + 1)
            holds = self.expanded(second[0] if second else text[first + 1 : first + 2], 100) == text[first]
            return holds, second.end() if second else first + 1 + holds
        if name == "ifnum" and (found := _COMPARISON.match(text, start)):
            left, right = float(found[1]), float(found[3])
            return {"<": left < right, "=": left == right, ">": left > right}[found[2]], found.end()
        return None

    def _define_command(self, definer: str, text: str, start: int) -> Replacement | None:
        if not (head := _COMMAND.match(text, start)):
            return None
        default, end = argument(text, head.end(), "[")
        body, end = argument(text, end)
        if body is None:
            return None
        name = head[1][1:]
        is_recursive = any(found[0] == head[1] for found in MACRO.finditer(body))
        if _STRUCTURE.fullmatch(head[1]) or _PROGRAM.search(body) or is_recursive:
            self._macros.pop(name, None)
        elif definer != "providecommand" or name not in self._macros:
            self._macros[name] = _Macro.of(body, int(head[2]) if head[2] else len(head[3]) // 2, default)
        return Replacement([], end)

    def _define_alias(self, name: str, original: str) -> None:
        if _STRUCTURE.fullmatch(f"\\{name}"):
            return
        if original in self._switches:
            self._switches[name] = self._switches[original]
        elif original in self._macros:
            self._macros[name] = self._macros[original]
        elif _STRUCTURE.fullmatch(f"\\{original}"):
            self._macros[name] = _Macro.of(f"\\{original}")
        else:
            self._macros.pop(name, None)

    def _define_environment(self, definer: str, text: str, start: int) -> Replacement | None:
        if not (head := _ENVIRONMENT.match(text, start)):
            return None
        default, end = argument(text, head.end(), "[")
        opening, end = argument(text, end)
        closing, end = argument(text, end)
        if opening is None or closing is None:
            return None
        if definer == "newenvironment" and "\\begin" in opening:  # only one that wraps another can hold a table
            self._macros[f"begin {head[1]}"] = _Macro.of(opening, int(head[2] or 0), default)
            self._macros[f"end {head[1]}"] = _Macro.of(closing)
        return Replacement([], end)
