"""A config after it is read: the null hypothesis, the tests, the alternatives, and how the table is printed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from labe import limits
from labe.errors import LabeError, unknown
from labe.gof.base import Label, Procedure
from labe.model.alternatives.named import Law
from labe.model.estimators.null import Null


@dataclass(frozen=True)
class Alternative:
    """One entry of `alternatives`. `where` is its file and line, for messages."""

    name: str
    label: Label
    law: Law
    parameters: dict[str, float] = field(default_factory=dict, compare=False)
    """Those of a multivariate contamination, for the table that lists them."""
    rule_above: bool = False
    note: str | None = None
    where: str = ""
    theta: float | None = None
    """Its own θ, for simulated powers."""

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Add this alternative's label, file and line to any error that is raised inside."""
        try:
            yield
        except LabeError as error:
            raise type(error)(f"alternative '{self.label.text}': {error.cause}", self.where) from None


@dataclass(frozen=True)
class PaperMethod:
    """The settings of the paper's own approximations to λ₁."""

    m: int = 500
    bound: float = 10.0
    sample_size: int = 2000
    seed: int = 0

    def __post_init__(self) -> None:
        if not 1e-3 <= self.bound <= limits.PARAMETER_SIZE:
            raise LabeError(f"B must lie from 0.001 to {limits.PARAMETER_SIZE:g}, but is {self.bound}")


@dataclass(frozen=True)
class Published:
    """Where the published values are: a CSV file, or a table of a LaTeX manuscript, by its label or its number."""

    file: Path
    label: str | None = None
    number: int | None = None
    inputs: tuple[Path, ...] = ()
    """The files that this manuscript reads in, and those of the one that it replaces."""
    replaces: Path | None = None
    """The config's own published file, if this is another. The table's corrections were written for that one."""
    partial: bool = False
    """Whether published rows and columns that the config lacks are left unchecked, and do not count as mismatches."""

    def __post_init__(self) -> None:
        if self.label is not None and self.number is not None:
            raise LabeError("choose the manuscript's table by its label or by its number, not by both")
        if (self.label is not None or self.number is not None) and not self.is_manuscript:
            raise LabeError(f"a label or a number picks a table of a LaTeX file, but {self.file} does not end in .tex")

    @property
    def is_manuscript(self) -> bool:
        return self.file.suffix.lower() in (".tex", ".ltx", ".latex")


@dataclass(frozen=True)
class Table:
    """The fields are the keys of a config, which docs/config.md describes. `config` is the file, if there is one."""

    name: str
    title: str
    null: Null
    tests: tuple[Procedure, ...]
    alternatives: tuple[Alternative, ...]
    transpose: bool = False
    emphasis: bool = False
    paper_table: int | None = None
    paper_method: PaperMethod = field(default_factory=PaperMethod)
    published: Published | None = None
    corrections: Path | None = None
    tolerance: float = 0.002
    config: Path | None = None
    symbol: str = "γ"
    """The letter that printed tables and figures show for γ."""

    def __post_init__(self) -> None:
        cells = sum(len(test.settings) for test in self.tests) * max(len(self.alternatives), 1)
        if cells > limits.CELLS:
            raise LabeError(f"the table would have {cells:,} cells; the limit is {limits.CELLS:,}")

    @property
    def has_title(self) -> bool:
        """False if the config gives no title, so that the table's name stands in for it."""
        return self.title != self.name

    @property
    def files(self) -> list[Path]:
        """Every file that the table is read from. No output may replace one of them."""
        published = [self.published.file, self.published.replaces, *self.published.inputs] if self.published else []
        return [path for path in (self.config, *published, self.corrections) if path]

    def definitions(self) -> list[tuple[Procedure, dict[str, Any]]]:
        """The tests that the user wrote as formulas, each with its full definition."""
        return [(test, definition) for test in self.tests if (definition := test.kind.definition(self.null))]

    def definition_notes(self) -> list[str]:
        """A note for each formula test whose default range of t may not be the one that was meant."""
        return [f"{test.label.text}: {found['note']}" for test, found in self.definitions() if found["note"]]

    def require_alternatives(self, result: str) -> None:
        """Refuse a table without alternatives. `result` is what needs them, such as "a power"."""
        if not self.alternatives:
            raise LabeError(
                f"{result} needs an alternative, and the config has none. Add a line such as 'alternatives: [lehmann]'",
                str(self.config or ""),
            )

    def with_alternatives(self, labels: Sequence[str]) -> "Table":
        """The table with just these alternatives; with none named, the whole table."""
        if not labels:
            return self
        known = {each.label.shown.casefold(): each for each in self.alternatives}
        known |= {each.label.text.casefold(): each for each in self.alternatives}
        for label in labels:
            if str(label).casefold() not in known:
                raise LabeError(unknown("alternative", str(label), (each.label.text for each in self.alternatives)))
        chosen = {each.label: each for each in (known[str(label).casefold()] for label in labels)}
        return replace(self, alternatives=tuple(chosen.values()))

    def tuned_tests(self) -> list[Procedure]:
        """The tests that have a γ. It is an error if there is none."""
        tests = [test for test in self.tests if test.gammas]
        if not tests:
            raise LabeError(f"no test of the table '{self.name}' has a gamma, so there is none to vary")
        return tests

    def at_gammas(self, gammas: tuple[float, ...], simulated: bool = False) -> tuple["Table", list[str]]:
        """The table with other values of γ, and notes. Each test takes those that are valid for it.

        A test that is only `simulated` also takes those at which it has no limit law.
        """
        widest = max(self.tuned_tests(), key=lambda test: test.gamma_range[1])
        for gamma in (min(gammas), max(gammas)):
            widest.check(gamma)
        tests, notes = [], []
        for test in self.tests:
            if test.gammas:
                low, high = test.gamma_range
                valid = tuple(
                    gamma for gamma in gammas if low <= gamma <= high and (simulated or gamma > test.kind.limit_above)
                )
                if len(valid) < len(gammas):
                    notes.append(f"{test.label.text}: left out the values of gamma that are out of its range.")
                if not valid:
                    continue
                test = replace(test, gammas=valid)
            tests.append(test)
        if not tests:
            raise LabeError(
                f"at gamma = {max(gammas):g} the integral over t diverges: "
                f"this test has a limit law only for gamma > {widest.kind.limit_above:g}"
            )
        return replace(self, tests=tuple(tests)), notes
