"""Seeded property tests: whatever the readers are given, they give a result or labe's own error."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from readers.datafile.test_outline import DRESSED
from support import ROOT, config, ecf

import labe
from labe.readers.config.catalog import load_table
from labe.readers.datafile.load import load_sample
from labe.readers.datafile.sample import Options
from labe.readers.published import in_plain_units, read_corrections, read_published

SCRAPS = [
    *"{}[]:,;-&*!|>'\"#\\%?\n\t .eγ\0",
    "<<",
    "1e999",
    "-0",
    "nan",
    "null",
    "\n  ",
    "---",
    "*a",
    "&a ",
    "\\ud800",
    "\\U99999999",
]
CELLS = ["1", "2.5", "-3,5", "1e3", "0", "x", "NA", "", '"', "1,234", "inf", "Total", "#", "id", "٣", "²", "1 000"]
FUNCTIONS = ["exp", "log", "sqrt", "abs", "sin", "tan", "cosh", "step", "lgamma", "erfc", "-"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "file.yaml"


def outcome(function, *arguments):
    """The result, or None after an error that says something."""
    try:
        return function(*arguments)
    except labe.LabeError as error:
        assert len(error.cause) > 10
        return None


@st.composite
def damaged(draw, name):
    text = (ROOT / name).read_text()
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(st.sampled_from(SCRAPS)) + text[at + draw(st.integers(0, 12)) :]
    return text.encode()


def formulas(*names):
    def grow(parts):
        return st.builds("({} {} {})".format, parts, st.sampled_from(["+", "-", "*", "/", "**"]), parts) | st.builds(
            "{}({})".format, st.sampled_from(FUNCTIONS), parts
        )

    return st.recursive(st.sampled_from([*names, "0", "1", "2", "0.5", "1e300"]), grow, max_leaves=6)


@settings(max_examples=300)
@given(damaged("configs/bivariate-mean.yaml") | damaged("labe/cli/template.yaml") | st.binary(max_size=60))
def test_configs(path, content):
    path.write_bytes(content)
    table = outcome(load_table, path)
    assert table is None or (table.tests and table.alternatives)


@settings(max_examples=150)
@given(damaged("configs/published/logistic-edf.csv") | damaged("configs/corrections/logistic-ml.yaml") | st.binary())
def test_published_values_and_corrections(path, content):
    path.write_bytes(content)
    cells = outcome(lambda: in_plain_units(*read_published(path)))
    assert all(np.isfinite(float(each.text)) for each in cells or ())
    assert all(0 <= float(each.value) <= 1 for each in outcome(read_corrections, path) or ())


@settings(max_examples=500)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=8), st.sampled_from(",;\t |"), st.binary(max_size=3)
)
def test_data(rows, delimiter, noise):
    sample = outcome(load_sample, io.BytesIO("\n".join(map(delimiter.join, rows)).encode() + noise), Options())
    assert sample is None or np.isfinite(sample.values).all()


@settings(max_examples=300)
@given(st.sampled_from([content for content, _ in DRESSED.values()]), st.data())
def test_damaged_data_files(text, data):
    for scrap in data.draw(st.lists(st.sampled_from([*SCRAPS, *CELLS, "# ", "  ", "Mean", "1e-999"]), max_size=4)):
        at = data.draw(st.integers(0, len(text)))
        text = text[:at] + scrap + text[at + data.draw(st.integers(0, 9)) :]
    sample = outcome(load_sample, io.BytesIO(text.encode()), Options())
    assert sample is None or np.isfinite(sample.values).all()


@settings(max_examples=40)
@given(
    formulas("x", "theta", "F(x)", "(theta * x)"),
    st.sampled_from(["{}", "f(x) * (1 + theta * x * {})", "f(x - theta * {})"]),
)
def test_densities(formula, frame):
    cells = outcome(labe.table, config("cm", {"density": frame.format(formula)}))
    assert cells is None or not cells.converged[0] or 0 <= cells.efficiency[0] <= 1


@settings(max_examples=25)
@given(formulas("t", "t**2"), st.sampled_from(["{}", "exp(-t**2) * {}"]))
def test_weights(formula, frame):
    cells = outcome(labe.table, config(ecf(frame.format(formula))))
    assert cells is None or not cells.converged[0] or 0 <= cells.efficiency[0] <= 1
