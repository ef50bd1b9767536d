"""The null samples with which a sample is compared, and the simulation of a table's statistics on them.

`null_sampler` chooses them for one observed sample. `rejection_thresholds` makes the same choice for the many samples
of a power study.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from labe import limits
from labe.errors import LabeError, located
from labe.inference.fitted_sample import Fitted, check_size, ddof_factor
from labe.inference.p_values import SimulatedLaw, check_spread
from labe.inference.simulate import Progress, Sampler, make_tasks, run_tasks, usable
from labe.model.estimators.null import Null
from labe.model.families.shape_grid import coordinate, shape_of
from labe.model.statistic import Statistic
from labe.numerics import Array
from labe.tables.layout import Setting

Thresholds = Callable[[Array], Array]
"""From one result of `Simulation.run`, an array (shift, tail, sample), or one that broadcasts to it."""

NULL_STREAM, ALTERNATIVE_STREAM, ENVELOPE_STREAM = range(3)
"""Independent streams of random numbers from one seed."""
SHIFTS = (0.0, 2.0, -2.0)
"""A power is found at the level, and at the level moved by these numbers of the simulation's standard errors."""

_FEWEST_BEYOND = 4
"""The least number of null samples expected beyond a critical value."""
_SHAPE_STEP = 0.25
"""Critical values are simulated at shapes this far apart in the logarithm, and interpolated to within about 1%."""
_USUAL_SHAPES = 10
"""About as many such shapes as a study needs. It serves only to estimate the time left."""


def check_design(null: Null, sizes: Sequence[int], ddof: int, levels: Sequence[float], null_samples: int) -> None:
    """Refuses sample sizes and levels at which critical values cannot be simulated from this many samples."""
    if not sizes:
        raise LabeError("give at least one sample size n")
    check_size(null, min(sizes))
    if max(sizes) > limits.SAMPLE_SIZE:
        raise LabeError(f"n = {max(sizes):,} is past the limit of {limits.SAMPLE_SIZE:,}")
    ddof_factor(null, min(sizes), ddof)
    for level in levels:
        if not min(level, 1 - level) * null_samples >= _FEWEST_BEYOND:
            raise LabeError(
                f"the level {level:g} must lie between 0 and 1, and a level near either end needs more replicates"
            )


def statistics_of(null: Null, settings: Sequence[Setting]) -> list[Statistic]:
    statistics = []
    for test, gamma in settings:
        with located(test.where):
            statistics.append(test.statistic(null, gamma))
    return statistics


def _fitted_shape(z: Array, shape: Array | None = None) -> Array:
    """The estimate of the shape, in the form of a statistic, so that a simulation returns it with the others."""
    assert shape is not None
    return shape


