"""The pgmpy adapters, through pgmpy's own lookup and inference."""

import math

import numpy as np
import pytest
from pgmpy import models
from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.factors.discrete import DiscreteFactor, NoisyORCPD, TabularCPD
from pgmpy.inference import VariableElimination

from support.oracles import enumerate_posterior
from symfold import Factor, InputError, SymfoldWarning, Variable, detect
from symfold.interop import from_pgmpy, to_pgmpy


def lookup(*factors):
    def potential(assignment):
        return math.prod(f.get_value(**{name: assignment[name] for name in f.variables}) for f in factors)

    return potential


def markov_network(*factors, nodes=()):
    network = models.DiscreteMarkovNetwork()
    network.add_nodes_from([*nodes, *(node for factor in factors for node in factor.variables)])
    network.add_factors(*factors)
    return network


def unary(node, states, values=(1, 2)):
    return DiscreteFactor([node], [len(values)], values, {node: states} if states else {})


def assert_same_marginals(model, network, **options):
    evidence = {"B b": "<5"}
    _, expected = enumerate_posterior(model, evidence)
    for name in ("A", "C", "D"):
        values = VariableElimination(network).query([name], evidence, show_progress=False, **options).values
        assert values / values.sum() == pytest.approx(expected[name])


def test_a_bayesian_network_goes_there_and_back(bayesian, assert_same_joint):
    network = to_pgmpy(bayesian)
    assert isinstance(network, models.DiscreteBayesianNetwork)
    assert network.check_model()
    assert_same_joint(bayesian, lookup(*network.cpds))
    assert_same_marginals(bayesian, network)
    assert from_pgmpy(network) == bayesian


@pytest.mark.parametrize(
    ("kind", "made"), [(None, models.DiscreteMarkovNetwork), ("factor-graph", models.FactorGraph)]
)
def test_an_undirected_model_goes_there_and_back(markov, kind, made):
    network = to_pgmpy(markov, kind=kind)
    assert isinstance(network, made)
    assert from_pgmpy(network) == markov


@pytest.mark.parametrize("kind", ["markov", "factor-graph"])
@pytest.mark.parametrize("name", ["bayesian", "markov", "awkward"])
def test_the_joint_and_z_survive(name, kind, request, assert_same_joint):
    model = request.getfixturevalue(name)
    network = to_pgmpy(model, kind=kind)
    assert network.check_model()
    assert_same_joint(model, lookup(*network.factors))
    assert_same_joint(from_pgmpy(network), lookup(*network.factors))
    assert math.log10(network.get_partition_function()) == pytest.approx(enumerate_posterior(model)[0])


@pytest.mark.parametrize("order", ["greedy", "MinFill"])
def test_pgmpy_counts_equal_factors_twice(awkward, order):
    assert_same_marginals(awkward, to_pgmpy(awkward), elimination_order=order)


def test_equal_factors_from_pgmpy_are_both_kept():
    assert len(from_pgmpy(markov_network(unary("a", None), unary("a", None))).factors) == 2


def test_a_junction_tree(markov):
    model = from_pgmpy(to_pgmpy(markov).to_junction_tree())
    assert enumerate_posterior(model)[0] == pytest.approx(enumerate_posterior(markov)[0])
    assert enumerate_posterior(model)[1]["C"] == pytest.approx(enumerate_posterior(markov)[1]["C"])


def test_a_cpd_written_in_pgmpy():
    states = {"c": ["x", "y"], "p": ["u", "v", "w"], "q": ["s", "t"]}
    top = np.array([0.1, 0.2, 0.3, 0.4, 0.55, 0.65])
    cpd = TabularCPD("c", 2, [top, 1 - top], ["p", "q"], [3, 2], states)
    factor = from_pgmpy(cpd)
    assert ([each.name for each in factor.variables], factor.child.name) == (["p", "q", "c"], "c")
    assert factor.potential({"p": "v", "q": "t", "c": "x"}) == cpd.get_value(p="v", q="t", c="x") == 0.4
    assert to_pgmpy(factor) == cpd
    cpd.values[:] = 0
    assert factor.table.max() == 0.9


def test_a_child_in_the_middle_and_an_empty_scope():
    a, b, c = Variable("a", 2), Variable("b", 3), Variable("c", 4)
    cpd = to_pgmpy(Factor([a, b, c], np.arange(24).reshape(2, 3, 4), child=b))
    assert (cpd.variable, cpd.get_value(a="1", b="0", c="2")) == ("b", 14)
    assert from_pgmpy(to_pgmpy(Factor([], 2.5))) == Factor([], 2.5)


def test_a_noisy_or_cpd_is_built_from_its_weights():
    cpd = NoisyORCPD("y", [0.31, 0.57, 0.83] * 3, [f"x{i}" for i in range(9)])
    factor = from_pgmpy(cpd)
    assert detect(factor).classes == ((0, 3, 6), (1, 4, 7), (2, 5, 8))
    np.testing.assert_allclose(factor.table, np.moveaxis(cpd.values, 0, -1), atol=1e-15)
    assert from_pgmpy(NoisyORCPD("y", [1e-17], ["a"])).potential(["True", "True"]) == pytest.approx(
        1e-17, abs=0
    )


