"""Repeat the paper's experiments, and write the figures of docs/paper-study.md. Needs matplotlib."""

import math
import warnings
from pathlib import Path

import click
from rich.console import Console
from rich.progress import track

from study.instances import instances
from study.measuring import Runs, measure_in_turns, read_paper_times
from study.plots import draw_all
from study.tables import all_tables, fill_in, target_ratios
from symfold import SymfoldWarning
from timing import MODELS, print_target

DOCS = Path(__file__).resolve().parents[1] / "docs"


@click.command(context_settings={"show_default": True})
@click.option(
    "--limit", type=click.FloatRange(min=0), default=5.0, help="Seconds for one method on one instance."
)
@click.option("--largest", type=click.Choice(range(6, 21, 2)), default=16, help="The paper's largest n.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="Put the CSV file and the plots in this folder, and leave docs/ alone.",
)
def main(limit: float, largest: int, out: Path | None) -> None:
    """Time every method on the paper's instances and on harder ones, checking each answer."""
    warnings.simplefilter("ignore", SymfoldWarning)
    folder = out or DOCS / "paper-study"
    folder.mkdir(parents=True, exist_ok=True)
    runs = measure_all(largest, limit)
    runs.write_csv(folder / "times.csv")
    paper = read_paper_times(MODELS.parent / "paper-times.tsv")
    draw_all(runs, paper, folder)
    tables = all_tables(runs, paper, largest, limit)
    if out is None:
        fill_in(DOCS / "paper-study.md", tables)
    for name, table in tables.items():
        print(f"\n### {name}\n\n{table}")
    worst = max(math.inf if math.isnan(each) else each for each in target_ratios(runs, largest).values())
    print_target(f"DECOR+ over the all-pairs loop at n = {largest}, worst instance", worst, at_most=1.5)


def measure_all(largest: int, limit: float) -> Runs:
    runs = []
    for instance in track(list(instances(largest)), "Timing", console=Console(stderr=True), transient=True):
        runs += measure_in_turns(instance, limit)
    return Runs(runs)


if __name__ == "__main__":
    main()
