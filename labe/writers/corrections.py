"""Adding records to a corrections file, and keeping what it holds."""

import json
import re
import textwrap
from collections import defaultdict
from collections.abc import Sequence

import yaml

from labe.readers.published import Correction

_HEADER = """\
# Printed values that lie further than the tolerance from the true ones, which `labe verify` has confirmed.
# A record applies to that printed value only. Edit the causes as you see fit.
"""
_WIDTH = 116


def _scalar(text: str) -> str:
    if re.fullmatch(r"[\w.][\w.+-]*", text, re.ASCII):
        return text
    return "'" + text.replace("'", "''") + "'" if text.isprintable() else json.dumps(text, ensure_ascii=False)


def _groups(records: Sequence[Correction], indent: int) -> str:
    by_cause = defaultdict(list)
    for record in records:
        by_cause[record.cause].append(record)
    lines = []
    for cause, members in by_cause.items():
        folded = textwrap.wrap(cause, _WIDTH - indent - 4, break_long_words=False, break_on_hyphens=False)
        lines += ["- cause: >-", *(f"    {line}" for line in folded), "  cells:"]
        for each in members:
            cell = f"row: {_scalar(each.row)}, column: {_scalar(each.column)}"
            lines.append(f"    - {{{cell}, printed: {each.printed}, value: {each.value}}}")
    return "".join(f"{' ' * indent}{line}\n" for line in lines)


def _appended(text: str, records: Sequence[Correction]) -> str | None:
    """The text with the records after it, if it ends in a list with a dash for each item."""
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
        groups = root and root.value[0][1]
        if not isinstance(groups, yaml.SequenceNode) or groups.flow_style:
            return None
        longer = text.removesuffix("\n") + "\n" + _groups(records, groups.start_mark.column)
        yaml.compose(longer, Loader=yaml.SafeLoader)
    except yaml.YAMLError:
        return None
    return longer


def corrections_text(text: str, old: Sequence[Correction], new: Sequence[Correction]) -> str:
    """`text` is what the file holds, and `old` its records. If it has to be laid out anew, its comments come first."""
    if old and (longer := _appended(text, new)):
        return longer
    comments = "".join(f"{comment}\n" for comment in re.findall(r"(?m)(?:^|(?<=\s))#.*", text))
    groups = _groups([*old, *new], 2)
    return f"{comments or _HEADER}corrections:{'' if groups else ' []'}\n{groups}"
