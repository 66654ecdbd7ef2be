"""Time against domain size for each family, beside pyAgrum, until each gives out. Draws docs/domains.png."""

import multiprocessing
import resource
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from symfold import FactorGraph, LimitError, examples, query
from timing import duration, print_table

FAMILIES: dict[str, Callable[[int], FactorGraph]] = {
    "Employees": examples.employees,
    "Epidemic": examples.epidemic,
    "Friends and smokers": examples.friends_and_smokers,
    "Two habits a person": examples.habits,
    "Three habits a person": partial(examples.habits, count=3),
    "A prior for each": examples.unlike_smokers,
    "The same, and a tree of friends": partial(examples.unlike_smokers, tree=True),
    "Untidy clique": examples.untidy_clique,
}
SIZES = (2, 4, 6, 8, 12, 16, 20, 24, 28, 32, *(round(10 ** (k / 4)) for k in range(7, 29)))
MEMORY_CAP, TIME_CAP = 6 << 30, 6
PLOT = Path(__file__).resolve().parents[1] / "docs" / "domains.png"


def with_symfold(model: FactorGraph) -> Callable[[], object]:
    return lambda: query(model)


def with_pyagrum(model: FactorGraph) -> Callable[[], object]:
    import pyagrum

    from symfold.interop import to_pyagrum

    field = to_pyagrum(model)

    def all_marginals() -> object:
        engine = pyagrum.ShaferShenoyMRFInference(field)
        engine.makeInference()
        return [engine.posterior(node) for node in field.nodes()]

    return all_marginals


SOLVERS = {"symfold": with_symfold, "pyAgrum": with_pyagrum}


def climb(family: str, solver: str, results: Connection) -> None:
    """Send the seconds for each size in turn. Runs in a process of its own, under the memory cap."""
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    SOLVERS[solver](FAMILIES[family](2))()
    try:
        for size in SIZES:
            work = SOLVERS[solver](FAMILIES[family](size))
            start = time.perf_counter()
            work()
            results.send(time.perf_counter() - start)
    except Exception as error:
        # pyAgrum passes C++'s error on as a plain exception.
        if not isinstance(error, LimitError | MemoryError) and "bad_alloc" not in str(error):
            raise
        results.send(None)


def measure(family: str, solver: str) -> tuple[dict[int, float], str]:
    """The seconds for each size that was solved, and what ended the series."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=climb, args=(family, solver, sender))
    process.start()
    sender.close()
    seconds: dict[int, float] = {}
    try:
        while receiver.poll(TIME_CAP):
            if (result := receiver.recv()) is None:
                return seconds, "a limit"
            seconds[SIZES[len(seconds)]] = result
        return seconds, "time"
    except EOFError:
        return seconds, "a crash"
    finally:
        process.kill()


def main() -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 5.6), layout="constrained")
    panels, rows = figure.subplots(2, len(FAMILIES) // 2, sharey=True).ravel(), []
    for panel, title in zip(panels, FAMILIES, strict=True):
        for solver, colour in zip(SOLVERS, ("#0072b2", "#d55e00"), strict=True):
            seconds, ending = measure(title, solver)
            last = max(seconds)
            panel.loglog(list(seconds), list(seconds.values()), ".-", color=colour, label=solver)
            panel.plot(last, seconds[last], "x", color=colour, markersize=10, markeredgewidth=2)
            rows.append([title, solver, f"{last:,}", duration(seconds[last]), ending])
        panel.set_title(title, size=10)
        panel.set_xlabel("domain size")
        panel.tick_params(which="minor", labelbottom=False)
        panel.grid(alpha=0.25)
    figure.supylabel("seconds for all marginals", size=10)
    panels[0].legend(loc="lower right")
    figure.supxlabel(
        f"A cross marks the last size built and solved within {MEMORY_CAP >> 30} GiB and {TIME_CAP} s.",
        size=9,
    )
    figure.savefig(PLOT, dpi=110)
    print_table("The largest domain solved", ["family", "solver", "size", "time", "ended by"], rows)


if __name__ == "__main__":
    main()
