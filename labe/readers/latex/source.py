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
from labe.readers.latex.macros import Definitions
from labe.readers.latex.scanning import MACRO, closed, token, without_comments
from labe.readers.text import decode, read_bytes

_INPUTS = {"input": 1, "include": 1, "subfile": 1, "import": 2, "subimport": 2, "expandableinput": 1, "@@input": 1}
_BARE_NAME = re.compile(r"[ \t]*([^\s{}\\]+)")
_DEEPEST = 40
_MACRO_COST = 20
"""Each expansion counts as so many characters against the limit, so that empty ones cannot go on for ever."""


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


@dataclass
class _Splicer:
    folder: Path
    pieces: list[str] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    definitions: Definitions = field(default_factory=Definitions)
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
        while found := MACRO.search(text, start):
            name, start = found[0][1:], found.end()
            replacement = self.definitions.replacement(name, text, start)
            if not (replacement or name in _INPUTS):
                continue
            line = self._emit(closed(text[done : found.start()]), path, line)
            if replacement:
                self._expand(replacement[0], path, line, depth + 1)
            start = replacement[1] if replacement else self._input(name, text, start, path, line, depth)
            line += text.count("\n", found.start(), start)
            if self.places[-1] != f"{path}:{line}":
                self._new_line(path, line)
            done = start
        self._emit(closed(text[done:]), path, line)

    def _input(self, command: str, text: str, start: int, path: Path, line: int, depth: int) -> int:
        parts, end = [], start
        for _ in range(_INPUTS[command]):
            bare = _BARE_NAME.match(text, end)
            part, end = (bare[1], bare.end()) if bare else token(text, end)
            parts.append(self.definitions.expanded(part).strip().strip('"'))
        name = "/".join(filter(None, parts))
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


def read_source(path: Path) -> Source:
    splicer = _Splicer(path.parent, places=[f"{path}:1"])
    splicer.read(path, 0)
    return Source("".join(splicer.pieces), splicer.places, splicer.files, splicer.gaps)
