"""Forward-mode automatic differentiation with dual numbers, through NumPy's and SciPy's ufuncs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from labe.numerics.autodiff.rules import IDENTITIES, PARTIALS, Rule
from labe.numerics.autodiff.series import NoSeries

COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
_PARTIALS: dict[Any, tuple[Rule | None, ...]] = {
    **PARTIALS,
    np.multiply: (lambda a, b: b, lambda a, b: a),
    np.divide: (lambda a, b: np.divide(1.0, b), lambda a, b: -a / b / b),
    np.reciprocal: (lambda u: -1 / u / u,),
    np.power: (lambda u, p: p * np.power(u, p - 1.0), lambda u, p: np.power(u, p) * np.log(u)),
}


class Differentiable(NDArrayOperatorsMixin):
    """A stand-in for an array. It passes through ufuncs, `where` and `clip`, and refuses to become a plain number."""

    def chosen(self, mask: Any, first: Any, second: Any) -> Any:
        """`np.where`."""
        raise NotImplementedError

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.where and len(arguments) == 3:
            outer = next((each for each in arguments if isinstance(each, Dual)), self)
            return outer.chosen(*arguments)
        if function is np.clip and len(arguments) == 3 and not options:
            u, low, high = arguments
            u = u if low is None else np.maximum(u, low)
            return u if high is None else np.minimum(u, high)
        raise NoSeries

    def __array__(self, *arguments: Any, **options: Any) -> Any:
        raise NoSeries

    def __bool__(self) -> bool:
        raise NoSeries


class Dual(Differentiable):
    """A value and its derivative. Either may be a jet in another variable."""

    def __init__(self, value: Any, slope: Any) -> None:
        self.value = value
        self.slope = slope

    def chosen(self, mask: Any, first: Any, second: Any) -> "Dual":
        a, b = (each if isinstance(each, Dual) else Dual(each, 0.0) for each in (first, second))
        return Dual(np.where(mask, a.value, b.value), np.where(mask, a.slope, b.slope))

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            raise NoSeries
        values = [each.value if isinstance(each, Dual) else each for each in inputs]
        moving = [(k, each.slope) for k, each in enumerate(inputs) if isinstance(each, Dual)]
        if ufunc in (np.sign, np.heaviside, *COMPARISONS):
            return ufunc(*values)
        if ufunc is np.negative:
            return Dual(-self.value, -self.slope)
        if ufunc is np.add:
            slopes = [slope for _, slope in moving]
        elif ufunc in _PARTIALS:
            slopes = [partial_derivative(_PARTIALS[ufunc][k], values) * slope for k, slope in moving]
        elif ufunc in IDENTITIES:
            return IDENTITIES[ufunc](*inputs)
        else:
            raise NoSeries
        return Dual(ufunc(*values), sum(slopes[1:], slopes[0]))


def partial_derivative(rule: Rule | None, arguments: Any) -> Any:
    if rule is None:
        raise NoSeries
    return rule(*arguments)


def derivative(function: Callable[[Any], Any], at: Any) -> Any:
    """The derivative of a function made of ufuncs; the number 0 if it does not use its argument."""
    result = function(Dual(at, 1.0))
    return result.slope if isinstance(result, Dual) else 0.0
