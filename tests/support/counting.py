"""Counting factors with hidden symmetry, and labels that cut across their groups."""

import itertools

import numpy as np

from symfold import CountingFactor, Variable


def random_counting_factor(rng, most_entries=250):
    """A small counting factor whose groups, arguments and labels are all in random orders."""
    groups, entries = [], 1
    lengths = [[2], [2], [3], [2, 3], [1, 2], [4]][rng.integers(6)]
    disorder, renamed = rng.choice([0, 0.5]), rng.choice([0, 0, 0.3])
    for number in range(rng.integers(1, 5)):
        states, size = int(rng.choice(lengths)), int(rng.integers(1, 4))
        if entries * states**size <= most_entries:
            entries *= states**size
            groups.append(
                [Variable(f"G{number}.{i}", _labels(rng, states, disorder, renamed)) for i in range(size)]
            )
    variables = [variable for group in groups for variable in group]
    return CountingFactor(
        groups,
        _table(rng, groups),
        name="random",
        child=variables[rng.integers(len(variables))],
        variables=[variables[index] for index in rng.permutation(len(variables))],
        states=str(rng.choice(["label", "position"])),
    )


def _labels(rng, states, disorder, renamed):
    prefix = "t" if rng.random() < renamed else "s"
    return [f"{prefix}{s}" for s in (rng.permutation(states) if rng.random() < disorder else range(states))]


def _table(rng, groups):
    """Potentials that depend on the pooled states of some groups, at times only on their pattern."""
    lengths = [len(group[0].states) for group in groups]
    places = [
        list(itertools.combinations_with_replacement(range(length), len(group)))
        for group, length in zip(groups, lengths, strict=True)
    ]
    pools = [(length, rng.integers(2)) for length in lengths]
    blind, values, known = rng.random() < 0.3, rng.choice([2, 3, 1000]), {}
    table = np.empty([len(each) for each in places])
    for index in np.ndindex(table.shape):
        counts = {pool: np.zeros(pool[0], int) for pool in pools}
        for axis, place in enumerate(index):
            np.add.at(counts[pools[axis]], list(places[axis][place]), 1)
        key = tuple(tuple(sorted(each) if blind else each) for each in counts.values())
        table[index] = known.setdefault(key, rng.integers(values))
    if rng.random() < 0.25:
        table.flat[rng.integers(table.size)] += 1
    return table
