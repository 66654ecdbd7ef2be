"""The factors of the paper's experiments, and of four studies beyond them."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from symfold import Factor, LimitError
from symfold.examples import planted_factor

Classes = tuple[tuple[int, ...], ...]

SIZES: dict[str, Callable[[int], int]] = {
    "k=0": lambda n: 0,
    "k=2": lambda n: 2,
    "k=log2n": lambda n: int(math.log2(n)),
    "k=n/2": lambda n: n // 2,
    "k=n-1": lambda n: n - 1,
    "k=n": lambda n: n,
}
FURTHER_SIZES = ("k=2", "k=n/2", "k=n")
FEW_VALUES = ("2 values", "4 values", "8 values", "one odd entry")


@dataclass(frozen=True)
class Instance:
    """One factor of a study. `build` gives it with its true classes; large ones are not kept."""

    study: str
    scenario: str
    n: int
    build: Callable[[], tuple[Factor, Classes]]


def instances(largest: int) -> Iterator[Instance]:
    """The paper's instances with up to `largest` arguments, and the further ones to scale."""
    for n in range(2, largest + 1, 2):
        for scenario, size in SIZES.items():
            if size(n) != 1:
                yield Instance("one set", scenario, n, partial(_planted, n, 1, size(n)))
        for count in range(2, n // 2 + 1):
            if n % count == 0:
                yield Instance("groups", f"g={count}", n, partial(_planted, n, count, n // count))
    for scenario in FURTHER_SIZES:
        size = SIZES[scenario]
        for n in range(largest + 2, largest + 7, 2):
            yield Instance("larger", scenario, n, partial(_planted, n, 1, size(n)))
        for n in range(4, 3 * largest // 4 + 1, 2):
            yield Instance("three states", scenario, n, partial(_planted, n, 1, size(n), states=3))
    for scenario, n in itertools.product(FEW_VALUES, range(4, largest + 1, 2)):
        yield Instance("few values", scenario, n, partial(_few_values, n, scenario))


def all_pairs(factor: Factor, timeout: float | None = None) -> Classes:
    """The plain NumPy loop over every pair of axes. It shares no code with symfold's detectors."""
    table, end = factor.table, time.monotonic() + (math.inf if timeout is None else timeout)
    partners = [{axis} for axis in range(table.ndim)]
    for i, j in itertools.combinations(range(table.ndim), 2):
        if time.monotonic() > end:
            raise LimitError("timed out")
        if np.array_equal(table, table.swapaxes(i, j)):
            partners[i].add(j)
            partners[j].add(i)
    return tuple(sorted({tuple(sorted(members)) for members in partners if len(members) > 1}))


def _planted(n: int, count: int, size: int, states: int = 2) -> tuple[Factor, Classes]:
    """`count` classes of `size` arguments at random positions, and a potential of its own for each orbit."""
    positions = np.random.default_rng([n, count, size]).permutation(n)[: count * size]
    classes = tuple(tuple(sorted(row)) for row in positions.reshape(count, size).tolist() if row)
    return planted_factor(n, classes, states=states, seed=n), classes


def _few_values(n: int, scenario: str) -> tuple[Factor, Classes]:
    """One planted pair with few potentials for all its orbits, or a constant table with one entry changed."""
    factor, _ = _planted(n, 1, 2)
    if scenario == "one odd entry":
        table = np.ones(factor.table.shape)
        table[(0, 1) * (n // 2)] = 2
    else:
        table = 1 + factor.table % int(scenario.split()[0])
    factor = Factor(factor.variables, table)
    return factor, all_pairs(factor)
