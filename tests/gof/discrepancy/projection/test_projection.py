"""Hoeffding projections and the laws of parts, against closed forms, identities and simulation."""

import numpy as np
import pytest
from scipy import stats
from support import config, parts

from labe.errors import LabeError
from labe.formula.breakpoints import OBSERVATIONS
from labe.formula.kernel import Kernel
from labe.gof.discrepancy.definition import law_names, parse_discrepancy
from labe.gof.discrepancy.projection.budget import Budget
from labe.gof.discrepancy.projection.expectation import Quadrature
from labe.gof.discrepancy.projection.hoeffding import Projector
from labe.gof.discrepancy.projection.part_laws import PartLaws
from labe.numerics.adaptive import gauss_rule
from labe.readers.config.catalog import load_table
from labe.tables.cells import compute

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the operator silences them around these calls


def tree(text):
    return parse_discrepancy(f"mean({text})").tree.arguments[0]


def family_of(name, **null):
    return parts(["cm"], ["lehmann"], name, **null)[0].family


def law_of(text, family):
    return PartLaws(family).of(tree(text), law_names(family, np.nan), Budget(1e10))


@pytest.mark.parametrize(
    ("text", "name", "null", "exact"),
    [
        ("x + y + z", "cauchy", {}, stats.cauchy(0, 3)),
        ("x/y", "normal", {}, stats.cauchy()),
        ("x^2 + y^2", "normal", {}, stats.chi2(2)),
        ("x/(x + y)", "gamma", {"shape": 0.5}, stats.beta(0.5, 0.5)),
        ("order(2, x1, x2, x3, x4, x5)", "uniform", {}, stats.beta(2, 4)),
        ("max(x1, x2, x3, x4) - min(x1, x2, x3, x4)", "uniform", {}, stats.beta(3, 2)),
        ("min(x, y/2, z/3)", "exponential", {}, stats.expon(0, 1 / 6)),
    ],
)
def test_the_law_of_a_part(text, name, null, exact):
    law, z = law_of(text, family_of(name, **null)), np.linspace(-9, 9, 19)
    w = law.quantile(z)
    assert exact.logcdf(w) - exact.logsf(w) == pytest.approx(z, abs=1e-6)
    assert law.logit(w) == pytest.approx(z, abs=1e-6)


def test_atoms_have_their_exact_places_and_masses():
    law = law_of("step(x) + step(y) + max(z, 0)", family_of("normal"))
    assert law.atoms.tolist() == [0, 1, 2]
    assert np.diff(stats.logistic.cdf(law.atom_logits))[:, 0] == pytest.approx([1 / 8, 1 / 4, 1 / 8], abs=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "step(t - median(x1, x2/2, x3 + x4))",
        "cos(t*(order(4, x1, x2, x3, x4, x5) + 2*order(2, x1, x2, x3, x4, x5)))",
        "step(t - median(x1, x2, x3, x4) - x5)",
        "step(t - max(x1, x2, x3, x4)/(2 + abs(min(x1, x2, x3, x4))))*x5^2",
        "step(t - max(min(x1, x2), min(x3, x4), x5 - x6))",
        "step(max(step(x1), step(x2), step(x3)) + sign(x4) - 1)",
        "step(t - step(x1) - step(x2 - 1) - x3^2)",
        "step(t - median(step(x1), sign(x2)*step(x3), max(x4, 0)) - x5)",
        "step(t - 1/x1 - x2 - x3)",
        "step(-median(max(x1, 0), max(x2, 0), max(x3, 0)))",
        "step(t - x1 + (x1 + x2 + x3 + x4)/4)",
        "step(t - abs(x1 - median(x1, x2, x3)))",
        "sign(x1*x2 - t*x2*x3 + x3*x1)",
        "exp(-t*(x1*x2 - x3)^2 - x1^2)",
        "step(t - exp(1/(x1 + x2)) - x3)",
    ],
)
def test_a_projection_agrees_with_simulation(text):
    family, kernel, x, t = family_of("normal"), Kernel.of(tree(text)), np.array([-1.3, 0.2, 0.9]), np.array([0.7])
    names = law_names(family, np.nan)
    quadrature = Quadrature(gauss_rule(8), 1e-4, 64, names, Budget(1e10), lambda t: 1e-4 + 0 * t)
    projection = Projector(PartLaws(family), quadrature).projection(kernel).expression
    found = projection.evaluate(names | {"x": x, "t": t, "floor": np.array([1e-4])})
    draws = dict(zip(OBSERVATIONS, np.random.default_rng(1).standard_normal((8, 60_000)))) | {"t": t}
    values = sum(kernel.evaluate(draws | {name: x[:, None]}) for name in kernel.observations)
    assert (np.abs(found - values.mean(axis=1)) <= 4 * stats.sem(values, axis=1) + 1e-9).all()


