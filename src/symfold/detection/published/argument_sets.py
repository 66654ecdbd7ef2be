"""Many sets of arguments at once: an array of bit masks, in which bit i stands for argument i."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from symfold.detection.deadline import Deadline
from symfold.detection.published.search import SLAB, Arguments

# A table has at most 64 axes, so every set fits one word.
Sets = NDArray[np.uint64]
_HEAD = 64


def mask_of(arguments: Iterable[int]) -> int:
    """The bit mask of one set."""
    return sum(1 << argument for argument in arguments)


def as_sets(subsets: Iterable[Iterable[int]]) -> Sets:
    """Subsets of positions as bit masks."""
    return np.array([mask_of(subset) for subset in subsets], dtype=np.uint64)


def as_tuples(sets: Sets) -> list[Arguments]:
    """Bit masks as ascending positions."""
    return [tuple(i for i in range(mask.bit_length()) if mask >> i & 1) for mask in sets.tolist()]


def distinct(sets: Sets) -> Sets:
    """Each set once, ascending. Several times as fast as `np.unique`."""
    ordered = np.sort(sets)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def without_subsumed(sets: Sets, deadline: Deadline) -> Sets:
    """The sets that lie in no other, each once."""
    kept = [sets[:0]]
    # A proper superset has a greater mask, so in this order a set can lie only in earlier ones.
    rest = distinct(sets)[::-1]
    while len(rest):
        deadline.check()
        head = rest[: min(_HEAD, 1 + SLAB // len(rest))]
        supersets = (rest | head[:, None] == head[:, None]).sum(axis=0)
        kept.append(head[supersets[: len(head)] == 1])
        rest = rest[supersets == 0]
    return np.concatenate(kept)


def cross_intersection(left: Sets, right: Sets, deadline: Deadline) -> Sets:
    """Intersect every left set with every right one; keep what has two members and is not subsumed."""
    kept = left[:0]
    step = 1 + SLAB // (1 + len(right))
    for start in range(0, len(left), step):
        shared = left[start : start + step, None] & right
        kept = without_subsumed(np.concatenate([kept, shared[np.bitwise_count(shared) >= 2]]), deadline)
    return kept
