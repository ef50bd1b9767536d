"""Weights and densities given as formulas or as Python functions."""

import math

import numpy as np
import oracle
import pytest
from scipy import special, stats
from support import config, ecf

import labe

BHEP = {"weight": "gaussian", "gamma": 1}
STUDENT = "exp(lgamma(0.5/theta + 0.5) - lgamma(0.5/theta)) * sqrt(theta/pi) * (1 + theta * x**2)**(-0.5/theta - 0.5)"


def test_the_skew_normal_leaves_the_normal_family_at_the_third_order():
    cell = labe.table(config(ecf("gaussian", 1), {"density": "2 * f(x) * F(theta * x)"})).iloc[0]
    assert cell.order == 3
    assert cell.efficiency == pytest.approx(0.844776, abs=5e-7)


@pytest.mark.parametrize(
    "density",
    [
        lambda x, theta: 2 * np.exp(-x * x / 2) / np.sqrt(2 * np.pi) * special.ndtr(theta * x),
        lambda x, theta: 2 * stats.norm.pdf(x) * stats.norm.cdf(theta * x),
        lambda x, theta: math.exp(-x * x / 2) / math.sqrt(2 * math.pi) * (1 + math.erf(theta * x / math.sqrt(2))),
    ],
    ids=["ufuncs", "scipy.stats", "math"],
)
def test_a_density_may_be_any_python_function(density):
    assert labe.efficiency(density, **BHEP) == pytest.approx(0.844776, abs=1e-6)


@pytest.mark.parametrize(
    ("family", "density", "score"),
    [
        ("normal", "f(x) * (1 + theta * sign(x))", np.sign),
        ("normal", "f(x) * (1 + theta * (abs(x) - sqrt(2 / pi)))", np.abs),
        ("normal", "exp(-abs(x)**(2 + theta) / 2) / (2**(1 + 1 / (2 + theta)) * gamma(1 + 1 / (2 + theta)))", None),
        ("normal", STUDENT, lambda x: x**4 / 4),
        ("exponential", "(1 + theta * x)**(-1 / theta - 1)", lambda x: x * x / 2 - x),
        ("logistic", "(1 + theta) * f(x) * (1 - F(x))**theta", stats.logistic.logsf),
    ],
)
def test_rough_and_singular_densities(family, density, score):
    score = score or (lambda x: x * x * np.log(np.abs(x)))
    expected = oracle.ecf_efficiency(family, "ml", lambda t: np.exp(-t * t), 6, score)
    assert labe.efficiency({"density": density}, family=family, **BHEP) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("weight", "function", "top"),
    [
        ("step(3 - abs(t))", lambda t: 1.0 * (t < 3), 3),
        ("max(0, 1 - abs(t) / 2)", lambda t: np.maximum(0, 1 - t / 2), 2),
        ("t^2 * exp(-t^2)", lambda t: t * t * np.exp(-t * t), 7),
        (lambda t: 1 / math.cosh(3 * t), lambda t: 1 / np.cosh(3 * t), 10),
    ],
)
def test_weights_with_jumps_kinks_and_zeros(weight, function, top):
    expected = oracle.ecf_efficiency("normal", "ml", function, top, stats.norm.logcdf)
    assert labe.efficiency("lehmann", weight=weight) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("family", ["normal", "logistic", "exponential"])
@pytest.mark.parametrize(
    ("name", "formula", "gamma"), [("energy", "abs(t)**(-1 - gamma)", 0.3), ("laplace", "exp(-gamma * abs(t))", 0.5)]
)
def test_a_formula_equals_the_named_weight(family, name, formula, gamma):
    named, written = labe.table(config([ecf(name, gamma), ecf(formula, gamma)], family=family)).efficiency
    assert written == pytest.approx(named, abs=1e-8)


@pytest.mark.parametrize(
    ("weight", "cause"),
    [
        ("1", "diverges"),
        ("1 / (1 + abs(t))", "diverges"),
        ("exp(t**2)", "diverges"),
        ("1 / t**8", "diverges"),
        ("exp(-t)", "abs\\(t\\)"),
        ("cos(t) * exp(-t**2)", "negative"),
        ("cosh(t) / cosh(t)", "not a number"),
        ("0 * t", "0 everywhere"),
    ],
)
def test_a_weight_that_is_none_is_refused(weight, cause):
    with pytest.raises(labe.LabeError, match=cause):
        labe.efficiency("lehmann", weight=weight)


@pytest.mark.parametrize(
    ("density", "cause"),
    [
        ("f(x) * (1 + theta)", "integrates to"),
        ("f(x)", "never leaves"),
        ("f(x - theta - theta**2)", "never leaves"),
        ("f(x) * (1 + theta**0.3 * sin(x))", "no power series"),
        ("__import__('os').system('true')", "not allowed"),
        ("x.real", "not allowed"),
        ("f(y)", "unknown name"),
        ("norm(x)", "unknown function"),
        ("2x", "write products"),
        ("9**9**9**9 * f(x)", "not the standard"),
        ("-" * 60 + "x", "nested"),
        ("+".join(["x"] * 150), "parts"),
        ("x" + " " * 1000 + "+ 1" * 400, "limit"),
    ],
)
def test_a_density_that_is_none_is_refused(density, cause):
    with pytest.raises(labe.LabeError, match=cause):
        labe.efficiency({"density": density}, **BHEP)


@pytest.mark.parametrize(
    ("family", "name", "density"),
    [
        ("normal", "lehmann", lambda x, theta: (1 + theta) * stats.norm.cdf(x) ** theta * stats.norm.pdf(x)),
        ("normal", "lehmann", lambda x, theta: stats.powernorm.pdf(x, 1 + abs(theta))),
        ("logistic", "lehmann", lambda x, theta: stats.genlogistic.pdf(x, 1 + theta)),
        ("exponential", "weibull", lambda x, theta: stats.weibull_min.pdf(x, 1 + theta)),
        ("exponential", "gamma", lambda x, theta: stats.gamma.pdf(x, 1 + theta)),
        ("exponential", "lfr", lambda x, theta: stats.genpareto.pdf(x, theta)),
    ],
)
def test_scipy_densities_agree_with_the_named_ones_that_share_their_direction(family, name, density):
    expected = labe.efficiency(name, family=family, **BHEP)
    assert labe.efficiency(density, family=family, **BHEP) == pytest.approx(expected, abs=1e-6)


def test_a_formula_with_infinite_information_has_efficiency_zero():
    assert labe.efficiency({"density": "(1 - theta) * f(x) + theta / pi / (1 + x**2)"}, **BHEP) == 0
