"""The pyAgrum adapters, through pyAgrum's own lookup and inference."""

import gc
import math

import numpy as np
import pyagrum as gum
import pytest

from support.oracles import enumerate_posterior
from symfold import Factor, FactorGraph, InputError, LimitError, Variable, detect
from symfold.interop import from_pyagrum, to_pyagrum


def lookup(network):
    if isinstance(network, gum.BayesNet):
        tensors = [network.cpt(node) for node in network.nodes()]
    else:
        tensors = [network.factor(scope) for scope in network.factors()]

    def entry(tensor, assignment):
        place = gum.Instantiation(tensor)
        for name in tensor.names:
            place.chgVal(name, tensor.variable(name).labels().index(assignment[name]))
        return tensor.get(place)

    return lambda assignment: math.prod(entry(tensor, assignment) for tensor in tensors)


def assert_same_marginals(model, engine):
    engine.setEvidence({"B b": "<5"})
    _, expected = enumerate_posterior(model, {"B b": "<5"})
    for variable in model.variables:
        assert engine.posterior(variable.name).tolist() == pytest.approx(expected[variable.name])


def causes(count, add_effect, weights=None):
    network = gum.BayesNet()
    parents = [network.add(gum.LabelizedVariable(f"x{i}", "", 2)) for i in range(count)]
    effect = add_effect(network, gum.LabelizedVariable("y", "", 2))
    for index, parent in enumerate(parents):
        network.cpt(parent).fillWith([0.25, 0.75])
        if weights:
            network.addWeightedArc(parent, effect, weights[index])
        else:
            network.addArc(parent, effect)
    return network


def test_a_bayesian_network_goes_there_and_back(bayesian, assert_same_joint):
    network = to_pyagrum(bayesian)
    assert isinstance(network, gum.BayesNet)
    assert_same_joint(bayesian, lookup(network))
    assert_same_marginals(bayesian, gum.LazyPropagation(network))
    assert from_pyagrum(network) == bayesian


@pytest.mark.parametrize("name", ["bayesian", "markov", "awkward"])
def test_a_random_field_keeps_the_joint(name, request, assert_same_joint):
    model = request.getfixturevalue(name)
    field = to_pyagrum(model, kind="markov")
    assert_same_joint(model, lookup(field))
    assert_same_joint(from_pyagrum(field), lookup(field))
    assert_same_marginals(model, gum.ShaferShenoyMRFInference(field))


def test_a_random_field_goes_there_and_back(markov):
    back = from_pyagrum(to_pyagrum(markov))
    assert (back.variables, set(back.factors)) == (markov.variables, set(markov.factors))


def test_every_kind_of_variable(assert_same_joint):
    network = gum.fastBN("gone->a{u|v|w}->r[2,5]->i{1|4|9}<-d[0,0.5,1.5]<-n{0.5|2.25};a->i")
    network.erase("gone")
    model = from_pyagrum(network)
    assert len({network.variable(node).varType() for node in network.nodes()}) == 5
    assert [each.states for each in model.variables[1:3]] == [("2", "3", "4", "5"), ("1", "4", "9")]
    assert_same_joint(model, lookup(network))


def test_numbers_whose_labels_are_alike():
    variable = gum.NumericalDiscreteVariable("n", "", [1.00000001, 1.00000002])
    factor = from_pyagrum(gum.Tensor().add(variable).fillWith([3, 4]))
    assert factor.potential({"n": "1.00000002"}) == 4


def test_a_field_with_a_variable_in_no_factor(assert_same_joint):
    field = gum.fastMRF("a[2]--b[3]--c[4];c--d[2]")
    field.add(gum.LabelizedVariable("alone", "", 3))
    model = from_pyagrum(field)
    assert (len(model.variables), len(model.factors)) == (5, 2)
    assert_same_joint(model, lookup(field))


@pytest.mark.parametrize(
    ("add_effect", "weights", "classes"),
    [
        (lambda network, y: network.addNoisyOR(y, 0.0), [0.5, 0.25, 0.5], ((0, 2),)),
        (lambda network, y: network.addNoisyORNet(y, 0.125), [0.25, 0.5, 0.5], ((1, 2),)),
        (lambda network, y: network.addNoisyAND(y, 0.125), [0.25, 0.5, 0.125], ()),
        (lambda network, y: network.addLogit(y, 0.125), [0.5, 0.5, 2.0], ((0, 1),)),
        (lambda network, y: network.addOR(y), None, ((0, 1, 2),)),
    ],
)
def test_tables_that_store_no_array(add_effect, weights, classes, assert_same_joint):
    network = causes(3, add_effect, weights)
    model = from_pyagrum(network)
    assert_same_joint(model, lookup(network))
    assert detect(model.factors[-1]).classes == classes
    assert np.array_equal(np.moveaxis(from_pyagrum(network.cpt("y")).table, 0, -1), model.factors[-1].table)


