"""What the commands that write files share."""

import os
from collections.abc import Iterable
from pathlib import Path

import click

from symfold.formats.registry import WRITABLE
from symfold.formats.writing import output_format

to_format = click.option(
    "--to",
    type=click.Choice(WRITABLE, case_sensitive=False),
    metavar="NAME",
    help=f"The format of OUT: {', '.join(WRITABLE)}. For pgmpy and pyAgrum choose xmlbif: they misread uai, "
    "and pyAgrum refuses bif with numeric or quoted names.  [default: by suffix]",
)


def format_for(path: str, named: str | None) -> str:
    """The format in which to write a model, known before any work is done."""
    if path == "-" and named is None:
        raise click.UsageError("Standard output has no suffix, so name a format with --to.")
    return output_format(path, named)


def check_distinct(results: Iterable[str | None], inputs: Iterable[str]) -> None:
    """Refuse to write a result over a file that the command reads, or over another of its results."""
    taken = {os.path.realpath(path): "an input" for path in inputs if path != "-"}
    for path in filter(None, results):
        if Path(path).exists() and not Path(path).is_file():
            continue  # a device or a pipe is written through
        if path != "-" and (place := os.path.realpath(path)) in taken:
            raise click.UsageError(f"writing {path} would overwrite {taken[place]}.")
        taken[os.path.realpath(path)] = "another result"
