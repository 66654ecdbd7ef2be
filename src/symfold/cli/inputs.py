"""The options of every command that reads a model file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

import click

from symfold.formats.files import read
from symfold.formats.io.limits import Limits, option_for
from symfold.formats.registry import FORMATS
from symfold.model import FactorGraph

_LIMIT_HELP = {
    "entries": "Most table entries in one file.",
    "states": "Most states of one variable.",
    "unpacked_bytes": "Largest file, after decompression.",
    "nesting": "Deepest brackets or XML elements.",
}


@dataclass(frozen=True)
class Reader:
    """How the user asked for files to be read."""

    format: str | None = None
    limits: Limits = field(default_factory=Limits)

    def read(self, path: str) -> FactorGraph:
        """The model in a file, or on standard input for "-"."""
        return read(path, self.format, limits=self.limits)


def reading(command: Callable[..., None]) -> Callable[..., None]:
    """Add --format and the limit options to a command, which gets them as one argument, `reader`."""

    @wraps(command)
    def with_reader(*arguments: Any, format: str | None, **options: Any) -> None:
        limits = Limits(**{limit: options.pop(f"max_{limit}") for limit in _LIMIT_HELP})
        command(*arguments, reader=Reader(format, limits), **options)

    for limit, text in reversed(_LIMIT_HELP.items()):
        default = getattr(Limits, limit)
        click.option(
            option_for(limit),
            type=click.IntRange(min=1),
            default=default,
            metavar="N",
            help=f"{text}  [default: {default}]",
        )(with_reader)
    return click.option(
        "--format",
        type=click.Choice(list(FORMATS), case_sensitive=False),
        metavar="NAME",
        help=f"The input's format: {', '.join(FORMATS)}.  [default: by suffix, else by content]",
    )(with_reader)
