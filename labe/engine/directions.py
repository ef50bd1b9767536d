"""The direction s⊥ in which a univariate alternative leaves the null family, and the power of θ at which it does.

Directions are handled as roots s√f, which stay in range where f underflows and s overflows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from labe.errors import ConvergenceError, LabeError
from labe.numerics import Array
from labe.numerics.differences import taylor_coefficient
from labe.numerics.jets import Jet, expand
from labe.numerics.mesh import Mesh, resolve
from labe.numerics.refine import Estimate
from labe.problem.alternatives import Contamination, Density, tabulate_density
from labe.problem.estimators import Null

_HIGHEST_ORDER = 3
NEVER_LEAVES = "it never leaves the null family: the estimated parameters absorb it, so it has no efficiency"


@dataclass(frozen=True)
class Direction:
    order: int
    information: float
    """‖s⊥‖², the limit of 2K(θ)/θ^(2·order). It may be infinite."""
    error: float
    """The relative error of s⊥."""


@dataclass(frozen=True)
class LineDirection(Direction):
    mesh: Mesh
    h: Array
    """s⊥ f at the mesh's nodes."""


def line_direction(null: Null, law: Density | Contamination) -> Direction:
    with np.errstate(all="ignore"):
        return _mixture_direction(null, law) if isinstance(law, Contamination) else _density_direction(null, law)


def _project(null: Null, mesh: Mesh, root: Array) -> tuple[Array, Array]:
    """`root` less its projection on 1 and the nuisance scores, and the coefficients of that projection."""
    basis = null.scores(mesh.x) * np.exp(null.family.logpdf(mesh.x) / 2)
    coefficients = np.linalg.solve((basis * mesh.w) @ basis.T, (basis * mesh.w) @ root)
    return root - coefficients @ basis, coefficients


def _norm(mesh: Mesh, root: Array) -> float:
    return float(np.sqrt(root**2 @ mesh.w))


def _resolve_root(null: Null, root: Callable[[Array], Array], mesh: Mesh, tolerance: float) -> tuple[Mesh, float]:
    def integrands(x: Array) -> Array:
        values, half = root(x), np.exp(null.family.logpdf(x) / 2)
        return np.array([values**2 + 1e-12 * half**2, (values + 1e-3 * half) * half])

    return resolve(integrands, mesh, tolerance)


def _finish(null: Null, order: int, mesh: Mesh, residual: Array, error: float) -> LineDirection:
    h = residual * np.exp(null.family.logpdf(mesh.x) / 2)
    sizes = np.abs(mesh.by_panel(h * (1 + mesh.x**2) ** 2)).max(axis=1)
    kept = np.flatnonzero((sizes > 1e-20 * sizes.max()) | (np.abs(mesh.centre) < null.family.reach))
    panels = slice(kept[0], kept[-1] + 1)
    trimmed = Mesh(mesh.edges[panels.start : panels.stop + 1])
    return LineDirection(order, _norm(mesh, residual) ** 2, error, trimmed, mesh.by_panel(h)[panels].ravel())


def _mixture_direction(null: Null, law: Contamination) -> Direction:
    family = null.family
    if (law.location, law.scale) == (0, 1):
        raise LabeError("the contaminating law is the null law, so the alternative never leaves the null family")

    def log_root(x: Array) -> Array:
        return law.log_contaminant(x) - family.logpdf(x) / 2

    def root(x: Array) -> Array:
        return np.exp(log_root(x)) - np.exp(family.logpdf(x) / 2)

    far = 2.0 ** np.arange(5, 25)
    edges = np.concatenate([law.edges(), far, -far])
    mesh = Mesh(edges[edges >= family.lower])
    # ∫ g²/f diverges if g²/f does not fall off; past 10³⁰⁰ it is infinite to the precision of a float.
    if log_root(mesh.x[[0, -1] if family.lower < 0 else [-1]]).max() > -40 or log_root(mesh.x).max() > 345:
        return Direction(1, np.inf, 0.0)
    mesh, error = _resolve_root(null, root, mesh, 1e-12)
    whole = root(mesh.x)
    residual, _ = _project(null, mesh, whole)
    rounding = 2e-16 * (1 + _norm(mesh, whole)) / max(_norm(mesh, residual), 1e-300)
    return _finish(null, 1, mesh, residual, error + rounding)


def _term(law: Density, x: Array, order: int, exact: bool) -> Estimate:
    """The coefficient of θ^order in g_θ(x): by jets if `exact`, and otherwise from its values."""
    if exact:
        term = expand(partial(law.symbolic, x), order + 1)[order]
        return Estimate(np.broadcast_to(np.asarray(term, dtype=float), x.shape), np.zeros(x.shape))

    def values(theta: float) -> Array:
        try:
            return law.density(x, theta)
        except (ArithmeticError, ValueError, AssertionError):  # the function need not take every θ
            return np.full(x.shape, np.nan)

    return taylor_coefficient(values, order)


