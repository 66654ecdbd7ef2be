"""The bucket loop of DECOR+ for one range, written down step by step."""

import itertools

import numpy as np

from symfold.detection.published.argument_sets import Sets, as_sets, as_tuples, cross_intersection
from symfold.detection.published.buckets import Bucket, Buckets
from symfold.detection.published.decor_plus import permitted_by
from symfold.detection.published.explain.notation import Notation, abridged, potential
from symfold.detection.published.search import Arguments, Search
from symfold.detection.result import in_order
from symfold.display import SHOWN_ROWS, Sheet, counted, left_out
from symfold.model.potentials import Ints, Values

_MOST_STEPS, _MOST_GROUPS, _MOST_POTENTIALS = 16, 4, 8
_ASSIGNMENTS_WIDTH = 60


class BucketWalk:
    """Runs the loop when it is made. The bounds need every bucket, so it reads on where DECOR+ stops."""

    def __init__(self, search: Search, arguments: Arguments, notation: Notation) -> None:
        self._search, self._arguments, self._notation = search, arguments, notation
        self._buckets = Buckets(search, arguments)
        self._candidates = as_sets([arguments])
        self._steps: list[Sheet] = []
        self._visited = 0
        # Each bound with the first bucket that gives it.
        self._by_duplicates: tuple[int, str] | None = None
        self._by_candidates: tuple[int, str] | None = None
        for bucket in self._buckets:
            if bucket.has_one_state:
                continue
            permitted = permitted_by(bucket, search.deadline)
            self._tighten_bounds(bucket, permitted)
            if len(self._candidates):
                self._step(bucket, permitted)
            if not len(permitted):  # both bounds are as low as they go
                break

    @property
    def candidates(self) -> list[Arguments]:
        """What the loop leaves for verification."""
        return as_tuples(self._candidates)

    def sheets(self) -> list[Sheet]:
        """The buckets, the steps, and the bounds."""
        sheets = [self._overview(), *self._steps]
        if self._visited > _MOST_STEPS:
            more = counted(self._visited - _MOST_STEPS, "more bucket")
            sheets.append(Sheet(f"... and {more}", notes=self._standing()))
        if self._by_duplicates and self._by_candidates:
            rows = [
                ["most identical potentials", *map(str, self._by_duplicates)],
                ["largest permitted set", *map(str, self._by_candidates)],
            ]
            title = "Upper bounds on the size of a commutative set (the least over all buckets)"
            sheets.append(Sheet(title, ["from", "at most", "bucket"], rows))
        return sheets

    def _tighten_bounds(self, bucket: Bucket, permitted: Sets) -> None:
        duplicates = int(bucket.groups.sizes.max(initial=1))
        widest = int(np.bitwise_count(permitted).max(initial=0))
        if self._by_duplicates is None or duplicates < self._by_duplicates[0]:
            self._by_duplicates = duplicates, self._name(bucket)
        if self._by_candidates is None or widest < self._by_candidates[0]:
            self._by_candidates = widest, self._name(bucket)

    def _step(self, bucket: Bucket, permitted: Sets) -> None:
        self._candidates = cross_intersection(self._candidates, permitted, self._search.deadline)
        self._visited += 1
        if self._visited > _MOST_STEPS:
            return
        count = len(bucket.groups.sizes)
        notes = [f"... and {counted(count - _MOST_GROUPS, 'more group')}"] if count > _MOST_GROUPS else []
        notes.append(f"The bucket permits: {self._notation.subsets(in_order(as_tuples(permitted)))}")
        self._steps.append(
            Sheet(
                f"Bucket {self._name(bucket)}: {counted(count, 'group')} of identical potentials",
                ["potential", "assignments", "intersection", "permits"],
                [self._group_row(bucket, group) for group in range(min(count, _MOST_GROUPS))],
                notes + self._standing(),
            )
        )

    def _standing(self) -> list[str]:
        if not len(self._candidates):
            return ["No candidate is left, so the loop ends."]
        return [f"Candidates now: {self._notation.subsets(in_order(self.candidates))}"]

    def _group_row(self, bucket: Bucket, group: int) -> list[str]:
        search, notation = self._search, self._notation
        value = bucket.groups.potentials[group]
        rows, potentials = self._contents(bucket)
        rows = rows[potentials == value]
        first = search.states_at(int(rows[0]))
        fitting = max(1, _ASSIGNMENTS_WIDTH // (len(notation.assignment(first)) + 2))
        assignments = [notation.assignment(search.states_at(row)) for row in rows[:fitting].tolist()]
        (permits,) = as_tuples(self._buckets.arguments_in(bucket.groups.differences[group : group + 1]))
        empty_at = {*permits, *self._other_arguments_that_vary(rows)}
        return [
            potential(value),
            abridged(assignments, len(rows)),
            notation.intersection(first, empty_at),
            notation.subset(permits),
        ]

    def _other_arguments_that_vary(self, rows: Ints) -> list[int]:
        varying, stride = [], 1
        for axis, size in reversed(list(enumerate(self._search.values.shape))):
            if axis not in self._arguments and np.ptp(rows // stride % size):
                varying.append(axis)
            stride *= size
        return varying

    def _overview(self) -> Sheet:
        notation, rows = self._notation, []
        for bucket in itertools.islice(self._buckets, SHOWN_ROWS):
            first = [potential(value) for value in self._contents(bucket)[1][:_MOST_POTENTIALS]]
            remark = "skipped: nothing to permute" if bucket.has_one_state else ""
            rows.append([self._name(bucket), abridged(first, bucket.size), remark])
        title = (
            f"Buckets of {notation.subset(self._arguments)}, counting {notation.range(self._arguments[0])}"
        )
        start = f"Candidates at the start: {notation.subset(self._arguments)}"
        notes = [*left_out(self._buckets.count, "bucket"), start]
        return Sheet(title, ["bucket", "potentials", ""], rows, notes)

    def _contents(self, bucket: Bucket) -> tuple[Ints, Values]:
        """A bucket's rows in table order, and their potentials."""
        rows = np.sort(bucket.rows_and_codes()[0])
        return rows, self._search.values.reshape(-1)[rows]

    def _name(self, bucket: Bucket) -> str:
        return self._notation.bucket(self._arguments[0], bucket.states)
