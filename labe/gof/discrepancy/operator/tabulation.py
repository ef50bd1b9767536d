"""Ψ(·, t) and the weight along the range of t, and their breakpoints in t."""

from typing import Any

import numpy as np

from labe.errors import LabeError
from labe.formula.breakpoints import (
    Equations,
    after_integrating,
)
from labe.formula.locating import zeros
from labe.gof.discrepancy.definition import INTEGRAL
from labe.gof.discrepancy.operator.basis import tidy
from labe.gof.discrepancy.operator.influence import Influence, Rows
from labe.gof.discrepancy.projection.budget import Metered
from labe.numerics import Array


class Tabulation:
    """The rows of Ψ in one basis, at coordinates on the range of t. Each is computed once, and serves every γ."""

    def __init__(self, influence: Influence, edges: tuple[float, ...]) -> None:
        self.influence, self.basis = influence, influence.law.basis(edges, influence.rule)
        self.range = influence.discrepancy.range(influence.law.family)
        self._places: dict[float, int] = {}
        self._rows: list[Rows] = []

    def at(self, v: Array) -> Rows:
        missing = [point for point in dict.fromkeys(v.tolist()) if point not in self._places]
        if missing:
            new = self.influence.rows(self.range.place(np.array(missing))[0], self.basis)
            self._rows = [Rows(*map(np.concatenate, zip(*self._rows, new)))]
            self._places.update(zip(missing, range(len(self._places), len(self._places) + len(missing))))
        return self._rows[0].take(np.array([self._places[point] for point in v.tolist()]))

    def _zeros(self, given: Equations, names: dict[str, Any], count: int) -> Array:
        if not count:
            return np.empty((0, 0))
        axis = Metered(self.range, self.influence.budget)
        return np.hstack([zeros(given, "t", names, count, axis, piece) for piece in self.range.pieces])

    def cuts(self, gammas: Array) -> Array:
        """The coordinates of the kinks and jumps in t of D and of the weight."""
        influence, discrepancy = self.influence, self.influence.discrepancy
        breaks = [*influence.law.breaks, *influence.law.null.breaks]
        given = (*after_integrating(influence.breakpoints, "x", breaks), *discrepancy.outer_breakpoints)
        found = self._zeros(given, influence.names | {"gamma": gammas}, len(gammas))
        return tidy(np.append(found, self.range.coordinate(np.array(breaks))))

    def breakpoints_at(self, x: Array) -> Array:
        """The coordinates of the kinks and jumps of Ψ(x, ·) that move with x: a row for each x."""
        moving = tuple(equation for equation in self.influence.breakpoints if "x" in equation.variables)
        return self._zeros(moving, self.influence.names | {"x": x}, len(x))

    def crossings(self, edges: Array) -> Array:
        """Where a kink or jump of Ψ passes these edges in x. Between such places, its coefficients are smooth in t."""
        return tidy(self.breakpoints_at(self.influence.law.axis.place(edges)[0]))

    def weights(self, v: Array, gammas: Array) -> Array:
        """w for each γ (rows)."""
        discrepancy, t = self.influence.discrepancy, self.range.place(v)[0]
        weights = np.array([discrepancy.weight_at(t, self.influence.names | {"gamma": gamma}) for gamma in gammas])
        negative = (weights < 0).any(axis=0)
        if discrepancy.norm != INTEGRAL and negative.any():
            at = t[negative][np.abs(np.log(np.abs(t[negative]))).argmin()]
            raise LabeError(f"the weight is negative at t = {at:.3g}" + "; for |t| write abs(t)" * bool(at < 0))
        return weights
