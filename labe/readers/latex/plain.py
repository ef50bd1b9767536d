"""The plain text that a piece of LaTeX prints, such as a cell or a caption. pylatexenc does the parsing."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from pylatexenc import latexwalker, macrospec
from pylatexenc.latex2text import get_default_latex_context_db

from labe import limits
from labe.errors import LabeError
from labe.readers.latex.scanning import after_spaces, argument, join_lines, read_arguments, without_comments

TABULARS = {
    **dict.fromkeys(("tabular", "array", "longtable", "longtable*", "supertabular", "xtabular", "tblr"), "[{"),
    **dict.fromkeys(("tabular*", "tabularx", "tabulary", "xltabular"), "{[{"),
    **dict.fromkeys(("NiceTabular*", "NiceTabularX"), "{[{["),
    **dict.fromkeys(("longtblr", "talltblr", "booktabs"), "[{"),
    "NiceTabular": "[{[",
}
"""Environments of rows and cells, and their arguments: [ is optional, { mandatory, and * a star."""
_ENVIRONMENTS = TABULARS | {"minipage": "[[[{", "varwidth": "[[[{", "turn": "{", "rotate": "{"}
RULES = {
    **dict.fromkeys(("toprule", "midrule", "bottomrule", "hdashline", "addlinespace"), "["),
    **dict.fromkeys(("cline", "hhline", "Xhline", "cdashline"), "{"),
    **{"hline": "", "cmidrule": "[{", "specialrule": "{{{"},
}
_UNSEEN = {
    **RULES,
    **dict.fromkeys(("phantom", "hphantom", "vphantom", "label", "tnote", "noalign", "sisetup"), "{"),
    **dict.fromkeys(("footnote", "tablefootnote", "tabularnote", "color", "cellcolor", "arrayrulecolor"), "[{"),
    **dict.fromkeys(("cite", "citep", "citet", "parencite"), "*[[{"),
    **dict.fromkeys(("hspace", "vspace", "ref", "eqref", "cref", "footref"), "*{"),
    **dict.fromkeys(("footnotemark", "tmark", "pagebreak", "nopagebreak", "bigstrut"), "["),
    **dict.fromkeys(("sout", "st", "cancel", "deleted", "DIFdel", "DIFdelFL"), "[{"),  # struck out in a revision
    **dict.fromkeys(("setlength", "fontsize"), "{{"),
    **dict.fromkeys(("SetCell", "SetRow"), "[{"),
    **{"rowcolor": "[{[[", "rule": "[{{", "caption": "*[{", "TblrNote": "{"},
    **{"rowcolors": "*[{{{", "addtolength": "{{", "setcounter": "{{", "captionsetup": "[{", "index": "{"},
    **{"fontseries": "{", "fontshape": "{", "fontfamily": "{", "usefont": "{{{{"},
}
"""Macros that print nothing of a label or a value."""
_WRAPPERS = {
    **dict.fromkeys(("num", "tablenum", "numprint", "makecell", "thead", "shortstack", "smash", "added"), "[{"),
    **dict.fromkeys(("textcolor", "colorbox", "rotatebox"), "[{{"),
    **dict.fromkeys(("makebox", "framebox"), "[[{"),
    **{"multicolumn": "{{{", "multirow": "[{[{[{", "multirowcell": "{[{", "parbox": "[[[{{"},
    **{"raisebox": "{[[{", "scalebox": "{[{", "resizebox": "*{{{", "adjustbox": "{{", "hyperref": "[{"},
    "fcolorbox": "[{{{",
}
"""Macros that print their last argument."""
_TEMPLATES = {
    **dict.fromkeys(("frac", "tfrac", "dfrac", "nicefrac", "sfrac"), ("{{", "{}/{}")),
    **dict.fromkeys(("SI", "qty"), ("[{{", "{1} {2}")),
    **dict.fromkeys(("diagbox", "backslashbox", "slashbox"), ("[{{", "{1} / {2}")),
    **{"replaced": ("[{{", "{1}"), "texorpdfstring": ("{{", "{0}")},
    **{"textsuperscript": ("{", "^{{{}}}"), "textsubscript": ("{", "_{{{}}}")},
    **{"\\": ("*[", " "), "tabularnewline": ("[", " ")},
    **{
        mark: ("{", "{}" + accent)
        for mark, accent in zip("'`^\"~=.vcuH", "\u0301\u0300\u0302\u0308\u0303\u0304\u0307\u030c\u0327\u0306\u030b")
    },
}
"""Macros that print their arguments in a template."""
_SYMBOLS = {
    **{character: character for character in "%&#_$"},
    **dict.fromkeys(",!-/", ""),
    **dict.fromkeys((" ", "\n", "\t", ";", ":", "newline", "linebreak", "quad", "qquad", "enspace"), " "),
    **{"percent": "%", "dagger": "†", "ddagger": "‡", "dag": "†", "ddag": "‡", "{": "(", "}": ")"},
    **{"permil": "‰", "textperthousand": "‰", "times": "×", "pm": "±", "cdot": "·"},
    **{"textperiodcentered": "·", "texttimes": "×"},
    **{"S": "§", "P": "¶", "textminus": "-", "textless": "<", "textgreater": ">", "textasteriskcentered": "*"},
}
_STYLES = re.compile(
    r"(text|math)(bf|it|rm|sf|tt|sc|sl|up|cal|bb|scr|frak|normal)?|bf|it|rm|sf|tt|sc|sl|em|cal|emph|bm|pmb|boldsymbol"
    r"|(un)?boldmath|[a-z]+(series|shape|family|size|style)|small|tiny|[lL]arge|u(nder)?line|[mhf]box|boxed|[lrc]lap"
    r"|ensuremath|operatorname|left|right|[bB]igg?[lr]?|centering|ragged(left|right)|arraybackslash|strut|relax|protect"
    r"|xspace|allowbreak|selectfont|hfill?|(wide)?(hat|tilde)|bar|overline|morecmidrules|endgraf|par"
    r"|DIF[a-zA-Z]+|uwave|[be]group|(begin|end)group|noindent|nobreak|unskip|ignorespaces|hfil|[Hh]uge|LARGE|vline"
    r"|math(op|ord|bin|rel)|(no)?limits|v(box|top)|leavevmode|null|omit|oldstylenums"
)
"""Macros that change only how the text after them looks."""


_SIGNATURES = _UNSEEN | _WRAPPERS | {name: signature for name, (signature, _) in _TEMPLATES.items()}
_LENGTH = r"[-+\s]*+(?:[\d.]++\s*+(?:fil+|[a-z]{2})|[\d.]*+\s*+\\[a-zA-Z]+)"
"""A length as TeX's own commands take it, without braces."""
_NOT_FOR_PYLATEXENC = re.compile(
    r"\\(?P<edge>begin|end)\s*\{(?P<environment>[^{}]*)\}|\\(?P<span>multicolumn)(?![a-zA-Z])"
    r"|\\cmidrule(?:\s*\[[^\[\]]*\])?\s*\([^()]*\)"  # round brackets trim a rule
    rf"|\\(?:m?kern|[hvm]skip|raise|lower|[hv]box\s*+to){_LENGTH}(?:\s*+(?:plus|minus){_LENGTH})*"
    rf"|\\[hv]rule(?:\s*+(?:height|width|depth){_LENGTH})*|\\[\[\]]"
    r"|(?P<kept>\\.)",
    re.DOTALL,
)
_MOST_ARGUMENTS = 9
_LONGEST_TEXT = 2 * limits.LABEL_LENGTH
"""Longer text is a note, and no label or value. It is cut short."""


class ParseError(LabeError):
    def __init__(self, cause: str, position: int) -> None:
        super().__init__(cause)
        self.position = position


class Content(NamedTuple):
    """What a cell holds."""

    text: str
    start: int = 0
    """Where its first visible character stands in the LaTeX."""
    columns: int = 1
    rows: int = 1
    """How many rows it spans. A negative number reaches upward."""


@cache
def _context() -> Any:
    context = macrospec.LatexContextDb()
    specs = [macrospec.MacroSpec(name, signature) for name, signature in _SIGNATURES.items()]
    context.add_context_category("tables", specs, [], [macrospec.SpecialsSpec("&")])
    context.set_unknown_macro_spec(macrospec.MacroSpec(""))
    return context


def unbraced_arguments(name: str, text: str, start: int) -> Iterator[int]:
    r"""Where the macro whose name ends at `start` has an argument without braces, as \x is in \phantom\x."""
    signature = _SIGNATURES.get(name, "")
    if name == "begin":
        environment, start = argument(text, start)
        signature = _ENVIRONMENTS.get(environment or "", "")
    start += signature.startswith("*") and text.startswith("*", start)
    for opening in signature.lstrip("*"):
        if opening == "{" and not text.startswith("{", first := after_spaces(text, start)):
            yield first
        start = read_arguments(text, start, opening)[1]


def _simplified(latex: str) -> str:
    r"""Blanks out what prints nothing and pylatexenc cannot parse, and keeps every position.

    Above all these are \begin, \end and column specifications. In valid LaTeX they need not nest within braces:
    >{\begin{minipage}{2cm}}l<{\end{minipage}} is a column.
    """
    pieces, done, start = [], 0, 0
    while found := _NOT_FOR_PYLATEXENC.search(latex, start):
        first, start = found.span()
        if found["kept"]:
            continue
        stand_in = r"\cmidrule" if found[0].startswith(r"\cmidrule") else ""
        if found["edge"] == "begin":
            start = read_arguments(latex, start, _ENVIRONMENTS.get(found["environment"].strip(), ""))[1]
        elif found["span"]:
            first = read_arguments(latex, start, "{")[1]
            start = read_arguments(latex, first, "{")[1]
            stand_in = "l"
        pieces += [latex[done:first], stand_in.rjust(start - first)]
        done = start
    return "".join(pieces) + latex[done:]


def _parse(latex: str) -> list[Any]:
    """The nodes, whose positions are those in `latex`."""
    # The empty groups serve a macro at the end, which in TeX takes its arguments from what follows the cell.
    walker = latexwalker.LatexWalker(_simplified(latex) + " {}" * 3, _context(), tolerant_parsing=False)
    try:
        return walker.get_latex_nodes()[0]
    except latexwalker.LatexWalkerError as error:
        cause = " ".join(getattr(error, "msg", "it ends too soon").split())
        raise ParseError(cause, min(getattr(error, "pos", 0) or 0, len(latex))) from None


def _macro_name(node: Any) -> str:
    return getattr(node, "macroname", "")


def _arguments(node: Any) -> list[Any]:
    """A node for each argument; None for one that is not given.

    A macro that is itself an argument without braces has none: its own arguments follow as ordinary groups.
    """
    return node.nodeargd.argnlist if node.nodeargd else [None] * _MOST_ARGUMENTS


@cache
def _symbol(name: str) -> str:
    """What a macro without arguments prints. One that is not known keeps its name, and a space after it."""
    if name in _SYMBOLS or _STYLES.fullmatch(name):
        return _SYMBOLS.get(name, "")
    known = getattr(get_default_latex_context_db().get_macro_spec(name), "simplify_repl", None)
    return known if isinstance(known, str) and known and "%s" not in known else f"\\{name} "


def _macro_text(node: Any) -> str:
    name = _macro_name(node)
    if name in _UNSEEN:
        return ""
    if name in _WRAPPERS:
        return _text(_arguments(node)[-1:])
    if name in _TEMPLATES:
        return _TEMPLATES[name][1].format(*(_text([each]) for each in _arguments(node)))
    return _symbol(name)


def _text(nodes: Iterable[Any]) -> str:
    text, after_unknown = "", False
    for node in filter(None, nodes):
        is_group = isinstance(node, latexwalker.LatexGroupNode)
        if _macro_name(node):
            piece = _macro_text(node)
        elif hasattr(node, "nodelist"):
            piece = _text(node.nodelist)
        else:
            piece = join_lines(getattr(node, "chars", " ")).replace("~", " ")
        if is_group and text.endswith(("^", "_")):
            piece = f"{{{piece}}}"
        elif is_group and after_unknown:  # its arguments must not run together into one number
            piece += " "
        after_unknown = (after_unknown and is_group) or (bool(_macro_name(node)) and piece.startswith("\\"))
        text += piece
    return text


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())[:_LONGEST_TEXT]


def _macros(nodes: Iterable[Any]) -> Iterator[Any]:
    for node in filter(None, nodes):
        if _macro_name(node):
            yield node
        yield from _macros(_arguments(node) if _macro_name(node) else getattr(node, "nodelist", []))


def _extent(nodes: list[Any]) -> tuple[int, int]:
    """How many columns and rows a cell spans."""
    extent: dict[str, int] = {}
    for node in _macros(nodes):
        name = _macro_name(node)
        if name in ("multicolumn", "multirow", "multirowcell"):
            count = re.match(r"-?\d{1,6}", _text([_arguments(node)[name == "multirow"]]).strip())
            extent.setdefault("c" if name == "multicolumn" else "r", int(count[0]) if count else 1)
        elif name == "SetCell":
            options = _text(_arguments(node)[:1])
            extent |= {key: int(count) for key, count in re.findall(r"\b([cr])\s*=\s*(\d{1,6})", options)}
    return max(extent.get("c", 1), 1), extent.get("r", 1)


def read_cell(latex: str) -> Content:
    """The content of a cell, from LaTeX without comments. Subscripts and superscripts keep their _ and ^."""
    if not re.search(r"[\\{}~]", latex):
        return Content(_tidy(join_lines(latex)), after_spaces(latex))
    try:
        nodes = _parse(latex)
        first = next((node for node in nodes if _text([node]).strip()), None)
        start = first.pos + after_spaces(getattr(first, "chars", "")) if first else 0
        # A tabular within the cell has spans of its own.
        own = nodes if (inner := latex.find(r"\begin")) < 0 else [node for node in nodes if node.pos < inner]
        return Content(_tidy(_text(nodes)), start, *_extent(own))
    except RecursionError:
        raise ParseError("its braces nest too deeply", 0) from None


def plain_text(latex: str) -> str:
    """The text of a caption or a label; the LaTeX itself if that does not parse."""
    try:
        return read_cell(without_comments(latex)).text
    except LabeError:
        return _tidy(latex)
