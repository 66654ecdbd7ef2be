"""The paper's four orders in which DECOR+ may visit the buckets. They change its time, never its answer."""

from collections.abc import Callable

import numpy as np

from symfold.detection.published.buckets import Bucket, Buckets
from symfold.detection.published.decor_plus import permitted_by
from symfold.machine import require_memory

_BYTES_PER_BUCKET, _BYTES_PER_ROW = 1200, 32


def smallest_bucket_first(buckets: Buckets) -> list[Bucket]:
    """By the number of potentials."""
    return _ascending(buckets, lambda bucket: bucket.size)


def least_groups_first(buckets: Buckets) -> list[Bucket]:
    """By the number of groups of identical potentials."""
    return _ascending(buckets, lambda bucket: len(bucket.groups.sizes))


def smallest_candidate_set_first(buckets: Buckets) -> list[Bucket]:
    """By the number of sets that the bucket permits."""
    return _ascending(buckets, lambda bucket: len(permitted_by(bucket, buckets.search.deadline)))


def smallest_minimal_candidate_first(buckets: Buckets) -> list[Bucket]:
    """By the size of the smallest set that the bucket permits; one that permits none comes first."""

    def smallest(bucket: Bucket) -> int:
        return min(np.bitwise_count(permitted_by(bucket, buckets.search.deadline)).tolist(), default=0)

    return _ascending(buckets, smallest)


def _ascending(buckets: Buckets, key: Callable[[Bucket], int]) -> list[Bucket]:
    needed = _BYTES_PER_BUCKET * buckets.count + _BYTES_PER_ROW * buckets.search.values.size
    require_memory(needed, "ordering the buckets", "without an order they are read one at a time")
    # The keys are made as the buckets come, since that is where the deadline is checked.
    keyed = [(key(bucket), bucket) for bucket in buckets if not bucket.has_one_state]
    return [bucket for _, bucket in sorted(keyed, key=lambda item: item[0])]
