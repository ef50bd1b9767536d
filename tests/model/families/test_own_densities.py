"""A user's own family: the spelling of its density changes nothing, and any density gets a result or a reason."""

import math
import time

import numpy as np
import pytest
from scipy import special, stats
from support import config

import labe
from labe.model.families.named import FAMILIES
from labe.model.families.shape_grid import interpolate_in_shape, valid_shapes
from labe.readers.config.catalog import load_table

UNIT, POSITIVE = {"support": [0, 1]}, {"support": [0, "inf"]}
needs_new_scipy = pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs SciPy 1.15")


def efficiencies(family, alternative="ley-paindaveine-2", **more):
    return labe.table(config(["cm", "ad"], alternative, family, **more)).efficiency.tolist()


def family_of(family, **more):
    return load_table(config("cm", family=family, **more)).null.family


# A density with its constant, other spellings of it without, its other keys, and the range of its shapes.
SPELLINGS = {
    "truncated exponential": (
        "shape*exp(-shape*x)/(1 - exp(-shape))",
        ["exp(-shape*x)", "exp(700 - shape*x)*shape^2"],
        UNIT,
        (-4, 4),
    ),
    "triangular": (
        "2*min(x/shape, (1 - x)/(1 - shape))",
        ["min(x*(1 - shape), (1 - x)*shape)", "x + shape - 2*x*shape - abs(x - shape)"],
        UNIT,
        (0.2, 0.98),
    ),
    "gamma": ("x^(shape - 1)*exp(-x)/gamma(shape)", ["exp(shape*log(x) - x)/x"], POSITIVE, (0.7, 9)),
    "skew-normal": ("sqrt(2/pi)*exp(-x^2/2)*Phi(shape*x)", ["exp(-x*x/2)*(1 + erf(shape*x/sqrt(2)))"], {}, (-3, -1.5)),
}


@pytest.mark.parametrize(("seed", "name"), list(enumerate(SPELLINGS)))
def test_normalising_and_respelling_change_no_efficiency_fit_or_p_value(seed, name):
    written, others, keys, shapes = SPELLINGS[name]
    generator = np.random.default_rng(seed)
    shape = generator.uniform(*shapes)
    data = family_of({"density": written, **keys}, shape=shape).draw(generator, (40,))

    def numbers(family):
        result = labe.test(config("cm", family=family, shape=shape), data, replicates=19)
        outcome = result.results[0]
        return [*efficiencies(family, shape=shape), *result.estimates.values(), outcome.statistic, outcome.p_value]

    expected = numbers({"density": written, **keys})
    for density in others:
        assert numbers({"density": density, "normalise": True, **keys}) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_peak_or_window_keeps_its_mass(seed):
    generator = np.random.default_rng(seed)
    place, width = generator.uniform(-2, 2), 10 ** generator.uniform(-5, -3)
    peak = f"exp(-x^2/2) + exp(-((x - {place!r})/{width!r})^2/2)/{width!r}"
    window = f"exp(-x^2/2) + step({width!r} - abs(x - {place!r}))/{width!r}*sqrt(pi/2)"
    for density in (peak, window):  # each has half of its mass there
        family = family_of({"density": density, "normalise": True}, estimator="none")
        x = place + np.array([-0.1, 0.1])
        assert family.cdf(x) == pytest.approx((special.ndtr(x) + np.array([0, 1])) / 2, abs=1e-8)


@pytest.mark.parametrize(
    ("density", "keys", "shape", "expected"),
    [
        ("1 + shape*(2*x - 1)", UNIT, 0.3, (-1, 1)),
        ("2*min(x/shape, (1 - x)/(1 - shape))", UNIT, 0.97, (0, 1)),
        ("exp(-shape*x)", UNIT | {"normalise": True}, 2, (-np.inf, np.inf)),
        ("(1 + shape*cos(x))/(2*pi)", {"support": ["-pi", "pi"]}, -0.999, (-1, 1)),
        ("(shape - 1)*x^-shape", {"support": [1, "inf"]}, 3, (1, np.inf)),
    ],
)
def test_the_valid_shapes_are_found_and_the_neighbours_lie_among_them(density, keys, shape, expected):
    family = family_of({"density": density, **keys}, shape=shape)
    assert (family.shape_axis.lower, family.shape_axis.upper) == pytest.approx(expected, abs=0.02)
    assert expected[0] < shape - family.shape_step < shape + family.shape_step < expected[1]


def test_an_end_of_the_shapes_need_not_be_round():
    assert valid_shapes(lambda shape: -np.pi < shape < 37, 20) == pytest.approx((-np.pi, 37), abs=2e-4)


def test_interpolation_in_the_shape_refines_its_grid():
    family, places = family_of("gamma", shape=2), np.linspace(-0.2, 0.2, 41)
    found = interpolate_in_shape(family, [lambda _, shape: np.arctan(200 * np.log(shape))], places)
    assert found[0] == pytest.approx(np.arctan(200 * places), abs=1e-9)


def test_each_simulated_shape_has_its_own_tails():
    family = family_of({"density": "exp(-(x - shape)^2/2)", "normalise": True, "parameters": ["shape"]}, shape=1)
    shapes, z = np.array([[-300.0], [2], [90]]), np.array([-2, 0.1, 1.5])
    assert family.cdf(shapes + z, shapes) == pytest.approx(np.tile(special.ndtr(z), (3, 1)), abs=1e-4)


