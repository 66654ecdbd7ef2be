"""Tables that fool a detector which trusts its probes."""

import numpy as np

from symfold import Factor, Variable


def symmetrised(table, classes):
    """The table in which every entry is that of its assignment sorted within each class."""
    index = np.indices(table.shape)
    for members in classes:
        index[list(members)] = np.sort(index[list(members)], axis=0)
    return table[tuple(index)]


def random_classes(rng, shape):
    """Random disjoint sets of axes, each of one length."""
    piles = {}
    count = rng.integers(1, 4)
    for axis, length in enumerate(shape):
        piles.setdefault((length, rng.integers(count)), []).append(axis)
    return [members for members in piles.values() if len(members) > 1]


def random_shape(rng, most_entries):
    """Axes of one length or of mixed lengths, one-state axes among them."""
    lengths = [[2], [2], [3], [2, 3], [1, 2, 2, 3], [2, 4, 5]][rng.integers(6)]
    shape = [int(rng.choice(lengths)) for _ in range(rng.integers(2, max(3, most_entries.bit_length())))]
    while np.prod(shape, dtype=float) > most_entries and len(shape) > 2:
        shape.pop()
    return tuple(shape)


def few_values(rng, shape):
    return symmetrised(rng.integers(1, rng.integers(3, 5), shape), random_classes(rng, shape))


def planted(rng, shape):
    return symmetrised(rng.random(shape), random_classes(rng, shape))


def nearly_symmetric(rng, shape):
    """Symmetric but for one to three entries."""
    table = planted(rng, shape)
    table.flat[rng.integers(table.size, size=rng.integers(1, 4))] = 2.0
    return table


def sparse(rng, shape):
    table = np.zeros(shape)
    table.flat[rng.integers(table.size, size=rng.integers(0, 4))] = 1.0
    return table


def _invariant(table, permutation):
    """The least table above this one that the permutation of its axes leaves unchanged."""
    for _ in range(table.ndim):
        table = np.maximum(table, table.transpose(permutation))
    return table


def _commonest_axes(shape):
    length = max(shape, key=shape.count)
    return [axis for axis in range(len(shape)) if shape[axis] == length]


def ring(rng, shape):
    """Unchanged by rotating the arguments, which does not make them commute."""
    axes, permutation = _commonest_axes(shape), np.arange(len(shape))
    permutation[axes] = np.roll(axes, 1)
    return _invariant(sparse(rng, shape) if rng.random() < 0.5 else rng.random(shape), permutation)


def block_swap(rng, shape):
    """Unchanged by exchanging two blocks of arguments, as the paper's counterexample is."""
    axes, permutation = rng.permutation(_commonest_axes(shape)), np.arange(len(shape))
    half = len(axes) // 2
    left, right = axes[:half], axes[half : 2 * half]
    permutation[left], permutation[right] = right, left
    table = rng.integers(1, 3, shape)
    if half > 1 and rng.random() < 0.5:
        table = symmetrised(table, [sorted(left), sorted(right)])
    return _invariant(table, permutation)


HARD_KINDS = (few_values, planted, nearly_symmetric, sparse, ring, block_swap)


def hard_tables(seed, count, most_entries=256):
    """`count` seeded tables, of each hard kind in turn."""
    rng = np.random.default_rng(seed)
    for number in range(count):
        yield HARD_KINDS[number % len(HARD_KINDS)](rng, random_shape(rng, most_entries)).astype(float)


def labelled(rng, table):
    """A factor over the table, with some arguments' labels reordered along with it, and some renamed."""
    variables = []
    for axis, length in enumerate(table.shape):
        order = rng.permutation(length) if rng.random() < 0.4 else np.arange(length)
        table = table.take(order, axis=axis)
        prefix = "t" if rng.random() < 0.15 else "s"
        variables.append(Variable(f"X{axis}", [f"{prefix}{state}" for state in order]))
    return Factor(variables, table)
