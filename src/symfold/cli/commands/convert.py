"""`symfold convert`: a model from one file format to another."""

import click

from symfold.cli import outputs
from symfold.cli.inputs import Reader, reading
from symfold.errors import located
from symfold.formats.writing import write


@click.command("convert")
@click.argument("source", metavar="MODEL")
@click.argument("destination", metavar="[OUT]", required=False)
@click.option("-o", "--output", metavar="OUT", help="The file to write, in place of the argument OUT.")
@outputs.to_format
@click.option(
    "--decompose",
    is_flag=True,
    help="Split wide counting factors into small tables over helper variables, in place of unfolding them.",
)
@reading
def command(
    source: str, destination: str | None, output: str | None, to: str | None, decompose: bool, reader: Reader
) -> None:
    """Read MODEL and write it to OUT, with every potential exact. "-" is standard input or output.

    What the new format cannot hold is refused, and names that it drops give a warning. A suffix
    .gz, .xz or .bz2 compresses.

    \b
    Examples:
      symfold convert alarm.net alarm.bif
      symfold convert folded.json small.uai.gz --decompose
    """
    path = output if destination is None else destination
    if path is None or (destination is not None and output is not None):
        raise click.UsageError("Give the file to write once: as OUT, or with -o.")
    format = outputs.format_for(path, to)
    model = reader.read(source)
    if decompose:
        from symfold import folding  # slow to load

        with located(source):
            model = folding.decompose(model)
    write(model, path, format)
