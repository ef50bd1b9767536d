"""Fixed laws, by SciPy's names. They have no θ, so they have a power and no efficiency."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from labe.errors import LabeError
from labe.model.families.base import Family
from labe.numerics import Array

_USUAL_NAMES = {
    "normal": "norm",
    "exponential": "expon",
    "lognormal": "lognorm",
    "log_normal": "lognorm",
    "weibull": "weibull_min",
    "gumbel": "gumbel_r",
    "student": "t",
    "chisquare": "chi2",
    "chi_square": "chi2",
    "half_normal": "halfnorm",
    "skew_normal": "skewnorm",
    "inverse_gaussian": "invgauss",
}
"""Names that a user may try, each with SciPy's."""
_SLOW_QUANTILES = ("gausshyper", "ksone", "kstwo", "rel_breitwigner", "studentized_range")
"""SciPy solves an equation for each value that it draws from these laws, so a simulation would take hours."""
_LOGITS = np.linspace(-14, 14, 141)
"""Their quantiles are interpolated from these values of log(F/(1 − F)) instead."""


@cache
def scipy_law(name: str) -> Any:
    """The continuous distribution of `scipy.stats` with this name."""
    from difflib import get_close_matches

    from scipy import stats

    laws = {key: law for key, law in vars(stats).items() if isinstance(law, stats.rv_continuous)}
    if name in laws:
        return laws[name]
    if isinstance(vars(stats).get(name), stats.rv_discrete):
        raise LabeError(f"the law '{name}' is discrete; labe takes the continuous distributions of scipy.stats")
    nearest = [_USUAL_NAMES[name]] if name in _USUAL_NAMES else get_close_matches(name[:80], laws, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    raise LabeError(
        f"unknown law {name[:80]!r}.{hint} Valid choices: the continuous distributions of scipy.stats, "
        "such as t, chi2, beta, lognorm, uniform, weibull_min"
    )


def shape_names(name: str) -> list[str]:
    return (scipy_law(name).shapes or "").replace(",", " ").split()


@dataclass(frozen=True)
class FixedLaw:
    """In several dimensions its coordinates are independent."""

    family: Family
    name: str
    parameters: tuple[tuple[str, float], ...]
    mixture = False
    null_at = None

    def __post_init__(self) -> None:
        with np.errstate(all="ignore"):
            ends = scipy_law(self.name).support(**dict(self.parameters))
        if np.isnan(ends).any():
            given = ", ".join(f"{key} = {value:g}" for key, value in self.parameters)
            raise LabeError(f"the law '{self.name}' does not exist at {given}; see scipy.stats.{self.name}")

    @cached_property
    def frozen(self) -> Any:
        return scipy_law(self.name)(**dict(self.parameters))

    def draw(self, generator: np.random.Generator, size: tuple[int, ...]) -> Array:
        if self.name in _SLOW_QUANTILES:
            logits = special.logit(generator.uniform(size=size))
            return _quantile_spline(self)(np.clip(logits, _LOGITS[0], _LOGITS[-1]))
        values = scipy_law(self.name).rvs(**dict(self.parameters), size=size, random_state=generator)
        return np.asarray(values, dtype=float)

    def density(self, x: Array, theta: float) -> Array:
        return self.frozen.pdf(x)

    def edges(self, theta: float | None = None) -> Array:
        return self.frozen.ppf(np.linspace(0.01, 0.99, 15))


@lru_cache(maxsize=16)
def _quantile_spline(law: FixedLaw) -> Any:
    from scipy.interpolate import CubicSpline

    return CubicSpline(_LOGITS, law.frozen.ppf(special.expit(_LOGITS)))
