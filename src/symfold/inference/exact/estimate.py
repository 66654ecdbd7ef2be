"""What an exact query for all marginals would cost, without running it."""

from typing import NamedTuple

import numpy as np

from symfold.inference.exact.routes import Shortfall
from symfold.inference.exact.solving import find_route, symmetry_notes
from symfold.machine import memory_budget
from symfold.model.flat import FlatModel
from symfold.model.potentials import Ints


class Estimate(NamedTuple):
    """`memory` is in bytes, and a lower bound unless `planned`. `operations` is None if it does not fit."""

    memory: int
    planned: bool
    operations: int | None
    notes: list[str]


def estimate(flat: FlatModel, observed: Ints, *, lifted: bool) -> Estimate:
    """The price of the route that `query` would take on a positional model."""
    asked = np.ones(len(observed), dtype=bool)
    route, free = find_route(flat, observed, asked, lifted=lifted, budget=memory_budget())
    if isinstance(route, Shortfall):
        return Estimate(route.memory, route.planned, None, [])
    operations = route.plan.operations + sum(layer.entries for layer in route.layers)
    return Estimate(route.memory, True, operations, symmetry_notes(route, flat, free))
