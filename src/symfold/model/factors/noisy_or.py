"""The noisy-OR of equally strong causes."""

from collections.abc import Iterable

import numpy as np

from symfold.errors import InputError, is_number
from symfold.model.factors.base import checked_variables
from symfold.model.factors.counting import CountingFactor
from symfold.model.potentials import Floats
from symfold.model.variable import Variable, cardinality


def noisy_or(
    child: Variable, parents: Iterable[Variable], *, weight: float, leak: float = 0.0
) -> CountingFactor:
    """The distribution of a child that each parent that is on turns on with probability `weight`.

    With k parents on, P(child is off) = (1 - leak) * (1 - weight)^k. Every variable has two states,
    and its second (state 1) is "on", whatever the labels say. The table has 2(n + 1) entries for n
    parents; the arguments are the parents, then the child.

    >>> causes = [Variable(f"Cause{i}", 2) for i in range(1000)]
    >>> factor = noisy_or(Variable("Effect", 2), causes, weight=0.5)
    >>> factor.table.shape, factor.table[2].tolist()
    ((1001, 2), [0.25, 0.75])
    """
    causes = checked_variables(parents, "noisy_or")
    for variable in checked_variables([*causes, child], "noisy_or"):
        if cardinality(variable) != 2:
            raise InputError(
                f"noisy_or: {variable.name!r} must have 2 states, off and on, not {cardinality(variable)}"
            )
    weight, leak = _probability("weight", weight), _probability("leak", leak)
    with np.errstate(divide="ignore"):
        rows = off_and_on(np.log1p(-leak) + np.log1p(-weight) * np.arange(1, len(causes) + 1))
    table = np.vstack([[1 - leak, leak], rows])
    if not causes:
        return CountingFactor([[child]], table[0], child=child)
    return CountingFactor([causes, [child]], table, child=child, states="position")


def off_and_on(log_off: Floats) -> Floats:
    """P(off) and P(on) along a last axis, from ln P(off); each is accurate however small it is."""
    return np.stack([np.exp(log_off), np.abs(np.expm1(log_off))], axis=-1)


def _probability(option: str, value: float) -> float:
    if not (is_number(value) and 0 <= value <= 1):
        raise InputError(f"noisy_or: {option} must be one number from 0 to 1, not {value!r}")
    return float(value)
