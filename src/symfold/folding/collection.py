"""Collecting a model's new tables, each distinct one once, a whole stack at a time."""

from collections.abc import Hashable

import numpy as np

from symfold.detection.batches import STACKED_ENTRIES
from symfold.model.potentials import Ints, Values
from symfold.model.table import Table, TablePool


class TableCollection:
    """Like `TablePool`, with no step in Python that a small table does not need."""

    def __init__(self) -> None:
        self.tables: list[Table] = []
        self._small: dict[Hashable, dict[bytes, int]] = {}
        self._pool = TablePool()
        self._pooled: dict[int, int] = {}

    def add(self, table: Table) -> int:
        """The number of this table, or of an equal one that was added before."""
        values = table.values
        if table.gate is None and values.size <= STACKED_ENTRIES and values.dtype == np.float64:
            number = self._known(table, values).setdefault(values.tobytes(), len(self.tables))
        else:
            number = self._pooled.setdefault(self._pool.add(table), len(self.tables))
        if number == len(self.tables):
            self.tables.append(table)
        return number

    def add_stack(self, stack: Table) -> Ints:
        """`add` for each small table along the leading axis of `stack.values`."""
        values, groups, orders = stack.values, stack.groups, stack.orders
        known = self._known(stack, values[0, ...])
        contents = values.reshape(len(values), -1).view(f"V{values[0].nbytes}").ravel().tolist()
        start = len(self.tables) - len(known)
        numbers = np.array([known.setdefault(each, start + len(known)) for each in contents], dtype=np.int64)
        distinct, rows = np.unique(numbers, return_index=True)
        new = rows[distinct >= len(self.tables)].tolist()
        self.tables += [Table(values[row, ...], groups, orders) for row in new]
        return numbers

    def _known(self, table: Table, values: Values) -> dict[bytes, int]:
        return self._small.setdefault((values.shape, table.groups, table.orders), {})
