"""The factors that will replace one counting table, planned before any of their tables is made."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from symfold.model.potentials import Floats, Ints, Values


@dataclass(frozen=True, eq=False)
class Recipe:
    """A table that is not made yet. Steps with one recipe share one table."""

    shape: tuple[int, ...]
    make: Callable[[], Values]

    @property
    def entries(self) -> int:
        return math.prod(self.shape)


class Step(NamedTuple):
    """A factor over numbered variables; `child` is a position in `scope`, or -1."""

    recipe: Recipe
    scope: tuple[int, ...]
    child: int


@dataclass
class Circuit:
    """Helper variables, numbered on from the `arity` arguments, each with its conditional distribution.

    `orders` has the arguments whose own states are counted in another order, as `Table.orders` does.
    """

    arity: int
    orders: dict[int, tuple[int, ...]]
    steps: list[Step] = field(default_factory=list)
    _reordered: dict[tuple[Recipe, int, tuple[int, ...]], Recipe] = field(default_factory=dict)

    def helper(self, recipe: Recipe, parents: Sequence[int]) -> int:
        """Add a variable, whose states are the recipe's last axis, and return its number."""
        variable = self.arity + len(self.steps)
        self.steps.append(self.step(recipe, (*parents, variable), len(parents)))
        return variable

    def step(self, recipe: Recipe, scope: Sequence[int], child: int) -> Step:
        """A factor from a recipe that goes by counted states."""
        for axis, variable in enumerate(scope):
            if variable in self.orders:
                key = (recipe, axis, self.orders[variable])
                recipe = self._reordered.setdefault(key, _in_own_states(*key))
        return Step(recipe, tuple(scope), child)


def _in_own_states(recipe: Recipe, axis: int, order: tuple[int, ...]) -> Recipe:
    return Recipe(recipe.shape, lambda: recipe.make().take(np.argsort(order), axis=axis))


def certain(outcomes: Ints, states: int) -> Floats:
    """The conditional table of a variable that its parents determine."""
    table = np.zeros((*outcomes.shape, states))
    np.put_along_axis(table, outcomes[..., None], 1.0, axis=-1)
    return table
