"""A-DECOR: Algorithm 2 of Luttermann, Möller and Gehrke (PGM 2026). Comments give its symbols."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from symfold import progress
from symfold.detection.deadline import Deadline
from symfold.detection.published.argument_sets import Sets, as_sets, as_tuples, mask_of
from symfold.detection.published.search import Arguments, Search
from symfold.detection.result import Commutativity, in_order
from symfold.machine import require_memory

# A layer is kept in blocks, so that no step runs long without a look at the deadline.
Layer = list[Sets]
_BLOCK = 1 << 16


def a_decor(search: Search) -> Commutativity:
    """Every commutative set of maximum size, grown from the commutative pairs one argument at a time."""
    pairs = search.commutative_pairs()  # L_2
    partners = _earlier_partners(pairs)
    _require_room_for_layers(partners)
    layer = last_layer = [as_sets(pairs)] if pairs else []  # L_k and L
    while layer:
        layer = list(_next_layer(layer, partners, search.deadline))  # L_k+1
        if layer:
            last_layer = layer
    maximum = [subset for block in last_layer for subset in as_tuples(block)]
    return Commutativity(in_order(maximum), False, search.checks)


def _next_layer(layer: Layer, partners: dict[int, int], deadline: Deadline) -> Iterator[Sets]:
    """Extend each set by each argument that pairs with all its members.

    Only an argument after those members is tried, which makes every larger set exactly once.
    """
    for done, sets in enumerate(layer):
        deadline.check()
        progress.report("Growing a layer", done, len(layer))
        grown = np.concatenate(
            [sets[sets | paired == paired] | 1 << argument for argument, paired in partners.items()]
        )
        yield from (grown[start : start + _BLOCK] for start in range(0, len(grown), _BLOCK))


def _earlier_partners(pairs: Sequence[Arguments]) -> dict[int, int]:
    """For each argument, the mask of the earlier ones with which it commutes."""
    partners: dict[int, list[int]] = {}
    for earlier, later in pairs:
        partners.setdefault(later, []).append(earlier)
    return {argument: mask_of(earlier) for argument, earlier in partners.items()}


def _require_room_for_layers(partners: dict[int, int]) -> None:
    """Refuse at once if the widest layers will not fit: the pairs already fix the size of each."""
    counts = [paired.bit_count() for paired in partners.values()]
    widest = max((sum(math.comb(count, k) for count in counts) for k in range(len(counts) + 1)), default=0)
    require_memory(
        2 * 8 * widest,
        "holding two layers of A-DECOR",
        "the method 'cc-decor' makes the same checks and keeps no layers",
    )
