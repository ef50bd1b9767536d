"""The null hypothesis: a family, which of its parameters are estimated, and the equations that the estimates solve."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from labe.errors import ConvergenceError, LabeError
from labe.model.estimators.likelihood import maximum_likelihood, why_no_maximum
from labe.model.estimators.moment_matching import (
    INTERQUARTILE_RANGE,
    MEDIAN,
    Moment,
    Quartiles,
    Summary,
    match_summaries,
)
from labe.model.families.base import LOCATION, SCALE, SHAPE, Family
from labe.numerics import Array
from labe.numerics.floats import HUGE, TINY
from labe.numerics.mesh import Mesh, resolve

METHODS = ML, MOMENTS, QUARTILES, NONE = "ml", "moments", "quartiles", "none"

_HIGHEST_MOMENT = 4
_DEPENDENT = 1e-9
"""A singular value of a matrix of correlations that is 0 but for quadrature and numerical derivatives."""
_UNRESOLVED = 1e-7
"""The share of an integral that may be uncertain, or lie in the farthest panels, if it is to count as finite."""
_NO_INFORMATION = 1e-20
"""Information on a shape that is 0 but for the rounding in a numerical derivative."""
_SINGULAR = 1e4
"""A squared score this many times its mean is taken to be unbounded."""
_SPARE_MOMENT = 0.19
"""A moment's integral converges too slowly if its order lies within this of the tail index."""


class Fit(NamedTuple):
    """For a batch of samples. One whose fit fails has NaN."""

    location: Array
    """(batch, p)"""
    scale: Array
    """(batch, p, p), lower triangular"""
    shape: Array | None = None
    """(batch,), if it is estimated"""


@dataclass(frozen=True)
class Estimator:
    method: str
    parameters: tuple[str, ...] = ()
    summaries: tuple[Summary, ...] = ()
    """For moments and quartiles, what is matched: one for each parameter."""
    matched_moments: int = 0
    """The k such that x, …, xᵏ lie among the estimating equations: the standardised sample has the null's k moments."""
    exhaustive: bool = False
    """Whether a numerical search for the maximum likelihood tries many more starts than a simulation can afford."""


