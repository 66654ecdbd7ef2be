"""What an exact query for all marginals would cost, without running it."""

from typing import NamedTuple

import numpy as np

from symfold.inference.exact.choice import choose_route
from symfold.inference.exact.routes import Shortfall
from symfold.inference.exact.solving import symmetry_notes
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
    choice = choose_route(flat, observed, asked, lifted=lifted, budget=memory_budget())
    if isinstance(choice, Shortfall):
        return Estimate(choice.memory, choice.planned, None, [])
    route = choice.route
    operations = route.plan.operations + sum(layer.entries for layer in route.layers)
    return Estimate(route.memory, True, operations, symmetry_notes(choice, flat))
