"""Noisy-ORs without counts: a gate seen to be off falls apart, and any other can become a chain."""

from typing import NamedTuple

import numpy as np

from symfold.folding.causal_chain import Gate, noisy_or_in
from symfold.model.potentials import Ints
from symfold.model.table import Table


class Tables(NamedTuple):
    """The product of a constant and some tables, each with its factors' scopes.

    The variables have these `sizes`, and their states are `known` or -1. `turns` sorts them into an
    elimination order that is worth a try. `gates` counts the causes of each noisy-OR that was taken apart.
    """

    tables: list[tuple[Table, Ints]]
    sizes: Ints
    known: Ints
    turns: Ints
    log_constant: float
    gates: tuple[int, ...] = ()


def rewritings(model: Tables) -> list[Tables]:
    """Equivalent models: first with the noisy-ORs as chains, if any are left, then with their counts.

    A chain has two states where a count has many, but it hides which causes are interchangeable.
    """
    plain: list[tuple[Table, Ints]] = []
    open_gates: list[tuple[Gate, Table, Ints]] = []
    widths: list[int] = []
    for table, scopes in model.tables:
        gate = None if table.groups is None else noisy_or_in(table, model.sizes[scopes[0]].tolist())
        if gate is None:
            plain.append((table, scopes))
            continue
        is_off = model.known[scopes[:, gate.effect]] == gate.off
        if is_off.any():
            plain += _failures(gate, scopes[is_off])
            widths += [len(gate.causes)] * int(is_off.sum())
        if not is_off.all():
            open_gates.append((gate, table, scopes[~is_off]))
    tables = plain + [(table, scopes) for _, table, scopes in open_gates]
    counted = model._replace(tables=tables, gates=tuple(widths))
    if not open_gates:
        return [counted]
    turns, count = [2 * model.turns + 1], len(model.sizes)
    for gate, _, scopes in open_gates:
        # All chains take their causes in one order, so that gates with common causes run side by side.
        causes = np.sort(scopes[:, list(gate.causes)], axis=1)
        helpers = count + np.arange(causes[:, 1:].size).reshape(len(scopes), -1)
        plain += _chains(gate, causes, helpers, scopes[:, gate.effect])
        turns.append(2 * model.turns[causes[:, 1:].ravel()])
        count += helpers.size
        widths += [len(gate.causes)] * len(scopes)
    added = (0, count - len(model.sizes))
    sizes, known = (
        np.pad(model.sizes, added, constant_values=2),
        np.pad(model.known, added, constant_values=-1),
    )
    return [Tables(plain, sizes, known, np.concatenate(turns), model.log_constant, tuple(widths)), counted]


def _failures(gate: Gate, scopes: Ints) -> list[tuple[Table, Ints]]:
    """The effect is off just if the leak and every cause fail, each on its own."""
    return [
        (Table(np.full(2, np.exp(gate.log_no_leak))), scopes[:, [gate.effect]]),
        (Table(np.exp(gate.log_failures)), scopes[:, list(gate.causes)].reshape(-1, 1)),
    ]


def _chains(gate: Gate, causes: Ints, helpers: Ints, effects: Ints) -> list[tuple[Table, Ints]]:
    arguments = (
        (causes[:, 0], helpers[:, 0]),
        (helpers[:, :-1], causes[:, 1:-1], helpers[:, 1:]),
        (helpers[:, -1], causes[:, -1], effects),
    )
    return [
        (Table(link), np.stack(columns, axis=-1).reshape(-1, link.ndim))
        for link, columns in zip(gate.links(), arguments, strict=True)
    ]
