"""The ways to an exact answer, priced, and the choice among them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from symfold.inference.exact.field import Field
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
_STEP_BYTES = 1500  # the Python objects behind one step
_PEELING_COPIES = 4
_GUESSING_COPIES = 8
_LEAST_TWIN_BITS = 1.0
_UNFOLD_LIMITS = (0, 1 << 14, 1 << 26)
_MOST_LEFT_UNCOUNTED = 3
_HOPELESS = 256  # an order whose largest message is this many times the budget is not worth planning


class Route(NamedTuple):
    """Peel `layers`, then run `plan` on `network`. Without a plan, `memory` (bytes) is a lower bound."""

    layers: list[Layer]
    network: Network
    plan: Plan | None
    memory: int
    cost: float


class _Start(NamedTuple):
    """A field, the peeling that led to it, and the bytes that both take."""

    layers: list[Layer]
    field: Field
    memory: int


def choose_route(field: Field, held: int, *, lifted: bool, backward: bool, budget: float) -> Route:
    """The quickest route within the budget, or else the one that needs the least memory.

    `held` is the memory that the field itself takes.
    """
    routes: list[Route] = []
    for start, counting in _starts(_Start([], field, held), lifted, budget):
        least_cost = STEP_COST * _least_steps(start.field, counting)
        previous = None
        for limit in _UNFOLD_LIMITS:
            if any(route.memory <= budget and route.cost <= least_cost for route in routes):
                break
            unfolded = sum(_dense_entries(start.field, wide.groups) <= limit for wide in start.field.wides)
            if unfolded != previous:
                routes.append(_price(start, Network(start.field, counting, limit), backward, budget))
            previous = unfolded
    return min(routes, key=lambda route: (max(route.memory, budget), route.cost))


def _least_steps(field: Field, counting: Counting | None) -> int:
    if counting:
        return len(counting.patterns) + sum(map(len, counting.plain_rows.values()))
    return sum(len(block.ids) for block in field.blocks.values())


def _dense_entries(field: Field, groups: tuple[tuple[int, ...], ...]) -> int:
    return math.prod(int(field.sizes[group[0]]) ** len(group) for group in groups)


def _starts(start: _Start, lifted: bool, budget: float) -> Iterator[tuple[_Start, Counting | None]]:
    """The fields worth planning on, with or without classes, the most reduced first."""
    graph = graph_of(start.field)
    rounds, after = safe_rounds(graph)
    if peeled := _peeled(start, rounds, budget):
        start, graph = peeled, after
    rounds, after = deep_rounds(graph)
    has_twins = lifted and after.twin_bits() >= _LEAST_TWIN_BITS
    core = _peeled(start, rounds, budget) if has_twins or in_bulk(rounds) else None
    if has_twins:
        searched = core or start
        yield from ((searched, each) for each in _countings(searched, after if core else graph, budget))
    if core:
        yield core, None
    yield start, None


def _peeled(start: _Start, rounds: list[Round], budget: float) -> _Start | None:
    memory = start.memory + _PEELING_COPIES * ENTRY_BYTES * clique_entries(rounds, start.field.sizes)
    if not rounds or memory > budget:
        return None
    layers, field = peel(start.field, rounds)
    return _Start(start.layers + layers, field, memory)


def _countings(start: _Start, graph: Graph, budget: float) -> Iterator[Counting]:
    """All the classes counted, and then some of them left as they are.

    Members that share no factor can go one by one, which beats counting them if they have many states.
    """
    field = start.field
    entries = sum(len(block.ids) * math.prod(shape) for shape, block in field.blocks.items())
    if start.memory + _GUESSING_COPIES * ENTRY_BYTES * entries > budget:
        return
    ids = value_ids(field)
    classes = classes_of(guess_classes(field, graph, ids))
    for _ in range(_MOST_LEFT_UNCOUNTED + 1):
        if not classes or not (verified := find_patterns(field, ids, classes)):
            return
        yield Counting(classes, *verified)
        growth = {
            leader: histogram_count(len(classes[leader]), int(field.sizes[leader]))
            for leader in classes.keys() - self_adjacent(verified[0])
        }
        if not growth:
            return
        largest = max(growth.values())
        dropped = {leader for leader, size in growth.items() if size == largest}
        dropped = dropped if len(dropped) < len(classes) else {max(dropped)}
        classes = {leader: members for leader, members in classes.items() if leader not in dropped}


def _price(start: _Start, network: Network, backward: bool, budget: float) -> Route:
    order = Hypergraph(network.sizes, network.scopes, [adder.scope for adder in network.adders]).best_order()
    largest = max(
        [1 << int(order.largest_bits), *(math.prod(network.sizes[v] for v in s) for s in network.scopes)]
    )
    if math.isinf(order.cost) or ENTRY_BYTES * largest > _HOPELESS * max(budget, 1 << 30):
        return Route(start.layers, network, None, start.memory + ENTRY_BYTES * largest, np.inf)
    plan = Plan(network.sizes, network.scopes, network.adders, order.variables)
    entries = plan.peak_entries(backward, network.shared) + network.scratch
    if backward and start.layers:
        entries += 2 * sum(plan.entries[: network.block_factors])
    memory = start.memory + ENTRY_BYTES * entries + _STEP_BYTES * len(plan.steps)
    return Route(start.layers, network, plan, memory, plan.cost)