def test_a_changed_noisy_or_cpd_goes_by_its_table():
    cpd = NoisyORCPD("y", [0.5, 0.25], ["a", "b"])
    cpd.values[:, 1, 1] = [1e-9, 1 - 1e-9]
    assert from_pgmpy(cpd).potential(["False", "False", "True"]) == 1e-9
    cpd.reduce([("a", "True")])
    assert from_pgmpy(cpd).table.shape == (2, 2)


def test_a_noisy_or_cpd_follows_its_parents_order_of_states():
    network = models.DiscreteBayesianNetwork([("a", "y")])
    prior = TabularCPD("a", 2, [[0.9], [0.1]], state_names={"a": ["False", "True"]})
    network.add_cpds(prior, NoisyORCPD("y", [0.25], ["a"]))
    with pytest.warns(SymfoldWarning, match="different orders"):
        assert from_pgmpy(network).factors[1].potential(["True", "True"]) == pytest.approx(0.25)


def test_the_factor_graph_that_a_markov_network_makes_of_itself():
    network = models.DiscreteMarkovNetwork([("a", "b"), ("b", "phi_a")])
    scopes = [["a", "b"], ["b", "phi_a"]]
    network.add_factors(*(DiscreteFactor(scope, [2, 2], [1, 2, 3, 4]) for scope in scopes))
    converted = from_pgmpy(network.to_factor_graph())
    assert converted.factors == from_pgmpy(network).factors and len(converted.variables) == 3


def test_a_noisy_or_cpd():
    assert detect(from_pgmpy(NoisyORCPD("y", [0.5, 0.25, 0.5], ["a", "b", "c"]))).classes == ((0, 2),)


def test_names_and_states_become_text():
    factor = DiscreteFactor([7, ("x", 1)], [2, 3], range(6), {7: [True, False]})
    assert from_pgmpy(factor).variables == (Variable("7", ["True", "False"]), Variable("('x', 1)", 3))


@pytest.mark.parametrize(
    ("first", "second"),
    [("xyz", "zxy"), ((0, 1, 2), (2, 0, 1)), ((0, 1, 2), "201"), ((0, 1, 2), (2.0, 0.0, 1.0))],
)
def test_states_in_another_order_are_matched_by_name(first, second):
    network = markov_network(unary("a", list(first), (1, 2, 3)), unary("a", list(second), (10, 20, 30)))
    with pytest.warns(SymfoldWarning, match="states of a in different orders"):
        model = from_pgmpy(network)
    assert [factor.table.tolist() for factor in model.factors] == [[1, 2, 3], [20, 30, 10]]


def test_a_parent_takes_its_states_from_its_own_cpd(assert_same_joint):
    network = models.DiscreteBayesianNetwork([("p", "c")])
    states = {"c": ["x", "y"], "p": ["v", "u"]}
    network.add_cpds(
        TabularCPD("c", 2, [[0.1, 0.3], [0.9, 0.7]], ["p"], [2], states),
        TabularCPD("p", 2, [[0.2], [0.8]], state_names={"p": ["u", "v"]}),
    )
    with pytest.warns(SymfoldWarning):
        model = from_pgmpy(network)
    assert model.variables[0] == Variable("p", ["u", "v"])
    assert_same_joint(model, lookup(*network.cpds))


@pytest.mark.parametrize("step", [1, -1])
def test_a_factor_without_state_names_takes_those_of_another(step):
    model = from_pgmpy(markov_network(*[unary("a", None), unary("a", ["y", "x"])][::step]))
    assert model.variables == (Variable("a", ["y", "x"]),)
    assert [factor.table.tolist() for factor in model.factors] == [[1, 2], [1, 2]]


def with_cpds(kind, *cpds):
    network = kind([("p", "c")])
    network.add_cpds(*cpds)
    return network


def with_stray_factor_node():
    network = models.FactorGraph()
    network.add_edge("a", unary("a", None))
    return network


PRIORS = [TabularCPD(node, 2, [[0.5], [0.5]]) for node in "pc"]
GAUSSIAN = LinearGaussianCPD("p", [0.0], 1.0)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (markov_network(unary(1, None), unary("1", None)), "variables 1 and '1' are the same as text"),
        (unary("a", [1, "1"]), "variable 'a': the states 1 and '1' are the same as text"),
        (markov_network(unary("a", ["x", "y"]), unary("a", ["x", "z"])), "'a' has the states .* in another"),
        (markov_network(unary("a", None), unary("a", [1, 2])), "'a' has the states .* in another"),
        (markov_network(unary("a", None), unary("a", None, (1, 2, 3))), "'a' has the states .* in another"),
        (unary("a", ["x", "y", "z"]), "2 states, and 3 state names"),
        (unary("a", None, (1, -2)), r"over \['a'\].* negative"),
        (markov_network(unary("a", None), nodes=["b"]), "'b' is in no factor"),
        (with_stray_factor_node(), "add_factors never got it"),
        (with_cpds(models.DiscreteBayesianNetwork, PRIORS[0]), "'c' has no CPD"),
        (with_cpds(models.DiscreteBayesianNetwork, *PRIORS), r"'c' has the parents \['p'\] in the graph"),
        (with_cpds(models.LinearGaussianBayesianNetwork, GAUSSIAN), "CPD of 'p' is a LinearGaussianCPD"),
        (GAUSSIAN, "CPD of 'p' is a LinearGaussianCPD"),
        (models.DynamicBayesianNetwork(), "got .*DynamicBayesianNetwork"),
        ("model.bif", "got builtins.str"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(source, message):
    with pytest.raises(InputError, match=message):
        from_pgmpy(source)
