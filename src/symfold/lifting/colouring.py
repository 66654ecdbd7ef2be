"""Advanced colour passing (Luttermann, Braun, Moeller and Gehrke, AAAI 2024), and its plain form."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from symfold.lifting.arrays import span
from symfold.lifting.canonical import orbits
from symfold.lifting.kinds import Form, per_argument, table_forms
from symfold.lifting.refinement import refine
from symfold.lifting.symmetric import SymmetricFactors
from symfold.model.flat import FlatModel, number_rows
from symfold.model.potentials import Ints


class Colouring(NamedTuple):
    """Stable colours, numbered in order of first appearance, and the form of each table.

    `slots` is parallel to the model's `scopes`, and each is below its factor's arity. Among the factors
    of one colour, all arguments with one slot and one colour get the same messages in belief propagation.
    """

    variables: Ints
    factors: Ints
    slots: Ints
    forms: Sequence[Form]


def pass_colours(flat: FlatModel, observed: Ints, *, commutative: bool = True) -> Colouring:
    """Colour a positional model, given each variable's observed state or -1."""
    forms = table_forms(flat)
    colours = _by_states_and_evidence(flat, observed)
    kinds, rows = _up_to_order(forms) if commutative else _as_written(forms)
    slots = per_argument(flat, rows)
    factor_colours = np.array(kinds, dtype=np.int64)[flat.table_ids]
    colours, factor_colours = refine(colours, flat.offsets, flat.scopes, slots, factor_colours)
    colouring = Colouring(colours, factor_colours, slots, forms)
    return _settle(flat, colouring) if commutative and any(form.symmetries for form in forms) else colouring


def _by_states_and_evidence(flat: FlatModel, observed: Ints) -> Ints:
    colours = flat.cardinalities.copy()
    seen = np.flatnonzero(observed >= 0)
    colours[seen] = span(colours) + number_rows(np.stack([colours[seen], observed[seen]], axis=1))
    return colours


def _up_to_order(forms: Sequence[Form]) -> tuple[list[int], list[list[int]]]:
    """Each table's colour and slots. Axes that a symmetry exchanges share a slot, until `_settle`."""
    rows = []
    for form in forms:
        orbit_of = orbits(len(form.folded.axes), form.symmetries)
        rows.append([orbit_of[axis] for axis in form.axis_of])
    return [form.kind for form in forms], rows


def _as_written(forms: Sequence[Form]) -> tuple[list[int], list[list[int]]]:
    """Each table's colour and slots, if the order of the arguments counts."""
    numbers: dict[Hashable, int] = {}
    kinds = [numbers.setdefault((form.kind, *form.axis_of), len(numbers)) for form in forms]
    return kinds, [list(range(len(form.positions))) for form in forms]


def _settle(flat: FlatModel, colouring: Colouring) -> Colouring:
    """Refine until the slots of the symmetric factors fit the colours of their arguments."""
    colours, factor_colours, slots, forms = colouring
    symmetric = SymmetricFactors(flat, forms)
    while True:
        before = span(colours)
        symmetric.recolour(colours, factor_colours, slots)
        colours, factor_colours = refine(colours, flat.offsets, flat.scopes, slots, factor_colours)
        if span(colours) == before:
            return Colouring(colours, factor_colours, slots, forms)
        colours, _ = refine(colours, *symmetric.with_views(flat.offsets, slots, factor_colours))
