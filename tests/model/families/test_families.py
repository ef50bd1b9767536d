"""Null families and estimators: against SciPy, outside values, and the general route."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from family_oracle import Problem
from scipy import optimize, stats
from support import config, ecf, operator_of, parts

import labe
from labe.model.families.base import Family
from labe.model.families.named import FAMILIES
from labe.readers.config.catalog import load_table

SCIPY = {
    "normal": stats.norm,
    "logistic": stats.logistic,
    "exponential": stats.expon,
    "laplace": stats.laplace,
    "cauchy": stats.cauchy,
    "gumbel": stats.gumbel_r,
    "uniform": stats.uniform,
    "rayleigh": stats.rayleigh,
    "gamma": stats.gamma,
    "weibull": stats.weibull_min,
    "pareto": stats.pareto,
    "lognormal": stats.lognorm,
    "inverse-gaussian": stats.invgauss,
}
MEMBERS = [
    (name, shape)
    for name, family in FAMILIES.items()
    for shape in ((0.4, 2 if name == "lognormal" else 6) if "shape" in family.parameters else [None])
]
GENERAL = ["lehmann", "ley-paindaveine-1", "ley-paindaveine-2"]
SECH = {"density": "1/(pi*cosh(x))", "parameters": ["location", "scale"]}
TWO_MODES = {"density": "0.3*exp(-(x + 3)^2/2) + 1.4*exp(-2*(x - 2)^2)", "normalise": True}
STUDENT = {"density": "(1 + x^2/shape)^(-(shape + 1)/2) * gamma((shape + 1)/2) / gamma(shape/2) / sqrt(pi*shape)"}


def null_of(family, estimator="ml", **more):
    return load_table(config("cm", family=family, estimator=estimator, **more)).null


@pytest.mark.parametrize(("name", "shape"), MEMBERS)
def test_a_named_family_is_scipys_and_its_closed_forms_are_the_general_route(name, shape):
    family, law = FAMILIES[name].at(shape), SCIPY[name](*([shape] if shape else []))
    x, t = law.ppf([1e-9, 0.01, 0.3, 0.6, 0.99, 1 - 1e-9]), np.array([-7, -0.1, 0.02, 1, 30])
    assert family.pdf(x) == pytest.approx(law.pdf(x), rel=1e-12)
    assert family.cdf(x) == pytest.approx(law.cdf(x), rel=1e-6, abs=0)
    assert family.sf(x) == pytest.approx(law.sf(x), rel=1e-6, abs=0)
    assert family.quartiles == pytest.approx(law.ppf([0.25, 0.5, 0.75]), rel=1e-12)
    assert family.variance == pytest.approx(np.nan_to_num(law.var(), nan=np.inf, posinf=np.inf), rel=1e-12)
    far = np.append(x, family.at_logit([-200, 200]) if np.isinf(family.lower) else [])
    with np.errstate(all="ignore"):
        general = Family.log_masses(family, far, shape)
    assert np.array(family.log_tails(far)) == pytest.approx(np.array(general), rel=1e-8, abs=0)
    assert family.characteristic(t) == pytest.approx(Family.characteristic(family, t), abs=1e-9)
    for draw in (family.draw, lambda *given: Family.draw(family, *given)):
        assert stats.kstest(draw(np.random.default_rng(1), (20_000,)), law.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("family", "more", "test", "expected"),
    [
        ("laplace", {}, ecf("gaussian", 1), [0.629692, 0.8501175, 0.8516029]),
        ("laplace", {"estimator": "moments"}, ecf("gaussian", 1), [0.6092277, 0.2245039, 0.1001149]),
        ("laplace", {}, "ad", [0.9225829, 0.9532985, 0.8564278]),
        ("cauchy", {"estimator": "quartiles"}, ecf("gaussian", 1), [0.3929853, 0.4496135, 0.446409]),
        ("cauchy", {}, "cm", [0.8055975, 0.9941867, 0.9974053]),
        ("gamma", {"shape": 2}, "ad", [0.7216129, 0.890091, 0.9689384]),
        ("weibull", {"shape": 2}, "cm", [0.6052049, 0.7303614, 0.8667295]),
        ("weibull", {"shape": 0.3}, "cm", [0.6052049, 0.7303614, 0.8667295]),
        ("weibull", {"shape": 0.06}, "cm", [0.6052049, 0.7303614, 0.8667295]),
        (stats.levy(), {}, "ad", [0.9521312, 0.9583026]),
        (TWO_MODES, {}, ecf("gaussian", 0.7), [0.8639401, 0.9522089]),
        ({"density": "exp(-x^2/2) * (1 + erf(3*x/sqrt(2)))", "normalise": True}, {}, "ad", [0.621689, 0.9081773]),
        ("weibull", {"shape": 1e4}, "cm", [0.6052049, 0.7303614, 0.8667295]),
        ("rayleigh", {}, "ad", [0.8454456, 0.9180444, 0.8753711]),
        ("pareto", {"shape": 0.7}, "ad", [0.8454456, 0.9180444, 0.8753711]),
        ("uniform", {}, ecf("gaussian", 1), [0.7471283, 0.9997439, 0.9891077]),
        (SECH, {}, "cm", [0.5892657, 0.8872913]),
        (stats.hypsecant(), {}, "cm", [0.5892657, 0.8872913]),
        ({"density": lambda x: 1 / np.cosh(x), "normalise": True}, {}, "cm", [0.5892657, 0.8872913]),
    ],
)
def test_values_that_were_computed_separately(family, more, test, expected):
    cells = labe.table(config(test, GENERAL[: len(expected)], family, **more))
    assert cells.efficiency.tolist() == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("family", "more", "law", "start", "cuts"),
    [
        ("gumbel", {"estimator": "quartiles"}, stats.gumbel_r, [0, 1], ()),
        ("normal", {"known": "location"}, lambda s: stats.norm(0, s), [1], ()),
        ("rayleigh", {"estimator": "quartiles"}, lambda s: stats.rayleigh(0, s), [1], ()),
        ("gamma", {"shape": 0.5, "estimator": "moments"}, lambda s, k: stats.gamma(k, 0, s), [1, 0.5], ()),
        ("weibull", {"shape": 1.5, "known": "scale"}, stats.weibull_min, [1.5], ()),
        (STUDENT, {"shape": 9}, lambda m, s, k: stats.t(k, m, s), [0, 1, 9], ()),
        (
            {"density": "exp(-x^2/2) * (1 + erf(3*x/sqrt(2))) / sqrt(2*pi)"},
            {},
            lambda m, s: stats.skewnorm(3, m, s),
            [0, 1],
            (),
        ),
        (
            {"density": "exp(-max(2*x, -x/2))", "normalise": True},
            {},
            lambda m, s: stats.laplace_asymmetric(2, m, s),
            [0, 1],
            [0],
        ),
        ({"density": "6*x*(1 - x)", "support": [0, 1]}, {}, lambda: stats.beta(2, 2), [], ()),
        (
            {"density": stats.lognorm(0.5), "parameters": ["scale", "shape"]},
            {},
            lambda s, k: stats.lognorm(k, 0, s),
            [1, 0.5],
            (),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:overflow encountered in _skewnorm")  # in SciPy 1.11
def test_against_plain_quadrature(family, more, law, start, cuts):
    problem = Problem(law, np.array(start, dtype=float), more.get("estimator", "ml"), cuts)
    kernels = problem.cramer_kernel(), problem.gaussian_kernel(2)
    expected = [problem.efficiency(kernel, lambda u: np.cos(np.pi * u)) for kernel in kernels]
    cells = labe.table(config(["cm", ecf("gaussian", 2)], "ley-paindaveine-2", family, **more))
    assert cells.efficiency.tolist() == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("family", "more", "test", "expected"),
    [
        ("normal", {"known": "location"}, "cm", {0.25: 0.1882, 0.0025: 0.9783}),
        ("gumbel", {}, "ad", {0.25: 0.4724, 0.01: 1.0426}),
        ("laplace", {}, "cm", {0.5: 0.0539, 0.01: 0.2137}),
        ("gamma", {"shape": 8}, "ad", {0.05: 0.7554, 0.005: 1.1655}),
    ],
)
def test_critical_values_that_were_computed_separately(family, more, test, expected):
    found = labe.spectrum(config(test, family=family, **more), level=list(expected)).critical_values[0]
    assert found == pytest.approx({str(level): value for level, value in expected.items()}, abs=1e-4)


def test_kolmogorov_smirnov_has_critical_values_on_request():
    found = labe.spectrum(config("ks", family="uniform"), level=[0.25, 0.01]).critical_values[0]
    assert list(found.values()) == pytest.approx(stats.kstwobign.isf([0.25, 0.01]), rel=0.01)


def test_levels_at_both_extremes(run):
    found = json.loads(run("spectrum uniform-edf --level 0.999,1e-9 --format json").stdout)["spectra"]
    watson = next(each["critical_values"] for each in found if each["label"] == "Watson")
    expected = {key: (stats.kstwobign.isf(float(key)) / np.pi) ** 2 for key in ("0.999", "1e-09")}
    assert watson == pytest.approx(expected, rel=1e-4)
    assert "such as 0.05" in run("spectrum uniform-edf --level 5", status=2).stderr


def test_the_trace_of_the_energy_test_is_a_mean_distance_under_a_heavy_tail():
    # With nothing estimated it is E|X − X′|^γ, and X − X′ is twice a Cauchy variable.
    operator = operator_of(*parts(ecf("energy", 0.5), family="cauchy", estimator="none"))
    assert operator.trace(48, 0.5) == pytest.approx(2**0.5 / np.cos(np.pi / 4), rel=1e-8)


@pytest.mark.parametrize(
    ("family", "more", "law", "fixed"),
    [
        ("logistic", {}, stats.logistic(), {}),
        ("logistic", {"known": "location"}, stats.logistic(), {"floc": 0}),
        ("laplace", {}, stats.laplace(), {}),
        ("cauchy", {}, stats.cauchy(), {}),
        ("gumbel", {}, stats.gumbel_r(), {}),
        ("rayleigh", {}, stats.rayleigh(), {"floc": 0}),
        ("gamma", {"shape": 2}, stats.gamma(0.3), {"floc": 0}),
        ("gamma", {"shape": 2, "known": "scale"}, stats.gamma(70), {"floc": 0, "fscale": 1}),
        ("weibull", {"shape": 2}, stats.weibull_min(12), {"floc": 0}),
        ("pareto", {"shape": 2}, stats.pareto(0.5), {"floc": 0, "fscale": 1}),
        ("lognormal", {"shape": 2}, stats.lognorm(0.4), {"floc": 0}),
        ("inverse-gaussian", {"shape": 2}, stats.invgauss(0.4), {"floc": 0}),
        ({"density": "exp(-abs(x))/2"}, {}, stats.laplace(), {}),
        (STUDENT, {"shape": 4}, stats.t(1.5), {}),
    ],
)
def test_fits_are_as_likely_as_scipys_in_any_unit(family, more, law, fixed):
    null, x = null_of(family, **more), law.rvs((3, 41), random_state=2)
    location, scale, shape = null.fit(x[:, :, None])
    for k, row in enumerate(x):
        ours = (*([] if shape is None else [shape[k]]), location[k, 0], scale[k, 0, 0])
        assert law.dist.nnlf(ours, row) <= law.dist.nnlf(law.dist.fit(row, **fixed), row) + 1e-8
    for unit in (1e-100, 1e100) if "scale" in null.estimator.parameters else ():
        assert null.fit(unit * x[:, :, None]).scale == pytest.approx(unit * scale, rel=1e-6)


def test_moments_and_quartiles_are_matched():
    x = stats.weibull_min(3.3, scale=5).rvs(60, random_state=0)
    fit = null_of("weibull", "moments", shape=2).fit(x[None, :, None])
    law = stats.weibull_min(fit.shape[0], scale=fit.scale.item())
    assert (law.mean(), law.var()) == pytest.approx((x.mean(), x.var()), rel=1e-8)
    fit = null_of("gamma", "quartiles", shape=2).fit(x[None, :, None])
    law = stats.gamma(fit.shape[0], scale=fit.scale.item())
    assert (law.median(), law.ppf(0.75) - law.ppf(0.25)) == pytest.approx((np.median(x), stats.iqr(x)), rel=1e-8)
    fit = null_of("gumbel", "quartiles").fit(x[None, :, None])
    law = stats.gumbel_r(fit.location.item(), fit.scale.item())
    assert (law.median(), law.ppf(0.75) - law.ppf(0.25)) == pytest.approx((np.median(x), stats.iqr(x)), rel=1e-12)


def test_a_likelihood_without_a_maximum_gives_no_fit():
    light = np.linspace(-1, 1, 30)  # Student's likelihood rises for ever with the degrees of freedom
    assert np.isnan(null_of(STUDENT, shape=4).fit(light[None, :, None]).shape).all()


def test_an_own_family_has_tails_for_a_shape_in_each_row_and_survives_pickling():
    own = {"density": "x^(shape - 1) * exp(-x)", "support": [0, "inf"], "normalise": True}
    family = pickle.loads(pickle.dumps(null_of(own, shape=2))).family
    shapes, x = np.array([[0.6], [3], [25]]), np.array([[1e-3, 1, 20, 90]] * 3)
    assert family.sf(x, shapes) == pytest.approx(stats.gamma.sf(x, shapes), rel=1e-8, abs=1e-17)
    assert family.pdf(x, shapes) == pytest.approx(stats.gamma.pdf(x, shapes), rel=1e-8, abs=0)


def test_kinks_are_found():
    root = optimize.brentq(lambda x: x * x / 2 - 1.3 * x - 0.1, 2, 3)
    family = null_of({"density": "exp(-abs(x + 0.3) - min(x^2/2, 1.3*abs(x) + 0.1))", "normalise": True}).family
    assert family.kinks == pytest.approx([-root, -0.3, 0, root], abs=1e-6)
    assert null_of(SECH).family.kinks == ()


@pytest.mark.parametrize(
    ("family", "more", "cause"),
    [
        ("cauchy", {"estimator": "moments"}, "lacks them"),
        ("pareto", {"shape": 2, "estimator": "moments"}, "lacks them"),
        ("cauchy", {"tests": ecf("energy", 1)}, "needs moments that the Cauchy law lacks"),
        ("gumbel", {}, "never leaves"),
        ("gamma", {}, "needs a shape"),
        ("gamma", {"shape": 0.01}, "too concentrated"),
        ("gamma", {"shape": -1}, "must lie from"),
        ("laplace", {"shape": 2}, "has no shape"),
        ("normal", {"known": "mean"}, "unknown parameter"),
        ("normal", {"known": "location", "dimension": 2}, "dimension 1 only"),
        ({"density": "exp(-x^2)"}, {}, "integrates to 1.772"),
        ({"density": "exp(-x)"}, {}, "no finite integral"),
        ({"density": "1/(1 + abs(x))", "normalise": True}, {}, "no finite integral"),
        ({"density": "exp(-x)*step(x)"}, {}, "give that as its support"),
        ({"density": "0.75*(1 - x^2)", "support": [-2, 2]}, {}, "negative"),
        ({"density": "exp(-x)", "support": [0, "inf"], "parameters": ["location"]}, {}, "end of the support"),
        ({"density": "0.5", "support": [-1, 1], "parameters": ["scale"]}, {}, "end of the support"),
        ({"density": stats.genpareto(-0.3), "parameters": ["shape"]}, {}, "end of the support"),
        ({"density": "exp(-abs(x)) * (1 + step(x)) / 3"}, {}, "infinite information on its location"),
        ({"density": "shape*exp(-shape*x)", "support": [0, "inf"]}, {"shape": 2}, "cannot be told apart"),
        ({"density": "exp(-shape*x)", "support": [0, "inf"]}, {"shape": 1}, "shape 1.07.* integrates to"),
        (STUDENT, {"shape": 5, "estimator": "quartiles"}, "cannot tell the parameters"),
        (stats.t, {}, "must be frozen"),
    ],
)
def test_what_has_no_answer_gets_a_reason(family, more, cause):
    with pytest.raises(labe.LabeError, match=cause):
        labe.table({"family": family, "tests": "cm", "alternatives": "lehmann", **more})


def test_a_named_family_does_not_import_scipy_stats():
    code = "import sys, labe; labe.render('gamma-edf'); sys.exit('scipy.stats' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
