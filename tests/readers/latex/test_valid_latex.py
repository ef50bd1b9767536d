"""Valid LaTeX of many kinds gives the values that it prints. Each table prints the same four right values."""

import shutil
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import labe
from labe.comparison.explanations import explain
from labe.comparison.verdicts import compare
from labe.readers.config.catalog import load_table
from labe.tables.cells import compute
from labe.tables.table import Published

CONFIGS = {
    "edf": {
        "family": "normal",
        "tests": ["cm", "ad"],
        "alternatives": [{"name": "lehmann", "label": "Lehmann"}, {"name": "ley-paindaveine-1", "label": "LP1"}],
    },
    "mixtures": {
        "family": "exponential",
        "tests": [{"test": "henze", "gamma": [1, 2], "label": "H"}],
        "alternatives": [{"name": "negative-mixture", "beta": 3}, {"name": "negative-mixture", "beta": 6}],
    },
}
HEAD, BODY = r"Test & Lehmann & LP1 \\", r" CM & 0.585 & 0.802 \\ AD & 0.689 & 0.890 \\"
TABLE = HEAD + BODY


@cache
def computed(config):
    return compute(load_table(CONFIGS[config]))


def tabular(body=TABLE, columns="lcc"):
    return rf"\begin{{tabular}}{{{columns}}}" + f"\n{body}\n" + r"\end{tabular}"


@pytest.fixture
def read(tmp_path):
    def compared(text, config="edf", partial=False, name="paper.tex"):
        (tmp_path / name).write_text(text, "utf-8")
        result, published = computed(config), Published(tmp_path / name, partial=partial)
        return compare(result._replace(table=replace(result.table, published=published)))

    return compared