class Simulation:
    """Computes the statistics of some tests on simulated samples, and collects the warnings in `notes`.

    Progress is counted in observations, against the total announced by `expect`, so that a study has one estimate of
    the time left.
    """

    def __init__(
        self,
        null: Null,
        settings: Sequence[Setting],
        statistics: Sequence[Statistic],
        seed: int,
        ddof: int,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.null, self.settings, self.statistics = null, settings, statistics
        self._seed, self._ddof, self._executor, self._progress = seed, ddof, executor, progress
        self._done = self._expected = 0
        self.notes: list[str] = []

    def expect(self, observations: int) -> None:
        """Adds to the work that is to come. A negative number corrects an earlier estimate."""
        self._expected += observations

    def _report(self, observations: int, tasks_done: int, tasks: int) -> None:
        if self._progress:
            total = max(self._expected, self._done + observations)
            self._progress(self._done + observations * tasks_done // tasks, total)

    def run(self, samplers: Sequence[Sampler], n: int, count: int, stream: int) -> list[Array]:
        """For each sampler, an array (test, sample). Where a shape is estimated, a last row holds its estimates.

        Every sampler draws from the same stream, so its result does not depend on the other samplers.
        """
        statistics = [*self.statistics, _fitted_shape] if self.null.needs_bootstrap else self.statistics
        factor, observations = ddof_factor(self.null, n, self._ddof), len(samplers) * count * n
        groups = [make_tasks(self.null, statistics, each, n, count, (self._seed, stream), factor) for each in samplers]
        tasks = [task for group in groups for task in group]
        parts = iter(run_tasks(tasks, partial(self._report, observations), self._executor))
        self._report(observations, 1, 1)
        self._done += observations
        return [np.hstack([next(parts) for _ in group]) for group in groups]

    def defined(self, setting: Setting, values: Array, source: str) -> Array:
        """Which simulated values of a test's statistic exist. Notes those that do not, and those that are infinite."""
        exists, notes = usable(values, source)
        self.notes += notes
        if infinite := np.isinf(values).sum():
            self.notes.append(
                f"Warning: {setting} is infinite on {infinite:,} of {len(values):,} samples from {source}; "
                "these count as more extreme than any finite value."
            )
        return exists

    def null_laws(self, sampler: Sampler, n: int, count: int) -> list[SimulatedLaw]:
        """The distribution of each test's statistic on `count` samples from `sampler`."""
        (simulated,), laws = self.run([sampler], n, count, NULL_STREAM), []
        for setting, statistic, values in zip(self.settings, self.statistics, simulated):
            values = values[self.defined(setting, values, f"the null law at n = {n}")]
            check_spread(values, statistic, setting, n)
            laws.append(SimulatedLaw(setting.test.kind, values))
        return laws

    def note_discrete(self, laws: Sequence[SimulatedLaw], n: int, level: float) -> None:
        self.notes += [
            f"{setting} is discrete: at n = {n} and level {level:g}, its size is about {law.size(level):.2g}."
            for setting, law in zip(self.settings, laws)
            if law.is_discrete_at(level)
        ]


def null_sampler(fitted: Fitted) -> Sampler:
    """Draws the samples with which an observed sample is compared.

    They come from the standard law of the family. Where a shape is estimated, that is the law at the fitted shape,
    which makes the test a parametric bootstrap.
    """
    return fitted.null.draw


def expected_null_laws(null: Null) -> int:
    """About how many null distributions `rejection_thresholds` simulates."""
    return _USUAL_SHAPES if null.needs_bootstrap else 1


def rejection_thresholds(
    simulation: Simulation, simulated: Sequence[Array], n: int, count: int, level: float
) -> list[Thresholds]:
    """For each test, what the samples in `simulated` (from `Simulation.run`) must exceed to be rejected."""
    if simulation.null.needs_bootstrap:
        return _bootstrap_thresholds(simulation, np.concatenate([rows[-1] for rows in simulated]), n, count, level)
    laws = simulation.null_laws(simulation.null.draw, n, count)
    simulation.note_discrete(laws, n, level)
    return [partial(_constant, np.array([law.thresholds(level, shift) for shift in SHIFTS])) for law in laws]


def _constant(thresholds: Array, simulated: Array) -> Array:
    return thresholds[:, :, None]


def _bootstrap_thresholds(simulation: Simulation, shapes: Array, n: int, count: int, level: float) -> list[Thresholds]:
    """Simulates critical values on a grid that covers the fitted `shapes`, to be interpolated to each of them."""
    null = simulation.null
    below = np.floor(coordinate(null.family, shapes[np.isfinite(shapes)]) / _SHAPE_STEP)
    grid = _SHAPE_STEP * np.union1d(below, below + 1)
    simulation.expect((len(grid) - _USUAL_SHAPES) * count * n)
    nodes, thresholds, failures = [], [], []
    for node, shape in zip(grid, shape_of(null.family, grid).tolist()):
        try:
            laws = simulation.null_laws(null.at(shape).draw, n, count)
        except LabeError as error:  # the grid may reach past the shapes at which the family exists
            failures.append((shape, error))
            continue
        nodes.append(node)
        thresholds.append([np.array([law.smooth_thresholds(level, shift) for shift in SHIFTS]) for law in laws])
    if len(failures) >= len(nodes):
        raise failures[0][1]
    simulation.notes += [
        f"Warning: no critical value could be simulated at the shape {shape:.3g}, so samples fitted near it use that "
        f"of the nearest other shape. The cause: {error.cause}."
        for shape, error in failures
    ]
    return [partial(_interpolated, null, np.array(nodes), np.stack(each, axis=-1)) for each in zip(*thresholds)]


def _interpolated(null: Null, nodes: Array, thresholds: Array, simulated: Array) -> Array:
    """Thresholds (shift, tail, node) at each sample's fitted shape; linear in the logarithm if all are positive."""
    places, positive = coordinate(null.family, simulated[-1]), (thresholds > 0).all()
    values = np.log(thresholds) if positive else thresholds
    values = np.apply_along_axis(lambda row: np.interp(places, nodes, row), -1, values)
    return np.exp(values) if positive else values
