"""Progress and shell completion."""

import re
from itertools import count
from pathlib import Path

import pytest
from click.shell_completion import ShellComplete
from support import config

from labe.cli import console, labe
from labe.readers.config.catalog import load_table
from labe.tables.cells import compute_sweep
from labe.tables.optima import find_optima

KINKED = {"discrepancy": "mean(exp(-t*x)) - 1/(1 + t)", "weight": "exp(-t*max(gamma, 2))", "gamma": [1, 3]}


def completions(*words):
    *before, start = words
    found = ShellComplete(labe, {}, "labe", "_LABE_COMPLETE").get_completions(before, start)
    return [item.value if item.type == "plain" else item.type for item in found]


def test_the_shell_completes_bundled_tables_and_configs(run):
    Path("exp-mine.yaml").touch()
    Path("exp-data.csv").touch()
    assert completions("table", "exp-") == ["exp-w1", "exp-w2", "exp-mine.yaml"]
    assert completions("check", "bhep", "logistic-m") == ["logistic-ml", "logistic-moments"]
    assert completions("init", "new", "--from", "bh") == ["bhep"]
    assert completions("test", "../") == ["file"]


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_gives_the_time_left(monkeypatch, capsys, terminal):
    monkeypatch.setattr(console, "is_terminal", lambda stream: terminal)
    monkeypatch.setattr(console.time, "monotonic", count(0, 20).__next__)
    progress = console._Progress()
    for done in (0, 1, 9, 10):
        progress(done, 10, "computing")
    shown = capsys.readouterr().err
    assert re.findall(r"\d+%, about .*? left", shown) == ["10%, about 3 min left", "90%, about 5 s left"]
    assert ("\x1b" in shown) == terminal


def test_a_short_run_writes_no_progress_to_a_pipe(run):
    assert run("table bhep").stderr == ""


@pytest.mark.parametrize(
    "work",
    [
        lambda table, progress: compute_sweep(table, tuple(1 + k / 100 for k in range(200)), progress),
        lambda table, progress: find_optima(table, None, progress),
    ],
    ids=["sweep", "optimize"],
)
def test_a_long_computation_reports_rising_shares(work):
    shares = []
    work(load_table(config(KINKED, "weibull", "exponential")), shares.append)
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
    assert len(set(shares)) > 4
