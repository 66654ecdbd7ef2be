"""A noisy-OR needs no counts: it is a chain of "has a cause taken effect yet?", 8 entries for each."""

import itertools

import numpy as np

from symfold.folding.circuit import Circuit, Recipe, Step
from symfold.model.noisy_or import off_and_on
from symfold.model.potentials import Floats, Values
from symfold.model.table import Table

# exp(x) has a relative error of about |x| units in the last place, and |x| is at most 745.
_ROUNDING = 1e-12
_FLOAT = np.finfo(np.float64)


def causal_chain(table: Table, sizes: list[int], child: int, circuit: Circuit) -> Step | None:
    """If the table is a noisy-OR up to rounding, add its chain and return the effect's factor."""
    if len(table.axes) != 2 or set(sizes) != {2} or table.values.dtype != np.float64:
        return None
    (effect, *others), causes = sorted(table.axes, key=len)
    if others or len(causes) < 3 or child not in (effect, -1):
        return None
    values = table.values if causes == table.axes[0] else table.values.T
    # Files differ on whether the first state or the second means "on".
    for cause_step, effect_step in itertools.product((1, -1), repeat=2):
        if (logs := _log_failures(values[::cause_step, ::effect_step])) is not None:
            log_start, log_cause = logs[0], np.array([0, logs[1]])[::cause_step]
            link = off_and_on(np.stack([log_cause, np.full(2, -np.inf)]))
            latest = circuit.helper(_ready(off_and_on(log_start + log_cause)), causes[:1])
            middle = _ready(link)
            for cause in causes[1:-1]:
                latest = circuit.helper(middle, [latest, cause])
            last = _ready(link[..., ::effect_step].copy())
            return circuit.step(last, (latest, causes[-1], effect), 2 if child == effect else -1)
    return None


def _log_failures(rows: Values) -> tuple[float, float] | None:
    """ln(1 - leak) and ln(1 - weight), if row k is [P(off), P(on)] of a noisy-OR with k causes on."""
    usable = np.flatnonzero(rows[:, 0] >= _FLOAT.smallest_normal)
    if len(usable) < 2 or usable[0] or rows.max() > 1:
        return None
    first, last = (np.log1p(-on) if on < 0.5 else np.log(off) for off, on in rows[[0, usable[-1]]])
    each = min(0.0, (last - first) / usable[-1])
    expected = off_and_on(first + each * np.arange(len(rows)))
    fits = np.allclose(expected, rows, rtol=_ROUNDING, atol=_FLOAT.smallest_subnormal)
    return (first, each) if fits else None


def _ready(table: Floats) -> Recipe:
    return Recipe(table.shape, lambda: table)
