"""Tables and figures that go into a paper without editing."""

import json
import re
from pathlib import Path

import pytest
from support import SETOSA, config, ecf

import labe
from labe.formula.latex import formula_latex
from labe.gof.base import Label
from labe.writers.markup.entries import numbers, phrase
from labe.writers.markup.tex import mixed
from labe.writers.plots import style

OWN = {"label": "L", "discrepancy": "mean(exp(-t*x)) - (1 - exp(-t))/t", "weight": "laplace", "gamma": [1, 2]}
UNIFORM = config([OWN, "ad"], ["lehmann", "ley-paindaveine-2"], "uniform", "none", symbol="a", emphasis=True)
COMMANDS = [
    "table c.yaml",
    "sweep c.yaml --gamma 1,2",
    "optimize c.yaml",
    "spectrum c.yaml",
    "critical c.yaml --n 10 --replicates 200 --level 0.1",
    "power c.yaml --n 10 --theta 0.3 --replicates 50",
    "power c.yaml --n 10 --theta 0.3 --replicates 50 --layout paper",
    f"test c.yaml {SETOSA} --column 1 --replicates 19",
]


@pytest.fixture
def saved(run):
    def save(table):
        Path("c.yaml").write_text(json.dumps(table))

    return save


def test_a_phrase_has_a_plain_and_a_latex_form():
    entry = phrase("{} of {} at $n = {}$: $λ₁ = {:.3g}$", "5%", Label("T", "$T_n$"), 23, 2.42e-5)
    assert entry.text == "5% of T at n = 23: λ₁ = 2.42e-05"
    assert entry.latex == r"5\% of $T_n$ at $n = 23$: $\lambda_1 = 2.42 \times 10^{-5}$"


@pytest.mark.parametrize(
    ("values", "spec", "digits", "texts"),
    [
        ([0.5, 1, 10], ".6g", None, ["0.5", "1.0", "10.0"]),
        ([0.05867158, 0.3868395], "#.4g", None, ["0.05867", "0.38684"]),
        ([0.05867158, 0.3868395], "#.4g", 2, ["0.06", "0.39"]),
        ([0.89, 0.000126], "#.3g", None, ["8.90e-01", "1.26e-04"]),
        ([0.5, 0.0024], "#.4g", 2, ["5.00e-01", "2.40e-03"]),
        ([-1e-9, -0.25], ".2f", None, ["0.00", "-0.25"]),
    ],
)
def test_a_column_has_aligned_decimal_points_and_hides_no_value(values, spec, digits, texts):
    assert [entry.text for entry in numbers(values, spec, digits)] == texts


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        ("mean(step(t - x1 - x2)) - F(t)", r"\mathrm{mean}(\mathbf{1}\{x_2 \leq t - x_1\}) - F(t)"),
        ("a - (b - c) - d/(e*f)", "a - (b - c) - d/(e f)"),
        ("(a/b)*c + a/(b/c) + (a*b)/c", "(a/b) c + a/(b/c) + a b/c"),
        ("-x^2 + (-x)^2 + (x^2)^3 + x^(2^3)", "-x^{2} + (-x)^{2} + (x^{2})^{3} + x^{2^{3}}"),
        ("-(a + b)*c + a*-b + 2*3", r"-(a + b) c + a (-b) + 2 \cdot 3"),
        ("exp(-gamma*t)^2/gamma(theta)", r"(e^{-\gamma t})^{2}/\Gamma(\theta)"),
    ],
)
def test_a_typeset_formula_keeps_its_meaning(formula, latex):
    assert formula_latex(formula) == latex


def test_a_caption_keeps_its_latex_and_escapes_the_rest():
    assert mixed(r"5% & $n_1 ≤ 2$, see~\ref{a_b}") == r"5\% \& $n_1 \leq  2$, see~\ref{a_b}"
    assert mixed("a_b for 5$ {") == r"a\_b for 5\$ \{"


def test_each_command_has_its_own_caption_and_label_and_takes_the_users(run, saved):
    saved(config([ecf("gaussian", [1, 2]), "ad"], title="LABE of my tests", symbol="a"))
    own = "".join(run(line, "--format", "latex").stdout for line in COMMANDS)
    for found in (re.findall(r"\\caption\{.*", own), re.findall(r"\\label\{.*", own)):
        assert len(set(found)) == len(found) > len(COMMANDS)
    assert not re.search(r"gamma|γ|lehmann|\de-\d", own)
    for line in COMMANDS:
        flags = ["--format", "latex", "--digits", "7", "--caption", "At $n = 5$, 5%", "--tex-label", "t:x"]
        latex = run(line, *flags).stdout
        assert latex.count(r"\caption{At $n = 5$, 5\%}") == latex.count(r"\label{t:x}") == 1
        assert re.search(r"\.\d{7}\b", latex), line
    assert r"\label{t:x-2}" in run("spectrum c.yaml --format latex --tex-label t:x").stdout
    assert "LaTeX label" in run("table c.yaml --tex-label a}b", status=2).stderr


