"""The formats, the plots, and writing safely."""

import csv
import io
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, SETOSA, config, ecf

import labe
from labe.readers.config.catalog import CONFIGS, PAPER

LABELS = ["=1+1", "a|b & 50% #1 <b>", r"\input{x} $y_2^$ ~", "[first] *", "_γ é ő 中", "x;@y"]
HOSTILE = config(
    ecf("gaussian", [1, 2]) | {"label": "-2"},
    [{"name": "lehmann", "label": label} for label in LABELS],
    title=r"100% \end{table} $x^$",
    transpose=True,
)


def shell(line, **environment):
    command = line.replace("labe", f'"{sys.executable}" -m labe')
    return subprocess.run(command, shell=True, capture_output=True, env=os.environ | environment, check=False)


def test_the_text_table_marks_and_counts(run):
    lines = run("table logistic-edf").stdout.splitlines()
    assert lines[5].split() == ["CM", "0.475", "0.676~", "0.913*", "0.715", "0.693", "0.865~"]
    assert [line.split(":")[0].split() for line in lines[-3:]] == [
        ["12", "match"],
        ["~", "5", "close"],
        ["*", "1", "corrected"],
    ]
    assert "0.9134470" in run("table logistic-edf --digits 7").stdout
    assert "last digits are uncertain" in run("table exp-w1 --digits 12").stdout


def test_json_has_the_promised_keys_row_by_row(run):
    cells = json.loads(run("table bivariate-simple --format json").stdout)["cells"]
    keys = (
        "table test weight gamma alternative efficiency error eigenvalue order published verdict numerator denominator"
    )
    assert set(keys.split()) <= set(cells[0])
    assert [cell["alternative"] for cell in cells[6:8]] == ["location", "correlation"]


@pytest.mark.parametrize("name", ["bhep", "logistic-edf", "bivariate-mean"])
def test_the_csv_of_a_table_has_the_layout_of_a_published_file(run, name):
    run(f"table {name} -o own.csv")
    config_text = (CONFIGS / f"{name}.yaml").read_text()
    Path("c.yaml").write_text(re.sub(r"published: .*\n(corrections.*)?", "published: own.csv\n", config_text))
    assert set(labe.table("c.yaml").verdict) == {"match"}


def test_bivariate_latex_has_groups_and_the_papers_emphasis():
    latex = labe.render("bivariate-simple", "latex")
    assert r" & \multicolumn{3}{c}{GE} & \multicolumn{4}{c}{BHEP} \\" in latex
    assert r"$g_{c}$ & \textit{0.171} & 0.152 & 0.120 & \textbf{0.256} & 0.254 & 0.218 & 0.157 \\" in latex
    assert r"\label{tab:bivariate-simple}" in latex


