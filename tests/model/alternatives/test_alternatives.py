"""Alternatives as papers write them: the right number, or a true reason."""

import math

import numpy as np
import pytest
from scipy import special, stats
from support import config, ecf

import labe
from labe.engine.score import nuisance
from labe.engine.score.terms import SeriesTerm
from labe.model.alternatives.named import tabulate_density
from labe.numerics.convergence import Estimate
from labe.readers.config.catalog import load_table
from labe.tables.efficiency import RayleighQuotient

# The BHEP test at γ = 1 against the third and fourth Hermite polynomials, and against Lehmann's alternative.
SKEW, KURTOSIS, LEHMANN = 0.8447757, 0.3695894, 0.8669436
STUDENT = "gamma((theta + 1)/2) / (sqrt(theta*pi) * gamma(theta/2)) * (1 + x^2/theta)^(-(theta + 1)/2)"
CENTRED = "(x + sqrt(2/pi)*theta/sqrt(1 + theta^2))"
SHAPES = {"gamma": 2, "weibull": 2, "pareto": 2}


def entry(text, **keys):
    return text if isinstance(text, dict) else {"density": text, **keys}


def cell(alternative, family="normal", test=None, estimator="ml", **more):
    """By default of the ECF test, or under the exponential law the Henze–Meintanis test, at γ = 1."""
    test = test or ecf("gaussian", 1, "henze-meintanis" if family == "exponential" else "ecf")
    shape = {"shape": SHAPES[family]} if isinstance(family, str) and family in SHAPES else {}
    return labe.table(config(test, [entry(alternative)], family, estimator, **shape | more)).iloc[0]


