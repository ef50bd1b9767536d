"""The command line: a thin layer that reads options, calls the library and prints."""

from importlib import import_module
from typing import Any

import click

from labe import __version__
from labe.cli.console import note
from labe.errors import ConvergenceError, LabeError, unknown

# A command's module is imported when the command is run, which keeps start-up fast.
_MODULES = {
    **dict.fromkeys(("list", "table", "all", "init"), "tables"),
    **dict.fromkeys(("check", "verify", "report"), "checks"),
    **dict.fromkeys(("sweep", "optimize", "spectrum"), "tuning"),
    "influence": "influence",
    "test": "testing",
    **dict.fromkeys(("power", "critical"), "power"),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            if ctx.resilient_parsing:  # the shell is completing a mistyped line
                return None
            raise click.UsageError(unknown("command", cmd_name, _MODULES), ctx)
        return getattr(import_module(f"labe.cli.{_MODULES[cmd_name]}"), f"{cmd_name}_command")

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except LabeError as error:
            note(*f"Error: {error}".split("\n"))
            ctx.exit(1 if isinstance(error, ConvergenceError) else 2)
        except MemoryError:
            note("Error: out of memory; ask for less at once")
            ctx.exit(2)
        except KeyboardInterrupt:
            note("Interrupted.")
            ctx.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="labe %(version)s")
def labe() -> None:
    """Local approximate Bahadur efficiency of goodness-of-fit tests.

    TABLE is a bundled name (see labe list) or the path of a YAML config.

    \b
    Examples:
      labe table bhep
      labe table logistic-moments --compare
      labe sweep bhep --gamma 0.1:10:200 --log --plot bhep.pdf
      labe test bhep data.csv

    Exit status: 0 done; 1 a difference was found, or a value did not converge; 2 bad input.
    """
