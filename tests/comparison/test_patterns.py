"""Planted errors get their explanation, scattered ones get none, and verified ones are recorded."""

import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import labe
from labe.comparison.patterns import Grid, find_patterns
from labe.readers.config.catalog import CONFIGS
from labe.readers.published import read_corrections
from labe.verification import confirm


@cache
def true_values():
    return labe.table("bhep").efficiency.to_numpy().reshape(19, 6)


def findings(printed, computed=None, digits=3):
    computed = true_values() if computed is None else computed
    printed = printed.round(digits)
    texts = {place: f"{value:.{digits}f}" for place, value in np.ndenumerate(printed)}
    rounding = np.full(printed.shape, 0.5 * 10.0**-digits)
    return find_patterns(Grid(texts, printed, computed, rounding, 0.002, abs(printed - computed) > 0.002))


def summary(printed, *more):
    return [(each.kind, each.lines, len(each.places)) for each in findings(printed, *more)]


@pytest.fixture
def table():
    return true_values().copy()


@pytest.mark.parametrize("factor", [0.5, 1.02, 1.25, 40])
@pytest.mark.parametrize(("kind", "line"), [("eigenvalue", np.s_[4]), ("information", np.s_[:, 1])])
def test_a_factor(table, kind, line, factor):
    table[line] /= factor
    (found,) = findings(table)
    assert (found.kind, len(found.places)) == (kind, table[line].size)
    assert abs(found.factor - factor) <= found.spread <= 0.03 * factor


def test_several_patterns_that_cross(table):
    table[2] *= 0.8
    table[:, 3] *= 1.1
    table[[10, 12]] = table[[12, 10]]
    table[0, 0] += 0.3
    assert summary(table) == [
        ("eigenvalue", (2,), 6),
        ("information", (3,), 19),
        ("swap", (10, 12), 12),
        ("misprint", (), 1),
    ]


def test_exchanged_columns(table):
    table[:, [3, 4]] = table[:, [4, 3]]
    assert summary(table) == [("swap", (3, 4), 38)]


def test_one_factor_throughout_is_one_pattern(table):
    (found,) = findings(table / 2)
    assert (found.axis, len(found.places)) == (None, 114)


def test_a_further_error_is_left_out_of_a_pattern_but_a_right_cell_refutes_it(table):
    table[4, :5] *= 0.8
    assert summary(table) == []
    table[4, 5] = 0.123
    assert [(each.kind, each.unexplained) for each in findings(table)] == [("eigenvalue", [(4, 5)])]


def test_digits_that_are_too_few_support_nothing():
    computed = np.array([[0.84, 0.72], [0.65, 0.53]])
    printed = computed * [[0.975], [1]]
    assert summary(printed, computed, 2) == []
    assert summary(printed, computed, 5) == [("eigenvalue", (0,), 2)]


@pytest.mark.parametrize(
    ("printed", "intended"), [(0.367, "0.867"), (0.837, "0.867"), (8.867, "0.867"), (0.687, "0.867"), (0.876, "0.867")]
)
def test_a_misprint(table, printed, intended):
    table[9, 0] = printed
    assert [each.intended for each in findings(table)] == [intended]


@pytest.mark.parametrize("printed", [0.862, 0.812])
def test_the_last_digit_alone_or_two_wrong_digits_are_no_misprint(table, printed):
    table[9, 0] = printed
    assert findings(table) == []


def test_scattered_errors_stay_unexplained(table):
    generator = np.random.default_rng(0)
    for size in (0.003, 0.01, 0.03):
        for _ in range(5):
            assert findings(table + generator.normal(0, size, table.shape)) == []


def uncorrected(run, name):
    config = re.sub("corrections: .*", "", (CONFIGS / f"{name}.yaml").read_text())
    Path("mine.yaml").write_text(config.replace("published/", f"{CONFIGS}/published/"))
    return json.loads(run("check mine.yaml --format json", status=1).stdout)


def test_the_papers_own_patterns(run):
    data = uncorrected(run, "logistic-moments")
    assert [(each["kind"], each["cells"]) for each in data["patterns"]] == [("eigenvalue", 6)] * 8
    last = data["patterns"][-1]
    assert last["factor"] == pytest.approx(7.6, abs=0.05)
    assert {data["cells"][k]["gamma"] for k in last["positions"]} == {10}
    assert "For ECF at γ = 10, the computed value is 7.6 times the printed one in 6 cells" in last["sentence"]
    assert uncorrected(run, "exp-w1")["patterns"] == []
    assert [each["kind"] for each in uncorrected(run, "exp-w2")["patterns"]] == ["misprint"]


