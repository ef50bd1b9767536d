"""Matching the rows and columns of a manuscript's table to a config's tests and alternatives."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from labe.comparison.headings import Line, Placed
from labe.comparison.labels import Alternatives, Settings
from labe.comparison.matching import LABEL, POSITION
from labe.errors import LabeError

_LISTED = 40


class Axis(NamedTuple):
    """The rows or the columns of the manuscript, against the config's settings or alternatives."""

    name: str
    lines: list[Line]
    entries: list[str]
    found: dict[Line, tuple[int, str]]
    """The entry of each line that has one, and whether it was found by label or by position."""
    open: bool
    """Whether a line that has no entry might yet mean one."""

    @property
    def settled(self) -> bool:
        return bool(self.found) and not self.open

    @property
    def by_label(self) -> int:
        return sum(how == LABEL for _, how in self.found.values())


class Crossing(NamedTuple):
    setting: Line
    alternative: Line
    placed: Placed


class Alignment(NamedTuple):
    settings: Axis
    alternatives: Axis
    crossings: list[Crossing]

    @property
    def axes(self) -> list[Axis]:
        """The rows first."""
        return sorted((self.settings, self.alternatives), key=lambda axis: axis.name != "row")

    @property
    def merit(self) -> tuple[int, bool]:
        return sum(axis.by_label for axis in self.axes), all(axis.settled for axis in self.axes)


def _match(name: str, every: Iterable[Line], side: Settings | Alternatives) -> Axis:
    lines = list(dict.fromkeys(every))
    guesses = dict(zip(lines, side.guesses([line.parts for line in lines])))
    claims: dict[int, list[Line]] = {}
    for line, guess in guesses.items():
        if len(guess.named) == 1:
            claims.setdefault(min(guess.named), []).append(line)
    found = {}
    for entry, rivals in claims.items():
        least = min(guesses[line].doubt for line in rivals)
        if len(surest := [line for line in rivals if guesses[line].doubt == least]) == 1:
            found[surest[0]] = entry, LABEL

    taken = {entry for entry, _ in found.values()}
    left = {line: guess.possible - taken for line, guess in guesses.items() if line not in found}
    if len(lines) == len(side.names):
        in_order = all(found[line][0] == k if line in found else k in left[line] for k, line in enumerate(lines))
        no_choice = all(len(entries) == 1 for entries in left.values()) and len(set().union(*left.values())) == len(
            left
        )
        if in_order or no_choice:
            found |= {
                line: (k if in_order else min(left[line]), POSITION) for k, line in enumerate(lines) if line in left
            }
            left = {}
    return Axis(name, lines, side.names, found, any(left.values()))


def _crossing(placed: Placed, transposed: bool, settings: Settings, alternatives: Alternatives) -> Crossing:
    """A test or a γ that is printed among an alternative's headings goes over to the setting's."""
    setting, alternative = (placed.column, placed.row) if transposed else (placed.row, placed.column)
    if len(alternative.parts) > 1 and not alternatives.knows(" ".join(alternative.parts)):
        has_gamma = bool(settings.mention(setting.parts).stated)
        moved = tuple(
            part
            for part in alternative.parts
            if settings.knows(part) and not alternatives.knows(part)
            if settings.mention((part,)).tests or not has_gamma
        )
        if len(moved) < len(alternative.parts):
            setting = setting._replace(parts=moved + setting.parts)
            alternative = alternative._replace(parts=tuple(part for part in alternative.parts if part not in moved))
    return Crossing(setting, alternative, placed)


def _align(values: Sequence[Placed], transposed: bool, settings: Settings, alternatives: Alternatives) -> Alignment:
    crossings = [_crossing(placed, transposed, settings, alternatives) for placed in values]
    return Alignment(
        _match("column" if transposed else "row", (each.setting for each in crossings), settings),
        _match("row" if transposed else "column", (each.alternative for each in crossings), alternatives),
        crossings,
    )


def listed(names: Sequence[object]) -> str:
    return "; ".join(map(str, names[:_LISTED])) + (f"; and {len(names) - _LISTED} more" if names[_LISTED:] else "")


def _both_sides(cause: str, alignment: Alignment) -> LabeError:
    lines = [f"{cause}."]
    lines += [f"  The manuscript's {axis.name}s ({len(axis.lines)}): {listed(axis.lines)}" for axis in alignment.axes]
    for name, axis in (("tests", alignment.settings), ("alternatives", alignment.alternatives)):
        lines.append(f"  The config's {name} ({len(axis.entries)}): {listed(axis.entries)}")
    lines.append("Give each test and alternative its heading in the manuscript as 'label' or 'latex'.")
    return LabeError("\n".join(lines))


def align(values: Sequence[Placed], settings: Settings, alternatives: Alternatives) -> Alignment:
    """In the orientation in which more labels match; with none, in that which has the table's shape."""
    both = [_align(values, transposed, settings, alternatives) for transposed in (False, True)]
    best, other = sorted(both, key=lambda alignment: alignment.merit, reverse=True)
    if unsettled := [f"{axis.name}s" for axis in best.axes if not axis.settled]:
        raise _both_sides(f"neither labels nor shape settle what the table's {' and '.join(unsettled)} are", best)
    if best.merit == other.merit and len(values) > 1:
        raise _both_sides("the tests could be the table's rows or its columns", best)
    for (row, column), count in Counter((each.setting, each.alternative) for each in best.crossings).items():
        if count > 1:
            raise _both_sides(
                f"the cell for {row} and {column} is printed {count} times; if the table has parts, label one", best
            )
    return best
