"""A noisy-OR needs no counts: it is a chain of "has a cause taken effect yet?", 8 entries for each."""

import itertools
from typing import NamedTuple

import numpy as np

from symfold.folding.circuit import Circuit, Recipe, Step
from symfold.model.gates.noisy_or import off_and_on
from symfold.model.potentials import Floats, Values
from symfold.model.table import Table

# exp(x) has a relative error of about |x| units in the last place, and |x| is at most 745.
_ROUNDING = 1e-12
_FLOAT = np.finfo(np.float64)


class Gate(NamedTuple):
    """A noisy-OR over the arguments at `causes` and `effect`, whose state `off` means "off".

    `log_failures` has, for each state of a cause, the log-probability that it leaves the effect off.
    """

    causes: tuple[int, ...]
    effect: int
    off: int
    log_no_leak: float
    log_failures: Floats

    def links(self) -> tuple[Floats, Floats, Floats]:
        """The tables over (cause, helper), (helper, cause, helper) and (helper, cause, effect)."""
        middle = off_and_on(np.stack([self.log_failures, np.full(2, -np.inf)]))
        last = middle[..., ::-1].copy() if self.off else middle
        return off_and_on(self.log_no_leak + self.log_failures), middle, last


def noisy_or_in(table: Table, sizes: list[int]) -> Gate | None:
    """The noisy-OR of three or more causes that a counting table is, up to rounding."""
    if len(table.axes) != 2 or set(sizes) != {2} or table.values.dtype != np.float64:
        return None
    (effect, *others), causes = sorted(table.axes, key=len)
    if others or len(causes) < 3:
        return None
    values = table.values if causes == table.axes[0] else table.values.T
    # Files differ on whether the first state or the second means "on".
    for cause_step, effect_step in itertools.product((1, -1), repeat=2):
        if (logs := _log_failures(values[::cause_step, ::effect_step])) is not None:
            return Gate(causes, effect, int(effect_step < 0), logs[0], np.array([0, logs[1]])[::cause_step])
    return None


def restore_underflow(table: Table, sizes: list[int], logs: Floats) -> None:
    """If the table is a noisy-OR, write into its `logs` the probabilities that were too small for it."""
    gate = noisy_or_in(table, sizes)
    if gate is None or np.isinf(gate.log_failures).any():
        return
    off = (logs if gate.causes == table.axes[0] else logs.T)[:, gate.off]
    counts = np.arange(len(off))
    exact = gate.log_no_leak + gate.log_failures @ [counts[::-1], counts]
    np.copyto(off, exact, where=exact < np.log(_FLOAT.smallest_normal))


def causal_chain(table: Table, sizes: list[int], child: int, circuit: Circuit) -> Step | None:
    """If the table is a noisy-OR, add its chain and return the effect's factor."""
    gate = noisy_or_in(table, sizes)
    if gate is None or child not in (gate.effect, -1):
        return None
    first, middle, last = map(_ready, gate.links())
    latest = circuit.helper(first, gate.causes[:1])
    for cause in gate.causes[1:-1]:
        latest = circuit.helper(middle, [latest, cause])
    return circuit.step(last, (latest, gate.causes[-1], gate.effect), 2 if child == gate.effect else -1)


def _log_failures(rows: Values) -> tuple[float, float] | None:
    """ln(1 - leak) and ln(1 - weight), if row k is [P(off), P(on)] of a noisy-OR with k causes on."""
    usable = np.flatnonzero(rows[:, 0] >= _FLOAT.smallest_normal)
    if not len(usable) or usable[0] or rows.max() > 1:
        return None
    first, last = (np.log1p(-on) if on < 0.5 else np.log(off) for off, on in rows[[0, usable[-1]]])
    each = min(0.0, (last - first) / usable[-1]) if usable[-1] else -np.inf
    expected = off_and_on(np.append(first, first + each * np.arange(1, len(rows))))
    fits = np.allclose(expected, rows, rtol=_ROUNDING, atol=_FLOAT.smallest_subnormal)
    return (first, each) if fits else None


def _ready(table: Floats) -> Recipe:
    return Recipe(table.shape, lambda: table)