ROW_ENDS = [r"\\ [0.5ex]", "\\\\\n  [1ex]", r"\\*[2pt]", r"\\ * [ -.5 mm ]", "\\\\ % gap\n [3pt]", r"\\ [\jot]"]
ROW_ENDS += [
    r"\\ [0,5cm]",
    r"\\ [-0.2\baselineskip]",
    r"\tabularnewline [1ex]",
    r"\\ [\dimexpr 1ex+2pt] \hline",
    r"\cr",
]
ROW_ENDS += [
    r"\\ \noalign{\vskip 2pt} \cmidrule [1pt] (l{2pt}r) {2-3}",
    r"\\ \addlinespace [1ex]",
    r"\\[1ex] \\ [-2ex]",
]
HEADINGS = [r"\multicolumn1c{LP1}", r"\multicolumn{1}{c}\textbf{LP1}", r"\multicolumn 1 c {LP1}", r"LP\textsubscript1"]
HEADINGS += [
    r"\textcolor{red}\bfseries LP1",
    r"LP1\phantom\dag",
    r"LP1\textsuperscript\dag",
    r"$\mathrm{LP}_\mathrm{1}$",
]
HEADINGS += [r"\multicolumn{1}{>{\begin{minipage}{1cm}}c<{\end{minipage}}}{LP1}", r"\shortstack{LP\\ [1ex] 1}"]
HEADINGS += [
    r"\begin{minipage}[t]{2cm}\centering LP1\end{minipage}",
    "L%\n  P% the first\n%\n1",
    r"\bgroup\bf LP1\egroup",
]
HEADINGS += [
    r"\begin{tabular}[c]{*{1}{>{\begin{minipage}{1cm}}c<{\end{minipage}}}}LP1\end{tabular}",
    r"\raisebox{1ex}\relax LP1",
]
HEADINGS += [r"\begin{tabular}{cc}\multicolumn{2}{c}{LP1}\end{tabular}", r"\multicolumn{1}{c}\textsuperscript{a}"]
COLUMNS = [
    "l*{\n  2}{c}",
    "l * { 2 } { c }",
    "l*2c",
    "*{1}{l*{2}{|c}}|",
    "l% labels\ncc",
    r"l*{2}{D{.}{.}{3}}",
    "lcc*{0}{r@{.}l}",
]
COLUMNS += [r">{\begin{minipage}{2cm}}l<{\end{minipage}}cc", r"l*{2}{>{\begin{math}}c<{\end{math}}}", r"w{l}{1cm}cc"]
COLUMNS += [r">{\bfseries}l!{\vrule}c@{\quad}c", r"l>{\(}c<{\)}c"]
NUMBERS = [
    "0.5%\n85",
    "0% a\n  .%\n% b\n585",
    "%\n0.585%\n",
    "\\textbf{0.5%\n85}",
    "$0.5%\n85$",
    "\\bf%\n0.585",
    "0.5{}85",
]
NUMBERS += [r"\phantom00.585", r"0.585\rlap\dag", r"\textcolor{red}0.585", r"0.585$^\ast$"]
NUMBERS += [r"\hskip 1em plus 2pt 0.585", r"\vrule height 3ex width 0pt 0.585", r"\hbox to 1cm{\hfil 0.585}"]
SPLIT = r"Test & \multicolumn2c{Lehmann} & \multicolumn2c{LP1} \\" + BODY.replace(".", "&")
VALID = [
    *(tabular(TABLE.replace(r"\\", end)) for end in ROW_ENDS),
    *(tabular(TABLE.replace("LP1", heading)) for heading in HEADINGS),
    *(tabular(TABLE.replace("Lehmann", "{Lehmann}").replace("LP1", "{LP1}"), columns) for columns in COLUMNS),
    *(tabular(TABLE.replace("0.585", number)) for number in NUMBERS),
    *(tabular(SPLIT, columns) for columns in ("l*{ 2 }{r@{.}l}", "l*2{r@.l}", r"w{l}{1cm}*{2}{*1r@{$\cdot$}l}")),
    tabular(TABLE.replace("CM", "$[1]$ & CM").replace("AD", r"\midrule $[2]$ & AD").replace("Test", "& Test"), "llcc"),
    "\\newcommand{\\first}{0.5%\n  85}" + tabular(TABLE.replace("0.585", r"\first")),
    "\\newcommand{\\row}[3]{%\n #1 & 0.#2 & 0.#3 \\\\ [1ex]%\n}"
    + tabular(HEAD + r"\row{CM}{585}{802} \row{AD}%" + "\n{689}{890}"),
    r"\newcolumntype{M}{>{\begin{minipage}{2cm}}l<{\end{minipage}}}" + tabular(columns="Mcc"),
    r"\newcommand{\n}{2}" + tabular(columns=r"l*{\n}{c}"),
    *(
        r"\def\wide{0.111}\def\tone{red}\edef\note{12}\let\mc=\multicolumn" + tabular(TABLE.replace("0.585", number))
        for number in (
            r"\phantom\wide 0.585",
            r"\textcolor\tone{0.585}",
            r"0.585\textsuperscript\note",
            r"\mc1c{0.585}",
        )
    ),
]


@pytest.mark.parametrize("text", VALID, ids=range(len(VALID)))
def test_valid_latex_is_read(read, text):
    assert read(text).counts() == {"match": 4}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_those_tables_are_indeed_valid(tmp_path):
    start = r"\documentclass{article}\usepackage{array,booktabs,dcolumn,xcolor}\begin{document}"
    (tmp_path / "all.tex").write_text("\n\n".join([start, *VALID, r"\end{document}"]))
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "all"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_a_value_keeps_its_line_after_comments_and_macros(read):
    rows = "% one\n\\hline % two\n CM & 0.5%\n85 & \\same{%\n0.802} \\\\ \\iffalse\n\\fi AD &\n 0.689 & 0.890"
    places = read("\\def\\same#1{%\n#1}\n" + tabular(HEAD + rows)).matching.places
    assert [int(place.rpartition(":")[2]) for place in places.values()] == [6, 8, 10, 10]