def test_a_pole_at_an_end_other_than_0():
    # cos(πF) is the first eigenfunction of the Cramér–von Mises test, and under the arcsine law it is −x.
    arcsine = {"density": "1/(pi*sqrt(1 - x^2))", "support": [-1, 1]}
    assert efficiencies(arcsine, {"density": "f(x)*(1 + theta*x)"})[0] == pytest.approx(1, abs=1e-6)
    tilted = {"density": "f(x)*exp(theta*x)", "normalise": True}
    left, right = ({"density": f"{u}^-0.3", "normalise": True, **UNIT} for u in ("x", "(1 - x)"))
    assert efficiencies(right, tilted) == pytest.approx(efficiencies(left, tilted), abs=1e-6)


def test_tight_data_has_a_gamma_fit():
    data = 25 + 0.002 * np.random.default_rng(0).standard_normal(15)
    gamma, normal = (
        labe.test(config("ad", family=name, **more), data, replicates=19)
        for name, more in [("gamma", {"shape": 2}), ("normal", {})]
    )
    assert gamma.estimates["shape"] == pytest.approx(data.mean() ** 2 / data.var(), rel=1e-3)
    assert gamma.results[0].statistic == pytest.approx(normal.results[0].statistic, rel=1e-3)


def test_the_lognormal_family_is_the_normal_one_in_logarithms():
    assert efficiencies("lognormal", shape=1.3) == pytest.approx(efficiencies("normal"), abs=1e-7)


@needs_new_scipy
def test_scipys_newer_objects_are_families():
    gamma = {"density": stats.make_distribution(stats.gamma)(a=2), "parameters": ["scale", "shape"]}
    assert efficiencies(gamma) == pytest.approx(efficiencies("gamma", shape=2), abs=1e-6)
    for normal in (stats.Normal(), stats.Normal(mu=1, sigma=2), 3 * stats.Normal() - 1):
        assert efficiencies(normal) == pytest.approx(efficiencies("normal"), abs=1e-6)
    for law, cause in ((stats.Normal, "is a class"), (stats.Normal(mu=[0, 1], sigma=1), "single number")):
        with pytest.raises(labe.LabeError, match=cause):
            efficiencies(law)


def test_a_density_that_would_take_minutes_is_refused(monkeypatch):
    clock = iter(range(1000))
    monkeypatch.setattr(time, "process_time", lambda: next(clock))
    with pytest.raises(labe.LabeError, match="takes 10 ms"):
        family_of(stats.laplace())
    assert family_of(lambda x: math.exp(-abs(x)) / 2).median == 0  # a user's own function may take any time


def test_the_grid_of_shapes_is_not_refined_against_the_errors_of_its_values():
    shapes = []

    def noisy(family, shape):
        shapes.append(shape)
        return math.log(shape) + 1e-6 * math.sin(1e9 * shape)

    found = interpolate_in_shape(FAMILIES["gamma"].at(2), [noisy], np.array([0.3]))
    assert found[0] == pytest.approx(0.3, abs=1e-5)
    assert len(shapes) < 40


@pytest.mark.parametrize(
    ("density", "keys", "more", "cause"),
    [
        ("x^2*exp(-x^2)", {}, {"estimator": "quartiles"}, "the median of .* density is 0"),
        ("1", {"support": [0, 1e-40]}, {}, "too narrow"),
        ("1", {"support": [0, 1e200]}, {}, "too far from 0"),
        ("(1 - x)^-0.8", UNIT, {}, "pole at x = 1"),
        ("exp(-x^2)*(1 + sin(10000*x + 1))", {}, {}, "too rough"),
        ("exp(-x^2)*shape", {}, {"shape": 1}, "does not change with the shape"),
        ("exp(-x^2/2)*Phi(shape*x)", {}, {"shape": 0}, "give another shape"),
    ],
)
def test_what_has_no_answer_gets_a_reason(density, keys, more, cause):
    with pytest.raises(labe.LabeError, match=cause):
        efficiencies({"density": density, "normalise": True, **keys}, **more)


OWN_GAMMAS = {
    "formula": {"density": "x^(shape - 1)*exp(-x)/gamma(shape)", **POSITIVE},
    "normalised": {"density": "x^(shape - 1)*exp(-x)", "normalise": True, **POSITIVE},
    "function": {"density": lambda x, shape: np.exp((shape - 1) * np.log(x) - x - special.gammaln(shape)), **POSITIVE},
    "scipy": stats.gamma(2),
}


@pytest.mark.parametrize("form", OWN_GAMMAS)
@pytest.mark.parametrize("axes", [(3, 1, 1), (3, 1), (3,), (3, 1, 3), (1, 1)])
@pytest.mark.parametrize("points", [(3, 3, 3), (1, 3)])
def test_shapes_broadcast_against_points_along_any_axis(form, axes, points):
    generator, family = np.random.default_rng(0), family_of(OWN_GAMMAS[form], shape=2)
    x, shape = generator.uniform(0.5, 6, points), generator.uniform(1, 5, axes)
    for name in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(family, name)(x, shape), getattr(stats.gamma, name)(x, shape), rtol=1e-6)


@pytest.mark.parametrize("form", OWN_GAMMAS)
def test_a_formula_uses_the_shape_fitted_to_each_simulated_sample(form):
    tests = ["cm", {"discrepancy": "mean(step(t - x)) - F(t)", "weight": "f(t)"}]
    source = config(tests, family=OWN_GAMMAS[form], shape=2)
    named, formula = labe.test(source, np.random.default_rng(3).gamma(4, size=20), replicates=99).results
    assert formula.p_value == named.p_value
