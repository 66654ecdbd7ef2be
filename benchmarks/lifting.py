"""How lifting scales, what it saves belief propagation, and what it achieves on the real models.

`python benchmarks/lifting.py` prints the timings, and with the argument `models` the table of real models.
"""

import json
import math
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

import symfold
from symfold import Factor, FactorGraph, Variable, examples
from symfold.inference.propagation.front import set_up
from symfold.model.flat import FlatModel
from symfold.model.graph import flat_of, graph_of
from symfold.model.sequences import numbered
from symfold.model.table import Table
from timing import best_time, duration, print_table, print_target, real_model

PEOPLE = 316
SIZES = (10**4, 10**5, 10**6)


def chain(factors: int) -> FactorGraph:
    """One symmetric table on every link, so that colours split one step at a time from the ends."""
    flat = FlatModel(
        names=numbered(factors + 1),
        ranges=[2],
        range_ids=np.zeros(factors + 1, dtype=np.int64),
        factor_names=[None] * factors,
        offsets=2 * np.arange(factors + 1),
        scopes=np.arange(factors + 1).repeat(2)[1:-1],
        tables=[Table(np.array([[3.0, 1.0], [1.0, 2.0]]))],
        table_ids=np.zeros(factors, dtype=np.int64),
        children=np.full(factors, -1),
    )
    return graph_of(flat)


def scattered(model: FactorGraph) -> FactorGraph:
    """A model over variables of one range, with those in random order, so that memory is read at random."""
    flat = flat_of(model)
    return graph_of(replace(flat, scopes=np.random.default_rng(0).permutation(len(flat.names))[flat.scopes]))


FAMILIES: dict[str, Callable[[int], FactorGraph]] = {
    "friends and smokers": lambda factors: examples.friends_and_smokers(round(math.sqrt(factors / 2))),
    "epidemic": lambda factors: examples.epidemic(round(math.sqrt(factors)) - 2),
    "employees": lambda factors: examples.employees(factors // 2),
    "chain": chain,
    "chain, variables in random order": lambda factors: scattered(chain(factors)),
}


def scaling() -> None:
    rows, worst = [], 0.0
    for name, family in FAMILIES.items():
        times = [best_time(partial(symfold.lift, family(size)), repeats=3) for size in SIZES]
        ratios = [times[1] / times[0], times[2] / times[1]]
        worst = max(worst, *ratios)
        rows.append([name, *map(duration, times), *ratios])
    header = ["model", *(f"{size:,} factors" for size in SIZES), "first step", "second step"]
    print_table("Time to lift", header, rows)
    print_target("Time for ten times the factors, worst case", worst, at_most=15)


def distinct_tables() -> None:
    rng, count, rows = np.random.default_rng(0), 5000, []
    variables = [Variable(str(index), 2) for index in range(count + 3)]
    kinds: dict[str, Callable[[], object]] = {
        "2 x 2, symmetric": lambda: np.eye(2) + rng.random(),
        "2 x 2 x 2, random": lambda: rng.random((2, 2, 2)),
        "2 x 2 x 2 x 2, two blocks that swap": lambda: examples.counterexample().table + rng.random(),
    }
    for name, make in kinds.items():
        tables = [np.asarray(make()) for _ in range(count)]
        model = FactorGraph([Factor(variables[i : i + table.ndim], table) for i, table in enumerate(tables)])
        rows.append([name, duration(best_time(partial(symfold.lift, model), repeats=1) / count)])
    print_table(f"Lifting {count:,} distinct tables", ["tables", "time for each"], rows)


def propagation() -> None:
    model = examples.friends_and_smokers(PEOPLE)
    flat = flat_of(model)
    observed = np.full(len(flat.names), -1)
    rows, preparing, iterating = [], {}, {}
    for lifted in (False, True):
        prepare = partial(set_up, flat, observed, lifted=lifted, max_memory=math.inf)
        network = prepare().network
        network.sweep(inward=True)
        preparing[lifted] = best_time(prepare)
        iterating[lifted] = best_time(partial(network.iterate, 0.5, -1.0), repeats=10)
        whole = best_time(partial(symfold.query, model, method="bp", lifted=lifted), repeats=2)
        rows.append(
            ["lifted" if lifted else "ground", *map(duration, (preparing[lifted], iterating[lifted], whole))]
        )
    title = f"Belief propagation on friends and smokers, {PEOPLE} people"
    print_table(title, ["", "lifting and set-up", "one iteration", "whole query"], rows)
    print_target("Ground iteration over lifted iteration", iterating[False] / iterating[True], at_least=100)
    saved = iterating[False] - iterating[True]
    print_target("Iterations until lifting has paid for itself", preparing[True] / saved, at_most=10)


def real_models() -> None:
    rows, unchanged = [], []
    for name, expected in json.loads(real_model("expected.json").read_text()).items():
        if "refuse" in expected:
            continue
        model = symfold.read(real_model(name))
        lifts = [symfold.lift(model, commutative=False), symfold.lift(model)]
        if "evidence_file" in expected:
            lifts.append(
                symfold.lift(model, symfold.read_evidence(real_model(expected["evidence_file"]), model))
            )
        sizes = [(len(model.variables), len(model.factors))]
        sizes += [(len(each.variable_groups), len(each.factor_groups)) for each in lifts]
        cells = [f"{variables:,} / {factors:,}" for variables, factors in sizes]
        if sizes[2] == sizes[0]:
            unchanged.append([f"`{name}`", cells[0]])
        else:
            rows.append((sum(sizes[2]) / sum(sizes[0]), [f"`{name}`", *cells, ""][:5]))
    header = ["model", "variables / factors", "plain", "lifted", "lifted with its evidence"]
    print_table(f"Lifting shrinks {len(rows)} models", header, [row for _, row in sorted(rows)])
    print_table(f"It achieves nothing on {len(unchanged)} models", header[:2], unchanged)


if __name__ == "__main__":
    warnings.simplefilter("ignore", symfold.SymfoldWarning)
    if sys.argv[1:] == ["models"]:
        real_models()
    else:
        scaling()
        distinct_tables()
        propagation()