@dataclass(frozen=True)
class Null:
    family: Family
    estimator: Estimator
    dimension: int = 1
    note: str | None = field(default=None, compare=False)
    """A note for the table about a default that was applied."""

    @property
    def needs_bootstrap(self) -> bool:
        """Whether a statistic's null law depends on a parameter that is not known."""
        return SHAPE in self.estimator.parameters

    @property
    def multivariate(self) -> bool:
        """Whether it is a hypothesis in any dimension: the normal law, with its first moments matched."""
        return self.family.multivariate and self.estimator.matched_moments == len(self.estimator.parameters)

    @property
    def removed(self) -> tuple[str, ...]:
        """The parameters that standardising removes, so that no statistic changes with them."""
        return tuple(name for name in self.estimator.parameters if name != SHAPE)

    def how_to_remove(self, parameter: str) -> str:
        """For a message: what a config must do to have the location or the scale removed."""
        return f"estimate the {parameter}"

    @property
    def unscaled(self) -> "Null":
        """The same hypothesis in the units in which alternatives are written, which a studentised x does not have."""
        return self

    @property
    def standardisation(self) -> str:
        """What x stands for in a formula, in terms of an observation X."""
        estimated = self.estimator.parameters
        shifted = "X − location" if LOCATION in estimated else "X"
        x = shifted if SCALE not in estimated else f"({shifted})/scale" if LOCATION in estimated else "X/scale"
        if not estimated:
            return f"x = {x}, with no parameter estimated"
        method = {ML: "maximum likelihood", MOMENTS: "the method of moments", QUARTILES: "quartiles"}
        return f"x = {x}, with the {' and '.join(estimated)} estimated by {method[self.estimator.method]}"

    def at(self, shape: float) -> "Null":
        """At another member of the family, with the same estimator."""
        moved = replace(self, family=self.family.at(shape))
        return replace(moved, estimator=replace(self.estimator, matched_moments=_matched_moments(moved)))

    def scores(self, x: Array) -> Array:
        """The constant 1 and the scores of the estimated parameters, one per row."""
        return np.array([np.ones_like(x), *(self.family.score(name, x) for name in self.estimator.parameters)])

    def equations(self, x: Array) -> Array:
        """Rows that span the constant 1 and the estimator's influence functions."""
        if not self.estimator.summaries:
            return self.scores(x)
        return np.array([np.ones_like(x), *(each.equation(self.family, x) for each in self.estimator.summaries)])

    @property
    def breaks(self) -> tuple[float, ...]:
        """Where a score or an estimating equation may jump."""
        quartiles = self.family.quartiles if self.estimator.method == QUARTILES else ()
        return tuple(sorted({*self.family.kinks, *quartiles}))

    def mesh(self) -> Mesh:
        """The family's panels, cut at the breaks."""
        return self._mesh

    @cached_property
    def _mesh(self) -> Mesh:
        mesh = Mesh([*self.family.mesh().edges, *self.breaks])
        for _ in range(3 * bool(self.family.kinks)):  # at a cusp scores are singular, and 200 halvings may be needed
            mesh = resolve(lambda x: self.scores(x) ** 2 * self.family.pdf(x), mesh, 1e-11, len(mesh.half) + 150)[0]
        return mesh

    def fit(self, x: Array, masses: Array | None = None) -> Fit:
        """Fits samples (batch, n, p). In dimension 2 or more, the points may have probabilities `masses` (batch, n)."""
        if self.dimension > 1 or not self.estimator.parameters:
            return Fit(*_multivariate_normal(self.estimator.parameters, x, masses))
        assert masses is None, "a univariate fit takes samples only"
        with np.errstate(all="ignore"):
            location, scale, shape = self._fit_univariate(x[:, :, 0])
            failed = ~(np.isfinite(location + scale + (0 if shape is None else shape)) & (scale > 0))
        marks = np.where(failed, np.nan, np.zeros(len(x)))
        return Fit(
            (location + marks)[:, None], (scale + marks)[:, None, None], None if shape is None else shape + marks
        )

    def _fit_univariate(self, x: Array) -> tuple[Any, Any, Any]:
        family, estimated, summaries = self.family, self.estimator.parameters, self.estimator.summaries
        if self.estimator.matched_moments == len(estimated) and SHAPE not in estimated:
            summaries = _first_moments(estimated)  # the likelihood equations are those of the moments
        if summaries:
            return match_summaries(family, estimated, summaries, x)
        closed = family.closed_fit(x) if estimated == family.parameters else None
        return closed or maximum_likelihood(family, estimated, x, self.estimator.exhaustive)

    def exhaustive(self) -> "Null":
        """The same hypothesis, for the fit of an observed sample."""
        return replace(self, estimator=replace(self.estimator, exhaustive=True))

    def why_no_fit(self, sample: Array) -> str:
        """The cause, for a univariate sample (n,) whose fit has failed."""
        if summaries := self.estimator.summaries:
            matched = " and ".join(summary.name for summary in summaries)
            return f"no member of the family within labe's limits has the sample's {matched}. Try 'estimator: ml'"
        with np.errstate(all="ignore"):
            return why_no_maximum(self.family, self.estimator.parameters, sample)

    def standardise(self, x: Array) -> tuple[Array, Fit]:
        """Samples (batch, n, p), less their fitted location and divided by their fitted scale; and the fit."""
        fit = self.fit(x)
        centred = x - fit.location[:, None]
        z = centred / fit.scale if self.dimension == 1 else centred @ np.linalg.inv(fit.scale).transpose(0, 2, 1)
        return z, fit

    def draw(self, generator: np.random.Generator, batch: int, n: int) -> Array:
        return self.family.draw(generator, (batch, n, self.dimension))


def _multivariate_normal(estimated: Sequence[str], x: Array, masses: Array | None) -> tuple[Array, Array]:
    """For x of shape (batch, n, p): the mean, and the Cholesky factor of the covariance with the divisor n."""
    batch, n, p = x.shape
    location = np.zeros((batch, p))
    if LOCATION in estimated:
        location = x.mean(axis=1) if masses is None else np.einsum("bnp,bn->bp", x, masses)
    if SCALE not in estimated:
        return location, np.broadcast_to(np.eye(p), (batch, p, p))
    centred = x - location[:, None]
    weighted = centred / n if masses is None else centred * masses[:, :, None]
    return location, np.linalg.cholesky(weighted.transpose(0, 2, 1) @ centred)


@np.errstate(all="ignore")
def make_null(family: Family, method: str, known: Sequence[str] = (), dimension: int = 1) -> Null:
    """Refuses a null hypothesis to which the theory does not apply."""
    estimated = tuple(name for name in family.parameters if name not in known and method != NONE)
    family.mesh()  # refuses a law that cannot be integrated
    if not estimated:
        return Null(family, Estimator(NONE), dimension)
    _check_support(family, estimated)
    null = Null(family, Estimator(method, estimated), dimension)
    check_information(null)
    if method != ML:
        null = replace(null, estimator=Estimator(method, estimated, _choose_summaries(null)))
    return replace(null, estimator=replace(null.estimator, matched_moments=_matched_moments(null)))


def _unit_vectors(null: Null, rows: Array) -> Array:
    """Functions (row, node) as unit vectors, whose inner products are their correlations under the null law."""
    mesh = null.mesh()
    masses = null.family.pdf(mesh.x) * mesh.w
    roots = (rows - (rows @ masses)[:, None]) * np.sqrt(masses)
    if not np.isfinite(roots @ roots.T).all():
        raise ConvergenceError(f"the moments or scores of {null.family.describe()} pass the range of a float")
    return roots / np.maximum(np.linalg.norm(roots, axis=1), TINY)[:, None]


