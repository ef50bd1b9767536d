"""LaTeX, parsed by pylatexenc, as the plain text that a reader of the page sees."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import Any

from pylatexenc import latexwalker, macrospec
from pylatexenc.latex2text import get_default_latex_context_db

from labe.errors import LabeError
from labe.readers.latex.scanning import without_comments

TABULARS = {
    **dict.fromkeys(("tabular", "array", "longtable", "longtable*", "supertabular", "xtabular", "tblr"), "[{"),
    **dict.fromkeys(("tabular*", "tabularx", "tabulary", "xltabular", "NiceTabular*", "NiceTabularX"), "{[{"),
    **dict.fromkeys(("longtblr", "talltblr", "booktabs"), "[{"),
    "NiceTabular": "[{[",
}
"""Environments of rows and cells, and their arguments: [ is optional, { mandatory, and * a star."""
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
}
"""Macros that print nothing of a label or a value."""
_WRAPPERS = {
    **dict.fromkeys(("num", "tablenum", "numprint", "makecell", "thead", "shortstack", "smash", "added"), "[{"),
    **dict.fromkeys(("textcolor", "colorbox", "rotatebox"), "[{{"),
    **dict.fromkeys(("makebox", "framebox"), "[[{"),
    **{"multicolumn": "{{{", "multirow": "[{[{[{", "multirowcell": "{[{", "parbox": "[[[{{"},
    **{"raisebox": "{[[{", "scalebox": "{[{", "resizebox": "*{{{", "adjustbox": "{{", "hyperref": "[{"},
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
    **{"S": "§", "P": "¶", "textminus": "-", "textless": "<", "textgreater": ">", "textasteriskcentered": "*"},
}
_STYLES = re.compile(
    r"(text|math)(bf|it|rm|sf|tt|sc|sl|up|cal|bb|scr|frak|normal)?|bf|it|rm|sf|tt|sc|sl|em|cal|emph|bm|pmb|boldsymbol"
    r"|(un)?boldmath|[a-z]+(series|shape|family|size|style)|small|tiny|[lL]arge|u(nder)?line|[mhf]box|boxed|[lrc]lap"
    r"|ensuremath|operatorname|left|right|[bB]igg?[lr]?|centering|ragged(left|right)|arraybackslash|strut|relax|protect"
    r"|xspace|allowbreak|selectfont|hfill?|(wide)?(hat|tilde)|bar|overline|morecmidrules|endgraf|par"
    r"|DIF[a-zA-Z]+|uwave"
)
"""Macros that change only how the text after them looks."""


@cache
def _context() -> Any:
    macros = _UNSEEN | _WRAPPERS | {name: arguments for name, (arguments, _) in _TEMPLATES.items()}
    parser = macrospec.MacroStandardArgsParser
    context = macrospec.LatexContextDb()
    context.add_context_category(
        "tables",
        # After \\ a space ends the arguments, or a row could not start with a bracket.
        [macrospec.MacroSpec(name, parser(spec, optional_arg_no_space=name == "\\")) for name, spec in macros.items()],
        [macrospec.EnvironmentSpec(name, spec) for name, spec in (TABULARS | {"minipage": "[[[{"}).items()],
        [macrospec.SpecialsSpec("&")],
    )
    context.set_unknown_macro_spec(macrospec.MacroSpec(""))
    context.set_unknown_environment_spec(macrospec.EnvironmentSpec(""))
    return context


class ParseError(LabeError):
    def __init__(self, cause: str, position: int) -> None:
        super().__init__(cause)
        self.position = position


def parse(latex: str) -> list[Any]:
    """The nodes, whose positions are those in `latex`."""
    # pylatexenc knows no arguments in round brackets, which trim a rule, nor TeX's own way to write a length.
    unread = r"(?<=\\cmidrule)(\s*\[[^\]]*\])?\s*\([^()]*\)|\\(?:kern|hskip|vskip)\s*-?[\d.]+\s*[a-z]{2}"
    latex = re.sub(unread, lambda found: " " * len(found[0]), latex)
    try:
        return latexwalker.LatexWalker(latex, _context(), tolerant_parsing=False).get_latex_nodes()[0]
    except latexwalker.LatexWalkerError as error:
        raise ParseError(
            " ".join(getattr(error, "msg", "it ends too soon").split()), getattr(error, "pos", 0) or 0
        ) from None
    except RecursionError:
        raise ParseError("its braces nest too deeply", 0) from None


def macro_name(node: Any) -> str:
    return getattr(node, "macroname", "")


def arguments(node: Any) -> list[Any]:
    """A node for each argument; None for an optional one that is not given."""
    return node.nodeargd.argnlist if node.nodeargd else []


@cache
def _symbol(name: str) -> str:
    """What a macro without arguments prints. One that is not known keeps its name, and a space after it."""
    if name in _SYMBOLS or _STYLES.fullmatch(name):
        return _SYMBOLS.get(name, "")
    known = getattr(get_default_latex_context_db().get_macro_spec(name), "simplify_repl", None)
    return known if isinstance(known, str) and known and "%s" not in known else f"\\{name} "


def _macro_text(node: Any) -> str:
    name = macro_name(node)
    if name in _UNSEEN:
        return ""
    if name in _WRAPPERS:
        return _text(arguments(node)[-1:])
    if name in _TEMPLATES:
        return _TEMPLATES[name][1].format(*(_text([each]) for each in arguments(node)))
    return _symbol(name)


def _text(nodes: Iterable[Any]) -> str:
    text, after_unknown = "", False
    for node in filter(None, nodes):
        is_group = isinstance(node, latexwalker.LatexGroupNode)
        if macro_name(node):
            piece = _macro_text(node)
        elif hasattr(node, "nodelist"):
            piece = _text(node.nodelist)
        else:
            piece = getattr(node, "chars", " ").replace("~", " ")
        if is_group and text.endswith(("^", "_")):
            piece = f"{{{piece}}}"
        elif is_group and after_unknown:  # its arguments must not run together into one number
            piece += " "
        after_unknown = (after_unknown and is_group) or (bool(macro_name(node)) and piece.startswith("\\"))
        text += piece
    return text


def node_text(nodes: Iterable[Any]) -> str:
    """Subscripts and superscripts keep their _ and ^."""
    return " ".join(unicodedata.normalize("NFC", _text(nodes)).split())


def plain_text(latex: str) -> str:
    """The text of a caption or a label; the LaTeX itself if that does not parse."""
    try:
        return node_text(parse(without_comments(latex)))
    except ParseError:
        return " ".join(latex.split())