@pytest.mark.parametrize(
    ("family", "alternative", "order", "expected"),
    [
        ("normal", "0.3*f(x - 0.7*theta) + 0.7*f(x + 0.3*theta)", 3, SKEW),
        ("logistic", "0.3*f(x - 0.7*theta) + 0.7*f(x + 0.3*theta)", 2, 0.7241617),
        ("normal", f"2 * f({CENTRED}) * F(theta * {CENTRED})", 3, SKEW),
        ("normal", "0.9*f(x/sqrt(1-theta/9))/sqrt(1-theta/9) + 0.1*f(x/sqrt(1+theta))/sqrt(1+theta)", 2, KURTOSIS),
        ("exponential", "((1+theta*x)*theta*x + 1)/(1+theta*x)^(1/theta + 1) * exp(-theta*x^2/2)", 2, 0.1521960),
        ("normal", "(1 + theta)^2 * f(x) * F(x)^theta * (1 - F(x)^(1 + theta))^theta", 1, 0.4277607),
        ("exponential", "(1 + theta) * exp(-x) * (1 - exp(-x))^theta", 1, 0.5321205),
        ("exponential", "(1 - theta*x)^(1/theta - 1)", 1, 0.5041357),
        ("normal", "(f(x - theta) + f(x + theta))/2", 4, KURTOSIS),
        ("normal", "2 * f(x) * F(theta^2 * x)", 6, SKEW),
        ("normal", "f(x) * (1 + theta*(x^3 - 3*x))", 1, SKEW),
        ("normal", "f(x) * (1 + (0.1 + 0.2 - 0.3)*theta*sin(x) + theta^2*(x^3 - 3*x))", 2, SKEW),
        ("normal", "exp(-abs(x)^(2 + theta)) * (2 + theta)/(2*gamma(1/(2 + theta)))", 1, 0.4360137),
        ("normal", "2 * f((x - 100)/0.1) * F(theta*(x - 100)/0.1) / 0.1", 3, SKEW),
        ("normal", "exp(1/(2*theta^2) - x/theta) * F(x - 1/theta) / theta", 3, SKEW),
        ("normal", entry("theta * F(x)^(theta - 1) * f(x)", null_at=1), 1, LEHMANN),
        ("normal", entry("2 * f(x) * F(sqrt(1 - theta) * x)", null_at=1), 3, SKEW),
        ("normal", entry(STUDENT, null_at=math.inf), 1, KURTOSIS),
        ("normal", entry("(1 + x^2/theta)^(-(theta + 1)/2)", null_at="inf", normalise=True), 1, KURTOSIS),
        ("normal", entry("f(x) * exp(theta*sqrt(5)*(6*F(x)^2 - 6*F(x) + 1))", normalize=True), 1, 0.4361832),
        ("normal", entry("sqrt(theta/(2*pi*x^3)) * exp(-theta*(x - 1)^2/(2*x))", null_at="inf"), 1, SKEW),
        ("normal", {"cdf": "F(sinh(asinh(x) - theta))"}, 1, 0.9706345),
        ("normal", {"cdf": "betainc(theta, 1, F(x))", "null_at": 1}, 1, LEHMANN),
        ("normal", {"cdf": lambda x, theta: special.ndtr(np.sinh(np.arcsinh(x) - theta))}, 1, 0.9706345),
        ("normal", lambda x, theta: (stats.norm.pdf(x - theta) + stats.norm.pdf(x + theta)) / 2, 4, KURTOSIS),
    ],
)
def test_values_computed_apart_from_labe(family, alternative, order, expected):
    found = cell(alternative, family)
    assert found.order == order
    assert found.efficiency == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("family", "alternative", "expected"),
    [
        ("normal", entry("2/(theta + 1/theta) * f(x / theta^sign(x))", null_at=1), 0.7633290),
        ("normal", entry("(-log(1 - F(x)))^(theta - 1) * f(x) / gamma(theta)", null_at=1), 0.5874053),
        ("exponential", entry("-(1-theta)*exp(-x) / (1 - (1-theta)*exp(-x)) / log(theta)", null_at=1), 0.9254499),
        ("exponential", entry("theta / (1 + x)^(theta + 1)", null_at="inf"), 0.5875873),
        ("laplace", entry("theta/(1 + theta^2) * exp(-abs(x) * theta^sign(x))", null_at=1), 0.7310818),
        ("cauchy", entry(STUDENT, null_at=1), 0.0895257),
        ("gumbel", {"cdf": "exp(-(1 + theta*x)^(-1/theta))"}, 0.4832031),
        ("uniform", entry("theta * 2^(theta - 1) * abs(x - 0.5)^(theta - 1)", null_at=1), 0.1827705),
        ("rayleigh", {"cdf": "(1 - exp(-x^2))^theta", "null_at": 1}, 0.6767612),
        ("gamma", entry("x^(shape*theta - 1) * exp(-x^theta)", null_at=1, normalise=True), 0.6438184),
        ("weibull", {"cdf": "1 - (1 + x^2/theta)^(-theta)", "null_at": "inf"}, 0.4842930),
        ("pareto", {"cdf": "1 - exp(-2*log(x) - theta*log(x)^2)"}, 0.5875873),
    ],
)
def test_families_of_the_literature(family, alternative, expected):
    """Of the Cramér–von Mises test, from the density at θ = 1e-24 in 260 digits, less its nearest null law."""
    assert cell(alternative, family, "cm").efficiency == pytest.approx(expected, abs=1e-7)


LEHMANN_FORMS = [
    "(1 + T) * F(Z)^T * f(Z)",
    "exp(log1p(T) + T*log(F(Z)) + log(f(Z)))",
    "f(Z) * F(Z)^(1 + T) / F(Z) + T * f(Z) * (1/F(Z))^(-T)",
    "(0.3 + 0.7 + 0.1*T + 0.9*T) * sqrt(f(Z)^2 * F(Z)^(2*T))",
]


