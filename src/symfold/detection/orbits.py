"""The default detector for dense tables: guess the classes, check every orbit, repair the guess.

The loops are in `native/orbits`.
"""

import numpy as np

from symfold import progress
from symfold._native import orbits
from symfold.detection.deadline import Deadline
from symfold.machine import cores
from symfold.model.potentials import Ints, Values
from symfold.model.table import Groups
from symfold.model.variable import Matching

# Up to here a table is done in microseconds, so threads, progress and the clock do not matter.
_QUICK_ENTRIES = 1 << 16


def dense_classes(values: Values, matching: Matching, deadline: Deadline) -> tuple[Groups, int]:
    """Every maximal class, and the number of full checks that it took."""
    if values.size <= _QUICK_ENTRIES:
        return orbits.classes(values, matching.kinds, matching.orders, 1, None)
    return _large_classes(values, matching, deadline)


def _large_classes(values: Values, matching: Matching, deadline: Deadline) -> tuple[Groups, int]:
    def poll(done: float) -> None:
        deadline.check()
        progress.report("Checking a large table", done, 1.0)

    return orbits.classes(values, matching.kinds, matching.orders, cores(), poll)


def stack_classes(stack: Values, matching: Matching) -> tuple[list[tuple[Groups, int]], Ints]:
    """The distinct outcomes of the tables along a leading axis, and each table's number among them."""
    labels = np.empty(len(stack), dtype=np.int64)
    return orbits.classes_of_each(stack, matching.kinds, matching.orders, labels), labels
