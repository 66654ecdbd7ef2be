"""`noisy_or` against exact arithmetic, and what it refuses."""

import math
from fractions import Fraction

import numpy as np
import pytest

from support.oracles import dense_table
from symfold import CountingFactor, Factor, InputError, SymfoldWarning, Variable, noisy_or

Y = Variable("Y", 2)


def binary(count, states=2):
    return [Variable(f"X{i}", states) for i in range(count)]


@pytest.mark.parametrize("weight", [0, 1e-300, 1e-17, 0.3, 1 - 1e-12, 1])
@pytest.mark.parametrize("leak", [0, 1e-20, 0.1, 1])
def test_one_weight(weight, leak):
    factor = noisy_or(Y, iter(binary(20)), weight=weight, leak=leak)
    off = [(1 - Fraction(leak)) * (1 - Fraction(weight)) ** on for on in range(21)]
    assert type(factor) is CountingFactor
    assert np.allclose(factor.table, [[float(p), float(1 - p)] for p in off], rtol=1e-12, atol=0)
    assert not np.signbit(factor.table).any()


@pytest.mark.parametrize("leak", [0, 1e-20, 0.1, 1])
def test_a_weight_for_each_parent(leak):
    weights = [0, 1e-300, 1e-17, 0.3, 1 - 1e-12, 1]
    factor = noisy_or(Y, binary(6), weight=weights, leak=leak)
    assert type(factor) is Factor and factor.child == Y and not np.signbit(factor.table).any()
    for states in np.ndindex(*[2] * 6):
        off = math.prod(1 - Fraction(p) for p, on in zip([leak, *weights], [1, *states], strict=True) if on)
        assert factor.table[states].tolist() == pytest.approx([float(off), float(1 - off)], 1e-13, 0)


def test_a_wide_gate_gives_potentials_without_its_table():
    weights = np.geomspace(1e-19, 1e-17, 300)
    factor = noisy_or(Y, binary(300), weight=weights)
    assert factor.potential([1] * 301) == pytest.approx(weights.sum(), 1e-13, 0)
    assert factor.potential([0] * 300 + [1]) == 0


def test_weights_with_names_go_by_name():
    pandas = pytest.importorskip("pandas")
    expected = noisy_or(Y, binary(2), weight=(0.1, 0.2))
    for weights in ({"X1": 0.2, "X0": 0.1}, pandas.Series({"X1": 0.2, "X0": 0.1}), pandas.Series([0.1, 0.2])):
        assert noisy_or(Y, binary(2), weight=weights) == expected


@pytest.mark.parametrize("weight", [0.5, [0.5, 0.5]])
def test_the_second_state_is_on_unless_another_is_named(weight):
    parents = [Variable("A", ["no", "yes"]), Variable("B", ["yes", "no"])]
    child = Variable("Y", ["yes", "no"])
    with pytest.warns(SymfoldWarning, match="'B', 'Y' looks wrong .*on='yes'"):
        factor = noisy_or(child, parents, weight=weight)
    assert (factor.variables, factor.child) == ((*parents, child), child)
    assert dense_table(factor)[..., 1].tolist() == [[0, 0.5], [0.5, 0.75]]
    assert noisy_or(child, parents, weight=weight, on=1) == factor
    for on in ("yes", {"B": "yes", child: 0}):
        for step in (1, -1):
            named = dense_table(noisy_or(child, parents[::step], weight=weight, on=on))[..., 0]
            assert named.tolist() == np.flip([[0, 0.5], [0.5, 0.75]], int(step > 0)).tolist()


@pytest.mark.parametrize(
    "labels", [(True, False), ("Present", "Absent"), ("on", "off"), ("1", "0"), ("T", "F"), ("fever", "none")]
)
def test_labels_that_put_on_first_get_a_warning(labels, recwarn):
    noisy_or(Y, binary(2, labels[::-1]), weight=0.5)
    assert not recwarn
    with pytest.warns(SymfoldWarning, match="'X0', 'X1'"):
        noisy_or(Y, binary(2, labels), weight=0.5)


@pytest.mark.parametrize("weight", [0.5, []])
def test_with_no_parents_only_the_leak_is_left(weight):
    assert noisy_or(Y, [], weight=weight, leak=0.25).table.tolist() == [0.75, 0.25]
    assert noisy_or(Y, [], weight=weight, leak=0.25, on=0).table.tolist() == [0.25, 0.75]


@pytest.mark.parametrize("option", ["weight", "leak"])
@pytest.mark.parametrize("value", [-0.1, 1.1, math.nan, math.inf, "0.5", None, True])
def test_what_is_no_probability_is_refused(option, value):
    with pytest.raises(InputError, match=f"{option} must be one number from 0 to 1"):
        noisy_or(Y, binary(2), **{"weight": 0.5, option: value})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"child": Variable("A", 3)}, "'A' must have 2 states"),
        ({"parents": [Variable("A", 3)]}, "'A' must have 2 states"),
        ({"child": Variable("X0", 2)}, "'X0' is repeated"),
        ({"child": "Y"}, "expected a Variable"),
        ({"parents": Variable("X", 2)}, "expected a list"),
        ({"leak": [0.5, 0.5]}, "leak must be one number"),
        ({"weight": [0.5]}, "1 weight for 2 parents"),
        ({"weight": [0.5, 2]}, "the weight of 'X1' must be"),
        ({"weight": {0.5, 0.25}}, "a set has none"),
        ({"weight": {"X0": 0.5}}, "no weight for 'X1'"),
        ({"weight": {"X0": 0.5, "x1": 0.5}}, "did you mean 'X1'"),
        ({"on": "yes"}, "'X0' has no state 'yes'"),
        ({"on": True}, "must be a label"),
        ({"on": {"Z": 1}}, "the name 'Z'"),
    ],
)
def test_refusals(change, cause):
    with pytest.raises(InputError, match=cause):
        noisy_or(**{"child": Y, "parents": binary(2), "weight": 0.5, **change})