def efficiencies(test, family="exponential", alternatives=("weibull", "makeham"), **null):
    return [cell.efficiency for cell in compute(load_table(config([test], [*alternatives], family, **null))).cells]


@pytest.mark.parametrize(
    ("discrepancy", "variance"),
    [
        ({"discrepancy": "mean(step(x1 - x2 - x3)) - 1/4"}, 5 / 432),
        (
            {
                "discrepancy": "mean(step(t - median(x, y, z) + min(x, y, z))) - mean(step(t - min(x, y)))",
                "norm": "integral",
                "weight": "empirical",
            },
            52 / 1125,
        ),
    ],
)
def test_the_variances_in_the_manual_of_exptest(discrepancy, variance):
    null, test = parts([discrepancy], ["weibull"], "exponential")
    assert test.kind.limit_law(null, test, np.nan).trace == pytest.approx(variance, rel=1e-8)


def test_a_sum_of_signs_has_the_efficiency_of_the_sign_test():
    test = {"discrepancy": "mean(sign(sign(x1) + sign(x2) + sign(x3) + sign(x4)))"}
    assert efficiencies(test, "normal", ["ley-paindaveine-1"], estimator="none") == pytest.approx([3 / 4], abs=1e-9)


def test_three_observations_that_do_not_separate():
    """The three order statistics add up to the plain sum, whose transform is the cube of Henze's."""
    inseparable = "mean(exp(-t*(min(x, y, z) + median(x, y, z) + max(x, y, z)))) - 1/(1 + t)^3"
    expected = efficiencies({"discrepancy": "mean(exp(-t*x)) - 1/(1 + t)", "weight": "exp(-t)/(1 + t)^4"})
    assert efficiencies({"discrepancy": inseparable, "weight": "exp(-t)"}) == pytest.approx(expected, abs=1e-7)


def test_the_cosine_of_a_sum_factorises():
    """The characteristic function of half the sum of four normal values is φ(t/2)⁴, with the derivative 4φ(t/2)³."""
    test = {"discrepancy": "mean(cos(t*(x1 + x2 + x3 + x4)/2)) - exp(-t^2/2)", "weight": "exp(-t^2)"}
    single = {"discrepancy": "mean(cos(t*x/2)) - exp(-t^2/8)", "weight": "exp(-t^2 - 3*t^2/4)"}
    assert efficiencies(test, "normal", ["lehmann"]) == pytest.approx(efficiencies(single, "normal", ["lehmann"]))


def test_a_part_with_an_infinite_variance_is_refused():
    with pytest.raises(LabeError, match=r"variance .* is infinite"):
        efficiencies(
            {"discrepancy": "mean(max(x1 + x2, x3 + x4) - max(x1 + x2, x3))"},
            "pareto",
            ["ley-paindaveine-2"],
            shape=1.5,
        )


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("max(x1, x2, x3, x4)/(x1 + x2 + x3 + x4)", "any kernel of up to three"),
        ("median(step(x1 - 1), step(x2 - 1), step(x3 - 1), step(x4 - 1))^2", "may be tied"),
    ],
)
def test_a_kernel_without_structure_is_refused(text, reason):
    with pytest.raises(LabeError, match=reason):
        efficiencies({"discrepancy": f"mean({text}) - 1/2"})
