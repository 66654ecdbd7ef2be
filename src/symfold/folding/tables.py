"""Folding and unfolding one table, with no variables attached."""

from collections.abc import Callable, Sequence

import numpy as np

from symfold.detection.layout import grouped_table, whole_groups
from symfold.detection.subject import Subject
from symfold.model.potentials import Values, read_only
from symfold.model.regroup import orders_within, regroup
from symfold.model.table import Groups, Table
from symfold.model.variable import Matching


def fold_table(subject: Subject, classes: Groups) -> Table:
    """The counting table for classes that commute exactly, its groups ordered by first position.

    Each entry is copied from one assignment. The groups of a counting table merge but never split.
    """
    classes = whole_groups(subject.table, classes)
    return grouped_table(subject, classes, orders_within(classes, subject.matching.orders))


def fold_stack(
    subject: Subject, classes: Groups, stack: Values, fold: Callable[[Subject, Groups], Table] = fold_table
) -> Table:
    """Fold each table along a leading axis, which the result's values keep. `subject` is that of any one."""
    kinds, orders = subject.matching
    # The tables are one table with a further argument, which commutes with no other.
    matching = Matching((*kinds, len(kinds)), orders)
    table = fold(Subject(Table(np.moveaxis(stack, 0, -1)), (*subject.sizes, len(stack)), matching), classes)
    values = np.ascontiguousarray(np.moveaxis(table.values, -1, 0))
    return Table(read_only(values), table.axes[:-1], table.orders)


def unfold_table(table: Table, sizes: Sequence[int]) -> Values:
    """The dense, read-only potentials, given each argument's number of states."""
    if table.groups is None:
        return table.values
    return regroup(table, sizes, tuple((position,) for position in range(len(sizes))), {}).values
