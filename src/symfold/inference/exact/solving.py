"""One exact query from start to end, and what to say about it."""

from collections.abc import Iterator, Sequence

import numpy as np

from symfold.display import byte_size, counted, listing
from symfold.errors import ImpossibleEvidenceError, LimitError
from symfold.inference.exact.choice import Choice, choose_route, known_states
from symfold.inference.exact.elimination import eliminate
from symfold.inference.exact.routes import Route, Shortfall
from symfold.inference.posterior import Solution
from symfold.model.flat import FlatModel, offsets_of
from symfold.model.potentials import Floats, Ints

_OUT_OF_REACH = 1 << 40
_SHOWN_CLASSES = 4


def solve(
    flat: FlatModel, observed: Ints, wanted: Sequence[int] | None, *, lifted: bool, max_memory: float
) -> Solution:
    """log Z, and the marginals of the `wanted` variables (None for all)."""
    asked = np.full(len(observed), wanted is None)
    asked[list(wanted or ())] = True
    known = known_states(flat, observed)
    try:
        choice = choose_route(flat, observed, asked, lifted=lifted, budget=max_memory)
        if isinstance(choice, Shortfall):
            raise _refusal(choice, lifted, bool(asked.any()), max_memory)
        log_z, batches = _run(choice.route, choice.asked)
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
        keep = choice.asked[variables]
        shares = np.broadcast_to(marginals / marginals.sum(axis=0), (len(marginals), len(variables)))
        places = starts[choice.free[variables[keep]]] + np.arange(len(marginals))[:, None]
        probabilities[places] = shares[:, keep]
    return Solution(log_z, probabilities, starts, symmetry_notes(choice, flat))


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


def symmetry_notes(choice: Choice, flat: FlatModel) -> list[str]:
    """Sentences on the symmetry that a route uses."""
    network = choice.route.network
    own = (choice.free[members] for members in network.classes.values())
    classes = sorted((each for each in own if each.max() < len(flat.names)), key=len, reverse=True)
    notes = []
    for members in classes[:_SHOWN_CLASSES]:
        names = listing([flat.names[variable] for variable in members], 3)
        notes.append(f"Counted {len(members):,} interchangeable variables: {names}.")
    if len(classes) > _SHOWN_CLASSES:
        notes.append(
            f"Counted {counted(len(classes) - _SHOWN_CLASSES, 'more class', 'more classes')} of them."
        )
    if wides := network.folded_wides:
        widest = max(len(group) for wide in wides for group in wide.groups)
        notes.append(
            f"Used {counted(len(wides), 'counting factor')} without unfolding, the largest class {widest:,}."
        )
    if choice.gates:
        gates = counted(len(choice.gates), "noisy-OR")
        notes.append(
            f"Took {gates} cause by cause, without unfolding, the largest class {max(choice.gates):,}."
        )
    return notes or ["No symmetry was used."]


def _refusal(shortfall: Shortfall, lifted: bool, backward: bool, budget: float) -> LimitError:
    remedies = {
        "using symmetry (drop lifted=False, --no-lifted)": not lifted,
        "belief propagation, which is approximate (method='bp', --method bp)": True,
        "more evidence": True,
        "fewer marginals (variables=, --var, --z-only)": backward,
        "a higher max_memory (--max-memory)": shortfall.memory < _OUT_OF_REACH,
    }
    *first, last = (remedy for remedy, helps in remedies.items() if helps)
    return LimitError(
        f"an exact answer needs an estimated {byte_size(shortfall.memory)} of memory"
        f"{'' if shortfall.planned else ' or more'}, and the limit is {byte_size(budget)}; "
        f"try {', '.join(first)} or {last}"
    )
