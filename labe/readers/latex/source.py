"""A manuscript as one text: without comments, with its inputs spliced in and its own plain macros expanded."""

import os
import re
from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from labe import limits
from labe.errors import LabeError
from labe.readers.text import decode, read_bytes

_UNREAD = re.compile(
    r"\\begin\s*\{(?P<block>comment|[vV]erbatim\*?|lstlisting|minted|filecontents\*?)\}.*?(?:\\end\s*\{(?P=block)\}|\Z)"
    r"|\\verb\*?(?P<fence>[^a-zA-Z\s])[^\n]*?(?P=fence)"
    r"|%[^\n]*|\$|\\[()]"  # without the signs of math mode, a cell reads the same in it and out of it
    r"|(?P<kept>\\.)",
    re.DOTALL,
)
_MACRO = re.compile(r"\\(?:[a-zA-Z@]+|.)", re.DOTALL)
_BRACKETS = re.compile(r"\\.|[{}\]]", re.DOTALL)
_SPACE = re.compile(r"\s*")
_DEFINERS = ("newcommand", "renewcommand", "providecommand", "DeclareRobustCommand", "newrobustcmd", "def", "gdef")
_DEFINED = re.compile(r"\*?\s*\{?\s*\\([a-zA-Z@]+)\s*\}?\s*(?:\[\s*(\d)\s*\]|((?:#\d)*))")
_PROGRAM = re.compile(r"\\(?:if|pgf|@|[egx]?def\b|let\b|csname|expandafter|fpeval|(?:re)?newcommand|set[lbc])")
"""A macro that computes, say to shade a cell by its value, is left as it stands: its arguments are then read."""
_CONDITIONAL = re.compile(r"\\(?:newif\s*\\[a-zA-Z@]+|(if(?!f\b|thenelse)[a-zA-Z@]*(?![a-zA-Z@{])|else\b|fi\b)|.)")
_SWITCH = re.compile(r"\s*\\if([a-zA-Z@]+)")
_SETTING = re.compile("(.+)(true|false)")
_INPUTS = {"input": 1, "include": 1, "subfile": 1, "import": 2, "subimport": 2, "expandableinput": 1, "@@input": 1}
_BARE_NAME = re.compile(r"[ \t]*([^\s{}\\]+)")
_STRUCTURE = ("begin", "end", "caption", "label", "multicolumn", "multirow", "hline", *_INPUTS)
"""These keep their usual meaning, however a manuscript styles them."""
_DEEPEST = 40
_MACRO_COST = 20
"""Each expansion counts as so many characters against the limit, so that empty ones cannot go on for ever."""


def argument(text: str, start: int, opening: str = "{") -> tuple[str | None, int]:
    """The argument in braces or square brackets that comes next, and where it ends; or None and `start`."""
    first = _SPACE.match(text, start).end()  # type: ignore[union-attr]
    if not text.startswith(opening, first):
        return None, start
    closing, depth = "}" if opening == "{" else "]", 0
    for found in _BRACKETS.finditer(text, first + 1):
        if found[0] == closing and depth == 0:
            return text[first + 1 : found.start()], found.end()
        depth += {"{": 1, "}": -1}.get(found[0], 0)
        if depth < 0:
            break
    return None, start


def without_comments(text: str) -> str:
    """Also without verbatim text and the signs of math mode. Every line keeps its number."""
    return _UNREAD.sub(lambda found: found["kept"] or "\n" * found[0].count("\n"), text)


def _closed(text: str) -> str:
    """With a space after a macro at its end, whose name would run into the letters that come next."""
    return f"{text} " if re.fullmatch(r"\\[a-zA-Z]+", text[text.rfind("\\") :]) else text


def _branch(text: str, start: int) -> tuple[str, int, bool]:
    r"""A conditional's text up to its \else or \fi, where that word ends, and whether it is \else."""
    depth = 0
    for found in _CONDITIONAL.finditer(text, start):
        if found[1] in ("else", "fi") and depth == 0:
            return text[start : found.start()], found.end(), found[1] == "else"
        if found[1] and found[1] != "else":
            depth += -1 if found[1] == "fi" else 1
    return text[start:], len(text), False


def _taken_branch(text: str, start: int, condition: bool) -> tuple[str, int]:
    """The branch that TeX reads, on the lines where it stands, and where the conditional ends."""
    first, end, has_else = _branch(text, start)
    second, end, _ = _branch(text, end) if has_else else ("", end, False)
    return first if condition else "\n" * first.count("\n") + second, end


class Gap(NamedTuple):
    """An input that was not read."""

    position: int
    cause: str


@dataclass
class Source:
    text: str
    places: list[str]
    """The file and line that each line of the text comes from."""
    files: list[Path]
    gaps: list[Gap]

    @cached_property
    def _line_ends(self) -> list[int]:
        return [found.start() for found in re.finditer("\n", self.text)]

    def where(self, position: int) -> str:
        return self.places[bisect_left(self._line_ends, position)]


class _Macro(NamedTuple):
    arity: int
    default: str | None
    """That of the first argument, if it is optional."""
    body: str

    def call(self, text: str, start: int) -> tuple[list[str], int]:
        """The arguments that follow, and where they end."""
        arguments = []
        if self.default is not None:
            given, start = argument(text, start, "[")
            arguments.append(self.default if given is None else given)
        while len(arguments) < self.arity:
            given, start = argument(text, start)
            if given is None:  # a single token
                start = _SPACE.match(text, start).end()  # type: ignore[union-attr]
                given = token[0] if (token := _MACRO.match(text, start)) else text[start : start + 1]
                start += len(given)
            arguments.append(given)
        return arguments, start

    def filled(self, arguments: list[str]) -> str:
        values = {f"#{k}": value for k, value in enumerate(arguments, 1)}
        return "".join(_closed(values.get(piece, piece)) for piece in re.split(r"(#\d)", self.body))


