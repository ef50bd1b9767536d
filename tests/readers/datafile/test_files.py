"""Data files as people save them."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from labe.errors import LabeError
from labe.readers.datafile.load import load_sample
from labe.readers.datafile.sample import Options

FRAME = pd.DataFrame(
    {"größe": [1.5, -2.25, 30.125, 4.0, 0.05, 6.5, 7.75], "mass": [0.5, 1.5, -3.0, 12.5, 5.5, 0.25, 9.0]}
)
CLEAN = FRAME.to_csv(index=False)
ONE = FRAME[["mass"]]


def workbook(**options):
    stream = io.BytesIO()
    FRAME.to_excel(stream, **options)
    return stream.getvalue()


def read(content, **options):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    stream.name = "data"
    return load_sample(stream, Options(**options))


SAVED = {
    "clean": CLEAN,
    "tabs": FRAME.to_csv(index=False, sep="\t"),
    "aligned": FRAME.to_string(index=False),
    "no header": FRAME.to_csv(index=False, header=False),
    "byte-order mark": FRAME.to_csv(index=False, header=False).encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "semicolons": FRAME.to_csv(index=False, sep=";", decimal=","),
    "quoted": FRAME.to_csv(index=False, quoting=1),
    "quoted commas": FRAME.to_csv(index=False, decimal=","),
    "title": "Trial 7, 2024\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,\n\n"),
    "text column": FRAME.assign(site="north, upper").to_csv(index=False),
    "pandas index": FRAME.to_csv(),
    "index, no header": FRAME.to_csv(header=False),
    "R row names": FRAME.set_axis(list("1234567")).to_csv(sep=" ", index_label=False, quoting=2),
    "id column": FRAME.assign(ID=[9, 4, 77, 12, 5, 31, 8]).to_csv(index=False),
    "missing": CLEAN + "NA,1.5\n2.5,\n",
    "total": FRAME.set_axis(list("abcdefg")).to_csv() + "Total,47.675,26.25\n",
    "workbook": workbook(index=False),
    "workbook, offset": workbook(startrow=2, startcol=1),
}


@pytest.mark.parametrize("form", SAVED)
def test_each_form_gives_the_clean_values(form):
    assert np.array_equal(read(SAVED[form]).values, FRAME)


@pytest.mark.parametrize(
    "content", [ONE.to_csv(index=False, sep=";", decimal=","), ONE.to_csv(), ONE.to_csv(index=False, header=False)]
)
def test_one_column_stays_one_column(content):
    assert np.array_equal(read(content).values, ONE)


def test_a_workbooks_numbers_are_not_reread_by_the_decimal_mark_of_its_text():
    stream = io.BytesIO()
    pd.DataFrame({"x": [1.234, 2.125], "y": ["2,5", "3,5"]}).to_excel(stream, index=False)
    with pytest.raises(LabeError, match="one decimal mark"):
        read(stream.getvalue())


def test_it_says_what_it_used():
    assert read(SAVED["missing"]).notes == ["Used columns 'größe', 'mass': 7 rows; 2 dropped as missing."]
    assert "row index" in read(SAVED["pandas index"]).notes[-1]


@pytest.mark.parametrize(
    ("content", "flag", "answer", "first"),
    [
        ("1,5\n2,25\n7,75\n", "--decimal", {"decimal": ","}, [1.5]),
        ("1,5\n4,25\n2,75\n", "--delimiter", {"delimiter": ","}, [1, 5]),
        ('x\n"1,234"\n"5,678"\n', "--decimal", {"decimal": "."}, [1234]),
        ("Trial\ndose 0.5\n1.5\n2.5\n", "--header", {"header": True}, [1.5]),
        ("".join(f"{k},{k}.5\n" for k in (1, 5, 0, 2, 4, 3)), "--column", {"columns": [2]}, [1.5]),
        ("".join(f"{k},{k}.5\n" for k in (1, 2, 4, 5, 6, 8, 9)), "--column", {"columns": [2]}, [1.5]),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(content, flag, answer, first):
    with pytest.raises(LabeError, match=flag):
        read(content)
    assert read(content, **answer).values[0].tolist() == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (CLEAN.replace("30.125", "3O.125"), "data:4: '3O.125' in column 'größe' is not a number"),
        (CLEAN.replace("1.5,", "about 1.5,", 1), "data:2: 'about 1.5' .* is not a number"),
        (CLEAN.replace("1.5,", "#DIV/0!,", 1), "data:2: '#DIV/0!' .* is not a number"),
        ("x\nabout 1.5\n2.5\n7\n", "data:2: 'about 1.5' .* is not a number"),
        ("<0.5\n2.5\n7\n", "data:1: '<0.5' .* is not a number"),
        (CLEAN.replace("4.0,", "größe,mass\n4.0,"), "data:5: the header stands here again"),
        (CLEAN.replace("30.125", "30,125"), "data:4: the row has 3 cells"),
        (CLEAN.replace("30.125", "1e999"), "data:4: .* infinite"),
        (b"PK\x03\x04 broken", "damaged"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_bad_file_gets_its_cause(content, message):
    with pytest.raises(LabeError, match=message):
        read(content)


def test_standard_input_and_columns_by_name(run):
    found = json.loads(run("test bhep - --gamma 1 --column MASS --format json", stdin=CLEAN).stdout)
    assert (found["n"], found["dimension"]) == (7, 1)
    assert found["estimates"] == pytest.approx({"location": FRAME.mass.mean(), "scale": FRAME.mass.std(ddof=0)})
    assert "Did you mean 'mass'?" in run("test bhep - --column mas", stdin=CLEAN, status=2).stderr
