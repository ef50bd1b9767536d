"""Locally optimal scores, influence functions and covariance kernels, against closed forms and efficiencies."""

import json

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy import stats

import labe

UNIFORM = {"family": "uniform", "estimator": "none"}
U = np.array([0.02, 0.2, 0.45, 0.8, 0.999])
BHEP = {"test": "ecf", "weight": "gaussian", "gamma": 1}


def rows(config, kind="optimal", **options):
    frame = labe.influence(config, **options)
    return frame[frame.kind == kind]


@pytest.mark.parametrize(
    ("test", "expected"),
    [("cm", np.sqrt(2) * np.cos(np.pi * U)), ("ad", np.sqrt(3) * (1 - 2 * U)), ("ks", np.sign(0.5 - U))],
)
@pytest.mark.parametrize(("family", "law"), [("uniform", stats.uniform), ("cauchy", stats.cauchy)])
def test_optimal_scores_under_a_simple_hypothesis(test, expected, family, law):
    found = rows({"family": family, "estimator": "none", "tests": test}, x=law.ppf(U))
    assert found.score.tolist() == pytest.approx(expected, abs=1e-6)
    assert found.unique.all()


def test_kolmogorov_smirnov_for_normality_is_optimal_against_a_jump_at_the_centre():
    x = np.array([-9, -1, 0, 0.3, 4])
    influence = (x <= 0) - 0.5 + x / np.sqrt(2 * np.pi)
    expected = -influence / np.sqrt(1 / 4 - 1 / (2 * np.pi))
    assert rows({"family": "normal", "tests": "ks"}, x=x).score.tolist() == pytest.approx(expected, abs=1e-6)


def test_a_wide_gaussian_weight_tests_the_skewness():
    x = np.array([-3.0, -1, 0.5, 6])
    found = rows({"family": "normal", "tests": BHEP}, x=x, gamma=1e6).score
    assert found.tolist() == pytest.approx((3 * x - x**3) / np.sqrt(6), rel=1e-4)


def test_a_double_eigenvalue_and_two_equal_peaks_are_reported():
    watson = rows(UNIFORM | {"tests": "watson"}, x=[0.1, 0.35])
    assert not watson.unique.any()
    assert (watson.score**2).sum() == pytest.approx(2)  # √2 cos(2πx + any phase), a quarter of a period apart
    assert not rows({"family": "laplace", "tests": "ks"}).unique.any()


@pytest.mark.parametrize(
    ("family", "law", "estimator", "test"),
    [
        ("logistic", stats.logistic, "ml", {"test": "watson"}),
        ("logistic", stats.logistic, "moments", {"test": "ad"}),
        ("normal", stats.norm, "ml", {"test": "ecf", "weight": "energy", "gamma": 1}),
        ("exponential", stats.expon, "ml", {"test": "henze-meintanis", "weight": "laplace", "gamma": 1}),
        ("gumbel", stats.gumbel_r, "ml", {"test": "ecf", "weight": "exp(-t^4)"}),
    ],
)
def test_the_efficiency_against_the_optimal_score_is_one(family, law, estimator, test):
    nodes, weights = legendre.leggauss(200)
    null = {"family": family, "estimator": estimator}
    score = rows(null | {"tests": test}, x=law.ppf((nodes + 1) / 2)).score.to_numpy()
    assert [score @ weights / 2, score**2 @ weights / 2] == pytest.approx([0, 1], abs=2e-3)
    series = np.append(0, legendre.legfit(nodes, score, 30, w=np.sqrt(weights))[1:])

    def density(x, theta):
        return law.pdf(x) * (1 + theta / 10 * legendre.legval(2 * law.cdf(x) - 1, series))

    assert labe.efficiency(density, **null, **test) == pytest.approx(1, abs=1e-2)


def test_a_distant_narrow_window_is_optimal_against_a_wave_of_its_frequency():
    config = {"family": "normal", "tests": {"test": "ecf", "weight": "step(0.01 - abs(abs(t) - 50))"}}
    found = rows(config, x=[0.1, 0.1 + np.pi / 100])
    assert (found.score**2).sum() == pytest.approx(2, abs=1e-3)  # √2 cos(50x + any phase), a quarter period apart
    assert not found.unique.any()


