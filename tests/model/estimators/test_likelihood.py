"""Fits of a user's own family, against SciPy's optimisers on likelihoods that are written out here."""

import numpy as np
import pytest
from scipy import optimize, special, stats
from support import config

import labe
from labe.model.estimators.likelihood import Likelihood
from labe.readers.config.catalog import load_table

SKEW_NORMAL = {"density": "sqrt(2/pi)*exp(-x^2/2)*Phi(shape*x)"}
TRIANGULAR = {"density": "2*min(x/shape, (1 - x)/(1 - shape))", "support": [0, 1]}
SINH_ARCSINH = {"density": "cosh(asinh(x) - shape)/sqrt(2*pi*(1 + x^2))*exp(-sinh(asinh(x) - shape)^2/2)"}
LINEAR = {"density": "1 + shape*(2*x - 1)", "support": [0, 1]}


def null_of(family, **more):
    return load_table(config("cm", family=family, **more)).null


def fits(null, x):
    """Of the rows of x: as observed samples, and as simulated ones."""
    return [each.fit(x[:, :, None]) for each in (null.exhaustive(), null)]


@pytest.mark.parametrize("width", [1, 1000])
def test_a_shape_of_either_sign_under_normalise(width):
    family = {"density": "exp(-shape*x)", "support": [0, width], "normalise": True}
    x = np.random.default_rng(0).random((6, 12)) ** np.geomspace(0.3, 3, 6)[:, None]
    expected = [optimize.brentq(lambda k, m=m: 1 / k - 1 / np.expm1(k) - m, -50, 51) for m in x.mean(axis=1)]
    for fit in fits(null_of(family, shape=2 / width), width * x):
        assert width * fit.shape == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("shape", [2, -5])
def test_the_skew_normal_fit_passes_the_inflection_from_any_shape(shape):
    x = stats.skewnorm.rvs([[-2], [-1], [1], [2]], size=(4, 80), random_state=3)

    def best(row):
        starts = [(sign, row.mean() - sign / 2, 1.0) for sign in (-1, 1)]
        return min(optimize.minimize(stats.skewnorm.nnlf, start, (row,), "Nelder-Mead").fun for start in starts)

    for fit in fits(null_of(SKEW_NORMAL, shape=shape), x):
        ours = zip(fit.shape, fit.location.ravel(), fit.scale.ravel())
        assert [*map(stats.skewnorm.nnlf, ours, x)] == pytest.approx([*map(best, x)], abs=1e-4)


def test_the_triangular_mode_is_the_best_observation():
    x = stats.triang.rvs(0.6, size=(10, 25), random_state=1)
    expected = [max(row, key=lambda mode: stats.triang.logpdf(row, mode).sum()) for row in x]
    assert fits(null_of(TRIANGULAR, shape=0.1), x)[0].shape == pytest.approx(expected, abs=1e-7)


def test_the_highest_of_several_maxima_in_the_location():
    x = np.random.default_rng(2).standard_cauchy((20, 7)) * 5
    grid = np.linspace(-30, 30, 6001)
    expected = grid[np.log1p((x[:, :, None] - grid) ** 2).sum(axis=1).argmin(axis=1)]
    assert fits(null_of("cauchy", known="scale"), x)[0].location.ravel() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("outlier", [1e3, 1e9])
def test_an_outlier_that_widens_the_law(outlier):
    x = np.append(np.random.default_rng(1).normal(size=30), -outlier)[None]
    expected = null_of("gumbel").fit(x[:, :, None])
    for fit in fits(null_of({"density": "exp(-x - exp(-x))"}), x):
        assert np.append(*fit[:2]) == pytest.approx(np.append(*expected[:2]), rel=1e-6)


def test_a_density_with_two_modes():
    def minus_log_likelihood(point, row):
        z = (row[:, None] - point[0]) / np.exp(point[1])
        return len(row) * point[1] - np.logaddexp(-((z + 3) ** 2) / 2, np.log(4) - 2 * (z - 2) ** 2).sum(axis=0)

    null = null_of({"density": "exp(-(x + 3)^2/2) + 4*exp(-2*(x - 2)^2)", "normalise": True})
    x = np.random.default_rng(4).normal(size=(4, 15))
    grid = np.reshape(np.meshgrid(np.linspace(-6, 6, 300), np.linspace(-3, 2, 120)), (2, -1))
    fit = fits(null, x)[0]
    for row, location, scale in zip(x, fit.location.ravel(), fit.scale.ravel()):
        assert minus_log_likelihood([location, np.log(scale)], row) <= minus_log_likelihood(grid, row).min()


@pytest.mark.parametrize(
    ("family", "shape", "data", "cause"),
    [
        (LINEAR, 0.2, np.linspace(0.5, 0.99, 12), "shape tends to 1"),
        (SKEW_NORMAL, 2, -stats.expon.ppf(np.linspace(0.02, 0.98, 25)), "shape tends to -∞"),
        (SINH_ARCSINH, 0.5, stats.lognorm.ppf(np.linspace(0.02, 0.98, 25), 1), "shape tends to ∞"),
        ({"density": "exp(-max(shape*x, -x/shape))/(shape + 1/shape)"}, 1, np.geomspace(1, 30, 12), "tends to 0"),
    ],
)
def test_a_likelihood_without_a_maximum_is_refused(family, shape, data, cause):
    assert all(np.isnan(fit.shape).all() for fit in fits(null_of(family, shape=shape), data[None]))
    with pytest.raises(labe.LabeError, match=cause):
        labe.test(config("cm", family=family, shape=shape), data)


def test_a_search_that_stops_short_is_not_taken_for_a_maximum(monkeypatch):
    monkeypatch.setattr(
        "labe.model.estimators.likelihood.maximise",
        lambda objective, start: start,
    )
    x = stats.cauchy.rvs(size=(1, 30), random_state=0)
    likelihood = Likelihood(null_of("cauchy").family, ("location", "scale"), x)
    location, scale = stats.cauchy.fit(likelihood.y[0])
    points = np.array([[location, np.log(scale)], [location + 0.01, np.log(scale)]])
    assert likelihood.climb(points, np.zeros(2, dtype=int)).is_maximum.tolist() == [True, False]


@pytest.mark.parametrize("shape", [0.5, 40])
def test_moments_are_matched_from_any_shape(shape):
    family = {"density": "x^(shape - 1)*exp(-x)", "support": [0, "inf"], "normalise": True}
    x = np.random.default_rng(5).gamma([[0.8], [900]], size=(2, 30))
    fit = null_of(family, shape=shape, estimator="moments").fit(x[:, :, None])
    assert fit.shape == pytest.approx(x.mean(axis=1) ** 2 / x.var(axis=1), rel=1e-6)


def test_moments_that_no_member_has_are_refused():
    family = {"density": "(x*(1 - x))^(shape - 1)/beta(shape, shape)", "support": [0, 1]}
    data = special.expit(np.linspace(-1.5, 0.5, 15))  # the mean square is below 1/4
    with pytest.raises(labe.LabeError, match=r"no member .* moment of order 2"):
        labe.test(config("cm", family=family, shape=3, estimator="moments"), data)
