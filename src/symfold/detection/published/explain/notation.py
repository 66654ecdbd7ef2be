"""How an explanation writes arguments, assignments, buckets and potentials."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from symfold.detection.published.search import Arguments, Search, States
from symfold.display import listing
from symfold.model.variable import Matching, Variable, range_of

EMPTY = "{}"
_MOST_NAMES, _MOST_SETS, _MOST_COUNTS = 16, 8, 8


class Notation:
    """Turns the positions and aligned states of a search back into the factor's own names and labels."""

    def __init__(self, search: Search, variables: Sequence[Variable], matching: Matching) -> None:
        self._search, self._orders = search, matching.orders
        self._ranges = [range_of(variable) for variable in variables]
        self.names = [variable.name for variable in variables]

    def state(self, argument: int, state: int) -> str:
        """A state's label."""
        labels = self._ranges[argument]
        own = self._orders[argument][state] if argument in self._orders else state
        return str(own) if isinstance(labels, int) else labels[own]

    def labels(self, states: States) -> list[str]:
        """The label of every state of an assignment."""
        return [self.state(argument, state) for argument, state in enumerate(states)]

    def assignment(self, states: States) -> str:
        """'(high, low, high)'."""
        return f"({', '.join(self.labels(states))})"

    def intersection(self, states: States, empty_at: Collection[int]) -> str:
        """'({}, {}, high)': what all assignments of a group share, given one of them."""
        shared = [EMPTY if place in empty_at else label for place, label in enumerate(self.labels(states))]
        return f"({', '.join(shared)})"

    def entry(self, states: States) -> str:
        """'(high, low, high) = 3'."""
        return f"{self.assignment(states)} = {potential(self._search.values[states])}"

    def subset(self, arguments: Arguments) -> str:
        """'{ComA, ComB}'."""
        return f"{{{listing([self.names[argument] for argument in arguments], _MOST_NAMES)}}}"

    def subsets(self, subsets: Sequence[Arguments]) -> str:
        """'{R1, R2}, {R3, R4}', or 'none'."""
        return listing([self.subset(subset) for subset in subsets], _MOST_SETS) or "none"

    def bucket(self, argument: int, states: States) -> str:
        """'[2,1]', or with many states only those that occur: '[2 x red, 1 x blue]'."""
        counts, size = Counter(states), self._search.values.shape[argument]
        if size <= _MOST_COUNTS:
            return f"[{','.join(str(counts[state]) for state in range(size))}]"
        return f"[{', '.join(f'{count} x {self.state(argument, state)}' for state, count in counts.items())}]"

    def range(self, argument: int) -> str:
        """'high, low': an argument's labels."""
        size = self._search.values.shape[argument]
        return abridged([self.state(argument, state) for state in range(min(size, _MOST_COUNTS))], size)


def potential(value: np.generic) -> str:
    """The shortest text that tells this number from every other of its type."""
    return str(value).removesuffix(".0")


def abridged(shown: Sequence[str], total: int) -> str:
    """The first few of `total` items."""
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")