@pytest.mark.parametrize(
    "body", [TABLE.replace("0.585", "ca. 0.585"), TABLE.replace("0.5", "ca. 0.5").replace("0.6", "ca. 0.6")]
)
def test_a_column_that_cannot_be_read_is_not_skipped(read, body):
    with pytest.raises(labe.LabeError, match="row 'CM', column 'Lehmann' is not a number"):
        read(tabular(body))


def mixtures(text):
    """Fills in the values: @ with three decimals, ? with two, and ! as whole percentages."""
    for letter, cell in zip("ABCD", computed("mixtures").cells):
        for sign, shown in zip(
            "@?!", (f"{cell.efficiency:.3f}", f"{cell.efficiency:.2f}", f"{100 * cell.efficiency:.0f}")
        ):
            text = text.replace(sign + letter, shown)
    return tabular(text, "llll")


NUMERIC_HEADINGS = [
    r"Test & Negative mixture (3) & 6 \\ $H_1$ & @A & @B \\ $H_2$ & @C & @D",
    r"& & \multicolumn{2}{c}{$\beta$} \\ Test & $a$ & $3$ & $6$ \\ \hline $H$ & $1.0$ & @A & @B \\ & $2.0$ & @C & @D",
    r"Test & $a$ & 6 & 3 \\ H & 1 & @B & @A \\ H & 2 & @D & @C",
    r"$a \backslash \beta$ & 3 & 6 \\ 1 & @A & @B \\ 2 & @C & @D",
    r"& 3.00 & 6.00 \\ 2.00 & @C & @D \\ 1.00 & @A & @B",
    r"$\beta$ & 1 & 2 \\ 3 & @A & @C \\ 6 & @B & @D",
    r"Shape & $H_1$ & $H_2$ \\ 6 & @B & @D \\ 3 & @A & @C",
    r"& \multicolumn{2}{c}{Mixture} \\ $\beta$ & 3 & 6 \\ $H_1$ & @A & @B \\ $H_2$ & @C & @D",
    r"& $\beta = 6$ & $\beta = 3$ \\ $H_1$ & @B & @A \\ $H_2$ & @D & @C",
    r"Alternative & 1 & 2 \\ $H_1$ & @A & @B \\ $H_2$ & @C & @D",
    r"No. & $H_1$ & $H_2$ \\ 1 & @A & @C \\ 2 & @B & @D",
    r"Alt. & $\beta$ & $H_1$ & $H_2$ \\ ME & 3 & @A & @C \\ & 6 & @B & @D",
    r"$\beta$ & 3 \\ $H_1$ & @A \\ $H_2$ & @C \\ \hline $\beta$ & 6 \\ $H_1$ & @B \\ $H_2$ & @D",
]


@pytest.mark.parametrize("sign", "@?!")
@pytest.mark.parametrize("layout", NUMERIC_HEADINGS, ids=range(len(NUMERIC_HEADINGS)))
def test_numbers_as_headings(read, layout, sign):
    assert read(mixtures(layout.replace("@", sign)), "mixtures").counts() == {"match": 4}


@pytest.mark.parametrize(
    "body", [r"Method & 0.125 & 0.375 \\" + BODY, r"Shift & CM & AD \\ 0.125 & 0.585 & 0.689 \\ 0.375 & 0.802 & 0.890"]
)
def test_headings_may_look_just_like_efficiencies(read, body):
    assert read(tabular(body)).counts() == {"match": 4}


def test_a_numeric_heading_is_not_matched_to_another_parameter(read):
    comparison = read(mixtures(r"$\beta$ & 3 & 5 \\ $H_1$ & @A & @B \\ $H_2$ & @C & @D"), "mixtures")
    assert comparison.counts() == {"match": 2, None: 2, "mismatch": 2}


