"""DECOR+: Algorithm 1 of Luttermann, Möller and Gehrke (PGM 2026). Comments give its symbols."""

from collections.abc import Callable, Iterable
from time import perf_counter

from symfold.detection.deadline import Deadline
from symfold.detection.published.argument_sets import (
    Sets,
    as_sets,
    as_tuples,
    cross_intersection,
    without_subsumed,
)
from symfold.detection.published.buckets import Bucket, Buckets
from symfold.detection.published.search import Arguments, Search
from symfold.detection.published.verification import verify
from symfold.detection.result import Commutativity, Statistics, in_order
from symfold.model.table import Groups

BucketOrder = Callable[[Buckets], Iterable[Bucket]]


def decor_plus(search: Search, order: BucketOrder = iter) -> Commutativity:
    """Every commutative set of maximum size: the buckets narrow the candidates, and the table decides."""
    started = perf_counter()
    candidates = candidates_of_all_ranges(search, order)
    narrowed = perf_counter()
    maximum = verify(search, candidates)
    seconds = {"candidates": narrowed - started, "verification": perf_counter() - narrowed}
    return Commutativity(in_order(maximum), False, Statistics(search.checks, candidates, seconds))


def candidates_of_all_ranges(search: Search, order: BucketOrder = iter) -> Groups:
    """Sets that hold every commutative set. Each range has buckets of its own."""
    return in_order(
        candidate
        for arguments in search.ranges
        for candidate in bucket_loop(arguments, order(Buckets(search, arguments)), search.deadline)
    )


def bucket_loop(arguments: Arguments, buckets: Iterable[Bucket], deadline: Deadline) -> list[Arguments]:
    """The candidates that every bucket permits."""
    candidates = as_sets([arguments])  # C_cand
    for bucket in buckets:
        deadline.check()
        # With one range, these are the buckets of fewer than two potentials.
        if bucket.has_one_state:
            continue
        groups = bucket.groups  # Ψ_1 ... Ψ_l
        if not len(groups.sizes):
            return []
        permitted = permitted_by(bucket, deadline)  # C'
        candidates = cross_intersection(candidates, permitted, deadline)  # C_∩
        if not len(candidates):
            return []
    return as_tuples(candidates)


def permitted_by(bucket: Bucket, deadline: Deadline) -> Sets:
    """The sets that a bucket's groups permit."""
    by_group = bucket.empty_intersections  # each C_i: the positions with P_i = ∅
    return without_subsumed(by_group, deadline)