def test_a_wide_logit_is_refused_before_it_is_written_out():
    with pytest.raises(LimitError, match=r"the table over \(y, x0"):
        from_pyagrum(causes(50, lambda network, y: network.addLogit(y, 0.1), [0.5] * 50))


GATES = ["addNoisyOR", "addNoisyORNet", "addNoisyAND"]


def gate(kind, leak, weights):
    return causes(len(weights), lambda network, y: getattr(network, kind)(y, leak), weights)


@pytest.mark.parametrize("kind", GATES)
@pytest.mark.parametrize("count", [9, 60])
def test_gates_keep_their_classes_at_any_width(kind, count):
    network = gate(kind, 0.013, [0.31, 0.57, 0.83] * (count // 3))
    factor = from_pyagrum(network).factors[-1]
    assert detect(factor).classes == tuple(tuple(range(first, count, 3)) for first in range(3))
    tensor, rng = network.cpt("y"), np.random.default_rng(0)
    place = gum.Instantiation(tensor)
    for share in (0, 0.02, 0.5, 1):
        states = {each.name: int(rng.random() < share) for each in factor.variables}
        for states["y"] in (0, 1):
            for name, state in states.items():
                place.chgVal(name, state)
            assert factor.potential(states) == pytest.approx(tensor.get(place), 1e-10, 0)


@pytest.mark.parametrize("kind", GATES)
@pytest.mark.parametrize("weight", [0.7, 1])
def test_a_parent_may_have_further_states(kind, weight):
    network = gum.BayesNet()
    getattr(network, kind)(gum.LabelizedVariable("y", "", 2), 0.25)
    for number, states in enumerate([3, *[2] * 9]):
        network.add(f"x{number}", states)
        network.addWeightedArc(f"x{number}", "y", weight)
    tensor = network.cpt("y")
    factor = from_pyagrum(tensor)
    expected = tensor.reorganize(list(tensor.names)).toarray().T
    np.testing.assert_allclose(factor.table, expected, rtol=1e-12, atol=1e-15)
    assert detect(factor).classes == (tuple(range(2, 11)),)


@pytest.mark.parametrize("kind", [*GATES, "addLogit"])
def test_weighted_tables_keep_their_entries_in_every_corner(kind):
    rng = np.random.default_rng(0)
    choices = [-900, -30, -1, 0, 0.5, 600, 2000] if kind == "addLogit" else [0, 1e-9, 0.3, 0.5, 0.9, 1]
    for _ in range(40):
        leak, *weights = rng.choice(choices, rng.integers(2, 6)).tolist()
        if kind == "addNoisyOR":  # pyAgrum allows it no weight below its leak
            leak = min(leak, *weights, 0.9)
        network = gum.BayesNet()
        getattr(network, kind)(gum.LabelizedVariable("y", "", 2), leak or 0.5 * (kind == "addNoisyAND"))
        for number, weight in enumerate(weights):
            network.add(f"x{number}", int(rng.integers(2, 4)))
            network.addWeightedArc(f"x{number}", "y", weight or 1e-300)
        tensor = network.cpt("y")
        expected = tensor.reorganize(list(tensor.names)).toarray().T
        if expected.min() >= 0:
            np.testing.assert_allclose(from_pyagrum(tensor).table, expected, rtol=1e-12, atol=1e-15)


def test_a_tensor_owns_its_variables(markov):
    tensor = to_pyagrum(markov.factors[1])
    gc.collect()
    assert tensor.names == ("C", "A", "D")
    assert tensor[{"C": 2, "A": "no", "D": "no"}] == markov.factors[1].table[2, 1, 0]
    assert from_pyagrum(tensor) == markov.factors[1]


def test_an_empty_scope():
    assert from_pyagrum(to_pyagrum(Factor([], 2.5))) == Factor([], 2.5)


def test_names_are_never_read_as_syntax():
    variables = [Variable(name, ["1.0", "1", "", "a|b"]) for name in ("a[3]", "x->y", "", "0")]
    factor = Factor(variables, np.arange(256).reshape(4, 4, 4, 4))
    assert from_pyagrum(to_pyagrum(FactorGraph([factor]))) == FactorGraph([factor])


@pytest.mark.parametrize(
    "variable", [Variable("a\0b", 2), Variable("a", ["x", "\ud800"])], ids=["nul", "half"]
)
def test_text_that_pyagrum_cannot_hold(variable):
    with pytest.raises(InputError, match="cannot hold the text"):
        to_pyagrum(Factor([variable], [1, 2]))


def test_refusals():
    with pytest.raises(InputError, match=r"got .*InfluenceDiagram"):
        from_pyagrum(gum.fastID("*decide->$gain<-luck"))
    with pytest.raises(InputError, match=r"over \['a'\].* negative"):
        from_pyagrum(gum.Tensor().add(gum.LabelizedVariable("a", "", 2)).fillWith([1, -1]))
