"""Sorting a model's tables into kinds: the same function, up to the order of its arguments."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from symfold import progress
from symfold.detection.front import Detector
from symfold.detection.subject import Subject
from symfold.folding.tables import fold_table
from symfold.lifting.arrays import first_indices, runs
from symfold.lifting.canonical import Permutation, canonical_form
from symfold.machine import require_memory
from symfold.model.flat import FlatModel, offsets_of, split_by
from symfold.model.gates.gate import Gate
from symfold.model.gates.tables import has_underflowed
from symfold.model.potentials import Floats, Ints, Values, fits_float64
from symfold.model.table import UNWRITTEN, Table, TablePool
from symfold.model.variable import Matching, match_ranges

_COPIES = 6  # of a folded table, while its axes are profiled


class Form(NamedTuple):
    """One table in canonical form.

    `folded` is the same function with an axis for each commutative class, in canonical order. The
    tables of one `kind` have equal `folded.values`. `symmetries` move whole axes, as a ring's do.
    """

    kind: int
    folded: Table
    symmetries: tuple[Permutation, ...]

    @property
    def axis_of(self) -> list[int]:
        """The axis of `folded` that each argument belongs to."""
        axes = [0] * sum(map(len, self.folded.axes))
        for axis, group in enumerate(self.folded.axes):
            for position in group:
                axes[position] = axis
        return axes

    @property
    def positions(self) -> list[int]:
        """The argument positions, axis by axis."""
        return [position for group in self.folded.axes for position in group]


def table_forms(flat: FlatModel) -> list[Form]:
    """The form of each table of a positional model. A table that no factor uses has no arguments here."""
    detector = Detector(states="position")
    matchings: dict[tuple[int, ...], Matching] = {}
    catalogue = _Catalogue()
    forms: list[Form] = []
    for table, user in zip(
        flat.tables, first_indices(flat.table_ids, len(flat.tables)).tolist(), strict=True
    ):
        progress.report("Comparing tables", len(forms), len(flat.tables))
        if user == len(flat.table_ids):
            forms.append(Form(0, Table(table.values, ()), ()))
            continue
        if table.gate is not None and (not table.has_values or has_underflowed(table)):
            forms.append(catalogue.gate_form(table.gate))
            continue
        sizes = tuple(flat.cardinalities[flat.scope(user)].tolist())
        if sizes not in matchings:
            matchings[sizes] = match_ranges(sizes, "position")
        subject = Subject(table, sizes, matchings[sizes])
        classes = detector.search(subject).classes
        forms.append(catalogue.form(fold_table(subject, classes) if classes else table, sizes))
    return forms


def per_argument(flat: FlatModel, rows: list[list[int]]) -> Ints:
    """Spread a row for each table, with an item for each position, over all arguments of all factors."""
    items = np.array([item for row in rows for item in row], dtype=np.int64)
    starts = offsets_of([len(row) for row in rows])
    return items[runs(starts[flat.table_ids], np.diff(flat.offsets))]


def comparable(values: Values) -> tuple[Floats, Hashable]:
    """Floats in C order and a key, both equal for two tables exactly if their potentials are.

    Potentials that float64 would round are replaced by their ranks, and the key lists them.
    """
    require_memory(8 * _COPIES * values.size, "comparing a table with others")
    if values.dtype == np.float64 or _survives_float64(values):
        floats = values.astype(np.float64, order="C")
        floats += 0.0  # turns -0.0 into 0.0
        return floats, None
    levels, ranks = np.unique(values, return_inverse=True)
    key = tuple(level.as_integer_ratio() for level in levels.tolist())
    return ranks.reshape(values.shape).astype(np.float64, order="C"), key


def _survives_float64(values: Values) -> bool:
    """Unlike `fits_float64`, true of a large integer such as 2^60 too, which a float table may equal."""
    if fits_float64(values) or values.dtype.kind == "f":
        return fits_float64(values)
    return all(float(level) == level for level in np.unique(values).tolist())


class _Catalogue:
    """Numbers the kinds, by a hash of the canonical table and a full comparison."""

    def __init__(self) -> None:
        self._pool = TablePool()
        self._kinds: dict[Hashable, int] = {}

    def form(self, folded: Table, sizes: tuple[int, ...]) -> Form:
        values, levels = comparable(folded.values)
        axes = folded.axes
        order, symmetries = canonical_form(values, [(len(group), sizes[group[0]]) for group in axes])
        groups = tuple(axes[axis] for axis in order)
        key = self._pool.add(Table(values.transpose(order))), tuple(map(len, groups)), levels
        kind = self._kinds.setdefault(key, len(self._kinds))
        return Form(kind, Table(folded.values.transpose(order), groups), symmetries)

    def gate_form(self, gate: Gate) -> Form:
        """Causes with equal strengths are a class, and the gate's rows are in a canonical order already."""
        classes = [tuple(np.take(gate.causes, each).tolist()) for each in split_by(np.array(gate.kinds))]
        key = gate.levels, gate.starts, gate.rows.tobytes(), tuple(map(len, classes))
        kind = self._kinds.setdefault(key, len(self._kinds))
        return Form(kind, Table(UNWRITTEN, (*classes, (gate.effect,)), gate=gate), ())
