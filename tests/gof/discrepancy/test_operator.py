"""Statistics given by a formula: efficiencies, limit laws and refusals."""

import json

import numpy as np
import pytest
from numpy import exp, log
from scipy import special, stats
from support import ROOT, config, parts

import labe
from labe.errors import LabeError
from labe.gof.discrepancy.named import FIT_TESTS as NAMED
from labe.readers.config.catalog import load_table
from labe.tables.cells import compute

EDF = "mean(step(t - x)) - F(t)"
HENZE = "mean(exp(-t*x)) - 1/(1 + t)"
PURI_RUBIN = "mean(exp(-t*x)) - mean(exp(-t*abs(x - y)))"
DESU = "mean(step(t - x)) - mean(step(t - 2*min(x, y)))"
ECF = ["mean(cos(t*x)) - exp(-t^2/2)", "mean(sin(t*x))"]
LAPLACE = {"weight": "laplace", "gamma": 1}
GENERAL = ["ley-paindaveine-1", "ley-paindaveine-2"]


def own(discrepancy, **keys):
    return {"discrepancy": discrepancy, **keys}


def efficiencies(test, alternatives, family="exponential", **null):
    return [cell.efficiency for cell in compute(load_table(config([test], alternatives, family, **null))).cells]


@pytest.mark.parametrize(
    ("test", "weibull", "makeham"),
    [
        ({"test": "henze", "gamma": 1}, 0.9275672, 0.9722974),
        ({"test": "baringhaus-henze", "gamma": 1}, 0.9263695, 0.9666499),
        ("gini", 0.8762412, 1.0),
        ("moran", 0.942619, 0.694133),
        (own(PURI_RUBIN, **LAPLACE), 0.8279701, 0.769835),
        (own(PURI_RUBIN, norm="integral", **LAPLACE), 0.8457776, 0.8007738),
        (own(DESU, norm="integral", weight="empirical"), 0.6970101, 0.5090909),
        (own("mean(min(x, t)) - mean(step(t - x))", weight="exp(-t)"), 0.833793, 0.9869604),
    ],
)
def test_known_efficiencies_for_exponentiality(test, weibull, makeham):
    assert efficiencies(test, ["weibull", "makeham"]) == pytest.approx([weibull, makeham], abs=1e-7)


@pytest.mark.parametrize(
    ("test", "expected"),
    [("jarque-bera", [0.9963879, 0.7484953]), ({"test": "henze-visagie", "gamma": 5}, [0.9068561, 0.5749155])],
)
def test_known_efficiencies_for_normality(test, expected):
    assert efficiencies(test, ["lehmann", "ley-paindaveine-2"], "normal") == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("test", "alternative"), [("moran", "gamma"), ("cox-oakes", "weibull"), ("greenwood", "lfr")])
def test_a_score_test_is_fully_efficient(test, alternative):
    assert labe.efficiency(alternative, test=test, family="exponential") == pytest.approx(1, abs=1e-9)


SPELLINGS = {
    "cm": own(EDF, weight="empirical"),
    "ks": own(EDF, norm="supremum"),
    "ad": own(EDF, weight="f(t)/(F(t)*S(t))"),
    "watson": own(EDF + " + mean(F(x)) - 1/2", weight="f(t)"),
}
GAMMAS = {"gamma": [0.5, 1.5]}


@pytest.mark.parametrize(
    ("built_in", "spelt", "null"),
    [
        ("cm", SPELLINGS["cm"], {"family": "cauchy", "estimator": "quartiles"}),
        ("cm", SPELLINGS["cm"], {"family": "uniform", "estimator": "none"}),
        ("ks", SPELLINGS["ks"], {"family": "pareto", "shape": 1.5}),
        ("ad", SPELLINGS["ad"], {"family": "laplace"}),
        ("watson", SPELLINGS["watson"], {"family": "gamma", "shape": 0.3}),
        ({"test": "ecf", "weight": "gaussian", **GAMMAS}, own(ECF, weight="gaussian", **GAMMAS), {"family": "normal"}),
        ({"test": "ecf", "weight": "energy", **GAMMAS}, own(ECF, weight="energy", **GAMMAS), {"family": "normal"}),
        (
            {"test": "henze-meintanis", "weight": "gaussian", **GAMMAS},
            own("mean(cos(t*x))^2 + mean(sin(t*x))^2 - mean(cos(t*x))", weight="gaussian", t="real", **GAMMAS),
            {},
        ),
    ],
)
def test_a_built_in_test_equals_its_spelling(built_in, spelt, null):
    assert efficiencies(spelt, GENERAL, **null) == pytest.approx(efficiencies(built_in, GENERAL, **null), abs=1e-7)


