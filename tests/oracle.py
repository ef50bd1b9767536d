"""Slow, obvious computations that share no code with labe."""

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import stats

LAWS = {"normal": stats.norm, "logistic": stats.logistic, "exponential": stats.expon}
CHARACTERISTIC = {
    "normal": lambda t: np.exp(-(t**2) / 2),
    "logistic": lambda t: np.pi * t / np.sinh(np.pi * t),
    "exponential": lambda t: 1 / (1 - 1j * t),
}


def panels(edges, order=12):
    nodes, weights = leggauss(order)
    edges = np.asarray(edges, dtype=float)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def null_grid(family):
    """Points, and the null law's mass at each."""
    edges = {
        "normal": np.arange(-12, 12.1, 0.5),
        "logistic": np.arange(-48, 48.1, 0.5),
        "exponential": [*2.0 ** np.arange(-45, -1), *np.arange(0.5, 50, 0.5)],
    }
    x, w = panels(edges[family])
    return x, w * LAWS[family].pdf(x)


def influence(family, estimator, x):
    """The textbook influence functions of the location and scale estimators; None for what is not estimated."""
    if estimator in ("none", "mean"):
        return (x if estimator == "mean" else None), None
    if family == "exponential":
        return None, x - 1
    if family == "logistic" and estimator == "ml":
        return 3 * np.tanh(x / 2), 9 / (np.pi**2 + 3) * (x * np.tanh(x / 2) - 1)
    return x, (x**2 / LAWS[family].var() - 1) / 2


def residual_norm(family, estimator, score):
    """‖s⊥‖², by weighted least squares."""
    x, mass = null_grid(family)
    slope = {"normal": x, "logistic": np.tanh(x / 2), "exponential": np.ones_like(x)}[family]
    estimated = [function is not None for function in influence(family, estimator, x)]
    basis = np.array([np.ones_like(x), slope, x * slope - 1])[[True, *estimated]].T
    return np.linalg.lstsq(basis * np.sqrt(mass)[:, None], score(x) * np.sqrt(mass), rcond=None)[1][0]


def ecf_operator(family, estimator, weight, top):
    """The matrix of A between quadrature nodes: Ψ(x, t) √(w(t) dt) √(f(x) dx)."""
    (x, mass), (t, dt) = null_grid(family), panels([0, *2.0 ** np.arange(-6, 0), *np.arange(1, top + 1)])
    t = t[:, None]
    phi = CHARACTERISTIC[family]
    derivative = (8 * (phi(t + 1e-3) - phi(t - 1e-3)) - phi(t + 2e-3) + phi(t - 2e-3)) / 12e-3
    psi = np.exp(1j * t * x) - phi(t)
    for function, drift in zip(influence(family, estimator, x), (1j * t * phi(t), t * derivative)):
        psi = psi if function is None else psi - drift * function
    psi = psi * np.sqrt(2 * dt[:, None] * weight(t) * mass)
    return np.vstack([psi.real, psi.imag])


def ecf_efficiency(family, estimator, weight, top, score):
    x, mass = null_grid(family)
    matrix = ecf_operator(family, estimator, weight, top)
    image = matrix @ (score(x) * np.sqrt(mass))
    return image @ image / np.linalg.eigvalsh(matrix @ matrix.T)[-1] / residual_norm(family, estimator, score)


def printed_exponential_kernel(s, t):
    return s**2 * t**2 * (1 + s**2 + t**2) / ((1 + s**2) * (1 + t**2) * (1 + (s - t) ** 2) * (1 + (s + t) ** 2))
