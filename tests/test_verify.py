"""The independent routes agree with the engine, and fail when an error is planted in it."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import config, ecf

from labe.engine import efficiency, galerkin
from labe.engine.characteristic import CharacteristicOperator
from labe.numerics.refine import Estimate
from labe.readers.catalog import load_table
from labe.statistics.edf import EdfStatistic
from labe.verification.confirm import DIVERGENCE, GRID, SIMULATION, SLOPE, STATISTIC, verify

LOGISTIC = config(ecf("laplace", 10), ["lehmann", "ley-paindaveine-1"], "logistic", "moments")


def failed_routes(source):
    found = verify(load_table(source), replicates=1000)
    assert bool(found.disagreements) == any(not route.agrees for route in found.routes)
    return {route.route for route in found.routes if not route.agrees}


@pytest.mark.parametrize(
    "source",
    [
        config(
            ecf("energy", 1.5), [{"density": "2 * f(x) * F(theta * x)"}, {"name": "contamination", "variance": 1.5}]
        ),
        config(ecf("energy", 1.9), family="logistic"),
        config([ecf("gaussian", 1, "henze-meintanis"), "watson"], ["weibull", "makeham"], "exponential"),
        config(ecf("energy", 0.5), {"name": "contamination", "location": [0.5, 0], "correlation": 0.3}, dimension=2),
    ],
    ids=["normal", "logistic", "exponential", "bivariate"],
)
def test_the_routes_agree_and_are_sharp(source):
    found = verify(load_table(source), replicates=1000)
    assert not found.disagreements
    assert all(abs(cell.confirmed - cell.efficiency) < 1e-5 and cell.precision < 1e-4 for cell in found.cells)


def test_a_disputed_cell_is_settled_in_one_command(run):
    result = run("verify logistic-edf --replicates 1000 --format json")
    disputed = [cell for cell in json.loads(result.stdout)["cells"] if cell["rejects_published"]]
    assert [(cell["test"], cell["published"]) for cell in disputed] == [("cm", "0.920")]
    assert "[12/12]" in result.stderr


def test_it_says_when_it_cannot_reject_a_printed_value(run):
    exact = json.loads(run("table logistic-edf --format json").stdout)["cells"][6]["efficiency"]
    Path("p.csv").write_text(f"test,lehmann\nCM,{exact + 1e-8:.9f}\n")
    Path("c.yaml").write_text("{family: logistic, tests: cm, alternatives: lehmann, published: p.csv, tolerance: 0}")
    assert "not sharp enough" in run("verify c.yaml --replicates 1000").stdout


def test_a_wrong_influence_function_is_caught(monkeypatch):
    right, ml = galerkin.influence, load_table(LOGISTIC | {"estimator": "ml"}).null
    monkeypatch.setattr(galerkin, "influence", lambda null, mesh: right(ml, mesh))
    assert failed_routes(LOGISTIC) >= {SLOPE, GRID}


def test_a_wrong_statistic_is_caught(monkeypatch):
    right = EdfStatistic.__call__
    monkeypatch.setattr(EdfStatistic, "__call__", lambda *given: 2 * right(*given))
    assert failed_routes(config("cm")) == {STATISTIC}


def test_a_wrong_score_is_caught(monkeypatch):
    right = efficiency.direction_of

    def wrong(null, alternative):
        direction = right(null, alternative)
        return replace(direction, h=direction.h * 1.0001, information=direction.information * 1.0001**2)

    monkeypatch.setattr(efficiency, "direction_of", wrong)
    assert failed_routes(LOGISTIC) == {SLOPE, DIVERGENCE}


@pytest.mark.parametrize(("factor", "routes"), [(1.0001, {GRID}), (1.5, {GRID, SIMULATION})])
def test_a_scaled_eigenvalue_is_caught(monkeypatch, run, factor, routes):
    right = CharacteristicOperator.norms
    monkeypatch.setattr(CharacteristicOperator, "norms", lambda *given: Estimate(*np.multiply(right(*given), factor)))
    assert failed_routes(LOGISTIC) == routes
    Path("c.yaml").write_text(json.dumps(LOGISTIC))
    assert "Failed" in run("verify c.yaml --replicates 1000", status=1).stdout