def gauss(edges, order):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def by_hand(law, nuisance, psi, t, cuts):
    """Ψ(t, x)√(f dx) and the unit score s⊥√(f dx), for maximum likelihood and the alternative with s = cos πF."""
    quantiles = special.expit(np.linspace(-36, 0, 60))
    edges = np.unique(np.concatenate([law.ppf(quantiles), law.isf(quantiles), law.isf([1e-20, 1e-26, 1e-34]), *cuts]))
    x, dx = gauss(edges[(edges >= law.ppf(quantiles[0])) & (edges <= law.isf(1e-34))], 5)
    root = np.sqrt(law.pdf(x) * dx)
    absorbed = np.linalg.qr((np.array([np.ones_like(x), *nuisance(x)]) * root).T)[0]
    rows = np.vstack([psi(x, t[:, None]), np.cos(np.pi * law.cdf(x))]) * root
    rows -= rows @ absorbed @ absorbed.T
    return rows[:-1], rows[-1] / np.linalg.norm(rows[-1])


def slow_efficiency(law, nuisance, psi, norm, ends, weight, panels=24):
    """From an influence function that was derived by hand."""
    if norm is None:
        rows, s = by_hand(law, nuisance, psi, np.zeros(1), [[0, 1]])
        return (rows[0] @ s) ** 2 / (rows[0] @ rows[0])
    if norm == "supremum":

        def highest(height):
            t = np.linspace(*ends, 41)
            for _ in range(4):
                heights = height(*by_hand(law, nuisance, psi, t, [t, 2 * t]))
                t = t[heights.argmax()] + (t[1] - t[0]) * np.linspace(-1, 1, 17)
            return heights.max()

        return highest(lambda rows, s: (rows @ s) ** 2) / highest(lambda rows, s: (rows**2).sum(axis=1))

    def on_grid(count):
        t, dt = gauss(np.sinh(np.linspace(*np.arcsinh(ends), count + 1)), 6)
        rows, s = by_hand(law, nuisance, psi, t, [t])
        rows = (weight(t) * dt @ rows)[None] if norm == "integral" else np.sqrt(weight(t) * dt)[:, None] * rows
        return np.array([((rows @ s) ** 2).sum(), np.linalg.eigvalsh(rows @ rows.T)[-1]])

    coarse, fine = on_grid(panels), on_grid(2 * panels)
    return np.divide(*(fine + (fine - coarse) / 3 * (norm == "integral")))  # a jump makes the error of order step²


