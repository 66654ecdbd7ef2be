"""The study's plots."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from study.instances import FEW_VALUES, FURTHER_SIZES, SIZES
from study.measuring import ALL_PAIRS, COMPARED, ORDERED, Runs

# Colours that stay apart for colour-blind readers, and a marker each for print.
_STYLES = {
    "decor+": ("#0072B2", "o", "-"),
    "decor": ("#56B4E9", "x", "--"),
    "a-decor": ("#D55E00", "s", "-"),
    "cc-decor": ("#E69F00", "+", "--"),
    "brute-force": ("#CC79A7", "^", "-"),
    "auto": ("#009E73", "D", "-"),
    ALL_PAIRS: ("#555555", ".", ":"),
}
_TIME = "time (ms)"


def draw_all(runs: Runs, paper: Runs, folder: Path) -> None:
    """Write every plot as a PNG file."""
    one_set, groups = runs.where(study="one set"), runs.where(study="groups")
    means = {"Here: mean over k": one_set}
    if paper.all:
        means["The paper (Julia, another machine): mean over k"] = paper.where(study="one set")
    in_pairs = Runs(run for run in groups.all if run.scenario == f"g={run.n // 2}")
    larger, three = runs.where(study="larger"), runs.where(study="three states")
    longer = Runs(run for run in one_set.all + larger.all if larger.where(method=run.method).all)
    figures = {
        "means": _panels(means, columns=len(means)),
        "one-set": _panels({k: one_set.where(scenario=k) for k in SIZES}, columns=3),
        "groups": _panels({"2 groups of n/2": groups.where(scenario="g=2"), "n/2 groups of 2": in_pairs}, 2),
        "variants": _variants(one_set),
        "larger": _panels({k: longer.where(scenario=k) for k in FURTHER_SIZES}, columns=3),
        "three-states": _panels(
            {f"3 states, {k}": three.where(scenario=k) for k in FURTHER_SIZES}, columns=3
        ),
        "few-values": _panels({each: runs.where(scenario=each) for each in FEW_VALUES}, columns=2),
    }
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=90)


def _panels(panels: dict[str, Runs], columns: int) -> Figure:
    """Every method's time against n, on one scale, for each selection of runs."""
    rows = len(panels) // columns
    figure = Figure(figsize=(10.5, 3.2 * rows + 0.7), layout="constrained")
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for axes, (title, runs) in zip(grid.flat, panels.items(), strict=True):
        for method in (each for each in COMPARED if runs.where(method=each).all):
            colour, marker, line = _STYLES.get(method, (None, "*", "-"))
            _curve(axes, runs.where(method=method), method, color=colour, marker=marker, linestyle=line)
        _dress(axes, title, runs.sizes(), _TIME if axes in grid[:, 0] else "")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=7, frameon=False)
    return figure


def _variants(runs: Runs) -> Figure:
    figure = Figure(figsize=(10.5, 3.7), layout="constrained")
    phases, orders, bottom_up = figure.subplots(1, 3)
    for label, column in (
        ("total", "ms"),
        ("bucket loop", "candidates_ms"),
        ("verification", "verification_ms"),
    ):
        _curve(phases, runs.where(method="decor+"), label, column, marker="o" if column == "ms" else "x")
    for method, marker in zip(("decor+", *ORDERED), "osx+^", strict=False):
        _curve(orders, runs.where(method=method), method, marker=marker)
    for method in ("a-decor", "cc-decor"):
        _curve(
            bottom_up, runs.where(method=method), method, color=_STYLES[method][0], marker=_STYLES[method][1]
        )
    titles = "Phases of DECOR+", "Bucket orders", "A-DECOR and CC-DECOR"
    for axes, title in zip((phases, orders, bottom_up), titles, strict=True):
        _dress(axes, title, runs.sizes(), f"mean {_TIME}" if axes is phases else "")
        axes.legend(frameon=False)
    return figure


def _curve(
    axes: Axes,
    runs: Runs,
    label: str,
    column: str = "ms",
    *,
    marker: str,
    color: str | None = None,
    linestyle: str = "-",
) -> None:
    times = [runs.mean(column, n=n) for n in runs.sizes()]
    axes.plot(runs.sizes(), times, label=label, marker=marker, color=color, linestyle=linestyle, markersize=5)


def _dress(axes: Axes, title: str, sizes: Sequence[int], ylabel: str) -> None:
    axes.set(title=title, xlabel="arguments n", ylabel=ylabel, yscale="log", xticks=sizes)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
