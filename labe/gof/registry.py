"""The tests that a config can name.

Each kind imports its operator, statistic and reference only when asked for them, so that a command loads no more than
it runs.
"""

from labe.gof.base import Kind
from labe.gof.discrepancy.named import KINDS as NAMED_FORMULAS
from labe.gof.ecf.kind import KINDS as ECF_TESTS
from labe.gof.edf.kind import KINDS as EDF_TESTS
from labe.gof.shapiro import KINDS as SHAPIRO_WILK

KINDS: dict[str, Kind] = {kind.name: kind for kind in (*ECF_TESTS, *EDF_TESTS, *NAMED_FORMULAS, *SHAPIRO_WILK)}
