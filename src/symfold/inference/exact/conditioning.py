"""From a model and its evidence to a `Field`."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from symfold.detection.front import Detector
from symfold.detection.layout import folded_entries
from symfold.detection.subject import Subject
from symfold.folding.causal_chain import restore_underflow
from symfold.folding.tables import fold_table, unfold_table
from symfold.inference.exact.field import (
    Block,
    Field,
    Shape,
    Wide,
    dense_entries,
    merge,
    normalised,
    sorted_parts,
)
from symfold.inference.exact.gates import Tables
from symfold.model.flat import FlatModel, number_rows, split_by
from symfold.model.histograms import histograms, rank_histograms
from symfold.model.potentials import MAX_AXES, Floats, Ints, Values
from symfold.model.table import Table
from symfold.model.variable import match_ranges

_SMALL_TABLE = 256
_LEAST_SAVING = 8
_PEELABLE_TABLE = 1 << 14


def is_wide(sizes: Sequence[int], entries: int) -> bool:
    """Whether a counting table of so many `entries` over these sizes saves enough for its extra steps."""
    return dense_entries(sizes) > max(_SMALL_TABLE, _LEAST_SAVING * entries)


def working_tables(flat: FlatModel, fold: bool) -> list[tuple[Table, Ints]]:
    """Each table with its factors' scopes: folded if it is wide (and `fold` allows), else dense."""
    tables = []
    for table, _, scopes in flat.by_table():
        sizes = tuple(flat.cardinalities[scopes[0]].tolist())
        if table.groups is not None and len(sizes) <= MAX_AXES and not is_wide(sizes, table.values.size):
            table = Table(unfold_table(table, sizes))
        tables.append((_folded_if_wide(table, sizes) if fold else table, scopes))
    return tables


def with_repeats_unfolded(tables: list[tuple[Table, Ints]], sizes: Ints) -> list[tuple[Table, Ints]] | None:
    """The tables, with the smaller counting ones dense if several factors share them. None if there are none.

    Only dense factors are peeled, and one for each member of a class would otherwise hide the class.
    """
    result, changed = [], False
    for table, scopes in tables:
        if table.groups is not None and len(scopes) > 1 and scopes.shape[1] <= MAX_AXES:
            shape = sizes[scopes[0]].tolist()
            if dense_entries(shape) <= _PEELABLE_TABLE:
                table, changed = Table(unfold_table(table, shape)), True
        result.append((table, scopes))
    return result if changed else None


def _folded_if_wide(table: Table, sizes: tuple[int, ...]) -> Table:
    if table.groups is not None or table.values.size <= _SMALL_TABLE:
        return table
    subject = Subject(table, sizes, match_ranges(sizes, "position"))
    classes = Detector().search(subject).classes
    return fold_table(subject, classes) if is_wide(sizes, folded_entries(subject, classes)) else table


def condition(model: Tables) -> tuple[Field, Ints]:
    """The field over the variables whose state is not `known`, and which variable each of its own is."""
    sizes, known = model.sizes, model.known
    free = np.flatnonzero(known < 0)
    free = free[np.lexsort((model.turns[free], sizes[free]))]
    renamed = np.full(len(sizes), -1, dtype=np.int64)
    renamed[free] = np.arange(len(free))
    dense: dict[Shape, list[tuple[Values, Ints]]] = {}
    unfolded: dict[Shape, list[tuple[Values, Ints]]] = {}  # these hold logarithms already
    wides, log_constant = [], model.log_constant
    for table, scopes in model.tables:
        if table.groups is None:
            dense.setdefault(table.values.shape, []).append((table.values, scopes))
            continue
        logs = _logarithms(table.values)
        restore_underflow(table, sizes[scopes[0]].tolist(), logs)
        for scope in scopes:
            rest, left = _condition_counting(table._replace(values=logs), scope, sizes, known)
            if rest.groups is None:
                unfolded.setdefault(rest.values.shape, []).append((rest.values, left[None]))
                continue
            block, taken = normalised(_stack([(rest.values, left[None])]))
            groups = tuple(tuple(renamed[left[list(group)]].tolist()) for group in rest.groups)
            wides.append(Wide(groups, block.logs[..., 0]))
            log_constant += taken
    blocks = (block._replace(logs=_logarithms(block.logs)) for block in map(_stack, dense.values()))
    parts = []
    for block in chain(blocks, map(_stack, unfolded.values())):
        for part in _condition_dense(block, known, renamed):
            part, taken = normalised(part)
            log_constant += taken
            if part.shape:
                parts.append(part)
    merged = merge(parts)
    alive = np.ones(len(free), dtype=bool)
    return Field(sizes[free], alive, merged.blocks, wides, log_constant + merged.log_constant), free


def _logarithms(values: Values) -> Floats:
    with np.errstate(divide="ignore"):
        logs: Floats = np.log(values, dtype=np.promote_types(values.dtype, np.float64))
    return np.asarray(logs, dtype=np.float64)


def _stack(alike: list[tuple[Values, Ints]]) -> Block:
    # Stacked flat, since a table may already have all the axes that NumPy allows, most of length 1.
    stacked = np.stack([values.reshape(-1) for values, _ in alike], axis=-1)
    scopes = np.concatenate([scopes for _, scopes in alike])
    shape = alike[0][0].shape
    if len(shape) == scopes.shape[1] and 1 in shape:
        scopes, shape = scopes[:, np.array(shape) > 1], tuple(size for size in shape if size > 1)
    ids = np.repeat(np.arange(len(alike)), [len(scopes) for _, scopes in alike])
    return Block(scopes, stacked.reshape(*shape, -1), ids)


def _condition_dense(block: Block, known: Ints, renamed: Ints) -> Iterator[Block]:
    states = known[block.scopes]
    for rows in split_by(number_rows(states + 1)) if (states >= 0).any() else [np.arange(len(states))]:
        seen = states[rows[0]]
        sliced = block.logs[tuple(slice(None) if state < 0 else state for state in seen.tolist())]
        scopes = renamed[block.scopes[rows][:, seen < 0]]
        for chosen, axes in sorted_parts(scopes):
            yield Block(scopes[:, axes], sliced.transpose(*axes, -1), block.ids[rows]).rows(chosen)


def _condition_counting(table: Table, scope: Ints, sizes: Ints, known: Ints) -> tuple[Table, Ints]:
    """A counting factor over its unobserved variables, unfolded if it is no longer wide."""
    values = table.values
    groups: list[tuple[int, ...]] = []
    left: list[int] = []
    for group in table.axes:
        members = scope[list(group)]
        states, seen = int(sizes[members[0]]), known[members]
        free = members[seen < 0].tolist()
        if len(free) < len(members):
            counts = histograms(len(free), states) + np.bincount(seen[seen >= 0], minlength=states)
            places = rank_histograms(counts)
            values = np.asarray(values.take(places if free else places[0], axis=len(groups)))
        if free:
            groups.append(tuple(range(len(left), len(left) + len(free))))
            left += free
    rest, left_sizes = Table(values, tuple(groups)), sizes[left].tolist()
    if not is_wide(left_sizes, values.size):
        rest = Table(unfold_table(rest, left_sizes) if left else values)
    return rest, np.array(left, dtype=np.int64)
