"""Finding one's way in LaTeX that need not parse: a preamble's definitions open what they do not close."""

import re
from functools import lru_cache

MACRO = re.compile(r"\\(?:[a-zA-Z@]+|.)", re.DOTALL)
_UNREAD = re.compile(
    r"\\begin\s*\{(?P<block>comment|[vV]erbatim\*?|lstlisting|minted|filecontents\*?)\}.*?(?:\\end\s*\{(?P=block)\}|\Z)"
    r"|\\verb\*?(?P<fence>[^a-zA-Z\s])[^\n]*?(?P=fence)"
    r"|\\(?:url|href)\{[^{}\n]*\}"  # an address may hold a per cent sign
    r"|%[^\n]*|\$|\\[()]"  # without the signs of math mode, a cell reads the same in it and out of it
    r"|(?P<kept>\\.)",
    re.DOTALL,
)
_BRACKETS = re.compile(r"\\.|[{}\[\]]", re.DOTALL)
_NO_SPACE = re.compile(r"\S")
_CONDITIONAL = re.compile(r"\\(?:newif\s*\\[a-zA-Z@]+|(if(?!f\b|thenelse)[a-zA-Z@]*(?![a-zA-Z@{])|else\b|fi\b)|.)")


@lru_cache(maxsize=64)
def _closers(text: str) -> dict[int, int]:
    """Where each brace and square bracket closes, if it does. As in TeX, square brackets do not nest."""
    closers = {}
    braces: list[int] = []
    squares: list[list[int]] = [[]]
    for found in _BRACKETS.finditer(text):
        if found[0] == "{":
            braces.append(found.start())
            squares.append([])
        elif found[0] == "}" and braces:
            closers[braces.pop()] = found.start()
            squares.pop()
        elif found[0] == "[":
            squares[-1].append(found.start())
        elif found[0] == "]":
            closers |= dict.fromkeys(squares[-1], found.start())
            squares[-1] = []
    return closers


def after_spaces(text: str, start: int = 0) -> int:
    found = _NO_SPACE.search(text, start)
    return found.start() if found else len(text)


def argument(text: str, start: int, opening: str = "{") -> tuple[str | None, int]:
    """The argument in braces or square brackets that comes next, and where it ends; or None and `start`."""
    first = after_spaces(text, start)
    last = _closers(text).get(first) if text.startswith(opening, first) else None
    return (None, start) if last is None else (text[first + 1 : last], last + 1)


def without_comments(text: str) -> str:
    """Also without verbatim text and the signs of math mode. Every line keeps its number."""
    return _UNREAD.sub(lambda found: found["kept"] or "\n" * found[0].count("\n"), text)


def closed(text: str) -> str:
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


def taken_branch(text: str, start: int, condition: bool) -> tuple[str, int]:
    """The branch that TeX reads, on the lines where it stands, and where the conditional ends."""
    first, end, has_else = _branch(text, start)
    second, end, _ = _branch(text, end) if has_else else ("", end, False)
    return first if condition else "\n" * first.count("\n") + second, end


def token(text: str, start: int) -> tuple[str, int]:
    """What TeX takes as the next argument: the text in braces, a macro, or one character."""
    given, end = argument(text, start)
    if given is not None:
        return given, end
    first = after_spaces(text, start)
    single = found[0] if (found := MACRO.match(text, first)) else text[first : first + 1]
    return single, first + len(single)
