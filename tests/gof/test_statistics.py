"""Every fast statistic against the paper's plain sums, or against its defining integral."""

import mpmath
import numpy as np
import oracle
import pytest
from scipy import special, stats
from scipy.spatial.distance import cdist
from support import SETOSA, config, ecf, parts

import labe
from labe.gof.ecf.statistic import modulus
from labe.model.weights import WEIGHTS

SIZES = [12, 200, 1500]


def statistic(test, z, family="normal", **options):
    z = z.reshape(len(z), -1)
    null, test = parts(test, family=family, **options, dimension=z.shape[1])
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


def henze_meintanis(z, kernel):
    """Their fourfold sum, with kernel(x) = ∫ cos(tx) w(t) dt over t > 0."""
    a, b, c, d = np.ix_(z, z, z, z)
    pairs, triples = (kernel(a - b) + kernel(a + b)).mean(), (kernel(a - b - c) + kernel(a - b + c)).mean()
    return len(z) * (pairs - 2 * triples + (kernel(a - b - c + d) + kernel(a - b + c - d)).mean())


@pytest.mark.parametrize("gamma", [0.1, 1, 10])
@pytest.mark.parametrize("weight", ["laplace", "gaussian"])
@pytest.mark.parametrize("outlier", [None, 70, 1e7])
def test_the_exponentiality_test(gamma, weight, outlier):
    kernels = {
        "laplace": lambda x: gamma / (gamma**2 + x**2),
        "gaussian": lambda x: np.sqrt(np.pi / gamma) / 2 * np.exp(-(x**2) / 4 / gamma),
    }
    z = sample("exponential", 16, outlier)
    found = statistic(ecf(weight, gamma, "henze-meintanis"), z, "exponential")
    assert found == pytest.approx(henze_meintanis(z, kernels[weight]), rel=1e-7)


@pytest.mark.parametrize(
    ("weight", "gamma", "kernel"),
    [
        ("1/(1 + t^2)", None, lambda x: np.pi / 2 * np.exp(-np.abs(x))),
        ("energy", 0.2, lambda x: -(np.abs(x.round(9)) ** 0.2) / 2),
    ],
)
def test_the_exponentiality_test_sees_ties_under_a_heavy_weight(weight, gamma, kernel):
    z = sample("exponential", 20).round(1)
    found = statistic(ecf(weight, gamma, "henze-meintanis"), z, "exponential")
    assert found == pytest.approx(henze_meintanis(z, kernel), rel=1e-9)


def test_the_exponentiality_test_on_its_largest_grid(monkeypatch):
    monkeypatch.setattr(modulus, "_MOST_DISTINCT", 10)
    monkeypatch.setattr(modulus, "_LARGEST_GRID", 1 << 19)
    z = sample("exponential", 20)
    found = statistic(ecf("1/(1 + t^2)", None, "henze-meintanis"), z, "exponential")
    assert found == pytest.approx(henze_meintanis(z, lambda x: np.pi / 2 * np.exp(-np.abs(x))), rel=1e-5)
    with pytest.raises(labe.ConvergenceError, match="too heavy a tail"):
        statistic(ecf("energy", 0.1, "henze-meintanis"), z, "exponential")


def test_simulated_exponentiality_statistics_have_the_mean_of_the_exact_ones():
    null, test = parts(ecf("1/(1 + t^2)", None, "henze-meintanis"), family="exponential")
    z, statistic = null.standardise(null.draw(np.random.default_rng(0), 40, 5))[0], test.statistic(null, None)
    statistic = statistic.for_simulation()
    gaps = statistic(z) - [henze_meintanis(x[:, 0], lambda x: np.pi / 2 * np.exp(-np.abs(x))) for x in z]
    assert abs(gaps.mean()) < 5e-4  # the part that is taken by its mean is 0.01


def mean_distance(z, variance=1.0):
    """E|z − X| for a centred normal X."""
    deviation = np.sqrt(variance)
    return z * special.erf(z / deviation / np.sqrt(2)) + 2 * deviation * stats.norm.pdf(z / deviation)


def mean_exponential(z, variance=1.0):
    """E π exp(−|z − X|)."""
    sides = (np.exp(variance / 2 - u) * special.ndtr((u - variance) / np.sqrt(variance)) for u in (z, -z))
    return np.pi * sum(sides)


def mean_triangle(z, variance=1.0):
    """E (π/2) max(2 − |z − X|, 0), a second difference of the distance."""
    return (
        np.pi / 4 * (mean_distance(z - 2, variance) + mean_distance(z + 2, variance) - 2 * mean_distance(z, variance))
    )


@pytest.mark.parametrize("decimals", [1, 12])
@pytest.mark.parametrize(
    ("weight", "kernel", "averaged"),
    [
        ("1/(1 + t^2)", lambda d: np.pi * np.exp(-d), mean_exponential),
        ("(sin(t)/t)^2", lambda d: np.pi / 2 * np.maximum(2 - d, 0), mean_triangle),
        ("1/t^2", lambda d: -np.pi * d, lambda *given: -np.pi * mean_distance(*given)),
    ],
)
def test_a_heavy_weight_gives_the_statistic_itself(weight, kernel, averaged, decimals):
    z = sample("normal", 400).round(decimals)
    expected = kernel(np.abs(z - z[:, None])).sum() / 400 - 2 * averaged(z, 1.0).sum() + 400 * averaged(0.0, 2.0)
    assert statistic(ecf(weight), z) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("power", [4, 6])
