"""The command group, and how every command ends."""

import os
import sys
import warnings
from importlib import import_module
from typing import Any

import click

from symfold.cli import terminal
from symfold.errors import SymfoldError, SymfoldWarning

COMMANDS = {
    "demo": "Detect, fold and query some generated models.",
    "detect": "Find the arguments that commute in each factor.",
    "explain": "Walk through DECOR+ on one factor.",
    "convert": "Write a model in another file format.",
    "fold": "Fold commutative factors into counting factors.",
    "lift": "Group the variables and factors that play the same part.",
    "query": "Compute Z and marginals, using the model's symmetry.",
    "report": "Write a web page on the model's symmetry.",
}
_INTERRUPTED, _PIPE_CLOSED = 130, 141  # 128 + the signal, as shells report them


class _Commands(click.Group):
    """Loads `symfold.cli.commands.NAME.command` when it is needed, and turns errors into one line."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"symfold.cli.commands.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings(), terminal.progress_bar():
                warnings.simplefilter("default", SymfoldWarning)
                warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
                return super().invoke(ctx)
        except KeyboardInterrupt:
            terminal.fail("interrupted")
            ctx.exit(_INTERRUPTED)
        except BrokenPipeError:
            # Python flushes standard output once more as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(_PIPE_CLOSED)
        except MemoryError:
            terminal.fail("out of memory")
        except (SymfoldError, OSError) as error:
            terminal.fail(str(error))
        ctx.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="symfold", message="symfold %(version)s")
def main() -> None:
    """Find the symmetry in a discrete probabilistic model, and use it.

    \b
    Example:
      symfold detect model.bif
    """
