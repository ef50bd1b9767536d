r"""Finding comments, arguments and conditionals in LaTeX source.

Nothing here needs the source to be well formed: a definition in a preamble may open an environment that it does not
close. A comment is replaced by \r, which decoded text never contains. The line break after it is kept, so that lines
keep their numbers, and `join_lines` later removes the two together, as TeX does.
"""

import re
from array import array
from functools import lru_cache

from labe.errors import LabeError

MACRO = re.compile(r"\\(?:[a-zA-Z@]+|.)", re.DOTALL)
_UNREAD = re.compile(
    r"\\begin\s*\{(?P<block>comment|[vV]erbatim\*?|lstlisting|minted|filecontents\*?)\}.*?(?:\\end\s*\{(?P=block)\}|\Z)"
    r"|\\verb\*?(?P<fence>[^a-zA-Z\s])[^\n]*?(?:(?P=fence)|$)"
    r"|\\(?:url|href)\{[^{}\n]*\}"  # an address may hold a per cent sign
    r"|(?P<comment>%[^\n]*)"
    r"|(?P<word>\\[a-zA-Z]++)(?:\$|\\\))(?=[a-zA-Z])"  # the end of math mode also ends the macro's name
    r"|(?P<bracket>\$|\\\()(?=[\[*])"  # in math mode these are no argument of the macro before them
    r"|\$|\\[()]"
    r"|(?P<kept>\\.)",
    re.DOTALL | re.MULTILINE,
)
_JOINED_LINE = re.compile(r"(\\[a-zA-Z]++)?\r\n?[ \t]*")
_BRACKETS = re.compile(r"\\.|[{}\[\]]", re.DOTALL)
_NO_SPACE = re.compile(r"\S")
_CONDITIONAL = re.compile(r"\\(?:newif\s*\\[a-zA-Z@]+|(if(?!f\b|thenelse)[a-zA-Z@]*(?![a-zA-Z@{])|else\b|fi\b)|.)")
_GROUPING_LEVELS = 255
"""TeX's own limit on nested groups."""
_LONGEST_OPTION = 5000
"""Square brackets that lie further apart than this are not taken as an optional argument."""


@lru_cache(maxsize=8)
def _closers(text: str) -> "array[int]":
    """For each position, where the brace or square bracket that opens there closes; 0 if none does.

    As in TeX, square brackets do not nest.
    """
    closers = array("i", [0]) * len(text)
    braces: list[int] = []
    squares = [array("i")]
    for found in _BRACKETS.finditer(text):
        sign, position = found[0], found.start()
        if sign == "{":
            braces.append(position)
            squares.append(array("i"))
            if len(braces) > _GROUPING_LEVELS:
                raise LabeError(f"braces nest too deeply: TeX allows {_GROUPING_LEVELS} levels")
        elif sign == "}" and braces:
            closers[braces.pop()] = position
            squares.pop()
        elif sign == "[":
            squares[-1].append(position)
        elif sign == "]":
            for opening in squares[-1]:
                closers[opening] = position if position - opening <= _LONGEST_OPTION else 0
            del squares[-1][:]
    return closers


def after_spaces(text: str, start: int = 0) -> int:
    found = _NO_SPACE.search(text, start)
    return found.start() if found else len(text)


def argument(text: str, start: int, opening: str = "{") -> tuple[str | None, int]:
    """The argument in braces or square brackets that comes next, and where it ends; or None and `start`."""
    first = after_spaces(text, start)
    last = _closers(text)[first] if text.startswith(opening, first) else 0
    return (text[first + 1 : last], last + 1) if last else (None, start)


def token(text: str, start: int) -> tuple[str, int]:
    """What TeX takes as the next argument: the text in braces, a macro, or one character."""
    given, end = argument(text, start)
    if given is not None:
        return given, end
    first = after_spaces(text, start)
    single = found[0] if (found := MACRO.match(text, first)) else text[first : first + 1]
    return single, first + len(single)


def read_arguments(text: str, start: int, signature: str) -> tuple[list[str], int]:
    """The mandatory arguments, and where all end. In `signature`, [ is an optional argument and { a mandatory one."""
    mandatory = []
    for opening in signature:
        if opening == "[":
            start = argument(text, start, "[")[1]
        else:
            given, start = token(text, start)
            mandatory.append(given)
    return mandatory, start


def _replacement(found: re.Match[str]) -> str:
    if found["comment"]:
        return "\r"
    if found["word"]:
        return f"{found['word']} "
    return "{}" if found["bracket"] else found["kept"] or "\n" * found[0].count("\n")


def without_comments(text: str) -> str:
    """The source without comments, verbatim text and the delimiters of math mode. Every line keeps its number."""
    return _UNREAD.sub(_replacement, text)


def join_lines(text: str) -> str:
    """Joins each line that ended in a comment to the next one, with no space between them."""
    return _JOINED_LINE.sub(lambda found: f"{found[1]} " if found[1] else "", text) if "\r" in text else text


def terminated(text: str) -> str:
    """Adds a space after a final macro, so that its name does not run into the letters that come next."""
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


def taken_branch(text: str, start: int, condition: bool) -> tuple[str, int]:
    """The branch that TeX reads, on the lines where it stands, and where the conditional ends."""
    first, end, has_else = _branch(text, start)
    second, end, _ = _branch(text, end) if has_else else ("", end, False)
    return first if condition else "\r\n" * first.count("\n") + second, end
