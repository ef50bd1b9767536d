"""Whether a discrepancy is 0 at every symmetric law, as that of a test of symmetry must be.

D is estimated by simulation at a few unlike symmetric laws. Each tuple of observations is used with its mirror image,
so that what is odd in the observations cancels exactly, and even a small remainder stands out from the sampling error.
"""

from collections.abc import Callable

import numpy as np

from labe.errors import LabeError
from labe.formula.algebra import magnitude
from labe.formula.breakpoints import OBSERVATIONS
from labe.gof.discrepancy.definition import Discrepancy, law_names
from labe.model.families.base import Family
from labe.numerics import Array

# Each law is given by the size |X| as a function of a uniform U. They are bounded, so every moment exists.
_LAWS: dict[str, Callable[[Array], Array]] = {
    "the uniform law on [−1, 1]": lambda u: u,
    "the uniform law on [−3, −2] ∪ [2, 3]": lambda u: 2 + u,
    "the law of ±2U³, for a uniform U on [0, 1]": lambda u: 2 * u**3,
}
_SHARES_OF_T = np.array([0.6, 0.3, 0.45, 0.85])
"""Where in its range, cut to [−3, 3] if it is infinite, t is tried."""
_BATCHES, _TUPLES = 16, 128
"""Tuples in a batch, for each observation in a kernel. The spread of D over the batches gives its standard error."""
_STANDARD_ERRORS = 8
"""A D that is 0 lies this far from 0 with a probability of 1e-6, by Student's law."""
_CONSTANT_DIGITS = 1e-6
"""D counts as 0 below this share of its terms, so that a constant in it needs about six digits."""


def _values_of_t(ends: tuple[float, float]) -> Array:
    low = ends[0] if np.isfinite(ends[0]) else min(ends[1], 0) - 3
    high = ends[1] if np.isfinite(ends[1]) else max(ends[0], 0) + 3
    return low + (high - low) * _SHARES_OF_T


def check_symmetric_zero(discrepancy: Discrepancy, family: Family, gamma: float) -> None:
    """Refuses a D that is not 0 at one of the laws. `family` gives f, F, S and the default range of t."""
    t = _values_of_t(discrepancy.ends_under(family))[: None if discrepancy.holds("t") else 1, None]
    names = law_names(family, gamma)
    uniform = np.random.default_rng(0).uniform(-1, 1, (discrepancy.degree, _BATCHES, _TUPLES * discrepancy.degree))
    for law, size in _LAWS.items():
        tuples = np.sign(uniform) * size(np.abs(uniform))
        at = names | {"t": t[..., None]} | dict(zip(OBSERVATIONS, np.concatenate([tuples, -tuples], axis=2)))
        with np.errstate(all="ignore"):
            values = [kernel.evaluate(at) + np.zeros((len(t), _BATCHES, 1)) for kernel in discrepancy.kernels]
            by_batch = discrepancy.values([each.mean(axis=2) for each in values], names | {"t": t})
            pooled = discrepancy.values([each.mean(axis=(1, 2))[:, None] for each in values], names | {"t": t})[..., 0]
            sizes = dict(zip(discrepancy.slots, (np.abs(each).mean(axis=(1, 2)) for each in values)))
            terms = np.array([magnitude(outer, names | sizes | {"t": t[:, 0]}) for outer in discrepancy.outers])
            allowed = _STANDARD_ERRORS * by_batch.std(axis=2, ddof=1) / np.sqrt(_BATCHES) + _CONSTANT_DIGITS * terms
        for formula, place in np.argwhere(np.abs(pooled) > allowed)[:1]:
            where = f" and t = {t[place, 0]:.3g}" if discrepancy.holds("t") else ""
            raise LabeError(
                f"a test of symmetry needs a discrepancy that is 0 at every symmetric law, but this one is about "
                f"{pooled[formula, place]:.2g} at {law}{where}. For a test of fit, remove 'hypothesis: symmetry'"
            )
