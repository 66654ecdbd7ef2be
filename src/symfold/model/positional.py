"""Counting tables that match states by position, which is how lifting and inference read them."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from symfold.errors import LimitError
from symfold.model.flat import FlatModel
from symfold.model.gates.tables import gate_table
from symfold.model.histograms import histogram_count
from symfold.model.regroup import blocks, regroup
from symfold.model.table import Table, TablePool


def positional_table(table: Table) -> Table:
    """The same function with no `orders`: a group splits where its members order their labels differently."""
    if not table.orders:
        return table
    orders = dict(table.orders)
    untagged = [0] * sum(map(len, table.axes))
    groups = tuple(
        tuple(block) for group in table.axes for block in blocks(group, untagged, orders, {}).values()
    )
    if table.gate is not None:
        return gate_table(table.gate, groups)
    sizes: dict[int, int] = {}
    for length, group in zip(table.values.shape, table.axes, strict=True):
        sizes |= dict.fromkeys(group, _state_count(len(group), length))
    try:
        return regroup(table, [sizes[position] for position in range(len(sizes))], groups, {})
    except LimitError as error:
        raise LimitError(
            f"a counting factor over {len(sizes):,} variables is split by the orders in which they list "
            f"their states, and {error}; list the states alike, or decompose the model first"
        ) from None


def _state_count(size: int, length: int) -> int:
    """The number of states for which a group of this size has `length` histograms."""
    return bisect_left(
        range(length + 1), length, lo=1, hi=length, key=lambda states: histogram_count(size, states)
    )


def positional_model(flat: FlatModel) -> FlatModel:
    """The same model with every table positional."""
    if not any(table.orders for table in flat.tables):
        return flat
    pool = TablePool()
    renumbered = np.array([pool.add(positional_table(table)) for table in flat.tables], dtype=np.int64)
    return replace(flat, tables=pool.tables, table_ids=renumbered[flat.table_ids])
