"""Verdicts, corrections and the gate."""

import json
import shutil
from collections import Counter
from pathlib import Path

import pytest

import labe
from labe.readers.config.catalog import CONFIGS

CONFIG = """\
family: normal
tests: {test: ecf, weight: gaussian, gamma: [1, 2]}
alternatives: [{name: lehmann, label: g1}, {name: contamination, location: 0.5, label: 'g4(0.5,1)'}]
published: printed.csv
"""
PRINTED = 'gamma,g1,"g4(0.5,1)"\n1,0.868,0.780\n2,0.940,0.500\n'
RECORD = "corrections: [{cause: a slip, cells: [{row: 2, column: 'g4(0.5,1)', printed: 0.500, value: %s}]}]"


@pytest.fixture
def true_value():
    return labe.efficiency({"name": "contamination", "location": 0.5}, weight="gaussian", gamma=2)


def verdicts(run, printed=PRINTED, record=None, status=1):
    Path("printed.csv").write_bytes(printed.encode() if isinstance(printed, str) else printed)
    Path("records.yaml").write_text(record or "")
    Path("mine.yaml").write_text(CONFIG + "corrections: records.yaml" * bool(record))
    result = run("check mine.yaml --format json", status=status)
    return result.stderr if status == 2 else [cell["verdict"] for cell in json.loads(result.stdout)["cells"]]


def test_every_printed_cell_of_the_paper_is_accounted_for(run):
    cells = json.loads(run("check --format json").stdout)["cells"]
    assert Counter(cell["verdict"] for cell in cells) == {"match": 271, "close": 398, "corrected": 215}
    assert "9.476" in [cell["published"] for cell in cells]


def test_the_gate_shows_only_what_is_wrong(run):
    assert verdicts(run) == ["close", "match", "match", "mismatch"]
    shown = run("check mine.yaml", status=1).stdout
    assert "row 2, column g4(0.5,1)" in shown
    assert "labe verify mine.yaml" in shown
    assert "0.868" not in shown


def test_a_record_pardons_only_its_own_value(run, true_value):
    assert verdicts(run, record=RECORD % f"{true_value:.6f}", status=0)[3] == "corrected"
    assert verdicts(run, record=RECORD % f"{true_value + 5e-6:.6f}")[3] == "mismatch"
    assert verdicts(run, PRINTED.replace("0.500", "0.600"), RECORD % f"{true_value:.6f}")[3] == "mismatch"
    assert "5 decimals" in verdicts(run, record=RECORD % "0.86", status=2)


def test_a_record_that_is_no_longer_needed_is_a_mismatch(run, true_value):
    assert verdicts(run, PRINTED.replace("0.500", "0.865"), RECORD % f"{true_value:.6f}")[3] == "mismatch"


def test_a_published_cell_that_matches_no_computed_one_is_a_mismatch(run):
    assert verdicts(run, PRINTED.replace("0.500", "0.865") + "3,0.962,\n")[4:] == ["mismatch"]


def test_the_engine_never_sees_a_published_number(run, tmp_path):
    shutil.copytree(CONFIGS, tmp_path / "copy")
    printed = tmp_path / "copy" / "published" / "bhep.csv"
    printed.write_text(printed.read_text().replace("0.868", "0.123"))
    assert labe.table("copy/bhep.yaml").efficiency.equals(labe.table("bhep").efficiency)
    run("check copy/bhep.yaml", status=1)


@pytest.mark.parametrize(
    "printed",
    [
        PRINTED.replace("\n", "\r\n").encode("utf-16"),
        PRINTED.encode("utf-8-sig"),
        "γ;G1;g4(0.5,1)\n1,0;0,868;0,780\n2,0;0,940;0,500\n;;\n",
        'alternative,1,2\ng1,86.8%,0.940\n"g4(0.5,1)",0.780,50.0 %\n',
        "Table 2,,\n\n" + PRINTED,
        "gamma\tlehmann\tg4(.5, 1)\n2\t0.940\t0.500\n1\t0.868\t0.780\n",
    ],
)
def test_published_files_as_people_save_them(run, printed):
    assert verdicts(run, printed) == ["close", "match", "match", "mismatch"]


@pytest.mark.parametrize(
    ("printed", "message"),
    [
        ("", "printed.csv:1: the file is empty"),
        ("gamma,g1\n1,\n", "no values"),
        (PRINTED.replace("0.940", "nan"), "printed.csv:3: the value 'nan'"),
        (PRINTED.replace("0.940", "0,940"), "printed.csv:3: the row has 4 cells"),
        (PRINTED + "1.0,0.8,0.7\n", "printed.csv:4: row '1.0', column 'g1' stands twice"),
    ],
)
def test_a_bad_published_file_gets_line_and_cause(run, printed, message):
    assert message in verdicts(run, printed, status=2)


def test_a_table_without_published_values_cannot_pass(run):
    assert "no published values" in run("check normal-edf", status=2).stderr


def test_compare_names_the_cause(run):
    shown = run("table logistic-moments --compare").stdout
    assert any(
        line.split()[:6] == ["10", "g1", "0.9146", "0.120", "+0.7946", "corrected"] for line in shown.split("\n")
    )
    assert "common factor" in shown
