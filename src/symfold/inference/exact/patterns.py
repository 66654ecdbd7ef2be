"""Verifying classes of interchangeable variables, and writing their factors over counts."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from symfold.inference.exact.field import Field, Shape, sorted_parts
from symfold.inference.exact.interchange import ValueIds
from symfold.model.flat import number_rows, split_by
from symfold.model.histograms import histograms, log_multinomials, rank_assignments
from symfold.model.potentials import Floats, Ints

Classes = dict[int, list[int]]  # the members of each class of two or more, by its first member


class Pattern(NamedTuple):
    """The factors of a block whose variables come from the same classes.

    With their axes sorted by class they all have the table `logs`, whose axes belong to the classes
    `leaders`. Each of the `uses` lists rows of the block, and the order of axes that sorts them.
    """

    leaders: tuple[int, ...]
    logs: Floats
    uses: list[tuple[Ints, Ints]]


def classes_of(leaders: Ints) -> Classes:
    """The classes, given each variable's first classmate."""
    shared = np.flatnonzero(np.bincount(leaders)[leaders] > 1)
    return {int(leaders[shared[each[0]]]): shared[each].tolist() for each in split_by(leaders[shared])}


def find_patterns(
    field: Field, ids: ValueIds, classes: Classes
) -> tuple[list[Pattern], dict[Shape, Ints]] | None:
    """The patterns of the factors that touch a class, and each block's other rows.

    Returns None unless every permutation within the classes maps the model to itself. That holds just when
    each pattern has a factor on every choice of members, all with one table, symmetric within each class.
    """
    leaders = np.arange(len(field.sizes))
    counted = np.zeros(len(leaders), dtype=bool)
    for leader, members in classes.items():
        leaders[members], counted[members] = leader, True
    alike = (field.sizes[leaders] == field.sizes).all() and field.alive[counted].all()
    if not alike or not _within_groups(field, leaders, classes):
        return None
    patterns: dict[tuple[int, ...], Pattern] = {}
    expected: dict[tuple[int, ...], Ints] = {}
    others = {}
    for shape, block in field.blocks.items():
        touching = counted[block.scopes].any(axis=1)
        others[shape], rows = np.flatnonzero(~touching), np.flatnonzero(touching)
        labels = leaders[block.scopes[rows]]
        for part, axes in sorted_parts(labels):
            for same in split_by(number_rows(labels[part])):
                chosen, key = rows[part[same]], tuple(labels[part[same[0]], axes].tolist())
                tables = ids[shape].take(block.ids[chosen], axis=-1).transpose(*axes, -1)
                if key not in patterns:
                    patterns[key] = Pattern(key, block.logs[..., block.ids[chosen[0]]].transpose(axes), [])
                    expected[key] = tables[..., :1].copy()
                if (tables != expected[key]).any():
                    return None
                patterns[key].uses.append((chosen, axes))
    if not all(_is_whole(pattern, expected[key], classes) for key, pattern in patterns.items()):
        return None
    return list(patterns.values()), others


def _within_groups(field: Field, leaders: Ints, classes: Classes) -> bool:
    """Whether each group of a wide factor holds all of a class or none of it."""
    return all(
        present == len(classes.get(leader, [leader]))
        for wide in field.wides
        for group in wide.groups
        for leader, present in Counter(leaders[list(group)].tolist()).items()
    )


def _is_whole(pattern: Pattern, table: Ints, classes: Classes) -> bool:
    leaders = pattern.leaders
    choices = math.prod(math.comb(len(classes.get(each, [each])), k) for each, k in Counter(leaders).items())
    return choices == sum(len(rows) for rows, _ in pattern.uses) and all(
        np.array_equal(table, table.swapaxes(axis - 1, axis))
        for axis in range(1, len(leaders))
        if leaders[axis - 1] == leaders[axis]
    )


class CountedFactor:
    """The product of a pattern's factors, as one table with an axis for each class or lone variable.

    If a class has the histogram h, then C(h[0], m[0]) * C(h[1], m[1]) * ... of its subsets have the
    histogram m, and the potential for m is raised to that power.
    """

    def __init__(self, pattern: Pattern, classes: Classes) -> None:
        self._pattern, self._classes = pattern, classes
        runs = [list(run) for _, run in groupby(zip(pattern.leaders, pattern.logs.shape, strict=True))]
        self.scope = tuple(run[0][0] for run in runs)
        self.parts = [(run[0][0], run[0][1], len(run)) for run in runs]  # leader, states, arguments

    def logs(self) -> Floats:
        """The log-table over the classes' histograms."""
        logs = self._pattern.logs.reshape([states**taken for _, states, taken in self.parts])
        for axis, (_, states, taken) in enumerate(self.parts):
            logs = logs.take(np.unique(_ranks(taken, states), return_index=True)[1], axis=axis)
        zeros = logs == -np.inf
        subsets = self._subsets()
        total = _along_axes(np.where(zeros, 0.0, logs), subsets)
        if zeros.any():
            total[_along_axes(zeros.astype(np.float64), subsets) > 0] = -np.inf
        return total

    def belief(self, counts_belief: Floats) -> Floats:
        """The joint marginal of one factor's variables, from that of the histograms."""
        shares = [
            None if each is None else (each / each.sum(axis=1, keepdims=True)).T for each in self._subsets()
        ]
        belief = _along_axes(counts_belief, shares)
        for axis, (_, states, taken) in enumerate(self.parts):
            if taken > 1:
                orderings = np.round(np.exp(log_multinomials(histograms(taken, states))))
                belief = np.moveaxis(
                    (np.moveaxis(belief, axis, -1) / orderings)[..., _ranks(taken, states)], -1, axis
                )
        return belief.reshape(self._pattern.logs.shape)

    def _subsets(self) -> list[Floats | None]:
        return [
            _subset_counts(len(self._classes[leader]), taken, states) if leader in self._classes else None
            for leader, states, taken in self.parts
        ]


def _ranks(size: int, states: int) -> Ints:
    """The number of the histogram of each assignment, in table order."""
    return rank_assignments(np.indices((states,) * size).reshape(size, -1).T, states)


def _subset_counts(size: int, taken: int, states: int) -> Floats:
    """At [h, m], how many subsets of `taken` members have histogram m when all `size` have histogram h."""
    whole, part = histograms(size, states), histograms(taken, states)
    binomials = np.ones((size + 1, taken + 1))
    for k in range(1, taken + 1):
        binomials[:, k] = binomials[:, k - 1] * np.maximum(np.arange(size + 1) - k + 1, 0) / k
    counts = np.ones((len(whole), len(part)))
    for state in range(states):
        columns = np.flatnonzero(part[:, state])
        counts[:, columns] *= binomials[whole[:, state, None], part[columns, state]]
    return counts


def _along_axes(table: Floats, matrices: Sequence[Floats | None]) -> Floats:
    """Multiply each axis by its matrix, those that shrink it first."""
    growth = {axis: each.shape[0] / each.shape[1] for axis, each in enumerate(matrices) if each is not None}
    for axis in sorted(growth, key=growth.__getitem__):
        table = np.moveaxis(np.tensordot(np.asarray(matrices[axis]), table, axes=(1, axis)), 0, axis)
    return table


def self_adjacent(patterns: Collection[Pattern]) -> set[int]:
    """The classes whose members share factors with one another."""
    return {leader for each in patterns for leader, taken in Counter(each.leaders).items() if taken > 1}
