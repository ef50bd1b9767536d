"""Matching the rows and columns of a manuscript's table to a config's tests and alternatives."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from labe.comparison.headings import Line, Placed
from labe.comparison.labels import GENERIC_HEADING, Alternatives, Guess, Settings
from labe.comparison.matching import LABEL, POSITION
from labe.errors import LabeError

_LISTED = 40
_MOST_PAIRS = 10**8
"""Bounds the work of matching: the lines of the manuscript times the entries of the config."""


class Axis(NamedTuple):
    """The rows or the columns of the manuscript, against the config's settings or alternatives."""

    name: str
    lines: list[Line]
    entries: list[str]
    found: dict[Line, tuple[int, str]]
    """The entry of each line that has one, and whether it was found by label or by position."""
    settled: bool
    """Whether some line has an entry, and there is no doubt about the others."""

    @property
    def by_label(self) -> int:
        return sum(how == LABEL for _, how in self.found.values())


class Crossing(NamedTuple):
    """A cell of the manuscript, with the headings that give its test and γ, and those that give its alternative."""

    setting: Line
    alternative: Line
    placed: Placed


class Alignment(NamedTuple):
    settings: Axis
    alternatives: Axis
    crossings: list[Crossing]
    names_tests: bool
    """Whether a heading of the settings names a test, and not just a number that could be a γ."""

    @property
    def axes(self) -> list[Axis]:
        """The rows first."""
        return sorted((self.settings, self.alternatives), key=lambda axis: axis.name != "row")

    @property
    def merit(self) -> tuple[int, bool, bool]:
        """Decides between the two orientations, first of all by how many labels match."""
        return sum(axis.by_label for axis in self.axes), all(axis.settled for axis in self.axes), self.names_tests


def _by_label(guesses: dict[Line, Guess]) -> dict[Line, int]:
    """The lines that name one entry, unless another line names it as surely."""
    claims: dict[int, list[Line]] = defaultdict(list)
    for line, guess in guesses.items():
        if len(guess.named) == 1:
            claims[min(guess.named)].append(line)
    found = {}
    for entry, rivals in claims.items():
        least = min(guesses[line].doubt for line in rivals)
        if len(surest := [line for line in rivals if guesses[line].doubt == least]) == 1:
            found[surest[0]] = entry
    return found


def _by_position(lines: list[Line], labelled: dict[Line, int], choices: dict[Line, set[int]]) -> dict[Line, int]:
    """Entries for the lines that no label settles, if all stand in the config's order, or each has only one choice."""
    if all(labelled[line] == k if line in labelled else k in choices[line] for k, line in enumerate(lines)):
        return {line: k for k, line in enumerate(lines) if line in choices}
    forced = {line: min(entries) for line, entries in choices.items() if len(entries) == 1}
    return forced if len(set(forced.values())) == len(choices) else {}


def _match(name: str, every: Iterable[Line], side: Settings | Alternatives, partial: bool) -> Axis:
    lines = list(dict.fromkeys(every))
    if len(lines) * len(side.names) > _MOST_PAIRS:
        raise LabeError(f"the table's {len(lines):,} {name}s are too many to match to the config's entries")
    guesses = dict(zip(lines, side.guesses([line.parts for line in lines])))
    labelled = _by_label(guesses)
    taken = set(labelled.values())
    choices = {line: guess.possible - taken for line, guess in guesses.items() if line not in labelled}
    # In a partial check, a line that is left over beside labelled ones may well be one that the config lacks.
    use_position = len(lines) == len(side.names) and not (partial and labelled)
    positioned = _by_position(lines, labelled, choices) if use_position else {}
    # A partial check may leave out a line that names no entry, but not one that names several.
    in_doubt = any(
        entries and (guesses[line].named or not partial) for line, entries in choices.items() if line not in positioned
    )
    # Nor may it choose between two lines that both only contain an entry's name, as "Lehmann, Eff." and "Lehmann, SE".
    loose = {entry for line, entry in labelled.items() if guesses[line].doubt}
    in_doubt |= partial and any(guesses[line].named & loose for line in choices)
    found = {line: (k, how) for how, own in ((LABEL, labelled), (POSITION, positioned)) for line, k in own.items()}
    return Axis(name, lines, side.names, found, settled=bool(found) and not in_doubt)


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
        rest = tuple(part for part in alternative.parts if part not in moved)
        if not all(map(GENERIC_HEADING.fullmatch, rest)):
            setting = setting._replace(parts=moved + setting.parts)
            alternative = alternative._replace(parts=rest)
    return Crossing(setting, alternative, placed)


def _align(
    values: Sequence[Placed], transposed: bool, settings: Settings, alternatives: Alternatives, partial: bool
) -> Alignment:
    crossings = [_crossing(placed, transposed, settings, alternatives) for placed in values]
    return Alignment(
        _match("column" if transposed else "row", (each.setting for each in crossings), settings, partial),
        _match("row" if transposed else "column", (each.alternative for each in crossings), alternatives, partial),
        crossings,
        any(
            settings.mention(line.parts).tests for line in {each.column if transposed else each.row for each in values}
        ),
    )


def _listed(names: Sequence[object]) -> str:
    return "; ".join(map(str, names[:_LISTED])) + (f"; and {len(names) - _LISTED} more" if names[_LISTED:] else "")


def _both_sides(cause: str, alignment: Alignment) -> LabeError:
    lines = [f"{cause}."]
    lines += [f"  The manuscript's {axis.name}s ({len(axis.lines)}): {_listed(axis.lines)}" for axis in alignment.axes]
    for name, axis in (("tests", alignment.settings), ("alternatives", alignment.alternatives)):
        lines.append(f"  The config's {name} ({len(axis.entries)}): {_listed(axis.entries)}")
    lines.append("Give each test and alternative its heading in the manuscript as 'label' or 'latex'.")
    if all(axis.found for axis in alignment.axes) and not all(axis.settled for axis in alignment.axes):
        lines.append("Rows and columns that the config lacks are left out with --partial.")
    return LabeError("\n".join(lines))


def align(values: Sequence[Placed], settings: Settings, alternatives: Alternatives, partial: bool) -> Alignment:
    """Matches rows and columns, in the orientation in which more labels match, or else in which the shape fits."""
    both = [_align(values, transposed, settings, alternatives, partial) for transposed in (False, True)]
    best, other = sorted(both, key=lambda alignment: alignment.merit, reverse=True)
    if unsettled := [f"{axis.name}s" for axis in best.axes if not axis.settled]:
        raise _both_sides(f"neither the labels nor the shape tell what the table's {' and '.join(unsettled)} are", best)
    if best.merit == other.merit and len(values) > 1:
        raise _both_sides("the tests could be the table's rows or its columns", best)
    for (row, column), count in Counter((each.setting, each.alternative) for each in best.crossings).items():
        if count > 1 and (not partial or (row in best.settings.found and column in best.alternatives.found)):
            raise _both_sides(
                f"the cell for {row} and {column} is printed {count} times; if the table has parts, label one", best
            )
    return best
