"""Writing the corrections file for the cells whose published value a verification shows to be wrong."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from labe import limits
from labe.comparison.explanations import explain
from labe.comparison.records import new_records
from labe.comparison.verdicts import compare_table
from labe.errors import LabeError
from labe.readers.published import Correction, read_corrections
from labe.readers.text import decode, read_bytes
from labe.tables.table import Table
from labe.verification.confirm import Verification
from labe.writers.corrections import corrections_text
from labe.writers.files import protect, replace_file


class Recorder:
    """Adds records to a corrections file. It is made before the verification, so that a bad file is refused at once."""

    def __init__(self, tables: Sequence[Table], path: Path) -> None:
        if len(tables) != 1:
            raise LabeError("a corrections file belongs to one table; name the table or config to verify")
        table, self.path = tables[0], path
        if not table.published:
            raise LabeError(f"the table '{table.name}' has no published values, so there is nothing to correct")
        protect(path, replace(table, corrections=None).files)
        self.is_own = bool(table.corrections and os.path.realpath(table.corrections) == os.path.realpath(path))
        # A config may name the file before it is there.
        self.table = replace(table, corrections=None) if not self._held()[1] and self.is_own else table
        self.explained = explain(compare_table(self.table))

    def _held(self) -> tuple[str, list[Correction]]:
        """The file's text and records."""
        text = decode(read_bytes(self.path, limits.CONFIG_BYTES), str(self.path)) if os.path.isfile(self.path) else ""
        if all(line.strip()[:1] in ("", "#") for line in text.split("\n")):
            return text, []
        try:
            return text, read_corrections(self.path)
        except LabeError as error:
            raise LabeError(f"{error.cause}. Records are added only to a valid corrections file", error.where) from None

    def write(self, verification: Verification) -> list[str]:
        """Writes the records, and returns notes on what was written."""
        if verification.disagreements:
            return [f"Nothing is recorded in {self.path}, since the checks disagree with the engine."]
        settled = {k: cell.precision or 0.0 for k, cell in enumerate(verification.cells) if cell.rejects_published}
        text, held = self._held()  # again, since the user may have edited it meanwhile
        records, notes = new_records(self.explained.comparison, self.explained.causes(), settled, held)
        if records or not held:
            replace_file(self.path, corrections_text(text, held, records))
        kept = f", after the {len(held)} that it held" if held else ""
        notes.append(f"Recorded {len(records)} correction{'s' * (len(records) != 1)} in {self.path}{kept}.")
        if not self.is_own:
            notes.append(
                "To have labe check use them, name that file in the config as 'corrections', beside 'published'."
            )
        return notes
