"""Local approximate Bahadur efficiency of goodness-of-fit tests.

The names in `__all__` are the public interface; docs/python.md describes them. The submodules are internal.
"""

from typing import TYPE_CHECKING, Any

from labe.errors import ConvergenceError, LabeError

if TYPE_CHECKING:
    from labe.api import efficiency, optimize, power, render, spectrum, sweep, table, test

__version__ = "0.1.0"
__all__ = [
    "ConvergenceError",
    "LabeError",
    "efficiency",
    "optimize",
    "power",
    "render",
    "spectrum",
    "sweep",
    "table",
    "test",
]


def __getattr__(name: str) -> Any:
    """The functions load on first use, so that the command line imports only what it runs."""
    if name not in __all__:
        raise AttributeError(f"module 'labe' has no attribute {name!r}")
    from labe import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
