"""Models with symmetry to find, and colour passing and belief propagation straight from their definitions."""

import itertools
import math

import numpy as np

from support.oracles import dense_table
from support.tables import hard_tables
from symfold import CountingFactor, Factor, FactorGraph, Variable


def pairwise(edges, table):
    """The same table on every edge of a graph over the variables X0, X1, ..."""
    states = len(table)
    return FactorGraph([Factor([Variable(f"X{end}", states) for end in edge], table) for edge in edges])


def chain(n, table=((3, 1), (1, 2))):
    return pairwise(itertools.pairwise(range(n)), table)


def random_evidence(rng, model, most=2):
    chosen = rng.permutation(len(model.variables))[: rng.integers(most + 1)]
    return {model.variables[i].name: int(rng.integers(len(model.variables[i].states))) for i in chosen}


def tangle(rng, table):
    """Factors with one table on a few circles of variables, unchanged by turning all circles at once."""
    period = int(rng.integers(1, 5))
    circles = {
        states: [[Variable(f"V{states}.{c}.{i}", states) for i in range(period)] for c in range(count)]
        for states in set(table.shape)
        for count in [math.ceil(table.shape.count(states) / period) + rng.integers(2)]
    }
    factors = []
    for _ in range(rng.integers(1, 4)):
        seats = {d: list(rng.permutation(len(circle) * period)) for d, circle in circles.items()}
        scope = [(d, *divmod(seats[d].pop(), period)) for d in table.shape]
        factors += [
            Factor([circles[d][c][(i + turn) % period] for d, c, i in scope], table) for turn in range(period)
        ]
    variables = [variable for each in circles.values() for circle in each for variable in circle]
    return FactorGraph(factors, variables=variables)


def tangles(seed, count, most_entries=64):
    """`count` seeded models over the hard tables, each with some evidence or none."""
    rng = np.random.default_rng(seed)
    for table in hard_tables(seed, count, most_entries):
        model = tangle(rng, table)
        yield model, random_evidence(rng, model, 1)


def random_tree(rng, zeros=0.15):
    """A forest of dense and counting factors, with repeated leaves, constants and unused variables."""
    variables, factors = [], []

    def fresh(states, count=1):
        variables.extend(Variable(f"T{len(variables)}", states) for _ in range(count))
        return variables[-count:]

    def potentials(shape):
        return rng.random(shape) * (rng.random(shape) > zeros)

    fresh(int(rng.integers(1, 4)))
    while math.prod(len(each.states) for each in variables) < 60:
        parent, states = variables[rng.integers(len(variables))], int(rng.integers(1, 4))
        own = len(parent.states)
        if (choice := rng.integers(6)) == 0:
            factors.append(Factor([parent], potentials(own)))
        elif choice == 1:
            fresh(states)
            factors.append(Factor([], rng.random() + 0.5))
        elif choice == 2:
            table = potentials((own, states))
            factors += [Factor([parent, leaf], table) for leaf in fresh(states, 2)]
        elif choice == 3:
            factors.append(Factor([*fresh(states), parent, *fresh(2)], potentials((states, own, 2))))
        else:
            groups = [[parent, *fresh(own, rng.integers(1, 4))], fresh(states, rng.integers(1, 3))]
            shape = [math.comb(len(group) + len(group[0].states) - 1, len(group)) for group in groups]
            factors.append(CountingFactor(groups, potentials(shape)))
    return FactorGraph(factors, variables=variables)


def groups_by_definition(model, evidence):
    """The groups of variables and of factors, by trying every order of every factor in every round."""
    scopes = [[variable.name for variable in factor.variables] for factor in model.factors]
    views = []
    for factor in model.factors:
        table = dense_table(factor) + 0.0
        orders = {}
        for order in itertools.permutations(range(table.ndim)):
            moved = table.transpose(order)
            orders.setdefault((moved.shape, moved.tobytes()), []).append(order)
        views.append((min(orders), orders[min(orders)]))
    colours = _numbered({v.name: (len(v.states), evidence.get(v.name, -1)) for v in model.variables})
    while True:
        factor_keys, heard = {}, {name: [] for name in colours}
        for index, (scope, (table, orders)) in enumerate(zip(scopes, views, strict=True)):
            seen = {order: tuple(colours[scope[position]] for position in order) for order in orders}
            least = min(seen.values())
            factor_keys[index] = table, least
            for position, name in enumerate(scope):
                slot = min(order.index(position) for order in orders if seen[order] == least)
                heard[name].append((factor_keys[index], slot))
        following = _numbered({name: (colours[name], *sorted(heard[name])) for name in colours})
        if following == colours:
            return _partition(colours), _partition(_numbered(factor_keys))
        colours = following


def _numbered(keys):
    numbers = {}
    return {item: numbers.setdefault(key, len(numbers)) for item, key in keys.items()}


def _partition(colours):
    return tuple(tuple(item for item in colours if colours[item] == c) for c in sorted(set(colours.values())))


def textbook_propagation(model, evidence, iterations):
    """Beliefs and the Bethe estimate of log10 Z, one message at a time, with nothing divided out."""
    given = {v.name: np.ones(len(v.states)) for v in model.variables}
    for name, state in evidence.items():
        given[name] = np.eye(len(given[name]))[state]
    factors = [([v.name for v in factor.variables], dense_table(factor)) for factor in model.factors]
    messages = {name: {} for name in given}

    def belief(name, without=None):
        product = math.prod((m for f, m in messages[name].items() if f != without), start=given[name])
        return product / product.sum()

    def joint(index, without=None):
        scope, table = factors[index]
        for axis, name in enumerate(scope):
            if name != without:
                table = np.swapaxes(np.swapaxes(table, axis, -1) * belief(name, index), axis, -1)
        return table / table.sum()

    for _ in range(iterations):
        for index, (scope, table) in enumerate(factors):
            for axis, name in enumerate(scope):
                messages[name][index] = joint(index, name).sum(tuple(set(range(table.ndim)) - {axis}))
    log_z = sum((len(messages[name]) - 1) * _expected_log(belief(name), belief(name)) for name in given)
    for index, (_, table) in enumerate(factors):
        log_z += _expected_log(joint(index), table) - _expected_log(joint(index), joint(index))
    return log_z / math.log(10), {name: belief(name) for name in given}


def _expected_log(distribution, values):
    return float((distribution[distribution > 0] * np.log(values[distribution > 0])).sum())
