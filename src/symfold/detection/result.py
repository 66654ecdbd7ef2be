"""What a detector found."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from symfold.display import SHOWN_ROWS, Displayed, Sheet, counted, left_out, listing
from symfold.model.graph import FactorGraph, arguments_of, factor_label
from symfold.model.potentials import Ints
from symfold.model.regroup import Orders, every_order, orders_within
from symfold.model.sequences import LazySequence
from symfold.model.table import Groups, label_orders
from symfold.model.variable import Variable, range_of


@dataclass(frozen=True)
class Statistics:
    """The work behind a result.

    `checks` counts the commutativity checks on the table. DECOR and DECOR+ also give the
    `candidates` that the buckets left, and the `seconds` spent in each phase.
    """

    checks: int = 0
    candidates: Groups = ()
    seconds: Mapping[str, float] = field(default_factory=dict)


class Commutativity(Displayed):
    """The sets of a factor's arguments that commute."""

    __slots__ = ("_classes", "_complete", "_orders", "_sizes", "_variables", "_work")

    def __init__(
        self,
        classes: Groups,
        complete: bool,
        work: Statistics | int,
        variables: Sequence[Variable] = (),
        sizes: Sequence[int] = (),
        orders: Orders | None = None,
    ) -> None:
        self._classes = classes
        self._complete = complete
        # A bare count of checks spares the default detector an object, which shows on small tables.
        self._work = work
        self._variables = variables
        self._sizes, self._orders = sizes, orders

    @property
    def classes(self) -> Groups:
        """Ascending tuples of two or more argument positions: the largest first, ties by first position."""
        return self._classes

    @property
    def maximum(self) -> Groups:
        """The classes of the largest size."""
        return tuple(members for members in self._classes if len(members) == len(self._classes[0]))

    @property
    def state_orders(self) -> tuple[tuple[int, ...], ...]:
        """A permutation of each argument's states, which aligns it with the first member of its class.

        After `table.take(order, axis)` on every axis, the classes commute by position.
        """
        return every_order(self._sizes, moved_states(self))

    @property
    def complete(self) -> bool:
        """Whether the method looks for every maximal class, and not only for the largest."""
        return self._complete

    @property
    def statistics(self) -> Statistics:
        """The work that the search took."""
        return Statistics(self._work) if isinstance(self._work, int) else self._work

    def _sheets(self) -> list[Sheet]:
        if not self._classes:
            return [Sheet("No arguments commute.")]
        rows = [[str(len(members)), listing(list(map(str, members)))] for members in self._classes]
        if self._variables:
            for row, members in zip(rows, self._classes, strict=True):
                row.append(listing([self._variables[position].name for position in members]))
        title = "Commutative arguments" if self._complete else "Largest sets of commutative arguments"
        return [Sheet(title, ["size", "positions", "variables"][: len(rows[0])], rows), *self._order_sheets()]

    def _order_sheets(self) -> list[Sheet]:
        """The orders, unless they only line up equal labels."""
        orders = moved_states(self)
        if self._variables and orders:
            by_label = dict(label_orders(self._classes, list(map(range_of, self._variables))))
            orders = {} if orders == by_label else orders
        rows = []
        for position, order in sorted(orders.items())[:SHOWN_ROWS]:
            variable = self._variables[position] if self._variables else Variable(str(position), len(order))
            labels = variable.states
            rows.append([variable.name, listing([labels[state] for state in order], SHOWN_ROWS)])
        title = "With these states in this order"
        return [Sheet(title, ["argument", "states"], rows, left_out(len(orders)))] if rows else []

    def __repr__(self) -> str:
        return f"Commutativity(classes={self._classes}, complete={self._complete})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Commutativity):
            return NotImplemented
        return (self._classes, self._complete) == (other._classes, other._complete)

    def __hash__(self) -> int:
        return hash(self._classes)

    def __reduce__(self) -> tuple[object, ...]:
        variables = tuple(self._variables)  # they may be a view of a whole model
        return type(self), (self._classes, self._complete, self._work, variables, self._sizes, self._orders)


def about(
    result: Commutativity, variables: Sequence[Variable], sizes: Sequence[int], orders: Orders | None
) -> Commutativity:
    """The same result, for arguments like these."""
    return Commutativity(result._classes, result._complete, result._work, variables, sizes, orders)


def moved_states(result: Commutativity) -> dict[int, tuple[int, ...]]:
    """Those of a result's `state_orders` that move any state, by position."""
    return orders_within(result._classes, result._orders or {})


class ModelResults(LazySequence[Commutativity], Displayed):
    """One result for each factor of a model; factor f has `distinct[ids[f]]`."""

    __slots__ = ("_distinct", "_ids", "_model")

    def __init__(self, model: FactorGraph, distinct: Sequence[Commutativity], ids: Ints) -> None:
        super().__init__(len(ids), partial(_result_for, model, distinct, ids))
        self._model, self._distinct, self._ids = model, distinct, ids

    def _sheets(self) -> list[Sheet]:
        found = [index for index, each in enumerate(self._ids.tolist()) if self._distinct[each].classes]
        rows = []
        for index in found[:SHOWN_ROWS]:
            names = [variable.name for variable in self._model.factors[index].variables]
            classes = [[names[position] for position in members] for members in self[index].classes]
            rows.append([factor_label(self._model, index), braces(classes)])
        title = f"{counted(len(found), 'commutative factor')} of {len(self):,}"
        return [Sheet(title, ["factor", "classes"], rows, left_out(len(found)))]


def _result_for(
    model: FactorGraph, distinct: Sequence[Commutativity], ids: Ints, index: int
) -> Commutativity:
    result: Commutativity = distinct[ids[index]]
    if not result.classes:
        return result
    return about(result, arguments_of(model, index), result._sizes, result._orders)


def braces(classes: Iterable[Sequence[str]]) -> str:
    """Classes of names as '{A, B} {C, D}'."""
    return " ".join(f"{{{listing(members)}}}" for members in classes)


def in_order(classes: Iterable[Iterable[int]]) -> Groups:
    """Sets of positions in the order of `Commutativity.classes`, without those of one member."""
    ascending = (tuple(sorted(map(int, members))) for members in classes)
    return tuple(sorted((each for each in ascending if len(each) > 1), key=lambda each: (-len(each), each)))
