"""Choosing an elimination order: a few greedy rules, and noisy reruns while they can pay."""

import math
from collections.abc import Sequence
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from symfold._native import ordering
from symfold.model.flat import offsets_of

RULES = WEIGHTED_FILL, FILL, MESSAGE_SIZE, SWEEP, AS_NUMBERED = range(5)
_COST_OF_EFFORT = 30  # search on while the best order costs this many times the effort so far
_MOST_EFFORT = 5e7
_HOPELESS_BITS = 36
_MOST_RUNS = 200


class Order(NamedTuple):
    """An order, the multiplications that it takes, and log2 of the entries in its largest message.

    If every choice led to a message that fits in no memory, `variables` stops there and `cost` is infinite.
    """

    variables: list[int]
    cost: float
    largest_bits: float


class Hypergraph:
    """The variables that occur in the scopes of some factors and adders, joined by them."""

    def __init__(
        self, sizes: Sequence[int], scopes: Sequence[Sequence[int]], adders: Sequence[Sequence[int]]
    ) -> None:
        self._offsets = offsets_of([len(scope) for scope in scopes])
        members = np.fromiter(chain.from_iterable(chain(scopes, adders)), dtype=np.int64)
        used = np.bincount(members) > 0
        self.variables = np.flatnonzero(used)
        self._scopes, self._adders = np.split((np.cumsum(used) - 1)[members], [self._offsets[-1]])
        self._bits = np.array([math.log2(sizes[v]) for v in self.variables.tolist()], dtype=np.float64)

    def greedy(self, rule: int, seed: int = 0) -> tuple[Order, float]:
        """One run of one rule, with noise unless `seed` is 0; and the effort that it took."""
        order, cost, bits, effort = ordering.greedy(
            self._bits, self._offsets, self._scopes, self._adders, rule, seed
        )
        cost = cost if len(order) == len(self._bits) else math.inf
        return Order(self.variables[order].tolist(), cost, bits), effort

    def best_order(self, known_cost: float = math.inf) -> Order:
        """The cheapest order found. The search is short if some other way has a low `known_cost`."""
        best, spent = self.greedy(WEIGHTED_FILL)
        rules = chain(
            [SWEEP, AS_NUMBERED, MESSAGE_SIZE, FILL], ((WEIGHTED_FILL, FILL)[run % 2] for run in count())
        )
        for run, rule in enumerate(rules, start=1):
            # These two are quick however large the graph, and they alone suit a long strip.
            most_effort = math.inf if rule in (SWEEP, AS_NUMBERED) else _MOST_EFFORT
            most_effort /= 10 if best.largest_bits > _HOPELESS_BITS else 1
            if run == _MOST_RUNS or spent > min(min(best.cost, known_cost) / _COST_OF_EFFORT, most_effort):
                break
            order, effort = self.greedy(rule, seed=run if run >= len(RULES) else 0)
            best = min(best, order, key=lambda each: (each.cost, each.largest_bits))
            spent += effort + 10 * len(self._bits)
        return best


def adding_ranks(sizes: Sequence[int], scopes: Sequence[Sequence[int]]) -> dict[int, int]:
    """The order in which to add variables into a count, so that the count follows their other factors.

    It walks the elimination tree depth first, larger subtrees first. Variables in no scope get no rank.
    """
    graph = Hypergraph(sizes, scopes, [])
    order = list(dict.fromkeys([*graph.greedy(WEIGHTED_FILL)[0].variables, *graph.variables.tolist()]))
    children, weights, stack = _elimination_forest(order, scopes)
    ranks: dict[int, int] = {}
    while stack:
        step = stack.pop()
        ranks[order[step]] = -len(ranks)
        stack += sorted(children[step], key=lambda child: -weights[child])
    return ranks


def _elimination_forest(
    order: list[int], scopes: Sequence[Sequence[int]]
) -> tuple[list[list[int]], list[int], list[int]]:
    """Each step's children, the number of steps at or below it, and the roots."""
    place = {variable: step for step, variable in enumerate(order)}
    earlier: list[list[int]] = [[] for _ in order]
    for scope in scopes:
        first, *later = sorted(place[variable] for variable in scope)
        for step in later:
            earlier[step].append(first)
    roots, weights = list(range(len(order))), [1] * len(order)
    children: list[list[int]] = [[] for _ in order]
    for step, linked in enumerate(earlier):
        for root in linked:
            while roots[root] != root:
                roots[root], root = roots[roots[root]], roots[root]
            if root != step:
                roots[root] = step
                children[step].append(root)
                weights[step] += weights[root]
    return children, weights, [step for step, root in enumerate(roots) if root == step]
