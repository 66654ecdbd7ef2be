"""Choosing the smallest ordinary factors that stand in for one table."""

import math
from collections.abc import Sequence

import numpy as np

from symfold.folding.circuit import Circuit, Recipe, Step
from symfold.folding.gate_chain import causal_chain, gate_of
from symfold.folding.tables import unfold_table
from symfold.folding.tallies import Tally, tallies
from symfold.model.gates.tables import has_underflowed, written_out
from symfold.model.potentials import MAX_AXES, Values
from symfold.model.regroup import regroup
from symfold.model.table import Table

# No helper pays for itself below this many entries.
_ALWAYS_UNFOLDED = 16


def plan(table: Table, sizes: list[int], child: int) -> tuple[list[Step], Step]:
    """The helpers' factors, and the one that takes the table's place. `child` is a position, or -1."""
    dense = Step(Recipe(tuple(sizes), lambda: unfold_table(table, sizes)), tuple(range(len(sizes))), child)
    # A dense table would lose what a gate knows of entries that underflow.
    can_unfold = len(sizes) <= MAX_AXES and not has_underflowed(table)
    has_one_cause = table.gate is not None and len(sizes) == 2
    if has_one_cause or (can_unfold and dense.recipe.entries <= _ALWAYS_UNFOLDED):
        return [], dense
    gate = gate_of(table)
    if gate is not None and child in (gate.effect, -1):
        circuit = Circuit(len(sizes), {})
        last = causal_chain(gate, child, circuit)
    else:
        circuit = Circuit(len(sizes), dict(table.orders))
        last = _counted(written_out(table), sizes, child, circuit)
    if can_unfold and dense.recipe.entries <= sum(step.recipe.entries for step in [*circuit.steps, last]):
        return [], dense
    return circuit.steps, last


def _counted(table: Table, sizes: list[int], child: int, circuit: Circuit) -> Step:
    """Add helpers that count each group, and return the factor over them."""
    if child >= 0:
        # The child must not be counted, or a Bayesian network would get a cycle. It goes last.
        groups = (
            *(rest for group in table.axes if (rest := tuple(p for p in group if p != child))),
            (child,),
        )
        table = regroup(table, sizes, groups, dict(table.orders))
    candidates = [
        tallies(np.moveaxis(table.values, axis, 0), len(group), sizes[group[0]])
        for axis, group in enumerate(table.axes)
    ]
    chosen = _cheapest(candidates)
    shape = tuple(width for tally in chosen for width in tally.widths)

    def make() -> Values:
        values = table.values
        # Axes that shrink go first, so nothing on the way is larger than the table or the result.
        for axis in sorted(range(len(chosen)), key=lambda a: math.prod(chosen[a].widths) > values.shape[a]):
            values = values.take(chosen[axis].histograms(), axis=axis)
        return values.reshape(shape)

    scope = [
        each for tally, group in zip(chosen, table.axes, strict=True) for each in tally.build(circuit, group)
    ]
    return circuit.step(Recipe(shape, make), scope, len(scope) - 1 if child >= 0 else -1)


def _cheapest(candidates: Sequence[Sequence[Tally]]) -> list[Tally]:
    """A tally for each group, such that changing any one of them would not save entries."""
    chosen = [options[0] for options in candidates]
    while True:
        changes = (
            [*chosen[:axis], option, *chosen[axis + 1 :]]
            for axis, options in enumerate(candidates)
            for option in options
        )
        best = min(changes, key=_entries)
        if _entries(best) >= _entries(chosen):
            return chosen
        chosen = best


def _entries(chosen: Sequence[Tally]) -> float:
    widths = [width for tally in chosen for width in tally.widths]
    return math.prod(widths) + sum(tally.entries for tally in chosen) if len(widths) <= MAX_AXES else math.inf
