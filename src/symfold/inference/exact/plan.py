"""From an elimination order to steps on one or two tables each, with their cost in time and memory."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from symfold.inference.exact.tensors import CHUNK_ENTRIES

Scope = tuple[int, ...]

# Costs are in units of one entry passing through NumPy, about a nanosecond.
STEP_COST = 20_000
_MULTIPLICATION_COST = 0.1
_SUBSTITUTION_COST = 8
_PAIRED_BY_SEARCH = 6


class Adder(NamedTuple):
    """Histogram `total` is `left` plus `right`, which count so many variables of `states` states."""

    left: int
    right: int
    total: int
    left_members: int
    right_members: int
    states: int

    @property
    def scope(self) -> Scope:
        return self.left, self.right, self.total


class Step(NamedTuple):
    """Makes a table over `scope` from one or two `inputs`, summing out the variables `removed`.

    With `adders`, the one removed variable is fixed by the first adder, and the others must hold as well.
    """

    inputs: tuple[int, ...]
    scope: Scope
    removed: Scope
    adders: tuple[Adder, ...] = ()


class Plan:
    """Tables are numbered: the factors first, then each step's result. Each is the input of one step."""

    def __init__(
        self, sizes: list[int], scopes: list[Scope], adders: list[Adder], order: Iterable[int]
    ) -> None:
        self.sizes, self.scopes, self.factors = sizes, list(scopes), len(scopes)
        self.steps: list[Step] = []
        self.entries = [self._entries(scope) for scope in scopes]
        self.costs: list[float] = []
        self._tables: dict[int, set[int]] = {}
        self._adders: dict[int, set[Adder]] = {}
        for table, scope in enumerate(scopes):
            for variable in scope:
                self._tables.setdefault(variable, set()).add(table)
        for adder in adders:
            for variable in adder.scope:
                self._adders.setdefault(variable, set()).add(adder)
        for table in range(len(scopes)):
            self._sum_private(table)
        for variable in order:
            self._eliminate(variable)

    @property
    def cost(self) -> float:
        """An estimate of the time for the forward pass."""
        return sum(self.costs)

    @property
    def operations(self) -> int:
        """The multiplications, additions and look-ups of the forward pass."""
        return sum(
            self._entries(step.scope if step.adders else step.scope + step.removed) for step in self.steps
        )

    def peak_entries(self, backward: bool, shared: Sequence[object]) -> int:
        """The most entries in memory at once. The first factors share a table where `shared` is equal."""
        live = peak = sum(dict(zip(shared, self.entries, strict=False)).values())
        for result, step in enumerate(self.steps, start=self.factors):
            inputs = sum(self.entries[table] for table in step.inputs)
            live += self.entries[result] + sum(
                self.entries[t] for t in step.inputs if len(shared) <= t < self.factors
            )
            # A step copies its inputs into matrix order, and going back it also holds their beliefs.
            copies = 4 if backward else 2
            peak = max(peak, live + copies * inputs + (copies + 3 * bool(step.adders)) * self.entries[result])
            if not backward:
                live -= sum(self.entries[table] for table in step.inputs if table >= len(shared))
        return peak + 4 * min(CHUNK_ENTRIES, max(self.entries, default=0) ** 2)

    def _entries(self, scope: Iterable[int]) -> int:
        return math.prod([self.sizes[variable] for variable in scope])

    def _eliminate(self, variable: int) -> None:
        tables = sorted(self._tables.get(variable, ()), key=self.entries.__getitem__, reverse=True)
        while len(tables) > 1:
            first, second = len(tables) - 2, len(tables) - 1
            if 2 < len(tables) <= _PAIRED_BY_SEARCH:
                first, second = min(
                    combinations(range(len(tables)), 2),
                    key=lambda pair: self._entries(
                        {*self.scopes[tables[pair[0]]], *self.scopes[tables[pair[1]]]}
                    ),
                )
            tables[first] = self._multiply(tables[first], tables[second])
            del tables[second]
        if adders := self._adders.get(variable):
            self._substitute(variable, tuple(tables), tuple(sorted(adders)))

    def _is_private(self, variable: int, holders: int) -> bool:
        return len(self._tables[variable]) == holders and not self._adders.get(variable)

    def _multiply(self, first: int, second: int) -> int:
        """The result has the shared variables, then each input's own, as a matrix product leaves them."""
        # The larger table goes second, where it keeps its innermost axes and so is cheap to rearrange.
        if self.entries[first] > self.entries[second]:
            first, second = second, first
        left, right = self.scopes[first], self.scopes[second]
        removed = tuple(v for v in right if v in left and self._is_private(v, 2))
        shared = (v for v in right if v in left and v not in removed)
        scope = (*shared, *(v for v in left if v not in right), *(v for v in right if v not in left))
        products = self._entries(scope) * self._entries(removed)
        return self._add(Step((first, second), scope, removed), products * _MULTIPLICATION_COST)

    def _sum_private(self, table: int) -> None:
        if removed := tuple(v for v in self.scopes[table] if self._is_private(v, 1)):
            self._add(Step((table,), tuple(v for v in self.scopes[table] if v not in removed), removed), 0)

    def _substitute(self, variable: int, tables: tuple[int, ...], adders: tuple[Adder, ...]) -> None:
        for adder in adders:
            for member in adder.scope:
                self._adders[member].remove(adder)
        scopes = [*(self.scopes[table] for table in tables), *(adder.scope for adder in adders)]
        others = {member for scope in scopes for member in scope} - {variable}
        scope = tuple(sorted(others, key=lambda member: (self.sizes[member], member)))
        step = Step(tables, scope, (variable,), adders)
        self._sum_private(self._add(step, self._entries(scope) * _SUBSTITUTION_COST + 2 * STEP_COST))

    def _add(self, step: Step, extra_cost: float) -> int:
        result = len(self.scopes)
        for table in step.inputs:
            for variable in self.scopes[table]:
                self._tables[variable].remove(table)
        for variable in step.scope:
            self._tables.setdefault(variable, set()).add(result)
        self.steps.append(step)
        self.scopes.append(step.scope)
        self.entries.append(self._entries(step.scope))
        self.costs.append(
            STEP_COST + extra_cost + sum(self.entries[table] for table in (*step.inputs, result))
        )
        return result