CONFIG = """\
family: normal
tests: {test: ecf, weight: gaussian, gamma: [1, 2], label: BHEP}
alternatives: [{name: lehmann, label: "it's: #1"}, {name: ley-paindaveine-1, label: 'no'}, ley-paindaveine-2]
transpose: true
published: printed.csv
corrections: fixes.yaml
"""
PRINTED = "alternative,1,2\nit's: #1,0.867,0.470\nno,0.951,0.496\nley-paindaveine-2,0.973,0.458\n"
MINE = "{cause: my own words, cells: [{row: 'no', column: 1, printed: 0.951, value: 0.99553}]}"


@pytest.fixture(scope="module")
def verified():
    return []


@pytest.fixture
def record(run, monkeypatch, verified):
    """Runs labe verify. The routes run only the first time, since the config is always the same."""

    def once(table, *more, verify=confirm.verify):
        verified[:] = verified or [verify(table, 1000)]
        return verified[0]

    monkeypatch.setattr(confirm, "verify", once)
    Path("mine.yaml").write_text(CONFIG)
    Path("printed.csv").write_text(PRINTED)
    return lambda line="--record fixes.yaml", **options: run(f"verify mine.yaml {line}", **options)


def test_recording_makes_the_check_pass_with_the_pattern_as_cause(run, record):
    assert "Recorded 4 corrections" in record().stdout
    causes = [each.cause for each in read_corrections(Path("fixes.yaml"))]
    assert sum("BHEP at γ = 2, the computed value is 2.00 times" in cause for cause in causes) == 3
    assert "The cause is not identified." in causes
    assert labe.check("mine.yaml").attrs["passed"]
    before = Path("fixes.yaml").read_bytes()
    assert labe.verify("mine.yaml", record="fixes.yaml").rejects_published.sum() == 4
    assert Path("fixes.yaml").read_bytes() == before


@pytest.mark.parametrize(
    "text", ["corrections:\n- MINE  # keep", "corrections:\n    - MINE\n# keep\n...\n", "# keep\ncorrections: [MINE]"]
)
def test_recording_keeps_the_users_records_and_comments(run, record, text):
    Path("fixes.yaml").write_text(text.replace("MINE", MINE))
    record()
    assert [each.cause for each in read_corrections(Path("fixes.yaml"))][:1] == ["my own words"]
    assert "# keep" in Path("fixes.yaml").read_text()
    run("check mine.yaml")


@pytest.mark.parametrize("text", ["", "# none yet\ncorrections:\n", "corrections: []"])
def test_recording_fills_an_empty_file(run, record, text):
    Path("fixes.yaml").write_text(text)
    record()
    run("check mine.yaml")


def test_a_new_file_takes_the_configs_records_along(record):
    Path("fixes.yaml").write_text(f"corrections: {MINE}")
    record("--record new.yaml")
    assert [each.cause for each in read_corrections(Path("new.yaml"))].count("my own words") == 1
    assert len(read_corrections(Path("new.yaml"))) == 4


def test_a_record_that_does_not_fit_is_named_and_kept(record):
    Path("fixes.yaml").write_text(f"corrections: {MINE.replace('0.99553', '0.91111')}")
    assert "It is kept" in " ".join(record().stdout.split())
    assert "0.91111" in Path("fixes.yaml").read_text()


def test_nothing_is_recorded_if_the_routes_disagree(record, monkeypatch):
    agreeing = confirm.verify
    monkeypatch.setattr(confirm, "verify", lambda *given: agreeing(*given)._replace(disagreements=["off"]))
    assert "Nothing is recorded" in record(status=1).stdout
    assert not Path("fixes.yaml").exists()


def test_recording_replaces_no_other_file(record):
    Path("notes.yaml").write_text("mine: 1")
    Path("fixes.yaml").write_text("corrections: []")
    for line in ("--record notes.yaml", "--record mine.yaml", "--record printed.csv", "--record a.json -o a.json"):
        record(line, status=2)
    assert (Path("notes.yaml").read_text(), Path("mine.yaml").read_text()) == ("mine: 1", CONFIG)


def test_the_help_states_the_default_number_of_samples(run):
    assert f"Default: {confirm.REPLICATES}." in " ".join(run("verify --help").stdout.split())
