"""The null samples with which a sample is compared.

`null_sampler` chooses them for one observed sample, and `PowerStudy` makes the same choice for many.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from labe.errors import LabeError
from labe.inference.fitted_sample import Fitted, ddof_factor
from labe.inference.p_values import tails
from labe.inference.random_signs import USUAL_PATTERNS, RandomSigns, is_distribution_free, random_signs_tasks
from labe.inference.simulate import Sampler
from labe.inference.study import ALTERNATIVE_STREAM, SIGNS_STREAM, Simulation
from labe.model.estimators.symmetry import SymmetryNull
from labe.model.families.shape_grid import coordinate, shape_of
from labe.model.statistic import Statistic
from labe.numerics import Array

SHIFTS = (0.0, 2.0, -2.0)
"""A power is found at the level, and at the level moved by these numbers of the simulation's standard errors."""
_SHAPE_STEP = 0.25
"""Critical values are simulated at shapes this far apart in the logarithm, and interpolated to within about 1%."""
_USUAL_SHAPES = 10
"""About as many such shapes as a study needs. It serves only to estimate the time left."""


def null_sampler(fitted: Fitted) -> Sampler:
    """Draws the samples with which an observed sample is compared.

    For a test of symmetry they are its residuals with random signs. For a test of fit they come from the family's
    standard law. Where a shape is estimated, that is the law at the fitted shape: a parametric bootstrap.
    """
    return RandomSigns(fitted.z[0]) if isinstance(fitted.null, SymmetryNull) else fitted.null.draw


@dataclass(frozen=True)
class PowerStudy:
    """Decides for each sample from each alternative whether each test rejects."""

    simulation: Simulation
    samplers: Sequence[tuple[str, Sampler]]
    """With the label of each alternative."""
    replicates: int
    null_samples: int
    level: float

    def rejections(self, sizes: Sequence[int]) -> Iterator[dict[tuple[int, int], Array]]:
        """For each n in turn, the decisions by the positions of the test and of the sampler.

        Each is an array (shift, sample) for the levels of `SHIFTS`, without the samples on which the test failed.
        """
        simulation, alternatives = self.simulation, len(self.samplers) * self.replicates
        null_laws = _USUAL_SHAPES if simulation.null.needs_bootstrap else 1
        plans = []
        for n in sizes:
            by_signs = [k for k, each in enumerate(simulation.statistics) if self._needs_random_signs(each, n)]
            others = [k for k in range(len(simulation.statistics)) if k not in by_signs]
            for chosen, count in (
                (others, alternatives + null_laws * self.null_samples),
                (by_signs, alternatives * USUAL_PATTERNS),
            ):
                if chosen:
                    simulation.only(chosen).expect([(n, count)])
            plans.append([(others, self._by_critical_values), (by_signs, self._by_random_signs)])
        for n, plan in zip(sizes, plans):
            yield {
                (k, j): decisions
                for chosen, method in plan
                if chosen
                for j, by_test in enumerate(method(simulation.only(chosen), n))
                for k, decisions in zip(chosen, by_test)
            }

    def _needs_random_signs(self, statistic: Statistic, n: int) -> bool:
        null = self.simulation.null
        return isinstance(null, SymmetryNull) and not is_distribution_free(null, statistic, n)

    def _defined(self, simulation: Simulation, simulated: Sequence[Array], n: int) -> list[list[Array]]:
        """For each sampler and test, the samples on which the test did not fail."""
        return [
            [simulation.defined(*each, f"'{label}' at n = {n}") for each in zip(simulation.settings, rows)]
            for (label, _), rows in zip(self.samplers, simulated)
        ]

    def _by_random_signs(self, simulation: Simulation, n: int) -> Iterator[list[Array]]:
        """No critical value is shared by the samples, so the shifted levels add no error and get the same decisions."""
        null, factor = simulation.null, ddof_factor(simulation.null, n, simulation.ddof)
        tests = [(setting.test.kind, each) for setting, each in zip(simulation.settings, simulation.statistics)]
        seed = (simulation.seed, SIGNS_STREAM)
        groups = [
            random_signs_tasks(null, tests, sampler, n, self.replicates, seed, factor, self.level)
            for _, sampler in self.samplers
        ]
        observations = len(groups) * self.replicates * n * USUAL_PATTERNS
        decisions = simulation.work.run(groups, observations, simulation.executor)
        for rows, masks in zip(decisions, self._defined(simulation, decisions, n)):
            yield [np.tile(row[exists] == 1, (len(SHIFTS), 1)) for row, exists in zip(rows, masks)]

    def _by_critical_values(self, simulation: Simulation, n: int) -> Iterator[list[Array]]:
        simulated = simulation.run([sampler for _, sampler in self.samplers], n, self.replicates, ALTERNATIVE_STREAM)
        defined, null = self._defined(simulation, simulated, n), simulation.null
        if null.needs_bootstrap:
            nodes, thresholds = self._on_shape_grid(simulation, np.concatenate([rows[-1] for rows in simulated]), n)
        else:
            laws = simulation.null_laws(null.draw, n, self.null_samples)
            simulation.note_discrete(laws, n, self.level)
            thresholds = [np.array([law.thresholds(self.level, shift) for shift in SHIFTS])[..., None] for law in laws]
        for rows, masks in zip(simulated, defined):
            decisions = []
            for setting, values, exists, bounds in zip(simulation.settings, rows, masks, thresholds):
                if null.needs_bootstrap:
                    bounds = _interpolated(nodes, bounds, coordinate(null.family, rows[-1]))
                decisions.append(np.any(tails(setting.test.kind, values) > bounds, axis=1)[:, exists])
            yield decisions

    def _on_shape_grid(self, simulation: Simulation, shapes: Array, n: int) -> tuple[Array, list[Array]]:
        """The coordinates of a grid that covers the fitted `shapes`, and each test's thresholds (shift, tail, node)."""
        null = simulation.null
        below = np.floor(coordinate(null.family, shapes[np.isfinite(shapes)]) / _SHAPE_STEP)
        grid = _SHAPE_STEP * np.union1d(below, below + 1)
        simulation.work.expect((len(grid) - _USUAL_SHAPES) * self.null_samples * n)
        nodes, thresholds, failures = [], [], []
        for node, shape in zip(grid, shape_of(null.family, grid).tolist()):
            try:
                laws = simulation.null_laws(null.at(shape).draw, n, self.null_samples)
            except LabeError as error:  # the grid may reach past the shapes at which the family exists
                failures.append((shape, error))
                continue
            nodes.append(node)
            thresholds.append([[law.smooth_thresholds(self.level, shift) for shift in SHIFTS] for law in laws])
        if len(failures) >= len(nodes):
            raise failures[0][1]
        simulation.notes.extend(
            f"Warning: no critical value could be simulated at the shape {shape:.3g}, so samples fitted near it use "
            f"that of the nearest other shape. The cause: {error.cause}."
            for shape, error in failures
        )
        return np.array(nodes), [np.stack(each, axis=-1) for each in zip(*thresholds)]


def _interpolated(nodes: Array, thresholds: Array, places: Array) -> Array:
    """Thresholds (shift, tail, node) at other places; linear in their logarithm if all are positive."""
    positive = (thresholds > 0).all()
    values = np.log(thresholds) if positive else thresholds
    values = np.apply_along_axis(lambda row: np.interp(places, nodes, row), -1, values)
    return np.exp(values) if positive else values
