"""Detection on a counting table, with no dense table made.

Members of one group that are of one kind, and whose matched states are counted alike, commute by
construction. They form a block. Commuting is an equivalence relation, so one swap between two
blocks decides for all their members.
"""

from functools import cache

import numpy as np

from symfold.detection.deadline import Deadline
from symfold.detection.result import in_order
from symfold.detection.subject import Subject
from symfold.model.histograms import sum_ranks
from symfold.model.potentials import Ints
from symfold.model.regroup import blocks
from symfold.model.table import Groups

# An argument as the table sees it: its axis, and what each of its matched states is counted as.
_Seat = tuple[int, tuple[int, ...]]


def counting_classes(subject: Subject, deadline: Deadline) -> tuple[Groups, int]:
    """Every maximal class, and the number of checks made."""
    swaps = _Swaps(subject, deadline)
    own_orders = dict(subject.table.orders)
    kinds, matched_orders = subject.matching
    classes: dict[int, list[tuple[_Seat, list[int]]]] = {}
    for axis, group in enumerate(subject.table.axes):
        for (kind, renaming), block in blocks(group, kinds, own_orders, matched_orders).items():
            seat = (axis, renaming)
            for other, members in classes.setdefault(kind, []):
                if swaps.harmless(other, seat):
                    members += block
                    break
            else:
                classes[kind].append((seat, block))
    return in_order(members for alike in classes.values() for _, members in alike), len(swaps.verdicts)


class _Swaps:
    """Checks whether two arguments can exchange their states, once for each pair of seats."""

    def __init__(self, subject: Subject, deadline: Deadline) -> None:
        self._table, self._sizes, self._deadline = subject.table, subject.sizes, deadline
        self._sum_ranks = cache(sum_ranks)
        self.verdicts: dict[tuple[_Seat, _Seat], bool] = {}

    def harmless(self, first: _Seat, second: _Seat) -> bool:
        if (first, second) not in self.verdicts:
            self.verdicts[first, second] = self._check(first, second)
        return self.verdicts[first, second]

    def _check(self, first: _Seat, second: _Seat) -> bool:
        """Compare the states (x, y) with (y, x), for x < y and every histogram of the other arguments."""
        same_axis = first[0] == second[0]
        axes = [first[0]] if same_axis else [first[0], second[0]]
        values = np.moveaxis(self._table.values, axes, range(len(axes)))
        add_first, add_second = self._adding(first, 2 if same_axis else 1), self._adding(second, 1)

        def entries(x: slice, y: slice) -> tuple[Ints, ...]:
            if same_axis:
                return (add_second[:, y][add_first[:, x]].reshape(len(add_first), -1),)
            return add_first[:, None, x], add_second[None, :, y]

        for state in range(add_first.shape[1] - 1):
            self._deadline.check()
            one, later = slice(state, state + 1), slice(state + 1, None)
            if not np.array_equal(values[entries(one, later)], values[entries(later, one)]):
                return False
        return True

    def _adding(self, seat: _Seat, absent: int) -> Ints:
        """At [h, s], what histogram h of all but `absent` members becomes with the matched state s added."""
        axis, renaming = seat
        group = self._table.axes[axis]
        ranks = self._sum_ranks(len(group) - absent, 1, self._sizes[group[0]])
        return ranks[:, renaming] if renaming else ranks
