"""The paper's baseline: check every subset of the arguments, by decreasing size."""

from symfold.detection.published.search import Search
from symfold.detection.published.verification import verify
from symfold.detection.result import Commutativity, in_order


def brute_force(search: Search) -> Commutativity:
    """Every commutative set of maximum size. Nothing is pruned: each whole range is a candidate."""
    maximum = verify(search, candidates=search.ranges)
    return Commutativity(in_order(maximum), False, search.checks)