@pytest.mark.parametrize("seed", range(12))
def test_the_efficiency_does_not_depend_on_how_it_is_written(seed):
    """θ → cθ, θ + θ² and θᵏ, a shift and a scale in θ that the estimator absorbs, and another spelling."""
    random = np.random.default_rng(seed)
    family = ["normal", "logistic", "exponential", "laplace", "cauchy", "weibull"][seed % 6]
    theta = f"({10 ** random.uniform(-9, 9):.3e}*theta)"
    order = int(random.integers(1, 4))
    shift = f"{random.uniform(-1, 1):.2f}*{theta}" if family not in ("exponential", "weibull") else "0"
    scale = f"exp({random.uniform(-1, 1):.2f}*{theta})"
    form = LEHMANN_FORMS[seed % 4].replace(
        "T", f"({theta} + {theta}^2)^{order}" if seed % 4 < 2 else f"({theta}^{order})"
    )
    found = cell(f"({form.replace('Z', f'(x - {shift})/{scale}')}) / {scale}", family, "cm")
    assert found.order == order
    assert abs(found.efficiency - cell({"name": "lehmann"}, family, "cm").efficiency) <= found.error + 1e-11


def test_a_moving_shape_is_absorbed_too():
    found = cell({"cdf": "(1 - exp(-(x/(3 + theta))^(shape + theta)))^(1 + theta^3)"}, "weibull", "cm", shape=0.5)
    assert (found.order, found.efficiency) == (3, pytest.approx(0.6052049, abs=1e-7))


def test_scores_that_are_nearly_parallel_are_both_taken_out():
    found = cell({"name": "ley-paindaveine-2"}, "weibull", "cm", shape=1e4)
    assert found.efficiency == pytest.approx(0.8667295, abs=1e-7)


def test_a_family_without_series_is_followed_by_differences():
    family = {"density": stats.logistic(), "parameters": ["location", "scale"]}
    found, named = (cell({"name": "ley-paindaveine-1"}, each, "cm") for each in (family, "logistic"))
    assert (found.order, found.efficiency) == (2, pytest.approx(named.efficiency, abs=1e-7))


def test_the_error_estimate_covers_the_true_error_at_a_large_gamma():
    found = cell("2 * f(x) * F(theta * x)", test=ecf("gaussian", 1000))
    exact = special.gamma(3.5) / 6 / 1001**3.5  # ∫ t⁶/3! exp(−(1 + γ)t²) dt, for the third Hermite polynomial
    assert abs(found.efficiency - exact / found.eigenvalue) <= found.error < 1e-9
    assert found.efficiency == pytest.approx(0.99999938872, abs=1e-11)


@pytest.mark.parametrize(
    ("family", "alternative"),
    [
        ("exponential", "(1 - theta)*f(x) + theta*0.95*x^(-0.05)*exp(-x^0.95)"),
        ("exponential", "(1 - theta)*f(x) + theta*exp(-x)/sqrt(pi*x)"),
        ("normal", "(1 - theta)*f(x) + theta*exp(-abs(x)/0.1)/0.2"),
        ("normal", "(1 - theta)*f(x) + theta*f(x/sqrt(2))/sqrt(2)"),
        ("normal", lambda x, theta: (1 - theta) * stats.norm.pdf(x) + theta * stats.t.pdf(x, 30)),
        ("uniform", "1 - theta + theta/(2*sqrt(1 - x))"),
        ("rayleigh", {"name": "location"}),
        ("gumbel", {"name": "contamination", "scale": 1.2}),
        ("laplace", "(f(x - theta) + f(x + theta))/2"),
    ],
)
def test_infinite_information_however_it_shows(family, alternative):
    found = cell(alternative, family, "cm")
    assert found.efficiency == 0
    assert "infinite" in found.note


def test_information_that_is_barely_finite_is_summed_to_the_end():
    """For a gamma(a) contaminant of the exponential law, ∫ g²/f = Γ(2a − 1)/Γ(a)²."""
    found = cell("(1 - theta)*f(x) + theta*x^(-0.45)*exp(-x)/gamma(0.55)", "exponential", "cm", "none")
    assert found.denominator == pytest.approx(special.gamma(0.1) / special.gamma(0.55) ** 2 - 1, rel=1e-9)


