"""`symfold lift`: the groups of a model's variables and factors."""

import click

from symfold.cli import options, terminal
from symfold.cli.evidence import Observations, observing
from symfold.cli.inputs import Reader, reading
from symfold.errors import located
from symfold.lifting import lift


@click.command("lift")
@click.argument("path", metavar="MODEL")
@observing
@click.option("--plain", is_flag=True, help="Pass colours without commutativity, to see what it adds.")
@options.as_json
@reading
def command(path: str, observations: Observations, plain: bool, as_json: bool, reader: Reader) -> None:
    """Group the variables and factors that play the same part.

    Prints the model's size before and after advanced colour passing, and the largest groups.
    --json lists every group.

    \b
    Example:
      symfold lift model.bif -e Rev=high
    """
    model = reader.read(path)
    with located(path):
        lifted = lift(model, observations.about(model), commutative=not plain)
    if not as_json:
        terminal.show(lifted)
        return
    terminal.show_json(
        {
            "file": path,
            "variables": sum(map(len, lifted.variable_groups)),
            "factors": len(model.factors),
            "variable_groups": lifted.variable_groups,
            "factor_groups": lifted.factor_groups,
        }
    )
