"""No peak, jump or window of a user's weight is dropped, in a table, in a limit law or on data.

The expected values come from the closed-form covariance kernel under the exponential law, on nodes placed by hand.
"""

import numpy as np
import pytest

import labe
from labe.gof.ecf.statistic.distance import UnivariateStatistic
from labe.gof.ecf.statistic.pair_sums import Method
from labe.model.families.named import FAMILIES
from labe.model.weights import WEIGHTS
from labe.numerics.mesh import Mesh
from labe.readers.config.catalog import load_table


def bell(t):
    return np.exp(-t * t)


# A formula, the same as a function of t > 0, and the intervals on which it is smooth and not negligible.
CASES = {
    "distant peak": ("exp(-t^2) + 2*exp(-(t - 100)^2)", lambda t: bell(t) + bell(t - 100), [(0, 7), (94, 106)]),
    "narrow peak": (
        "exp(-t^2) + 1000*exp(-1e8*(abs(t) - 2)^2)",
        lambda t: bell(t) + 1000 * bell(1e4 * (t - 2)),
        [(0, 1.9994), (1.9994, 2.0006), (2.0006, 7)],
    ),
    "window": (
        "step(2 - abs(t)) + 10*step(1e-4 - (abs(t) - 3.3)^2)",
        lambda t: (t < 2) + 10.0 * (np.abs(t - 3.3) < 0.01),
        [(0, 2), (3.29, 3.31)],
    ),
}
DATA = np.random.default_rng(0).exponential(size=20)
Z = DATA / DATA.mean()


def phi(t):
    return 1 / (1 - 1j * t)


def by_hand(test, weight, intervals):
    """The eigenvalues, the efficiency against Makeham's alternative, and the statistic of `Z`."""
    meshes = [Mesh(np.linspace(*ends, 9)) for ends in intervals]
    t = np.concatenate([sign * mesh.x for mesh in meshes for sign in (1, -1)])
    masses = np.concatenate([mesh.w for mesh in meshes for _ in (1, -1)]) * weight(np.abs(t))
    c = np.full(len(t), 1 - 1j) if test == "ecf" else (1 - 1j * t) / (1 + 1j * t)
    mean, drift = (c * phi(t)).real, (c * (phi(t) ** 2 - phi(t))).real
    products = (c[:, None] * (c.conj() * phi(t[:, None] - t) + c * phi(t[:, None] + t))).real / 2
    kernel = products - np.outer(mean, mean) - np.outer(drift, drift)
    values = np.linalg.eigvalsh(kernel * np.sqrt(np.outer(masses, masses)))[::-1]
    image = (c * (1.5 * phi(t) - 2 / (2 - 1j * t) - phi(t) ** 2 / 2)).real  # s⊥ = 3/2 − 2e⁻ˣ − x/2, of variance 1/12
    empirical = np.exp(1j * np.outer(t, Z)).mean(axis=1)
    squares = np.abs(empirical - phi(t)) ** 2 if test == "ecf" else (np.abs(empirical) ** 2 - empirical.real) ** 2
    return values, 12 * image**2 @ masses / values[0], len(Z) * squares @ masses


def table_of(test, weight):
    return load_table({"family": "exponential", "tests": {"test": test, "weight": weight}})


def statistic_of(test, weight):
    table = table_of(test, weight)
    return table.tests[0].statistic(table.null, None)


@pytest.mark.parametrize(
    ("case", "test", "as_function"),
    [(case, *way) for case in CASES for way in [("henze-meintanis", False), ("ecf", case != "distant peak")]],
)
def test_every_feature_of_a_weight_counts(case, test, as_function):
    formula, function, intervals = CASES[case]
    weight = (lambda t: function(np.abs(t))) if as_function else formula
    values, efficiency, statistic = by_hand(test, function, intervals)
    assert labe.efficiency("makeham", test=test, weight=weight, family="exponential") == pytest.approx(efficiency)
    assert statistic_of(test, weight)(Z[None, :, None]) == pytest.approx([statistic], rel=1e-7)
    table = table_of(test, weight)
    spectrum = table.tests[0].operator(table.null).spectrum(np.nan, 4)
    assert spectrum.leading(4) == pytest.approx(values[:4], abs=1e-7 * values[0])
    assert (spectrum.trace, spectrum.squares) == pytest.approx((values.sum(), values @ values), rel=1e-5)


def test_a_limit_law_that_would_miss_a_peak_is_refused():
    test = {"test": "ecf", "weight": "1/(1 + t^2) + 0.01*exp(-(abs(t) - 2000)^2)"}
    with pytest.raises(labe.LabeError, match="peak at too high a frequency"):
        labe.spectrum({"family": "exponential", "tests": test, "alternatives": "makeham"})


def test_panels_that_miss_a_peak_do_not_reproduce_the_mass():
    table = table_of("ecf", CASES["narrow peak"][0])
    weight, octaves = table.tests[0].weight, Mesh(2.0 ** np.arange(-20.5, 8))
    missed = weight.panels(np.nan).missed_share(lambda t: weight(t, np.nan), octaves, weight(octaves.x, np.nan))
    assert missed == pytest.approx(0.1 / (0.5 + 0.1), rel=1e-4)


@pytest.mark.parametrize("weight", ["1/(1 + t^2)", "exp(-t^2) + exp(-(abs(t) - 6000)^2)"])
def test_a_sample_has_the_same_statistic_alone_and_in_a_batch(weight):
    tied = np.array([1, 1, 2, 2, 2, 3, 5, 8]) / 3
    statistic, batch = statistic_of("henze-meintanis", weight), np.array([tied, Z[:8]])[:, :, None]
    assert statistic(batch) == pytest.approx([statistic(sample[None])[0] for sample in batch], rel=1e-9)


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize("n", [7, 400])
def test_each_way_of_summing_over_pairs_gives_the_bhep_statistic(method, n):
    z = np.random.default_rng(n).standard_normal((2, n)).round(1)
    pairs = np.exp(-((z[:, :, None] - z[:, None]) ** 2) / 4).sum(axis=(1, 2)) / n
    expected = np.sqrt(np.pi) * (pairs - 2 * np.sqrt(2 / 3) * np.exp(-z * z / 6).sum(axis=1) + n / np.sqrt(2))
    statistic = UnivariateStatistic(FAMILIES["normal"], WEIGHTS["gaussian"], 1.0, 0, method)
    assert statistic(z[:, :, None]) == pytest.approx(expected, rel=1e-7)
