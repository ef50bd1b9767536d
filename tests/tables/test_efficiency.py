"""Efficiencies against outside values, closed forms and a slow implementation."""

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats
from support import NULLS, config, ecf, operator_of, parts

import labe
from labe.gof.ecf.operator.general import EcfOperator
from labe.gof.ecf.operator.normal import MultivariateNormalOperator, normal_direction
from labe.model.alternatives.named import NormalPath
from labe.readers.config.catalog import EXTRA, PAPER


@pytest.mark.parametrize(
    ("name", "test", "gamma", "alternative", "expected"),
    [
        ("bhep", "gaussian", 1, "g1", 0.8669436),
        ("energy", "energy", 1, "g4(0,0.5)", 0.6361424),
        ("logistic-ml", "laplace", 1, "g2", 0.6940008),
        ("logistic-moments", "laplace", 10, "g1", 0.9145716),
        ("logistic-edf", "cm", None, "g3", 0.9134470),
        ("exp-w1", "laplace", 0.1, "Weibull", 0.5292621),
        ("bivariate-simple", "energy", 0.5, "location", 0.9138005),
    ],
)
def test_values_that_were_computed_separately(name, test, gamma, alternative, expected):
    cells = labe.table(name)
    rows = (cells.weight == test) & (cells.gamma == gamma) if gamma else cells.test == test
    assert cells[rows & (cells.alternative == alternative)].efficiency.item() == pytest.approx(expected, abs=6e-8)


@pytest.mark.parametrize("name", PAPER + EXTRA)
def test_every_bundled_cell_converges(name):
    cells = labe.table(name)
    assert cells.converged.all()
    assert cells.error.between(1e-16, 1e-6 if name.endswith(("competitors", "symmetry")) else 1e-8).all()


@pytest.mark.parametrize(
    ("family", "test", "expected"),
    [
        ("normal", "ks", 2 / np.pi),
        ("normal", "cm", np.pi / (2 * np.sqrt(3))),
        ("normal", "ad", None),
        ("logistic", "ks", 3 / 4),
        ("logistic", "cm", np.pi**2 / 10),
        ("logistic", "ad", 1),
        ("logistic", "watson", 4 * np.pi**2 * 3 / 180),
    ],
)
def test_the_error_estimate_covers_the_true_error_against_a_shift(family, test, expected):
    if expected is None:
        x, w = oracle.panels(np.arange(-8, 9))
        law = oracle.LAWS[family]
        expected = 2 * (law.pdf(x) ** 3 / law.cdf(x) / law.sf(x)) @ w
    cell = labe.table(config(test, "location", family, "none")).iloc[0]
    assert abs(cell.efficiency - expected) <= cell.error < 1e-9


@pytest.mark.parametrize("gamma", [0.03, 0.5, 1, 100])
@pytest.mark.parametrize("dimension", [1, 2, 7])
def test_bhep_against_a_shift_has_a_closed_form(gamma, dimension):
    # By Mehler's formula the uncentred kernel has the eigenvalues top · ratioᵏ. Centring leaves the odd ones alone,
    # and moves the radial ones to the roots of a secular equation.
    a, b = 1 / 4, 1 / (4 * gamma)
    total = a + b + np.sqrt(a * a + 2 * a * b)
    top, ratio, k = (np.pi / gamma * 2 * a / total) ** (dimension / 2), b / total, np.arange(120)
    shares = special.binom(k + dimension / 2 - 1, k) * ratio ** (2 * k)
    radial = optimize.brentq(lambda x: shares @ (1 / (ratio ** (2 * k) - x)), ratio**2 + 1e-14, 1 - 1e-14, xtol=1e-16)
    eigenvalue = top * max(ratio, radial)
    image = (np.pi / (1 + gamma)) ** (dimension / 2) / (2 + 2 * gamma)
    cell = labe.table(config(ecf("gaussian", gamma), "location", estimator="none", dimension=dimension)).iloc[0]
    assert cell.eigenvalue == pytest.approx(eigenvalue, rel=1e-10)
    assert abs(cell.efficiency - image / eigenvalue) <= cell.error < 1e-8