def test_proper_names_are_printed_and_programs_keep_the_keys():
    table = config("ad", ["lehmann", "ley-paindaveine-1"], "rayleigh")
    latex = labe.render(table, "latex")
    assert "under the Rayleigh law" in latex
    assert r"Test & Lehmann & Ley--Paindaveine 1 \\" in latex
    assert labe.render(table, "csv").startswith("test,lehmann,ley-paindaveine-1\n")
    assert list(labe.table(table).alternative) == ["lehmann", "ley-paindaveine-1"]


def test_a_test_with_one_gamma_gets_no_italics():
    latex = labe.render(config([ecf("gaussian", 1), ecf("energy", [0.5, 1]), "cm"], emphasis=True), "latex")
    assert re.findall(r"\\text(bf|it)", latex) == ["bf", "it"]
    assert "Bold" not in labe.render(config("cm", emphasis=True), "latex")


@pytest.mark.parametrize(("symbol", "latex"), [("a", "$a$"), ("β", r"$\beta$"), (r"$\lambda$", r"$\lambda$")])
def test_the_symbol_replaces_gamma_in_print_only(symbol, latex):
    table = UNIFORM | {"symbol": symbol}
    assert f"Test & {latex} &" in labe.render(table, "latex")
    assert "gamma" not in labe.render(table, "latex")
    assert json.loads(labe.render(table, "json"))["cells"][0]["gamma"] == 1


@pytest.mark.parametrize("line", COMMANDS[:4])
def test_the_definition_of_a_formula_test_is_stated(run, saved, line):
    saved(UNIFORM)
    shown = run(line)
    assert "over t in [0, 1]" in shown.stdout
    assert f"D = {OWN['discrepancy']}" in shown.stdout
    assert shown.stderr.count("no range was given") == 1
    assert "D =" not in run(line, "--no-definitions").stdout
    (found,) = json.loads(run(line, "--format", "json").stdout)["definitions"]
    assert (found["label"], found["t"], found["norm"]) == ("L", [0, 1], "square")
    saved(UNIFORM | {"tests": OWN | {"t": "positive"}})
    shown = run(line, "--format", "json")
    assert json.loads(shown.stdout)["definitions"][0]["t"] == [0, None]
    assert "no range" not in shown.stderr


def test_alternatives_are_needed_only_where_they_are_used(run, saved):
    saved({"family": "normal", "tests": [ecf("gaussian", [1, 2]), "ad"]})
    for line in COMMANDS:
        needed = line.split()[0] in ("table", "sweep", "optimize", "power")
        shown = run(line, status=2 * needed)
        assert "alternatives: [" in shown.stderr if needed else "AD" in shown.stdout


def test_a_sweep_figure_suits_print(monkeypatch, tmp_path):
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda self, *a, **k: (figures.append(self), save(self, *a, **k)))
    table = config([ecf("gaussian", [1, 2]), "ad", "cm"], ["lehmann", "ley-paindaveine-1"], title="Mine")
    for suffix in ("svg", "png"):
        labe.sweep(table, [1, 2, 3], plot=tmp_path / f"sweep.{suffix}")
    assert [bool(figure.get_suptitle()) for figure in figures] == [False, True]
    figure, cells = figures[0], labe.table(table).set_index(["label", "alternative"]).efficiency.to_dict()
    first, second = figure.axes
    assert first.get_shared_y_axes().joined(first, second)
    assert [line.get_ydata()[0] for line in first.lines[1:]] == [cells["AD", "lehmann"], cells["CM", "lehmann"]]
    column_inches = 3.4
    assert min(text.get_size() for text in figure.findobj(Text)) * column_inches / figure.get_figwidth() > 6.5


def test_curves_differ_in_dashes_as_well_as_in_colour():
    styles = [(each["color"], each["linestyle"]) for each in map(style.line_style, range(49))]
    assert len(set(styles)) == 49
    assert len({dashes for _, dashes in styles[:7]}) == 7


@pytest.mark.parametrize("transpose", [False, True])
def test_labe_check_reads_its_own_latex_back(run, saved, transpose):
    tests = [{"discrepancy": "mean(x^2) - 2"}, ecf("gaussian", [1, 2]), ecf("1/(1 + gamma*t^2)^2", [1, 2]), "gini"]
    alternatives = ["lfr", {"name": "contamination", "scale": 0.5}, {"cdf": "F(x)^(1 + theta)"}]
    saved(config(tests, alternatives, "exponential", symbol="beta", emphasis=True, transpose=transpose))
    run("table c.yaml -o own.tex")
    cells = labe.check("c.yaml", "own.tex", number=1)
    assert list(cells.verdict) == ["match"] * 18
    assert {each["by"] for each in cells.attrs["matching"]} == {"label"}