def _check_density(law: Density) -> bool:
    """Refuse what is no density through the null law. Returns whether jets pass through it."""
    mesh, exact = law.family.mesh(), True
    try:
        _term(law, mesh.x, _HIGHEST_ORDER, exact)
    except (TypeError, ValueError, AttributeError, ZeroDivisionError):
        exact = False
        law.density(mesh.x, 0.01)  # a function that is broken shows its own error
    (start, doubt), null_density = _term(law, mesh.x, 0, exact), law.family.pdf(mesh.x)
    if not np.where(null_density > 1e-13, doubt, 0.0) @ mesh.w < 1e-8:
        raise LabeError("its density has no power series in theta at theta = 0")
    gaps = np.abs(np.where(~np.isfinite(start) & (null_density < 1e-13), 0.0, start - null_density))
    if not gaps @ mesh.w < 1e-8:
        at = gaps.argmax()
        raise LabeError(
            f"at theta = 0 its density is not the standard {law.family.name} density: "
            f"at x = {mesh.x[at]:.3g} it is {start[at]:.6g}, not {null_density[at]:.6g}"
        )
    tabulate_density(law, 0.01, negative_mass=np.inf)
    tabulate_density(law, 1e-6, negative_mass=1e-13)
    return exact


def _root(null: Null, law: Density, path: dict[str, list[float]], order: int, exact: bool, x: Array) -> Array:
    """The θ^order term of (g_θ − the null law with parameters on `path`)/√f."""
    family = null.family
    term = _term(law, x, order, exact).value
    if order > 1:
        location, scale = (Jet((path[name] + [0.0] * order)[: order + 1]) for name in ("location", "scale"))
        term = term - (family.pdf((x - location) / scale) / scale).terms[order]
    broken = ~np.isfinite(term)
    if (family.pdf(x[broken]) > 1e-13).any():
        raise LabeError("its density has no finite derivative in theta at theta = 0")
    return np.where(broken, 0.0, term) * np.exp(-family.logpdf(x) / 2)


def _tail_share(null: Null, root: Callable[[Array], Array], size: float) -> float:
    """The share of ∫ root² that lies beyond the mesh, or right beside 0; infinite if it diverges."""
    end = null.family.edges.max()
    signs = [1.0, -1.0] if null.family.lower < 0 else [1.0]
    share = 0.0
    for inner, outer in ((0.9 * end, end), (1e-20, 1e-30)):
        for sign in signs:
            before, last = root(sign * np.array([inner, outer])) ** 2 * [inner, outer]
            if last > 1e-12 * min(size, 1.0) and last >= before * (1 - 1e-6):
                return np.inf
            share += last / size
    return share


def _density_direction(null: Null, law: Density) -> Direction:
    """Follow the nearest null law order by order in θ, until something is left that it cannot absorb."""
    exact = not law.custom or _check_density(law)
    path = {"location": [0.0], "scale": [1.0]}
    for order in range(1, _HIGHEST_ORDER + 1):
        mesh, root = Mesh(law.edges()), partial(_root, null, law, path, order, exact)
        noise = 0.0 if exact else _norm(mesh, _term(law, mesh.x, order, exact).error / np.sqrt(null.family.pdf(mesh.x)))
        size = _norm(mesh, root(mesh.x))
        tail = _tail_share(null, root, size**2) if law.custom and size > max(1e-12, 100 * noise) else 0.0
        if tail == np.inf or size == np.inf:
            return Direction(order, np.inf, 0.0)
        mesh, error = _resolve_root(null, root, mesh, max(1e-12, 10 * noise / max(size, 1e-3)))
        residual, coefficients = _project(null, mesh, root(mesh.x))
        if abs(coefficients[0]) > (1e-8 + 10 * error + tail) * max(size, 1e-4) + 100 * noise:
            raise LabeError(f"it is no density for small theta: its term in theta^{order} does not integrate to 0")
        left = _norm(mesh, residual)
        if left > 1e-11 * size + 30 * noise + 1e-14 * (order > 1):
            return _finish(null, order, mesh, residual, error + tail + (1e-15 * size + noise) / left)
        if not noise < 1e-6:
            raise ConvergenceError("its density cannot be differentiated accurately in theta at theta = 0")
        absorbed = dict(zip(null.estimator.parameters, coefficients[1:]))
        for name, terms in path.items():
            terms.append(absorbed.get(name, 0.0))
    unless = f", unless it leaves beyond theta^{_HIGHEST_ORDER}, the highest order that labe follows"
    raise LabeError(NEVER_LEAVES + unless * law.custom)
