"""`symfold detect`."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial

import click

from symfold.batch import files_in, for_each_file
from symfold.cli import options, terminal
from symfold.cli.inputs import Reader, reading
from symfold.cli.workers import workers
from symfold.detection.detector import Detector
from symfold.detection.published.methods import METHODS, ORDERS
from symfold.detection.summary import Summary, Totals, summarise, totals
from symfold.display import counted, number
from symfold.errors import LimitError, SymfoldError, located
from symfold.model.graph import FactorGraph, flat_of
from symfold.model.variable import match_ranges

_HINT_SECONDS = 5.0
_TINY_RTOL = "1e-9"


@click.command()
@click.argument("paths", metavar="FILE_OR_FOLDER...", nargs=-1, required=True)
@options.as_json
@options.states
@options.rtol
@click.option("--method", type=click.Choice(["auto", *METHODS]), default="auto", show_default=True)
@click.option("--order", type=click.Choice(list(ORDERS)), help="The bucket order of decor+.")
@click.option(
    "--timeout", type=options.NonNegative(), metavar="SECONDS", help="Give up on a file after this long."
)
@click.option(
    "-j", "--jobs", type=click.IntRange(min=1), default=1, metavar="N", help="Work on N files at once."
)
@reading
def command(
    paths: tuple[str, ...],
    as_json: bool,
    states: str,
    rtol: float,
    method: str,
    order: str | None,
    timeout: float | None,
    jobs: int,
    reader: Reader,
) -> None:
    """Find the arguments of each factor that commute.

    A bad file is reported and the others go on. Use - for standard input.

    \b
    Example:
      symfold detect model.bif
      symfold detect models/ --jobs 4 --json
    """
    new_detector = partial(Detector, method, order, states, rtol, timeout)
    options.check_together(new_detector)
    files = files_in(paths)
    failed = shown = 0
    with workers(min(jobs, len(files))) as executor:
        for _, outcome in for_each_file(partial(_search, reader, new_detector, not as_json), files, executor):
            if isinstance(outcome, SymfoldError):
                terminal.fail(str(outcome))
                failed += 1
                continue
            summary, hints = outcome
            if as_json:
                terminal.show_json(_as_json(summary))
            else:
                terminal.show(f"\n{summary}" if shown else summary)
            for hint in hints:
                terminal.hint(hint)
            shown += 1
    if failed:
        raise click.exceptions.Exit(1)


def _search(
    reader: Reader, new_detector: Callable[[], Detector], hints: bool, file: str
) -> tuple[Summary, list[str]]:
    model = reader.read(file)
    with located(file):
        detector = new_detector()
        summary = summarise(model, file, detector)
    return summary, list(_hints(model, summary, detector)) if hints else []


def _hints(model: FactorGraph, summary: Summary, used: Detector) -> Iterator[str]:
    """The other options that were tried on this model, and found more."""

    def attempt(states: str, rtol: float) -> Totals | None:
        with suppress(LimitError):  # a hint is not worth failing or waiting for
            return totals(model, Detector(states=states, rtol=rtol, timeout=_HINT_SECONDS))
        return None

    # A published method may report less than there is.
    known = Totals(len(summary.commutative), summary.folded_entries)
    if (found := known if used.method == "auto" else attempt(used.states, 0.0)) is None:
        return
    best, ranges = found, flat_of(model).ranges
    labelled = used.states == "label" and match_ranges(ranges, "label") != match_ranges(ranges, "position")
    if labelled and (other := attempt("position", used.rtol)) and (gain := _gain(best, other)):
        yield f"--states position ignores the states' labels and finds {gain}"
        best = other
    if used.states == "any" or used.rtol:
        return
    if (other := attempt("any", 0.0)) and (gain := _gain(best, other)):
        yield f"--states any relabels the states and finds {gain}"
    if (other := attempt(used.states, float(_TINY_RTOL))) and (gain := _gain(found, other, least_saving=0)):
        yield f"--rtol {_TINY_RTOL} overlooks rounding in the last digits and finds {gain}"


def _gain(known: Totals, other: Totals, least_saving: float = 0.1) -> str:
    """What another search adds: factors, or else larger classes that save this share of the entries."""
    size = f"folding to {number(other.folded_entries)}"
    if other.factors > known.factors:
        return f"more: {counted(other.factors, 'commutative factor')}, {size}"
    if known.folded_entries - other.folded_entries > Fraction(least_saving) * known.folded_entries:
        return f"larger classes, {size}"
    return ""


def _as_json(summary: Summary) -> dict[str, object]:
    fields = dict(vars(summary))
    orders = fields.pop("state_orders")
    findings = [
        {"factor": each.factor, "name": each.name, "classes": each.classes}
        | ({"state_orders": orders[each.factor]} if orders else {})
        for each in summary.commutative
    ]
    return {**fields, "commutative": findings}
