"""Faults are planted in the engine and in what `labe verify` shares with it. The manual lists those that it misses."""

import importlib
import pkgutil

import numpy as np
import pytest
from support import config

import labe
from labe.engine.score import nuisance
from labe.formula import locating
from labe.formula.tree import Number, Variable, call
from labe.gof.discrepancy.definition import Discrepancy
from labe.gof.discrepancy.projection import hoeffding
from labe.gof.discrepancy.reference import checks
from labe.gof.discrepancy.statistic import norms
from labe.model.estimators import null as null_module
from labe.model.estimators.moment_matching import Moment
from labe.model.estimators.null import Null
from labe.model.estimators.symmetry import SymmetryNull
from labe.model.families.base import Family
from labe.numerics import adaptive, mesh
from labe.numerics.coordinates import Range
from labe.readers.config.catalog import load_table
from labe.tables.cells import compute
from labe.verification import confirm
from labe.verification.agreement import DIVERGENCE, GRID, SIMULATION, SLOPE

MODULES = [
    importlib.import_module(each.name)
    for each in pkgutil.walk_packages(labe.__path__, "labe.")
    if each.name.split(".")[1] not in ("writers", "api", "cli", "__main__")
]
HENZE = config({"test": "henze", "gamma": 1}, "weibull", "exponential")
MEAN = config({"discrepancy": "mean(x)"}, estimator="none")
MOMENTS = config("cm", family="logistic", estimator="moments")
WINDOW = config({"discrepancy": "mean(step(1e-4 - (x - 1)^2) - step(1e-4 - (x + 1)^2)) + mean(x^3)/100"})
SYMMETRY = {"family": "normal", "hypothesis": "symmetry", "centre": 0, "tests": "sign", "alternatives": "lehmann"}


def forget_results():
    for module in MODULES:
        for value in vars(module).values():
            if hasattr(value, "cache_clear"):
                value.cache_clear()


@pytest.fixture
def plant(monkeypatch):
    """`plant(owner, name, change)` replaces a function's result by `change(result, *arguments)`, in every module."""

    def planted(owner, name, change):
        right = getattr(owner, name)

        def wrong(*given, **keys):
            return change(right(*given, **keys), *given)

        for user in (owner, *(module for module in MODULES if vars(module).get(name) is right)):
            monkeypatch.setattr(user, name, wrong)
        forget_results()

    yield planted
    forget_results()


def outcome(source, simulate=False):
    """The first efficiency, and the checks that fail."""
    with pytest.MonkeyPatch.context() as patch:
        for check in ("simulation", "trace")[simulate:]:
            patch.setattr(confirm.ProcedureCheck, check, lambda *given: None)
        found = confirm.verify(load_table(source), replicates=1000)
    return found.cells[0].efficiency, {route.route for route in found.routes if route.agrees is False}


def efficiency(source):
    return compute(load_table(source)).cells[0].efficiency


def test_a_wrong_jacobian_of_t_is_caught(plant):
    plant(Range, "place", lambda found, *_: (found[0], found[1] * (1 + 0.2 * np.tanh(found[0]))))
    assert outcome(HENZE)[1] == {SLOPE, GRID}


def test_wrong_values_on_the_adaptive_panels_are_caught(plant):
    plant(adaptive, "subdivide", lambda leaves, *_: leaves._replace(values=1.001 * leaves.values))
    assert outcome(MEAN)[1] == {SLOPE, GRID}


def test_missed_breakpoints_are_caught(plant):
    for finder in ("zeros", "peaks"):
        plant(locating, finder, lambda found, *_: found[:, :0])
    assert outcome(WINDOW)[1] == {SLOPE, GRID}


def test_a_wrong_projection_is_caught(plant, monkeypatch):
    """The fault is 3% of exp(−x) − 1/2, which leaves the mean of the projection as it is."""
    monkeypatch.setattr(checks, "_LOG2_TUPLES_WITHOUT_T", 15)
    source = config({"discrepancy": "mean(step(x1 - x2 - x3)) - 1/4"}, "weibull", "exponential")
    assert outcome(source) == (pytest.approx(0.8207016), set())
    fault = Number(0.03) * (call(np.exp, -Variable("x")) - Number(0.5))
    plant(hoeffding.Projector, "projection", lambda found, *_: found._replace(expression=found.expression + fault))
    assert outcome(source)[1] == {SLOPE, GRID}


def test_an_even_part_that_is_left_in_the_score_is_caught(plant):
    plant(nuisance._OddPart, "__call__", lambda _, odd, x: odd.term(x))
    assert outcome(SYMMETRY)[1] == {DIVERGENCE}


def test_a_wrong_influence_of_the_trimmed_mean_is_caught(plant):
    plant(SymmetryNull, "equations", lambda rows, null, x: np.array([rows[0], np.tanh(x)]))
    assert outcome(SYMMETRY | {"centre": {"trim": 0.2}})[1] == {SLOPE, GRID}


def test_wrong_estimating_equations_are_caught(plant):
    plant(Null, "equations", lambda rows, null, x: null.scores(x))
    assert outcome(MOMENTS)[1] == {SLOPE, GRID}


def test_a_wrong_score_of_the_family_is_caught(plant):
    plant(Family, "score", lambda score, family, name, x: score + 0.01 * np.sin(x) * (name == "location"))
    assert outcome(config("cm", family="logistic"))[1] >= {DIVERGENCE}


def test_a_wrong_generator_of_samples_is_caught(plant):
    plant(Null, "draw", lambda x, *_: 2 * x)
    assert outcome(MEAN, simulate=True)[1] == {SIMULATION}


def test_a_wrong_statistic_on_samples_is_caught(plant):
    plant(norms, "discrepancy_on_grid", lambda d, *_: 1.5 * d)
    assert outcome(MEAN, simulate=True)[1] == {SIMULATION}


def test_a_wrong_running_integral_on_the_mesh_is_caught(plant):
    plant(mesh.Mesh, "cumulative", lambda values, *_: values * 1.001)
    assert outcome(config("cm"))[1]


def test_a_mesh_that_is_not_refined_is_caught(plant):
    plant(mesh, "resolve", lambda found, function, start, *_: (start, 0.0))
    assert outcome(config("cm", {"density": "f(x)*(1 + theta*sin(40*x))"}))[1]


def three_as_five(value, *_):
    return value + 2 * (value == 3)


@pytest.mark.parametrize(
    ("source", "owner", "name", "change"),
    [
        (HENZE, Discrepancy, "weight_at", lambda w, *_: w * w),
        (config({"discrepancy": "mean(x^3)"}), Number, "_value", three_as_five),
        (config("cm", {"density": "2*f(x)*F(theta*x^3)"}), Number, "_value", three_as_five),
        (config("cm", family={"density": "exp(-x^2 - 3*x^4)", "normalise": True}), Number, "_value", three_as_five),
        (MOMENTS, null_module, "_choose_summaries", lambda *_: (Moment(1), Moment(4, True))),
    ],
    ids=["weight", "formula of a test", "alternative", "null density", "choice of the estimator"],
)
def test_a_wrong_definition_goes_unnoticed(plant, source, owner, name, change):
    right = efficiency(source)
    plant(owner, name, change)
    value, failed = outcome(source)
    assert abs(value - right) > 1e-3 and not failed
