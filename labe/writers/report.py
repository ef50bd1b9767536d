"""The reproduction report: verdicts, a picture of the differences, and each correction."""

from collections import defaultdict
from collections.abc import Sequence

from labe.comparison.verdicts import CORRECTED, Comparison
from labe.tables.layout import cell_names
from labe.writers.checks import faults, totals_sheet
from labe.writers.document import listing
from labe.writers.formats.markdown import escape, write_markdown

PICTURE = "figures/differences.png"
_VERDICTS = """\
- **match**: the computed value rounds to the printed digits.
- **close**: it lies within the table's tolerance of the printed value (0.002 for the paper's tables).
- **corrected**: it lies further off, and equals a recorded value that `labe verify` confirms.
- **mismatch**: anything else."""


def _corrections(comparison: Comparison) -> list[str]:
    table, groups = comparison.result.table, defaultdict(list)
    for names, cell in zip(cell_names(table), comparison.result.cells):
        if cell.verdict == CORRECTED:
            groups[cell.note or ""].append((*names, cell.published, cell.efficiency, cell.difference))
    columns = [("row", ""), ("column", ""), ("printed", "s"), ("confirmed", ".6f"), ("difference", "+.3f")]
    blocks = [f"### {escape(table.name)}: {escape(table.title)}"] if groups else []
    for cause, rows in groups.items():
        blocks += [escape(cause), write_markdown(listing("", "", columns, rows)).rstrip()]
    return blocks


def write_report(comparisons: Sequence[Comparison]) -> str:
    blocks = [
        "# Reproduction report",
        "Computed efficiencies against the published ones. `labe report` writes this file.",
        "## Verdicts",
        write_markdown(totals_sheet(comparisons)).rstrip(),
        _VERDICTS,
        "## Where the differences lie",
        f"![Each table's cells, shaded by the distance between the printed and the computed value]({PICTURE})",
    ]
    if wrong := [line for comparison in comparisons for line in faults(comparison)]:
        blocks += ["## Mismatches", "\n".join(f"- {escape(line)}" for line in wrong)]
    if corrections := [block for comparison in comparisons for block in _corrections(comparison)]:
        blocks += ["## Corrections", *corrections]
    return "\n\n".join(blocks) + "\n"
