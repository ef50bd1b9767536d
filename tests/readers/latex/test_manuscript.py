"""Published values from LaTeX. Every table below prints the same nine right values, unless it says otherwise."""

import json
import os
from dataclasses import replace
from pathlib import Path

import pytest

import labe
from labe.comparison.verdicts import compare
from labe.readers.config.catalog import load_table
from labe.tables.cells import compute
from labe.tables.table import Published

CONFIG = r"""
family: normal
tests: [{test: ecf, weight: gaussian, gamma: [0.5, 1], label: BHEP}, ad]
alternatives:
  - {name: lehmann, label: Lehmann}
  - {name: ley-paindaveine-1, label: LP1, latex: '$g^{(2)}$'}
  - {name: contamination, location: 1, label: 'CN(1,1)'}
"""
VALUES = dict(zip("ABCDEFGHI", ["0.751", "0.947", "0.504", "0.867", "0.996", "0.604", "0.689", "0.890", "0.463"]))
PLAIN = r"""test & $\gamma$ & Lehmann & LP1 & CN(1,1) \\ \hline
BHEP & 0.5 & @A & @B & @C \\
BHEP & 1 & @D & @E & @F \\
AD & & @G & @H & @I \\"""


def fill(text):
    for letter, value in VALUES.items():
        text = text.replace(f"@{letter}", value).replace(f"@{letter.lower()}%", f"{float(value) * 100:.1f}")
    return text


def tabular(body, columns="lllll"):
    return f"\\begin{{tabular}}{{{columns}}}\n{body}\n\\end{{tabular}}"


def floated(content, label="t", caption="Efficiencies"):
    return f"\\begin{{table}}\\caption{{{caption}}}\\label{{{label}}}\n{content}\n\\end{{table}}\n"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "mine.yaml"
    path.write_text(CONFIG)
    return compute(load_table(path))


@pytest.fixture
def read(result, tmp_path, monkeypatch):
    """Compares with a manuscript, without computing the table again."""
    monkeypatch.chdir(tmp_path)

    def compared(text, **choice):
        Path("paper.tex").write_text(fill(text), "utf-8")
        return compare(result._replace(table=replace(result.table, published=Published(Path("paper.tex"), **choice))))

    return compared


def printed(comparison):
    return [cell.published and float(cell.published) for cell in comparison.cells]


