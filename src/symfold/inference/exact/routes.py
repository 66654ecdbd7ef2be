"""The ways to an exact answer, priced, and the choice among them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from symfold.inference.exact.field import Field, dense_entries
from symfold.inference.exact.interchange import guess_classes, value_ids
from symfold.inference.exact.network import Counting, Network
from symfold.inference.exact.ordering import Hypergraph
from symfold.inference.exact.patterns import classes_of, find_patterns, self_adjacent
from symfold.inference.exact.peeling import Layer, peel
from symfold.inference.exact.plan import STEP_COST, Plan
from symfold.inference.exact.rounds import (
    Graph,
    Round,
    clique_entries,
    deep_rounds,
    graph_of,
    in_bulk,
    safe_rounds,
)
from symfold.model.histograms import histogram_count

ENTRY_BYTES = 8
_FACTOR_BYTES = 500  # the Python objects behind one factor of a network
_STEP_BYTES = 1500  # and behind one step of a plan
_PEELING_COPIES = 4
_GUESSING_COPIES = 4
_LEAST_TWIN_BITS = 1.0
_UNFOLD_LIMITS = (0, 1 << 14, 1 << 26)
_MOST_LEFT_UNCOUNTED = 3
_HOPELESS = 256  # an order whose largest message is this many times the budget is not worth planning


class Route(NamedTuple):
    """Peel `layers`, then run `plan` on `network`, within `memory` bytes."""

    layers: list[Layer]
    network: Network
    plan: Plan
    memory: int


class Shortfall(NamedTuple):
    """No route fits. The leanest needs `memory` bytes; unless it was `planned`, that is a lower bound."""

    memory: int
    planned: bool = False


class _Start(NamedTuple):
    """A field, the peeling that led to it, and the bytes that both take."""

    layers: list[Layer]
    field: Field
    memory: int


class RouteSearch:
    """Finds the quickest route within a budget of bytes.

    `backward` says whether marginals are wanted. No long search is made to beat the cost `known_cost`.
    """

    def __init__(self, *, lifted: bool, backward: bool, budget: float, known_cost: float) -> None:
        self._lifted, self._backward, self._budget = lifted, backward, budget
        self._known_cost = known_cost
        self._best: Route | None = None
        self._shortfalls: list[Shortfall] = []

    def run(self, field: Field, held: int) -> Route | Shortfall:
        """`held` is the memory that the field itself takes."""
        for start, counting in self._starts(_Start([], field, held)):
            factors = _factor_count(start.field, counting)
            held = _FACTOR_BYTES * factors + _STEP_BYTES * _adder_count(start.field, counting)
            start = start._replace(memory=start.memory + held)
            for limit in _distinct_limits(start.field):
                beaten = self._best is not None and self._best.plan.cost <= STEP_COST * factors
                if not beaten and self._fits(start.memory):
                    self._consider(start, Network(start.field, counting, limit))
        return self._best or min(self._shortfalls)

    def _fits(self, memory: int, planned: bool = False) -> bool:
        if memory > self._budget:
            self._shortfalls.append(Shortfall(memory, planned))
        return memory <= self._budget

    def _starts(self, start: _Start) -> Iterator[tuple[_Start, Counting | None]]:
        """The fields worth planning on, with or without classes, the most reduced first."""
        graph = graph_of(start.field)
        rounds, after = safe_rounds(graph)
        if peeled := self._peeled(start, rounds):
            start, graph = peeled, after
        rounds, after = deep_rounds(graph)
        has_twins = self._lifted and after.twin_bits() >= _LEAST_TWIN_BITS
        core = self._peeled(start, rounds) if has_twins or in_bulk(rounds) else None
        if has_twins:
            for counting in self._countings(core or start, after if core else graph):
                yield core or start, counting
        if core:
            yield core, None
        yield start, None

    def _peeled(self, start: _Start, rounds: list[Round]) -> _Start | None:
        memory = start.memory + _PEELING_COPIES * ENTRY_BYTES * clique_entries(rounds, start.field.sizes)
        if not rounds or not self._fits(memory):
            return None
        layers, field = peel(start.field, rounds)
        return _Start(start.layers + layers, field, memory)

    def _countings(self, start: _Start, graph: Graph) -> Iterator[Counting]:
        """All the classes counted, and then some of them left as they are.

        Members that share no factor can go one by one, which beats counting them if they have many states.
        """
        field = start.field
        entries = sum(len(block.ids) * (math.prod(s) + sum(s)) for s, block in field.blocks.items())
        if not self._fits(start.memory + _GUESSING_COPIES * ENTRY_BYTES * entries):
            return
        ids = value_ids(field)
        classes = classes_of(guess_classes(field, graph, ids))
        for _ in range(_MOST_LEFT_UNCOUNTED + 1):
            if not classes or not (verified := find_patterns(field, ids, classes)):
                return
            yield Counting(classes, *verified)
            loose = classes.keys() - self_adjacent(verified[0])
            if not loose:
                return
            growth = {each: histogram_count(len(classes[each]), int(field.sizes[each])) for each in loose}
            largest = max(growth.values())
            dropped = {leader for leader, size in growth.items() if size == largest}
            dropped = dropped if len(dropped) < len(classes) else {max(dropped)}
            classes = {leader: members for leader, members in classes.items() if leader not in dropped}

    def _consider(self, start: _Start, network: Network) -> None:
        sizes, scopes = network.sizes, network.scopes
        order = Hypergraph(sizes, scopes, [adder.scope for adder in network.adders]).best_order(
            self._known_cost
        )
        largest = max([1 << int(order.largest_bits), *(math.prod(sizes[v] for v in each) for each in scopes)])
        if math.isinf(order.cost) or ENTRY_BYTES * largest > _HOPELESS * max(self._budget, 1 << 30):
            self._shortfalls.append(Shortfall(start.memory + ENTRY_BYTES * largest))
            return
        plan = Plan(sizes, scopes, network.adders, order.variables)
        entries = plan.peak_entries(self._backward, network.shared) + network.scratch
        if self._backward and start.layers:
            entries += 2 * sum(plan.entries[: network.block_factors])
        memory = start.memory + ENTRY_BYTES * entries + _STEP_BYTES * len(plan.steps)
        if self._fits(memory, planned=True) and (self._best is None or plan.cost < self._best.plan.cost):
            self._best = Route(start.layers, network, plan, memory)


def _factor_count(field: Field, counting: Counting | None) -> int:
    if counting:
        return len(counting.patterns) + sum(map(len, counting.plain_rows.values()))
    return sum(len(block.ids) for block in field.blocks.values())


def _adder_count(field: Field, counting: Counting | None) -> int:
    added = {variable for wide in field.wides for variable in wide.scope}
    return len(added.difference(*counting.classes.values()) if counting else added)


def _distinct_limits(field: Field) -> list[int]:
    """Limits on a dense table's entries that each unfold another set of the wide factors."""
    dense = [dense_entries(field.sizes[wide.scope].tolist()) for wide in field.wides]
    return list({sum(entries <= limit for entries in dense): limit for limit in _UNFOLD_LIMITS}.values())
