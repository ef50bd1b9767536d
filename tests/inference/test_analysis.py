"""Known locations and scales, several files, the plot of the fit, and the printed result."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import SETOSA, config, ecf

import labe
from labe.inference.envelope import fit_plot
from labe.inference.hypothesis import Known
from labe.inference.testing import Request, run_tests
from labe.readers.config.catalog import load_table
from labe.readers.datafile.sample import Sample

LOSSES = stats.pareto(2.5, scale=400).rvs(30, random_state=0)


def gap_warnings(result):
    return [note for note in result.notes if "for that reason alone" in note]


def test_data_far_from_a_fixed_end_is_warned_of_until_the_scale_is_given():
    unscaled, scaled = (labe.test("pareto-edf", LOSSES, scale=scale, replicates=99) for scale in (None, 400))
    assert "--scale" in gap_warnings(unscaled)[0]
    assert not gap_warnings(scaled)
    shape = 1 / np.log(LOSSES / 400).mean()
    assert scaled.estimates == {"shape": pytest.approx(shape)}
    assert scaled.results[0].statistic == pytest.approx(30**0.5 * stats.kstest(LOSSES, "pareto", (shape, 0, 400))[0])
    assert "Held fixed: location 0 and scale 400, so the support starts at 400." in str(scaled)
    assert "the pareto law with scale 400" in scaled.results[0].conclusion


def test_the_upper_end_is_checked_too():
    (warning,) = gap_warnings(labe.test("uniform-edf", np.linspace(0.01, 0.6, 30), replicates=19))
    assert "ends at 0.6" in warning
    assert "--location and --scale" in warning


def test_estimates_are_in_the_units_of_the_data():
    assert labe.test("exponential-edf", LOSSES, location=400, replicates=19).estimates == {
        "scale": pytest.approx(LOSSES.mean() - 400)
    }
    found = labe.test(config("ks", estimator="mean"), LOSSES, scale=250, replicates=19)
    assert found.estimates == {"location": pytest.approx(LOSSES.mean())}
    expected = stats.kstest(LOSSES, "norm", (LOSSES.mean(), 250)).statistic
    assert found.results[0].statistic == pytest.approx(30**0.5 * expected)


def test_a_value_at_a_given_end_stays_in_the_support():
    found = labe.test("uniform-edf", [0.15, 0.3, 0.5, 0.8], location=0.1, scale=0.7, replicates=19)
    assert [each.p_value is None for each in found.results[:3]] == [False, False, True]
    assert any("--missing 0.8" in note for note in found.notes)


@pytest.mark.parametrize(
    ("name", "data", "options", "cause"),
    [
        ("normal-edf", LOSSES, {"location": 3}, "estimates the location"),
        ("exponential-edf", LOSSES, {"scale": 3}, "estimates the scale"),
        ("pareto-edf", LOSSES, {"scale": 0}, "must be a positive"),
        ("pareto-edf", [5, 7, 9], {"scale": 6}, "value 5, .* support is 6 to inf.*--scale"),
        ("weibull-edf", [3.1, 0, 5.6, 7.2], {}, "--missing 0"),
        ("weibull-edf", [3.1, 2, 5.6, 7.2], {"location": 2}, "--missing 2"),
    ],
)
def test_a_refusal_names_the_remedy(name, data, options, cause):
    with pytest.raises(labe.LabeError, match=cause):
        labe.test(name, data, **options)


def test_several_files_give_the_results_of_each_alone(run):
    np.savetxt("a.csv", LOSSES)
    np.savetxt("b.csv", np.random.default_rng(0).normal(size=12))
    line = "test normal-edf --replicates 99 --format"
    both = json.loads(run(line, "json", "a.csv", "b.csv").stdout)["samples"]
    assert both == [{"file": name, **json.loads(run(line, "json", name).stdout)} for name in ("a.csv", "b.csv")]
    text = run(line, "text", "a.csv", "b.csv", "--plot", "fit.svg").stdout
    row = next(each for each in text.split("\n") if each.startswith("b.csv"))
    assert row.split() == ["b.csv", "12", *(f"{each['p_value']:.4f}" for each in both[1]["results"])]
    assert text.endswith("rejects the normal law for a.csv.\n")
    assert Path("fit.svg").stat().st_size
    assert "b.csv: " in run("test exponential-edf a.csv b.csv", status=2).stderr


def test_a_test_without_a_maximin_gamma_is_run_at_each():
    found = labe.test(config(ecf("gaussian", [1, 2]), [{"law": "t", "df": 3}]), LOSSES, replicates=19)
    assert [each.gamma for each in found.results] == [1, 2]
    assert "smallest p-value" in found.notes[-1]


def test_the_result_prints_converts_and_is_still_a_tuple():
    result = labe.test("normal-edf", SETOSA, columns=1, replicates=99)
    n, dimension, _, outcomes, _ = result
    assert (n, dimension) == (50, 1)
    assert repr(result).startswith("Fit to the normal law: n = 50")
    assert repr(result).count("At the 5% level") == 1
    assert result._repr_html_().count("<tr>") == 1 + len(outcomes)
    assert result.to_frame().p_value.tolist() == [each.p_value for each in outcomes]
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert repr(result._replace(n=3)).startswith("SampleResult(n=3")


def plot_of(source, data, **known):
    sample = Sample(data.reshape(len(data), -1), ["x"] * (data.size // len(data)), [])
    (analysis,) = run_tests(load_table(source), {"": sample}, Request(replicates=19, known=Known(**known)))
    return fit_plot(analysis.fitted, 0, 0)


def test_the_envelope_of_a_simple_hypothesis_has_the_quantiles_of_beta_laws():
    data, ranks = np.linspace(3.1, 4.9, 15), np.arange(1, 16)
    plot = plot_of(config("cm", family="uniform"), data, location=3, scale=2)
    assert plot.envelope == pytest.approx(3 + 2 * stats.beta.ppf([[0.025], [0.975]], ranks, 16 - ranks), abs=0.06)
    assert (plot.observed, plot.density(np.array([2.0, 4])).tolist()) == (pytest.approx(data), [0, 0.5])


@pytest.mark.parametrize(
    ("source", "draw"),
    [
        (config("cm", family="weibull", shape=1), lambda generator: 5 * generator.weibull(3, 25)),
        (config(ecf("gaussian", 1)), lambda generator: generator.normal(size=(25, 3))),
    ],
)
def test_the_envelope_covers_null_samples_at_its_rate(source, draw):
    generator = np.random.default_rng(0)
    plots = [plot_of(source, draw(generator)) for _ in range(30)]
    outside = [(each.observed < each.envelope[0]) | (each.observed > each.envelope[1]) for each in plots]
    assert np.mean(outside) == pytest.approx(0.05, abs=0.03)


@pytest.mark.parametrize("failing_size", [1, 99], ids=["on the data", "in the simulation"])
def test_a_test_that_cannot_be_computed_leaves_the_others(monkeypatch, failing_size):
    def statistic(z, shape=None):
        if len(z) == failing_size:
            raise labe.LabeError("too much work")
        return z[:, 0, 0]

    monkeypatch.setattr("labe.gof.shapiro._statistic", statistic)
    found = labe.test(config(["shapiro-wilk", "ad"]), LOSSES, replicates=99)
    assert found.results[0].conclusion == "SW is not computed: too much work."
    assert found.results[1] == labe.test(config("ad"), LOSSES, replicates=99).results[0]
    with pytest.raises(labe.LabeError, match="too much work"):
        labe.test(config("shapiro-wilk"), LOSSES, replicates=99)
