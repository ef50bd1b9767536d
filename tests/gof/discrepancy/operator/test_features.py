"""Narrow features, spellings, the budget of work, and the check before a simulation."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import config, parts

from labe.errors import LabeError
from labe.gof.discrepancy.operator import general
from labe.readers.config.catalog import load_table
from labe.tables.cells import compute
from labe.tables.efficiency import RayleighQuotient

HENZE = "mean(exp(-t*x)) - 1/(1 + t)"


def own(discrepancy, **keys):
    return {"discrepancy": discrepancy, **keys}


def cells(test, family="exponential", alternatives=("weibull",), **null):
    return compute(load_table(config([test], [*alternatives], family, **null))).cells


def efficiency(*arguments, **null):
    return cells(*arguments, **null)[0].efficiency


def slope_and_trace(discrepancy, weight):
    table = load_table(config([own(discrepancy, weight=weight)], ["weibull"], "exponential"))
    quotient = RayleighQuotient(table.null, table.tests[0], table.alternatives)
    return np.array([quotient.at([None])[-1][0, 0], quotient.operator.spectrum(np.nan, 1).trace])


def henze_variance(t):
    return 1 / (1 + 2 * t) - 1 / (1 + t) ** 2 - t**2 / (1 + t) ** 4


def random_bump(generator):
    centre = float(f"{10 ** generator.uniform(-0.5, 2):.4g}")
    width = float(f"{centre * 10 ** generator.uniform(-5, -1):.3g}")
    u = f"((t - {centre})/{width})"
    shapes = f"exp(-{u}^2)", f"1/(1 + {u}^2)^2", f"step(1 - abs{u})", f"max(1 - {u}^2, 0)", f"1/cosh{u}"
    return f"{0.1 / width:.3g}*{generator.choice(shapes)}"


@pytest.mark.parametrize("seed", range(8))
def test_a_sum_of_weights_gives_the_sum_of_the_slopes_and_of_the_traces(seed):
    generator = np.random.default_rng(seed)
    first, second = generator.choice(["exp(-t^2)", "exp(-3*t)", random_bump(generator)]), random_bump(generator)
    discrepancy = HENZE if seed else "mean(min(x, t)) - F(t)"
    separate = slope_and_trace(discrepancy, str(first)) + slope_and_trace(discrepancy, second)
    assert slope_and_trace(discrepancy, f"{first} + {second}") == pytest.approx(separate, rel=1e-6)


@pytest.mark.parametrize(
    ("discrepancy", "weight"),
    [
        (HENZE, "exp(-t) + 100*exp(-1e4*(t - 37)^2)"),
        (HENZE, lambda t: np.exp(-t) + 100 * np.exp(-1e4 * (t - 37) ** 2)),
        (f"({HENZE})*sqrt(exp(-t) + 100*exp(-1e4*(t - 37)^2))", "1"),
    ],
)
def test_a_second_peak_counts_wherever_it_is_written(discrepancy, weight):
    broad = integrate.quad(lambda t: henze_variance(t) * np.exp(-t), 0, 60, epsabs=1e-13)[0]
    assert slope_and_trace(discrepancy, weight)[1] == pytest.approx(broad + np.pi**0.5 * henze_variance(37), rel=1e-6)


@pytest.mark.parametrize("kernel", ["exp(-((x - 1.37)/h)^2)", "exp(-((x - y - 0.37)/h)^2)"])
def test_a_narrow_peak_in_a_kernel_is_found(kernel):
    h = 1e-4
    mean = h * np.pi**0.5 * np.exp(h * h / 4) * (np.exp(-0.37) / 2 if "y" in kernel else np.exp(-1.37))
    null, test = parts([own(f"mean({kernel.replace('h', str(h))})/{mean:.12g} - 1")], ["weibull"], "exponential")
    # As h → 0 the pair's projection tends to f(x − 0.37) + f(x + 0.37), and the single one's square to a point mass.
    a = np.exp(-0.37)
    pair = 4 * (a / 3 + 2 * a**3 / 3 + a**2 / 3) / a**2 - 4 - (1 - 0.37) ** 2
    single = np.exp(1.37) / (h * (2 * np.pi) ** 0.5) - 1 - 0.37**2
    assert test.kind.limit_law(null, test, np.nan).trace == pytest.approx(pair if "y" in kernel else single, rel=1e-3)


STEPS = "step(t - ({0}))", "1 - step({0} - t)", "(1 + sign(t - ({0})))/2", "step(t/({0}) - 1)", "step(log(t/({0})))"
SUMS = "{0} + {1}/2 + {2}/3", "(6*{0} + 3*{1} + 2*{2})/6", "{2}/3 + ({1}*0.5 + {0})", "{0} - (-{1}/2 - {2}/3)"
MAXIMA = "max({0}, {1}, {2})", "order(3, {0}, {1}, {2})", "max({0}, max({1}, {2}))", "-min(-{0}, -{1}, -{2})"


@pytest.fixture(scope="module")
def plain_spelling():
    return efficiency(own("mean(step(t - max(x, y, z))) - mean(step(t - x - y/2 - z/3))", norm="supremum"))


@pytest.mark.parametrize("seed", range(8))
def test_respelling_changes_no_efficiency(seed, plain_spelling):
    generator = np.random.default_rng(seed)

    def kernel(forms):
        names = generator.permutation([f"x{k}" for k in range(1, 9)])[:3]
        return generator.choice(STEPS).format(generator.choice(forms).format(*names))

    form = "mean({}) - mean({})" if seed % 2 else "mean({} - ({}))"
    found = efficiency(own(form.format(kernel(MAXIMA), kernel(SUMS)), norm="supremum"))
    assert found == pytest.approx(plain_spelling, abs=1e-7)


def test_a_folded_kernel_is_the_brownian_motion():
    """Its variance rises to 1, so the efficiency is the largest squared drift, here that at t = ∞."""
    test = own("mean(sign(x)*step(t - abs(x)))", norm="supremum", t="positive")
    assert efficiency(test, "logistic", ["ley-paindaveine-1"], estimator="none") == pytest.approx(3 / 4, abs=1e-7)


def test_a_bounded_supremum_that_matters_at_a_finite_end():
    t = np.linspace(1, 45, 400_000)
    variance = 1 / 2 + np.sin(2 * t) / (4 * t) - (np.sin(t) / t) ** 2
    drift = 3**0.5 * (np.sin(t) / t + 2 * (np.cos(t) - 1) / t**2)
    test = own("mean(cos(t*x)) - sin(t)/t", norm="supremum", t=[0, 45])
    found = efficiency(test, "uniform", [{"density": "1 + theta*(2*x - 1)"}], estimator="none")
    assert found == pytest.approx((drift**2).max() / variance.max(), abs=1e-7)


def test_an_oscillating_integral_over_t():
    """∫ cos(tx) exp(−|t|) dt is a Cauchy density in x."""
    test = own("mean(cos(t*x)) - exp(-t^2/2)", norm="integral", weight="laplace", gamma=1)
    plain = own(f"mean(1/(1 + x^2)) - {stats.norm.expect(lambda x: 1 / (1 + x * x)):.12g}")
    assert efficiency(test, "normal", ["lehmann"]) == pytest.approx(efficiency(plain, "normal", ["lehmann"]), abs=1e-7)


@pytest.mark.parametrize(
    ("test", "reason"),
    [
        (own(HENZE, weight="exp(-t)*((t - 4)^2 - 1e-7)"), "negative at t = 4"),
        (own(HENZE, weight="abs(t - 0.6)^(-0.05)", norm="supremum"), "without bound as t → 0.6"),
    ],
)
def test_a_narrow_fault_of_the_weight_is_refused(test, reason):
    with pytest.raises(LabeError, match=reason):
        cells(test)


def test_a_kernel_that_cannot_be_resolved_uses_up_one_budget_for_all_gammas(monkeypatch):
    spent, spend = [], general.Budget.spend
    monkeypatch.setattr(general, "_WORK", 5e8)
    monkeypatch.setattr(general, "_WORK_AFTER_FAILURE", 1e6)
    monkeypatch.setattr(general.Budget, "spend", lambda self, units: (spend(self, units), spent.append(units)))
    test = own(f"mean(sign(sin(700*gamma*(x - y)*t))) + {HENZE}", weight="exp(-t)", gamma=[1, 2, 3, 4])
    assert [cell.efficiency for cell in cells(test)] == [None] * 4
    assert sum(spent) < 5.1e8


def check_statistic(test, family="exponential", **null):
    null, test = parts([test], ["ley-paindaveine-2"], family, **null)
    return test.operator(null).check_statistic((*test.gammas, np.nan)[0])


@pytest.mark.parametrize(
    ("test", "null", "reason"),
    [
        (own("mean(exp(-t*x))", weight="exp(-t)"), {}, "not 0 under"),
        (own("mean(step(t - max(x, y, z))) - F(t)", norm="supremum"), {}, "not 0 under"),
        (own("mean(x^2) - 6"), {"family": "gamma", "shape": 2}, "0 at every shape"),
        (own("mean(x) - 1"), {}, "absorbs"),
        (own("mean(log(x))"), {"family": "normal"}, "not a finite number"),
        (own(HENZE, weight="1 - t"), {}, "negative"),
    ],
)
def test_a_slip_is_refused_before_a_simulation(test, null, reason):
    with pytest.raises(LabeError, match=reason):
        check_statistic(test, **null)


@pytest.mark.parametrize(
    ("test", "null"),
    [
        (own("mean(exp(x/2)) - 2"), {}),
        (own("(mean(x^2) - 2)^2"), {}),
        (own("abs(mean(step(t - x)) - F(t))", norm="integral"), {}),
        (own("mean(exp(t*x)) - exp(t^2/2)", weight="gaussian", gamma=1.5), {"family": "normal"}),
        (own("mean(max(x1, x2, x3, x4)/(x1 + x2 + x3 + x4)) - 25/48"), {}),
    ],
)
def test_what_only_the_theory_refuses_may_be_simulated(test, null):
    assert check_statistic(test, **null) is None
    with pytest.raises(LabeError):
        cells(test, alternatives=["ley-paindaveine-2"], **null)


def test_rounding_in_the_null_term_is_not_taken_for_a_missing_constant():
    triangular = {"density": "1 - abs(x)", "support": [-1, 1]}
    cancelling, stable = (
        efficiency(own(f"mean(cos(t*x)) - {transform}", t=[0, 9]), triangular, ["lehmann"])
        for transform in ("2*(1 - cos(t))/t^2", "(2*sin(t/2)/t)^2")
    )
    assert cancelling == pytest.approx(stable, abs=1e-7)
