"""Counting tables that match states by position, which is how lifting and inference read them."""

import math
from dataclasses import replace

import numpy as np

from symfold.machine import require_memory
from symfold.model.flat import FlatModel
from symfold.model.histograms import histogram_count, histograms, rank_histograms
from symfold.model.table import Table, TablePool


def positional_table(table: Table) -> Table:
    """The same function with no `orders`: a group splits where its members order their labels differently."""
    if not table.orders:
        return table
    orders = dict(table.orders)
    values, groups = table.values, []
    for group in table.axes:
        states = next((len(orders[position]) for position in group if position in orders), 0)
        if not states:
            groups.append(group)
            continue
        parts: dict[tuple[int, ...], list[int]] = {}
        for position in group:
            parts.setdefault(orders.get(position, tuple(range(states))), []).append(position)
        places = math.prod(histogram_count(len(part), states) for part in parts.values())
        rest = values.size // values.shape[len(groups)]
        require_memory(8 * places * (rest + 2 * states), "matching a counting factor's states by position")
        counts = np.zeros(states, dtype=np.int64)
        for order, part in parts.items():
            counts = counts[..., None, :] + histograms(len(part), states)[:, order]
        values = values.take(rank_histograms(counts), axis=len(groups))
        groups += map(tuple, parts.values())
    return Table(values, tuple(groups))


def positional_model(flat: FlatModel) -> FlatModel:
    """The same model with every table positional."""
    if not any(table.orders for table in flat.tables):
        return flat
    pool = TablePool()
    renumbered = np.array([pool.add(positional_table(table)) for table in flat.tables], dtype=np.int64)
    return replace(flat, tables=pool.tables, table_ids=renumbered[flat.table_ids])
