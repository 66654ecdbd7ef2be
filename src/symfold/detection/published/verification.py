"""Checking candidates, and then their subsets, on the table."""

import itertools
import math
from collections.abc import Iterator, Sequence

from symfold import progress
from symfold.detection.published.argument_sets import mask_of
from symfold.detection.published.search import Arguments, Search


def verify(search: Search, candidates: Sequence[Arguments]) -> list[Arguments]:
    """The largest commutative sets among all subsets of the candidates."""
    return [subset for subset, passed in checks_by_decreasing_size(search, candidates) if passed]


def checks_by_decreasing_size(
    search: Search, candidates: Sequence[Arguments]
) -> Iterator[tuple[Arguments, bool]]:
    """Each subset with its verdict, to the end of the first size at which one passes.

    A size is finished in all candidates before the next begins. Otherwise a small subset of a
    large candidate could pass ahead of a larger subset of another.
    """
    for size in range(max(map(len, candidates), default=0), 1, -1):
        found = False
        total = sum(math.comb(len(candidate), size) for candidate in candidates)
        for done, subset in enumerate(_subsets(search, candidates, size)):
            progress.report(f"Checking sets of {size}", done, total)
            passed = search.is_commutative(subset)
            found |= passed
            yield subset, passed
        if found:
            return


def _subsets(search: Search, candidates: Sequence[Arguments], size: int) -> Iterator[Arguments]:
    """Each subset once, though candidates may overlap."""
    earlier: list[int] = []
    for candidate in candidates:
        for subset in itertools.combinations(candidate, size):
            search.deadline.check()
            mask = mask_of(subset)
            if all(mask & ~other for other in earlier):
                yield subset
        earlier.append(mask_of(candidate))
