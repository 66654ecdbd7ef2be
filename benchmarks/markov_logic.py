"""Markov logic from the file to all marginals, beside the ground path. Draws docs/markov-logic.png."""

import json
import tempfile
import time
from collections import defaultdict
from functools import partial
from pathlib import Path

from symfold import FactorGraph, LimitError, lift, query, read, read_evidence, write
from symfold.model.graph import flat_of, graph_of
from timing import MODELS, best_time, duration, print_table, print_target, real_model

NETWORKS = MODELS.parent / "relational"
PLOT = Path(__file__).resolve().parents[1] / "docs" / "markov-logic.png"
FAMILIES = {
    "friends_smokers": "Friends and smokers (2 cells)",
    "smokers_drinkers": "Smokers and drinkers (4 cells)",
    "three_habits": "Three habits (8 cells)",
}
SIZES = (
    2,
    4,
    8,
    *(round(10 ** (k / 6)) for k in range(7, 12)),
    *(round(10 ** (k / 3)) for k in range(6, 22)),
)
TIME_CAP = 1.5
GROUND_FILES = (
    "Alchemy_11.uai",
    "relational_1.uai.xz",
    "relational_2.uai.xz",
    "relational_3.uai.xz",
    "relational_5.uai.xz",
)


def network(family: str, people: int) -> FactorGraph:
    return read(NETWORKS / "standard" / f"{family}.mln", domains={"person": people})


def first_order(family: str, people: int) -> None:
    query(network(family, people), max_seconds=4 * TIME_CAP)


def grounded(family: str, people: int) -> None:
    """The ground engine looks for symmetry too."""
    query(graph_of(flat_of(network(family, people))), max_seconds=4 * TIME_CAP, max_memory=2 << 30)


def seconds_for(work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def climb(way, family: str) -> dict[int, float]:
    """The seconds for each size, until one is refused or takes too long."""
    way(family, 3)
    seconds: dict[int, float] = {}
    for size in SIZES:
        try:
            seconds[size] = seconds_for(partial(way, family, size))
        except LimitError:
            break
        if seconds[size] > TIME_CAP:
            break
    return seconds


def domain_sizes() -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.3), layout="constrained")
    panels, rows = figure.subplots(1, len(FAMILIES), sharey=True), []
    for panel, (family, title) in zip(panels, FAMILIES.items(), strict=True):
        for way, label, colour in (
            (first_order, "first-order", "#0072b2"),
            (grounded, "grounded", "#d55e00"),
        ):
            seconds = climb(way, family)
            panel.loglog(list(seconds), list(seconds.values()), ".-", color=colour, label=label)
            rows.append([title, label, f"{max(seconds):,}", duration(seconds[max(seconds)])])
        panel.set(title=title, xlabel="people")
        panel.tick_params(which="minor", labelbottom=False)
        panel.grid(alpha=0.25)
    panels[0].set_ylabel("seconds, reading included")
    panels[-1].legend(loc="upper left")
    figure.supxlabel(f"All marginals. A line ends once a size takes over {TIME_CAP} s or is refused.", size=9)
    figure.savefig(PLOT, dpi=110)
    print_table("The last domain of each line", ["model", "path", "people", "time"], rows)


def answer(entry: dict) -> None:
    database = NETWORKS / entry["database"] if "database" in entry else None
    model = read(NETWORKS / entry["model"], domains=entry["domains"], database=database)
    query(model, None, database and read_evidence(database, model, closed=entry["closed"]))


def published_entries() -> None:
    times = defaultdict(list)
    for entry in json.loads((NETWORKS / "expected.json").read_text()):
        times[entry["model"]].append(seconds_for(partial(answer, entry)))
    slowest = sorted(times, key=lambda model: -max(times[model]))
    rows = [[model, len(times[model]), duration(max(times[model]))] for model in slowest[:6]]
    print_table("The slowest of the models with known answers", ["model", "entries", "slowest entry"], rows)
    print_target("The slowest entry, in seconds", max(times[slowest[0]]), at_most=10)


def observed_people(folder: Path) -> None:
    facts = [f"{'!' * (i % 2)}Smokes({i})" for i in range(1, 4001)]
    facts += [f"{'!' * (i % 2)}Cancer({i})" for i in range(3001, 7001)]
    (folder / "facts.db").write_text("\n".join(facts))
    model = network("friends_smokers", 20_000)
    seconds = seconds_for(lambda: query(model, None, read_evidence(folder / "facts.db", model)))
    print(f"\n20,000 people, 7,000 of them observed through a database: {duration(seconds)}")


def recovery(folder: Path) -> None:
    rows, out = [], folder / "out.mln"
    for name in GROUND_FILES:
        model = read(real_model(f"uai/uai2014/{name}"))
        seconds = seconds_for(lambda model=model: write(lift(model), out))
        rows.append([name, f"{len(model.factors):,}", len(out.read_text().splitlines()), duration(seconds)])
    print_table(
        "From ground files to Markov logic", ["file", "factors", "lines", "time, with the check"], rows
    )


def main() -> None:
    real_model("../relational/expected.json")
    for people, target in ((100, 0.1), (10**6, 3)):
        seconds = best_time(partial(first_order, "friends_smokers", people), repeats=3)
        print_target(
            f"Friends and smokers of {people:,}, reading included, in seconds", seconds, at_most=target
        )
    published_entries()
    with tempfile.TemporaryDirectory() as folder:
        observed_people(Path(folder))
        recovery(Path(folder))
    domain_sizes()


if __name__ == "__main__":
    main()
