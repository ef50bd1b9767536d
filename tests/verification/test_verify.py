"""The independent checks agree with the engine, and fail when an error is planted in it."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import config, ecf

from labe.engine import galerkin
from labe.gof.ecf.operator.general import EcfOperator
from labe.gof.edf.statistic import EdfStatistic
from labe.model.estimators.null import Null
from labe.numerics.convergence import Estimate
from labe.readers.config.catalog import load_table
from labe.tables import efficiency
from labe.verification import confirm
from labe.verification.agreement import DIVERGENCE, GRID, SIMULATION, SLOPE, STATISTIC
from labe.verification.confirm import GIVEN, verify

LOGISTIC = config(ecf("laplace", 10), ["lehmann", "ley-paindaveine-1"], "logistic", "moments")


def failed_checks(source):
    found = verify(load_table(source), replicates=1000)
    failed = {route.route for route in found.routes if route.agrees is False}
    assert bool(found.disagreements) == bool(failed)
    return failed


def mixture(contaminant):
    return {"density": f"(1 - theta)*f(x) + theta*{contaminant}"}


def plant(monkeypatch, **changes):
    """Changes what the engine says of every cell."""
    right = confirm.compute

    def wrong(table):
        result = right(table)
        return result._replace(cells=[cell._replace(**changes) for cell in result.cells])

    monkeypatch.setattr(confirm, "compute", wrong)


@pytest.fixture
def no_simulation(monkeypatch):
    for route in ("simulation", "trace"):
        monkeypatch.setattr(confirm.ProcedureCheck, route, lambda *given: None)


@pytest.mark.parametrize(
    "source",
    [
        config(
            ecf("energy", 1.5), [{"density": "2 * f(x) * F(theta * x)"}, {"name": "contamination", "variance": 1.5}]
        ),
        config(ecf("energy", 1.9), family="logistic"),
        config([ecf("gaussian", 1, "henze-meintanis"), "watson"], ["weibull", "makeham"], "exponential"),
        config(ecf("energy", 0.5), {"name": "contamination", "location": [0.5, 0], "correlation": 0.3}, dimension=2),
        config(ecf("step(gamma - abs(t))", 1.7)),
        config(["ks", ecf("gaussian", 0.1)], family="cauchy", estimator="quartiles"),
        config("ad", "ley-paindaveine-2", "laplace"),
        config(["ad", ecf("gaussian", 1)], family="weibull", shape=2),
        config({"discrepancy": "mean(exp(-t*x)) - 1/(1 + t)", "weight": "laplace", "gamma": 1}, family="exponential"),
    ],
    ids=["normal", "logistic", "exponential", "bivariate", "jump", "heavy", "kink", "shape", "discrepancy"],
)
def test_the_checks_agree_and_are_precise(source):
    found = verify(load_table(source), replicates=1000)
    assert not found.disagreements
    assert all(route.agrees and not route.unchecked for route in found.routes)
    assert all(abs(cell.confirmed - cell.efficiency) < 1e-5 and cell.precision < 1e-4 for cell in found.cells)


def test_a_disputed_cell_is_settled_in_one_command(run):
    result = run("verify logistic-edf --replicates 1000 --format json")
    disputed = [cell for cell in json.loads(result.stdout)["cells"] if cell["rejects_published"]]
    assert [(cell["test"], cell["published"]) for cell in disputed] == [("cm", "0.920")]
    assert "[12/12]" in result.stderr
    assert json.loads(result.stdout)["given"] == GIVEN


def test_it_says_when_it_cannot_reject_a_printed_value(run):
    exact = json.loads(run("table logistic-edf --format json").stdout)["cells"][6]["efficiency"]
    Path("p.csv").write_text(f"test,lehmann\nCM,{exact + 1e-8:.9f}\n")
    Path("c.yaml").write_text("{family: logistic, tests: cm, alternatives: lehmann, published: p.csv, tolerance: 0}")
    assert "not precise enough" in run("verify c.yaml --replicates 1000").stdout


def test_a_wrong_influence_function_is_caught(monkeypatch, no_simulation):
    right, ml = galerkin.influence, load_table(config("cm", family="logistic")).null
    monkeypatch.setattr(galerkin, "influence", lambda null, mesh: right(ml, mesh))
    assert failed_checks(LOGISTIC | {"tests": "cm"}) >= {SLOPE, GRID}


def test_a_wrong_statistic_is_caught(monkeypatch):
    right = EdfStatistic.__call__
    monkeypatch.setattr(EdfStatistic, "__call__", lambda *given: 2 * right(*given))
    assert failed_checks(config("cm")) == {STATISTIC}


def test_a_wrong_score_is_caught(monkeypatch, no_simulation):
    right = efficiency.direction_of

    def wrong(null, alternative):
        direction = right(null, alternative)
        return replace(direction, h=direction.h * 1.0001, information=direction.information * 1.0001**2)

    monkeypatch.setattr(efficiency, "direction_of", wrong)
    assert failed_checks(LOGISTIC) == {SLOPE, DIVERGENCE}


@pytest.mark.parametrize(("factor", "routes"), [(1.0001, {GRID}), (1.5, {GRID, SIMULATION})])
def test_a_scaled_eigenvalue_is_caught(monkeypatch, run, factor, routes):
    right = EcfOperator.norms
    monkeypatch.setattr(EcfOperator, "norms", lambda *given: Estimate(*np.multiply(right(*given), factor)))
    assert failed_checks(LOGISTIC) == routes
    Path("c.yaml").write_text(json.dumps(LOGISTIC))
    assert "Failed" in run("verify c.yaml --replicates 1000", status=1).stdout


def test_a_wrong_fit_on_data_is_caught(monkeypatch):
    right, moments = Null.fit, load_table(LOGISTIC).null
    monkeypatch.setattr(Null, "fit", lambda null, *given: right(moments, *given))
    assert SIMULATION in failed_checks(config(ecf("gaussian", 10), family="logistic"))


@pytest.mark.parametrize(
    ("source", "within"),
    [
        (config("cm", {"density": "(1 + 1e9*theta) * F(x)^(1e9*theta) * f(x)"}), 1e-7),
        (config("cm", {"density": "(f(x - sqrt(3)*theta) + 4*f(x) + f(x + sqrt(3)*theta))/6"}), 1e-4),
        (config("cm", {"density": "(1 + x^2/theta)^(-(theta + 1)/2)", "null_at": "inf", "normalise": True}), 1e-6),
        (config("cm", {"cdf": "F((x - 30)/0.01)^(1 + theta)"}), 1e-7),
        (config("cm", mixture("f(x/(1.3 + theta))/(1.3 + theta)")), 1e-6),
        (config("cm", {"density": "(1 - theta*x)^(1/theta - 1)"}, "exponential"), 1e-6),
        (config("ad", family="gamma", estimator="moments", shape=0.5), 1e-7),
        (config("watson", family="uniform", estimator="none"), 1e-7),
        (config("ks", family="rayleigh", estimator="quartiles"), 1e-7),
    ],
    ids=["scaled", "order 6", "at infinity", "member", "slow mixture", "moving end", "pole", "bounded", "quartiles"],
)
def test_the_definitions_give_the_efficiency(no_simulation, source, within):
    found = verify(load_table(source))
    (cell,) = found.cells
    assert not found.disagreements
    assert abs(cell.confirmed - cell.efficiency) < within and cell.precision < within


@pytest.mark.parametrize(
    "source",
    [
        config("cm", mixture("0.95*x^(-0.05)*exp(-x^0.95)"), "exponential"),
        config("cm", mixture("exp(-x)/sqrt(pi*x)"), "exponential"),
        config("cm", {"density": "(f(x - theta) + f(x + theta))/2"}, "laplace"),
        config(ecf("gaussian", 1), {"name": "contamination", "scale": [1.5, 1]}, dimension=2),
    ],
    ids=["far out", "at an end", "moving kink", "bivariate"],
)
def test_infinite_information_is_found(no_simulation, source):
    found = verify(load_table(source))
    assert [(route.route, route.agrees) for route in found.routes] == [(DIVERGENCE, True)]
    assert found.cells[0].confirmed == 0


def test_an_infinite_information_that_the_engine_misses_is_caught(monkeypatch, no_simulation):
    plant(monkeypatch, efficiency=0.6, numerator=0.06, denominator=0.1)
    assert DIVERGENCE in failed_checks(config("cm", mixture("0.95*x^(-0.05)*exp(-x^0.95)"), "exponential"))


@pytest.mark.parametrize("alternative", ["lehmann", mixture("f(x/1.4)/1.4")], ids=["lehmann", "nearly infinite"])
def test_a_finite_information_that_the_engine_calls_infinite_is_caught(monkeypatch, no_simulation, alternative):
    plant(monkeypatch, efficiency=0.0, numerator=None, denominator=None)
    assert failed_checks(config("cm", alternative)) == {DIVERGENCE}


def test_rounding_noise_taken_for_a_direction_is_caught(monkeypatch, no_simulation):
    plant(monkeypatch, order=1, efficiency=0.001, numerator=1e-36, denominator=1e-33)
    found = verify(load_table(config("cm", {"density": "0.3*f(x - 0.7*theta) + 0.7*f(x + 0.3*theta)"})))
    assert "finds the order 3, the engine 1" in found.disagreements[0]


def test_an_estimator_far_from_its_limit_raises_no_false_alarm():
    found = verify(load_table(config("ks", "ley-paindaveine-2", "weibull", "moments", shape=0.3)), replicates=1000)
    assert not found.disagreements
    assert [route.route for route in found.routes if route.agrees is None] == [SIMULATION]


def test_a_check_that_cannot_tell_neither_agrees_nor_fails(no_simulation, run):
    # The information diverges like log(1/θ), too slowly to tell from a finite one.
    Path("c.yaml").write_text(json.dumps(config("cm", {"density": "f(x - theta)"}, "gamma", shape=2)))
    shown = run("verify c.yaml").stdout
    assert "cannot tell" in shown and "cannot check f(x - theta)" in shown
    assert "Every check agrees" not in shown
