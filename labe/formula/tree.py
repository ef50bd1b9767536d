"""The expression tree of a formula: numbers, variables, and calls of functions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

Names = Mapping[str, Any]
"""The values of a formula's variables, and the functions that are supplied by name, such as the null's F."""


class Expression(ABC):
    """A node of the tree. Nodes are immutable and compare by value. Arithmetic on them builds new nodes."""

    @property
    @abstractmethod
    def variables(self) -> frozenset[str]: ...

    @abstractmethod
    def _value(self, names: Names, number: Callable[[float], Any]) -> Any: ...

    def evaluate(self, names: Names, number: Callable[[float], Any] = np.float64) -> Any:
        """The value, with NumPy's broadcasting. `number` converts the formula's constants to the type to compute in."""
        with np.errstate(all="ignore"):
            return self._value(names, number)

    def calls(self) -> Iterator["Call"]:
        """Every call in the tree, outer ones first."""
        return iter(())

    def substitute(self, replacements: Mapping[Any, "Expression"]) -> "Expression":
        """The tree with each subtree that is a key of `replacements` replaced by its value."""
        return replacements.get(self, self)

    def rename(self, names: Mapping[str, str]) -> "Expression":
        return self.substitute({Variable(old): Variable(new) for old, new in names.items()})

    # Terms 0 and factors 1 are dropped, so that derived formulas stay as short as written ones.

    def __add__(self, other: "Expression") -> "Expression":
        return other if self == ZERO else self if other == ZERO else call(np.add, self, other)

    def __sub__(self, other: "Expression") -> "Expression":
        return -other if self == ZERO else self if other == ZERO else call(np.subtract, self, other)

    def __mul__(self, other: "Expression") -> "Expression":
        if ZERO in (self, other):
            return ZERO
        return other if self == ONE else self if other == ONE else call(np.multiply, self, other)

    def __truediv__(self, other: "Expression") -> "Expression":
        return self if self == ZERO or other == ONE else call(np.divide, self, other)

    def __pow__(self, other: "Expression") -> "Expression":
        return self if other == ONE else call(np.power, self, other)

    def __neg__(self) -> "Expression":
        match self:
            case Number(value):
                return Number(0.0 - value)
            case Call(np.negative, (argument,)):
                return argument
        return call(np.negative, self)


@dataclass(frozen=True)
class Number(Expression):
    value: float

    @property
    def variables(self) -> frozenset[str]:
        return frozenset()

    def _value(self, names: Names, number: Callable[[float], Any]) -> Any:
        return number(self.value)


@dataclass(frozen=True)
class Variable(Expression):
    name: str

    @property
    def variables(self) -> frozenset[str]:
        return frozenset([self.name])

    def _value(self, names: Names, number: Callable[[float], Any]) -> Any:
        return names[self.name]


@dataclass(frozen=True)
class Call(Expression):
    function: Callable[..., Any] | str
    """A function of arrays, or the name of one that is supplied at evaluation. Operators are NumPy's ufuncs."""
    arguments: tuple[Expression, ...]

    @cached_property
    def variables(self) -> frozenset[str]:
        return frozenset().union(*(argument.variables for argument in self.arguments))

    def _value(self, names: Names, number: Callable[[float], Any]) -> Any:
        function = names[self.function] if isinstance(self.function, str) else self.function
        return function(*[argument._value(names, number) for argument in self.arguments])

    def calls(self) -> Iterator["Call"]:
        yield self
        for argument in self.arguments:
            yield from argument.calls()

    def substitute(self, replacements: Mapping[Any, Expression]) -> Expression:
        if self in replacements:
            return replacements[self]
        return self.map(lambda argument: argument.substitute(replacements))

    def map(self, change: Callable[[Expression], Expression]) -> "Call":
        """The same function of changed arguments."""
        return Call(self.function, tuple(map(change, self.arguments)))

    @cached_property
    def _hash(self) -> int:
        return hash((self.function, self.arguments))

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        """Leaves out the cached hash, which is not valid in another process."""
        return Call, (self.function, self.arguments)


def call(function: Callable[..., Any] | str, *arguments: Expression) -> Call:
    return Call(function, arguments)


ZERO, ONE = Number(0.0), Number(1.0)
