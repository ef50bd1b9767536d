"""The files that a manuscript inputs, which no output may overwrite."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import cache
from itertools import islice
from pathlib import Path

from labe import limits
from labe.errors import LabeError
from labe.readers.latex.scanning import join_lines, without_comments
from labe.readers.latex.source import INPUTS, read_source

_INPUT = re.compile(
    rf"\\(?P<command>{'|'.join(INPUTS)})(?![a-zA-Z])\s*+"
    r"(?:\{(?P<first>(?:[^{}]|\{[^{}]*+\})*+)\}\s*+(?:\{(?P<second>[^{}]*+)\})?|(?P<bare>[^\s{}]+))"
)
_COMPUTED = re.compile(r"(?:\\[a-zA-Z@]+\s*|#+\d|\{[^{}]*\})+")
"""A part of a file's name that only the expansion of macros would tell."""
_MOST = 1000
"""So many names are looked up, and so many files are listed for a name that holds a macro."""


def _names(path: Path) -> Iterator[str]:
    """The names after the input commands of a file, with * for each macro in them. The file need not be valid text."""
    with suppress(OSError), path.open("rb") as stream:
        text = os.fsdecode(stream.read(2 * limits.MANUSCRIPT_BYTES).replace(b"\0", b"").replace(b"\r", b"\n"))
        for found in _INPUT.finditer(join_lines(without_comments(text))):
            parts = (found["first"] or found["bare"], found["second"])[: INPUTS[found["command"]]]
            yield _COMPUTED.sub("*", "/".join(part.strip(' "/') for part in parts if part))[: limits.LABEL_LENGTH]


def _named_files(path: Path) -> list[Path]:
    """The manuscript, and every file that an input command in it may mean, found without expanding any macro."""

    @cache
    def tex_files() -> list[Path]:
        folders = islice(os.walk(path.parent), _MOST)
        return list(islice((Path(at, name) for at, _, names in folders for name in names if ".tex" in name), _MOST))

    files, looked_up = [path] if os.path.isfile(path) else [], set[tuple[Path, str]]()
    for file in files:  # which grows
        for name in _names(file):
            if (file.parent, name) in looked_up or len(looked_up) >= _MOST:
                continue
            looked_up.add((file.parent, name))
            if "*" in name:
                pattern = f"*{name.removeprefix('./').removesuffix('.tex')}.tex"
                choices = [each for each in tex_files() if fnmatchcase(each.as_posix(), pattern)]
            else:
                choices = [at / f"{name}{suffix}" for at in (path.parent, file.parent) for suffix in (".tex", "")]
            files += [each for each in dict.fromkeys(choices) if each not in files and os.path.isfile(each)]
    return files


def manuscript_files(path: Path) -> tuple[Path, ...]:
    """The manuscript and its inputs. If it cannot be expanded, the list errs on the side of holding too many."""
    try:
        return tuple(read_source(path).files)
    except LabeError:  # a command that needs the values reports it
        return tuple(_named_files(path))