def _rank(first: Array, second: Array) -> int:
    """The rank of the matrix of correlations between two sets of unit vectors."""
    return int((np.linalg.svd(first @ second.T, compute_uv=False) > _DEPENDENT).sum())


def _check_support(family: Family, estimated: Sequence[str]) -> None:
    for end in (family.lower, family.upper):
        moving = [name for name in estimated if name == LOCATION or (name == SCALE and end != 0)]
        if np.isfinite(end) and moving:
            raise LabeError(
                f"the {moving[0]} moves the end of the support at {end:g}, and the theory fails where an end is "
                f"estimated; list the {moving[0]} under 'known'"
            )


def check_information(null: Null) -> None:
    """The information matrix must be finite and not singular."""
    family, mesh, estimated = null.family, null.mesh(), null.estimator.parameters
    scores, density = null.scores(mesh.x)[1:], family.pdf(mesh.x)
    other_shape = ", or give another shape, which does not change a test on data" * (SHAPE in estimated)
    masses = mesh.by_panel(density * mesh.w).sum(axis=1)
    after = np.searchsorted(mesh.edges, family.kinks).astype(int)
    beside = np.unique([0, len(masses) - 1, *after, *(after - 1)])
    for name, score in zip(estimated, scores):
        shares = mesh.by_panel(score**2 * density * mesh.w).sum(axis=1)
        if shares.sum() <= _NO_INFORMATION * (name == SHAPE):
            raise LabeError(f"the density does not change with the {name} here, so it cannot be estimated")
        # A jump that moves shows as a score whose mean is not 0, and a singular score in the last panel beside it.
        singular = np.where(shares > _SINGULAR * masses * shares.sum(), shares, 0.0)[beside].sum()
        drift = (score * density) @ mesh.w
        if not (singular < _UNRESOLVED * shares.sum() and abs(drift) < _UNRESOLVED * np.sqrt(shares.sum())):
            raise LabeError(
                f"{family.describe()} has infinite or nearly infinite information on its {name}, as where a jump or a "
                f"sharp cusp moves with it, so the theory fails; list the {name} under 'known'{other_shape}"
            )
    roots = _unit_vectors(null, scores)
    if _rank(roots, roots) < len(estimated):
        raise LabeError(
            f"the parameters {', '.join(estimated)} cannot be told apart at {family.describe()}: their scores are "
            f"linearly dependent; list one of them under 'known'{other_shape}"
        )


def _first_moments(estimated: Sequence[str], count: int | None = None) -> tuple[Summary, ...]:
    return tuple(Moment(k, k > 1 and LOCATION in estimated) for k in range(1, 1 + (count or len(estimated))))


def _choose_summaries(null: Null) -> tuple[Summary, ...]:
    """For each parameter in turn, the first summary that identifies it beside the earlier ones."""
    family, estimated, x = null.family, null.estimator.parameters, null.mesh().x
    if null.estimator.method == MOMENTS:
        candidates = _first_moments(estimated, _HIGHEST_MOMENT)
    else:
        candidates = (INTERQUARTILE_RANGE,) if estimated == (SCALE,) else (MEDIAN, INTERQUARTILE_RANGE)
    scores = _unit_vectors(null, null.scores(x)[1:])
    chosen: list[Summary] = []
    for summary in candidates:
        if isinstance(summary, Moment) and 2 * summary.degree + _SPARE_MOMENT > family.tail_index:
            lacks = "lacks them" if 2 * summary.degree >= family.tail_index else "has them only just"
            raise LabeError(
                f"the estimator 'moments' needs moments up to order {2 * summary.degree}, and {family.describe()} "
                f"{lacks}: its moments end at order {family.tail_index:g}. Use 'ml' or 'quartiles'"
            )
        if isinstance(summary, Quartiles):
            summary.check(family)
        equations = _unit_vectors(null, np.array([each.equation(family, x) for each in (*chosen, summary)]))
        if _rank(equations, scores[: len(equations)]) == len(equations):
            chosen.append(summary)
        if len(chosen) == len(estimated):
            return tuple(chosen)
    raise LabeError(
        f"the estimator '{null.estimator.method}' cannot tell the parameters {', '.join(estimated)} apart; "
        "use 'ml', or list some of them under 'known'"
    )


def _matched_moments(null: Null) -> int:
    """The largest k such that x, …, xᵏ lie in the span of the estimating equations."""
    family, x = null.family, null.mesh().x
    span = np.linalg.qr(_unit_vectors(null, null.equations(x)[1:]).T)[0]
    for k in range(1, len(null.estimator.parameters) + 1):
        if 2 * k >= family.tail_index or not family.moment(2 * k) < HUGE:
            return k - 1
        power = _unit_vectors(null, ((x[None] - family.median) / family.spread) ** k)[0]
        if np.linalg.norm(power - span @ (power @ span)) > _DEPENDENT:
            return k - 1
    return len(null.estimator.parameters)
