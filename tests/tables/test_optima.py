"""Sweeps and the best γ."""

import csv
import io
import json

import numpy as np
import pytest
from support import config, ecf

import labe


@pytest.mark.parametrize(
    ("name", "gammas"), [("bhep", "0.03:100:2000"), ("exp-w2", "0.1:10:500"), ("bivariate-full", "0.05:1.95:300")]
)
def test_an_interpolated_sweep_equals_direct_values(name, gammas):
    long = labe.sweep(name, gammas, log=True)
    picked = long.gamma.unique()[::37]
    long, direct = long[long.gamma.isin(picked)], labe.sweep(name, picked)
    assert np.abs(long.efficiency.to_numpy() - direct.efficiency.to_numpy()).max() < 1e-9
    assert long.error.max() < 1e-8


def test_a_sweep_runs_by_gamma_then_alternative_and_carries_published_values(run):
    cells = json.loads(run("sweep bhep --gamma 0.25:1:4 --format json").stdout)["cells"]
    assert [cell["gamma"] for cell in cells[::6]] == [0.25, 0.5, 0.75, 1]
    assert [cell["published"] for cell in cells[::6]] == [None, "0.752", None, "0.868"]
    rows = list(csv.DictReader(io.StringIO(run("sweep bhep --gamma 0.25:1:4 --format csv").stdout)))
    assert [(row["alternative"], float(row["efficiency"])) for row in rows] == [
        (cell["alternative"], cell["efficiency"]) for cell in cells
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sweep energy --gamma 2", "out of range"),
        ("sweep bhep --gamma 0,1", "out of range"),
        ("sweep bhep --gamma nan", "finite number"),
        ("sweep bhep --gamma 1:2", "FROM:TO:COUNT"),
        ("sweep bhep --gamma 1:2:1000000000", "must lie from"),
        ("sweep logistic-edf --gamma 1", "has a gamma"),
        ("optimize bhep --gamma 2:1", "FROM < TO"),
        ("spectrum bhep --count 0", "count must lie"),
        ("sweep bhep --gamma 1 --plot x.gif", ".png, .pdf, .svg"),
    ],
)
def test_bad_requests_name_their_cause(run, line, cause):
    assert cause in run(line, status=2).stderr


@pytest.mark.parametrize("name", ["bhep", "exp-w2"])
def test_optima_against_a_dense_grid(name):
    optima = labe.optimize(name).set_index("alternative")
    grid = labe.sweep(name, "0.1:10:3001", log=True).pivot(index="gamma", columns="alternative", values="efficiency")
    grid["maximin"] = grid.min(axis=1)
    for label, optimum in optima.iterrows():
        assert optimum.gamma == pytest.approx(grid[label].idxmax(), rel=2e-3)
        assert optimum.efficiency >= grid[label].max() - 1e-9
        assert optimum.at_boundary == (grid[label].idxmax() in (0.1, 10))
        if not optimum.at_boundary:
            near = labe.sweep(name, [optimum.gamma - 2e-4, optimum.gamma + 2e-4])
            near = near if label == "maximin" else near[near.alternative == label]
            assert near.groupby("gamma").efficiency.min().max() < optimum.efficiency


def test_the_optimum_is_global():
    # This weight is the Gaussian one at 3 + 2.5 sin γ − γ/40, so the efficiency has a peak near each trough.
    source = config(
        ecf("exp(-(3 + 2.5 * sin(gamma) - gamma / 40) * t**2)", 1), {"name": "contamination", "variance": 0.5}
    )
    assert labe.optimize(source, (1, 12)).gamma[0] == pytest.approx(4 * np.pi - np.arccos(0.01), abs=1e-4)


def test_the_search_passes_over_the_gammas_that_have_no_value():
    # Below γ = 1.5 this weight is negative somewhere, and above it is the Gaussian one at γ − 1.
    source = config(
        ecf("sign(gamma - 1.5) * exp(-abs(gamma - 1) * t**2)", 2), {"name": "contamination", "variance": 0.5}
    )
    optima = labe.optimize(source, (1.2, 3))
    assert (optima.gamma[0], optima.at_boundary[0]) == (pytest.approx(1.5, rel=0.01), True)
    assert optima.efficiency[0] == pytest.approx(
        labe.sweep(source | {"tests": ecf("gaussian", 1)}, optima.gamma[0] - 1).efficiency[0]
    )
    assert "left out, where" in optima.attrs["notes"][1]


def test_a_range_that_the_user_did_not_choose_ends_where_the_values_do():
    optima = labe.optimize(
        config(ecf("exp(-t**2/gamma) * sign(gamma - 0.2) * sign(9 - gamma)", 1), "ley-paindaveine-2")
    )
    best = labe.optimize(config(ecf("gaussian", [0.2, 4]), "ley-paindaveine-2"))
    assert (1 / optima.gamma[0], optima.efficiency[0]) == pytest.approx((best.gamma[0], best.efficiency[0]), rel=1e-4)
    assert "the rest of 0.03 to 100 is left out" in optima.attrs["notes"][1]
    assert optima.label[0].startswith("ECF")


def test_no_gamma_is_best_where_all_are_as_good():
    optima = labe.optimize(config(ecf("gamma * exp(-t**2)", [1, 2])))
    assert optima.gamma.isna().all()
    assert optima.efficiency[0] == pytest.approx(0.8669436)
