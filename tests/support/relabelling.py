"""Commutativity up to relabelled states, straight from its definition, and tables that make it hard."""

import itertools

import numpy as np


def shuffled(rng, table):
    """The table with every argument's states in a random order."""
    for axis, length in enumerate(table.shape):
        table = table.take(rng.permutation(length), axis)
    return table


def related(table, i, j):
    """Whether some order of j's states makes swapping i and j harmless. Tries every order."""
    if (size := table.shape[i]) != table.shape[j]:
        return False
    entries = np.moveaxis(table, (i, j), (0, 1)).reshape(size * size, -1)
    colours = (entries[:, None] == entries).all(axis=2).argmax(axis=1).reshape(size, size)
    tried = colours[:, list(itertools.permutations(range(size)))]
    return bool((tried == tried.swapaxes(0, 2)).all(axis=(0, 2)).any())


def relabelled_classes(table):
    """The maximal classes, in the order of `Commutativity.classes`."""
    partners = [{i} for i in range(table.ndim)]
    for i, j in itertools.combinations(range(table.ndim), 2):
        if related(table, i, j):
            partners[i].add(j)
            partners[j].add(i)
    classes = {tuple(sorted(members)) for members in partners if len(members) > 1}
    return tuple(sorted(classes, key=lambda members: (-len(members), members)))


def orders_hold(table, result):
    """Whether the result's orders are permutations that make its classes commute by position."""
    for axis, (length, order) in enumerate(zip(table.shape, result.state_orders, strict=True)):
        if sorted(order) != list(range(length)):
            return False
        table = table.take(order, axis)
    pairs = [(members[0], other) for members in result.classes for other in members[1:]]
    return all(np.array_equal(table, table.swapaxes(*pair)) for pair in pairs)


def latin_square(rng, size):
    """A random one: each row is a random matching of columns to the symbols that they still lack."""
    square = np.full((size, size), -1)
    for row in square:
        column_of = {}

        def place(column, seen, column_of=column_of):
            for symbol in rng.permutation(np.setdiff1d(range(size), square[:, column])).tolist():
                if symbol not in seen:
                    seen.add(symbol)
                    if symbol not in column_of or place(column_of[symbol], seen):
                        column_of[symbol] = column
                        return True
            return False

        for column in rng.permutation(size):
            place(column, set())
        row[list(column_of.values())] = list(column_of)
    return square
