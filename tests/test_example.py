"""The example in examples/rayleigh builds a whole paper, whose tables need no editing."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import yaml
from scipy import integrate
from support import ROOT

import labe

EXAMPLE = ROOT / "examples" / "rayleigh"


@pytest.mark.skipif(not (shutil.which("make") and shutil.which("pdflatex")), reason="needs make and pdflatex")
def test_the_paper_builds(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "paper", ignore=shutil.ignore_patterns("build"))
    command = ["make", f'LABE="{sys.executable}" -m labe', "REPLICATES=1000"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    assert done.returncode == 0, done.stdout[-1000:] + done.stderr[-1000:]
    log = (folder / "build" / "paper.log").read_text("latin-1")
    assert re.findall(r".*(?:Overfull|undefined|multiply.defined|too large).*", log) == []
    labels = re.findall(r"\\newlabel\{(tab|fig):", (folder / "build" / "paper.aux").read_text())
    assert (labels.count("tab"), labels.count("fig")) == (7, 4)
    tables = "".join(path.read_text("ascii") for path in (folder / "build").glob("*.tex"))
    assert re.findall(r"\de[-+]\d|gamma|halfnorm|lehmann|U\+|\\_", tables) == []


def test_the_config_is_the_statistic_that_the_paper_defines():
    data = np.loadtxt(EXAMPLE / "south.csv", skiprows=2)
    x = data / np.sqrt(np.mean(data**2) / 2)
    integral, _ = integrate.quad(lambda t: np.mean((x**2 + t * x - 2) * np.exp(-t * x)) ** 2 * np.exp(-t), 0, np.inf)
    outcome = labe.test(EXAMPLE / "rayleigh.yaml", data, gamma=1, replicates=19).results[0]
    assert outcome.statistic == pytest.approx(len(x) * integral, rel=1e-6)


def test_the_tutorial_shows_the_config_and_the_commands_of_the_example():
    tutorial = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    shown = re.search(r"(?s)```yaml\n(.*?)```", tutorial)[1]
    assert yaml.safe_load(shown) == yaml.safe_load((EXAMPLE / "rayleigh.yaml").read_text())
    made = (EXAMPLE / "Makefile").read_text().replace("$(DATA)", "north.csv south.csv")
    for command, flags in re.findall(r"(?m)^labe (\w+) rayleigh.yaml (.*?)(?: --plot .*)?$", tutorial):
        assert f"{command} $(CONFIG) {flags}" in made
