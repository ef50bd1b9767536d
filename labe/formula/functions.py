"""The functions that a formula may call, and the way in which a user's Python function is called in its place."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from labe.formula.tree import Call, Expression, call


def step(u: Any) -> Any:
    return np.heaviside(u, 1.0)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "sqrt", "abs", "sign")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "erf": special.erf,
    "erfc": special.erfc,
    "gamma": special.gamma,
    "lgamma": special.gammaln,
    "digamma": special.psi,
    "beta": special.beta,
    "gammainc": special.gammainc,
    "betainc": special.betainc,
    "Phi": special.ndtr,
    "step": step,
}
"""Those with a fixed number of arguments."""


@dataclass(frozen=True)
class OrderStatistic:
    """The `rank`-th smallest of its arguments, elementwise."""

    rank: int

    def __call__(self, *values: Any) -> Any:
        """By insertion into a sorted list, with minima and maxima alone, so that derivatives can pass through."""
        smallest: list[Any] = []
        for value in values:
            for k, kept in enumerate(smallest):
                smallest[k], value = np.minimum(kept, value), np.maximum(kept, value)
            smallest = [*smallest, value][: self.rank]
        return smallest[-1]


def order_statistic(rank: int, arguments: Sequence[Expression]) -> Expression:
    """The tree of the `rank`-th smallest argument. A minimum or maximum is a chain of binary ones."""
    if rank not in (1, len(arguments)):
        return call(OrderStatistic(rank), *arguments)
    return reduce(lambda first, second: call(np.minimum if rank == 1 else np.maximum, first, second), arguments)


def as_order_statistic(expression: Expression) -> tuple[int, tuple[Expression, ...]] | None:
    """The rank and the arguments, if the tree is an order statistic: the inverse of `order_statistic`."""

    def chain(node: Expression, function: Any) -> tuple[Expression, ...]:
        if isinstance(node, Call) and node.function is function:
            return tuple(leaf for argument in node.arguments for leaf in chain(argument, function))
        return (node,)

    match expression:
        case Call(OrderStatistic(rank), arguments):
            return rank, arguments
        case Call(np.minimum):
            return 1, chain(expression, np.minimum)
        case Call(np.maximum):
            arguments = chain(expression, np.maximum)
            return len(arguments), arguments
    return None


def call_on_arrays(function: Callable[..., Any], points: Any, *parameters: Any) -> Any:
    """A user's Python function at `points`, whether it was written for arrays or for single numbers."""

    def single(point: float) -> float:
        try:
            value = function(point, *parameters)
        except (OverflowError, ZeroDivisionError):
            return np.nan
        except ValueError as error:
            if "domain" not in str(error) and "expected a" not in str(error):  # as `math` says "no real value"
                raise
            return np.nan
        return np.nan if isinstance(value, complex) else value

    if np.shape(points) == (1,) and not any(map(np.ndim, parameters)):  # older NumPy lets `math` take it, and warns
        return call_on_arrays(function, np.tile(points, 2), *parameters)[:1]
    with np.errstate(all="ignore"):
        try:
            values = function(points, *parameters)
        except (TypeError, ValueError):
            values = np.vectorize(single, otypes=[float])(points)
    return np.broadcast_to(np.asarray(values, dtype=float), np.shape(points))
