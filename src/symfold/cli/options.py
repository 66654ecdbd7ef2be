"""Options that several commands share."""

import math
import re
from collections.abc import Callable
from typing import Any

import click

from symfold.errors import InputError
from symfold.model.variable import STATE_RULES


class NonNegative(click.FloatRange):
    """A finite number, zero or more. `FloatRange` alone lets NaN through."""

    def __init__(self, below: float | None = None) -> None:
        super().__init__(min=0, max=below, max_open=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


def byte_count(text: str) -> int:
    """A number of bytes, with an optional binary unit: 512, 1.5G, 200MiB."""
    parts = re.fullmatch(r"(\d{1,30}(?:\.\d*)?(?:e\d\d?)?) *([kmgt]?)(?:i?b)?", text.lower())
    size = int(float(parts[1]) * 1024 ** "_kmgt".index(parts[2] or "_")) if parts else 0
    if not size:
        raise click.BadParameter(f"{text!r} is not a size such as 500M or 8G.")
    return size


def check_together(use: Callable[[], object]) -> None:
    """Make options that `use` refuses a usage error, before any file is read."""
    try:
        use()
    except InputError as error:
        raise click.UsageError(str(error)) from error


as_json = click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each file.")
states = click.option(
    "--states",
    type=click.Choice(STATE_RULES),
    default="label",
    show_default=True,
    help="Match states by their labels, by their position, or in any order that makes arguments commute.",
)
rtol = click.option(
    "--rtol",
    type=NonNegative(),
    default=0.0,
    metavar="R",
    help="Treat potentials as equal where max <= (1 + R) * min.  [default: exact]",
)
