"""Small random models, with and without symmetry."""

import itertools
import math

import numpy as np

from support.tables import symmetrised
from symfold import CountingFactor, Factor, FactorGraph, Variable, unfold


def potentials(rng, shape, style):
    """A table that is `plain`, has `zeros`, or is `extreme`: spread over 500 orders of magnitude."""
    table = 10.0 ** rng.uniform(-250, 250, shape) if style == "extreme" else rng.uniform(0.1, 2, shape)
    return np.where(rng.random(shape) < 0.12, 0.0, table) if style == "zeros" else np.asarray(table)


def _variables(rng, count, choices):
    variables = [Variable(f"X{i}", int(rng.choice(choices))) for i in range(count)]
    while math.prod(len(each.states) for each in variables) > 30_000:
        variables.pop()
    return variables


def _some(rng, variables, most):
    return [variables[i] for i in rng.permutation(len(variables))[: rng.integers(most + 1)]]


def _factor(rng, scope, style):
    return Factor(scope, potentials(rng, [len(each.states) for each in scope], style))


def unstructured(rng, style):
    """Mixed ranges, one-state and unused variables, empty and repeated scopes."""
    variables = _variables(rng, rng.integers(1, 12), [1, 2, 2, 2, 3, 4])
    factors = [_factor(rng, _some(rng, variables, 4), style) for _ in range(rng.integers(16))]
    return FactorGraph(factors, variables=variables)


def counting_factor(rng, groups, style):
    shape = [math.comb(len(group) + len(group[0].states) - 1, len(group)) for group in groups]
    return CountingFactor(groups, potentials(rng, shape, style))


def with_counting(rng, style):
    """Counting factors on overlapping groups of unlike variables."""
    variables = _variables(rng, 11, [[2], [2, 2, 3], [3], [1, 2, 4]][rng.integers(4)])
    factors = [_factor(rng, _some(rng, variables, 2), style) for _ in range(rng.integers(10))]
    for _ in range(rng.integers(1, 4)):
        groups, piles = {}, rng.integers(1, 3)
        for variable in variables:
            if rng.random() < 0.8:
                groups.setdefault((len(variable.states), rng.integers(piles)), []).append(variable)
        factors.append(counting_factor(rng, list(groups.values()), style))
    return FactorGraph(factors, variables=variables)


def symmetric(rng, style):
    """Up to three classes, with one factor on every choice of members for each of a few relations."""
    classes, room = [], 30_000
    for name in "ABC"[: rng.integers(1, 4)]:
        states = int(rng.choice([2, 2, 3]))
        size = min(int(rng.integers(2, 6)), int(math.log(room / 4, states)))
        room //= states ** max(size, 0)
        if size > 0:
            classes.append([Variable(f"{name}{i}", states) for i in range(size)])
    classes.append([Variable("Hub", 2)])
    factors = [_factor(rng, classes[-1], style)]
    for _ in range(rng.integers(1, 5)):
        chosen = rng.integers(len(classes), size=rng.integers(1, 4))
        table = potentials(rng, [len(classes[each][0].states) for each in chosen], style)
        scopes = [s for s in itertools.product(*(classes[each] for each in chosen)) if len(set(s)) == len(s)]
        if rng.random() < 0.5:
            table = symmetrised(table, [np.flatnonzero(chosen == each) for each in set(chosen)])
            scopes = {frozenset(scope): scope for scope in scopes}.values()
        factors += [Factor(scope, table) for scope in scopes]
    if rng.random() < 0.3:
        factors.append(counting_factor(rng, classes[:2], style))
    return FactorGraph(factors, variables=itertools.chain(*classes))


def nearly_symmetric(rng, style):
    """A symmetric model with one factor dropped, repeated, transposed or changed in one entry."""
    model = symmetric(rng, style)
    factors = list(model.factors)
    victim = factors.pop(rng.choice([i for i, each in enumerate(factors) if isinstance(each, Factor)]))
    table = victim.table.copy()
    table.flat[rng.integers(table.size)] *= 1 + rng.choice([1e-7, 1e-3, 1])
    turned = victim.table.T if victim.table.T.shape == table.shape else table
    replacement = [
        [],
        [victim, victim],
        [Factor(victim.variables, turned)],
        [Factor(victim.variables, table)],
    ]
    return FactorGraph(factors + replacement[rng.integers(4)], variables=model.variables)


