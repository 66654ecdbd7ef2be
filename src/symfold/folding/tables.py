"""Folding and unfolding one table, with no variables attached."""

from collections.abc import Sequence

from symfold.detection.layout import grouped_table, whole_groups
from symfold.detection.subject import Subject
from symfold.model.potentials import Values
from symfold.model.regroup import orders_within, regroup
from symfold.model.table import Groups, Table


def fold_table(subject: Subject, classes: Groups) -> Table:
    """The counting table for classes that commute exactly, its groups ordered by first position.

    Each entry is copied from one assignment. The groups of a counting table merge but never split.
    """
    classes = whole_groups(subject.table, classes)
    return grouped_table(subject, classes, orders_within(classes, subject.matching.orders))


def unfold_table(table: Table, sizes: Sequence[int]) -> Values:
    """The dense, read-only potentials, given each argument's number of states."""
    if table.groups is None:
        return table.values
    return regroup(table, sizes, tuple((position,) for position in range(len(sizes))), {}).values
