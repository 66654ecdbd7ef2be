import graphlib
import math
import tracemalloc

import numpy as np
import pytest

from support.counting import random_counting_factor
from support.oracles import dense_table
from symfold import CountingFactor, Factor, FactorGraph, LimitError, Variable, decompose, fold, noisy_or
from symfold.examples import employees, paper_graph

Y = Variable("Y", 2)


def variables(count, states=2, stem="X"):
    return [Variable(f"{stem}{i}", states) for i in range(count)]


def entries(model):
    return sum(factor.table.size for factor in model.factors)


def helpers_summed_out(factor, model, states):
    """The model's potential for one assignment of the factor's variables, by following each helper's rows."""
    worlds = [(dict(zip(factor.variables, states, strict=True)), 1.0)]
    for helper in model.factors[1:]:
        rows = [helper.table[tuple(world[each] for each in helper.variables[:-1])] for world, _ in worlds]
        needed = {each for later in model.factors[:1] for each in later.variables} | set(factor.variables)
        merged = {}
        for (world, weight), row in zip(worlds, rows, strict=True):
            kept = {v: s for v, s in world.items() if v in needed or v not in helper.variables}
            for state in np.flatnonzero(row):
                key = frozenset({**kept, helper.child: state}.items())
                merged[key] = merged.get(key, 0) + weight * row[state]
        worlds = [(dict(key), weight) for key, weight in merged.items()]
    last = model.factors[0]
    return sum(weight * last.table[tuple(world[each] for each in last.variables)] for world, weight in worlds)


def check_same_function(factor, samples=25):
    model = decompose(factor)
    assert all(type(each) is Factor for each in model.factors)
    assert model.variables[: len(factor.variables)] == factor.variables
    assert (model.factors[0].name, model.factors[0].child) == (factor.name, factor.child)
    rng = np.random.default_rng(0)
    for _ in range(samples):
        shares = rng.dirichlet(np.ones(max(len(each.states) for each in factor.variables)))
        states = [int(rng.choice(len(shares), p=shares)) % len(each.states) for each in factor.variables]
        assert helpers_summed_out(factor, model, states) == pytest.approx(factor.potential(states), 1e-11, 0)
    return model


def check_network(model):
    parents = {f.child: [each for each in f.variables if each != f.child] for f in model.factors}
    assert len(parents) == len(model.factors) == len(list(graphlib.TopologicalSorter(parents).static_order()))
    for factor in model.factors:
        assert np.allclose(factor.table.sum(axis=factor.variables.index(factor.child)), 1)


def with_priors(factor):
    rng = np.random.default_rng(1)
    parents = [each for each in factor.variables if each != factor.child]
    priors = [Factor([each], rng.dirichlet(np.ones(len(each.states))), child=each) for each in parents]
    return FactorGraph([*priors, factor])


def test_random_counting_factors():
    rng = np.random.default_rng(2)
    with_helpers = 0
    for _ in range(120):
        factor = random_counting_factor(rng, 20000)
        model = check_same_function(factor, samples=12)
        assert entries(model) <= math.prod(len(each.states) for each in factor.variables)
        with_helpers += len(model.factors) > 1
    assert with_helpers > 30


@pytest.mark.parametrize(
    ("shapes", "most"),
    [
        ([(60, 2)], 25_000),
        ([(30, 3)], 65_000),
        ([(15, 4)], 25_000),
        ([(12, 2), (12, 2), (7, 3)], 21_000),
        ([(2, 2)] * 8, 14_000),
        ([(100, 1), (9, 2)], 500),
    ],
)
def test_networks_stay_networks_and_small(shapes, most):
    rng = np.random.default_rng(3)
    labels = [[f"s{state}" for state in range(states)] for _, states in shapes]
    groups = [
        [Variable(f"G{g}.{i}", rng.permutation(labels[g])) for i in range(size)]
        for g, (size, _) in enumerate(shapes)
    ]
    table = rng.dirichlet([1, 1], [math.comb(size + states - 1, size) for size, states in shapes])
    factor = CountingFactor([[Y], *groups], np.moveaxis(table, -1, 0), name="f", child=Y)
    assert entries(check_same_function(factor)) <= most
    check_network(decompose(with_priors(factor)))


def test_a_child_inside_a_group():
    members = variables(41)
    parity = CountingFactor([members], np.where(np.arange(42) % 2, 0.1, 0.9), child=members[7])
    assert entries(check_same_function(parity)) <= 8 * 41
    check_network(decompose(with_priors(parity)))