def test_the_alternatives_scores_are_projected_and_standardised():
    x = np.array([1e-4, 0.5, 3, 20])
    config = {"family": "exponential", "tests": "cm", "alternatives": ["makeham", "gamma"]}
    makeham, gamma = rows(config, "alternative", x=x).score.to_numpy().reshape(2, -1)
    assert makeham == pytest.approx(np.sqrt(3) * (3 - 4 * np.exp(-x) - x), abs=1e-6)
    assert gamma == pytest.approx((np.log(x) + np.euler_gamma + 1 - x) / np.sqrt(np.pi**2 / 6 - 1), abs=1e-6)


def test_influence_function_and_kernel_of_the_bhep_test():
    config, grid = {"family": "normal", "tests": BHEP}, {"x": [-2, 0.3, 7], "t": [-1, 0, 0.5, 3]}
    x, t, found = rows(config, "influence", **grid)[["x", "t", "influence"]].to_numpy().T
    expected = np.cos(t * x) + np.sin(t * x) - np.exp(-t * t / 2) * (1 + t * x - t * t * (x * x - 1) / 2)
    assert found == pytest.approx(expected, abs=1e-10)
    s, t, found = rows(config, "covariance", **grid)[["s", "t", "covariance"]].to_numpy().T
    expected = np.exp(-((s - t) ** 2) / 2) - (1 + s * t + (s * t) ** 2 / 2) * np.exp(-(s * s + t * t) / 2)
    assert found == pytest.approx(expected, abs=1e-10)


def test_kernels_of_the_edf_tests():
    grid = {"x": [0.3], "t": [0.1, 0.5, 0.7]}
    s, t, found = rows(UNIFORM | {"tests": "watson"}, "covariance", **grid)[["s", "t", "covariance"]].to_numpy().T
    assert found == pytest.approx((np.abs(s - t) - 0.5) ** 2 / 2 - 1 / 24)
    config = {"family": "exponential", "tests": "ad"}
    s, t, found = rows(config, "covariance", **grid)[["s", "t", "covariance"]].to_numpy().T
    assert found == pytest.approx(np.exp(-np.maximum(s, t)) - (1 + s * t) * np.exp(-s - t))
    x, t, found = rows(config, "influence", **grid)[["x", "t", "influence"]].to_numpy().T
    assert found == pytest.approx((x <= t) - 1 + np.exp(-t) * (1 + t * (x - 1)))


def test_the_command_gives_json_and_a_figure(run, tmp_path):
    result = run(f"influence exp-w1 --gamma 1,2 --x 0:2:3 --t 1,2 --format json --plot {tmp_path / 'scores.svg'}")
    data = json.loads(result.stdout)
    assert [(each["gamma"], each["x"]) for each in data["optimal"]] == [(1, [0, 1, 2]), (2, [0, 1, 2])]
    assert data["alternatives"][0]["score"][0] is None  # Weibull's score has log x
    assert "at x = 0" in result.stderr
    assert np.shape(data["influence"][0]["values"]) == (3, 2)
    assert "Optimal" in (tmp_path / "scores.svg").read_text()


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("bivariate-mean", {}, "one dimension"),
        ("exp-w1", {"x": -1}, "outside the support"),
        ("bhep", {"x": "0:1"}, "FROM:TO:COUNT"),
        ("bhep", {"t": "0:1:1000"}, "the limit is"),
        ({"family": "normal", "tests": "shapiro-wilk"}, {}, "no efficiency"),
    ],
)
def test_what_cannot_be_given_is_refused(source, options, message):
    with pytest.raises(labe.LabeError, match=message):
        labe.influence(source, **options)


def test_a_formula_gives_what_the_built_in_test_gives():
    tests = ["cm", {"discrepancy": "mean(step(t - x)) - F(t)", "weight": "empirical"}]
    frame = labe.influence({"family": "exponential", "tests": tests}, x=[0, 0.3, 2, 9], t=[0.5, 3])
    values = frame[["score", "influence", "covariance"]].sum(axis=1, min_count=1)
    built_in, formula = (part.to_numpy() for _, part in values.groupby(frame.label, sort=False))
    assert formula == pytest.approx(built_in, abs=1e-5)


def test_the_optimal_score_of_ginis_test():
    x = np.array([0.01, 1, 6])
    found = rows({"family": "exponential", "tests": "gini"}, x=x).score
    assert found.tolist() == pytest.approx(np.sqrt(3) * (x + 4 * np.exp(-x) - 3), abs=1e-6)
