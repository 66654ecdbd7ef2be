"""From a model and a question to the route that answers it."""

import math
from typing import NamedTuple

import numpy as np

from symfold.inference.exact.conditioning import condition, working_tables
from symfold.inference.exact.gates import Tables, rewritings
from symfold.inference.exact.plan import STEP_COST
from symfold.inference.exact.routes import ENTRY_BYTES, Route, RouteSearch, Shortfall
from symfold.model.flat import FlatModel
from symfold.model.potentials import Ints

_FIELD_COPIES = 4
_WORDS_PER_ARGUMENT = 14  # index arrays, at the busiest moment


class Choice(NamedTuple):
    """A route, the model's number for each of the route's variables, and whether its marginal is `asked`.

    The helper variables of the `gates` are numbered after the model's own.
    """

    route: Route
    free: Ints
    asked: np.ndarray
    gates: tuple[int, ...]


def known_states(flat: FlatModel, observed: Ints) -> Ints:
    """Each variable's state, if it is observed or has only one; else -1."""
    return np.where(flat.cardinalities == 1, 0, observed)


def choose_route(
    flat: FlatModel, observed: Ints, asked: np.ndarray, *, lifted: bool, budget: float
) -> Choice | Shortfall:
    """The quickest route to the `asked` marginals within a budget of bytes."""
    known = known_states(flat, observed)
    model = Tables(working_tables(flat, fold=lifted), flat.cardinalities, known, np.arange(len(known)))
    choices: list[Choice] = []
    shortfalls = []
    for each in rewritings(model):
        known_cost = min((choice.route.plan.cost for choice in choices), default=math.inf)
        backward = bool((asked & (known < 0)).any())
        search = RouteSearch(lifted=lifted, backward=backward, budget=budget, known_cost=known_cost)
        found = _route_for(each, np.pad(asked, (0, len(each.sizes) - len(asked))), search, budget)
        if isinstance(found, Shortfall):
            shortfalls.append(found)
            continue
        choices.append(found)
        # Planning the counts would take longer than running these chains.
        if found.route.plan.cost <= STEP_COST * sum(each.gates):
            break
    return min(choices, key=lambda choice: choice.route.plan.cost) if choices else min(shortfalls)


def _route_for(model: Tables, asked: np.ndarray, search: RouteSearch, budget: float) -> Choice | Shortfall:
    words = 2 * int(model.sizes[asked | (model.known < 0)].sum(dtype=np.float64))
    for table, scopes in model.tables:
        copies = _FIELD_COPIES * (1 if table.groups is None else len(scopes))
        words += copies * table.values.size + _WORDS_PER_ARGUMENT * scopes.size
    if (held := ENTRY_BYTES * words) > budget:
        return Shortfall(held)
    field, free = condition(model)
    route = search.run(field, held)
    return route if isinstance(route, Shortfall) else Choice(route, free, asked[free], model.gates)
