"""Marginals of models without symmetry, beside pyAgrum's junction tree; and the cost of looking."""

import itertools
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pyagrum

from symfold import Factor, FactorGraph, LimitError, Variable, query, read, sample, write
from symfold.interop import to_pyagrum
from timing import (
    best_in_turns,
    best_time,
    duration,
    first_time,
    geometric_mean,
    print_table,
    print_target,
    real_model,
    unpacked_network,
)

rng = np.random.default_rng(0)


def theirs(engine: pyagrum.LazyPropagation, names: list[str], evidence: dict[str, str]) -> list[object]:
    engine.updateEvidence(evidence)
    engine.makeInference()
    return [engine.posterior(name) for name in names]


def theirs_afresh(names: list[str], evidence: dict[str, str], network: pyagrum.BayesNet) -> list[object]:
    return theirs(pyagrum.LazyPropagation(network), names, evidence)


def ours(evidence: dict[str, str], model: FactorGraph) -> list[np.ndarray]:
    return list(query(model, None, evidence).marginals.values())


def check_alike(name: str, model: FactorGraph, network: pyagrum.BayesNet, evidence: dict[str, str]) -> None:
    # The files' rows sum to 1 only roughly, and pyAgrum takes them to do so exactly.
    posteriors = theirs_afresh([each.name for each in model.variables], evidence, network)
    if not all(
        np.allclose(a, b.tolist(), atol=1e-4) for a, b in zip(ours(evidence, model), posteriors, strict=True)
    ):
        raise SystemExit(f"the answers for {name} differ")


def small_network(name: str, path: str) -> list[object]:
    model, network = read(path), pyagrum.loadBN(path)
    names, draws = [each.name for each in model.variables], sample(model, 20, seed=0)
    observed = rng.choice(names, len(names) // 4, replace=False).tolist()
    cases = [{each: str(draws[each][draw]) for each in observed} for draw in range(20)]
    check_alike(name, model, network, cases[0])
    first = first_time(partial(read, path), partial(ours, cases[0]), repeats=15)
    their_first = first_time(
        partial(pyagrum.loadBN, path), partial(theirs_afresh, names, cases[0]), repeats=15
    )
    engine = pyagrum.LazyPropagation(network)
    later, their_later = best_in_turns(
        [
            lambda: [ours(case, model) for case in cases],
            lambda: [theirs(engine, names, case) for case in cases],
        ],
        rounds=7,
    )
    return [name, duration(first), their_first / first, duration(later / len(cases)), their_later / later]


def small_networks(folder: str) -> None:
    names = ("asia", "sachs", "alarm", "insurance", "hepar2", "win95pts")
    rows = [small_network(name, unpacked_network(name, folder)) for name in names]
    header = ["model", "first query", "times pyAgrum's speed", "later queries", "times pyAgrum's speed"]
    print_table("All marginals, with a quarter of the variables observed", header, rows)
    print_target("First query, geometric mean", geometric_mean(row[2] for row in rows), at_least=1)
    print_target("Later queries, geometric mean", geometric_mean(row[4] for row in rows), at_least=3)
    print_target("Later queries, least", min(row[4] for row in rows), at_least=1.5)


def large_networks(folder: str) -> None:
    paths = {name: unpacked_network(name, folder) for name in ("munin", "diabetes", "barley")}
    rows = []
    for name, path in {**paths, "cpcs422b": real_model("erg/uai2006-08/cpcs422b.erg.gz")}.items():
        model = read(path)
        network = pyagrum.loadBN(path) if name in paths else to_pyagrum(model)
        check_alike(name, model, network, {})
        seconds = first_time(partial(read, path), partial(ours, {}), repeats=3)
        rival = first_time(lambda: network, partial(theirs_afresh, list(network.names()), {}), repeats=1)  # noqa: B023
        rows.append([name, duration(seconds), duration(rival), rival / seconds])
    print_table(
        "The first query for all marginals", ["model", "symfold", "LazyPropagation", "times faster"], rows
    )
    print_target(
        "munin, diabetes and barley, geometric mean", geometric_mean(row[3] for row in rows[:3]), at_least=10
    )


def looking_in_vain() -> None:
    bits, loop = [Variable(f"X{i}", 2) for i in range(22)], [Variable(name, 700) for name in "ABC"]
    for name, factors in {
        "One random table of 2^22 entries": [Factor(bits, rng.random((2,) * 22))],
        "A loop of three variables with 700 states": [
            Factor(pair, rng.random((700, 700))) for pair in itertools.combinations(loop, 2)
        ],
    }.items():
        looking, plain = (
            first_time(partial(FactorGraph, factors), partial(query, lifted=each)) for each in (True, False)
        )
        print_target(f"{name} ({duration(looking)}), over lifted=False", looking / plain, at_most=1.5)


def refused(model: FactorGraph) -> None:
    with suppress(LimitError):
        query(model)
        raise SystemExit("the grid was not refused")


def refusing(folder: str) -> None:
    cells, path = (
        np.array([Variable(str(i), 2) for i in range(300 * 300)]).reshape(300, 300),
        Path(folder, "grid.uai"),
    )
    pairs = [pair for line in (*cells, *cells.T) for pair in itertools.pairwise(line)]
    write(FactorGraph([Factor(pair, rng.random((2, 2))) for pair in pairs], variables=cells.ravel()), path)
    seconds, reading = (
        first_time(partial(read, path), refused, repeats=2),
        best_time(partial(read, path), repeats=2),
    )
    print_target(
        f"Refusing a 300 x 300 grid ({duration(seconds)}), over reading it", seconds / reading, at_most=4
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        small_networks(scratch)
        large_networks(scratch)
        looking_in_vain()
        refusing(scratch)
