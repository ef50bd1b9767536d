"""K(θ): the limit of twice the Kullback–Leibler distance to the null family over θ^(2·order), finite or not."""

from collections.abc import Sequence
from enum import Enum
from functools import partial

import numpy as np

from labe.model.alternatives.fixed import FixedLaw
from labe.model.alternatives.named import Law, NormalPath
from labe.model.families.base import Family
from labe.model.families.named import NORMAL
from labe.numerics import Array
from labe.numerics.convergence import Estimate
from labe.numerics.floats import SUM_ROUNDING
from labe.numerics.mesh import Mesh, resolve
from labe.reference.theta_sequence import ThetaSequence
from labe.reference.univariate import LogDensity, UnivariatePath

INFINITE = Estimate(np.array(np.inf), np.array(0.0))
UNKNOWN = Estimate(np.array(np.nan), np.array(np.inf))

_SAME_POWER = 0.05
"""g − f is its leading term in θ where the log of (g − f)/θ^order changes by less than this from one θ to the next."""
_DIVERGENT = 50.0
"""A log of the information per octave of x that no finite case of interest reaches."""
_RESOLVED, _CHI_SQUARE_POINTS = 1e-11, 5
_USABLE = 1e-4
"""The χ² distance is used below this relative error. It is infinite for many laws with finite information."""
_POWER_GROWTH, _NO_GROWTH, _SETTLED = 1.2, 0.8, 0.01
"""Successive increases of K/distance² have a ratio above the first of these if it diverges like a power of θ, and below
the second if it converges. An increase below the third share of its value is ignored."""
_FAR_PART_MULTIPLE = 10
"""If 2K/θ² settles like θ^a, what is left of it is about 1/a times the part from where g is far above q."""


class Tail(Enum):
    LIGHT = "the information there is finite"
    HEAVY = "it is infinite"
    UNKNOWN = "the density cannot be evaluated far enough out"


def _probes(family: Family, end: float) -> tuple[Array, Array]:
    """Points that run from the median toward an end of the support by octaves, and the widths of those."""
    side = np.sign(end - family.median)
    if np.isinf(end):
        widths = family.spread * 2.0 ** np.arange(330)
        return family.median + side * widths, widths
    widths = abs(end - family.median) * 0.5 ** np.arange(1, 900 if end == 0 else 42)
    return end - side * widths, widths


def _log_gap(log_g: Array, log_f: Array) -> Array:
    """log |g − f|."""
    return np.maximum(log_g, log_f) + np.log(-np.expm1(-np.abs(log_g - log_f)))


def _tail(family: Family, log_density: LogDensity, sequence: ThetaSequence, end: float) -> Tail:
    """Whether ∫ h²/f diverges toward an end of the support, where h = (g − f)/θ^order.

    It does if its parts over successive octaves of x stop falling, in the last stretch where g is far above f.
    """
    x, widths = _probes(family, end)
    thetas, log_f = np.array(sequence.thetas[-2:]), family.logpdf(x)
    log_g = np.array([log_density(x, theta) for theta in thetas])
    known = np.isfinite(log_f) & ~np.isnan(log_g).any(axis=0)
    unknown = bool((np.isfinite(log_f) & ~known).any())
    above = known & (log_g - log_f > 1 + SUM_ROUNDING * np.abs(log_f)).all(axis=0)
    stretch = np.flatnonzero(above & (np.arange(len(x)) > np.flatnonzero(known & ~above).max(initial=-1)))

    log_f = log_f[stretch]
    before, log_h = _log_gap(log_g[:, stretch], log_f) - sequence.order * np.log(thetas)[:, None]
    octaves = 2 * log_h - log_f + np.log(widths[stretch])
    rising = np.diff(octaves, prepend=np.inf) >= -SUM_ROUNDING * np.abs(log_f)
    change = np.abs(log_h - before)
    leading = int(np.cumprod(change <= _SAME_POWER + SUM_ROUNDING * np.abs(log_h)).sum())
    if leading and rising[leading - 1] and (leading == len(stretch) or octaves[leading - 1] > _DIVERGENT):
        return Tail.HEAVY
    # Where log h hardly depends on θ, it is a heavy component of a mixture, though perhaps one of a higher order.
    if unknown or (rising & (octaves > 0) & (change < _SAME_POWER * np.abs(log_h))).any():
        return Tail.UNKNOWN
    return Tail.LIGHT


