"""Labels mean the same in a CSV file, a corrections file and a manuscript."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import labe
from labe.comparison.matching import CellFinder
from labe.readers.config.catalog import load_table
from labe.readers.published import Correction, read_corrections
from labe.tables.layout import cell_names
from labe.writers.corrections import corrections_text

CONFIG = {
    "family": "normal",
    "tests": ["ad", "cm", {"test": "ecf", "weight": "gaussian", "gamma": [0.5, 2], "label": "T"}],
    "alternatives": [{"name": "lehmann", "label": "g1"}],
}


@pytest.mark.parametrize(
    ("label", "row"),
    [
        *(("Anderson–Darling", 0), ("A²", 0), ("Cramér-von Mises", 1), ("CvM test", 1)),
        *(("T, 0.5", 2), ("BHEP 2", 3), ("γ = 1/2", 2), ("a=2", 3), ("gaussian 0,5", 2), ("2.00", 3)),
        *(("T", None), ("T, 3", None), ("HZ 2", None), ("KS", None), ("", None)),
    ],
)
def test_spellings(label, row):
    assert CellFinder(load_table(CONFIG)).find(label, "Lehmann") == row


LABELS = st.text("aA1−-+ '\"#:,%é\\{\u200b😀", min_size=1, max_size=4).filter(str.strip)


@settings(max_examples=60)
@given(labels=st.lists(LABELS, min_size=2, max_size=2, unique_by=lambda text: " ".join(text.casefold().split())))
def test_every_record_that_is_written_finds_its_cell(tmp_path_factory, labels):
    tests = [{"test": name, "label": label} for name, label in zip(("ad", "cm"), labels)]
    table = load_table(
        CONFIG | {"tests": tests, "alternatives": [{"name": "lehmann", "label": each} for each in labels]}
    )
    records = [Correction(row, column, "0.1", "0.20000", "A slip.", "") for row, column in cell_names(table)]
    path = tmp_path_factory.getbasetemp() / "fixes.yaml"
    path.write_text(corrections_text("", [], records), "utf-8")
    assert list(CellFinder(table).place(read_corrections(path))[0]) == [0, 1, 2, 3]


def test_a_minus_sign_is_recorded_once_and_copies_do_no_harm(run):
    alternatives = "[{name: lehmann, label: L−}, {name: ley-paindaveine-1, label: L+}]"
    Path("mine.yaml").write_text(
        f"{{family: normal, tests: cm, alternatives: {alternatives}, published: p.csv, corrections: fixes.yaml}}",
        "utf-8",
    )
    Path("p.csv").write_text("test,L−,L+\nCM,0.111,0.802\n", "utf-8")
    for count in (1, 0):
        assert f"Recorded {count} correction" in run("verify mine.yaml --record fixes.yaml --replicates 1000").stdout
    text = Path("fixes.yaml").read_text("utf-8")
    Path("fixes.yaml").write_text(text + text.partition("corrections:\n")[2], "utf-8")
    assert labe.check("mine.yaml").attrs["passed"]


def test_a_whole_name_comes_before_any_looser_reading():
    """`1/2 1` is the test labelled 1/2 at γ = 1, although another test is labelled 2."""
    tests = [{"test": "ecf", "weight": "gaussian", "gamma": [0.5, 1], "label": "1/2"}, {"test": "ad", "label": "2"}]
    finder = CellFinder(load_table(CONFIG | {"tests": tests}))
    assert [finder.find(row, "g1") for row in ("1/2 1", "1/2(0.50)", "1/2_1", "ad")] == [1, 0, 1, 2]