AWKWARD = config(
    [ecf("gaussian", [1e-3, 1]) | {"latex": r"[a] $T_{n,\gamma}$"}, ecf("gaussian", 2) | {"label": "exp(-t^2)/" * 30}],
    [
        {"name": "lehmann", "label": "W" * 60},
        {"name": "lehmann", "label": "The alternative that is named after Lehmann", "latex": r"*$\displaystyle\sum_j$"},
        *({"name": "contamination", "location": k / 10} for k in range(1, 13)),
    ],
    title="A long title. " * 30,
    emphasis=True,
)
COMMANDS = [
    "list",
    "check many.yaml",
    "table exp-w2 --compare",
    "table bivariate-simple --digits 6",
    "table bivariate-mean --gamma 0.1:1.9:8",
    "table bhep --digits 12 --gamma 0.1:10:80",
    "optimize bivariate-mean",
    "spectrum bhep",
    "spectrum awkward.yaml",
    "sweep bhep --gamma 0.1:10:90",
    f"test bhep --replicates 19 {SETOSA}",
    "power bhep --n 20,50 --theta 0.3 --replicates 40 --layout paper",
]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_fragment_compiles_and_fits_the_page(run):
    for path in (ROOT / "outputs").glob("*.tex"):
        shutil.copy(path, ".")
    Path("awkward.yaml").write_text(json.dumps(AWKWARD))
    wrong = CONFIGS / "published" / "logistic-moments.csv"
    Path("many.yaml").write_text((CONFIGS / "bhep.yaml").read_text().replace("published/bhep.csv", str(wrong)))
    for k, source in enumerate([HOSTILE, AWKWARD, AWKWARD | {"transpose": True}]):
        Path(f"own{k}.tex").write_text(labe.render(source, "latex"))
    for k, line in enumerate(COMMANDS):
        run(line, "-o", f"{k}.tex", status=int(line.startswith("check")))
    inputs = "".join(rf"\input{{{path.stem}}}\clearpage" for path in Path().glob("*.tex"))
    for size in (10, 12):
        Path("main.tex").write_text(
            rf"\documentclass[{size}pt]{{article}}\usepackage{{booktabs}}\begin{{document}}{inputs}\end{{document}}"
        )
        done = shell("pdflatex -draftmode -interaction=nonstopmode -halt-on-error -no-shell-escape main.tex")
        assert done.returncode == 0, done.stdout[-1000:]
        assert re.findall(rb".*(?:Overfull|too large).*", done.stdout) == []


def test_a_split_table_keeps_every_value_beside_its_row():
    latex = labe.render("bhep", "latex", digits=12)
    rows = re.findall(r"(?m)^([\d.]+) & (.*) \\\\$", latex)
    assert latex.count(r"\begin{tabular}") > 1
    assert sorted((float(gamma), value) for gamma, values in rows for value in values.split(" & ")) == sorted(
        (cell.gamma, f"{cell.efficiency:.12f}") for cell in labe.table("bhep").itertuples()
    )


def test_a_table_at_other_gammas_keeps_the_verdicts_that_apply(run):
    cells = json.loads(run("table logistic-moments --gamma 0.25,10 --format json").stdout)["cells"]
    assert [(cell["gamma"], cell["verdict"]) for cell in cells[::6]] == [(0.25, None), (10, "corrected")]
    assert cells[6]["efficiency"] == pytest.approx(0.914572, abs=1e-6)
    assert "out of range" in run("table energy --gamma 2", status=2).stderr


def test_init_from_a_bundled_table_gives_that_table(run):
    run("init here/mine --from exp-w1")
    assert labe.render("here/mine.yaml", "csv") == labe.render("exp-w1", "csv")
    assert "Did you mean 'bhep'" in run("init other --from bhp", status=2).stderr
    assert not Path("other.yaml").exists()


def test_new_csv_columns_go_last(run):
    header, first = run("check logistic-edf --format csv").stdout.splitlines()[:2]
    assert header == "table,test,weight,gamma,alternative,efficiency,error,published,verdict,difference,note,label"
    assert first.endswith(",KS")


def test_labels_stay_text():
    rows = list(csv.reader(io.StringIO(labe.render(HOSTILE, "csv"))))
    assert [row[0] for row in rows[1:]] == ["'=1+1", *LABELS[1:-1], "x;'@y"]
    markdown = labe.render(HOSTILE, "markdown").splitlines()
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in markdown[2:]} == {4}
    assert r"a\|b &amp; 50% \#1 &lt;b&gt;" in markdown[5]
    assert r"\textbackslash{}input\{x\} \$y\_2" in labe.render(HOSTILE, "latex")


def test_a_data_file_cannot_send_codes_to_the_terminal(run):
    assert "\x1b" not in run("test bhep - --gamma 1", stdin="\x1b[2Jx\n1.5\n2\n7\n3.5\n").output


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_plots(run, suffix, start):
    run(f"sweep exp-w2 --gamma 1:10:9 --plot sweep.{suffix}")
    labe.sweep(HOSTILE, [1, 2], plot=f"hostile.{suffix}")
    run(f"power exponential-edf --n 20 --theta 0.1 --replicates 50 --plot power.{suffix}")
    assert all(Path(f"{name}.{suffix}").read_bytes().startswith(start) for name in ("sweep", "hostile", "power"))


