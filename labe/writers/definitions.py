"""The definitions of the tests that a user wrote as formulas, below a table and in the JSON."""

from typing import Any

from labe.tables.table import Table
from labe.writers.document import Document, Sheet
from labe.writers.markup.entries import phrase


def with_definitions(document: Document, table: Table) -> Document:
    """The document with a note on each formula test below its last table, and with the JSON key `definitions`."""
    found = [(test, definition) for test in table.tests if (definition := test.kind.definition(table.null))]
    if not found:
        return document

    def sheets() -> list[Sheet]:
        *first, last = document.sheets()
        notes = [phrase("{}: {}", test.label, definition["text"]) for test, definition in found]
        return [*first, last._replace(footer=[*last.footer, *notes])]

    def data() -> dict[str, Any]:
        records = [{"label": test.label.text, **definition} for test, definition in found]
        return {**document.data(), "definitions": records}

    return Document(sheets, document.columns, data)
