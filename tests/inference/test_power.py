"""Simulated power."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import config, ecf

import labe
from labe.cli.workers import worker_count
from labe.inference.samplers import sampler_for
from labe.readers.config.catalog import load_table

SMALL = {"n": 300, "theta": 0.1, "gamma": 1, "replicates": 200, "seed": 4}


@pytest.mark.parametrize(
    ("family", "alternative", "theta", "law"),
    [
        ("exponential", "weibull", -0.4, stats.weibull_min(0.6)),
        ("logistic", "lehmann", 2, stats.genlogistic(3)),
        ("normal", {"density": "2 * f(x) * F(theta * x)"}, 5, stats.skewnorm(5)),
        ("normal", {"name": "contamination", "location": 3, "variance": 4}, 1, stats.norm(3, 2)),
    ],
)
def test_samples_follow_the_alternative(family, alternative, theta, law):
    table = load_table(config("ad", alternative, family))
    sampler = sampler_for(table.null, table.alternatives[0].law, theta)
    assert stats.kstest(sampler(np.random.default_rng(0), 1, 100_000).ravel(), law.cdf).pvalue > 0.01


def test_multivariate_samples_have_the_moments_of_the_mixture():
    mixture = {"name": "contamination", "location": [2, 0], "scale": [1, 3], "correlation": 0.5}
    table = load_table(config(ecf("energy", 1), mixture, dimension=2))
    x = sampler_for(table.null, table.alternatives[0].law, 0.25)(np.random.default_rng(0), 1, 400_000)[0]
    assert np.cov(x.T) == pytest.approx(np.array([[1.75, 0.375], [0.375, 3]]), abs=0.03)


def test_power_agrees_with_a_plain_simulation():
    found = labe.power(config("ks", "location", estimator="none"), 25, 0.5, replicates=4000).iloc[0]
    u = np.sort(stats.norm.cdf(np.random.default_rng(9).normal(0.5, 1, (50_000, 25))))
    distances = np.maximum(np.arange(1, 26) / 25 - u, u - np.arange(25) / 25).max(axis=1)
    assert abs(found.power - (distances > stats.kstwo.isf(0.05, 25)).mean()) < 3.5 * found.standard_error < 0.05
    assert found.efficiency == pytest.approx(2 / np.pi)


def test_at_theta_zero_the_power_is_the_level():
    cells = labe.power("exponential-edf", 30, 0, level=0.1, alternatives="weibull")
    assert (abs(cells.power - 0.1) < 3.5 * cells.standard_error).all()


def test_the_result_does_not_depend_on_who_runs_it(run):
    line = "power bhep --n 300 --theta 0.3 --gamma 1 --replicates 200 --format json"
    assert run(line).stdout == run(line, "--jobs", 2).stdout != run(line, "--seed", 1).stdout
    with ThreadPoolExecutor(3) as executor:
        assert labe.power("exp-w1", executor=executor, **SMALL).equals(labe.power("exp-w1", **SMALL))


@pytest.mark.skipif(sys.platform != "linux", reason="finds the workers through /proc")
@pytest.mark.parametrize(
    ("number", "status", "words"),
    [("SIGINT", 130, {b"Interrupted."}), ("SIGTERM", 143, {b"Terminated."}), ("SIGKILL", -9, set())],
)
def test_the_workers_end_with_the_command(number, status, words):
    line = [sys.executable, "-m", "labe", *["power", "normal-edf", "--n", "50000", "--theta", "0.1", "--jobs", "2"]]
    with subprocess.Popen(line, stderr=subprocess.PIPE, process_group=0) as child:
        while (
            child.poll() is None and len(Path(f"/proc/{child.pid}/task/{child.pid}/children").read_text().split()) < 2
        ):
            time.sleep(0.05)
        time.sleep(0.3)
        for _ in range(2):  # Ctrl-C reaches the whole group, and the others the command alone
            (os.killpg if number == "SIGINT" else os.kill)(child.pid, getattr(signal, number))
        stderr = child.communicate(timeout=30)[1]  # returns only when the workers have closed the pipe too
    assert (child.returncode, set(stderr.split())) == (status, words)


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert [worker_count(jobs) for jobs in (8, 200)] == [8, 61]


@pytest.mark.filterwarnings("ignore")
def test_on_a_dask_cluster():
    from distributed import Client

    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        assert labe.power("bhep", executor=client.get_executor(), **SMALL).equals(labe.power("bhep", **SMALL))


@pytest.mark.parametrize(
    ("name", "alternative", "theta"),
    [
        ("bhep", "g3", 0.33),
        ("bhep", "g4(1,1)", 1.1),
        ("bhep", "g1", -1),
        ("exp-w1", "ME(3)", 0.51),
        ("exp-w1", "LFR", -0.1),
        ("bivariate-simple", "correlation", 1),
        ("bivariate-simple", "scale", 1.5),
    ],
)
def test_a_theta_that_gives_no_density_is_refused(run, name, alternative, theta):
    stderr = run(f"power {name} --n 20 --alternative {alternative} --theta {theta}", status=2).stderr
    assert f"'{alternative}': at theta = {theta}" in stderr


def test_a_power_needs_no_efficiency():
    cells = labe.power(config("ad", ["location", "lehmann"]), 20, 1, replicates=400)
    assert cells.efficiency.isna().tolist() == [True, False]
    assert abs(cells.power[0] - 0.05) < 3.5 * cells.standard_error[0]
    assert "'location'" in cells.attrs["notes"][0]


@pytest.mark.parametrize(
    ("alternative", "theta"),
    [
        ({"density": "(1 + theta*x)^(-1/theta - 1)"}, 0),
        ({"density": "theta*x^(theta - 1)*exp(-x^theta)", "null_at": 1}, 1),
    ],
)
def test_where_an_alternative_meets_the_null_the_samples_are_the_nulls(alternative, theta):
    cells = labe.power(config("ad", [alternative, {"law": "expon"}], "exponential"), 20, theta, replicates=400)
    assert cells.power[0] == cells.power[1] == pytest.approx(0.05, abs=0.04)


def test_a_bootstrap_test_has_its_level_at_any_shape():
    # The null law of this statistic shrinks a thousandfold from the first shape to the second.
    laws = [{"law": "weibull_min", "c": 1.5}, {"law": "weibull_min", "c": 12}]
    cells = labe.power(config(ecf("gaussian", 1), laws, "weibull", shape=2), 60, level=0.3, replicates=200)
    assert cells.power.to_numpy() == pytest.approx(0.3, abs=0.11)


def test_a_signed_statistic_rejects_in_equal_tails():
    def gini(shape, seed):
        x = np.random.default_rng(seed).weibull(shape, (10_000, 20))
        return np.sort(x) @ np.arange(20) / x.sum(axis=1)

    low, high = np.quantile(gini(1, 0), [0.025, 0.975])
    expected = [((values < low) | (values > high)).mean() for values in (gini(0.8, 1), gini(1.4, 2))]
    cells = labe.power(config("gini", [{"law": "weibull_min", "c": c} for c in (0.8, 1.4)], "exponential"), 20)
    assert cells.power.to_numpy() == pytest.approx(expected, abs=0.04)


def test_the_paper_layout(run):
    alternatives = [{"law": "t", "df": 3}, {"name": "lehmann", "theta": 30}, "ley-paindaveine-2"]
    source = config(["ks", "ad"], alternatives)
    Path("study.yaml").write_text(json.dumps(source))
    line = "power study.yaml --n 20,50 --theta 0.3 --replicates 200 --layout paper --format"
    cells = json.loads(run(line, "json").stdout)["cells"]
    assert [(cell["n"], cell["theta"], cell["label"]) for cell in cells[:3]] == [
        (20, None, "KS"),
        (20, 30, "KS"),
        (20, 0.3, "KS"),
    ]
    ks, ad = (100 * cell["power"] for cell in cells if (cell["alternative"], cell["n"]) == ("t(3)", 50))
    latex = run(line, "latex").stdout
    assert rf" & 50 & {ks:.0f} & \textbf{{{ad:.0f}}} \\" in latex
    assert "level 0.05, from 200 replicates" in latex
    frame = labe.power(source, [20, 50], 0.3, replicates=200, layout="paper")
    assert frame.iloc[1].tolist() == ["t(3)", 50, pytest.approx(ks), pytest.approx(ad)]
    alone = labe.power(source | {"tests": "ad"}, 50, alternatives="t(3)", replicates=200)
    assert 100 * alone.power[0] == ad


@pytest.mark.parametrize(
    ("alternative", "options", "cause"),
    [
        ({"law": "t", "df": 3}, {}, r"'t\(3\)': its values run from -inf to inf, outside the support"),
        ("weibull", {}, "needs a theta"),
        ({"law": "expon"}, {"n": []}, "at least one"),
        ({"law": "expon"}, {"n": [20, 1]}, "n = 1 is too small"),
        ({"law": "expon"}, {"layout": "wide"}, "unknown layout"),
    ],
)
def test_a_study_that_cannot_be_run_is_told_why(alternative, options, cause):
    with pytest.raises(labe.LabeError, match=cause):
        labe.power(config("ad", alternative, "exponential"), **{"n": 20, **options})