COLUMN_IN_PERCENT = r" CM & 0.585 & 80.2 \\ AD & 0.689 & 89.0"
UNITS = [
    *(
        HEAD.replace("LP1", heading) + COLUMN_IN_PERCENT
        for heading in (r"LP1 (\%)", r"LP1, \%", r"LP1 [in \%]", "LP1 (percent)")
    ),
    HEAD.replace("LP1", r"LP1 $\times 100$") + COLUMN_IN_PERCENT,
    HEAD + r"& & (\%) \\" + COLUMN_IN_PERCENT,
    r"& & \% \\" + HEAD + COLUMN_IN_PERCENT,
    r"Test & LP1 (\%) & Lehmann ($\times 10^{3}$) \\ CM & 80.2 & 585 \\ AD & 89.0\% & 689",
    HEAD + r"CM & 0.585 & 0.802 \\ AD (\%) & 68.9 & 89.0",
    HEAD + r"CM & 0.585 & 0.802 \\ \multicolumn{3}{l}{In \%} \\ AD & 68.9 & 89.0",
    r"& \multicolumn{2}{c}{Efficiency (\%)} \\" + HEAD + r"CM & 58.5 & 80.2 \\ AD & 68.9 & 89.0",
    *(TABLE.replace("LP1", heading) for heading in (r"5\% mixture", r"$M_{5\%}$", r"$\alpha$\% mixture")),
]


@pytest.mark.parametrize("body", UNITS, ids=range(len(UNITS)))
def test_a_unit_in_a_heading_scales_its_row_or_column(read, body):
    comparison = read(tabular(body))
    assert [float(cell.published) for cell in comparison.cells] == [0.585, 0.802, 0.689, 0.890]


@pytest.mark.parametrize(
    "text", ["test,Lehmann,LP1 (%)\nCM,0.585,80.2\nAD,0.689,89.0", "test,Lehmann,LP1\nCM,58.5,80.2\nAD,68.9,89.0"]
)
def test_units_in_a_csv_file(read, text):
    assert read(text, name="printed.csv").counts() == {"match": 4}


@pytest.mark.parametrize(
    ("body", "factor", "cells"),
    [
        (HEAD + COLUMN_IN_PERCENT, 0.01, 2),
        (HEAD + r"CM & 0.585 & 0.802 \\ AD & 689 & 890", 0.001, 2),
        (HEAD + r"CM & 0.585 & 0.802 \\ AD & 70.3 & 90.8", 0.01, 2),
        (TABLE.replace("0.890", "89.0"), 0.01, 1),
        (TABLE.replace("LP1", r"LP1 (\%)"), 100, 2),
        (HEAD + r"CM & 0.006 & 0.008 \\ AD & 0.007 & 0.009", 100, 4),
    ],
)
def test_a_factor_of_100_or_1000_is_put_down_to_units(read, body, factor, cells):
    (pattern,) = explain(read(tabular(body))).patterns
    assert (pattern.kind, pattern.factor, pattern.cells) == ("units", factor, cells)
    assert "a matter of units" in pattern.sentence


WITH_MORE = [
    r"Test & Nodes & Lehmann & LP1 & Other \\ CM & $8 \times 4$ & 0.585 & 0.802 & 0.3 \\ "
    r"AD & $8 \times 5$ & 0.689 & 0.890 & 0.4",
    r"Test & $\lambda_1$ & Lehmann & $n$ & LP1 \\ CM & 0.01835 & 0.585 & 20 & 0.802 \\ "
    r"AD & 0.09843 & 0.689 & 50 & 0.890",
    r"Test & Source & Year & Lehmann & LP1 \\ CM & Smith 2 & 1928 & 0.585 & 0.802 \\ "
    r"AD & Lee & 1954 & 0.689 & 0.890 \\ KS & & 1933 & 0.3 & 0.4",
    r"Test & Lehmann & LP1 & A & B & C \\ CM & 0.585 & 0.802 & yes & no & low \\ "
    r"AD & 0.689 & 0.890 & no & no & 1--2 \\ Mean & 0.6 & 0.8",
    r"Test & Lehmann & LP1 & $a$ & $b$ & $c$ \\ CM & 0.585 & 0.802 & 55 & 61 & 70 \\ AD & 0.689 & 0.890 & 60 & 72 & 81",
    r"& KS & AD & HZ, 1 & CM \\ Other & 0.1 & 0.2 & 0.3 & 0.4 \\ LP1 & 0.1 & 0.890 & 0.2 & 0.802 \\ "
    r"Lehmann & 0.1 & 0.689 & 0.2 & 0.585",
]