RIGHT = [float(value) for value in VALUES.values()]
LAYOUTS = {
    "booktabs, multirow": r"""\toprule & & \multicolumn{3}{c}{Alternative} \\ \cmidrule(lr){3-5}
        Test & $a$ & Lehmann$^\dagger$ & $g^{(2)}$ & $CN(1, 1)$ \\ \midrule[1pt]
        \multirow{2}{*}{BHEP} & 0.5 & @A & @B & @C \\[2pt] & 1.0 & @D & @E & @F \\ \addlinespace
        $A^2$ & -- & @G & @H & @I \\ \bottomrule""",
    "turned, with groups": r"""& \multicolumn{2}{|c|}{BHEP} & \multirow{2}{*}{AD} \\ \cline{2-3}
        $\gamma$ & 0.5 & 1 & \\ Lehmann & @A & @D & @G \\ LP1 & @B & @E & @H \\ CN(1,1) & @C & @F & @I""",
    "in another order": r"""& CN(1,1) & lehmann & LP$_1$ \\ Anderson--Darling & @I & @G & @H \\
        BHEP$_{1}$ & @F & @D & @E \\ BHEP ($\gamma=\frac12$) & @C & @A & @B""",
    "unknown symbols": r"""& $f_1$ & $f_2$ & $f_3$ \\
        $T_{n,0.5}$ & @A & @B & @C \\ $T_{n,1}$ & @D & @E & @F \\ AD & @G & @H & @I""",
    "sections": r"""$\gamma$ & Lehmann & LP1 & CN(1,1) \\ \multicolumn{4}{l}{\emph{BHEP test}} \\ 0.5 & @A & @B & @C \\
        1 & @D & @E & @F \\ \multicolumn{4}{l}{Classical} \\ AD & @G & @H & @I \\ \multicolumn{4}{l}{$^a$ Note 1.}""",
    "name below its group": r"""& & Lehmann & LP1 & CN(1,1) \\ & 0.5 & @A & @B & @C \\
        \multirow{-2}{*}{BHEP} & 1 & @D & @E & @F \\ \multicolumn{2}{l}{AD} & @G & @H & @I""",
    "name between rules": r"""& & Lehmann & LP1 & CN(1,1) \\ \hline & 0.5 & @A & @B & @C \\ BHEP & 1 & @D & @E & @F \\
        \hline AD & & @G & @H & @I""",
    "gamma beside its values": r"""& & Lehmann & LP1 & CN(1,1) \\ \multirow{2}{*}{$\gamma$} & 0.5 & @A & @B & @C \\
        & 1 & @D & @E & @F \\ & AD & @G & @H & @I""",
    "standard errors": PLAIN.replace("@C ", r"@C \\ & & (0.001) & (0.002) & (0.001)"),
    "numbered columns": PLAIN.replace(r"\hline", r"& & (1) & (2) & (3) \\"),
    "revised": PLAIN.replace("@A", r"\sout{0.1} @A").replace("@B", r"\replaced[id=R]{@B}{0.2}"),
    "two panels": r"""& Lehmann & LP1 \\ 0.5 & @A & @B \\ 1 & @D & @E \\ AD & @G & @H \\ \hline
        & CN(1,1) \\ 0.5 & @C \\ 1 & @F \\ AD & @I""",
    "two halves": r"""test & Lehmann & LP1 & CN(1,1) & test & Lehmann & LP1 & CN(1,1) \\
        0.5 & @A & @B & @C & AD & @G & @H & @I \\ 1 & @D & @E & @F""",
    "tests beside alternatives": r"""& & $\gamma=0.5$ & $\gamma=1$ & \\ Lehmann & BHEP & @A & @D \\ & AD & & & @G \\
        LP1 & BHEP & @B & @E \\ & AD & & & @H \\ CN(1,1) & BHEP & @C & @F \\ & AD & & & @I""",
    "dressed cells": r"""& \makecell{Leh\-mann} & {LP1} & \begin{tabular}{@{}c@{}}CN\\(1,1)\end{tabular} \\
        0.5 & $\mathbf{@A}$ & {\bf @B}$^{**}$ & \phantom{0}.504\tnote{1} \\ % 0.7 & 1 & 2 & 3 \\
        \rowcolor{gray!20} 1 & \textit{@D}\footnote{Not 0.5 \& 1.} & \cellcolor[gray]{0.9}0{,}996 & \num{6.04e-1} \\
        AD & \textcolor{red}{@G}\textsuperscript{2} & \best{@H}* & $4.63\times10^{-1}$ (0.01)""",
    "percent signs": PLAIN.replace("@A", r"@a%\%").replace("@E", r"\SI{@e%}{\percent}").replace("@I", r"$@i%\,\%$"),
    "bare percentages": r"""& Lehmann & LP1 & CN(1,1) \\
        0.5 & @a% & @b% & @c% \\ 1 & @d% & @e% & @f% \\ AD & @g% & @h% & @i%""",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    comparison = read(floated(r"\resizebox{\textwidth}{!}{" + tabular(LAYOUTS[name]) + "}"))
    assert printed(comparison) == RIGHT
    assert comparison.counts() == {"match": 9}


HEAD, *ROWS = PLAIN.split("\n")
WRAPPINGS = {
    "longtable": rf"""\begin{{longtable}}[c]{{llSSS}} \caption{{Long}}\label{{t}} \\ {HEAD} \endfirsthead
        \caption[]{{Again}} \\ {HEAD} \endhead \multicolumn{{5}}{{r}}{{to page 2}} \\ \endfoot \endlastfoot
        {" ".join(ROWS)} \end{{longtable}}""",
    "siunitx": floated(tabular(PLAIN, r"l>{$}c<{$}*{3}{S[table-format=1.3]}")),
    "split decimals": floated(
        tabular(
            r"& \multicolumn{2}{c}{Lehmann} & \multicolumn{2}{c}{LP1} & \multicolumn{2}{c}{CN(1,1)} \\"
            + fill(r"$\frac12$ & @A & @B & @C \\ 1 & @D & @E & @F \\ AD & @G & @H & @I").replace(".", "&"),
            "l*{3}{r@{.}l}",
        )
    ),
    "tabularx": floated(rf"\begin{{tabularx}}{{0.9\textwidth}}{{llXXX}}{PLAIN}\end{{tabularx}}"),
    "tabularray": rf"\begin{{longtblr}}[caption = {{A, b}}, label = {{t}}]{{colspec=lllll}}{PLAIN}\end{{longtblr}}",
    "caption outside a float": rf"\begin{{center}}{tabular(PLAIN)}\captionof{{table}}{{A}}\label{{t}}\end{{center}}",
    "two in one float": rf"""\begin{{table}}{tabular("a & 1")}\caption{{A}}\label{{a}}
        {tabular(PLAIN)}\caption{{B\label{{t}}}}\end{{table}}""",
    "subtable": floated(
        "".join(
            rf"\begin{{subtable}}{{5cm}}{tabular(body)}\caption{{P}}\label{{{label}}}\end{{subtable}}"
            for body, label in ((PLAIN.replace("@A", "0.111"), "other"), (PLAIN, "t"))
        ),
        "whole",
    ),
    "own macros": r"""\newcommand{\be}{\begin{equation}}\def\z{\phantom{0}}\newcommand*\row[4][BHEP]{#1 & #2 & #3 & #4}
        \newcommand{\shade}[1]{\ifdim #1pt > 0.5pt \cellcolor{red!50}\fi #1}\providecommand{\last}{@I}"""
    + floated(tabular(HEAD + r"\row{0.5}{\z@A}{@B} & \shade{@C} \\ \row1{@D}{@E} & @F \\ \row[AD]{}{@G}{@H} & \last")),
    "own environment": r"""\newenvironment{mine}[2][h]{\begin{table}[#1]\caption{A}\label{#2}}{\end{table}}
        \newcommand{\blind}{1} \if0\blind \input{paper} \fi \if1\blind \begin{mine}{t}"""
    + tabular(PLAIN)
    + r"\end{mine} \fi",
    "text that TeX skips": "\\newif\\ifdraft\n% "
    + floated("").replace("\n", " ")
    + "\n"
    + "".join(
        f"{start} {floated(tabular('a & 1'))} {end} "
        for start, end in [
            *((condition, r"\fi") for condition in (r"\iffalse", r"\ifdraft", r"\if0", r"\ifnum 1=0")),
            (r"\begin{comment}", r"\end{comment}"),
        ]
    )
    + rf"\url{{a%20b}} costs 5\% or $5 \iftrue {floated(tabular(PLAIN))} \else {floated('')} \fi"
    + rf"\end{{document}} {floated('')}",
}


@pytest.mark.parametrize("name", WRAPPINGS)
def test_environments_and_macros(read, name):
    assert printed(read(WRAPPINGS[name], label="t")) == RIGHT


def test_tables_are_numbered_as_latex_numbers_them(read):
    text = (
        tabular("Author & Room 12")
        + floated(r"\includegraphics{a}", "a")
        + floated(tabular(PLAIN), "b", r"\emph{Mine}")
    )
    assert printed(read(text, number=2)) == RIGHT
    for choice, cause in [
        ({}, "has 3 tables"),
        ({"label": "c"}, "no table has the label"),
        ({"number": 4}, "no table 4"),
    ]:
        with pytest.raises(labe.LabeError, match=rf"(?s){cause}.*table 1 \(a\): Efficiencies\n  table 2 \(b\): Mine"):
            read(text, **choice)


def test_inputs_are_followed_and_keep_their_lines(read):
    Path("parts").mkdir()
    Path("parts/table.tex").write_text(floated(tabular(HEAD + "\n\\input parts/rows ")))
    Path("parts/rows.tex").write_text(fill("% rows\n" + "\n".join(ROWS)))
    comparison = read("\\input{glyphtounicode}\n\\include{parts/table}")
    assert printed(comparison) == RIGHT
    assert comparison.matching.places[8] == f"{Path('parts/rows.tex')}:4"


@pytest.mark.parametrize("name", ["../outside", "{folder}/outside.tex", "link"])
def test_no_input_outside_the_folder_is_read(read, tmp_path, monkeypatch, name):
    Path("outside.tex").write_text(fill(floated(tabular(PLAIN), caption="Private")))
    Path("paper").mkdir()
    monkeypatch.chdir("paper")
    os.symlink(tmp_path / "outside.tex", "link.tex")
    with pytest.raises(labe.LabeError, match="outside the manuscript's folder") as error:
        read(rf"\input{{{name.format(folder=tmp_path)}}}")
    assert "Private" not in str(error.value)


UNNAMED = r"& a & b & c \\ x & @A & @B & @C \\ y & @D & @E & @F \\ z & @G & @H & @I"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "paper.tex: the file has no table"),
        (tabular(UNNAMED), r"(?s)rows or its columns.*x; y; z.*a; b; c.*BHEP, 0.5; BHEP, 1; AD.*Lehmann; LP1"),
        (tabular(PLAIN.replace("Lehmann & LP1 & CN(1,1)", "LP1 & a & b")), "what the table's columns are"),
        (tabular(PLAIN + r"BHEP & 1 & 0.111 & 0.222 & 0.333"), "what the table's rows are"),
        (floated(tabular(PLAIN) * 2), "printed 2 times"),
        (tabular(PLAIN.replace("@E", "0.9.6")), r"paper.tex:4: the value '0.9.6' in row 'BHEP, 1', column 'LP1'"),
        (tabular(PLAIN.replace("@G & @H & @I", "O.6 & O.8 & O.4")), "the value 'O.6' in row 'AD'"),
        (tabular(PLAIN.replace("@E", r"\odd{2}0.996")), "is not a number"),
        (tabular(PLAIN.replace("@E", r"\textbf{@E")), "paper.tex:.*cannot read the table"),
        (tabular(PLAIN + r"\input{more}"), "'more' is not there.*the table needs it"),
        (tabular(PLAIN + "{" * 2000 + "}" * 2000), "nest too deeply"),
        (tabular(PLAIN + r"\multicolumn{999999}{c}{x}"), "more than 100,000 cells"),
        (floated(r"\includegraphics{a}"), "found no rows and columns of numbers in table 1"),
        (r"\input{paper}", "does one call itself"),
        (r"\def\a{\b}\def\b{\a}\a", "does one call itself"),
        (r"\def\a#1{#1#1#1#1#1#1#1#1#1#1}\def\b#1{\a{#1#1#1#1#1#1#1#1#1#1}}\b{" + "x" * 200_000 + "}", "10 MB"),
    ],
    ids=lambda value: value[-25:],
)
def test_what_cannot_be_read_gets_place_and_cause(read, text, message):
    with pytest.raises(labe.LabeError, match=message):
        read(text)


