"""`symfold detect`."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import click

from symfold.batch import files_in, for_each_file
from symfold.cli import options, terminal
from symfold.cli.inputs import Reader, reading
from symfold.cli.workers import workers
from symfold.detection.front import Detector
from symfold.detection.published.methods import METHODS, ORDERS
from symfold.detection.summary import Summary, summarise
from symfold.display import counted, number
from symfold.errors import InputError, LimitError, SymfoldError, located
from symfold.model.graph import FactorGraph, flat_of
from symfold.model.variable import match_ranges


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
    try:
        new_detector()
    except InputError as error:
        raise click.UsageError(str(error)) from error
    files = files_in(paths)
    failed = shown = 0
    with workers(min(jobs, len(files))) as executor:
        for _, outcome in for_each_file(partial(_search, reader, new_detector, not as_json), files, executor):
            if isinstance(outcome, SymfoldError):
                terminal.fail(str(outcome))
                failed += 1
                continue
            summary, hint = outcome
            if as_json:
                terminal.show_json(_as_json(summary))
            else:
                terminal.show(f"\n{summary}" if shown else summary)
            if hint:
                terminal.hint(hint)
            shown += 1
    if failed:
        raise click.exceptions.Exit(1)


def _search(
    reader: Reader, new_detector: Callable[[], Detector], hints: bool, file: str
) -> tuple[Summary, str]:
    model = reader.read(file)
    with located(file):
        detector = new_detector()
        summary = summarise(model, file, detector)
    with suppress(LimitError):  # a hint is not worth failing for
        if hints and detector.states == "label":
            return summary, _position_hint(model, summary, detector)
    return summary, ""


def _position_hint(model: FactorGraph, summary: Summary, used: Detector) -> str:
    ranges = flat_of(model).ranges
    if match_ranges(ranges, "label") == match_ranges(ranges, "position"):
        return ""
    if used.method != "auto":
        summary = summarise(model, summary.file, Detector())
    other = summarise(model, summary.file, Detector(states="position", rtol=used.rtol))
    if other.folded_entries >= summary.folded_entries:
        return ""
    return (
        f"--states position ignores the states' labels and finds more: "
        f"{counted(len(other.commutative), 'commutative factor')}, folding to {number(other.folded_entries)}"
    )


def _as_json(summary: Summary) -> dict[str, object]:
    findings = [{"factor": f.factor, "name": f.name, "classes": f.classes} for f in summary.commutative]
    return {**vars(summary), "commutative": findings}