@pytest.mark.parametrize(
    ("family", "alternative", "reason"),
    [
        ("exponential", "(1 - theta)*f(x) + theta*0.999*x^(-0.001)*exp(-x^0.999)", "cannot tell"),
        (
            "exponential",
            lambda x, theta: (1 - theta) * np.exp(-x) + theta * stats.weibull_min.pdf(x, 0.95),
            "cannot tell",
        ),
        ("normal", "f(x) * (1 + 1e-9*theta*(x^3 - 3*x) + theta^2*sin(x))", "so small"),
        ("normal", "2 * f(x) * F(theta^3 * x)", "higher order"),
        ("normal", {"name": "contamination", "location": 1e-6}, "rounding hides"),
    ],
)
def test_where_it_cannot_tell_it_gives_no_number_and_says_why(family, alternative, reason):
    cells = labe.table(config("cm", [entry(alternative), "lehmann"], family))
    assert cells.converged.tolist() == [False, True]
    assert np.isnan(cells.efficiency[0])
    assert reason in cells.note[0]
    assert reason in cells.attrs["notes"][0]
    with pytest.raises(labe.ConvergenceError, match=reason):
        labe.efficiency(entry(alternative), test="cm", family=family)


def test_the_second_look_catches_a_wrong_series(monkeypatch):
    class Inflated(SeriesTerm):
        def __call__(self, x):
            sample = super().__call__(x)
            return sample._replace(value=1.05 * sample.value)

    monkeypatch.setattr(nuisance, "SeriesTerm", Inflated)
    found = cell(lambda x, theta: stats.norm.pdf(x) * (1 + theta * np.sin(x)), test="cm")
    assert not found.converged
    assert "0.952 times" in found.note


def test_a_value_above_one_is_not_converged(monkeypatch):
    table = load_table(config("cm", "ley-paindaveine-2", "uniform"))  # the top eigenfunction
    quotient = RayleighQuotient(table.null, table.tests[0], table.alternatives)
    monkeypatch.setattr(quotient.operator, "norms", lambda gammas: Estimate(np.array([0.999 / np.pi**2]), np.zeros(1)))
    found = quotient.at([None])
    assert not found.converged.item()
    assert "outside [0, 1]" in quotient.failure(0, found.value.item(), found.error.item())


