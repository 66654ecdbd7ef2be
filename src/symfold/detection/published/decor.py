"""The original DECOR, which takes its candidates for the answer. It is unsound, and here for comparison."""

from time import perf_counter

from symfold.detection.published.decor_plus import candidates_of_all_ranges
from symfold.detection.published.search import Search, largest
from symfold.detection.result import Commutativity, Statistics, in_order


def decor(search: Search) -> Commutativity:
    """The largest candidates that the bucket loop leaves, unverified."""
    started = perf_counter()
    candidates = candidates_of_all_ranges(search)
    seconds = {"candidates": perf_counter() - started}
    return Commutativity(in_order(largest(candidates)), False, Statistics(search.checks, candidates, seconds))
