"""Choosing an elimination order: a few greedy rules, and noisy reruns while they can pay."""

import math
from collections.abc import Sequence
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from symfold._native import ordering
from symfold.model.flat import offsets_of

RULES = WEIGHTED_FILL, FILL, MESSAGE_SIZE, SWEEP = range(4)
_COST_OF_EFFORT = 30  # search on while the best order costs this many times the effort so far
_MOST_EFFORT = 5e7
_MOST_RUNS = 200


class Order(NamedTuple):
    """An order, the multiplications that it takes, and log2 of the entries in its largest message.

    If every choice led to a message that fits in no memory, `variables` stops there and `cost` is infinite.
    """

    variables: list[int]
    cost: float
    largest_bits: float


class Hypergraph:
    """Variables of some sizes, joined by the scopes of factors and of adders."""

    def __init__(
        self, sizes: Sequence[int], scopes: Sequence[Sequence[int]], adders: Sequence[Sequence[int]]
    ) -> None:
        self._bits = np.array([math.log2(size) for size in sizes], dtype=np.float64)
        self._offsets = offsets_of([len(scope) for scope in scopes])
        self._scopes, self._adders = (np.fromiter(chain(*each), dtype=np.int64) for each in (scopes, adders))

    def greedy(self, rule: int, seed: int = 0) -> tuple[Order, float]:
        """One run of one rule, with noise unless `seed` is 0; and the effort that it took."""
        variables, cost, bits, effort = ordering.greedy(
            self._bits, self._offsets, self._scopes, self._adders, rule, seed
        )
        return Order(variables, cost if len(variables) == len(self._bits) else math.inf, bits), effort

    def best_order(self) -> Order:
        """The cheapest order found."""
        best, spent = self.greedy(WEIGHTED_FILL)
        rules = chain([SWEEP, MESSAGE_SIZE, FILL], ((WEIGHTED_FILL, FILL)[run % 2] for run in count()))
        for run, rule in enumerate(rules, start=1):
            if run == _MOST_RUNS or spent > min(best.cost / _COST_OF_EFFORT, _MOST_EFFORT):
                break
            order, effort = self.greedy(rule, seed=run if run >= len(RULES) else 0)
            best = min(best, order, key=lambda each: (each.cost, each.largest_bits))
            spent += effort + 10 * len(self._bits)
        return best


def adding_ranks(sizes: Sequence[int], scopes: Sequence[Sequence[int]]) -> list[int]:
    """The order in which to add variables into a count, so that the count follows their other factors.

    It is a depth-first walk of the elimination tree, larger subtrees first.
    """
    order = Hypergraph(sizes, scopes, []).greedy(WEIGHTED_FILL)[0].variables
    order += sorted(set(range(len(sizes))) - set(order))
    place = np.argsort(order).tolist()
    earlier: list[list[int]] = [[] for _ in sizes]
    for scope in scopes:
        first, *later = sorted(place[variable] for variable in scope)
        for step in later:
            earlier[step].append(first)
    roots, weights = list(range(len(sizes))), [1] * len(sizes)
    children: list[list[int]] = [[] for _ in sizes]
    for step, linked in enumerate(earlier):
        for root in linked:
            while roots[root] != root:
                roots[root], root = roots[roots[root]], roots[root]
            if root != step:
                roots[root] = step
                children[step].append(root)
                weights[step] += weights[root]
    ranks, rank = [0] * len(sizes), len(sizes)
    stack = [step for step, root in enumerate(roots) if root == step]
    while stack:
        step, rank = stack.pop(), rank - 1
        ranks[order[step]] = rank
        stack += sorted(children[step], key=lambda child: -weights[child])
    return ranks
