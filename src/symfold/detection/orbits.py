"""The default detector for dense tables: guess the classes, check every orbit, repair the guess.

The loops are in `native/orbits`.
"""

from collections.abc import Callable

import numpy as np

from symfold import progress
from symfold._native import orbits
from symfold.detection.deadline import Deadline
from symfold.errors import LimitError
from symfold.machine import cores
from symfold.model.potentials import Ints, Values
from symfold.model.regroup import orders_within
from symfold.model.table import Groups
from symfold.model.variable import Matching

# Every maximal class, the orders of states that had to be found, and the number of full checks.
Found = tuple[Groups, dict[int, tuple[int, ...]], int]

# Up to here a table is done in microseconds, so threads, progress and the clock do not matter.
_QUICK_ENTRIES = 1 << 16
# Entries read while backtracking over the states of one pair of arguments: a few seconds.
_BUDGET = 1 << 28
_TOO_HARD = (
    "two arguments have too many states that look alike to try every relabelling; "
    'states="position" (--states position) needs no such search'
)


def dense_classes(
    values: Values,
    matching: Matching,
    deadline: Deadline,
    rtol: float = 0.0,
    check_entries: Callable[[], None] | None = None,
) -> Found | None:
    """What commutes. With `rtol`, None unless all entries are far nearer than that, or far further apart.

    `check_entries` is called unless the search itself has seen that all entries are allowed.
    """
    kinds, orders, is_open = matching
    if values.size <= _QUICK_ENTRIES and not is_open:
        return orbits.classes(values, kinds, orders, rtol, 0, 1, None, check_entries)
    threads = cores() if values.size > _QUICK_ENTRIES else 1
    try:
        return orbits.classes(
            values, kinds, orders, rtol, _BUDGET * is_open, threads, _poll(deadline), check_entries
        )
    except orbits.TooHard:
        raise LimitError(_TOO_HARD) from None


def stack_classes(
    stack: Values, matching: Matching, deadline: Deadline, rtol: float
) -> tuple[list[Found | None], Ints]:
    """The distinct outcomes of the tables along a leading axis, and each table's number among them."""
    kinds, orders, is_open = matching
    labels = np.empty(len(stack), dtype=np.int64)
    try:
        outcomes = orbits.classes_of_each(
            stack, kinds, orders, rtol, _BUDGET * is_open, _poll(deadline), labels
        )
    except orbits.TooHard:
        raise LimitError(_TOO_HARD) from None
    return outcomes, labels


def aligning_order(values: Values, first: int, second: int, deadline: Deadline) -> tuple[int, ...] | None:
    """An order of the second axis's states under which it commutes with the first, if there is one."""
    kinds = tuple(first if axis == second else axis for axis in range(values.ndim))
    found = dense_classes(values, Matching(kinds, {}, True), deadline)
    if not (found and found[0]):
        return None
    return orders_within([(first, second)], found[1]).get(second, tuple(range(values.shape[second])))


def _poll(deadline: Deadline) -> Callable[[float], None]:
    def poll(done: float) -> None:
        deadline.check()
        progress.report("Checking tables", done, 1.0)

    return poll
