"""Exact queries: their growth with the domain, the real models, and pyAgrum's junction tree beside them."""

import gzip
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyagrum

from symfold import Factor, FactorGraph, Variable, noisy_or, query, read, read_evidence
from symfold.examples import friends_and_smokers
from symfold.interop import to_pyagrum
from timing import best_time, duration, geometric_mean, print_table, print_target, real_model


def smokers() -> None:
    seconds = {n: best_time(partial(query, friends_and_smokers(n)), repeats=3) for n in (100, 316, 1000)}
    rows = [[f"{n:,}", f"{n * n + n:,}", duration(each)] for n, each in seconds.items()]
    print_table("Friends and smokers, all marginals", ["people", "variables", "time"], rows)
    print_target("316 people against 100", seconds[316] / seconds[100], at_most=15)


def relational_1() -> None:
    model = read(real_model("uai/uai2014/relational_1.uai.xz"))
    query(model, evidence=read_evidence(real_model("uai/uai2014/relational_1.uai.evid"), model))


def gate(n: int) -> FactorGraph:
    causes = [Variable(f"C{i}", 2) for i in range(n)]
    priors = [
        Factor([cause], [1 - p, p]) for cause, p in zip(causes, np.linspace(0.1, 5, n) / n, strict=True)
    ]
    return FactorGraph([*priors, noisy_or(Variable("E", 2), causes, weight=0.3)])


def beyond_junction_trees() -> None:
    rows = [
        ["relational_1 with its evidence, reading included", duration(best_time(relational_1, repeats=3))],
        [
            "a noisy-OR of 1,000 unlike causes",
            duration(best_time(partial(query, gate(1000), None, {"E": 1}), repeats=3)),
        ],
    ]
    print_table("Other queries, all marginals", ["model", "time"], rows)


def lazy_propagation(network: pyagrum.BayesNet) -> dict[str, list[float]]:
    engine = pyagrum.LazyPropagation(network)
    engine.makeInference()
    return {name: engine.posterior(name).tolist() for name in network.names()}


def beside_pyagrum(name: str, model: FactorGraph, network: pyagrum.BayesNet) -> list[object]:
    ours, theirs = query(model).marginals, lazy_propagation(network)
    # The files' rows sum to 1 only roughly, and pyAgrum takes them to do so exactly.
    if not all(np.allclose(ours[each], theirs[each], atol=1e-4) for each in ours):
        raise SystemExit(f"the answers for {name} differ")
    seconds = best_time(partial(query, model), repeats=3)
    rival = best_time(partial(lazy_propagation, network), repeats=1)
    return [name, duration(seconds), duration(rival), rival / seconds]


def without_symmetry() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name in ("munin", "diabetes", "barley"):
            plain = Path(folder, f"{name}.bif")
            plain.write_bytes(gzip.decompress(real_model(f"bif/bnlearn/{name}.bif.gz").read_bytes()))
            rows.append(beside_pyagrum(name, read(plain), pyagrum.loadBN(str(plain))))
    mean = geometric_mean(row[3] for row in rows)
    cpcs = read(real_model("erg/uai2006-08/cpcs422b.erg.gz"))
    rows.append(beside_pyagrum("cpcs422b", cpcs, to_pyagrum(cpcs)))
    print_table(
        "All marginals of real networks", ["model", "symfold", "LazyPropagation", "times faster"], rows
    )
    print_target("munin, diabetes and barley, geometric mean", mean, at_least=3)


if __name__ == "__main__":
    smokers()
    beyond_junction_trees()
    without_symmetry()
