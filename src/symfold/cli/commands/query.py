"""`symfold query`."""

from typing import Any

import click

from symfold.cli import options, outputs, terminal
from symfold.cli.evidence import Observations, observing
from symfold.cli.inputs import Reader, reading
from symfold.errors import located
from symfold.formats.io.atomic import write_text
from symfold.formats.solutions import mar_text, pr_text
from symfold.inference.front import METHODS, query
from symfold.inference.posterior import Posterior, full_text, labelled_marginals
from symfold.inference.propagation import Schedule


@click.command()
@click.argument("path", metavar="MODEL")
@observing
@click.option(
    "--var", "names", multiple=True, metavar="NAME", help="A variable to answer for.  [default: all]"
)
@click.option("--z-only", is_flag=True, help="Compute log10 Z and no marginal.")
@options.as_json
@click.option("--pr", metavar="FILE", help="Write log10 Z as a UAI PR result; - is standard output.")
@click.option("--mar", metavar="FILE", help="Write all marginals as a UAI MAR result; - is standard output.")
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default="exact",
    show_default=True,
    help="bp is loopy belief propagation, which is approximate.",
)
@click.option("--lifted/--no-lifted", default=True, help="Look for symmetry, or not, for comparison.")
@click.option(
    "--max-memory",
    type=options.byte_count,
    metavar="SIZE",
    help="Such as 500M or 8G.  [default: half of what is free]",
)
@click.option(
    "--damping",
    type=options.NonNegative(below=1),
    metavar="D",
    help=f"For bp: the old message's weight.  [default: {Schedule.damping}]",
)
@click.option(
    "--max-iterations",
    type=click.IntRange(min=1),
    metavar="N",
    help=f"For bp: when to give up.  [default: {Schedule.max_iterations}]",
)
@click.option(
    "--tolerance",
    type=options.NonNegative(),
    metavar="T",
    help=f"For bp: the change that counts as converged.  [default: {Schedule.tolerance}]",
)
@reading
def command(
    path: str,
    observations: Observations,
    names: tuple[str, ...],
    z_only: bool,
    as_json: bool,
    pr: str | None,
    mar: str | None,
    reader: Reader,
    **settings: Any,
) -> None:
    """Compute log10 Z and marginals, using the model's symmetry.

    The answer is exact unless you ask for --method bp. If it would not fit in memory, the command says so.

    \b
    Example:
      symfold query asia.bif -e xray=yes --var lung
      symfold query model.uai --evidence model.uai.evid --mar model.MAR
    """
    if sum(map(bool, (names, z_only, mar))) > 1:
        raise click.UsageError("--var, --z-only and --mar (all variables) exclude each other.")
    if [as_json, pr == "-", mar == "-"].count(True) > 1:
        raise click.UsageError("only one of --json, --pr and --mar can go to standard output.")
    if settings["method"] != "bp" and any(settings[name] is not None for name in vars(Schedule())):
        raise click.UsageError("--damping, --max-iterations and --tolerance need --method bp.")
    outputs.check_distinct([pr, mar], [path, *observations.files])
    model = reader.read(path)
    with located(path):
        variables = () if z_only or (pr == "-" and not mar) else names or None
        posterior = query(model, variables, observations.about(model), **settings)
    if pr:
        _deliver(pr_text(posterior.log10_z), pr)
    if mar:
        _deliver(mar_text(posterior.marginals.values()), mar)
    if as_json:
        terminal.show_json(_as_json(path, posterior))
    elif "-" not in (pr, mar):
        terminal.show(posterior if mar else full_text(posterior))


def _deliver(text: str, target: str) -> None:
    if target == "-":
        terminal.show(text.rstrip("\n"))
    else:
        write_text(target, text)


def _as_json(path: str, posterior: Posterior) -> dict[str, object]:
    answer: dict[str, object] = {"file": path, "exact": posterior.exact, "log10_z": posterior.log10_z}
    if not posterior.exact:
        answer |= {"converged": posterior.converged, "iterations": posterior.iterations}
    return answer | {"marginals": dict(labelled_marginals(posterior))}
