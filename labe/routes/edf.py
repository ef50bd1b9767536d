"""The routes of the EDF tests."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from labe.numerics.refine import Estimate
from labe.problem.estimators import Null
from labe.routes.grid_eigenvalue import edf_eigenvalue
from labe.routes.interface import Routes
from labe.routes.simulation import simulated_edf
from labe.routes.slope import edf_limits, slopes

if TYPE_CHECKING:
    from labe.kinds.edf import EdfKind


def edf_routes(null: Null, kind: "EdfKind") -> Routes:
    return Routes(
        partial(slopes, null, partial(edf_limits, null, kind)),
        lambda: Estimate(*np.array([edf_eigenvalue(null, kind)]).T),
        lambda replicates, seed: Estimate(*np.array([simulated_edf(null, kind, replicates, seed)]).T),
    )
