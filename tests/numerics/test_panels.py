"""Quadrature and interpolation on panels, against closed forms; and their error estimates against the true errors."""

import math

import numpy as np
import pytest
from scipy import special, stats

from labe.numerics.adaptive import Verdict, bisect_panels, cut_panels, gauss_rule, panels_between, subdivide
from labe.numerics.coordinates import Axis, Range
from labe.numerics.fourier import characteristic_function, spherical_bessel, transform
from labe.numerics.interpolation import Interpolant, lagrange_weights
from labe.numerics.mesh import Mesh, power_tail, resolve
from labe.numerics.tail_probabilities import TailTable, density_mesh

ON_THE_UNIT_INTERVAL = {
    "smooth": (np.exp, math.e - 1),
    "oscillating": (lambda x: np.cos(200 * x) ** 2, 0.5 + math.sin(400) / 800),
    "peak": (lambda x: 1 / (1e-6 + (x - 0.3) ** 2), 1e3 * (math.atan(700) + math.atan(300))),
    "kink": (lambda x: np.abs(x - 1 / 3), 5 / 18),
    "jump": (lambda x: 1.0 * (x < 1 / math.pi), 1 / math.pi),
    "jump beside an edge": (lambda x: 1.0 * (x < 0.5001), 0.5001),
    "root": (np.sqrt, 2 / 3),
    "logarithm": (lambda x: -np.log(x), 1.0),
}
integrals = pytest.mark.parametrize(("function", "exact"), ON_THE_UNIT_INTERVAL.values(), ids=ON_THE_UNIT_INTERVAL)


@integrals
@pytest.mark.parametrize("tolerance", [1e-4, 1e-8, 1e-12])
def test_a_resolved_mesh_reports_at_least_its_true_error(function, exact, tolerance):
    mesh, error = resolve(function, Mesh([0, 0.5, 1]), tolerance)
    assert abs(function(mesh.x) @ mesh.w / exact - 1) <= 2 * error + 1e-14
    assert error < 100 * tolerance


def test_a_mesh_that_runs_out_of_panels_says_so():
    mesh, error = resolve(lambda x: np.sin(1e4 * x) ** 2, Mesh([0, 1]), max_panels=20)
    assert len(mesh.half) <= 20
    assert error > 1e-2


def test_no_point_is_evaluated_twice():
    seen = []
    resolve(lambda x: seen.extend(x) or 1.0 * (x < 0.3), Mesh(np.linspace(0, 1, 65)))
    assert len(seen) == len(set(seen)) < 4000


@integrals
def test_many_integrals_at_once(function, exact):
    rule, factors = gauss_rule(12), np.array([1.0, -3.0, 1e-9])
    start = cut_panels(np.array([0, 0.5, 1]), np.array([[np.nan], [0.2], [7.0]]))

    def scaled(part):
        return (factors[part.owner, None] * function(part.nodes(rule)))[None]

    leaves = subdivide(scaled, start, rule, 1e-11, np.zeros((1, 3)), 500)
    assert leaves.resolved.all()
    assert leaves.panels.integrals(leaves.values, rule, 3)[0] / factors == pytest.approx([exact] * 3, rel=1e-9)


def test_each_integral_has_its_own_budget_and_its_own_undefined_values():
    rule, start = gauss_rule(8), cut_panels(np.array([0.0, 1.0]), np.full((3, 1), np.nan))

    def three(part):
        x = part.nodes(rule)
        return np.choose(part.owner[:, None], [x, np.sin(1e4 * x), np.where(x < 0.5, np.nan, 1.0)])[None]

    leaves = subdivide(three, start, rule, 1e-10, np.zeros((1, 3)), 50)
    assert leaves.resolved.tolist() == [True, False, True]
    assert set(leaves.panels.owner[leaves.broken.any(axis=1)]) == {2}
    assert leaves.panels.integrals(leaves.values, rule, 3)[0, [0, 2]] == pytest.approx([0.5, 0.5])


def test_bisection_keeps_each_value_with_its_panel():
    def wide(panels, values):  # one panel in each round, so that others wait
        return Verdict((panels.half > 0.1) & (panels.half.argmax() == np.arange(len(panels.low))), panels.half <= 0.1)

    panels, values = bisect_panels(lambda part: part.centre[None, :, None], panels_between(np.arange(3.0)), wide)
    assert np.sort(panels.low).tolist() == (np.arange(16) / 8).tolist()
    assert values[0, :, 0].tolist() == panels.centre.tolist()


