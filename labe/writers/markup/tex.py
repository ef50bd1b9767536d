"""Conversion of plain text to LaTeX, and estimates of its width in the standard fonts."""

import re
import unicodedata
from functools import lru_cache

from labe.writers.characters import greek_name

_COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_COMBINING, "`'^~=u.\"rHvc"))
_CHARACTERS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},  # `\\` would take [ or * as its argument
    **dict(zip("\\~^", (r"\textbackslash{}", r"\textasciitilde{}", r"\textasciicircum{}"))),
    **{character: f"${character}$" for character in "<>|"},
    **dict(
        zip(
            "−±×≤≥∞√·",
            (f"${name}$" for name in [r"-", r"\pm", r"\times", r"\leq", r"\geq", r"\infty", r"\surd", r"\cdot"]),
        )
    ),
    **dict(zip("ßøØłŁæÆœŒ", (f"\\{name}{{}}" for name in ["ss", "o", "O", "l", "L", "ae", "AE", "oe", "OE"]))),
    **dict(zip('–—‘’“”"', ("--", "---", "{`}", "'", "{``}", "''", r'\texttt{"}'))),
    **{character: f"$_{k}$" for k, character in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{character: f"$^{k}$" for k, character in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")),  # TeX has no command for these Greek letters
}


def _character(character: str) -> str:
    if character in _CHARACTERS or " " <= character <= "~":
        return _CHARACTERS.get(character, character)
    if name := greek_name(character):
        return f"$\\{name}$"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(character):04X})"


@lru_cache(maxsize=4096)
def escape(text: str) -> str:
    """ASCII that pdflatex sets as this text. A character that its standard fonts lack is given by its code."""
    escaped = "".join(map(_character, unicodedata.normalize("NFC", text)))
    return escaped if "--" not in text else "-{}".join(map(escape, text.split("-")))  # or they would make a dash


_MATH_SIGNS = {
    **{character: latex[1:-1] for character, latex in _CHARACTERS.items() if latex.startswith("$")},
    **dict(zip("∫Σ⊥‖≈≠→∈…", (r"\int", r"\sum", r"^\perp", r"\|", r"\approx", r"\neq", r"\to", r"\in", r"\ldots"))),
    **{character: character for character in "[]*^_"},
    "ₙ": "_n",
    "ⱼ": "_j",
}
_MATH_WORDS = {"inf": r"\infty ", "sup": r"\sup ", "dt": "dt", "dF": "dF"}
_FACTORS = re.compile(r"[\w|)] \w")
"""Two factors with a space between them, which math mode would drop."""
_MATH_TOKEN = re.compile(
    r"(?P<mantissa>\d\.?\d*)e(?P<exponent>[-+]\d+)|(?P<word>[A-Za-z]{2,})|(?P<comma>(?<=\d),(?=\d{3}))|[₀-₉]+|√n|."
)


def _math_token(found: re.Match[str]) -> str:
    token = found[0]
    if found["mantissa"]:
        return rf"{found['mantissa']} \times 10^{{{int(found['exponent'])}}}"
    if found["word"]:
        return _MATH_WORDS.get(token, rf"\mathrm{{{token}}}")
    if found["comma"]:
        return "{,}"
    if token == "√n":
        return r"\sqrt{n}"
    if token == " " and _FACTORS.match(found.string, max(found.start() - 1, 0)):
        return r"\,"
    if len(token) > 1:
        return f"_{{{unicodedata.normalize('NFKC', token)}}}"
    latex = _MATH_SIGNS.get(token) or _character(token)
    if latex.startswith("$"):
        latex = latex[1:-1]
    elif len(latex) > 2 and token not in _MATH_SIGNS:
        return rf"\mbox{{{latex}}}"
    runs_on = re.search(r"\\[a-zA-Z]+$", latex) and re.match(r"[a-zA-Z]|$", found.string[found.end() :])
    return latex + " " * bool(runs_on)


def mathematics(text: str) -> str:
    r"""Plain text as the inside of math mode: λ₁ = 2.4e-05 gives \lambda_1 = 2.4 \times 10^{-5}. Words are upright."""
    return _MATH_TOKEN.sub(_math_token, text)


_LATEX_PART = re.compile(
    r"(\$(?:\\.|[^$\\])+\$|\\\(.*?\\\)|\\[a-zA-Z]+(?:\[[^]]*\])?(?:\{(?:[^{}]|\{[^{}]*\})*\})*|\\.|~|-{2,3})"
)


def _in_ascii(latex: str) -> str:
    convert = mathematics if latex.startswith(("$", r"\(")) else escape
    return re.sub(r"[^ -~]+", lambda found: convert(found[0]), latex)


def mixed(text: str) -> str:
    """Text in which a user may have written LaTeX. Its mathematics and commands are kept, and the rest is escaped."""
    return "".join(_in_ascii(part) if k % 2 else escape(part) for k, part in enumerate(_LATEX_PART.split(text)))


