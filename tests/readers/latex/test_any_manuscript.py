"""Any manuscript gives a result or a LabeError, within the limits, and none of its files is overwritten."""

import tracemalloc
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import labe
from labe.comparison.explanations import explain
from labe.comparison.verdicts import compare
from labe.readers.config.catalog import load_table
from labe.readers.latex.inputs import manuscript_files
from labe.readers.latex.source import read_source
from labe.tables.cells import compute
from labe.tables.table import Published

CONFIG = "family: normal\ntests: [cm, ad]\nalternatives: [lehmann, {name: ley-paindaveine-1, label: LP1}]\n"
TABLE = r"""\begin{table} \caption{A} \begin{tabular} {lcc} Test & Lehmann & LP1 \\ \hline
CM & 0.585 & 0.802 \\ AD & 0.689 & 0.890 \end{tabular} \end{table}"""
PIECES = r"""
{ } [ ] & \\ $ % ^ _ * # #1 ~ \ \% - 0 1e9999 0e9999 .5 -2 1/0 ( ) γ ² ٣ CM LP1 r@{.}l *{2} \multicolumn
\multicolumn{2}{c} \multirow \multirow{-2}{*} \frac \textsuperscript \SetCell[c=2] \cmidrule \endhead \kill \caption
\label \subfloat \begin \end \begin{tabular} \end{tabular} \begin{tblr} \begin{minipage} \end{table} \def\a \def\b#1
\newcommand \newenvironment{e} \begin{e} \a \b \input \input{paper} \iffalse \iftrue \if0 \else \fi \verb \'
"""
WORDS = [*PIECES.split(), "\n", "\0", "\\input{a\0b}"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manuscript")
    (folder / "mine.yaml").write_text(CONFIG)
    result = compute(load_table(folder / "mine.yaml"))

    def compared(text, partial=False):
        (folder / "paper.tex").write_text(" " * 1000 + text, "utf-8")  # long enough for a NUL to pass as a stray one
        published = Published(folder / "paper.tex", partial=partial)
        assert published.file in manuscript_files(published.file)
        return explain(compare(result._replace(table=replace(result.table, published=published)))).comparison

    return compared


EDITS = st.tuples(st.integers(0, 25), st.integers(0, 1), st.lists(st.sampled_from(WORDS), max_size=4).map("".join))


@settings(max_examples=400)
@given(st.lists(EDITS, min_size=1, max_size=4), st.booleans())
def test_a_damaged_table_gives_a_result_or_an_error(read, edits, partial):
    words = TABLE.split(" ")
    for position, removed, added in edits:
        words[position : position + removed] = [added]
    with suppress(labe.LabeError):
        assert len(read(" ".join(words), partial).result.cells) == 4


@settings(max_examples=100)
@given(st.lists(st.integers(0, len(TABLE)), max_size=5, unique=True))
def test_a_comment_outside_a_name_changes_nothing(read, positions):
    text = TABLE
    for position in sorted(positions, reverse=True):
        if not text[:position].rpartition(" ")[2].startswith("\\") and text[position : position + 1].strip():
            text = f"{text[:position]}% 0.1 & }}\n  {text[position:]}"
    assert read(text).counts() == {"match": 4}


@pytest.mark.parametrize("inner", ["|", "c", "r@{.}l"])
def test_nested_repeats_are_not_written_out(read, inner):
    assert read(TABLE.replace("{lcc}", "{lcc" + "*{99}{" * 100 + inner + "}" * 101)).passed


def test_a_macro_is_measured_before_it_is_expanded(tmp_path):
    (tmp_path / "paper.tex").write_text(r"\def\a#1{" + "#1" * 20_000 + r"}\a{" + "x" * 100_000 + "}")
    tracemalloc.start()
    try:
        with pytest.raises(labe.LabeError, match="10 MB"):
            read_source(tmp_path / "paper.tex")
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_a_name_that_no_file_can_have_is_a_missing_input(read):
    for name in ("a\0b", "a" * 5000):
        assert read(rf"\input{{{name}}}" + TABLE).passed
        with pytest.raises(labe.LabeError, match="is not there"):
            read(TABLE.replace(r"\hline", rf"\input{{{name}}}"))


FAULTS = ["", r"\def\a{\b}\def\b{\a}\a", r"\input{paper}", r"\input{binary}", "\0\0", r"\def\a{" + "{" * 300]
INPUTS = [r"\input{parts/first}", r"\include {parts/first.tex}", r"\newcommand{\get}[1]{\input{parts/#1}}\get{first}"]


@pytest.mark.parametrize("fault", FAULTS, ids=range(len(FAULTS)))
@pytest.mark.parametrize("command", INPUTS, ids=range(len(INPUTS)))
def test_no_output_replaces_an_input_of_the_configs_manuscript(run, fault, command):
    Path("parts").mkdir()
    files = {"mine.yaml": CONFIG + "published: paper.tex", "other.tex": TABLE, "binary.tex": "\0\1\2" * 9}
    files |= {
        "paper.tex": f"{fault} {command}",
        "parts/first.tex": r"\input second ",
        "second.tex": TABLE,
        "old.tex": "",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    other = "mine.yaml --published other.tex"
    for line in (f"check {other} -o", f"verify {other} --record", "spectrum mine.yaml -o"):
        for name in ("paper.tex", "parts/first.tex", "second.tex"):
            assert "is an input" in run(line, name, status=2).stderr
    run(f"check {other} -o old.tex")
