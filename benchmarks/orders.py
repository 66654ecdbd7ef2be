"""Elimination orders from opt_einsum and cotengra against symfold's, priced by one measure."""

import math
import time
from collections.abc import Callable, Sequence

import cotengra
import opt_einsum

from symfold import read
from symfold.inference.exact.ordering import WEIGHTED_FILL, Hypergraph
from symfold.inference.exact.plan import Plan
from symfold.model.graph import flat_of
from timing import duration, geometric_mean, print_table, real_model

NAMES = (
    "bif/bnlearn/andes.bif.gz",
    "bif/bnlearn/barley.bif.gz",
    "bif/bnlearn/diabetes.bif.gz",
    "bif/bnlearn/link.bif.gz",
    "bif/bnlearn/munin.bif.gz",
    "erg/uai2006-08/cpcs422b.erg.gz",
    "uai/merlin/pedigree1.uai",
    "uai/uai2014/Grids_12.uai",
    "uai/uai2014/Promedus_11.uai",
    "uai/uai2014/Segmentation_11.uai",
)
Scopes = list[tuple[int, ...]]
Search = Callable[[list[int], Scopes], int]


def planned(sizes: list[int], scopes: Scopes, order: list[int]) -> int:
    plan = Plan(sizes, scopes, [], order)
    return sum(math.prod(sizes[v] for v in (*s.scope, *s.removed)) for s in plan.steps if len(s.inputs) == 2)


def weighted_min_fill(sizes: list[int], scopes: Scopes) -> int:
    return planned(sizes, scopes, Hypergraph(sizes, scopes, []).greedy(WEIGHTED_FILL)[0].variables)


def symfold_search(sizes: list[int], scopes: Scopes) -> int:
    return planned(sizes, scopes, Hypergraph(sizes, scopes, []).best_order().variables)


def library(find_path: Callable[..., Sequence[Sequence[int]]]) -> Search:
    def search(sizes: list[int], scopes: Scopes) -> int:
        inputs = [tuple(map(opt_einsum.get_symbol, scope)) for scope in scopes]
        size_of = {opt_einsum.get_symbol(variable): size for variable, size in enumerate(sizes)}
        path = find_path(inputs, size_of)
        return int(cotengra.ContractionTree.from_path(inputs, (), size_of, path=path).total_flops())

    return search


SEARCHES: dict[str, Search] = {
    "symfold": symfold_search,
    "weighted min-fill": weighted_min_fill,
    "opt_einsum greedy": library(
        lambda i, s: opt_einsum.paths.greedy(list(map(frozenset, i)), frozenset(), s)
    ),
    "cotengra random-greedy": library(
        lambda i, s: cotengra.RandomGreedyOptimizer(max_repeats=16, seed=0, parallel=False)(i, (), s)
    ),
}


def main() -> None:
    rows, ratios, seconds = [], {name: [] for name in SEARCHES}, dict.fromkeys(SEARCHES, 0.0)
    for name in NAMES:
        flat = flat_of(read(real_model(name)))
        sizes = flat.cardinalities.tolist()
        scopes = [
            tuple(v for v in flat.scope(f).tolist() if sizes[v] > 1) for f in range(len(flat.table_ids))
        ]
        products = {}
        for title, search in SEARCHES.items():
            start = time.perf_counter()
            products[title] = search(sizes, [scope for scope in scopes if scope])
            seconds[title] += time.perf_counter() - start
            ratios[title].append(products[title] / products["symfold"])
        rows.append([name.rsplit("/")[-1].split(".")[0], *(f"{each:.1e}" for each in products.values())])
    rows.append(["geometric mean against symfold", *map(geometric_mean, ratios.values())])
    rows.append(["time to find and price them all", *map(duration, seconds.values())])
    print_table("Multiplications in the forward pass, by the source of the order", ["model", *SEARCHES], rows)


if __name__ == "__main__":
    main()
