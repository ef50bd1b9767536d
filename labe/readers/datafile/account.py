"""The record of how each line of a file was read, from which the notes to the user are made."""

from dataclasses import dataclass, field
from itertools import groupby

from labe.readers.datafile.block import Block
from labe.readers.datafile.rows import Row

TITLE, FOOTNOTE, COMMENT = "a title", "a footnote", "a comment"
_SHOWN = 20


@dataclass
class Account:
    notes: list[str] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)
    """What each line was taken for, by its number."""
    empty: int = 0
    last_line: int = 0
    remarks: dict[str, int] = field(default_factory=dict)
    """A remark on rows of data, and the first line that it holds for."""

    def without_comments(self, block: Block, rows: list[Row]) -> list[Row]:
        comments = {row.line: COMMENT for row in rows if block.is_comment(row)}
        self.left_out |= comments
        return [row for row in rows if row.line not in comments]

    def take(self, rows: list[Row]) -> None:
        """Enters rows of data."""
        for row in rows:
            self.empty += row.gap
            if row.hashed:
                self.remark(row.line, "Took line {} for data, as any that starts with # but has the data's shape.")
            if row.omitted:
                self.remark(row.line, "Took the cells that line {} and any like it omit at the end for empty.")
            if '"' in row.text and "\n" in "".join(row.cells):
                self.remark(row.line, "A quoted cell on line {} runs on over the next, which is read as its text.")

    def remark(self, line: int, text: str) -> None:
        self.remarks[text] = min(line, self.remarks.get(text, line))

    def doubt(self, row: Row, reason: str, flag: str = "", is_footer: bool = True) -> None:
        """Warns that a row which is kept may be no data. Of several rows with one reason, the first is named."""
        below = self.last_line - row.line + 1
        fix = f"give {flag or f'--skip-footer {below}'}" if flag or (is_footer and below <= _SHOWN) else "delete it"
        if not any(reason in note or f"line {row.line} (" in note for note in self.notes):
            found = f"line {row.line} ({row.text.strip()[:40]!r}) was taken for data, though {reason}"
            self.notes.append(f"Warning: {found}. If it is not data, {fix}.")

    def all_notes(self) -> list[str]:
        def span(entry: tuple[int, int]) -> tuple[str, int]:
            """Titles and footnotes span empty lines; other lines go together only if they are consecutive."""
            position, line = entry
            return (role := self.left_out[line]), 0 if role in (TITLE, FOOTNOTE) else line - position

        parts = []
        for (role, _), group in groupby(enumerate(sorted(self.left_out)), span):
            first, *others = (line for _, line in group)
            parts.append(f"lines {first}–{others[-1]} as {role}" if others else f"line {first} as {role}")
        notes = [f"Left out {', '.join(parts[:_SHOWN])}{', and more' * (len(parts) > _SHOWN)}."] if parts else []
        notes += [f"Skipped {self.empty:,} empty line{'s' * (self.empty > 1)}."] if self.empty else []
        return [*notes, *(text.format(line) for text, line in self.remarks.items()), *self.notes]
