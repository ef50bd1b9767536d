"""A manuscript as one text: without comments, with its inputs inserted and its own plain macros expanded."""

import os
import re
from array import array
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from labe import limits
from labe.errors import LabeError, located
from labe.readers.latex.macros import Definitions
from labe.readers.latex.plain import unbraced_arguments
from labe.readers.latex.scanning import MACRO, terminated, token, without_comments
from labe.readers.text import decode, read_bytes

INPUTS = {"input": 1, "include": 1, "subfile": 1, "import": 2, "subimport": 2, "expandableinput": 1, "@@input": 1}
"""The macros that read a file, and how many arguments make up its name."""
_BARE_NAME = re.compile(r"[ \t]*([^\s{}\\]+)")
_END = re.compile(r"\\end\s*\{document\}|\n[ \t]*\\endinput\b")
_DEEPEST = 40
_LONGEST_NAME = 1000
_MACRO_COST, _INPUT_COST = 100, 1000
"""Each expansion and each input counts as so many characters against the size limit, which then bounds the time too."""


class Gap(NamedTuple):
    """An input that was not read."""

    position: int
    cause: str


class _Origin(NamedTuple):
    """The file and line of the text that starts at a position."""

    position: int
    path: Path
    line: int


@dataclass
class Source:
    text: str
    origins: list[_Origin]
    gaps: list[Gap]
    files: list[Path]

    @cached_property
    def _line_ends(self) -> "array[int]":
        return array("i", (found.start() for found in re.finditer("\n", self.text)))

    def where(self, position: int) -> str:
        """The file and line that a position of the text comes from."""
        origin = self.origins[max(0, bisect_right(self.origins, position, key=lambda each: each.position) - 1)]
        lines = bisect_left(self._line_ends, position) - bisect_left(self._line_ends, origin.position)
        return f"{origin.path}:{origin.line + lines}"


class _Expander:
    """Reads a file, and recursively the files and macros that it uses."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.definitions = Definitions()
        self.pieces: list[str] = []
        self.origins: list[_Origin] = []
        self.gaps: list[Gap] = []
        self.files: dict[Path, None] = {}
        self.length = self.work = 0

    def read(self, path: Path, depth: int = 0) -> None:
        self.files[path] = None
        text = decode(read_bytes(path, limits.MANUSCRIPT_BYTES), str(path))
        self._spend(len(text), depth, f"{path}:1")
        self._expand(_END.split(without_comments(text), 1)[0], path, 1, depth)

    def _spend(self, work: int, depth: int, where: str) -> None:
        """Refuses work beyond the limits, before it is done."""
        if depth > _DEEPEST:
            raise LabeError(f"macros and inputs nest deeper than {_DEEPEST} levels; does one call itself?", where)
        if self.work + work > limits.MANUSCRIPT_BYTES:
            size = f"{limits.MANUSCRIPT_BYTES // 10**6} MB"
            raise LabeError(f"with its inputs and macros expanded, the manuscript passes the limit of {size}", where)
        self.work += work

    def _emit(self, text: str, path: Path, line: int) -> None:
        if text or not self.origins:
            self.origins.append(_Origin(self.length, path, line))
            self.pieces.append(terminated(text))
            self.length += len(self.pieces[-1])

    def _expand(self, text: str, path: Path, line: int, depth: int) -> None:
        """Emits `text`, which starts on this line of a file, with its macros and inputs replaced."""
        done = start = 0
        unbraced: set[int] = set()
        with located(f"{path}:{line}"):
            while found := MACRO.search(text, start):
                name, start = found[0][1:], found.end()
                replacement = self.definitions.replacement(name, text, start)
                if not (replacement or name in INPUTS):
                    unbraced.update(unbraced_arguments(name, text, start))
                    continue
                self._emit(text[done : found.start()], path, line)
                line += text.count("\n", done, found.start())
                if replacement:
                    # A macro that is another's argument stays one argument when it is expanded.
                    is_argument = found.start() in unbraced and replacement.end == start
                    pieces = ["{", *replacement.pieces, "}"] if is_argument else replacement.pieces
                    self._replace(pieces, path, line, depth + 1)
                    start = replacement.end
                else:
                    file, start = self._file_name(name, text, start)
                    self._input(file, path, line, depth + 1)
                line += text.count("\n", found.start(), start)
                done = start
        self._emit(text[done:], path, line)

    def _replace(self, pieces: list[str], path: Path, line: int, depth: int) -> None:
        self._spend(sum(map(len, pieces)) + len(pieces) + _MACRO_COST, depth, f"{path}:{line}")
        self._expand("".join(pieces), path, line, depth)

    def _file_name(self, command: str, text: str, start: int) -> tuple[str, int]:
        """The name that follows an input command, and where it ends."""
        parts = []
        for _ in range(INPUTS[command]):
            bare = _BARE_NAME.match(text, start)
            part, start = (bare[1], bare.end()) if bare else token(text, start)
            parts.append(self.definitions.expanded(part, _LONGEST_NAME).strip().strip('"'))
        return "/".join(filter(None, parts)), start

    def _is_inside(self, path: Path) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(self.folder))

    def _input(self, name: str, path: Path, line: int, depth: int) -> None:
        self._spend(_INPUT_COST, depth, f"{path}:{line}")
        # TeX looks beside the main file; the packages import and subfiles also look beside the current one.
        choices = [folder / f"{name}{suffix}" for folder in (self.folder, path.parent) for suffix in (".tex", "")]
        files = list(filter(os.path.isfile, choices))
        if target := next(filter(self._is_inside, files), None):
            self.read(target, depth)
        else:
            cause = "lies outside the manuscript's folder" if files else "is not there"
            self.gaps.append(Gap(self.length, f"{path}:{line}: the input {name[:80]!r} {cause}, so it was not read"))


def read_source(path: Path) -> Source:
    expander = _Expander(path.parent)
    expander.read(path)
    return Source("".join(expander.pieces), expander.origins, expander.gaps, list(expander.files))
