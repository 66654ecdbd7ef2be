"""A gate's potentials, dense or over histograms.

P(effect is at most k) is a product over the draws, and P(effect is k) is the share of it that is not
below k. Both come from sums of logarithms of one sign, so an entry is accurate however small it is.
An entry depends only on how often each distinct row is drawn from, so causes that are alike commute
to the last bit.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from symfold.display import counted
from symfold.errors import LimitError
from symfold.machine import require_memory
from symfold.model.gates.gate import Gate
from symfold.model.histograms import histogram_count, histograms
from symfold.model.potentials import MAX_AXES, Floats, Ints, read_only
from symfold.model.table import UNWRITTEN, Groups, StateOrders, Table

_SMALL = 1 << 12
_COPIES = 5


def gate_table(gate: Gate, groups: Groups | None = None, orders: StateOrders = ()) -> Table:
    """A table for the gate, written out only if the gate is small, or has more parameters than values.

    The effect is alone in its group. Causes in one group have equal strengths once `orders` is applied.
    """
    table = Table(UNWRITTEN, groups, orders, gate)
    shape = shape_of(table)
    if len(shape) > MAX_AXES:
        return table
    is_small = math.prod(shape) <= _SMALL and math.prod(gate.sizes) <= _SMALL
    return written_out(table) if is_small or math.prod(shape) <= table.entries else table


def shape_of(table: Table) -> tuple[int, ...]:
    """The shape of a table's values, written out or not."""
    if table.has_values or table.gate is None:
        return table.values.shape
    return tuple(histogram_count(len(group), table.gate.sizes[group[0]]) for group in table.axes)


def written_out(table: Table) -> Table:
    """The same table with its values, or `LimitError` if they cannot fit. It keeps its gate."""
    if table.has_values or table.gate is None:
        return table
    at_most, share = _parts(table.gate, table)
    return table._replace(values=read_only(np.multiply(np.exp(at_most, out=at_most), share, order="C")))


def log_values(table: Table) -> Floats:
    """The logarithms of any table's values. A gate's are right where its values have underflowed too."""
    with np.errstate(divide="ignore"):
        if table.gate is None or (table.has_values and not has_underflowed(table)):
            values = table.values
            logs = np.log(values, dtype=np.promote_types(values.dtype, np.float64))
            return np.asarray(logs, dtype=np.float64)
        at_most, share = _parts(table.gate, table)
        return np.add(at_most, np.log(share, out=share), order="C")


def has_underflowed(table: Table) -> bool:
    """Whether a table has values, and its gate knows some that are too small for them."""
    if table.gate is None or not table.has_values:
        return False
    tiny = table.values < np.finfo(np.float64).smallest_normal
    if not tiny.any():
        return False
    at_most, share = _parts(table.gate, table)
    return bool((tiny & (at_most > -np.inf) & (share > 0)).any())


def deciding_gate(table: Table) -> Gate | None:
    """A table's gate, if its values are not written out or know less than its parameters."""
    return table.gate if table.gate and (not table.has_values or has_underflowed(table)) else None


def potential_of(gate: Gate, states: Sequence[int]) -> float:
    """The potential of one assignment of the arguments."""
    distinct, numbers = _distinct_rows(gate)
    drawn = np.take(gate.starts, gate.kinds) + np.take(states, gate.causes)
    counts = np.bincount(numbers[[*drawn, -1]], minlength=len(distinct))
    at_most, share = _combined(gate, zip(distinct.tolist(), counts, strict=True))
    return float((np.exp(at_most) * share)[states[gate.effect]])


def _parts(gate: Gate, table: Table) -> tuple[Floats, Floats]:
    """`_combined` for every entry of the table."""
    shape, axes = shape_of(table), table.axes
    entries = math.prod(shape)
    advice = "decompose (--decompose) gives small ordinary factors instead"
    what = f"writing out a gate of {len(gate.causes):,} causes as {counted(entries, 'entry', 'entries')}"
    counts = sum(length * gate.sizes[group[0]] for length, group in zip(shape, axes, strict=True))
    require_memory(8 * _COPIES * (entries + counts), what, advice)
    if len(shape) > MAX_AXES:
        raise LimitError(f"{what} needs more than {MAX_AXES} axes; {advice}")
    at_most, share = _combined(gate, _row_counts(gate, table))
    axis = axes.index((gate.effect,))
    return np.moveaxis(at_most, -1, axis), np.moveaxis(share, -1, axis)


def _row_counts(gate: Gate, table: Table) -> Iterator[tuple[int, Ints]]:
    """Each distinct row, and how many draw from it, with an axis for each group of causes."""
    distinct, numbers = _distinct_rows(gate)
    groups, orders = [group for group in table.axes if group != (gate.effect,)], dict(table.orders)
    terms: list[list[Ints]] = [[] for _ in distinct]
    terms[numbers[-1]].append(np.ones([1] * len(groups), dtype=np.int64))
    for axis, (first, *others) in enumerate(groups):
        own = numbers[gate.span(gate.kinds[first - (first > gate.effect)])]
        own = own[list(orders[first])] if first in orders else own
        shape = [-1 if each == axis else 1 for each in range(len(groups))]
        for row, counts in zip(own.tolist(), histograms(1 + len(others), len(own)).T, strict=True):
            terms[row].append(counts.reshape(shape).astype(np.int64))
    for row, parts in zip(distinct.tolist(), terms, strict=True):
        yield row, sum(parts[1:], parts[0])


def _distinct_rows(gate: Gate) -> tuple[Ints, Ints]:
    """One of each distinct row, in an order that depends on their content alone, and each row's number."""
    _, distinct, numbers = np.unique(
        gate.rows[:, gate.levels], axis=0, return_index=True, return_inverse=True
    )
    return distinct, numbers.ravel()


def _combined(gate: Gate, row_counts: Iterable[tuple[int, Ints]]) -> tuple[Floats, Floats]:
    """ln P(effect is at most k), and P(effect is k | it is at most k), with k along a new last axis."""
    below = _log_below(gate)
    at_most = not_reached = np.zeros(len(gate.levels))
    for row, counts in row_counts:
        at_most = at_most + _times(counts, gate.log_at_most[row])
        not_reached = not_reached + _times(counts, below[row])
    return at_most, np.abs(np.expm1(not_reached, out=not_reached), out=not_reached)


def _log_below(gate: Gate) -> Floats:
    """For each row, ln P(draw is below k | it is at most k)."""
    by_level = gate.rows[:, gate.levels]
    at_most = by_level.cumsum(axis=1)
    below = np.pad(at_most[:, :-1], ((0, 0), (1, 0)))
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(below > by_level, np.log1p(-by_level / at_most), np.log(below / at_most))
    return np.where(below > 0, logs, -np.inf)[:, np.argsort(gate.levels)]


def _times(counts: Ints, logs: Floats) -> Floats:
    """Each count times the logarithms, where 0 times -inf is 0."""
    product: Floats = np.zeros((*counts.shape, len(logs)))
    return np.multiply(counts[..., None], logs, out=product, where=counts[..., None] > 0)
