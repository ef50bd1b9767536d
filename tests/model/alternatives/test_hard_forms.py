"""Alternatives with narrow features or overflowing functions, and errors that must not be hidden."""

import numpy as np
import pytest
from scipy import integrate, special, stats
from support import config

import labe
from labe.model.alternatives.fixed import FixedLaw
from labe.model.families.named import NORMAL
from labe.numerics.autodiff import jets, rules

SKEWNESS = {"hypothesis": "symmetry", "centre": "mean", "tests": {"discrepancy": "mean(x^3)"}}


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_peak_or_window_counts(seed):
    """With nothing estimated, the efficiency of the mean is its squared correlation with the score."""
    generator = np.random.default_rng(seed)
    place, width = generator.uniform(-2, 2), 10 ** generator.uniform(-4, -2.5)
    features = {
        f"exp(-((x - {place!r})/{width!r})^2)": lambda u: np.exp(-u * u),
        f"step({width!r} - abs(x - {place!r}))": lambda u: 1.0 * (abs(u) < 1),
    }
    for text, feature in features.items():

        def expectation(function, feature=feature):
            def integrand(u):
                return function(place + width * u, 20 * feature(u)) * stats.norm.pdf(place + width * u)

            return width * integrate.quad(integrand, -8, 8, points=[-1, 1])[0]

        covariance, mean = 1 + expectation(lambda x, s: x * s), expectation(lambda x, s: s)
        variance = 1 + expectation(lambda x, s: s * (2 * x + s)) - mean**2
        alternative = {"density": f"f(x)*exp(theta*(x + 20*{text}))", "normalise": True}
        found = labe.table(config({"discrepancy": "mean(x)"}, alternative, estimator="none")).efficiency[0]
        assert found == pytest.approx(covariance**2 / variance, abs=1e-6)


def hyperbolic(x, theta):
    return np.sqrt(theta) * np.exp(-np.sqrt(1 + theta * x * x) / theta) / (2 * special.k1(1 / theta))


def normal_inverse_gaussian(x, theta):
    q = np.sqrt(1 + theta * x * x)
    return np.exp((1 - q) / theta) * special.k1e(q / theta) / (np.pi * q * np.sqrt(theta))


def von_mises(x, theta):
    density = theta * np.exp(np.cos(theta * x) / theta**2) / (2 * np.pi * special.i0(theta**-2))
    return np.where(np.abs(theta * x) < np.pi, density, 0)


@pytest.mark.parametrize("density", [hyperbolic, normal_inverse_gaussian, von_mises])
def test_bessel_functions_may_overflow(density):
    """Each leaves the normal law in the direction of the fourth Hermite polynomial."""
    found, expected = labe.table(
        config("cm", [{"density": density}, {"density": "f(x)*(1 + theta*(x^4 - 6*x^2 + 3))"}])
    ).efficiency
    assert found == pytest.approx(expected, abs=1e-9)


def test_a_studentised_test_of_symmetry_frees_the_scale():
    gamma = {"density": "x^(theta - 1)*exp(-x)/gamma(theta)", "null_at": "inf"}
    assert labe.table(SKEWNESS | {"family": "normal", "studentise": True, "alternatives": gamma}).efficiency[
        0
    ] == pytest.approx(1)
    with pytest.raises(labe.LabeError, match=r"scale 2.*studentise: true"):
        labe.table(SKEWNESS | {"family": "normal", "alternatives": {"density": "f(x/2)/2*(1 + theta*sin(x))"}})


@pytest.mark.parametrize(
    "alternative",
    [
        {"density": "f(x)*(1 + theta*sin(x))"},
        {"density": lambda x, theta: np.exp(-x * x / 2) / np.sqrt(2 * np.pi) * (1 + theta * np.sin(x))},
        {"cdf": "F(x + theta*sin(x))"},
        {"cdf": lambda x, theta: special.ndtr(x + theta * np.sin(x))},
    ],
)
def test_an_error_in_labes_own_arithmetic_surfaces(alternative, monkeypatch):
    monkeypatch.delattr(jets, "_NO_EXPONENT")
    monkeypatch.delattr(rules, "_ROOT_2PI")
    with pytest.raises(NameError):
        labe.table(config("cm", alternative))


def test_a_named_alternative_under_the_wrong_family_names_the_remedies():
    with pytest.raises(labe.LabeError, match=r"Rayleigh family.*density: .*law: weibull_min"):
        labe.table(config("cm", "weibull", "rayleigh"))


def test_a_law_that_scipy_draws_slowly_is_interpolated():
    values = FixedLaw(NORMAL, "kstwo", (("n", 10),)).draw(np.random.default_rng(0), (5,))
    assert values == pytest.approx(stats.kstwo.rvs(10, size=5, random_state=np.random.default_rng(0)), abs=1e-4)
