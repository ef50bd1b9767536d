"""Eigenvalues, traces and the limit law."""

import numpy as np
import oracle
import pytest
from scipy import special, stats
from support import config, ecf, operator_of, parts

import labe
from labe.engine.limit_law import LimitLaw
from labe.engine.spectrum import Spectrum

K = np.arange(1, 21)


def spectrum(*arguments, count=5, **options):
    return labe.spectrum(config(*arguments, **options), count=count).iloc[0]


@pytest.mark.parametrize("family", ["normal", "logistic", "exponential"])
@pytest.mark.parametrize(
    ("test", "eigenvalues", "trace", "critical"),
    [
        ("cm", 1 / (K * np.pi) ** 2, 1 / 6, 0.46136),
        ("ad", 1 / (K * (K + 1)), 1, 2.49237),
        ("watson", 1 / (2 * np.pi * ((K + 1) // 2)) ** 2, 1 / 12, 0.18688),
    ],
)
def test_the_brownian_bridge(family, test, eigenvalues, trace, critical):
    found = spectrum(test, family=family, estimator="none", count=20)
    assert found.eigenvalues == pytest.approx(eigenvalues, abs=1e-9)
    assert found.trace == pytest.approx(trace, abs=1e-9)
    assert found.critical_values["0.05"] == pytest.approx(critical, abs=1e-5)


@pytest.mark.parametrize(
    ("test", "family", "trace"),
    [
        ("cm", "normal", 1 / 6 - 7 * np.sqrt(3) / (36 * np.pi)),
        ("cm", "exponential", 5 / 54),
        ("ad", "exponential", 3 - 2 * special.zeta(3)),
    ],
)
def test_traces_with_estimated_parameters(test, family, trace):
    assert spectrum(test, family=family).trace == pytest.approx(trace, abs=1e-10)


def test_the_energy_eigenvalue_of_the_r_package():
    assert spectrum(ecf("energy", 1)).eigenvalues[0] == pytest.approx(0.1131075419, abs=1e-10)


@pytest.mark.parametrize("p", [1, 2, 5, 40])
@pytest.mark.parametrize("gamma", [0.2, 1, 5])
def test_the_henze_zirkler_mean_and_variance(p, gamma):
    b = 1 / (2 * gamma)
    a, w = 1 + 2 * b, (1 + b) * (1 + 3 * b)
    mean = 1 - a ** (-p / 2) * (1 + p * b / a + p * (p + 2) * b**2 / (2 * a**2))
    variance = (
        2 * (1 + 4 * b) ** (-p / 2)
        + 2 * a**-p * (1 + 2 * p * b**2 / a**2 + 3 * p * (p + 2) * b**4 / (4 * a**4))
        - 4 * w ** (-p / 2) * (1 + 3 * p * b**2 / (2 * w) + p * (p + 2) * b**4 / (2 * w**2))
    )
    found = operator_of(*parts(ecf("gaussian", gamma), dimension=p)).spectrum(gamma, 1)
    assert found.trace * (gamma / np.pi) ** (p / 2) == pytest.approx(mean, rel=1e-9)
    assert 2 * found.squares * (gamma / np.pi) ** p == pytest.approx(variance, rel=1e-7)


def test_a_slowly_falling_spectrum_can_be_listed_far():
    found = spectrum(ecf("energy", 1), count=60)
    assert found.eigenvalues[0] == pytest.approx(0.1131075419, abs=1e-9)
    assert 0.9 * found.trace < sum(found.eigenvalues) < found.trace


def test_eigenvalues_repeat_by_multiplicity():
    found = spectrum(ecf("gaussian", 2), estimator="none", dimension=3, count=300)
    assert np.ptp(found.eigenvalues[:3]) == 0
    assert found.eigenvalues[3] < found.eigenvalues[2] / 2
    assert sum(found.eigenvalues) == pytest.approx(found.trace, rel=1e-6)


def test_the_exponentiality_test_has_the_spectrum_of_its_printed_kernel():
    t, dt = oracle.panels(np.arange(0, 31))
    root = np.sqrt(2 * dt * np.exp(-t))
    expected = np.linalg.eigvalsh(oracle.printed_exponential_kernel(t[:, None], t) * np.outer(root, root))[::-1]
    found = operator_of(*parts(ecf("laplace", 1, "henze-meintanis"), family="exponential")).spectrum(1, 5)
    assert found.leading(5) == pytest.approx(expected[:5], rel=1e-7)
    assert (found.trace, found.squares) == pytest.approx((expected.sum(), expected @ expected), rel=1e-8)


@pytest.mark.parametrize("degrees", [1, 2, 7, 1000, 10**7])
@pytest.mark.parametrize("tail", [1 - 1e-6, 0.5, 0.05, 1e-12, 1e-200])
def test_the_limit_law_keeps_its_relative_accuracy_in_both_tails(degrees, tail):
    law = LimitLaw(Spectrum(np.array([3.0]), np.array([degrees]), 3.0 * degrees, 9.0 * degrees))
    assert law.survival(3 * stats.chi2.isf(tail, degrees)) == pytest.approx(tail, rel=1e-6, abs=0)


@pytest.mark.parametrize("statistic", [0.01, 0.05, 0.2, 2, 20])
def test_watsons_limit_law_needs_the_whole_spectrum(statistic):
    law = LimitLaw(operator_of(*parts("watson", estimator="none")).spectrum(np.nan, 1))
    expected = 2 * (-1.0) ** (K - 1) @ np.exp(-2 * (K * np.pi) ** 2 * statistic)
    assert law.survival(statistic) == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("test", "dimension"), [("ad", 1), (ecf("gaussian", 100), 1), (ecf("energy", 0.1), 1), (ecf("energy", 1), 30)]
)
def test_p_values_fall_from_one_to_zero(test, dimension):
    null, test = parts(test, dimension=dimension)
    found = test.operator(null).spectrum(test.settings[0] or np.nan, 1)
    law, near = LimitLaw(found), found.trace + np.sqrt(2 * found.squares) * np.linspace(-9, 60, 70)
    tails = np.array([law.survival(x) for x in np.sort([*near, *found.trace * np.geomspace(1e-15, 1e6, 60)])])
    assert (tails[0], tails[-1]) == (1, 0)
    assert (np.diff(tails) <= 0).all()


def test_kolmogorov_smirnov_has_no_spectrum():
    assert "KS is left out" in labe.spectrum("normal-edf").attrs["notes"][0]
    with pytest.raises(labe.LabeError, match="supremum"):
        spectrum("ks")
