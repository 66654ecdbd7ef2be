"""Gates in decompose, lift and belief propagation, against their tables and closed forms."""

import math

import numpy as np
import pytest

from support.gates import gate_network
from symfold import (
    CountingFactor,
    Factor,
    FactorGraph,
    Variable,
    decompose,
    distance_bound,
    fold,
    lift,
    noisy_or,
    query,
)

Y = Variable("Y", 2)


def binary(count):
    return [Variable(f"X{i}", 2) for i in range(count)]


def with_priors(gate, on=0.1):
    return FactorGraph([*(Factor([each], [1 - on, on], child=each) for each in gate.variables[:-1]), gate])


def joint(model, variables):
    number = {variable: place for place, variable in enumerate(model.variables)}
    operands = [part for f in model.factors for part in (f.table, [number[each] for each in f.variables])]
    return np.einsum(*operands, [number[each] for each in variables], optimize="greedy")


@pytest.mark.parametrize("seed", range(12))
def test_decomposing_and_grounding_keep_the_joint(seed):
    model, defined = gate_network(np.random.default_rng(seed), wide=seed % 2)
    expected = joint(defined, model.variables)
    assert all(type(each) is Factor for each in decompose(model).factors)
    for rewritten in (decompose(model), lift(model).ground()):
        np.testing.assert_allclose(joint(rewritten, model.variables), expected, rtol=1e-12)


@pytest.mark.parametrize("lifted", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_belief_propagation_sends_the_messages_of_the_tables(seed, lifted):
    model, defined = gate_network(np.random.default_rng(seed), wide=seed % 2)
    evidence = {"C0": 0} if seed % 3 else {}
    found, expected = (query(each, None, evidence, method="bp", lifted=lifted) for each in (model, defined))
    assert found.log10_z == pytest.approx(expected.log10_z, abs=1e-9)
    for name, marginal in expected.marginals.items():
        np.testing.assert_allclose(found.marginals[name], marginal, rtol=1e-7)


def test_three_hundred_unlike_causes():
    weights = np.tile(np.geomspace(1e-19, 1e-17, 100), 3)
    model = with_priors(noisy_or(Y, binary(300), weight=weights))
    assert sum(each.table.size for each in decompose(model).factors) == 2 * 300 + 8 * 300 - 4
    groups = lift(model).variable_groups
    assert len(groups) == 101 and groups[0] == ("X0", "X100", "X200")
    for each in (model, decompose(model)):
        posterior = query(each, ["X99"], {"Y": 1}, method="bp")
        assert posterior.log10_z == pytest.approx(math.log10(0.1 * weights.sum()))
        assert posterior.marginals["X99"][1] == pytest.approx(0.1 + 0.9 * weights[99] / weights.sum())


def test_lifting_compares_wide_gates_up_to_the_order_of_their_causes():
    weights, causes = np.linspace(0.1, 0.9, 30), binary(30)
    spoilt = weights + 1e-9 * (np.arange(30) == 7)
    gates = [
        noisy_or(Variable(f"E{i}", 2), causes[::step], weight=each[::step])
        for i, (step, each) in enumerate([(1, weights), (-1, weights), (1, spoilt)])
    ]
    lifted = lift(FactorGraph(gates))
    assert lifted.factor_groups == ((0, 1), (2,))
    assert lifted.ground().factors[1].variables[:-1] == tuple(causes)


@pytest.mark.parametrize("rewrite", [lambda model: model, decompose], ids=["as it is", "decomposed"])
def test_only_a_gate_knows_better_than_its_table(rewrite):
    gate = noisy_or(Y, binary(30), weight=1 - 2**-50)
    table = CountingFactor(gate.groups, gate.table, child=Y)
    evidence = {**{each.name: 1 for each in gate.variables}, "Y": 0}
    found = query(rewrite(FactorGraph([gate])), [], evidence, method="bp")
    assert found.log10_z == pytest.approx(-1500 * math.log10(2))
    with pytest.raises(ValueError, match="probability zero"):
        query(rewrite(FactorGraph([table])), [], evidence, method="bp")
    assert len(lift(FactorGraph([gate, table])).factor_groups) == 2


def test_folding_a_wide_gate_adds_no_entries():
    gate = noisy_or(Y, binary(12), weight=[0.1] * 4 + np.linspace(0.2, 0.9, 8).tolist())
    folded = fold(FactorGraph([gate]))
    assert repr(folded) == repr(FactorGraph([gate])) == "<FactorGraph: 13 variables, 1 factor, 50 entries>"
    assert folded.factors[0].table.shape == (5, *[2] * 9)


def test_the_distance_of_a_wide_gate_from_its_means():
    gate = noisy_or(Y, binary(100), weight=[0.3, 0.3 + 1e-9] * 50)
    folded = fold(gate, rtol=1e-6)
    assert folded.table.shape == (101, 2)
    # P(off) is furthest from its mean where all the stronger causes are on, or all the weaker.
    assert distance_bound(gate, folded) == pytest.approx(50 * 1e-9 / 0.7, rel=1e-4)