@pytest.mark.parametrize("least", [1, 3, 1000])
def test_a_threshold_needs_only_the_counts_that_matter(least):
    gate = CountingFactor([variables(1000), [Y]], np.eye(2)[(np.arange(1001) >= least).astype(int)], child=Y)
    model = check_same_function(gate, samples=2)
    assert max(len(each.states) for each in model.variables) == min(least + 1, 1002 - least)


@pytest.mark.parametrize(
    ("weight", "leak"), [(0.3, 0.01), (1e-15, 0), (1e-9, 0.5), (0.999, 0), (1, 0.2), (0, 0.1)]
)
@pytest.mark.parametrize("steps", [(1, 1), (-1, 1), (1, -1), (-1, -1)])
def test_a_noisy_or_is_a_chain(weight, leak, steps):
    factor = noisy_or(Y, variables(60), weight=weight, leak=leak)
    factor = CountingFactor(factor.groups, factor.table[:: steps[0], :: steps[1]], child=Y)
    assert entries(check_same_function(factor, samples=6)) <= 8 * 60
    check_network(decompose(with_priors(factor)))


def test_a_table_near_a_noisy_or_is_not_taken_for_one():
    table = noisy_or(Y, variables(30), weight=0.1).table.copy()
    table[15] += [1e-9, -1e-9]
    factor = CountingFactor([variables(30), [Y]], table, child=Y)
    states = [1] * 15 + [0] * 16
    assert helpers_summed_out(factor, decompose(factor), states) == table[15, 0]


def test_a_noisy_or_whose_potentials_underflow():
    assert entries(decompose(noisy_or(Y, variables(5000), weight=0.3, leak=0.01))) <= 8 * 5000


@pytest.mark.parametrize("power", [1, 1.1])
def test_sixty_causes_with_pyagrum(power):
    gum = pytest.importorskip("pyagrum")
    causes = variables(60)
    off = noisy_or(Y, causes, weight=0.04, leak=0.01).table[:, 0] ** (power ** np.linspace(0, 1, 61))
    original = with_priors(CountingFactor([causes, [Y]], np.column_stack([off, 1 - off]), child=Y))
    model, network = decompose(original), gum.BayesNet()
    for variable in model.variables:
        network.add(variable.name, len(variable.states))
    for factor in model.factors:
        for parent in factor.variables[-2::-1]:
            network.addArc(parent.name, factor.child.name)
        network.cpt(factor.child.name).fillWith(factor.table.ravel().tolist())
    engine = gum.LazyPropagation(network)
    engine.setEvidence({"Y": 1})

    def chance_on(priors, already):
        counts = np.ones(1)
        for prior in priors:
            counts = np.convolve(counts, prior)
        return counts @ (1 - off[already:])

    priors = [factor.table for factor in original.factors[:60]]
    assert engine.evidenceProbability() == pytest.approx(chance_on(priors, 0), rel=1e-10)
    for cause in (0, 31, 59):
        expected = (
            priors[cause][1] * chance_on(priors[:cause] + priors[cause + 1 :], 1) / chance_on(priors, 0)
        )
        assert engine.posterior(f"X{cause}")[1] == pytest.approx(expected, rel=1e-10)


def test_narrow_factors_are_unfolded_and_others_kept():
    assert decompose(fold(paper_graph())) == paper_graph() == decompose(paper_graph())
    assert decompose(FactorGraph([])) == FactorGraph([])
    assert decompose(CountingFactor([], 3.0)) == FactorGraph([Factor([], 3.0)])


def test_shared_tables_and_taken_names():
    members = [*variables(8), *(Variable(name, 2) for name in ("count_0_0", "COUNT2_0_0", "count3"))]
    table = 2**60 + np.arange(11)
    factors = [CountingFactor([members[:10]], table), CountingFactor([members[1:]], table)]
    unused = Variable("Unused", 3)
    model = decompose(FactorGraph(factors, variables=[*members, unused]))
    assert model.variables[:12] == (*members, unused)
    assert all(each.name.startswith("count4_") for each in model.variables[12:])
    assert len({each.name for each in model.variables}) == len(model.variables) > 12
    assert set(model.factors[1].table.ravel().tolist()) == set(table.tolist())
    number = model.variables.index
    operands = [
        x
        for f in model.factors
        for x in (f.table.astype(float) if f.child else f.table - 2**60, list(map(number, f.variables)))
    ]
    first, second = (dense_table(factor) - 2**60 for factor in factors)
    assert np.array_equal(np.einsum(*operands, range(11), optimize=True), first[..., None] * second)


def test_what_cannot_fit_is_refused_before_it_allocates():
    model = employees(20000)
    tracemalloc.start()
    with pytest.raises(LimitError, match="decomposing the model into"):
        decompose(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
