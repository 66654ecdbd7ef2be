"""From a model and a question to the route that answers it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from symfold.inference.exact.conditioning import condition, with_repeats_unfolded, working_tables
from symfold.inference.exact.gates import Tables, rewritings
from symfold.inference.exact.plan import STEP_COST
from symfold.inference.exact.pruning import pruned
from symfold.inference.exact.routes import ENTRY_BYTES, Route, RouteSearch, Shortfall
from symfold.model.flat import FlatModel
from symfold.model.potentials import Ints

_CHEAP_STEP, _FEW_STEPS = 3 * STEP_COST, 100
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
    backward = bool((asked & (known < 0)).any())
    best: Choice | None = None
    shortfalls = []
    for model in _equivalents(flat, known, asked, lifted):
        known_cost = best.route.plan.cost if best else math.inf
        search = RouteSearch(lifted=lifted, backward=backward, budget=budget, known_cost=known_cost)
        found = _route_for(model, np.pad(asked, (0, len(model.sizes) - len(asked))), search, budget)
        if isinstance(found, Shortfall):
            shortfalls.append(found)
        elif found.route.plan.cost < known_cost:
            best = found
            # Planning another way would take about as long as running this one.
            if best.route.plan.cost <= _CHEAP_STEP * max(len(best.route.plan.steps), _FEW_STEPS):
                break
    return best or min(shortfalls)


def _equivalents(flat: FlatModel, known: Ints, asked: np.ndarray, lifted: bool) -> Iterator[Tables]:
    """Models with the same answer, the likeliest to be cheap first."""
    versions = [(flat, known, 0.0)]
    if found := pruned(flat, (known < 0) & ~asked):
        rest, gone, log_constant = found
        fixed = known.copy()
        fixed[gone] = 0  # they are in no factor now, and must not count in Z again
        # Pruning around the asked variables can break a symmetry that the whole model has.
        versions = [(rest, fixed, log_constant), *(versions if lifted else [])]
    for version, states, log_constant in versions:
        tables = working_tables(version, fold=lifted)
        model = Tables(tables, flat.cardinalities, states, np.arange(len(known)), log_constant)
        yield from rewritings(model)
        if lifted and (dense := with_repeats_unfolded(tables, flat.cardinalities)):
            yield model._replace(tables=dense)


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
