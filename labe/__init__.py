"""Local approximate Bahadur efficiency of goodness-of-fit tests.

The names in `__all__` are the public interface; docs/python.md describes them. The submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from labe.errors import ConvergenceError, LabeError

if TYPE_CHECKING:
    from labe.api.checks import check, verify
    from labe.api.critical import critical
    from labe.api.influence import influence
    from labe.api.power import power
    from labe.api.tables import efficiency, render, table
    from labe.api.testing import test
    from labe.api.tuning import optimize, spectrum, sweep

__version__ = "0.1.0"
__all__ = [
    "ConvergenceError",
    "LabeError",
    "check",
    "critical",
    "efficiency",
    "influence",
    "optimize",
    "power",
    "render",
    "spectrum",
    "sweep",
    "table",
    "test",
    "verify",
]
_MODULES = {
    **dict.fromkeys(("efficiency", "table", "render"), "tables"),
    **dict.fromkeys(("sweep", "optimize", "spectrum"), "tuning"),
    **dict.fromkeys(("check", "verify"), "checks"),
    "test": "testing",
    **{name: name for name in ("influence", "power", "critical")},
}


def __getattr__(name: str) -> Any:
    """The functions load on first use, so that the command line imports only what it runs."""
    if name not in _MODULES:
        raise AttributeError(f"module 'labe' has no attribute {name!r}")
    return getattr(import_module(f"labe.api.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
