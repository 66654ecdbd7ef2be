"""A gate needs no counts: it is a chain of "what is the strongest draw so far?"."""

from functools import cache

import numpy as np

from symfold.folding.circuit import Circuit, Recipe, Step
from symfold.model.gates.gate import Gate
from symfold.model.gates.noisy_or import resembled_gate
from symfold.model.gates.tables import has_underflowed
from symfold.model.table import Table


def gate_of(table: Table) -> Gate | None:
    """The table's gate, or else a noisy-OR that it equals up to rounding, with the same zeros."""
    if table.gate is not None:
        return table.gate
    gate = resembled_gate(table)
    return None if has_underflowed(table._replace(gate=gate)) else gate


def causal_chain(gate: Gate, child: int, circuit: Circuit) -> Step:
    """Add the chain of a gate with two or more causes, and return the effect's factor."""
    states = len(gate.levels)

    @cache
    def link(kind: int) -> Recipe:
        return Recipe((states, *gate.strengths(kind).shape), lambda: np.exp(gate.log_link(kind), order="C"))

    first = Recipe(gate.strengths(gate.kinds[0]).shape, lambda: np.exp(gate.log_first_link(gate.kinds[0])))
    latest = circuit.helper(first, gate.causes[:1])
    for cause, kind in zip(gate.causes[1:-1], gate.kinds[1:-1], strict=True):
        latest = circuit.helper(link(kind), [latest, cause])
    scope = (latest, gate.causes[-1], gate.effect)
    return circuit.step(link(gate.kinds[-1]), scope, 2 if child == gate.effect else -1)
