"""Options that several commands share."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import click

from symfold.errors import FormatError, SymfoldError


class NonNegative(click.FloatRange):
    """A finite number, zero or more. `FloatRange` alone lets NaN through."""

    def __init__(self) -> None:
        super().__init__(min=0)

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


as_json = click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each file.")
states = click.option(
    "--states",
    type=click.Choice(["label", "position"]),
    default="label",
    show_default=True,
    help="Match states by their labels, or only by their number and position.",
)
rtol = click.option(
    "--rtol",
    type=NonNegative(),
    default=0.0,
    metavar="R",
    help="Treat potentials as equal where max <= (1 + R) * min.  [default: exact]",
)


@contextmanager
def about(path: str) -> Iterator[None]:
    """Put the file's name before an error that does not have it; a `FormatError` does."""
    try:
        yield
    except FormatError:
        raise
    except SymfoldError as error:
        raise type(error)(f"{path}: {error}") from error
