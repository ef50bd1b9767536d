"""Captions: the parts that the commands share, and the captions and LaTeX labels that a user gives in their place."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from labe.errors import LabeError
from labe.model.estimators.symmetry import SymmetryNull
from labe.model.families.named import FAMILIES
from labe.tables.table import Table
from labe.writers.document import Document, Sheet
from labe.writers.markup.entries import Entry, Text, phrase
from labe.writers.markup.tex import mixed


def null_law(table: Table) -> Entry:
    """The null hypothesis after "under": "the Rayleigh law", or "symmetry about the mean, at the normal law"."""
    null = table.null
    law = null.family.describe() if null.family.name in FAMILIES else "the null law"
    if isinstance(null, SymmetryNull):
        return Entry(f"symmetry about {'' if null.trim is None else 'the '}{null.centre_name}, at {law}")
    return Entry(f"{law} in dimension {null.dimension}" if null.dimension > 1 else law)


def _without_efficiency(title: str) -> str:
    """The title "LABE of the BHEP test" suits the efficiencies alone. "The BHEP test" suits every table."""
    rest = re.sub(r"(?i)^(LABE|(local )?(approximate )?(Bahadur )?efficienc(y|ies)) of (?=\w)", "", title)
    return title if rest == title else rest[0].upper() + rest[1:]


def titled(table: Table, subject: Text) -> Entry:
    """A command's caption: the config's title, if it has one, and then `subject`, which starts with a capital."""
    if not table.has_title:
        return Entry.of(subject)
    return phrase("{}. {}", _without_efficiency(table.title).removesuffix("."), subject)


def _caption(given: str) -> Entry:
    text = " ".join(given.split())
    return Entry(text, mixed(text))


@dataclass(frozen=True)
class Captions:
    """The k-th caption and label go to the k-th table that a command prints.

    Tables beyond those keep their own captions, and get the last label with their position appended, as in tab:mine-2.
    """

    captions: Sequence[str] = ()
    labels: Sequence[str] = ()
    definitions: bool = True
    """Whether the definitions of formula tests are printed."""

    def __post_init__(self) -> None:
        for label in self.labels:
            if not re.fullmatch(r"[A-Za-z0-9:._/+-]+", label):
                raise LabeError(f"a LaTeX label may have letters, digits and the signs : . _ / + -, but is {label!r}")

    def _applied(self, sheets: list[Sheet]) -> list[Sheet]:
        sheets = [sheet if self.definitions else sheet._replace(definitions=()) for sheet in sheets]
        for k, place in enumerate(place for place, sheet in enumerate(sheets) if sheet.rows):
            if k < len(self.captions):
                sheets[place] = sheets[place]._replace(title=_caption(self.captions[k]))
            if self.labels:
                label = self.labels[k] if k < len(self.labels) else f"{self.labels[-1]}-{k + 1}"
                sheets[place] = sheets[place]._replace(tex_label=label)
        return sheets

    def apply(self, document: Document) -> Document:
        return document._replace(sheets=lambda: self._applied(document.sheets()))
