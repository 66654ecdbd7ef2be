"""A factor without its variables: the part that many factors of a model share."""

import zlib
from collections.abc import Hashable, Sequence
from types import SimpleNamespace
from typing import NamedTuple, NoReturn, cast

import numpy as np

from symfold.errors import LimitError
from symfold.model.gates.gate import Gate
from symfold.model.potentials import Values, read_only
from symfold.model.variable import Range, match_ranges

Groups = tuple[tuple[int, ...], ...]
StateOrders = tuple[tuple[int, tuple[int, ...]], ...]
_WHOLE, _SAMPLE = 1 << 16, 1 << 14


class _Unwritten:
    """Stands where a wide gate's values would, and stops any code that takes it for them."""

    flags = SimpleNamespace()  # locking it is harmless

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise LimitError("this needs the full table of a wide gate; unfold or decompose the model first")

    __array__ = __getitem__ = __len__ = _refuse

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        self._refuse()

    def __reduce__(self) -> str:
        return "UNWRITTEN"


UNWRITTEN = cast(Values, _Unwritten())


class Table(NamedTuple):
    """Checked, read-only potentials, and how a factor's arguments index them.

    A dense table has an axis for each argument, and `groups` is None. In a counting table, axis a
    holds the histograms of the arguments at the positions `groups[a]`. A group counts its first
    member's states; `orders` has an item (position, order) for each member whose own states
    `order[0], order[1], ...` are counted as those, and is empty if all go by position.

    `gate` holds the parameters if the factor is a noisy-OR or noisy-MAX. It speaks of the arguments' own
    states, so it stays true however the table is grouped, and it knows the entries that have underflowed.
    Only a gate's table may lack values: see `gates.tables`.
    """

    values: Values
    groups: Groups | None = None
    orders: StateOrders = ()
    gate: Gate | None = None

    @property
    def has_values(self) -> bool:
        """False for a gate that is too wide to be written out unasked."""
        return self.values is not UNWRITTEN

    @property
    def is_plain(self) -> bool:
        """Whether it is a dense table and nothing more."""
        return self.groups is None and self.gate is None

    @property
    def entries(self) -> int:
        """How many numbers are stored: the values, or else the gate's parameters."""
        if self.has_values or self.gate is None:
            return self.values.size
        return (1 + sum(self.gate.sizes) - len(self.gate.levels)) * len(self.gate.levels)

    @property
    def axes(self) -> Groups:
        """The argument positions behind each axis, for dense tables too."""
        if self.groups is not None:
            return self.groups
        arity = self.values.ndim if self.gate is None else len(self.gate.sizes)
        return tuple((axis,) for axis in range(arity))


def label_orders(groups: Groups, ranges: Sequence[Range]) -> StateOrders:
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
        values = table.values if table.has_values else np.empty(0)
        # A sample is enough for the key, and leaves a large mapped file unread.
        sample = values if values.size <= _WHOLE else values.squeeze().flat[:: values.size // _SAMPLE | 1]
        content = sample.tobytes()
        gate = table.gate and table.gate.key
        key = (values.shape, values.dtype, zlib.crc32(content), table.groups, table.orders, gate)
        alike = self._alike.setdefault(key, [])
        for number in alike:
            known = self.tables[number].values if table.has_values else values
            if known.tobytes() == content if sample is values else np.array_equal(known, values):
                return number
        read_only(values)
        alike.append(len(self.tables))
        self.tables.append(table)
        return alike[-1]
