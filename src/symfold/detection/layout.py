"""The table that a subject has once its classes are counted."""

from symfold.detection.subject import Subject
from symfold.model.regroup import orders_within, regroup
from symfold.model.table import Groups, Table


def grouped_table(subject: Subject, classes: Groups) -> Table:
    """The counting table with a group for each of these exact classes, ordered by first position.

    What the classes leave of each axis stays one group.
    """
    taken = {position for members in classes for position in members}
    rests = [tuple(sorted(set(group) - taken)) for group in subject.table.axes]
    rests = [rest for rest in rests if rest]
    orders = orders_within(classes, subject.matching.orders) | orders_within(
        rests, dict(subject.table.orders)
    )
    return regroup(subject.table, subject.sizes, tuple(sorted([*classes, *rests])), orders)