LAWS = {
    "exponential": ({}, stats.expon(), lambda x: [x]),
    "normal": ({}, stats.norm(), lambda x: [x, x**2]),
    "gamma": ({"shape": 2}, stats.gamma(2), lambda x: [x, log(x)]),
    "logistic": ({}, stats.logistic(), lambda x: [np.tanh(x / 2), x * np.tanh(x / 2)]),
}
LITERATURE = {
    "Epps-Pulley": ("exponential", own("mean(exp(-x)) - 1/2"), lambda x, t: exp(-x)),
    "Pietra": ("exponential", own("mean(abs(x - 1))/2 - 1/e"), lambda x, t: abs(x - 1)),
    "Atkinson": (
        "exponential",
        own("mean(x^gamma)^(1/gamma) - gamma(1 + gamma)^(1/gamma)", gamma=0.3),
        lambda x, t: x**0.3,
    ),
    "Deshpande": ("exponential", own("mean(step(x - y/2)) - 2/3"), lambda x, t: exp(-x / 2) - exp(-2 * x)),
    "Bonett-Seier": ("normal", own("log(sqrt(mean(x^2))/mean(abs(x))) - log(pi/2)/2"), lambda x, t: abs(x)),
    "D'Agostino": (
        "normal",
        own("mean(abs(x - y))/4 - 1/(2*sqrt(pi))"),
        lambda x, t: 2 * stats.norm.pdf(x) + x * special.erf(x / 2**0.5),
    ),
    "mean residual life": (
        "exponential",
        own("mean(min(x, t)) - mean(step(t - x))", norm="supremum"),
        lambda x, t: np.minimum(x, t) - (x <= t),
        (0.05, 8),
    ),
    "Angus": (
        "exponential",
        own("mean(step(x - 2*t)) - mean(step(x - t))^2", norm="supremum"),
        lambda x, t: (x >= 2 * t) - 2 * exp(-t) * (x >= t),
        (0.05, 4),
    ),
    "Puri-Rubin, distribution functions": (
        "exponential",
        own("mean(step(t - x)) - mean(step(t - abs(x - y)))", norm="integral", weight="empirical"),
        lambda x, t: (x <= t) - 2 * (exp(-np.maximum(x - t, 0)) - exp(-x - t)),
        (0, 30),
        lambda t: exp(-t),
    ),
    "Zghoul": (
        "normal",
        own("mean(exp(t*x)) - exp(t^2/2)", weight="gaussian", gamma=5),
        lambda x, t: exp(t * x),
        (-3, 3),
        lambda t: exp(-5 * t**2),
    ),
    "Betsch-Ebner": (
        "normal",
        own("mean(x*(x - t)*step(t - x)) - F(t)", weight="gaussian", gamma=0.5),
        lambda x, t: x * (x - t) * (x <= t),
        (-6, 6),
        lambda t: exp(-(t**2) / 2),
    ),
    "Henze-Meintanis-Ebner": (
        "gamma",
        own("mean(((1 + t)*x - shape)*exp(-t*x))", **LAPLACE),
        lambda x, t: ((1 + t) * x - 2) * exp(-t * x),
        (0, 30),
        lambda t: exp(-t),
    ),
    "Meintanis": (
        "logistic",
        own("mean(exp(t*x)) - pi*t/sin(pi*t)", t=[-0.2, 0.2]),
        lambda x, t: exp(t * x),
        (-0.2, 0.2),
        np.ones_like,
    ),
}


@pytest.mark.parametrize("name", LITERATURE)
def test_statistics_from_the_literature_against_influence_functions_by_hand(name):
    family, test, psi, ends, weight = (*LITERATURE[name], None, None)[:5]
    null, law, nuisance = LAWS[family]
    norm = test.get("norm", "square" if ends else None)
    alternative = {"density": "f(x) * (1 + theta*cos(pi*F(x)))"}
    if name in ("Bonett-Seier", "D'Agostino"):  # they are even, and so blind to that odd score
        assert efficiencies(test, [alternative], family) == pytest.approx([0], abs=1e-12)
        rows, _ = by_hand(law, nuisance, psi, np.zeros(1), [[0]])
        scale = np.pi / 2 if name == "Bonett-Seier" else 1 / 4
        assert limit_of(test, family).trace == pytest.approx(scale * rows[0] @ rows[0], rel=1e-6)
    else:
        expected = slow_efficiency(law, nuisance, psi, norm, ends, weight)
        assert efficiencies(test, [alternative], family, **null) == pytest.approx([expected], abs=1e-6)


def limit_of(test, family="exponential", count=1, **null):
    null, test = parts([test], GENERAL, family, **null)
    return test.kind.limit_law(null, test, (*test.gammas, np.nan)[0], count)


def test_the_spectrum_of_the_mean_residual_life_test_is_the_brownian_bridge():
    limit = limit_of(own("mean(min(x, t)) - mean(step(t - x))", weight="exp(-t)"), count=10)
    assert limit.eigenvalues == pytest.approx(1 / (np.pi * np.arange(1, 11)) ** 2, abs=1e-8)
    assert limit.trace == pytest.approx(1 / 6, rel=1e-8)
    assert limit.critical_value(0.05) == pytest.approx(0.461361, abs=2e-6)


def test_a_list_without_t_has_a_chi_square_limit():
    assert limit_of("jarque-bera", "normal").survival(3.0) == pytest.approx(stats.chi2.sf(3, 2), rel=1e-7)


def test_a_signed_statistic_has_a_two_sided_normal_limit():
    limit = limit_of("gini")
    assert limit.critical_value(0.05) == pytest.approx(1.959964 / 12**0.5)
    assert limit.survival(0.5) == pytest.approx(2 * stats.norm.sf(0.5 * 12**0.5))


