"""A batch of standardised samples, and the fast evaluation of a formula on them."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from labe.formula import functions
from labe.formula.tree import Call, Expression, Names, Number, call
from labe.gof.discrepancy.definition import law_names
from labe.gof.discrepancy.statistic.ties import TIED, TOLERANCE
from labe.model.families.named import Family
from labe.numerics import Array

CACHED_VALUES = 1 << 15
"""Arrays of about this many values stay in the processor's cache, where NumPy is several times faster."""
HELD_VALUES = 1 << 20
"""The size of the largest arrays, where work cannot be done in smaller parts."""

_COSTS: dict[Any, float] = {
    **dict.fromkeys((np.add, np.subtract, np.multiply, np.negative, np.abs, np.minimum, np.maximum), 0.3),
    **dict.fromkeys((np.divide, np.exp, np.expm1, np.log, np.log1p, np.sqrt, np.power), 1.0),
    **dict.fromkeys((np.sign, functions.step), 3.0),
}
_COST_OF_OTHERS = 12.0

Progress = Callable[[int, int], None]


def parts(count: int, size_of_each: float, together: int = CACHED_VALUES) -> Iterator[slice]:
    """Slices of `count` items, each with about `together` values and at least one item."""
    step = max(1, int(together // max(size_of_each, 1)))
    return (slice(start, start + step) for start in range(0, count, step))


@dataclass(frozen=True)
class Samples:
    x: Array
    """A row for each sample, in ascending order if a plan needs that."""
    shape: Array | None
    """Each sample's fitted shape, where one is estimated."""
    family: Family
    gamma: float
    progress: Progress | None = None
    tolerances: Array | None = None
    """For each sample, the relative difference within which values are tied. Only a formula with jumps needs them."""
    _known: dict[Hashable, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.x)

    @property
    def n(self) -> int:
        return int(self.x.shape[1])

    def take(self, rows: Array | slice) -> "Samples":
        shape = None if self.shape is None else self.shape[rows]
        tolerances = None if self.tolerances is None else self.tolerances[rows]
        return Samples(self.x[rows], shape, self.family, self.gamma, self.progress, tolerances)

    def tolerance(self, axes: int = 2) -> Any:
        return TIED if self.tolerances is None else self.tolerances.reshape(-1, *[1] * (axes - 1))

    def at_gamma(self, gamma: float) -> "Samples":
        """The same samples, which share what has been computed on them."""
        return replace(self, gamma=gamma)

    def once(self, key: Hashable, expression: Expression, compute: Callable[[], Any]) -> Any:
        """The result of `compute`, which is shared by all tests, and by all γ unless `expression` holds γ."""
        key = key, self.gamma if "gamma" in expression.variables else None
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    def names(self, axes: int) -> dict[str, Any]:
        """γ, the shape and the null law, for arrays with this many axes, the first of which runs over the samples."""
        shape = None if self.shape is None else self.shape.reshape(-1, *[1] * (axes - 1))
        return law_names(self.family, self.gamma, shape) | {TOLERANCE.name: self.tolerance(axes)}


def _step(u: Any) -> Any:
    return np.minimum(np.sign(u) + 1, 1)


def _cube(u: Any) -> Any:
    return u * u * u


@lru_cache(maxsize=4096)
def _faster(tree: Expression) -> Expression:
    """With `step` and small whole powers spelt in functions that NumPy computes faster."""
    match tree:
        case Call(functions.step, (argument,)):
            return call(_step, _faster(argument))
        case Call(np.power, (base, Number(3))):
            return call(_cube, _faster(base))
        case Call(np.power, (base, Number(exponent))) if exponent in (2, 4, 6, 8):
            return call(np.square, _faster(base ** Number(exponent / 2)))
    return tree.map(_faster) if isinstance(tree, Call) else tree


def evaluate(tree: Expression, names: Names) -> Any:
    return _faster(tree).evaluate(names)


def cost(tree: Expression) -> float:
    """Of one evaluation, in operations such as `exp`, which take about a nanosecond in an array."""
    return max(1.0, sum(_COSTS.get(node.function, _COST_OF_OTHERS) for node in tree.calls()))