@dataclass
class _Splicer:
    folder: Path
    pieces: list[str] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    macros: dict[str, _Macro] = field(default_factory=dict)
    switches: dict[str, bool] = field(default_factory=lambda: {"iffalse": False, "iftrue": True})
    r"""With those that \newif declares."""
    length: int = 0
    work: int = 0

    def _spend(self, work: int, where: str) -> None:
        self.work += work
        if self.work > limits.MANUSCRIPT_BYTES:
            size = f"{limits.MANUSCRIPT_BYTES // 10**6} MB"
            raise LabeError(f"with its inputs and macros expanded, the manuscript passes the limit of {size}", where)

    def _emit(self, text: str, path: Path, line: int) -> int:
        """Adds text that starts on this line of a file, and gives the line on which it ends."""
        breaks = text.count("\n")
        self.pieces.append(text)
        self.places += [f"{path}:{line + k}" for k in range(1, breaks + 1)]
        self.length += len(text)
        return line + breaks

    def _new_line(self, path: Path, line: int) -> None:
        self._emit("\n", path, line - 1)

    def read(self, path: Path, depth: int) -> None:
        text = without_comments(decode(read_bytes(path, limits.MANUSCRIPT_BYTES), str(path)))
        self.files.append(path)
        self._new_line(path, 1)
        self._expand(re.split(r"\\end\s*\{document\}|\n[ \t]*\\endinput\b", text)[0], path, 1, depth)

    def _expand(self, text: str, path: Path, line: int, depth: int) -> None:
        if depth > _DEEPEST:
            raise LabeError(
                f"macros and inputs nest deeper than {_DEEPEST} levels; does one call itself?", f"{path}:{line}"
            )
        self._spend(len(text) + _MACRO_COST, f"{path}:{line}")
        done = start = 0
        while found := _MACRO.search(text, start):
            name, start = found[0][1:], found.end()
            if name == "newif" and (declared := _SWITCH.match(text, start)):
                self.switches[f"if{declared[1]}"], start = False, declared.end()
            elif (setting := _SETTING.fullmatch(name)) and f"if{setting[1]}" in self.switches:
                self.switches[f"if{setting[1]}"] = setting[2] == "true"
            if not (name in self.macros or name in self.switches or name in _INPUTS or name in _DEFINERS):
                continue
            line = self._emit(_closed(text[done : found.start()]), path, line)
            if name in self.macros:
                arguments, start = self.macros[name].call(text, start)
                self._expand(self.macros[name].filled(arguments), path, line, depth + 1)
            elif name in _INPUTS:
                start = self._input(name, text, start, path, line, depth)
            elif name in _DEFINERS:
                start = self._define(name, text, start)
            else:
                branch, start = _taken_branch(text, start, self.switches[name])
                self._expand(branch, path, line, depth + 1)
            line += text.count("\n", found.start(), start)
            if self.places[-1] != f"{path}:{line}":
                self._new_line(path, line)
            done = start
        self._emit(_closed(text[done:]), path, line)

    def _define(self, definer: str, text: str, start: int) -> int:
        head = _DEFINED.match(text, start)
        if not head:
            return start
        default, end = argument(text, head.end(), "[")
        body, end = argument(text, end)
        if body is None:
            return start
        name = head[1]
        if name in _STRUCTURE or _PROGRAM.search(body) or f"\\{name}" in _MACRO.findall(body):
            self.macros.pop(name, None)
        elif definer != "providecommand" or name not in self.macros:
            count = int(head[2]) if head[2] else len(head[3]) // 2
            self.macros[name] = _Macro(count, default, " ".join(body.split()))
        return end

    def _input(self, command: str, text: str, start: int, path: Path, line: int, depth: int) -> int:
        if command.endswith("input") and (bare := _BARE_NAME.match(text, start)):
            parts, end = [bare[1]], bare.end()
        else:
            parts, end = _Macro(_INPUTS[command], None, "").call(text, start)
        name = _MACRO.sub(self._plain_value, "/".join(part.strip().strip('"') for part in parts if part.strip()))
        # TeX looks beside the main file; the packages import and subfiles also look beside the current one.
        choices = [folder / f"{name}{suffix}" for folder in (self.folder, path.parent) for suffix in (".tex", "")]
        top = os.path.realpath(self.folder)
        inside = [choice for choice in choices if Path(os.path.realpath(choice)).is_relative_to(top)]
        target = next((choice for choice in inside if os.path.isfile(choice)), None)
        if target is None:
            cause = "is not there" if choices[0] in inside else "lies outside the manuscript's folder"
            self.gaps.append(Gap(self.length, f"{path}:{line}: the input '{name[:80]}' {cause}, so it was not read"))
        else:
            self.read(target, depth + 1)
        return end

    def _plain_value(self, found: re.Match[str]) -> str:
        macro = self.macros.get(found[0][1:])
        return macro.body if macro else found[0]


def read_source(path: Path) -> Source:
    splicer = _Splicer(path.parent, places=[f"{path}:1"])
    splicer.read(path, 0)
    return Source("".join(splicer.pieces), splicer.places, splicer.files, splicer.gaps)
