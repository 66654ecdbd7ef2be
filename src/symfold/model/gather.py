"""Picking one entry of each orbit out of an array."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from symfold.model.histograms import renamed_ranks, share_ranks
from symfold.model.potentials import Ints, Values

_BLOCK = 1 << 13


class Part(NamedTuple):
    """An axis over the histograms of `size` variables, to be read with each state s as `renaming[s]`."""

    axis: int
    size: int
    renaming: tuple[int, ...]


def gather(values: Values, merged: Sequence[Sequence[Part]]) -> Values:
    """An array with an axis for each list of parts, over the histograms of all their variables together."""
    values = np.ascontiguousarray(values)
    offsets = [_offsets(parts, values) for parts in merged]
    shape = [len(each) for each in offsets]
    cut = len(shape)
    while cut and math.prod(shape[cut:]) < _BLOCK:
        cut -= 1
    high, low = (
        reduce(lambda a, b: np.add.outer(a, b).ravel(), half, np.zeros(1, np.int64))
        for half in (offsets[:cut], offsets[cut:])
    )
    result = np.empty((len(high), len(low)), values.dtype)
    flat = values.reshape(-1)
    for row, start in zip(result, high.tolist(), strict=True):
        flat[start:].take(low, out=row, mode="wrap")
    return result.reshape(shape)


def _offsets(parts: Sequence[Part], values: Values) -> Ints:
    steps = [renamed_ranks(p.size, p.renaming) * (values.strides[p.axis] // values.itemsize) for p in parts]
    if len(parts) == 1:
        return steps[0]
    shares = share_ranks([part.size for part in parts], len(parts[0].renaming))
    return reduce(np.add, (step[share] for step, share in zip(steps, shares, strict=True)))
