"""The routes of the tests built on the characteristic function."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from labe.numerics.refine import Estimate
from labe.problem.estimators import Null
from labe.problem.table import Procedure
from labe.routes.grid_eigenvalue import line_eigenvalues, plane_eigenvalues
from labe.routes.interface import Routes
from labe.routes.simulation import simulated_characteristic
from labe.routes.slope import characteristic_limits, slopes

if TYPE_CHECKING:
    from labe.kinds.characteristic import CharacteristicKind


def characteristic_routes(null: Null, kind: "CharacteristicKind", test: Procedure) -> Routes:
    on_grid = line_eigenvalues if null.dimension == 1 else plane_eigenvalues
    return Routes(
        partial(slopes, null, partial(characteristic_limits, null, kind, test)),
        lambda: Estimate(*np.array(on_grid(null, test, kind)).T),
        lambda replicates, seed: Estimate(*np.array(simulated_characteristic(null, test, kind, replicates, seed)).T),
    )
