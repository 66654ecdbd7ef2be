"""`detect` and its siblings: check the options, and hand each table to the right detector."""

import math
from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from symfold import progress
from symfold.detection.batches import Batch, batches
from symfold.detection.counting import counting_classes
from symfold.detection.deadline import NO_DEADLINE, Deadline
from symfold.detection.orbits import dense_classes, stack_classes
from symfold.detection.published.methods import check_method, search_published
from symfold.detection.result import Commutativity, ModelResults
from symfold.detection.subject import Subject, subject_of
from symfold.detection.tolerance import tolerant_classes
from symfold.errors import InputError, check_choice, is_number
from symfold.model import AnyFactor, Factor, FactorGraph
from symfold.model.flat import FlatModel
from symfold.model.graph import flat_of
from symfold.model.table import Table
from symfold.model.variable import STATE_RULES, Matching


class Detector:
    """One checked choice of options. Its timeout runs from the moment it is made."""

    def __init__(
        self,
        method: str = "auto",
        order: str | None = None,
        states: str = "label",
        rtol: float = 0.0,
        timeout: float | None = None,
    ) -> None:
        check_choice("states rule", states, STATE_RULES)
        if not (is_number(rtol) and 0 <= rtol < math.inf):
            raise InputError(f"rtol must be a finite number, zero or more, not {rtol!r}")
        if method != "auto" or order is not None:
            check_method(method, order)
        if rtol and method != "auto":
            raise InputError(f"{method} compares potentials exactly; rtol needs the method 'auto'")
        self.method, self.order, self.states = method, order, states
        self.rtol = float(rtol)
        self.deadline = Deadline(timeout)

    def search(self, subject: Subject) -> Commutativity:
        """The classes of one table."""
        self.deadline.check()
        if self.method != "auto":
            return search_published(subject, self.method, self.order, self.deadline)
        if subject.table.groups is None:
            classes, checks = dense_classes(subject.table.values, subject.matching, self.deadline)
        else:
            classes, checks = counting_classes(subject, self.deadline)
        if self.rtol:
            classes, more = tolerant_classes(subject, classes, self.rtol, self.deadline)
            checks += more
        return Commutativity(classes, True, checks)

    def search_model(self, flat: FlatModel) -> list[tuple[Batch, Commutativity]]:
        """Batches that hold each factor once, each with the result that all its tables share."""
        found: list[tuple[Batch, Commutativity]] = []
        done = 0
        for batch in batches(flat, self.states):
            progress.report("Detecting", done, len(flat.table_ids))
            found += self.search_batch(batch)
            done += len(batch.factors)
        return found

    def search_batch(self, batch: Batch) -> list[tuple[Batch, Commutativity]]:
        """The batch split by its tables' results."""
        if batch.stack is None:
            return [(batch, self.search(batch.subject))]
        if self.method != "auto" or self.rtol:
            results = [self.search(batch.subject._replace(table=Table(values))) for values in batch.stack]
            labels = np.arange(len(results))
        else:
            self.deadline.check()
            outcomes, labels = stack_classes(batch.stack, batch.subject.matching)
            results = [Commutativity(classes, True, checks) for classes, checks in outcomes]
        return list(zip(batch.split(labels), results, strict=True))


def detect(
    factor_or_array: AnyFactor | ArrayLike,
    *,
    method: str = "auto",
    order: str | None = None,
    states: str = "label",
    rtol: float = 0.0,
    timeout: float | None = None,
) -> Commutativity:
    """Find the sets of arguments whose order does not change a factor's value.

    The default method is exact, finds every maximal set, and reads the table about once at most.

    - `method`: "auto", or a published algorithm: "decor+", "a-decor", "cc-decor", "brute-force", or
      the unsound "decor". `order` is the bucket order of "decor+": "sbf", "lgf", "scsf" or "smcf".
    - `states`: with "label", arguments need the same set of state labels, matched by name. With
      "position", and in a bare array, they need only equally many states.
    - `rtol`: accept classes under which every orbit has max <= (1 + rtol) * min.
    - `timeout`: seconds, after which the search raises `LimitError`.

    >>> from symfold.examples import paper_factor
    >>> detect(paper_factor()).classes
    ((0, 1),)
    """
    # A small table takes less time than checking the options would, so the usual call skips that.
    if (
        type(factor_or_array) is Factor
        and method == "auto"
        and rtol == 0
        and order is None
        and timeout is None
    ):
        matching = factor_or_array._matchings.get(states) if type(states) is str else None
        if matching is not None:
            classes, checks = dense_classes(factor_or_array._table.values, matching, NO_DEADLINE)
            return Commutativity(classes, True, checks, factor_or_array._variables)
    result = Detector(method, order, states, rtol, timeout).search(subject_of(factor_or_array, states))
    return result._about(factor_or_array.variables) if isinstance(factor_or_array, AnyFactor) else result


def detect_all(
    model: FactorGraph,
    *,
    method: str = "auto",
    order: str | None = None,
    states: str = "label",
    rtol: float = 0.0,
    timeout: float | None = None,
) -> Sequence[Commutativity]:
    """`detect` for each factor of a model, searching each distinct table once.

    `timeout` is for the whole model.

    >>> from symfold.examples import paper_graph
    >>> [result.classes for result in detect_all(paper_graph())]
    [(), (), ((0, 1),), (), ()]
    """
    found = Detector(method, order, states, rtol, timeout).search_model(flat_of(model))
    ids = np.empty(len(model.factors), dtype=np.int64)
    for number, (batch, _) in enumerate(found):
        ids[batch.factors] = number
    return ModelResults(model, [result for _, result in found], ids)


def is_commutative(
    factor_or_array: AnyFactor | ArrayLike, positions: Iterable[int], *, states: str = "label"
) -> bool:
    """Whether every reordering of the arguments at `positions` leaves the factor unchanged.

    >>> is_commutative([[1, 2], [2, 3]], [0, 1])
    True
    """
    detector = Detector(states=states)
    subject = subject_of(factor_or_array, states)
    chosen = _checked_positions(positions, len(subject.sizes))
    if len(chosen) < 2:
        return True
    kinds, orders = subject.matching
    if len({kinds[position] for position in chosen}) > 1:
        return False
    first = min(chosen)
    alone = tuple(first if position in chosen else position for position in range(len(kinds)))
    classes = detector.search(subject._replace(matching=Matching(alone, orders))).classes
    return classes == (tuple(sorted(chosen)),)


def _checked_positions(positions: Iterable[int], arity: int) -> set[int]:
    if not isinstance(positions, Iterable):
        raise InputError(f"positions must be a list of argument positions, not {positions!r}")
    chosen: set[int] = set()
    for position in positions:
        if not is_number(position, Integral) or not 0 <= position < arity:
            raise InputError(f"{position!r} is not an argument position; the factor has {arity}, from 0")
        if position in chosen:
            raise InputError(f"the position {position} is repeated")
        chosen.add(int(position))
    return chosen
