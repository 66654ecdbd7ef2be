import itertools

import numpy as np
import pytest

from support.counting import random_counting_factor
from support.oracles import classes_by_definition, dense_table
from symfold import CountingFactor, Factor, FactorGraph, LimitError, Variable, detect, fold, is_commutative
from symfold.detection.detector import Detector
from symfold.detection.summary import summarise


@pytest.mark.parametrize("seed", range(4))
def test_classes_are_those_of_the_dense_table(seed):
    rng = np.random.default_rng(seed)
    merged = split = 0
    for _ in range(100):
        factor = random_counting_factor(rng)
        dense = Factor(factor.variables, dense_table(factor))
        groups = [{factor.variables.index(each) for each in group} for group in factor.groups]
        for rule in ("label", "position"):
            classes = classes_by_definition(dense, rule)
            assert detect(factor, states=rule).classes == classes
            merged += any(group < set(members) for group in groups for members in classes)
            split += any(len(g) > 1 and not any(g <= set(members) for members in classes) for g in groups)
    assert min(merged, split) > 10


def test_some_positions_only():
    rng = np.random.default_rng(9)
    for _ in range(60):
        factor = random_counting_factor(rng, 64)
        for rule in ("label", "position"):
            classes = classes_by_definition(factor, rule)
            for size in (2, 3):
                for chosen in itertools.combinations(range(min(5, len(factor.variables))), size):
                    expected = any(set(chosen) <= set(members) for members in classes)
                    assert is_commutative(factor, chosen, states=rule) == expected


def test_wide_groups_merge_unless_one_entry_differs():
    variables = [Variable(f"X{i}", 2) for i in range(3000)]
    groups = [variables[:2800], variables[2800:]]
    table = np.add.outer(np.arange(2801.0), np.arange(201.0))
    assert detect(CountingFactor(groups, table)).classes == (tuple(range(3000)),)
    table[1234, 56] += 1
    assert detect(CountingFactor(groups, table)).classes == (tuple(range(2800)), tuple(range(2800, 3000)))


def test_a_wide_group_splits_under_the_other_rule():
    variables = [Variable(f"X{i}", ["b", "a"] if i % 2 else ["a", "b"]) for i in range(4000)]
    halves = (tuple(range(0, 4000, 2)), tuple(range(1, 4000, 2)))
    for counted_by, other in itertools.permutations(["label", "position"]):
        factor = CountingFactor([variables], np.arange(4001), states=counted_by)
        assert detect(factor, states=counted_by).classes == (tuple(range(4000)),)
        assert detect(factor, states=other).classes == halves


def test_thousands_of_different_label_sets():
    variables = [Variable(f"X{i}", [f"no{i}", f"yes{i}"]) for i in range(3000)]
    factor = CountingFactor([variables], np.arange(3001))
    assert detect(factor).classes == ()
    assert detect(factor, states="position").classes == (tuple(range(3000)),)


def test_timeout():
    with pytest.raises(LimitError, match="timed out"):
        detect(random_counting_factor(np.random.default_rng(0)), timeout=0)


@pytest.mark.parametrize("rule", ["label", "position"])
def test_the_summary_promises_the_size_that_folding_gives(rule):
    rng = np.random.default_rng(0)
    for _ in range(150):
        factor = random_counting_factor(rng)
        promised = summarise(FactorGraph([factor]), "", Detector(states=rule)).folded_entries
        assert promised == fold(factor, states=rule).table.size