def random_evidence(rng, model):
    return {each.name: int(rng.integers(len(each.states))) for each in _some(rng, model.variables, 2)}


def mixed_evidence(rng, model):
    """Hard evidence, and now and then soft evidence with a zero in it."""
    evidence = random_evidence(rng, model)
    for each in _some(rng, model.variables, 1):
        evidence[each.name] = rng.choice([0, 0.2, 3, 1], len(each.states), replace=False).tolist()
    return evidence


def individuals(rng, style):
    """A few people with two habits, tied to their own and to everybody else's, directly or by relations."""
    sizes, relations = [(2, 2), (2, 2), (2, 3)][rng.integers(3)], rng.random() < 0.3
    count = 3 if relations else 5
    people = [
        [Variable(f"{habit}{i}", size) for habit, size in zip("AB", sizes, strict=True)] for i in range(count)
    ]
    own, across = (
        potentials(rng, sizes, style),
        potentials(rng, sizes * 2, "plain" if style == "zeros" else style),
    )
    factors = [Factor(person, own) for person in people]
    linked = potentials(rng, (2, *sizes, *sizes), style)
    for first, second in itertools.permutations(people, 2):
        if relations:
            factors.append(Factor([Variable(first[0].name + second[0].name, 2), *first, *second], linked))
        else:
            factors += [
                Factor([first[0], second[0]], across[:, 0, :, 0]),
                Factor([first[1], second[1]], across[0, :, 0]),
            ]
    return FactorGraph(factors)


def unlike(rng, style):
    """One coupling on most pairs, a prior for each member, and a few pairs that differ or are missing."""
    states = int(rng.choice([2, 2, 3]))
    members = [Variable(f"X{i}", states) for i in range(9 if states == 2 else 7)]
    coupling = symmetrised(potentials(rng, (states, states), style), [[0, 1]])
    pairs = list(itertools.combinations(members, 2))
    odd = rng.permutation(len(pairs))[: rng.integers(5)]
    factors = [Factor(pair, coupling) for place, pair in enumerate(pairs) if place not in odd]
    factors += [_factor(rng, pairs[place], style) for place in odd[1:]]
    return FactorGraph(factors + [_factor(rng, [member], "plain") for member in members])


def untidied(model, rng):
    """Each variable with its states in its own order, and each table with its own scale."""
    orders = {each.name: rng.permutation(len(each.states)) for each in model.variables}
    moved = {
        each.name: Variable(each.name, [f"s{state}" for state in orders[each.name]])
        for each in model.variables
    }
    factors = [
        Factor(
            [moved[each.name] for each in factor.variables],
            factor.table[np.ix_(*(orders[each.name] for each in factor.variables))] * rng.uniform(0.1, 10),
        )
        for factor in unfold(model).factors
    ]
    return FactorGraph(factors, variables=moved.values())


def untidy(rng, style):
    return untidied([symmetric, individuals, unlike][rng.integers(3)](rng, style), rng)


def spoiled(model, rng, by):
    """The model with one entry of one table changed a little."""
    factors = list(model.factors)
    victim = factors.pop(rng.integers(len(factors)))
    table = victim.table.copy()
    table.flat[rng.integers(table.size)] *= 1 + by
    return FactorGraph([*factors, Factor(victim.variables, table)], variables=model.variables)


def nearly_untidy(rng, style):
    return spoiled(untidy(rng, style), rng, rng.choice([1e-3, 1e-9]))


def grid(side, spread=1.0, length=None):
    rng = np.random.default_rng(side)
    cells = np.array([Variable(f"X{i}", 2) for i in range(side * (length or side))]).reshape(side, -1)
    pairs = [pair for line in (*cells, *cells.T) for pair in itertools.pairwise(line)]
    return FactorGraph([Factor(pair, np.exp(spread * rng.normal(size=(2, 2)))) for pair in pairs])