@pytest.mark.parametrize(("old", "new"), [("BHEP & 1 ", "BHEP & 2 "), ("CN(1,1)", "CN(2,1)")])
def test_position_never_overrules_a_label(read, old, new):
    comparison = read(tabular(PLAIN.replace(old, new)))
    assert comparison.counts() == {"match": 6, None: 3, "mismatch": 3}
    assert len(comparison.strays) == 3


def test_a_cell_without_a_number_is_not_compared(read):
    assert printed(read(tabular(PLAIN.replace("@A", "---").replace("@B", "$<0.001$")))) == [None, None, *RIGHT[2:]]


def test_the_command_the_config_and_python_agree(run):
    Path("mine.yaml").write_text(CONFIG)
    Path("own.yaml").write_text(CONFIG + "published: {file: paper.tex, number: 2}")
    Path("paper.tex").write_text(floated("", "a") + r"\input{t}")
    Path("t.tex").write_text(fill(floated(tabular(LAYOUTS["unknown symbols"]))))
    shown = run("check mine.yaml --published paper.tex --label t").stdout
    assert "Rows, by label: T_{n,0.5} = BHEP, 0.5; T_{n,1} = BHEP, 1; AD" in shown
    assert "Columns, by position: f_1 = Lehmann; f_2 = LP1; f_3 = CN(1,1)" in shown
    data = json.loads(run("check own.yaml --format json").stdout)
    frame = labe.check("mine.yaml", "paper.tex", label="t")
    assert [cell["published"] for cell in data["cells"]] == list(frame.published) == list(VALUES.values())
    assert [each["by"] for each in frame.attrs["matching"]] == [each["by"] for each in data["matching"]]
    assert "is an input" in run("table own.yaml -o t.tex", status=2).stderr
    assert "one table" in run("check --published paper.tex", status=2).stderr
    assert "not by both" in run("check own.yaml --label t --number 1", status=2).stderr


