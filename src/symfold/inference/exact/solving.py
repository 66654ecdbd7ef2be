"""One exact query from start to end, and what to say about it."""

from collections.abc import Iterator, Sequence

import numpy as np

from symfold.display import byte_size, counted, listing
from symfold.errors import ImpossibleEvidenceError, LimitError
from symfold.inference.exact.conditioning import condition, working_tables
from symfold.inference.exact.elimination import eliminate
from symfold.inference.exact.routes import ENTRY_BYTES, Route, choose_route
from symfold.inference.posterior import Solution
from symfold.model.flat import FlatModel, offsets_of
from symfold.model.potentials import Floats, Ints

_FIELD_COPIES = 4
_SHOWN_CLASSES = 4


def solve(
    flat: FlatModel, observed: Ints, wanted: Sequence[int] | None, *, lifted: bool, max_memory: float
) -> Solution:
    """log Z, and the marginals of the `wanted` variables (None for all)."""
    asked = np.full(len(observed), wanted is None)
    asked[list(wanted or ())] = True
    known = np.where(flat.cardinalities == 1, 0, observed)
    try:
        route, free = find_route(flat, known, asked, lifted=lifted, budget=max_memory)
        if route.plan is None or route.memory > max_memory:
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


def find_route(
    flat: FlatModel, known: Ints, asked: np.ndarray, *, lifted: bool, budget: float
) -> tuple[Route, Ints]:
    """The best route, which may be over the budget, and the model's number for each of its variables."""
    tables = working_tables(flat, fold=lifted)
    stored = sum(each.values.size * (1 if each.groups is None else len(scopes)) for each, scopes in tables)
    states = float(flat.cardinalities[asked | (known < 0)].sum(dtype=np.float64))
    held = int(ENTRY_BYTES * (_FIELD_COPIES * stored + 2 * states))
    if held > budget:
        raise LimitError(
            f"an exact answer needs at least {byte_size(held)} of memory for the model's own tables, and the "
            f"limit is {byte_size(budget)}; raise max_memory (--max-memory)"
        )
    field, free = condition(tables, flat.cardinalities, known)
    return choose_route(field, held, lifted=lifted, backward=bool(asked[free].any()), budget=budget), free


def _run(route: Route, asked: np.ndarray) -> tuple[float, list[tuple[Ints, Floats]]]:
    network, core = route.network, route.network.field
    assert route.plan is not None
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
    notes = [
        f"Counted {len(members):,} interchangeable variables: {listing([flat.names[v] for v in free[members]], 3)}."
        for members in classes[:_SHOWN_CLASSES]
    ]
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


def _refusal(route: Route, lifted: bool, backward: bool, budget: float) -> LimitError:
    remedies = ["belief propagation, which is approximate (method='bp', --method bp)", "more evidence"]
    if not lifted:
        remedies.insert(0, "using symmetry (drop lifted=False, --no-lifted)")
    if route.plan and backward:
        remedies.append("Z alone (variables=[], --z-only)")
    if route.plan:
        remedies.append("a higher max_memory (--max-memory)")
    return LimitError(
        f"an exact answer needs {'an estimated' if route.plan else 'at least'} {byte_size(route.memory)} of memory, "
        f"and the limit is {byte_size(budget)}; try {', '.join(remedies[:-1])} or {remedies[-1]}"
    )