@pytest.mark.parametrize("body", WITH_MORE, ids=range(len(WITH_MORE)))
def test_a_partial_check_leaves_out_what_the_config_lacks(read, body):
    comparison = read(tabular(body, "llllll"), partial=True)
    assert comparison.counts() == {"match": 4}
    assert "not checked" in comparison.matching.notes[-1]
    assert not read(tabular(body, "llllll")).passed


def test_a_partial_check_does_not_pair_leftovers(read):
    body = HEAD.replace("LP1", "Other") + r"CM & 0.585 & 0.1 \\ AD & 0.689 & 0.2"
    assert read(tabular(body), partial=True).counts() == {"match": 2, None: 2}
    assert read(tabular(r"& $f$ & $g$ \\ KS & 0.1 & 0.2 \\" + BODY), partial=True).counts() == {"match": 4}


def test_a_partial_check_still_finds_errors_and_needs_something_to_check(read):
    text = "test,Nodes,LP1,Lehmann\nCM,8 x 4,0.802,0.585\nKS,,0.1,0.2\nAD,8 x 5,0.890,0.111\n"
    comparison = read(text, partial=True, name="printed.csv")
    assert comparison.counts() == {"match": 3, "mismatch": 1}
    assert comparison.matching.notes[-1].endswith("not checked: row KS; column Nodes.")
    for text, name in [("test,g\nKS,0.1", "printed.csv"), (tabular(r"& g \\ KS & 0.1"), "paper.tex")]:
        with pytest.raises(labe.LabeError):
            read(text, partial=True, name=name)


def test_partial_from_the_shell_and_from_python(run):
    Path("mine.yaml").write_text(str(CONFIGS["edf"]))
    Path("paper.tex").write_text(tabular(WITH_MORE[0], "lllll"))
    run("check mine.yaml --published paper.tex", status=1)
    assert "not checked: column Other" in run("check mine.yaml --published paper.tex --partial").stdout
    assert labe.check("mine.yaml", "paper.tex", partial=True).attrs["passed"]
    Path("paper.tex").write_text(tabular(WITH_MORE[0].replace("0.585", "0.111"), "lllll"))
    assert "paper.tex --partial" in run("check mine.yaml --published paper.tex --partial", status=1).stdout


def partial_check(folder, text):
    (folder / "paper.tex").write_text(text)
    tests = [{"test": "ecf", "weight": "gaussian", "gamma": 1, "label": "BHEP"}, "cm", "ad"]
    return labe.check(CONFIGS["edf"] | {"tests": tests}, folder / "paper.tex", partial=True)


def test_a_row_of_ones_is_no_row_of_gammas(tmp_path):
    body = HEAD + r"LRT & 1 & 1 \\ BHEP$_1$ & 0.111 & 0.996 \\" + BODY
    assert not partial_check(tmp_path, tabular(body)).attrs["passed"]


def test_a_partial_check_does_not_choose_between_two_columns_of_one_alternative(tmp_path):
    body = r"& \multicolumn{2}{c}{Lehmann} \\ Test & Eff. & SE \\ CM & 0.585 & 0.002 \\ AD & 0.689 & 0.002 \\"
    with pytest.raises(labe.LabeError, match="columns"):
        partial_check(tmp_path, tabular(body))


def test_a_decimal_column_of_the_manuscripts_own_type(tmp_path):
    body = r"Test & \multicolumn{2}{c}{Lehmann} \\ CM & 0&585 \\ AD & 0&689 \\"
    cells = partial_check(tmp_path, r"\newcolumntype{d}{r@{.}l}" + tabular(body, "ld"))
    assert cells.published.dropna().astype(float).tolist() == [0.585, 0.689]
