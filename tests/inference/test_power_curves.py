"""Power at several θ, the rows that show a size, and the progress of a study."""

import json
from pathlib import Path

import pytest
from scipy import stats
from support import config, ecf

import labe
from labe.api.power import parse_thetas
from labe.inference.membership import is_null
from labe.inference.power import Design, simulate_power
from labe.readers.config.catalog import load_table


def test_the_power_curve_of_the_z_test():
    source = config([{"discrepancy": "mean(x)"}], ["location", {"law": "norm"}], estimator="none")
    cells = labe.power(source, 16, "-0.5:0.5:5", replicates=4000)
    curve, point = cells[:5], stats.norm.isf(0.025)
    exact = stats.norm.sf(point - 4 * curve.theta) + stats.norm.cdf(-point - 4 * curve.theta)
    assert (abs(curve.power - exact) < 3.5 * curve.standard_error).all()
    assert cells.theta.isna().tolist() == [False] * 5 + [True]
    assert labe.power(source, 16, 0.25, replicates=4000).power[0] == cells.power[3]


def test_a_range_of_theta_has_short_decimals_and_an_exact_zero():
    assert parse_thetas("-0.3:0.6:4") == parse_thetas([-0.3, 0, 0.3, 0.6, 0.3]) == (-0.3, 0, 0.3, 0.6)


@pytest.mark.parametrize(
    ("family", "options", "alternative", "theta", "expected"),
    [
        ("normal", {}, {"law": "norm", "loc": 3, "scale": 2}, None, True),
        ("normal", {"estimator": "mean"}, {"law": "norm", "scale": 2}, None, False),
        ("normal", {}, {"law": "t", "df": 100}, None, False),
        ("normal", {}, "location", 1, True),
        ("normal", {}, "lehmann", 0, True),
        ("normal", {}, "lehmann", 0.2, False),
        ("cauchy", {"estimator": "quartiles"}, {"law": "t", "df": 1}, None, True),
        ("exponential", {}, {"law": "chi2", "df": 2}, None, True),
        ("exponential", {}, {"law": "expon", "loc": 1}, None, False),
        ("gamma", {"shape": 2}, {"law": "chi2", "df": 9}, None, True),
        ("weibull", {"shape": 2}, {"law": "expon"}, None, True),
        ("weibull", {"shape": 2}, {"law": "gamma", "a": 1.2}, None, False),
        ("pareto", {"shape": 2}, {"law": "pareto", "b": 5}, None, True),
        ("normal", {"dimension": 2}, {"law": "norm"}, None, True),
        ("normal", {"dimension": 2}, {"name": "contamination", "location": 1}, 0.5, False),
        ("normal", {"dimension": 2}, {"name": "contamination", "location": 1}, 1, True),
    ],
)
def test_a_member_of_the_null_family_is_recognised(family, options, alternative, theta, expected):
    table = load_table(config(ecf("gaussian", 1), [alternative], family, **options))
    assert is_null(table.null, table.alternatives[0].law, theta) == expected


def test_a_size_is_not_bold_and_the_caption_has_the_title(run):
    source = config(["ks", "ad"], ["weibull", {"law": "expon", "scale": 2}], "exponential", title="Our study")
    Path("study.yaml").write_text(json.dumps(source))
    line = "power study.yaml --n 20 --theta 0,0.5 --replicates 200 --layout paper"
    markdown = run(line, "--format", "markdown", "--plot", "curves.svg").stdout
    assert ["**" in row for row in markdown.split("\n") if row.startswith("|")][2:] == [False, True, False]
    assert "Our study" in markdown
    assert Path("curves.svg").stat().st_size
    assert run(line, "--format", "csv").stdout.startswith("alternative,n,KS,AD,theta")


@pytest.mark.parametrize("law", [{"law": "irwinhall", "n": 1e18}, {"law": "norm", "loc": 1e15}])
def test_a_law_that_cannot_be_simulated_gets_a_reason(law):
    if not hasattr(stats, law["law"]):
        pytest.skip("needs a newer SciPy")
    with pytest.raises(labe.LabeError, match=f"the law '{law['law']}' cannot be simulated"):
        labe.power(config("ad", [law]), 20)


@pytest.mark.parametrize("options", [{}, {"family": "weibull", "shape": 2}])
def test_progress_runs_once_from_start_to_end(options):
    calls = []
    table = load_table(config("cm", [{"law": "expon"}], **options))
    simulate_power(table, Design((30, 200), replicates=100), progress=lambda *call: calls.append(call))
    done = [each for each, _ in calls]
    assert done == sorted(done)
    assert {each for each, total in calls if each == total} == {done[-1]}
