"""Every fast statistic against the paper's plain sums, or against its defining integral."""

import numpy as np
import oracle
import pytest
from scipy import special, stats
from scipy.spatial.distance import cdist
from support import SETOSA, ecf, parts

import labe

SIZES = [12, 200, 1500]


def statistic(test, z, family="normal"):
    z = z.reshape(len(z), -1)
    null, test = parts(test, family=family, dimension=z.shape[1])
    return test.statistic(null, test.settings[0])(z[None])[0]


def sample(family, n, outlier=None):
    z = oracle.LAWS[family].rvs(size=n, random_state=n)
    return np.append(z[:-2], [z[0], outlier]) if outlier else z


def bhep(z, gamma):
    n, p = z.shape
    pairs = (np.pi / gamma) ** (p / 2) * np.exp(-cdist(z, z, "sqeuclidean") / (4 * gamma)).sum() / n
    singles = (2 * np.pi / (1 + 2 * gamma)) ** (p / 2) * np.exp(-(z**2).sum(axis=1) / (2 + 4 * gamma)).sum()
    return pairs + n * (np.pi / (1 + gamma)) ** (p / 2) - 2 * singles


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("gamma", [0.03, 1, 30])
@pytest.mark.parametrize("outlier", [None, 1e7])
def test_bhep(n, gamma, outlier):
    z = sample("normal", n, outlier)[:, None]
    assert statistic(ecf("gaussian", gamma), z) == pytest.approx(bhep(z, gamma), rel=1e-7)


def test_a_large_gamma_keeps_its_digits_in_a_large_sample():
    z, (t, dt) = sample("normal", 200_000), oracle.panels(np.arange(0, 0.7, 0.1), 8)
    z = (z - z.mean()) / z.std()
    gaps = np.array([np.exp(1j * each * z).mean() for each in t]) - np.exp(-t * t / 2)
    expected = 2 * len(z) * (np.abs(gaps) ** 2 * np.exp(-100 * t * t)) @ dt
    assert statistic(ecf("gaussian", 100), z) == pytest.approx(expected, rel=1e-6, abs=0)


def test_multivariate_bhep():
    z = np.random.default_rng(0).standard_normal((500, 3))
    assert statistic(ecf("gaussian", 0.4), z) == pytest.approx(bhep(z, 0.4), rel=1e-10)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("gamma", [0.1, 1, 1.9])
@pytest.mark.parametrize("outlier", [None, 35])
def test_energy(n, gamma, outlier):
    z, constant = sample("normal", n, outlier), special.gamma((1 + gamma) / 2) / np.sqrt(np.pi)
    singles = 2 ** (gamma / 2) * constant * special.hyp1f1(-gamma / 2, 0.5, -(z**2) / 2).sum()
    expected = 2 * singles - n * 2**gamma * constant - (np.abs(z - z[:, None]) ** gamma).sum() / n
    assert statistic(ecf("energy", gamma), z) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("gamma", [0.1, 1, 10])
@pytest.mark.parametrize("outlier", [None, 150])
def test_the_logistic_test(n, gamma, outlier):
    z, shift = sample("logistic", n, outlier), 1 + gamma / (2 * np.pi)
    start = (gamma + np.pi) / (2 * np.pi)
    terms = 1 / ((z[:, None] / (2 * np.pi)) ** 2 + (start + np.arange(4000)) ** 2)
    rest = special.zeta(2, start + 4000) - (z / (2 * np.pi)) ** 2 * special.zeta(4, start + 4000)
    first, second = terms.sum(axis=1) + rest, (terms**2).sum(axis=1) + special.zeta(4, start + 4000)
    expected = (
        2 * gamma / n * (1 / (gamma**2 + (z - z[:, None]) ** 2)).sum()
        - 2 / np.pi * (first - z**2 / (2 * np.pi**2) * second).sum()
        + n / np.pi * (2 * special.zeta(2, shift) - gamma / np.pi * special.zeta(3, shift))
    )
    assert statistic(ecf("laplace", gamma), z, "logistic") == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("gamma", [0.1, 1, 10])
@pytest.mark.parametrize("weight", ["laplace", "gaussian"])
@pytest.mark.parametrize("outlier", [None, 70])
def test_the_exponentiality_test(gamma, weight, outlier):
    def kernel(x):
        return (
            gamma / (gamma**2 + x**2)
            if weight == "laplace"
            else np.sqrt(np.pi / gamma) / 2 * np.exp(-(x**2) / 4 / gamma)
        )

    z = sample("exponential", 16, outlier)
    a, b, c, d = np.ix_(z, z, z, z)
    pairs, triples = (kernel(a - b) + kernel(a + b)).mean(), (kernel(a - b - c) + kernel(a - b + c)).mean()
    expected = len(z) * (pairs - 2 * triples + (kernel(a - b - c + d) + kernel(a - b + c - d)).mean())
    assert statistic(ecf(weight, gamma, "henze-meintanis"), z, "exponential") == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("family", list(oracle.LAWS))
@pytest.mark.parametrize(
    ("weight", "gamma", "function", "tolerance"),
    [
        ("gaussian", 0.5, lambda t: np.exp(-t * t / 2), 1e-8),
        ("laplace", 0.5, lambda t: np.exp(-t / 2), 1e-8),
        ("step(gamma - abs(t))", 3, lambda t: 1.0 * (t < 3), 1e-7),
        ("1 / (1 + gamma * t**2)**2", 1, lambda t: 1 / (1 + t * t) ** 2, 1e-5),
    ],
)
def test_any_ecf_statistic_is_its_integral(family, weight, gamma, function, tolerance):
    z, (t, dt) = sample(family, 40), oracle.panels(np.arange(0, 200, 0.5))
    gaps = np.exp(1j * np.outer(t, z)).mean(axis=1) - oracle.CHARACTERISTIC[family](t)
    expected = 2 * len(z) * (np.abs(gaps) ** 2 * function(t)) @ dt
    assert statistic(ecf(weight, gamma), z, family) == pytest.approx(expected, rel=tolerance)


def test_the_energy_statistic_of_the_exponential_law():
    z = sample("exponential", 60)
    expected = 2 * (z + 2 * np.exp(-z) - 1).sum() - len(z) - np.abs(z - z[:, None]).sum() / len(z)
    assert statistic(ecf("energy", 1), z, "exponential") == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("family", list(oracle.LAWS))
def test_edf_statistics(family):
    z, law = np.sort(sample(family, 50)), oracle.LAWS[family]
    n, u = len(z), law.cdf(z)
    anderson = -n - ((2 * np.arange(n) + 1) * (np.log(u) + np.log(1 - u[::-1]))).mean()
    cramer = stats.cramervonmises(z, law.cdf).statistic
    assert statistic("ks", z, family) == pytest.approx(np.sqrt(n) * stats.kstest(z, law.cdf).statistic)
    assert statistic("cm", z, family) == pytest.approx(cramer)
    assert statistic("ad", z, family) == pytest.approx(anderson)
    assert statistic("watson", z, family) == pytest.approx(cramer - n * (u.mean() - 0.5) ** 2)


def test_the_values_of_r_on_the_setosa_data():
    energy = labe.test("energy", SETOSA, gamma=1, ddof=1, replicates=19).results[0]
    henze_zirkler = labe.test("bhep", SETOSA, gamma="hz", replicates=19).results[0]
    assert energy.statistic == pytest.approx(1.203397, abs=5e-7)
    assert henze_zirkler.scaled_statistic == pytest.approx(0.9488453, abs=5e-8)
