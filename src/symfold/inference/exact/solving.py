"""One exact query from start to end, and what to say about it."""

from collections.abc import Iterator, Sequence

import numpy as np

from symfold.display import byte_size, counted, listing
from symfold.errors import ImpossibleEvidenceError, LimitError
from symfold.inference.exact.conditioning import condition, working_tables
from symfold.inference.exact.elimination import eliminate
from symfold.inference.exact.routes import ENTRY_BYTES, Route, RouteSearch, Shortfall
from symfold.inference.posterior import Solution
from symfold.model.flat import FlatModel, offsets_of
from symfold.model.potentials import Floats, Ints

_FIELD_COPIES = 4
_WORDS_PER_ARGUMENT = 14  # index arrays, at the busiest moment
_OUT_OF_REACH = 1 << 40
_SHOWN_CLASSES = 4


def solve(
    flat: FlatModel, observed: Ints, wanted: Sequence[int] | None, *, lifted: bool, max_memory: float
) -> Solution:
    """log Z, and the marginals of the `wanted` variables (None for all)."""
    asked = np.full(len(observed), wanted is None)
    asked[list(wanted or ())] = True
    known = _known_states(flat, observed)
    try:
        route, free = find_route(flat, observed, asked, lifted=lifted, budget=max_memory)
        if isinstance(route, Shortfall):
            raise _refusal(route, lifted, bool(asked.any()), max_memory)
        log_z, batches = _run(route, asked[free])
    except ImpossibleEvidenceError:
        if (observed >= 0).any():
            raise
        raise ImpossibleEvidenceError(
            "the model is impossible: every assignment has probability zero"
        ) from None
    starts = offsets_of(flat.cardinalities * asked)
    probabilities = np.zeros(starts[-1])
    fixed = asked & (known >= 0)
    probabilities[starts[:-1][fixed] + known[fixed]] = 1.0
    for variables, marginals in batches:
        keep = asked[free[variables]]
        shares = np.broadcast_to(marginals / marginals.sum(axis=0), (len(marginals), len(variables)))
        probabilities[starts[free[variables[keep]]] + np.arange(len(marginals))[:, None]] = shares[:, keep]
    return Solution(log_z, probabilities, starts, symmetry_notes(route, flat, free))


def _known_states(flat: FlatModel, observed: Ints) -> Ints:
    return np.where(flat.cardinalities == 1, 0, observed)


def find_route(
    flat: FlatModel, observed: Ints, asked: np.ndarray, *, lifted: bool, budget: float
) -> tuple[Route | Shortfall, Ints]:
    """The best route to the `asked` marginals, and the model's number for each of the route's variables."""
    known = _known_states(flat, observed)
    tables = working_tables(flat, fold=lifted)
    stored = sum(each.values.size * (1 if each.groups is None else len(scopes)) for each, scopes in tables)
    states = int(flat.cardinalities[asked | (known < 0)].sum(dtype=np.float64))
    held = ENTRY_BYTES * (_FIELD_COPIES * stored + 2 * states + _WORDS_PER_ARGUMENT * len(flat.scopes))
    if held > budget:
        return Shortfall(held), np.flatnonzero(known < 0)
    field, free = condition(tables, flat.cardinalities, known)
    return RouteSearch(lifted=lifted, backward=bool(asked[free].any()), budget=budget).run(field, held), free


def _run(route: Route, asked: np.ndarray) -> tuple[float, list[tuple[Ints, Floats]]]:
    network, core = route.network, route.network.field
    in_core = set(np.flatnonzero(asked & core.alive).tolist())
    in_core |= {leader for leader, members in network.classes.items() if not in_core.isdisjoint(members)}
    unpeel = bool((asked & ~core.alive).any())
    log_z, marginals, beliefs = eliminate(
        network, route.plan, in_core, network.block_factors if unpeel else 0
    )
    batches = list(network.field_marginals(marginals))
    if unpeel:
        batches += _unpeel(route, beliefs)
    return log_z + core.log_constant, batches


def _unpeel(route: Route, factor_beliefs: dict[int, Floats]) -> Iterator[tuple[Ints, Floats]]:
    beliefs = route.network.field_beliefs(factor_beliefs)
    for layer in reversed(route.layers):
        joints = layer.joints(beliefs)
        yield from layer.marginals(joints)
        if layer is not route.layers[0]:
            beliefs = layer.earlier_beliefs(beliefs, joints)


def symmetry_notes(route: Route, flat: FlatModel, free: Ints) -> list[str]:
    """Sentences on the symmetry that a route uses."""
    classes = sorted(route.network.classes.values(), key=len, reverse=True)
    notes = []
    for members in classes[:_SHOWN_CLASSES]:
        names = listing([flat.names[variable] for variable in free[members]], 3)
        notes.append(f"Counted {len(members):,} interchangeable variables: {names}.")
    if len(classes) > _SHOWN_CLASSES:
        notes.append(
            f"Counted {counted(len(classes) - _SHOWN_CLASSES, 'more class', 'more classes')} of them."
        )
    if wides := route.network.folded_wides:
        widest = max(len(group) for wide in wides for group in wide.groups)
        notes.append(
            f"Used {counted(len(wides), 'counting factor')} without unfolding, the largest class {widest:,}."
        )
    return notes or ["No symmetry was used."]


def _refusal(shortfall: Shortfall, lifted: bool, backward: bool, budget: float) -> LimitError:
    remedies = {
        "using symmetry (drop lifted=False, --no-lifted)": not lifted,
        "belief propagation, which is approximate (method='bp', --method bp)": True,
        "more evidence": True,
        "Z alone (variables=[], --z-only)": shortfall.planned and backward,
        "a higher max_memory (--max-memory)": shortfall.memory < _OUT_OF_REACH,
    }
    *first, last = (remedy for remedy, helps in remedies.items() if helps)
    return LimitError(
        f"an exact answer needs an estimated {byte_size(shortfall.memory)} of memory"
        f"{'' if shortfall.planned else ' or more'}, and the limit is {byte_size(budget)}; "
        f"try {', '.join(first)} or {last}"
    )