@pytest.mark.parametrize(("family", "estimator"), NULLS)
@pytest.mark.parametrize(
    ("name", "gamma", "weight", "top"),
    [("gaussian", 0.5, lambda t: np.exp(-t * t / 2), 8), ("laplace", 2, lambda t: np.exp(-2 * t), 14)],
)
def test_the_ecf_test_against_plain_quadrature(family, estimator, name, gamma, weight, top):
    expected = oracle.ecf_efficiency(family, estimator, weight, top, lambda x: 1 + oracle.LAWS[family].logcdf(x))
    value = labe.efficiency("lehmann", weight=name, gamma=gamma, family=family, estimator=estimator)
    assert value == pytest.approx(expected, abs=2e-9)


def test_the_derived_exponential_kernel_is_the_printed_one():
    t = np.array([-7, -1.5, -0.2, 0.1, 0.9, 3, 40])
    operator = operator_of(*parts(ecf("laplace", 1, "henze-meintanis"), "weibull", "exponential"))
    assert np.allclose(operator.covariance(t), oracle.printed_exponential_kernel(t[:, None], t), rtol=0, atol=1e-13)


@pytest.mark.parametrize("estimator", ["ml", "mean", "none"])
@pytest.mark.parametrize(("weight", "gamma"), [("gaussian", 0.1), ("laplace", 0.7), ("energy", 0.05), ("energy", 1.95)])
def test_the_hermite_shortcut_agrees_with_the_general_route(estimator, weight, gamma):
    null, test = parts(ecf(weight, gamma), estimator=estimator)
    shortcut, general = test.operator(null), EcfOperator(null, test.kind, test.weight)
    assert shortcut.norms(np.array([gamma])).value == pytest.approx(general.norms(np.array([gamma])).value, rel=1e-9)
    ours, theirs = shortcut.spectrum(gamma, 4), general.spectrum(gamma, 4)
    assert ours.leading(4) == pytest.approx(theirs.leading(4), rel=1e-6)
    assert ours.trace == pytest.approx(theirs.trace, rel=1e-8)
    assert ours.squares == pytest.approx(theirs.squares, rel=1e-5)


@pytest.mark.parametrize("estimator", ["ml", "mean", "none"])
@pytest.mark.parametrize(("weight", "gamma"), [("gaussian", 2), ("laplace", 0.3), ("energy", 1.5)])
def test_the_multivariate_shortcut_agrees_with_the_general_route_in_one_dimension(estimator, weight, gamma):
    mixture = {"name": "contamination", "location": 0.7, "variance": 1.4}
    null, test = parts(ecf(weight, gamma), estimator=estimator)
    direction = normal_direction(null, NormalPath(np.array([0.7]), np.array([[0.4]]), mixture=True))
    image = MultivariateNormalOperator(null, test.weight).images(np.array([gamma]), [direction], np.zeros((1, 1))).value
    cell = labe.table(config(ecf(weight, gamma), mixture, estimator=estimator)).iloc[0]
    assert direction.information == pytest.approx(cell.denominator, rel=1e-10)
    assert image.item() == pytest.approx(cell.numerator * cell.eigenvalue, rel=1e-9)


@pytest.mark.parametrize(("family", "estimator"), NULLS)
def test_every_univariate_combination_converges_over_the_range_of_gamma(family, estimator):
    kinds = ["ecf", "henze-meintanis"] if family == "exponential" else ["ecf"]
    weights = {"gaussian": [0.03, 100], "laplace": [0.03, 100], "energy": [0.01, 1.99]}
    tests = [ecf(*weight, kind) for weight in weights.items() for kind in kinds] + ["ks", "cm", "ad", "watson"]
    alternatives = ["lehmann", "ley-paindaveine-1", "ley-paindaveine-2", {"name": "contamination", "scale": 0.5}]
    cells = labe.table(config(tests, alternatives, family, estimator))
    assert cells.error.max() < 1e-7
    assert cells.converged.all()
    assert cells.efficiency.min() > 1e-6