def test_the_simulated_law_of_a_supremum_is_kolmogorovs():
    limit = limit_of(SPELLINGS["ks"], "normal", estimator="none")
    for level in (0.5, 0.05, 0.01):
        assert limit.critical_value(level) == pytest.approx(stats.kstwobign.isf(level), rel=0.01)
    with pytest.raises(LabeError, match=r"levels from 0\.001"):
        limit.critical_value(1e-6)


def test_a_supremum_may_lie_at_an_end_of_its_range():
    """The standardised process has the variance 1 throughout, and its drift under this score grows with t."""
    test = own(f"({EDF})/sqrt(t*(1 - t))", norm="supremum", t=[0.1, 0.3])
    found = efficiencies(test, [{"density": "1 + theta*(2*x - 1)"}], "uniform", estimator="none")
    assert found == pytest.approx([3 * 0.3 * 0.7], abs=1e-7)


def test_gamma_in_the_discrepancy_acts_as_a_change_of_t():
    inside = own("mean(exp(-t*x/gamma)) - 1/(1 + t/gamma)", weight="exp(-t)", gamma=[0.5, 3])
    assert efficiencies(inside, GENERAL) == pytest.approx(efficiencies({"test": "henze", "gamma": [0.5, 3]}, GENERAL))


def test_what_rounding_hides_is_not_converged():
    assert efficiencies({"test": "henze", "gamma": 1e6}, ["weibull"]) == [None]


def test_waves_under_a_heavy_tail_are_not_converged_even_where_symmetry_makes_the_slope_0():
    test = own("mean(cos(t*x)) - exp(-abs(t))", **LAPLACE)
    assert efficiencies(test, ["ley-paindaveine-2"], "cauchy", estimator="quartiles") == [None]


def test_a_supremum_at_the_jump_of_an_alternative():
    jump = [{"density": "f(x)*(1 + theta*(step(x - 0.4) - S(0.4)))"}]
    assert efficiencies(SPELLINGS["ks"], jump, "normal") == pytest.approx(efficiencies("ks", jump, "normal"), abs=1e-6)


@pytest.mark.parametrize(
    ("test", "null", "reason"),
    [
        (own("mean(exp(-t*x))", **LAPLACE), {}, "not 0 under the exponential law: it is 0.5 at t = 1"),
        (own(["mean(x^2) - 2", "mean(x^3) - 5"]), {}, "its formula 2 is 1"),
        (own("1/(mean(x^2) - 2)"), {}, "not 0|not a finite"),
        (own("mean(x^2) - 6"), {"family": "gamma", "shape": 2}, "0 at every shape"),
        (own("mean(x) - 1"), {}, "estimator absorbs"),
        (own("mean(x^gamma) - gamma(1 + gamma)", gamma=[0.5, 1]), {}, "absorbs the discrepancy at gamma = 1"),
        (own("mean(exp(x/2)) - 2"), {}, "variance .* is infinite"),
        (own("mean(1/x)"), {"family": "normal"}, "variance .* is infinite"),
        (own(HENZE, t=[-0.6, 1]), {}, "variance .* at t = -0.6 is infinite"),
        (own("mean(x^3)"), {"family": "cauchy"}, "moments only of orders below 1"),
        (own("mean(log(x))"), {"family": "normal"}, "not a finite number where x = -"),
        (own("(mean(x^2) - 2)^2"), {}, "influence function .* vanishes"),
        (own("mean((x - 1)*(y - 1))"), {"estimator": "none"}, "influence function .* vanishes"),
        (own("mean(step(t - abs(x + y))) - mean(step(t - abs(x - y)))"), {"family": "normal"}, "function .* vanishes"),
        (own("mean(sin(t*x))", norm="integral", **LAPLACE), {"family": "normal"}, "vanishes when it is integrated"),
        (own(f"abs({EDF})", norm="integral"), {}, "no derivative"),
        (own("mean(exp(t*x)) - exp(t^2/2)", weight="gaussian", gamma=2), {"family": "normal"}, "diverges"),
        (own(HENZE), {}, "diverges as t → inf"),
        (own(HENZE, weight="1/t^5"), {}, "diverges as t → 0"),
        (own(HENZE, weight="exp(-t)/abs(t - 2)"), {}, "diverges at t = 2"),
        (own(EDF), {"family": "cauchy"}, "diverges"),
        (own(EDF, norm="supremum", weight="1/sqrt(F(t)*S(t))"), {}, "grows without bound"),
        (own(HENZE, weight="1 - t"), {}, "weight is negative"),
        (own(HENZE, weight="0*t"), {}, "weight is 0"),
        (own("exp(-t)"), {}, "holds no mean"),
        (own("mean(abs(x - mean(x)))"), {}, "do not nest"),
        (own("mean(x) - x"), {}, "outside a mean"),
        (own("mean(step(x1*x2 + x2*x3 + x3*x4 - x4*x1))"), {}, "any kernel of up to three"),
        (own("mean(x <= t) - F(t)"), {}, "step"),
        (own("mean(" + "x + " * 300 + "x)"), {}, "limit"),
        (own("mean(x) - shape"), {}, "needs a family that has a shape"),
        (own("mean(x^2) - 2", weight="exp(-t)"), {}, "takes no weight"),
        (own("mean(x^2) - 2", gamma=1), {}, "gamma does not occur"),
        (own("mean(x^gamma) - 2"), {}, "needs gamma"),
        (own([HENZE, EDF], norm="integral"), {}, "must be square"),
        (own(EDF, norm="supremum", weight="empirical"), {}, "is a measure"),
        (own(EDF, t=[2, 1]), {}, "must run upward"),
        (own(EDF, t="negative"), {}, "positive, real"),
        (own(EDF, test="ks"), {}, "not both"),
        (own("mean(x^3)"), {"family": "normal", "dimension": 2}, "univariate"),
        ("gini", {"family": "normal"}, "does not apply"),
        ({"test": "gini", "gamma": 1}, {}, "takes no gamma"),
        ({"test": "henze", **LAPLACE}, {}, "takes no weight"),
        ({"test": "henze-visagie", "gamma": 2}, {"family": "normal"}, "diverges"),
    ],
)
def test_a_mistake_gets_its_reason_and_place(test, null, reason):
    with pytest.raises(LabeError, match=rf"^config\.tests\[0\].*({reason})"):
        efficiencies(test, ["ley-paindaveine-2"], **null)


