"""The kinds of test. Each file says what its kind is, and which operator, statistic and routes serve it.

They import those only when asked for them, so that a command loads no more than it runs.
"""

from labe.kinds import characteristic, edf, named, shapiro
from labe.problem.kinds import Kind

KINDS: dict[str, Kind] = {kind.name: kind for file in (characteristic, edf, named, shapiro) for kind in file.KINDS}