def test_without_matplotlib_the_message_says_how_to_get_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install" in run("sweep bhep --gamma 1 --plot x.png", status=2).stderr


def test_the_report_lists_each_correction(run):
    run("report logistic-edf exp-w2 --out here")
    report = Path("here/report.md").read_text()
    assert re.search(r"\| 9 +\| Gamma +\| +9.476 \| +0.477166 \|", report)
    assert sorted(path.name for path in Path("here/figures").iterdir()) == ["differences.png", "exp-w2.png"]


@pytest.mark.parametrize(("fault", "status"), [(OSError(28, "No space left on device"), 2), (KeyboardInterrupt(), 130)])
def test_a_failed_write_leaves_the_old_file_whole(run, monkeypatch, fault, status):
    def fail(descriptor):
        raise fault

    Path("t.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    run("table logistic-edf -o t.csv", status=status)
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("t.csv", "old")]


def test_nothing_is_written_over_an_input_or_outside_the_folder(run):
    Path("mine.csv").write_text("test,lehmann\nAD,0.5\n")
    Path("mine.yaml").write_text(
        "{title: ../../x, family: normal, tests: ad, alternatives: lehmann, published: mine.csv}"
    )
    for line in ("table mine.yaml -o mine.csv", "all mine.yaml --out .", "test bhep mine.csv -o mine.csv"):
        assert "is an input" in run(line, status=2).stderr
    assert "exists" in run("init mine", status=2).stderr
    run("init ../outside", status=2)
    run("all mine.yaml --out out")
    assert sorted(map(str, Path().rglob("*.*"))) == [
        "mine.csv",
        "mine.yaml",
        "out/mine.csv",
        "out/mine.md",
        "out/mine.tex",
    ]


def test_a_closed_pipe_ends_quietly():
    done = shell("labe sweep bhep --gamma 1:2:2000 --format csv | head -1")
    assert (done.stdout[:6], done.stderr) == (b"table,", b"")


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_narrow_console_spells_gamma(encoding):
    done = shell("labe table exp-w1", PYTHONIOENCODING=encoding)
    assert (done.returncode, done.stdout.splitlines()[2][:5]) == (0, b"gamma")


@pytest.mark.parametrize(
    ("terminal", "no_colour", "coloured"), [(True, "", True), (True, "1", False), (False, "", False)]
)
def test_colour_only_on_a_terminal(run, monkeypatch, terminal, no_colour, coloured):
    monkeypatch.setattr("labe.cli.console.is_terminal", lambda stream: terminal)
    monkeypatch.setenv("NO_COLOR", no_colour)
    monkeypatch.setenv("TERM", "xterm")
    assert ("\x1b[" in run("table logistic-edf").stdout) == coloured


def test_a_table_imports_nothing_heavy():
    imported = shell("labe table bhep", PYTHONPROFILEIMPORTTIME="1").stderr.decode()
    assert "scipy.special" in imported
    assert not re.search(r"\b(pandas|matplotlib|openpyxl|scipy\.stats|scipy\.optimize)\b", imported)


def test_no_committed_value_lies_on_the_edge_of_its_rounding():
    """So the text files in outputs/ are the same on every machine."""
    for name in PAPER:
        cells = labe.table(name)
        for unit in (1e-3, 1e-6):
            assert (abs(cells.efficiency % unit - unit / 2) > 2 * cells.error).all()


def test_every_panel_names_its_rows():
    alternatives = [{"name": "contamination", "location": k / 10, "variance": 0.5} for k in range(1, 9)]
    tests = [ecf("gaussian", 0.123456) | {"label": "Baringhaus-Henze-Epps-Pulley"}, "ad"]
    latex = labe.render(config(tests, alternatives), "latex")
    assert latex.count(r"\begin{tabular}") == latex.count("Baringhaus") > 1