def test_calculus_on_a_mesh():
    mesh, x = Mesh([0, 0.4, 1.9, 3]), np.linspace(0, 3, 7)
    assert mesh.cumulative(np.cos(mesh.x)) == pytest.approx(np.sin(mesh.x), abs=1e-14)
    assert mesh.cumulative(np.cos(mesh.x), from_right=True) == pytest.approx(np.sin(3) - np.sin(mesh.x), abs=1e-14)
    assert mesh.interpolate(np.sin(mesh.x), x) == pytest.approx(np.sin(x), abs=1e-13)
    assert mesh.gather(x, x) @ np.exp(mesh.x) == pytest.approx(x @ np.exp(x), rel=1e-13)
    assert mesh.maximum(np.sin(mesh.x)) == pytest.approx(1, abs=1e-13)
    assert mesh.maximum(mesh.x) == pytest.approx(3, abs=1e-13)
    assert mesh.split(np.array([2, 1, 1])).edges == pytest.approx([0, 0.2, 0.4, 1.9, 3])


@pytest.mark.parametrize(
    ("power", "toward_zero", "exact"), [(-1.05, False, 20), (-3, False, 0.5), (-0.95, True, 20), (-1, False, np.inf)]
)
def test_power_law_tails(power, toward_zero, exact):
    assert power_tail(lambda x: x**power, 1.0, toward_zero) == pytest.approx(exact, rel=1e-7)


def test_fourier_transforms_are_as_accurate_at_any_frequency():
    mesh, t = Mesh(np.linspace(0, 40, 41)), np.array([0, 1e-9, 0.05, 1, 37.5, 1e4, 1e9])
    density = np.exp(-mesh.x)[None]
    assert transform(mesh, density, t)[0] == pytest.approx(1 / (1 - 1j * t), rel=1e-6, abs=0)
    assert transform(mesh, density, t, vanishing=1)[0] == pytest.approx(1j * t / (1 - 1j * t), rel=1e-12, abs=0)
    many = np.linspace(-50, 60, 12_000)
    assert np.abs(characteristic_function(mesh, density[0], many) - 1 / (1 - 1j * many)).max() < 1e-9


def test_spherical_bessel_functions():
    z = np.array([1e-3, 0.5, np.pi, 4.4934, 15.9, 16, 300])
    assert spherical_bessel(z) == pytest.approx(special.spherical_jn(np.arange(16)[:, None], z), rel=1e-9, abs=1e-15)


@pytest.mark.parametrize("function", [np.cos, lambda x: np.abs(x - 1 / 3) ** 0.5, lambda x: np.sin(3e3 * x)])
def test_an_interpolant_is_accurate_whether_or_not_it_resolves_the_function(function):
    x = np.linspace(-1, 11, 5001)
    assert np.abs(Interpolant(function, np.array([0.0, 10.0]), 1.0)(x) - function(x)).max() < 1e-9


def test_lagrange_weights_reproduce_a_polynomial_of_degree_nine():
    positions = np.array([-2.75, 0.0, 0.3, 5.999])
    nodes, weights = lagrange_weights(positions, 2.0)
    assert (weights * (nodes / 4) ** 9).sum(axis=0) == pytest.approx(2 * (positions / 4) ** 9, abs=1e-9)


@pytest.mark.parametrize("ends", [(-np.inf, np.inf), (2, np.inf), (-np.inf, -1), (1, 4)])
def test_a_change_of_variable_has_its_inverse_and_its_jacobian(ends):
    v = np.array([-3.1, 0.2, 2.5])
    whole = Range(*ends, 40, np.empty(0))
    for axis, points in ((Axis(*ends, 1.0, 2.0), v), (whole, v + np.median(whole.pieces[-1]))):
        x, jacobian = axis.place(points)
        assert axis.coordinate(x) == pytest.approx(points)
        assert jacobian == pytest.approx((axis.place(points + 1e-6)[0] - axis.place(points - 1e-6)[0]) / 2e-6)


@pytest.mark.parametrize(
    ("law", "x"),
    [(stats.norm(), [-30, -1, 8]), (stats.norm(1e3, 0.1), [999, 1000.2]), (stats.t(1.5), [-1e20, 0.3, 1e5])],
)
def test_tail_probabilities_keep_their_relative_accuracy(law, x):
    with np.errstate(all="ignore"):
        table = TailTable(law.logpdf, density_mesh(law.logpdf, -np.inf, np.inf), -np.inf, np.inf)
        below, above = table.log_tails(np.array([x], dtype=float))
    assert below[0] == pytest.approx(law.logcdf(x), abs=1e-9)
    assert above[0] == pytest.approx(law.logsf(x), abs=1e-9)
