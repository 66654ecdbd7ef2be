"""`symfold most-probable`."""

from collections.abc import Mapping
from typing import Any

import click

from symfold.cli import options, outputs, terminal
from symfold.cli.asking import (
    Soft,
    asking,
    check_one_on_standard_output,
    deliver,
    evidence_for,
    show_with_observed,
)
from symfold.cli.evidence import Observations, observing
from symfold.cli.inputs import Reader, reading
from symfold.errors import located
from symfold.formats.solutions import mmap_text, mpe_text
from symfold.inference.best import full_text, most_probable
from symfold.machine.streams import is_standard_output
from symfold.model.flat import FlatModel
from symfold.model.graph import flat_of
from symfold.model.variable import state_index


@click.command("most-probable")
@click.argument("path", metavar="MODEL")
@observing
@click.option(
    "--var",
    "names",
    multiple=True,
    metavar="NAME",
    help="A variable to maximise; the others are summed out.  [default: all unobserved]",
)
@options.as_json
@click.option("--mpe", metavar="FILE", help="Write all states as a UAI MPE result; - is standard output.")
@click.option(
    "--mmap", metavar="FILE", help="Write the chosen states as a UAI MMAP result; - is standard output."
)
@asking
@reading
def command(
    path: str,
    observations: Observations,
    soft: Soft,
    names: tuple[str, ...],
    as_json: bool,
    mpe: str | None,
    mmap: str | None,
    reader: Reader,
    **settings: Any,
) -> None:
    """Find the most probable states, given the evidence.

    The answer is exact. Its weight is the tables' product, not divided by Z.

    \b
    Example:
      symfold most-probable asia.bif -e xray=yes
      symfold most-probable model.uai --var 3 --var 7 --mmap model.MMAP
    """
    if names and mpe:
        raise click.UsageError("--mpe holds all variables; with --var, use --mmap.")
    check_one_on_standard_output(as_json, mpe=mpe, mmap=mmap)
    outputs.check_distinct([mpe, mmap], [path, *observations.files])
    model = reader.read(path)
    with located(path):
        evidence, observed = evidence_for(model, observations, soft)
        best = most_probable(model, names or None, evidence, **settings)
    flat = flat_of(model)
    chosen = _numbered(flat, best.states)
    if mpe:
        deliver(
            mpe_text(chosen[v] if v in chosen else evidence[name] for v, name in enumerate(flat.names)), mpe
        )
    deliver(mmap_text(chosen), mmap)
    if as_json:
        answer = {"file": path, "log10_weight": best.log10_weight, "states": dict(best.states)}
        terminal.show_json(answer | {"observed": observed})
    elif not is_standard_output(mpe) and not is_standard_output(mmap):
        show_with_observed(best if mpe or mmap else full_text(best), observed)


def _numbered(flat: FlatModel, labels: Mapping[str, str]) -> dict[int, int]:
    numbers = map(flat.index_of.__getitem__, labels)
    return {
        v: state_index(name, flat.range_of(v), labels[name]) for v, name in zip(numbers, labels, strict=True)
    }
