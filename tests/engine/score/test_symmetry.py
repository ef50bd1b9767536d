"""Efficiencies of tests of symmetry, against plain quadrature of influence functions that were derived by hand."""

import numpy as np
import pytest
from oracle import panels
from scipy import special, stats

import labe

WILCOXON = {"discrepancy": "mean(sign(x + y))"}
LAWS = {
    "normal": ("normal", stats.norm(), lambda x: x),
    "logistic": ("logistic", stats.logistic(), lambda x: np.tanh(x / 2)),
    "laplace": ("laplace", stats.laplace(), np.sign),
    "t5": ({"density": "(1 + x^2/5)^-3", "normalise": True}, stats.t(5), lambda x: 6 * x / (5 + x * x)),
}


def symmetry(test, alternative="lehmann", family="normal", **keys):
    return {"hypothesis": "symmetry", "family": family, "tests": [test], "alternatives": [alternative], **keys}


def efficiency(*arguments, **keys):
    return labe.table(symmetry(*arguments, **keys)).efficiency[0]


def by_quadrature(law, location_score, kernel, score, trim=None):
    """The squared correlation of the test's influence function with the efficient score, both of which are odd."""
    clip = law.ppf(1 - trim) if trim else np.inf
    x, w = panels(np.unique([0, *np.geomspace(1e-3, law.isf(1e-17), 90), min(clip, 1.0) if clip > 1e9 else clip]))
    w = 2 * w * law.pdf(x)
    psi, s, u = kernel(x), (score(x) - score(-x)) / 2, location_score(x)
    if trim is not None:
        equation = np.sign(x) if trim == 0.5 else np.minimum(x, clip)
        psi = psi - (psi * u @ w) / (equation * u @ w) * equation
        s = s - (s * u @ w) / (u * u @ w) * u
    return (psi * s @ w) ** 2 / (psi**2 @ w) / (s**2 @ w)


@pytest.mark.parametrize("centre, trim", [(0, None), ("mean", 0), ("median", 0.5), ({"trim": 0.1}, 0.1)])
@pytest.mark.parametrize("name", LAWS)
def test_wilcoxon_against_lehmann(name, centre, trim):
    family, law, location_score = LAWS[name]
    expected = by_quadrature(law, location_score, lambda x: 2 * law.cdf(x) - 1, law.logcdf, trim)
    for test in (WILCOXON, "wilcoxon"):
        assert efficiency(test, family=family, centre=centre) == pytest.approx(expected, abs=1e-6)


def test_the_classical_values_against_a_shift():
    assert efficiency("sign", "location") == pytest.approx(2 / np.pi)
    assert efficiency("wilcoxon", "location") == pytest.approx(3 / np.pi)
    assert efficiency("sign", "location", "laplace") == pytest.approx(1)
    assert efficiency("ks-symmetry", "location", "cauchy") == pytest.approx(8 / np.pi**2)


def test_a_family_is_placed_at_the_centre():
    """Rank tests against Lehmann's alternative have one efficiency at every symmetric law: 9/π² for Wilcoxon's."""
    for family in ("uniform", {"density": "exp(-(x - 3)^2/8)", "normalise": True}):
        assert efficiency("wilcoxon", family=family, centre=7) == pytest.approx(9 / np.pi**2, abs=1e-6)


@pytest.mark.parametrize("name", ["logistic", "laplace", "t5"])
def test_studentising_changes_the_unit_of_x_but_not_that_of_the_alternative(name):
    family, law, location_score = LAWS[name]
    expected = by_quadrature(
        law, location_score, lambda x: np.tanh(x / law.std()), lambda x: np.exp(law.logpdf(x - 1) - law.logpdf(x)), 0
    )
    shifted, keys = {"name": "contamination", "location": 1}, {"center": "mean", "studentize": True}
    assert efficiency({"discrepancy": "mean(tanh(x))"}, shifted, family, **keys) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "density, centre, order, score",
    [
        ("2*f(x)*F(theta*x)", "mean", 3, lambda x: x**3),
        (lambda x, theta: 2 * stats.norm.pdf(x) * special.ndtr(theta * x), "mean", 3, lambda x: x**3),
        ("f(x)*(1 + theta*(cos(x) - exp(-1/2)) + theta^2*sin(x))", 0, 2, np.sin),
        # An even term of the first order, moved by the shift, is odd at the second. About the centre it is not.
        (
            "f(x - theta)*(1 + theta*(cos(x - theta) - exp(-1/2)) + theta^2*sin(2*x - 2*theta))",
            "mean",
            2,
            lambda x: np.sin(2 * x),
        ),
    ],
)
def test_higher_orders(density, centre, order, score):
    cell = labe.table(symmetry("sign", {"density": density}, centre=centre)).iloc[0]
    expected = by_quadrature(stats.norm(), lambda x: x, np.sign, score, None if centre == 0 else 0)
    assert (cell.efficiency, cell.order) == (pytest.approx(expected, abs=1e-6), order)


def test_the_limit_law_of_the_cramer_von_mises_type():
    """It is that of the integral of a squared Brownian motion, with the eigenvalues 1/((k − 1/2)π)²."""
    found = labe.spectrum(symmetry("cm-symmetry", family="logistic"), count=3).eigenvalues[0]
    assert found == pytest.approx(1 / (np.pi * np.array([0.5, 1.5, 2.5])) ** 2, rel=1e-5)


@pytest.mark.parametrize(
    "config, words",
    [
        (symmetry("sign", family="gumbel"), "not symmetric"),
        (symmetry("sign", family="exponential"), "not symmetric"),
        (symmetry("sign", family="cauchy", centre="mean"), "no variance"),
        (symmetry("sign", family="cauchy", studentise=True), "no variance"),
        (symmetry("sign", family="uniform", centre="mean"), "known centre"),
        (symmetry("sign", centre="mode"), "must be a number"),
        (symmetry("sign", centre="median"), "absorbs"),
        (symmetry("sign", estimator="ml"), "takes no 'estimator'"),
        (symmetry("ad"), "test of fit"),
        (symmetry({"test": "ecf", "weight": "gaussian", "gamma": 1}), "test of fit"),
        (symmetry("kurtosis"), "every symmetric law"),
        (symmetry({"discrepancy": "mean(step(t - x)) - F(t)", "norm": "supremum"}), "every symmetric law"),
        (symmetry({"discrepancy": "mean(x^3) + (mean(x^2) - 1)/10000"}, studentise=True), "every symmetric law"),
        (symmetry({"discrepancy": "mean(x^3) + (mean(x^2) - 1)^2"}), "every symmetric law"),
        (symmetry("sign", "scale"), "stays symmetric"),
        (symmetry("sign", "location", centre="mean"), "stays symmetric"),
        (symmetry("sign", {"name": "contamination", "scale": 2}), "stays symmetric"),
        (symmetry("sign", {"density": "f((x - theta)/(1 + theta))/(1 + theta)"}, centre="mean"), "stays symmetric"),
        (symmetry("sign", "ley-paindaveine-1", "logistic", hypothesis="fit"), "add 'hypothesis: symmetry'"),
        (symmetry("ad", hypothesis="fit", centre=0), "add 'hypothesis: symmetry'"),
    ],
)
def test_what_has_no_answer_gets_a_reason(config, words):
    with pytest.raises(labe.LabeError, match=words):
        labe.table(config)
