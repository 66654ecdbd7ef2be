"""Exact queries that need symmetry: each kind at its target size, and the growth with the domain."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from symfold import Factor, FactorGraph, Variable, noisy_or, query, read, read_evidence
from symfold.examples import friends_and_smokers, habits, unlike_smokers, untidy_clique
from timing import best_time, duration, first_time, print_table, print_target, real_model

rng = np.random.default_rng(0)
SEEN = {"Smokes(1)": "true", "Drinks(2)": "false", "Smokes(3)": "false", "Smokes(4)": "true"}


def shuffled(model: FactorGraph) -> FactorGraph:
    """Variables, factors and arguments in a random order."""
    factors = []
    for factor in model.factors:
        order = rng.permutation(len(factor.variables))
        factors.append(Factor([factor.variables[axis] for axis in order], factor.table.transpose(order)))
    variables = [model.variables[each] for each in rng.permutation(len(model.variables))]
    return FactorGraph([factors[each] for each in rng.permutation(len(factors))], variables=variables)


def populations() -> None:
    cases: list[tuple[str, Callable[[], FactorGraph], dict[str, str]]] = [
        ("200 people with two habits", partial(habits, 200), {}),
        ("the same, four of them observed", partial(habits, 200), SEEN),
        ("20 people with three habits", partial(habits, 20, 3), {}),
        ("250 people with a prior each", partial(unlike_smokers, 250), {}),
        ("the same, with a tree of friendships", partial(unlike_smokers, 250, tree=True), {}),
        ("an untidy clique of 150", partial(untidy_clique, 150), {}),
    ]
    rows, worst = [], 0.0
    for name, make, evidence in cases:
        start = time.perf_counter()
        model = shuffled(make())
        built = time.perf_counter() - start
        seconds = first_time(lambda: model, partial(query, evidence=evidence, max_memory=4 << 30), repeats=1)  # noqa: B023
        rows.append([name, f"{len(model.factors):,}", duration(built), duration(seconds)])
        worst = max(worst, seconds)
    print_table("All marginals, shuffled, within 4 GiB", ["model", "factors", "building it", "query"], rows)
    print_target("The slowest, in seconds", worst, at_most=10)


def growth() -> None:
    rows = []
    for name, make, cells, sizes in (
        ("friends and smokers", friends_and_smokers, 2, (100, 316, 1000)),
        ("two habits", habits, 4, (100, 200)),
        ("a tree of friendships", partial(unlike_smokers, tree=True), 2, (250, 1000)),
        ("an untidy clique", untidy_clique, 3, (150, 300)),
    ):
        seconds = [first_time(partial(make, n), query, repeats=2) for n in sizes]
        work = [len(make(n).factors) + math.comb(n + cells - 1, n) for n in sizes]
        times = ", ".join(f"{n:,}: {duration(each)}" for n, each in zip(sizes, seconds, strict=True))
        rows.append([name, times, seconds[-1] / seconds[-2], work[-1] / work[-2]])
    header = ["model", "time by size", "last growth in time", "in factors plus histograms"]
    print_table("Growth with the domain", header, rows)
    print_target(
        "Growth in time over that of the work, worst", max(row[2] / row[3] for row in rows), at_most=1.25
    )


def relational_1() -> None:
    model = read(real_model("uai/uai2014/relational_1.uai.xz"))
    query(model, evidence=read_evidence(real_model("uai/uai2014/relational_1.uai.evid"), model))


def gate(n: int) -> FactorGraph:
    causes, priors = [Variable(f"C{i}", 2) for i in range(n)], np.linspace(0.1, 5, n) / n
    factors = [Factor([cause], [1 - p, p]) for cause, p in zip(causes, priors, strict=True)]
    return FactorGraph([*factors, noisy_or(Variable("E", 2), causes, weight=0.3)])


def others() -> None:
    rows = [
        ["relational_1 with its evidence, reading included", duration(best_time(relational_1, repeats=3))],
        [
            "a noisy-OR of 1,000 unlike causes",
            duration(first_time(partial(gate, 1000), partial(query, evidence={"E": 1}))),
        ],
    ]
    print_table("Other queries, all marginals", ["model", "time"], rows)


if __name__ == "__main__":
    populations()
    growth()
    others()
