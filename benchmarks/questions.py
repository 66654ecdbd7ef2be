"""Tables of cases and samples beside pyAgrum, and best states beside toulbar2."""

import itertools
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pyagrum
import pytoulbar2

from symfold import Factor, FactorGraph, Variable, most_probable, query, query_rows, read, sample, write
from timing import (
    best_time,
    duration,
    first_time,
    geometric_mean,
    print_table,
    print_target,
    unpacked_network,
)

ROWS, THEIR_ROWS, PATIENCE = 10_000, 300, 10
rng = np.random.default_rng(0)


def rows_of(name: str, path: str) -> list[object]:
    model, network = read(path), pyagrum.loadBN(path)
    names = [each.name for each in model.variables]
    frame = sample(model, ROWS, seed=0).to_pandas()[rng.choice(names, round(0.4 * len(names)), replace=False)]
    frame = frame.astype(object).mask(rng.random(frame.shape) < 0.2)
    cases = [row.dropna().to_dict() for _, row in frame[:THEIR_ROWS].iterrows()]
    engine = pyagrum.LazyPropagation(network)

    def theirs() -> list[object]:
        for case in cases:
            engine.setEvidence(case)
            engine.makeInference()
            posteriors = [engine.posterior(each) for each in names]
        return posteriors

    last = [each[THEIR_ROWS - 1] for each in query_rows(model, frame).marginals.values()]
    if not all(np.allclose(a, b.tolist(), atol=1e-4) for a, b in zip(last, theirs(), strict=True)):
        raise SystemExit(f"the answers for {name} differ")
    speed = ROWS / first_time(partial(read, path), lambda fresh: query_rows(fresh, frame))
    their_speed = THEIR_ROWS / best_time(theirs, repeats=2)
    return [name, f"{speed:,.0f}", f"{their_speed:,.0f}", speed / their_speed]


def tables_of_cases(folder: str) -> None:
    rows = [rows_of(name, unpacked_network(name, folder)) for name in ("asia", "alarm", "hepar2", "win95pts")]
    print_table("Rows a second, all marginals", ["model", "symfold", "pyAgrum", "times faster"], rows)
    print_target("Rows, geometric mean", geometric_mean(row[3] for row in rows), at_least=50)


def toulbar2_time(model: FactorGraph, folder: str) -> str:
    """Its search alone, without reading the file."""
    with warnings.catch_warnings(action="ignore"):
        write(model, path := Path(folder, "model.uai"))
    solver = pytoulbar2.CFN(resolution=9)
    solver.Read(str(path))
    start = time.perf_counter()
    solver.Solve(timeLimit=PATIENCE)
    seconds = time.perf_counter() - start
    return duration(seconds) if seconds < 0.95 * PATIENCE else f"no proof in {PATIENCE} s"


def repelling(n: int, states: int) -> FactorGraph:
    nodes = [Variable(f"X{i}", states) for i in range(n)]
    return FactorGraph([Factor(pair, 1 - 0.3 * np.eye(states)) for pair in itertools.combinations(nodes, 2)])


def best_states(folder: str) -> None:
    makers = {name: partial(read, unpacked_network(name, folder)) for name in ("munin", "diabetes", "barley")}
    makers |= {f"{n} repelling, {d} states": partial(repelling, n, d) for n, d in ((200, 2), (90, 3))}
    rows = []
    for name, make in makers.items():
        best, marginals = (first_time(make, ask, repeats=3) for ask in (most_probable, query))
        rows.append([name, duration(best), best / marginals, toulbar2_time(make(), folder)])
    print_table("The most probable states", ["model", "symfold", "over all marginals", "toulbar2"], rows)
    print_target(
        "munin, diabetes and barley, worst over all marginals", max(row[2] for row in rows[:3]), at_most=1.5
    )


def samples(folder: str) -> None:
    path, count = unpacked_network("alarm", folder), 20_000
    network = pyagrum.loadBN(path)
    seconds = first_time(partial(read, path), lambda model: list(sample(model, count).values()))
    rival = best_time(lambda: pyagrum.BNDatabaseGenerator(network).drawSamples(count), repeats=2)
    print_target(
        f"Samples of alarm ({count / seconds:,.0f} a second), times pyAgrum's", rival / seconds, at_least=10
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        tables_of_cases(scratch)
        samples(scratch)
        best_states(scratch)
