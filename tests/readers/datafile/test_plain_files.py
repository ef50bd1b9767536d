"""Plain and ordinary files: no observation is lost, and doubt is a warning."""

import io
import random
from datetime import time, timedelta

import numpy as np
import openpyxl
import pytest
from readers.datafile.test_files import read
from readers.datafile.test_outline import BARE, IDS, MASS, NAMED, NAMES, lines

from labe.errors import LabeError

LAWS = [
    lambda draw: draw.gauss(50, 5),
    lambda draw: draw.gauss(0, 1),
    lambda draw: draw.expovariate(0.1),
    lambda draw: draw.lognormvariate(3, 1),
    lambda draw: draw.randint(0, 5),
]
LABELS = [
    lambda draw, k, n: [],
    lambda draw, k, n: [f"s{k}"],
    lambda draw, k, n: [NAMES[k % 12]],
    lambda draw, k, n: [draw.choice("NSEW")],
    lambda draw, k, n: ["N" if k == n - 1 else draw.choice("SEW")],
    lambda draw, k, n: ["Z" if k == n - 1 else "ABCDEFGHIJ"[k // 4]],
    lambda draw, k, n: ["pilot" if k == 0 else "main"],
]


def plain_file(draw):
    """A sample, and a rectangular file of it, with or without a header, labels and trailing zeros."""
    n, p, digits = draw.randint(8, 30), draw.choice([1, 1, 2, 3]), draw.randint(0, 3)
    law, label, mark = draw.choice(LAWS), draw.choice(LABELS), draw.choice(",;\t ")
    sample = [[round(law(draw), digits) for _ in range(p)] for _ in range(n)]
    style = draw.choice(["g", f".{digits}f"])
    rows = [[*label(draw, k, n), *(format(x, style) for x in row)] for k, row in enumerate(sample)]
    if draw.random() < 0.5 or (mark == "," and len(rows[0]) == 2 == p):  # `1,5` alone may be one number
        rows.insert(0, ["first", "second", "third", "fourth"][: len(rows[0])])
    return sample, "\n".join(map(mark.join, rows))


def test_a_plain_file_loses_no_row_and_is_not_refused():
    draw = random.Random(0)
    for _ in range(2000):
        sample, content = plain_file(draw)
        assert read(content).values.tolist() == sample, content


@pytest.mark.parametrize(
    ("content", "line", "flag", "answer"),
    [
        ("12\n" + BARE, 1, "--skip 1", {"skip": 1}),
        ("0\n" + BARE, 1, "--header", {"header": True}),
        ("Lot,4711\n" + lines("s{k},{x}"), 1, "--skip 1", {"skip": 1}),
        (BARE + "50.3\n", 13, "--skip-footer 1", {"skip_footer": 1}),
        (IDS + "Mean,48.0\n", 14, "--skip-footer 1", {"skip_footer": 1}),
        (IDS + "Operator,51\nSource: plant 2\n", 14, "--skip-footer 2", {"skip_footer": 2}),
    ],
)
def test_a_doubtful_row_is_kept_with_a_warning(content, line, flag, answer):
    sample = read(content)
    assert len(sample.values) == 13
    assert any(note.startswith(f"Warning: line {line} ") and flag in note for note in sample.notes)
    settled = read(content, **answer)
    assert settled.values[:, 0].tolist() == MASS
    assert "Warning" not in str(settled.notes)


@pytest.mark.parametrize("header", ["0,1", "1990,2000"])
def test_numbers_that_may_name_the_columns_get_a_warning(header):
    assert "--header" in read(f"{header}\n" + lines("{x},{k}.5")).notes[0]


@pytest.mark.parametrize(
    ("content", "last"),
    [
        (lines("lot,{x}") + "N,52.2\n", [52.2]),
        (lines("lot,{x}") + "other,53.8\n", [53.8]),
        (lines("N,{x}") + "N,12.5\n", [12.5]),
        (NAMED + "Zoe,50.3\nMean,50.26\n", [50.3]),
        (BARE + "50.3\n653.4\n", [50.3]),
        (lines("N,{x}") + "N,12\n", []),
        (IDS + "Mean,50.2\n", []),  # computed before the data was rounded
        (IDS + "Total,603.3\n", []),
        (BARE + "50.258\n", []),
    ],
)
def test_a_summary_needs_plain_evidence(content, last):
    assert read(content).values[:, 0].tolist() == MASS + last


def test_a_count_that_could_be_an_observation_is_kept():
    sample = read("side,x\n" + lines("E,{x}", [5, 9, 4, 8, 11, 6, 3]) + "N,7\n")
    assert len(sample.values) == 8
    assert "--skip-footer 1" in sample.notes[0]


def test_several_cells_of_a_row_are_evidence():
    sample = np.random.default_rng(0).normal(50, 5, (20, 2)).round(2)
    content = "\n".join(f"{x:.2f},{y:.2f}" for x, y in [*sample, sample.mean(axis=0)])
    assert np.array_equal(read(content).values, sample)


@pytest.mark.parametrize("mark", [",", ";", "\t", " "])
@pytest.mark.parametrize("at", [0, 5, 12])
def test_a_row_commented_out_is_left_out(mark, at):
    rows = IDS.splitlines()
    sample = read("\n".join([*rows[: at + 1], "# s0,50.1", *rows[at + 1 :]]).replace(",", mark))
    assert sample.values[:, 0].tolist() == MASS
    assert f"line {at + 2} as a comment" in sample.notes[0]


@pytest.mark.parametrize("mark", [",", ";", "\t"])
@pytest.mark.parametrize("full", [[], [0], [4], [11], range(0, 12, 2), range(1, 12), range(11)])
@pytest.mark.parametrize(("name", "cell"), [("note", "moved by 2 m"), ("note", ""), ("depth", "7.5")])
def test_a_row_may_omit_its_empty_last_cell(mark, full, name, cell):
    rows = [["who", "mass", name], *([NAMES[k], str(x), *[cell] * (k in full)] for k, x in enumerate(MASS))]
    assert read("\n".join(map(mark.join, rows)), columns=["mass"]).values[:, 0].tolist() == MASS


def test_a_remark_on_a_few_rows_needs_no_header():
    assert read(lines("s{k},{x}").replace("52.6", "52.6,rerun")).values[:, 0].tolist() == MASS


@pytest.mark.parametrize("align", "<>")
@pytest.mark.parametrize("blank", [[0], [3], [11], [0, 1, 5], range(1, 9)])
@pytest.mark.parametrize("order", [["id", "age", "mass"], ["id", "mass", "age"], ["age", "mass", "id"]])
def test_a_blank_in_a_fixed_width_file_is_a_missing_value(align, blank, order):
    table = [{"id": f"s{k}", "age": "" if k in blank else 60 + 7 * k % 11, "mass": x} for k, x in enumerate(MASS)]
    rows = [order, *([row[name] for name in order] for row in table)]
    content = "\n".join("".join(f"{cell:{align}7}" for cell in row).rstrip() for row in rows)
    assert read(content, columns=["mass"]).values[:, 0].tolist() == MASS
    assert read(content, columns=["age"]).values[:, 0].tolist() == [row["age"] for row in table if row["age"]]


@pytest.mark.parametrize(
    ("head", "mark"),
    [("# load,mass", ","), ("#load mass\n#kN g", " "), ("# run 4\n#\n# load   mass", "\t"), ("# load, mass\n#", ",")],
)
def test_names_and_units_may_stand_behind_a_hash(head, mark):
    assert read(f"{head}\n" + lines("{k}0" + mark + "{x}"), columns=["mass"]).values[:, 0].tolist() == MASS


def test_a_negative_code_among_positive_values_gets_a_warning():
    assert "--missing -999" in read(lines(values=[6324, -999, 2458, 91000, -999, 4372])).notes[-1]


def workbook(rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


def test_durations_are_hours_or_are_named_as_the_cause():
    hours = [31.5, 112.25, 19.25, 58]
    assert read(workbook([["life"], *([timedelta(hours=x)] for x in hours)])).values[:, 0].tolist() == hours
    beside = workbook([["life", "mass"], *([timedelta(hours=x), y] for x, y in zip(hours, MASS))])
    assert read(beside, columns=["life"]).values[:, 0].tolist() == hours
    assert read(beside).values[:, 0].tolist() == MASS[:4]
    assert "durations" in str(read(beside).notes)
    with pytest.raises(LabeError, match="times of day"):
        read(workbook([[time(k, 30)] for k in range(5)]))


ROWS = "A,49.1\nA,52.6\nA,47.9\nB,50.4\nB,51.8\nB,48.3\n"


@pytest.mark.parametrize(
    "text, n, warning",
    [
        ("kind,x\nmin,5\nmax,14\nmin,4\nmax,16\nmin,4\nmax,16\n", 6, "line 6"),
        (f"group,x\nTotal,300.1\n{ROWS}", 7, "line 2"),
        (f"group,x\n{ROWS}Mean A,49.9\nMean B,50.2\n", 8, "--skip-footer 2"),
        (f"group,x\n{ROWS}A,-999\nB,-888\n", 8, "--missing -888"),
    ],
)
def test_names_of_summaries_and_codes_among_the_data_get_a_warning(text, n, warning):
    sample = read(text)
    assert len(sample.values) == n
    assert any(note.startswith("Warning") and warning in note for note in sample.notes)


def test_names_behind_a_hash_with_a_stray_tab_in_a_row():
    text = "# depth  speed\n1.5\t 7.25\n3.5\t 6.5\t \n2.5\t 8.75\n4.25\t 5.5\n"
    assert read(text, columns=["speed"]).values[:, 0].tolist() == [7.25, 6.5, 8.75, 5.5]