@pytest.mark.parametrize(
    ("family", "estimator", "alternative", "cause"),
    [
        ("normal", "ml", "(1 - theta)*f(x) + theta*exp(-x^2/2)/sqrt(2*pi)", "never leaves"),
        ("normal", "ml", "f(x) * (1 + (0.1 + 0.2 - 0.3)*theta*x^2)", "never leaves"),
        ("gumbel", "ml", {"name": "lehmann"}, "never leaves"),
        ("laplace", "ml", {"name": "location"}, "never leaves"),
        ("gamma", "ml", "x^(shape + theta - 1) * exp(-x) / gamma(shape + theta)", "never leaves"),
        ("exponential", "ml", {"name": "location"}, "moves the end of the support at x = 0"),
        ("uniform", "none", {"name": "scale"}, "moves the end of the support at x = 1"),
        ("pareto", "ml", {"name": "scale"}, "mass beyond x = 1"),
        ("uniform", "none", "1 - theta + step(x - 0.5)*step(0.5 + theta - x)", "not regular"),
        ("uniform", "none", {"name": "contamination", "scale": 1.2}, "outside the support"),
        ("normal", "ml", "log(theta + F(x))", "not the standard normal density"),
        ("normal", "ml", "F(x)^(1 + theta)", "looks like a cdf"),
        ("normal", "ml", "2 * f(x) * F(lambda * x)", "unknown name in the formula: 'lambda'"),
        ("normal", "ml", "theta * F(x)^(theta - 1) * f(x)", "add 'null_at: 1'"),
        ("normal", "ml", STUDENT, "add 'null_at: inf'"),
        ("normal", "ml", "f(x) * exp(-theta * x^4)", "add 'normalise: true'"),
        ("normal", "ml", entry("f(x) * exp(theta * x^3)", normalise=True), "cannot be normalised"),
        ("normal", "ml", "(1 + theta)*f(x) - theta*f(x - 8)", "negative"),
        ("normal", "mean", "f(x/2) * F(theta*x)", "the scale is not estimated"),
        ("weibull", "ml", {"cdf": "(1 - exp(-x^3))^(1 + theta)"}, "set 'shape: 3'"),
        ("normal", "ml", entry("f(x)", null_at="one"), "null_at must be a number"),
        ("normal", "ml", {"density": "f(x)", "cdf": "F(x)"}, "needs one of"),
        ("normal", "ml", {"name": "lehmann", "null_at": 1}, "takes no null_at"),
        ("normal", "ml", {"law": "t", "df": 3}, "use labe power"),
        ("normal", "ml", {"law": "t", "df": -3}, "does not exist at df = -3"),
        ("normal", "ml", {"law": "gamma", "shape": 2}, "its parameters are a, loc and scale"),
        ("normal", "ml", {"law": "lognormal"}, "Did you mean 'lognorm'"),
        ("normal", "ml", {"law": "poisson", "mu": 2}, "discrete"),
    ],
)
def test_a_refusal_names_the_cause(family, estimator, alternative, cause):
    with pytest.raises(labe.LabeError, match=cause):
        cell(alternative, family, "cm", estimator)


def test_a_fixed_law_is_left_out_with_a_note():
    cells = labe.table(config("cm", [{"law": "beta", "a": 2, "b": 5, "loc": -1}, "lehmann"]))
    assert cells.alternative.tolist() == ["lehmann"]
    assert cells.attrs["notes"][0].startswith("beta(2, 5, loc -1) is a fixed law")


@pytest.mark.parametrize(
    ("family", "alternative", "theta", "law"),
    [
        ("normal", entry(STUDENT, null_at="inf"), 400, stats.t(400)),
        ("normal", entry("(1 + x^2/theta)^(-(theta + 1)/2)", null_at="inf", normalise=True), 0.5, stats.t(0.5)),
        ("normal", entry("exp(-(x - 500)^2/theta)", normalise=True), 0.02, stats.norm(500, 0.1)),
        ("exponential", "(1 - theta*x)^(1/theta - 1)", 0.5, stats.genpareto(-0.5)),
        ("exponential", {"cdf": "1 - exp(-x^theta)", "null_at": 1}, 0.1, stats.weibull_min(0.1)),
        ("exponential", {"cdf": lambda x, theta: stats.gamma.cdf(x, theta), "null_at": 1}, 3, stats.gamma(3)),
    ],
)
def test_the_density_far_from_the_null(family, alternative, theta, law):
    mesh, density = tabulate_density(load_table(config("cm", [entry(alternative)], family)).alternatives[0].law, theta)
    assert np.abs(density - law.pdf(mesh.x)) @ mesh.w < 1e-9
    assert density @ mesh.w == pytest.approx(1, abs=1e-9)


def test_a_function_is_read_afresh_by_each_call():
    state = {"power": 1}

    def density(x, theta):
        return 2 * stats.norm.pdf(x) * special.ndtr(theta ** state["power"] * x)

    assert cell(density, test="cm").order == 3
    state["power"] = 2
    assert cell(density, test="cm").order == 6


def test_the_papers_method_leaves_a_discrepancy_exact():
    source = config({"discrepancy": ["mean(x^3)/sqrt(6)", "(mean(x^4) - 3)/sqrt(24)"]})
    cells = labe.table(source, method="paper")
    assert cells.efficiency[0] == labe.table(source).efficiency[0]
    assert "does not cover it" in cells.attrs["notes"][0]