def _chi_squares(family: Family, log_density: LogDensity, edges: Array, thetas: Sequence[float]) -> Estimate:
    """∫ (g − f)²/f at each θ, on panels that reach far beyond the null's. The last θ decides them."""

    def integrand(theta: float, x: Array) -> Array:
        log_f = family.logpdf(x)
        values = np.exp(2 * _log_gap(log_density(x, theta), log_f) - log_f)
        return np.where(np.isnan(values) | np.isinf(log_f), 0.0, values)

    far = [_probes(family, end)[0][: 24 if np.isinf(end) else None : 3] for end in (family.lower, family.upper)]
    start = Mesh(np.concatenate([edges, *far]))
    mesh, roughness = resolve(partial(integrand, thetas[-1]), start, _RESOLVED, len(start.half) + 200)
    panels = mesh.by_panel(np.array([integrand(theta, mesh.x) for theta in thetas]) * mesh.w).sum(axis=2)
    totals, outermost = panels.sum(axis=1), panels[:, [0, 1, -2, -1]].sum(axis=1)
    return Estimate(totals, roughness * totals + _FAR_PART_MULTIPLE * outermost)


def _line_chi_square(sequence: ThetaSequence, path: UnivariatePath, log_density: LogDensity) -> Estimate:
    """The limit of χ²/θ^(2·order). There is none if the estimator absorbs a term of lower order."""
    thetas = sequence.thetas[-_CHI_SQUARE_POINTS:]
    values, errors = _chi_squares(path.null.family, log_density, path.start.edges, thetas)
    limit = sequence.limit(values)
    return Estimate(limit.value, limit.error + errors[-1] / thetas[-1] ** (2 * sequence.order))


def _plane_chi_square(sequence: ThetaSequence, law: NormalPath) -> Estimate:
    """Along the contaminant's principal axes, 1 + χ² is a product of univariate factors."""

    def log_density(mean: float, variance: float, x: Array, theta: float) -> Array:
        contaminant = NORMAL.logpdf((x - mean) / np.sqrt(variance)) - np.log(variance) / 2
        return np.logaddexp(np.log1p(-theta) + NORMAL.logpdf(x), np.log(theta) + contaminant)

    variances, axes = np.linalg.eigh(np.eye(2) + law.excess)
    factors = []
    for mean, variance in zip(law.mean @ axes, variances):
        along = partial(log_density, mean, variance)
        if Tail.HEAVY in (_tail(NORMAL, along, sequence, end) for end in (-np.inf, np.inf)):
            return INFINITE
        edges = np.append(NORMAL.edges, mean + np.sqrt(variance) * NORMAL.edges)
        factors.append(np.ravel(_chi_squares(NORMAL, along, edges, [1.0])))
    (first, first_error), (second, second_error) = factors
    return Estimate(first + second + first * second, first_error * (1 + second) + second_error * (1 + first))


def _from_divergences(sequence: ThetaSequence) -> Estimate:
    """The limit from K itself. K/distance² has a finite limit just if the information has, whatever the order."""
    ratios = np.array([point.divergence / point.distance**2 for point in sequence.closest])
    steps = -np.diff(np.log([point.distance for point in sequence.closest]))
    first, second = np.diff(ratios) / steps
    if min(first, second) * steps[-1] > _SETTLED * ratios[-1] and second > _NO_GROWTH * first:
        # Where g is far above q, a finite information may be huge, and show only at smaller θ.
        bounded = sequence.closest[-1].far_part < sequence.closest[-1].divergence / 2
        return INFINITE if bounded and second > _POWER_GROWTH * first else UNKNOWN
    value, error = sequence.limit(np.array([point.divergence for point in sequence.points]))
    last = sequence.points[-1]
    return Estimate(value, error + _FAR_PART_MULTIPLE * value * last.far_part / last.divergence)


def _more_precise(direct: Estimate, by_chi_square: Estimate) -> Estimate:
    """If they differ, χ² is right: it sees information that lies too far out to show in K at any θ of the sequence."""
    if not by_chi_square.error < _USABLE * by_chi_square.value:
        return direct
    consistent = abs(direct.value - by_chi_square.value) <= direct.error + by_chi_square.error
    return direct if consistent and direct.error < by_chi_square.error else by_chi_square


def information(sequence: ThetaSequence, law: Law) -> tuple[Estimate, bool]:
    """The limit, and whether both tails could be examined for an infinite information.

    For a mixture, 2KL(g, f)/θ² can settle as slowly as θ^0.1. But χ²/θ² has the same limit and is smooth in θ, and so
    is the gain from replacing f by the nearest null law.
    """
    path, tails = sequence.path, []
    if isinstance(path, UnivariatePath):
        assert not isinstance(law, NormalPath | FixedLaw)
        family, log_density = path.null.family, path.relevant_part(law.log_density)
        tails = [_tail(family, log_density, sequence, end) for end in (family.lower, family.upper)]
        if Tail.HEAVY in tails:
            return INFINITE, True
        chi_square = _line_chi_square(sequence, path, log_density)
    else:
        assert isinstance(law, NormalPath)
        chi_square = _plane_chi_square(sequence, law) if law.mixture else UNKNOWN
        if chi_square is INFINITE:
            return INFINITE, True
    gain = sequence.limit(np.array([point.gain for point in sequence.points]))
    by_chi_square = Estimate(chi_square.value - gain.value, chi_square.error + gain.error)
    return _more_precise(_from_divergences(sequence), by_chi_square), Tail.UNKNOWN not in tails
