"""Dropping what cannot affect the answer: leaves that nobody observed or asked for."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from symfold.model.flat import FlatModel, offsets_of
from symfold.model.potentials import Ints
from symfold.model.table import Table

_ROUNDING = 1e-14


def pruned(flat: FlatModel, idle: np.ndarray) -> tuple[FlatModel, Ints, float] | None:
    """The model with some `idle` variables summed out, those variables, and log Z's share in them.

    A variable goes with its only factor if that sums over it to a constant, as a conditional
    distribution does over its child. The factor's other arguments may then follow. None if none goes.
    """
    degrees = np.bincount(flat.scopes, minlength=len(idle))
    leaves = np.flatnonzero(idle & (degrees == 1)).tolist()
    if not leaves:
        return None
    arities = np.diff(flat.offsets)
    # When a variable has one factor left, the sum of its factors' numbers names it.
    factor_sums = np.zeros(len(idle), dtype=np.int64)
    np.add.at(factor_sums, flat.scopes, np.arange(len(arities)).repeat(arities))
    log_total = cache(lambda table, position: _log_total(flat.tables[table], position))
    kept, gone, logs = np.ones(len(arities), dtype=bool), [], []
    for leaf in leaves:
        if not degrees[leaf]:
            continue
        factor = factor_sums[leaf]
        scope = flat.scope(factor).tolist()
        if (log := log_total(flat.table_ids[factor], scope.index(leaf))) is None:
            continue
        kept[factor] = False
        gone.append(leaf)
        logs.append(log)
        for variable in scope:
            degrees[variable] -= 1
            factor_sums[variable] -= factor
            if degrees[variable] == 1 and idle[variable]:
                leaves.append(variable)
    return (_with_factors(flat, kept), np.array(gone), math.fsum(logs)) if gone else None


def _log_total(table: Table, position: int) -> float | None:
    """The logarithm of the table's sum over one argument, if that is the same in every row."""
    if (position,) not in table.axes:
        return None
    rows = np.moveaxis(table.values, table.axes.index((position,)), -1)
    # The first and the last row rule out most tables unread.
    for part in (np.stack([rows[(end,) * (rows.ndim - 1)] for end in (0, -1)]), rows):
        with np.errstate(over="ignore"):
            totals = part.sum(axis=-1, dtype=np.promote_types(part.dtype, np.float64))
        low, high = totals.min(), totals.max()
        if not (0 < low <= high < np.inf and high - low <= _ROUNDING * low):
            return None
    return float(np.log(low + (high - low) / 2))


def _with_factors(flat: FlatModel, kept: np.ndarray) -> FlatModel:
    arities = np.diff(flat.offsets)
    return replace(
        flat,
        factor_names=[None] * int(kept.sum()),
        offsets=offsets_of(arities[kept]),
        scopes=flat.scopes[kept.repeat(arities)],
        table_ids=flat.table_ids[kept],
        children=flat.children[kept],
    )
