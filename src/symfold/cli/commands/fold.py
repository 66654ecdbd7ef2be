"""`symfold fold`: a model with its commutative factors folded into counting factors."""

import math
from decimal import ROUND_CEILING, Context
from functools import partial

import click

from symfold import folding
from symfold.cli import options, outputs, terminal
from symfold.cli.inputs import Reader, reading
from symfold.detection.detector import Detector
from symfold.display import Sheet, number
from symfold.errors import located
from symfold.formats.writing import write
from symfold.machine.streams import is_standard_output
from symfold.model.graph import FactorGraph, flat_of

# Rounding up keeps a printed bound a bound.
_UPWARDS = Context(prec=3, rounding=ROUND_CEILING)


@click.command("fold")
@click.argument("source", metavar="MODEL")
@click.option("-o", "--output", metavar="OUT", help="The file to write.  [default: only print the sizes]")
@outputs.to_format
@click.option(
    "--decompose",
    is_flag=True,
    help="Then rewrite the counting factors as small tables that any solver takes.",
)
@options.states
@options.rtol
@reading
def command(
    source: str, output: str | None, to: str | None, decompose: bool, states: str, rtol: float, reader: Reader
) -> None:
    """Fold the commutative factors of MODEL, and print its size before and after.

    Only .json holds counting factors. For another format they are unfolded again, unless
    --decompose is given. With --rtol, it also prints how far a query's odds can move.

    \b
    Examples:
      symfold fold model.uai -o folded.json
      symfold fold model.bif --rtol 1e-6 --decompose -o small.bif
    """
    if output is None and to is not None:
        raise click.UsageError("--to names the format of a file to write, so give one with -o.")
    format = None if output is None else outputs.format_for(output, to)
    options.check_together(partial(Detector, states=states, rtol=rtol))
    model = reader.read(source)
    with located(source):
        result = folding.fold(model, states=states, rtol=rtol)
        rows = [_sizes("before", model), _sizes("folded", result)]
        notes = [_odds(folding.distance_bound(model, result))] if rtol else []
        if decompose:
            result = folding.decompose(result)
            rows.append(_sizes("decomposed", result))
    if output is not None:
        write(result, output, format)
    sheet = Sheet(source, ["model", "variables", "factors", "counting", "entries"], rows, notes)
    if is_standard_output(output):
        click.echo(sheet.text(), err=True)
    else:
        terminal.show(sheet.text())
    if format not in (None, "json") and _counting_factors(result):
        terminal.hint(f"{format} has no counting factors, so they were unfolded; use .json or --decompose")


def _counting_factors(model: FactorGraph) -> int:
    flat = flat_of(model)
    return sum(flat.tables[table].groups is not None for table in flat.table_ids.tolist())


def _sizes(stage: str, model: FactorGraph) -> list[str]:
    flat = flat_of(model)
    return [
        stage,
        *map(number, (len(flat.names), len(flat.table_ids), _counting_factors(model), flat.entries)),
    ]


def _odds(distance: float) -> str:
    """What a distance bound means for a query."""
    if not distance:
        return "The odds of every query stay the same (distance bound 0)."
    bound = f"{float(_UPWARDS.create_decimal(distance)):g}"
    if distance > 10:
        factor = f"e^{bound}"
    else:
        excess = float(_UPWARDS.create_decimal(math.expm1(distance)))
        factor = f"1 + {excess:g}" if excess < 1e-4 else f"{1 + excess:.7g}"
    return f"The odds of any query move by a factor of at most {factor} (distance bound {bound})."