@pytest.mark.parametrize("estimator", ["ml", "mean", "none"])
@pytest.mark.parametrize("dimension", [3, 30, 100])
def test_high_dimensions_converge(estimator, dimension):
    alternatives = [{"name": "contamination", "location": 0.1}, {"name": "contamination", "variance": 0.9}]
    alternatives += ["scale", "correlation"] if estimator != "ml" else []
    tests = [ecf("gaussian", [0.03, 1, 100]), ecf("energy", [0.01, 1, 1.99])]
    cells = labe.table(config(tests, alternatives, estimator=estimator, dimension=dimension))
    assert cells.error.max() < 1e-7
    assert cells.converged.all()


@pytest.mark.parametrize("estimator", ["none", "mean", "ml"])
def test_a_contamination_in_three_dimensions_against_plain_quadrature(estimator):
    mean, covariance = np.array([0.5, -0.2, 0.1]), np.array([[0.64, 0.264, 0], [0.264, 1.21, 0], [0, 0, 0.81]])
    nodes, weights = special.roots_hermitenorm(40)
    x = np.stack(np.meshgrid(nodes, nodes, nodes), axis=-1).reshape(-1, 3)
    mass = np.einsum("i,j,k->ijk", weights, weights, weights).ravel() / (2 * np.pi) ** 1.5
    second = covariance + np.outer(mean, mean) - np.eye(3)
    absorbed = {"none": 0, "mean": 1, "ml": 2}[estimator]
    ratio = stats.multivariate_normal(mean, covariance).pdf(x) / stats.norm.pdf(x).prod(axis=1)
    score = ratio - sum([1, x @ mean, (((x @ second) * x).sum(axis=1) - np.trace(second)) / 2][: absorbed + 1])
    t = x / 2  # at γ = 1, exp(−γ|t|²) φ(t)² is a normal density of variance 1/4, times (π/2)^(3/2)
    change = np.exp(1j * t @ mean - ((t @ (covariance - np.eye(3))) * t).sum(axis=1) / 2)
    change -= sum([1, 1j * t @ mean, -((t @ second) * t).sum(axis=1) / 2][: absorbed + 1])
    mixture = {"name": "contamination", "location": mean, "scale": [0.8, 1.1, 0.9], "correlation": 0.3}
    cell = labe.table(config(ecf("gaussian", 1), mixture, estimator=estimator, dimension=3)).iloc[0]
    assert cell.denominator == pytest.approx(score**2 @ mass, rel=1e-7)
    assert cell.numerator * cell.eigenvalue == pytest.approx((np.pi / 2) ** 1.5 * np.abs(change) ** 2 @ mass, rel=1e-9)


def test_a_vanishing_score_is_followed_to_the_next_order():
    cell = labe.table(config(ecf("laplace", 2), "ley-paindaveine-1", "logistic")).iloc[0]
    cdf = oracle.LAWS["logistic"].cdf
    expected = oracle.ecf_efficiency("logistic", "ml", lambda t: np.exp(-2 * t), 14, lambda x: 1 - 6 * cdf(x) * cdf(-x))
    assert cell.order == 2
    assert cell.efficiency == pytest.approx(expected, abs=2e-9)


@pytest.mark.parametrize("dimension", [1, 3])
@pytest.mark.parametrize("variance", [2, 2.5])
def test_infinite_information_gives_efficiency_zero_with_a_note(dimension, variance):
    cells = labe.table(config(ecf("gaussian", 1), {"name": "contamination", "variance": variance}, dimension=dimension))
    assert cells.efficiency.item() == 0
    assert "infinite" in cells.attrs["notes"][0]


@pytest.mark.parametrize(
    ("alternative", "dimension"),
    [("location", 1), ("scale", 1), ("correlation", 2), ("contamination", 1), ("contamination", 2)],
)
def test_an_alternative_inside_the_null_family_is_refused(alternative, dimension):
    with pytest.raises(labe.LabeError, match="never leaves the null family"):
        labe.efficiency(alternative, weight="gaussian", gamma=1, dimension=dimension)


