import itertools

import numpy as np
import pytest

from symfold._native.gather import copy_orbits


def offsets(source, axis):
    return np.arange(source.shape[axis], dtype=np.int64) * source.strides[axis]


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.float32, np.float64, np.longdouble])
@pytest.mark.parametrize(
    ("shape", "groups"),
    [
        ((), []),
        ((1, 1), [[0, 1]]),
        ((2,) * 13, [[0, 12], [1], [2, 5, 7], [3], [4], [6], [8], [9], [10, 11]]),
        ((3, 2, 3, 2, 3), [[1, 3], [0, 2, 4]]),
        ((70, 70), [[0, 1]]),
        ((24, 24, 24, 2), [[3], [0, 1, 2]]),
        ((2500, 2), [[1], [0]]),
    ],
)
def test_each_orbit_gives_one_of_its_entries(dtype, shape, groups):
    index = np.indices(shape)
    for group in groups:
        index[group] = np.sort(index[group], axis=0)
    table = np.asarray(np.random.default_rng(0).integers(0, 250, shape).astype(dtype)[tuple(index)])
    places = [list(itertools.combinations_with_replacement(range(shape[g[0]]), len(g))) for g in groups]
    grouped = table.transpose([axis for group in groups for axis in group])
    expected = [grouped[sum(choice, ())] for choice in itertools.product(*places)]
    backwards = np.flip(np.flip(table).copy()) if shape else table
    for source in (table, np.array(table, order="F"), backwards):
        target = np.empty([len(each) for each in places], dtype)
        copy_orbits(source, [[offsets(source, axis) for axis in group] for group in groups], target, 1)
        assert np.array_equal(target.ravel(), expected)


@pytest.mark.parametrize("threads", [-1, 2, 3, 100])
@pytest.mark.parametrize("shape", [(900, 900, 1), (3, 3, 50_000), (20, 20, 1500), (1, 1, 200_000)])
def test_threads_share_the_work(threads, shape):
    table = np.random.default_rng(0).random(shape)
    table = table + table.swapaxes(0, 1)
    expected = table[np.triu_indices(shape[0])]
    target = np.zeros_like(expected)
    copy_orbits(table, [[offsets(table, 0), offsets(table, 1)], [offsets(table, 2)]], target, threads)
    assert np.array_equal(target, expected)


@pytest.mark.parametrize(
    ("axes", "target", "cause"),
    [
        ([[[0, 16], [0, 16]]], np.empty(3), "leaves the source"),
        ([[[0, -8]]], np.empty(2), "leaves the source"),
        ([[[0, 25]]], np.empty(2), "leaves the source"),
        ([[[0, 2**63 - 1]], [[0, 2**63 - 1]]], np.empty((2, 2)), "leaves the source"),
        ([[[0, 16], [0, 8]]], np.empty(2), "wrong shape"),
        ([[[0, 16], [0, 8]]], np.empty(4), "wrong shape"),
        ([[[0, 16], [0, 8]]], np.empty((3, 1)), "wrong shape"),
        ([[[0] * 1000] * 60], np.empty(3), "wrong shape"),
        ([[[0, 16], [0]]], np.empty(3), "equally many"),
        ([[[]]], np.empty(1), "equally many"),
        ([[]], np.empty(1), "1 to 64"),
        ([[[0]] * 65], np.empty(1), "1 to 64"),
        ([[[0, 8]]], np.empty(2, np.float32), "entry size"),
        ([[[0, 8]]], np.empty(2, object), "numbers"),
        ([[[0, 8]]], np.empty(4)[::2], "contiguous"),
        ([[[0, 8]]], np.frombuffer(bytes(16)), "read-only"),
    ],
)
def test_sizes_are_checked(axes, target, cause):
    with pytest.raises(ValueError, match=cause):
        copy_orbits(
            np.ones((2, 2)), [[np.array(each, np.int64) for each in axis] for axis in axes], target, 1
        )
