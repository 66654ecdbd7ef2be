"""The default detector for dense tables."""

import numpy as np

from symfold.detection.deadline import Deadline
from symfold.detection.result import in_order
from symfold.model.potentials import Values
from symfold.model.table import Groups
from symfold.model.variable import Matching


def dense_classes(values: Values, matching: Matching, deadline: Deadline) -> tuple[Groups, int]:
    """Every maximal class, and the number of checks made."""
    for axis, order in matching.orders.items():
        values = values.take(order, axis=axis)
    classes: list[list[int]] = []
    checks = 0
    for axis, kind in enumerate(matching.kinds):
        deadline.check()
        for members in classes:
            if matching.kinds[members[0]] == kind:
                checks += 1
                if np.array_equal(values, values.swapaxes(axis, members[0])):
                    members.append(axis)
                    break
        else:
            classes.append([axis])
    return in_order(classes), checks
