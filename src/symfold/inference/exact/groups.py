"""Answering in groups, where one plan for all that is asked is too dear.

In a Bayesian network a marginal needs only the ancestors of its variable and of the evidence. And joints of
variables that are far apart each cost less alone than together.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from symfold import progress
from symfold.inference.exact.search import Search
from symfold.inference.running.plan import Scopes
from symfold.model.potentials import Ints

_WORTH = 10  # times as much as its search, and as one joint alone, that a group must cost before it is halved
_LEAST_GAIN = 4  # prices are rough until the orders have been searched
_LEAST_SECONDS = 0.02


class Group(NamedTuple):
    """Some of the joints that are asked for, by number, and the search for their route."""

    numbers: Ints
    search: Search


def seconds_of(groups: list[Group]) -> float:
    """The price of them all."""
    return sum(group.search.seconds for group in groups)


def grouped(
    asked: Scopes, search: Callable[[Scopes, bool], Search], can_shrink: Callable[[], bool]
) -> list[Group]:
    """Groups that cover what is asked. `search` takes their joints, and whether those are all."""
    whole = Group(np.arange(asked.number), search(asked, True))
    if asked.number < 2 or whole.search.seconds < max(0.25, _WORTH * whole.search.spent) or not can_shrink():
        return [whole]
    least = 0.0
    for probe in np.unique([(asked.number - 1) * third // 3 for third in (1, 2, 3)])[::-1]:
        least = max(least, search(asked.chosen(probe[None]), False).seconds)
        if least * _WORTH * _LEAST_GAIN >= whole.search.seconds:
            return [whole]
    allowed = whole.search.seconds / _LEAST_GAIN

    def halved(group: Group) -> list[Group]:
        nonlocal allowed
        numbers, price = group.numbers, group.search.seconds
        if (
            len(numbers) < 2
            or price < max(_LEAST_SECONDS, _WORTH * (group.search.spent + least))
            or allowed < 0
        ):
            return [group]
        progress.report("Planning", int(numbers[0]), asked.number)
        parts: list[Group] = []
        for half in np.array_split(numbers, 2):
            found = search(asked.chosen(half), False)
            allowed -= found.spent
            parts += halved(Group(half, found))
            if seconds_of(parts) * (_LEAST_GAIN if group is whole else 1) >= price:
                return [group]
        return parts

    return halved(whole)