def test_a_weight_may_be_as_singular_as_the_matched_moments_allow(power):
    z, (t, dt) = stats.zscore(sample("normal", 30)), oracle.panels(np.arange(0, 60, 0.5))
    gaps = np.exp(1j * np.outer(t, z)).mean(axis=1) - np.exp(-t * t / 2)
    expected = 2 * len(z) * (np.abs(gaps) ** 2 / t**power * np.exp(-t)) @ dt
    assert statistic(ecf(f"exp(-abs(t))/t^{power}"), z) == pytest.approx(expected, rel=1e-6)
    with pytest.raises(labe.LabeError, match="grows too fast"):
        statistic(ecf(f"exp(-abs(t))/t^{power}"), z, estimator="none")


@pytest.mark.parametrize("n", [30, 600])
def test_cauchy_samples_with_a_huge_outlier(n):
    z = np.append(stats.cauchy.rvs(size=n - 1, random_state=n), 1e12)
    distances, gamma = np.abs(z - z[:, None]), 0.4
    singles = ((1 + z * z) ** (gamma / 2) * np.cos(gamma * np.arctan(z))).sum()
    energy = (2 * singles - n * 2**gamma) / np.cos(np.pi * gamma / 2) - (distances**gamma).sum() / n
    laplace = (2 / (1 + distances**2)).sum() / n - (8 / (4 + z * z)).sum() + 2 * n / 3  # Gürtler and Henze's
    assert statistic(ecf("energy", gamma), z, "cauchy") == pytest.approx(energy, rel=1e-9)
    assert statistic(ecf("laplace", 1), z, "cauchy") == pytest.approx(laplace, rel=1e-9)


def test_a_weight_with_a_jump_under_a_heavy_tail():
    z = np.append(stats.cauchy.rvs(size=20, random_state=1), 1e9)
    singles = ((1 - np.exp(-2 - 2j * z)) / (1 + 1j * z)).real.sum()
    expected = 4 * np.sinc(2 * (z - z[:, None]) / np.pi).sum() / len(z) - 4 * singles + len(z) * (1 - np.exp(-4))
    assert statistic(ecf("step(2 - abs(t))"), z, "cauchy") == pytest.approx(expected, rel=1e-9)
    with pytest.raises(labe.LabeError, match="needs moments"):
        statistic(ecf("energy", 1), z, "cauchy")


def test_a_bounded_support():
    z = np.append(np.random.default_rng(0).random(40), [0, 1])
    expected = 2 * (z * z - z + 0.5).sum() - len(z) / 3 - np.abs(z - z[:, None]).sum() / len(z)
    assert statistic(ecf("energy", 1), z, "uniform", estimator="none") == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("shape", [0.6, 40])
def test_each_sample_meets_the_law_at_its_own_shape(shape):
    null, test = parts(ecf("gaussian", 1), family="gamma", shape=shape)
    z, fit = null.standardise(null.draw(np.random.default_rng(0), 4, 100))
    t, dt = oracle.panels(np.arange(0, 7, 0.05))
    gaps = np.exp(1j * z * t).mean(axis=1) - (1 - 1j * t) ** -fit.shape[:, None]
    expected = 200 * (np.abs(gaps) ** 2 * np.exp(-t * t)) @ dt
    assert test.statistic(null, 1)(z, fit.shape) == pytest.approx(expected, rel=1e-7)
    cramer = [stats.cramervonmises(x[:, 0], stats.gamma(own).cdf).statistic for x, own in zip(z, fit.shape)]
    assert parts("cm", family="gamma", shape=shape)[1].statistic(null, None)(z, fit.shape) == pytest.approx(cramer)


@pytest.mark.parametrize("dimension", [1, 2, 41, 100])
@pytest.mark.parametrize("gamma", [1e-6, 1, 2 - 1e-6])
def test_the_energy_potential_against_mpmath(dimension, gamma):
    squared = np.array([0, 1e-6, 1, 30, 80, 90, 250, 1e4, 1e30, 1e200])
    at_origin = 2 ** (gamma / 2) * mpmath.rf(dimension / 2, gamma / 2)
    expected = [float(-at_origin * mpmath.hyp1f1(-gamma / 2, dimension / 2, -each / 2)) for each in squared]
    assert WEIGHTS["energy"].normal_potential(squared, gamma, dimension) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("family", list(oracle.LAWS))
@pytest.mark.parametrize(
    ("weight", "gamma", "function", "tolerance"),
    [
        ("gaussian", 0.5, lambda t: np.exp(-t * t / 2), 1e-8),
        ("laplace", 0.5, lambda t: np.exp(-t / 2), 1e-8),
        ("step(gamma - abs(t))", 3, lambda t: 1.0 * (t < 3), 1e-7),
        ("1 / (1 + gamma * t**2)**2", 1, lambda t: 1 / (1 + t * t) ** 2, 2e-6),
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


@pytest.mark.parametrize("n", [3, 4, 5, 11, 12, 51, 1000, 1001])
def test_shapiro_wilk_is_scipys(n):
    x = np.random.default_rng(n).gamma(3, size=n)
    result = labe.test(config("shapiro-wilk"), x, replicates=19).results[0]
    assert result.statistic == pytest.approx(stats.shapiro(x).statistic, abs=1e-6)
