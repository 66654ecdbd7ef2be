"""Builds a model from named variables and factors, one at a time, and checks that they fit together."""

import math
from collections.abc import Sequence

import numpy as np

from symfold.errors import InputError, nearest
from symfold.formats.building.numbered import check_axes, check_states
from symfold.formats.io.source import Source, quoted
from symfold.model.flat import FlatModel, offsets_of
from symfold.model.table import Table, TablePool
from symfold.model.variable import Range, checked_range, first_repeat, range_size


class Builder:
    """Variables are numbered as they are declared. `at` is the place in the source that errors name."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.index_of: dict[str, int] = {}
        self.names: list[str] = []
        self.ranges: list[Range] = []
        self.pool = TablePool()
        self._states = 0
        self._scopes: list[Sequence[int]] = []
        self._factor_names: list[str | None] = []
        self._table_ids: list[int] = []
        self._children: list[int] = []

    def declare(self, name: str, states: int | Sequence[str], at: int | None = None) -> int:
        """Add a variable, and return its number."""
        if name in self.index_of:
            raise self.source.error(f"the variable {quoted(name)} is declared twice", at)
        count = states if isinstance(states, int) else len(states)
        check_states(self.source, count, f"variable {quoted(name)}", at)
        self._states += count
        self.source.check_limit("entries", self._states, "the states of all variables", at)
        try:
            self.ranges.append(checked_range(name, states))
        except InputError as error:
            raise self.source.error(str(error), at) from None
        self.names.append(name)
        return self.index_of.setdefault(name, len(self.index_of))

    def scope(self, names: Sequence[str], what: str, at: int | None = None) -> list[int]:
        """The numbers of the variables of `what`."""
        try:
            scope = [self.index_of[name] for name in names]
        except KeyError as error:
            name = error.args[0]
            message = f"{what} has the variable {quoted(name)}, which is not declared"
            raise self.source.error(message + nearest(name[:100], self.names), at) from None
        if len(set(scope)) < len(scope):
            raise self.source.error(f"{what} has the variable {quoted(first_repeat(names))} twice", at)
        return scope

    def shape(self, scope: Sequence[int]) -> tuple[int, ...]:
        """The variables' numbers of states."""
        return tuple([range_size(self.ranges[variable]) for variable in scope])

    def reserve(self, scope: Sequence[int], what: str, at: int | None = None) -> tuple[int, ...]:
        """The shape of a dense table over the scope, once the limits allow it."""
        check_axes(self.source, len(scope), what, at)
        shape = self.shape(scope)
        self.source.reserve(math.prod(shape), what, at)
        return shape

    def add(self, scope: Sequence[int], table: Table | int, name: str | None, child: int = -1) -> None:
        """Add a factor. `table` may be a number in `pool`, and `child` is a position in the scope."""
        self._scopes.append(scope)
        self._table_ids.append(table if isinstance(table, int) else self.pool.add(table))
        self._factor_names.append(name)
        self._children.append(child)

    def finish(self) -> FlatModel:
        """The model."""
        distinct: dict[Range, int] = {}
        range_ids = [distinct.setdefault(states, len(distinct)) for states in self.ranges]
        return FlatModel(
            names=self.names,
            ranges=list(distinct),
            range_ids=np.array(range_ids, dtype=np.int64),
            factor_names=self._factor_names,
            offsets=offsets_of([len(scope) for scope in self._scopes]),
            scopes=np.array([variable for scope in self._scopes for variable in scope], dtype=np.int64),
            tables=self.pool.tables,
            table_ids=np.array(self._table_ids, dtype=np.int64),
            children=np.array(self._children, dtype=np.int64),
        )