@pytest.mark.parametrize(("name", "digits"), [("bivariate-simple", 3), ("bhep", 9), ("logistic-edf", 3)])
def test_labe_reads_its_own_latex_even_when_split(run, name, digits):
    """The paper's corrections are for other printed values, and must not count against these."""
    run(f"table {name} --digits {digits} -o own.tex")
    assert set(labe.check(name, "own.tex").verdict) == {"match"}


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("symbol", ["a", "λ", "n"])
@pytest.mark.parametrize("tests", ["{test: henze, gamma: 3}", "[{test: henze, gamma: [0.00001, 3], label: A}, ks]"])
def test_labe_reads_its_own_symbols_and_proper_names(run, tests, symbol, transpose):
    alternatives = "[weibull, lfr, {name: negative-mixture, beta: 3}, {name: negative-mixture, beta: 6}]"
    keys = f"tests: {tests}, alternatives: {alternatives}, symbol: {symbol}, transpose: {transpose}"
    Path("mine.yaml").write_text(f"{{family: exponential, {keys}}}", "utf-8")
    run("table mine.yaml -o own.tex")
    cells = labe.check("mine.yaml", "own.tex")
    assert set(cells.verdict) == {"match"}
    assert {each["by"] for each in cells.attrs["matching"]} == {"label"}
