"""The messages on common slips in a config say what to change."""

from pathlib import Path

import pytest
from support import SETOSA

import labe

HEAD = "# γ, for the offsets\nfamily: exponential\nalternatives: weibull\ntests:\n"


@pytest.mark.parametrize(
    ("tests", "remedy"),
    [
        (
            "  - {discrepancy: mean(max(x - t, 0)) - exp(-t), weight: laplace, gamma: 1}",
            "single quotes: discrepancy: 'mean(max(x - t, 0)) - exp(-t)'",
        ),
        ("  - discrepancy: [mean(x^2) - 2, mean(min(x, y)) - 1/2]", "single quotes: 'mean(min(x, y)) - 1/2'"),
        ("  - {test: ecf, weight: max(1 - abs(t), 0)}", "weight: 'max(1 - abs(t), 0)'"),
        ("  - discrepancy: '[mean(x^2) - 2, mean(min(x, y))]'", "discrepancy: ['mean(x^2) - 2', 'mean(min(x, y))']"),
        ("  - discrepancy: ['mean(x^2) - 2, mean(x^3) - 6']", "discrepancy: ['mean(x^2) - 2', 'mean(x^3) - 6']"),
        ("  - {discrepancy: 'mean(exp(-t*x)) - 1/(1 + t)', gamma: 1}", "Add a weight that has it, such as 'weight:"),
        ("  - {discrepancy: 'mean(x^2) - 2', gamma: 1}", "Write gamma in the formula, or remove"),
        ("  - {test: ecf, gamma: 1}", "needs a weight, such as 'weight: gaussian'"),
        ("\t- ad", "Line 5 is indented with a tab"),
        ("  - test: ecf\n\tweight: laplace\n\tgamma: 1", "Line 6 is indented with a tab"),
        ("  - test: ecf\n  \tweight: laplace", "indent with spaces"),
        ("  - ad\nsymbol: ab", "one letter"),
    ],
)
def test_a_slip_in_a_config(run, tests, remedy):
    Path("c.yaml").write_text(f"{HEAD}{tests}\n", "utf-8")
    assert remedy in run("table c.yaml", status=2).stderr


def test_a_formula_with_a_comma_needs_no_quotes_on_a_line_of_its_own(run):
    Path("c.yaml").write_text(f"{HEAD}  - discrepancy: mean(min(x, y)) - 1/2\n", "utf-8")
    assert labe.table("c.yaml").efficiency[0] == pytest.approx(0.876, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "content"),
    [("d.csv", SETOSA.read_bytes()), ("d", b"1\n2\n"), ("d.txt", b"time: s\n1\n"), ("d.xlsx", b"PK\x03\x04\x00\xff")],
    ids=["csv", "no suffix", "a colon", "workbook"],
)
def test_data_in_the_place_of_the_config(run, name, content):
    Path(name).write_bytes(content)
    assert "labe test TABLE DATA" in run(f"test {name} bhep", status=2).stderr


def test_a_config_may_have_any_suffix(run):
    Path("c.txt").write_text(f"{HEAD}  - ad\n", "utf-8")
    assert "AD" in run("table c.txt").stdout


@pytest.mark.parametrize(
    "text, remedy",
    [
        ("family: normal\ntests: {test: ecf, weight: gaussian, gamma: 0.5, 1, 2}", "square brackets"),
        ("family:normal\ntests: ad", "'family: normal'"),
    ],
)
def test_slips_of_punctuation(run, tmp_path, text, remedy):
    (tmp_path / "slip.yaml").write_text(text)
    assert remedy in run("spectrum slip.yaml", status=2).stderr


def test_a_manuscript_in_the_place_of_a_config(run):
    assert "--published" in run("check bhep paper.tex", status=2).stderr
