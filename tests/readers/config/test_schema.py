"""Configs as people write them, and what a wrong one is told."""

from pathlib import Path

import pytest
from support import ROOT

import labe
from labe.readers.config.catalog import load_table

CLEAN = """\
title: My comparison
family: normal
estimator: ml
tests:
  - {test: ecf, weight: gaussian, gamma: [0.5]}
alternatives:
  - lehmann
  - {name: contamination, location: 0.001, variance: 0.5, label: narrow}
"""
BOMB = "a: &a [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{new}: &{new} [{', '.join(['*' + old] * 10)}]\n" for old, new in zip("abcdefgh", "bcdefghi")
)


def save(content):
    Path("mine.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return "mine.yaml"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("0.001", "1e-3").replace("0.5", ".5"),
        CLEAN.replace("[0.5]", "0.5"),
        CLEAN.replace("[0.5]", "'0.5'"),
        CLEAN.replace("normal", "Normal").replace("ecf", "ECF").replace("family", "FAMILY").replace("leh", "Leh"),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        f"---\n{CLEAN}...\n",
    ],
)
def test_spellings_give_the_clean_result(run, content):
    expected = labe.table(save(CLEAN))
    assert labe.table(save(content)).equals(expected)


def test_yaml_does_not_retype_values(run):
    cells = labe.table(save(CLEAN.replace("[0.5]", "[010]").replace("narrow", "no")))
    assert (cells.gamma[0], cells.alternative[1]) == (10, "no")


@pytest.mark.parametrize("null", ["", "~", "null", "NULL", "!!null ''"])
def test_a_null_value_leaves_the_key_out(run, null):
    nulls = CLEAN.replace("ml", f"{null}\npublished: {null}").replace("0.001", f"0.001, scale: {null} ")
    assert load_table(save(CLEAN.replace("My comparison", null))).title == "mine"
    assert labe.table(save(nulls)).equals(labe.table(save(CLEAN)))


@pytest.mark.parametrize(("value", "label"), [("null", "null"), ("~", "~"), ("", "lehmann"), ("!!null ", "lehmann")])
def test_a_label_may_be_the_word_null(run, value, label):
    assert labe.table(save(CLEAN.replace("lehmann", f"{{name: lehmann, label: {value} }}"))).alternative[0] == label


def test_a_list_of_merges_gives_way_to_the_first_and_to_the_mappings_own_keys(run):
    start = CLEAN + "  - &a {name: contamination, location: 1, label: a}\n"
    start += "  - &b {name: contamination, location: 2, scale: 3, label: b, rule_above: true}\n"
    merged = labe.table(save(start + "  - {<<: [*a, *b], label: c, rule_above: ~}\n"))
    assert merged.equals(labe.table(save(start + "  - {name: contamination, location: 1, scale: 3, label: c}\n")))


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("estimator", "estimater", 3, "Did you mean 'estimator'?"),
        ("estimator: ml", "family: logistic", 3, "duplicate key 'family'"),
        ("normal", "gauss", 2, "Valid choices: normal, logistic, exponential"),
        ("normal\nestimator: ml", "logistic\nestimator: mean", 3, "Valid choices: ml, moments, quartiles, none"),
        ("normal\n", "logistic\ndimension: 2\n", 3, "univariate"),
        ("estimator: ml", "dimension: 101", 3, "from 1 to 100"),
        ("estimator: ml", "dimension: 2", 7, "univariate"),
        ("[0.5]", "[.nan]", 5, "finite number"),
        ("[0.5]", "[-1]", 5, "out of range"),
        ("[0.5]", "{a: 1}", 5, "but is a mapping"),
        ("[0.5]", "[]", 5, "empty"),
        ("[0.5]", "[1, 1.0]", 5, "twice"),
        ("[0.5]", "1:10", 5, "FROM:TO:COUNT"),
        ("gaussian, gamma: [0.5]", "energy, gamma: 2", 5, "out of range"),
        ("gaussian, gamma: [0.5]", "exp(-gamma*t*t), gamma: '1:2:20000'", 5, "up to 10,000"),
        ("gaussian", "gausian", 5, "Did you mean 'gaussian'?"),
        ("ecf", "henze-meintanis", 5, "does not apply"),
        ("ecf", "ad", 5, "takes no weight"),
        ("lehmann", "lehman", 7, "Did you mean 'lehmann'?"),
        ("lehmann", "weibull", 7, "not defined for the normal family"),
        ("lehmann", "location", 7, "never leaves"),
        ("variance: 0.5", "variance: 0.5, scale: 2", 8, "not both"),
        ("variance: 0.5", "variance: -1", 8, "must lie from"),
        ("narrow", '"$\\beta$"', 8, "single quotes"),
        ("narrow", '"$\\gamma$"', 8, "single quotes"),
        ("  - lehmann", "\t- lehmann", 7, "not tabs"),
        ("My comparison", "!!python/object/apply:os.system [true]", 1, "not supported"),
        ("estimator: ml", "<<: [ml]", 3, "a list of mappings"),
        ("family: normal", "family: null", 1, "'family' is missing"),
        ("My comparison", "[" * 5000, 1, "nesting"),
        ("My comparison", "&a [*a]", 1, "refers to nothing"),
        (CLEAN, "# nothing\n", 1, "empty"),
        (CLEAN, BOMB, 5, "limit"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_wrong_config_gets_file_line_and_cause(run, old, new, line, cause):
    result = run("table", save(CLEAN.replace(old, new)), status=2)
    assert f"mine.yaml:{line}: " in result.stderr
    assert cause in result.stderr
    assert not result.stdout


def test_a_missing_or_huge_file_and_an_unknown_name(run):
    assert "No such file" in run("table none.yaml", status=2).stderr
    assert "limit" in run("table", save(CLEAN + "#" * 10**6), status=2).stderr
    assert "Did you mean 'bhep'?" in run("table bhp", status=2).stderr


def test_files_of_format_version_1_still_open():
    cells = labe.table(ROOT / "tests" / "data" / "format-1" / "stored.yaml")
    assert cells.verdict.dropna().tolist() == ["corrected", "match", "close"]