def test_a_value_that_does_not_converge_is_not_given(run, monkeypatch):
    monkeypatch.setattr("labe.gof.ecf.operator.general.SIZES", (4, 6))
    source = config(ecf("laplace", 0.1), family="logistic")
    assert np.isnan(labe.table(source).efficiency.item())
    assert "n.c." in labe.render(source, "latex")
    with pytest.raises(labe.ConvergenceError):
        labe.efficiency("lehmann", weight="laplace", gamma=0.1, family="logistic")
    assert "did not converge" in run("sweep logistic-ml --gamma 0.01:0.1:1000", status=1).stderr


@settings(max_examples=15)
@given(
    null=st.sampled_from(NULLS),
    gamma=st.floats(0.3, 20),
    frequency=st.floats(0.5, 3),
    factor=st.floats(0.01, 30),
    nuisance=st.floats(-2, 2),
)
def test_rescaling_and_nuisance_scores_change_nothing(null, gamma, frequency, factor, nuisance):
    family, estimator = null
    score = f"(cos({frequency!r} * F(x)) - sin({frequency!r}) / {frequency!r})"
    moved = {"none": "f(x)", "mean": f"f(x - {nuisance!r} * theta)"}.get(
        estimator, f"f(x * exp({nuisance!r} * theta)) * exp({nuisance!r} * theta)"
    )
    densities = [f"f(x) * (1 + theta * {score})", f"{moved} + f(x) * {factor!r} * theta * {score}"]
    tests = [ecf("gaussian", gamma), ecf(f"{factor!r} * exp(-gamma * t**2)", gamma)]
    values = labe.table(config(tests, [{"density": density} for density in densities], family, estimator)).efficiency
    assert 0 < values[0] <= 1
    assert np.ptp(values.to_numpy()) < 1e-8


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("name", "gamma", "radial"),
    [
        ("gaussian", 0.7, lambda r, p: np.exp(-0.7 * r * r)),
        ("laplace", 0.7, lambda r, p: np.exp(-0.7 * r)),
        # Székely and Rizzo's constant, for which ∫ (1 − cos t·x) w(t) dt = |x|^γ
        (
            "energy",
            0.7,
            lambda r, p: (
                r ** (-p - 0.7) * 0.7 * 2**-0.3 * special.gamma((p + 0.7) / 2) / special.gamma(0.65) / np.pi ** (p / 2)
            ),
        ),
    ],
)
def test_named_weights_and_normal_paths_against_their_definitions(dimension, name, gamma, radial):
    def covariance(alternative, theta):
        matrix = np.eye(dimension)
        if alternative == "correlation":
            matrix[0, 1] = matrix[1, 0] = theta
        for k in range({"scale": 1, "double-scale": 2}.get(alternative, 0)):
            matrix[k, k] = (1 - theta) ** 2
        return matrix

    r, dr = oracle.panels([0, *2.0 ** np.arange(-30, 0), *np.arange(1, 10)])
    sphere = 2 * np.pi ** (dimension / 2) / special.gamma(dimension / 2)
    masses = sphere * r ** (dimension - 1) * radial(r, dimension) * np.exp(-r * r) * dr
    alternatives = ["location", "scale", "double-scale", "correlation"]
    cells = labe.table(config(ecf(name, gamma), alternatives, estimator="none", dimension=dimension))
    for cell in cells.itertuples():
        slope = (covariance(cell.alternative, 1e-4) - covariance(cell.alternative, -1e-4)) / 2e-4
        # Over the sphere, u₁² has the mean 1/p, and (uᵀBu)² the mean ((tr B)² + 2 tr B²)/(p(p + 2)).
        stretch = (np.trace(slope) ** 2 + 2 * np.trace(slope @ slope)) / dimension / (dimension + 2) * r**4 / 4
        shift = cell.alternative == "location"
        assert cell.denominator == pytest.approx(shift + np.trace(slope @ slope) / 2)
        assert cell.numerator * cell.eigenvalue == pytest.approx(
            (shift * r * r / dimension + stretch) @ masses, rel=1e-8
        )


def test_the_error_estimate_covers_the_true_error_at_a_large_gamma():
    cell = labe.table(config(ecf("gaussian", 1000), {"density": "2 * f(x) * F(theta * x)"})).iloc[0]
    assert abs(cell.efficiency - 0.99999938872) <= cell.error + 5e-12 < 1e-7
