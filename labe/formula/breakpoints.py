"""Where a formula has a kink or a jump: at the zeros of its switches, the arguments of step, sign, abs, min and max.

Quadrature is cut there. A cut too many costs time only, and one that is missed is left to the halving of panels.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, islice, product
from typing import Any

import numpy as np

from labe.formula.algebra import calls, evaluate, fraction, solved, substitute, variables
from labe.formula.parser import Tree, step
from labe.numerics import Array
from labe.numerics.adaptive import sign_changes
from labe.numerics.coordinates import Axis, Range

Switches = tuple[Tree, ...]

_MOST = 64
"""Nested kinks multiply; those beyond this many are not followed."""
_SCAN = 12
"""Points to a panel at which a switch that is not linear is searched for a change of sign."""

# Arbitrary points and functions, by which two switches are known to be multiples of each other.
_POINTS = np.exp(np.sin(np.arange(1.0, 21.0) ** 2)).reshape(5, 4)
_GENERIC = dict(zip(("x", "y", "t", "gamma", "shape"), _POINTS)) | {"f": np.cos, "F": np.tanh, "S": np.arctan}


def switch_of(call: tuple[Any, ...]) -> Tree | None:
    function, *arguments = call
    if function in (np.minimum, np.maximum):
        return (np.subtract, *arguments)
    return arguments[0] if function in (step, np.sign, np.abs) else None


def _branches(tree: Tree) -> Iterator[Tree]:
    """The smooth formulas that the tree is pieced together from."""
    if not isinstance(tree, tuple):
        yield tree
        return
    function = tree[0]
    for arguments in product(*(islice(_branches(branch), _MOST) for branch in tree[1:])):
        if function in (np.minimum, np.maximum):
            yield from arguments
        elif function is np.abs:
            yield from (arguments[0], (np.negative, arguments[0]))
        elif function in (step, np.sign):
            yield from (1.0, 0.0 if function is step else -1.0)
        else:
            yield (function, *arguments)


def _distinct(trees: Iterable[Tree]) -> Switches:
    """One of each set of trees that are multiples of each other, and none that is constant."""
    found: dict[object, Tree] = {}
    for tree in trees:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(evaluate(tree, _GENERIC), 4)
            ratios = np.round(values / values[0], 9)
        if np.isinf(values).all() or (np.abs(values) < 1e-13).all() or (ratios == 1).all():
            continue
        found.setdefault(tuple(ratios) if np.isfinite(ratios).all() else tree, tree)
        if len(found) == _MOST:
            break
    return tuple(found.values())


def switches(trees: Iterable[Tree]) -> Switches:
    """Smooth formulas whose zeros hold every kink and jump of the trees, but for those that depend on a mean."""
    arguments = (switch_of(call) for tree in trees for call in calls(tree))
    known = (each for each in arguments if each is not None and variables(each) <= _GENERIC.keys())
    # A ratio changes sign at its poles too, and a search would miss a zero that lies close to one.
    return _distinct(part for each in known for branch in islice(_branches(each), _MOST) for part in fraction(branch))


def _preimages(call: tuple[Any, ...], value: Tree) -> tuple[Tree, ...]:
    """For a logarithm, a root or an even power of b, the b at which it has this value."""
    if call[0] is np.log:
        return ((np.exp, value),)
    is_power = call[0] is np.power and not variables(call[2])
    exponent = float(evaluate(call[2], {})) if is_power else 0.5 if call[0] is np.sqrt else 0.0
    if not (0 < exponent < 1 or exponent in (2, 4)):
        return ()
    base = (np.power, value, 1 / exponent)
    return (base,) if exponent < 1 else (base, (np.negative, base))


def inverted(given: Switches, name: str) -> Switches:
    """a − √b as b − a², and the like. A search in `name` would miss zeros that lie close to where b is 0."""

    def cleared(switch: Tree) -> list[Tree]:
        if isinstance(switch, tuple) and switch[0] in (np.add, np.subtract):
            for call, other in (switch[1:], switch[:0:-1]):
                value = other if switch[0] is np.subtract else (np.negative, other)
                holds_it = isinstance(call, tuple) and name in variables(call) - variables(other)
                if holds_it and (bases := _preimages(call, value)):
                    return [part for base in bases for part in fraction((np.subtract, call[1], base))]
        return [switch]

    return _distinct(part for switch in given for part in cleared(switch))


def integrated(given: Switches, name: str, breaks: Sequence[float]) -> Switches:
    """The switches of an integral over `name`: where its cuts meet each other, or the `breaks` of the density."""
    moving = [switch for switch in given if name in variables(switch)]
    found = [switch for switch in given if switch not in moving]
    found += [substitute(switch, {name: float(point)}) for switch in moving for point in breaks]
    for pair in combinations(moving, 2):
        for one, other in (pair, pair[::-1]):
            if (root := solved(one, name)) is not None:
                found.append(substitute(other, {name: root}))
                break
    return _distinct(found)


def zeros(given: Switches, name: str, names: Mapping[str, Any], count: int, axis: Axis | Range, edges: Array) -> Array:
    """The coordinates on `axis` at which the switches are 0 as functions of `name`: `count` rows, padded with NaN.

    Arrays among `names` hold a value for each row. The search runs over `edges`.
    """
    columns = [np.empty((count, 0))]
    for switch in (switch for switch in given if name in variables(switch)):
        if (root := solved(switch, name)) is not None:
            columns.append(axis.coordinate(np.broadcast_to(evaluate(root, names), count))[:, None])
            continue

        def value(row: Array, v: Array, switch: Tree = switch) -> Array:
            return np.asarray(evaluate(switch, rows_of(names, row) | {name: axis.place(v)[0]}))

        grid = np.interp(np.arange((len(edges) - 1) * _SCAN + 1) / _SCAN, np.arange(len(edges)), edges)
        columns.append(sign_changes(value, count, grid))
    return np.hstack(columns)


def rows_of(names: Mapping[str, Any], index: Any) -> dict[str, Any]:
    """The names, with each array among them indexed."""
    return {name: value[index] if np.ndim(value) else value for name, value in names.items()}
