"""The value of γ at which each test is run on data."""

from dataclasses import replace

from labe.errors import LabeError
from labe.gof.base import Procedure
from labe.gof.ecf.kind import ECF
from labe.model.weights import GAUSSIAN
from labe.readers.config.gammas import Gammas, with_gammas
from labe.tables.optima import maximin_gamma
from labe.tables.table import Table

_SEVERAL = "Warning: do not pick the smallest p-value over several gammas; it rejects too often. Fix gamma beforehand."


def is_bhep(test: Procedure) -> bool:
    """Whether it is the BHEP test, for which other software has a γ and a scaling of its own."""
    return (test.kind, test.weight) == (ECF, GAUSSIAN)


def is_henze_zirkler(gamma: Gammas | None) -> bool:
    """Whether the user asks for Henze and Zirkler's γ, which depends on n and on the dimension."""
    return isinstance(gamma, str) and gamma.lower() == "hz"


def _at_henze_zirkler(table: Table, n: int, p: int) -> tuple[Table, list[str]]:
    tests = tuple(test for test in table.tests if is_bhep(test))
    if not tests:
        raise LabeError("the Henze–Zirkler gamma needs the ECF test with the gaussian weight, such as that of 'bhep'")
    return replace(table, tests=tests).at_gammas((((2 * p + 1) * n / 4) ** (-2 / (p + 4)),))


def _at_maximin(table: Table, test: Procedure) -> tuple[Procedure, str]:
    """The test at its maximin γ, or at all its values of γ if it has none; and a note that says which."""
    label, low, high = test.label.text, min(test.gammas), max(test.gammas)
    try:
        best = float(f"{maximin_gamma(table, test):.4g}")
    except LabeError as error:
        return (
            test,
            f"{label} has no maximin gamma, so it is run at each; choose with --gamma. The cause: {error.cause}.",
        )
    shape = table.null.family.shape
    place = f"in dimension {table.null.dimension}" if shape is None else f"at the table's shape, {shape:g}"
    note = (
        f"{label}: using the table's maximin gamma, {best:g} (over {low:g} to {high:g}, {place}). "
        "Set another with --gamma."
    )
    return replace(test, gammas=(min(max(best, low), high),)), note


def choose_gammas(table: Table, gamma: Gammas | None, n: int, p: int) -> tuple[Table, list[str]]:
    """The table at the user's `gamma`, or else with each list of γ replaced by its maximin value; and notes."""
    if is_henze_zirkler(gamma):
        return _at_henze_zirkler(table, n, p)
    table, notes = with_gammas(table, gamma, simulated=True)
    if gamma is None:
        chosen = [_at_maximin(table, test) if len(test.gammas) > 1 else (test, "") for test in table.tests]
        table, notes = replace(table, tests=tuple(test for test, _ in chosen)), [note for _, note in chosen if note]
    return table, notes + [_SEVERAL] * any(len(test.gammas) > 1 for test in table.tests)