_WIDTHS = {
    0.28: "il.,:;!'`[]|",
    0.34: " fj-",
    0.40: "()rstI",
    0.45: "cez",
    0.50: "0123456789ago/*$",
    0.56: "bdhknpquvxyJS?",
    0.70: "BEFLPZ",
    0.79: "ACDGHKNOQRTUVXYw+=<>&@",
    0.92: "Mm%#√",
    1.03: "W—∞ÆŒ",
}
"""The widths of characters in Computer Modern, in em, rounded up."""
_WIDTH = {character: width for width, characters in _WIDTHS.items() for character in characters}
_SYMBOL = 0.8
"""The width of a Greek letter, an accented letter or a sign."""
_SCRIPT = 0.85
"""The width of a subscript or superscript, relative to normal text."""
_MATH_LETTER, _MATH_SIGN = 0.1, 0.56
"""The width that math mode adds to a letter, and around a sign."""
_TIMES = 1.23
"""The width of the sign × with the space around it."""
_WIDE_FONT = 0.53
"""The least that a letter is taken to need in typewriter type, bold or small capitals."""
_PRINTS_NOTHING = re.compile(
    r"text\w*|math\w*|operatorname|left|right|displaystyle|bf|it|rm|emph|[dt]?frac|(wide)?(hat|tilde)|bar|phantom|mbox|allowbreak"
)
_GREEK = {greek_name(chr(code)) for code in range(ord("Α"), ord("ω") + 1)}
_LONG_WORD = 12


def _character_width(character: str) -> float:
    written = _character(character)
    return text_width(written) if written.startswith("(U+") else _SYMBOL


@lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    """The width of plain text, in em."""
    return sum(_WIDTH.get(each) or _character_width(each) for each in text)


def _token_width(token: str, math: bool, script: bool) -> float:
    if token.startswith("\\"):
        name = token[1:]
        if _PRINTS_NOTHING.fullmatch(name):
            return 0.0
        if name == "times":
            return _TIMES
        return _SYMBOL if name.removeprefix("var") in _GREEK else max(text_width(name) + _MATH_SIGN, 1.0)
    if not math:
        return text_width(token)
    if token in "+-=<>:*":
        return _WIDTH["+"] + (0 if script else _MATH_SIGN)
    return 0.0 if token == " " else text_width(token) + _MATH_LETTER * (token.isalpha() + 2 * (token in ",;f"))


@lru_cache(maxsize=4096)
def latex_width(latex: str) -> float:
    """An upper estimate of the width of LaTeX, in em. An unknown macro is assumed to print its name."""
    width, math, scales, scale = 0.0, False, [1.0], 1.0
    least, extra = (_WIDE_FONT, _MATH_LETTER) if re.search(r"\\(text|math)?(tt|bf|sc)|\\bm", latex) else (0.0, 0.0)
    for token in re.findall(r"\\[a-zA-Z]+|\\?.", latex):
        if token == "$":
            math = not math
        elif token == "{":
            scales.append(scale)
        elif token == "}":
            scales = scales[:-1] or scales
        elif token not in ("^", "_") and (own := _token_width(token, math, scale < 1)):
            width += scale * max(own + extra, least)
        scale = _SCRIPT if token in ("^", "_") else scales[-1]
    return width


def latex_words(latex: str) -> list[str]:
    """LaTeX split where TeX may break a line: outside braces, at a space in text or after + or − in mathematics."""
    words, depth, math = [""], 0, False
    for token in re.findall(r" [-+] |\\[a-zA-Z]+|\\?.", latex):
        depth += (token in ("{", r"\left")) - (token in ("}", r"\right"))
        math ^= token == "$"
        words[-1] += "" if token == " " and not depth else token
        if not depth and token in ((" + ", " - ") if math else (" ", " + ", " - ")):
            words[-1] += "$" * math
            words.append("$" * math)
    return words


def pieces(text: str) -> list[str]:
    """The text split where a line may break: at spaces and hyphens, and after a sign in a long word or formula."""
    found = []
    for word in re.findall(r"\S*?[a-zA-Z]-(?=[a-zA-Z]{2})|\S+ *| +", text):
        is_long = len(word) > 2 * _LONG_WORD or text_width(word) > _LONG_WORD
        found += (
            re.findall(rf"[^-+*/,;=_]{{0,{_LONG_WORD}}}[-+*/,;=_]{{1,2}} *|.{{1,4}} *", word) if is_long else [word]
        )
    return found


def breakable(text: str) -> str:
    """The text as LaTeX that may break between its `pieces`. TeX already breaks at spaces and hyphens."""
    parts = [
        escape(piece) + ("" if re.search(r"( |[a-zA-Z]-)$", piece) else r"\allowbreak{}") for piece in pieces(text)
    ]
    return "".join(parts).removesuffix(r"\allowbreak{}")