@pytest.mark.parametrize("kind", NAMED, ids=lambda kind: kind.name)
def test_a_named_test_is_bundled_and_documented(kind):
    assert kind in [test.kind for test in load_table(f"{kind.family}-competitors").tests]
    manual = (ROOT / "docs" / "statistics.md").read_text("utf-8")
    assert all(f"`{text}`" in manual for text in (kind.name, *(each.text for each in kind.discrepancy.formulas)))


@pytest.mark.parametrize(
    ("null", "test"),
    [
        ("family: gamma\nshape: 2", own("mean(F(x)^2) - 1/3")),
        ("family: exponential", own("mean(step(x - 2*t)) - mean(step(x - t))^2", norm="supremum")),
        ("family: exponential", "gini"),
    ],
)
def test_verify_agrees(run, tmp_path, null, test):
    (tmp_path / "a.yaml").write_text(f"{null}\ntests: [{json.dumps(test)}]\nalternatives: [ley-paindaveine-2]")
    assert "Every check agrees" in run("verify a.yaml --replicates 1000").stdout


@pytest.mark.parametrize(
    ("family", "spelt", "plain"),
    [
        # Given X, (X + Y)/(1 − XY) is Cauchy again, so the pairs have no influence.
        ("cauchy", "mean(step(20 - (x + y)/(1 - x*y))) - mean(step(20 - x))", "mean(step(20 - x)) - F(20)"),
        ("exponential", "mean(step(-4 - log(abs(x - y)))) - F(e^-4)", "mean(step(e^-4 - abs(x - y))) - F(e^-4)"),
        ("exponential", "mean(step(1e-4 - (x - y)^2)) - F(0.01)", "mean(step(0.01 - abs(x - y))) - F(0.01)"),
        ("rayleigh", "mean(step(0.3 - sqrt(abs(x^2 - y^2)))) - F(0.3)", "mean(step(0.09 - abs(x^2 - y^2))) - F(0.3)"),
    ],
)
def test_a_jump_is_found_however_it_is_spelt(family, spelt, plain):
    expected = efficiencies(own(plain), GENERAL, family)
    assert efficiencies(own(spelt), GENERAL, family) == pytest.approx(expected, abs=1e-6)
