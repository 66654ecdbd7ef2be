"""A factor without its variables: the part that many factors of a model share."""

import zlib
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from symfold.model.potentials import Values, read_only
from symfold.model.variable import Range, match_ranges

Groups = tuple[tuple[int, ...], ...]
_WHOLE, _SAMPLE = 1 << 16, 1 << 14


class Table(NamedTuple):
    """Checked, read-only potentials, and how a factor's arguments index them.

    A dense table has an axis for each argument, and `groups` is None. In a counting table, axis a
    holds the histograms of the arguments at the positions `groups[a]`. A group counts its first
    member's states; `orders` has an item (position, order) for each member whose own states
    `order[0], order[1], ...` are counted as those, and is empty if all go by position.
    """

    values: Values
    groups: Groups | None = None
    orders: tuple[tuple[int, tuple[int, ...]], ...] = ()

    @property
    def axes(self) -> Groups:
        """The argument positions behind each axis, for dense tables too."""
        return tuple((axis,) for axis in range(self.values.ndim)) if self.groups is None else self.groups


def label_orders(groups: Groups, ranges: Sequence[Range]) -> tuple[tuple[int, tuple[int, ...]], ...]:
    """The `Table.orders` that count by label in every group whose members share one set of labels."""
    orders = []
    for group in groups:
        matching = match_ranges([ranges[position] for position in group], "label")
        if not any(matching.kinds):
            orders += [(group[member], order) for member, order in matching.orders.items()]
    return tuple(sorted(orders))


class TablePool:
    """Collects tables, and keeps each distinct one once."""

    def __init__(self) -> None:
        self.tables: list[Table] = []
        self._alike: dict[Hashable, list[int]] = {}

    def add(self, table: Table) -> int:
        """The number of this table, or of an equal one that was added before. Locks its values."""
        values = table.values
        # A sample is enough for the key, and leaves a large mapped file unread.
        sample = values if values.size <= _WHOLE else values.squeeze().flat[:: values.size // _SAMPLE | 1]
        content = sample.tobytes()
        key = (values.shape, values.dtype, zlib.crc32(content), table.groups, table.orders)
        alike = self._alike.setdefault(key, [])
        for number in alike:
            known = self.tables[number].values
            if known.tobytes() == content if sample is values else np.array_equal(known, values):
                return number
        read_only(values)
        alike.append(len(self.tables))
        self.tables.append(table)
        return alike[-1]
