"""Index arithmetic on flat arrays."""

import numpy as np

from symfold.model.potentials import Ints


def runs(starts: Ints, lengths: Ints) -> Ints:
    """`lengths[i]` consecutive numbers from `starts[i]`, for each i in turn."""
    numbers: Ints = (starts + lengths - lengths.cumsum()).repeat(lengths)
    numbers += np.arange(len(numbers))
    return numbers


def first_indices(labels: Ints, count: int) -> Ints:
    """Where each label below `count` first occurs; `len(labels)` for one that does not."""
    firsts = np.full(count, len(labels), dtype=np.int64)
    np.minimum.at(firsts, labels, np.arange(len(labels)))
    return firsts


def span(labels: Ints) -> int:
    """How many labels there are, if they count from 0."""
    return int(labels.max(initial=-1)) + 1
