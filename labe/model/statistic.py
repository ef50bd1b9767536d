"""What a test statistic is on data, and the optional methods by which it makes a simulation faster."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, runtime_checkable

from labe import limits
from labe.errors import LabeError
from labe.numerics import Array

Pilot = Callable[[int], tuple[Array, Array | None]]
"""From a number of samples: at most that many standardised samples like those to come, and their fitted shapes.

They are drawn with a fixed seed, so a plan that is made from them is the same in every run.
"""


class TooMuchWork(LabeError):
    """A statistic would take too long on these samples."""


def refuse_long_run(work: float, n: int, count: int) -> None:
    """`work` counts operations, most of which are on `count` samples of size n."""
    if work <= limits.KERNEL_EVALUATIONS:
        return
    remedy = "Use a smaller sample, or a kernel with fewer observations"
    if count > 1 and work / count <= limits.KERNEL_EVALUATIONS:
        remedy = (
            f"At most {int(count * limits.KERNEL_EVALUATIONS / work):,} such samples are allowed: lower --replicates "
            "or n, or in labe test use --p-value limit"
        )
    raise TooMuchWork(
        f"its means over tuples take about {work:.1e} operations on {count:,} sample{'s' * (count > 1)} "
        f"of size {n:,}, and the limit is {limits.KERNEL_EVALUATIONS:.0e}. {remedy}"
    )


class Statistic(Protocol):
    def __call__(self, z: Array, shape: Array | None = None) -> Array:
        """A value for each standardised sample of a batch (batch, n, p), as it is reported.

        The kind's `extremity` says which values reject.
        `shape` holds each sample's fitted shape, where one is estimated.
        """


@runtime_checkable
class Approximable(Protocol):
    def for_simulation(self) -> Statistic:
        """A cheaper variant, whose error is far below that of simulating."""


@runtime_checkable
class Combinable(Protocol):
    """A statistic that shares work with others of its class."""

    @classmethod
    def combine(cls, statistics: Sequence[Any], n: int, pilot: Pilot) -> Statistic:
        """One function that gives all of them on samples of size n, as an array (statistic, sample)."""

    def work(self, n: int) -> float:
        """About how many operations, of a nanosecond each, it takes on one sample.

        Refuses an n at which it is not defined.
        """
