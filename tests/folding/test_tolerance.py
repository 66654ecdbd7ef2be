import itertools
import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest

from support.counting import random_counting_factor
from support.oracles import classes_by_definition, dense_table
from support.tables import hard_tables, labelled, random_classes, symmetrised
from symfold import (
    CountingFactor,
    Factor,
    FactorGraph,
    Variable,
    detect,
    detect_all,
    distance_bound,
    fold,
    unfold,
)
from symfold.detection import detector
from symfold.errors import InputError, LimitError
from symfold.examples import employees, paper_graph, planted_factor
from symfold.model.graph import flat_of

A, B, C = (Variable(name, 2) for name in "ABC")
LARGEST = np.finfo(float).max


def orbits(factor, classes, rule):
    """The indices of the dense table, orbit by orbit."""
    found = defaultdict(list)
    alone = set(range(len(factor.variables))).difference(*classes)
    for index in np.ndindex(*(len(each.states) for each in factor.variables)):
        named = [v.states[s] if rule == "label" else s for v, s in zip(factor.variables, index, strict=True)]
        key = [tuple(sorted(named[p] for p in members)) for members in classes] + [index[p] for p in alone]
        found[tuple(key)].append(index)
    return [tuple(np.transpose(indices)) for indices in found.values()]


def passes(factor, classes, rule, rtol):
    return all(
        factor.table[each].max() <= (1 + rtol) * factor.table[each].min()
        for each in orbits(factor, classes, rule)
    )


def noisy(rng, table):
    return table * rng.uniform(1, rng.choice([1.02, 1.06, 1.08]), table.shape)


@pytest.mark.parametrize("rule", ["label", "position"])
def test_classes_pass_cannot_merge_and_fold_to_means(rule):
    rng = np.random.default_rng(0)
    gained = 0
    for table in hard_tables(1, 150, 64):
        factor = labelled(rng, noisy(rng, table))
        classes = detect(factor, states=rule, rtol=0.05).classes
        assert passes(factor, classes, rule, 0.05)
        exact = classes_by_definition(factor, rule)
        assert all(any(set(each) <= set(members) for members in classes) for each in exact)
        gained += classes != exact
        parts = [*classes, *((p,) for p in set(range(table.ndim)).difference(*classes))]
        for first, second in itertools.combinations(parts, 2):
            one, other = (set(factor.variables[part[0]].states) for part in (first, second))
            if one == other or (rule == "position" and len(one) == len(other)):
                rest = [part for part in parts if part not in (first, second)]
                assert not passes(factor, [first + second, *rest], rule, 0.05)
        means = dense_table(fold(factor, states=rule, rtol=0.05))
        for each in orbits(factor, classes, rule):
            assert np.allclose(means[each], factor.table[each].mean(), rtol=1e-14, atol=0)
    assert gained > 30


@pytest.mark.parametrize("rule", ["label", "position"])
def test_counting_factors_agree_with_their_dense_tables(rule):
    rng = np.random.default_rng(2)
    compared = 0
    for _ in range(130):
        exact = random_counting_factor(rng, 100)
        counted_by = str(rng.choice(["label", "position"]))
        factor = CountingFactor(
            exact.groups, noisy(rng, exact.table), variables=exact.variables, states=counted_by
        )
        dense = Factor(factor.variables, dense_table(factor))
        assert detect(factor, states=rule, rtol=0.05) == detect(dense, states=rule, rtol=0.05)
        folded, direct = (fold(each, states=rule, rtol=0.05) for each in (factor, dense))
        assert distance_bound(factor, folded) == pytest.approx(
            distance_bound(dense, unfold(folded)), abs=1e-14
        )
        assert dense_table(folded).sum() == pytest.approx(dense.table.sum())
        if folded.groups == direct.groups:
            compared += len(folded.groups) < len(factor.groups)
            assert np.allclose(dense_table(folded), dense_table(direct), rtol=1e-14, atol=0)
    assert compared > 8


def test_a_chain_of_near_pairs_is_not_merged():
    table = np.ones((2, 2, 2))
    table[1, 0, 0], table[0, 1, 0], table[0, 0, 1] = 1.0, 1.04, 1.08
    assert detect(table, rtol=0.05).classes == ((0, 1),)
    assert detect(table, rtol=0.09).classes == ((0, 1, 2),)


def test_classes_that_pass_apart_need_not_pass_together():
    step = np.array([[1, 1.04], [1, 1]])
    assert detect(np.multiply.outer(step, step * [[9, 5], [5, 2]]), rtol=0.05).classes == ((0, 1),)


def test_one_entry_that_the_probes_miss():
    table = planted_factor(16, [range(0, 16, 2)]).table * np.random.default_rng(0).uniform(1, 1.01, (2,) * 16)
    assert detect(table, rtol=0.02).classes == (tuple(range(0, 16, 2)),)
    table[(1,) + (0,) * 15] *= 1.1
    assert detect(table, rtol=0.02).classes == (tuple(range(2, 16, 2)),)
    with pytest.raises(LimitError):
        detect(table, rtol=0.02, timeout=0)


def test_the_most_axes_that_an_array_can_have():
    table = np.random.default_rng(0).uniform(1, 1.01, (2,) * 14 + (1,) * 50)
    assert detect(table, rtol=0.02).classes == (tuple(range(14, 64)), tuple(range(14)))
    assert table.flags.writeable


@pytest.mark.parametrize(
    ("low", "high", "rtol", "merged"),
    [
        (0.0, 5e-324, 1e300, False),
        (2.0, 3.0, 0.5, True),
        (2.0, math.nextafter(3, 4), 0.5, False),
        (1.0, math.nextafter(1, 2), 1.5e-16, False),
        (5e-324, 1e-323, 0.9, False),
        (5e-324, 1e-323, 1.0, True),
        (1e308, LARGEST, 1.0, True),
        (1e308, LARGEST, 0.7, False),
        (2**60, 2**60 + 2, 1e-18, False),
        (2**60, 2**60 + 1, 1e-18, True),
        (np.float32(1), np.float32(1 + 2**-23), 1e-7, False),
        (np.float16(1), np.float16(60000), 1e5, True),
        (np.uint8(200), np.uint8(255), 0.3, True),
        (False, True, 100, False),
    ],
)
def test_the_boundary(low, high, rtol, merged):
    assert bool(detect(np.array([[low, low], [high, low]]), rtol=rtol).classes) == merged


def test_rounding_never_lets_a_pair_through():
    rng = np.random.default_rng(3)
    merged = 0
    for low, rtol, ulps in zip(rng.random(300), rng.random(300), itertools.cycle([-1, 0, 1]), strict=False):
        high = (1 + rtol) * low + ulps * np.spacing((1 + rtol) * low)
        if detect([[1, low], [high, 1]], rtol=rtol).classes:
            merged += 1
            assert Fraction(high) <= (1 + Fraction(rtol)) * Fraction(low)
            assert high <= (1 + rtol) * low
    assert merged > 100


@pytest.mark.parametrize("entry", [-1.0, -math.inf])
def test_logarithms_are_refused(entry):
    with pytest.raises(InputError, match="pass their exponentials"):
        detect([[entry, 1], [1, 2]], rtol=0.1)


def test_means_neither_overflow_nor_vanish_nor_touch_equal_entries():
    table = np.array([[[0.1, 5e-324], [LARGEST, 5e-324]], [[LARGEST / 1.01, 1e-323], [0, 0.7]]])
    folded = fold(Factor([A, B, C], table), rtol=1)
    assert folded.table[[0, 2]].tolist() == [[0.1, 5e-324], [0, 0.7]]
    assert folded.table[1, 0] == pytest.approx(LARGEST / 2 + LARGEST / 2.02)
    assert 5e-324 <= folded.table[1, 1] <= 1e-323


def test_wide_groups_are_averaged_by_their_numbers_of_assignments():
    variables = [Variable(f"X{i}", 2) for i in range(1500)]
    table = 1 + 1e-6 * np.arange(1201)[:, None] + np.zeros(301)
    factor = CountingFactor([variables[:1200], variables[1200:]], table)
    folded = fold(factor, rtol=1e-3)
    # Of k variables that are on, four fifths are in the first group on average.
    assert np.allclose(folded.table - 1, 0.8e-6 * np.arange(1501), rtol=1e-8, atol=0)
    assert 3e-4 < distance_bound(factor, folded) < 1e-3


def joint(model):
    operands = [
        x for f in model.factors for x in (dense_table(f), list(map(model.variables.index, f.variables)))
    ]
    return np.einsum(*operands, range(len(model.variables))).ravel()


def test_the_bound_against_enumeration():
    rng = np.random.default_rng(4)
    variables = [Variable(f"X{i}", 2) for i in range(5)]
    for _ in range(40):
        tables = [noisy(rng, planted_factor(3, [range(rng.integers(2, 4))]).table - 1) for _ in range(2)]
        scopes = [[0, 1, 2], [2, 3, 4], rng.permutation(5)[:3]]
        factors = [Factor([variables[i] for i in s], tables[n % 2]) for n, s in enumerate(scopes)]
        model = FactorGraph(factors)
        folded = fold(model, rtol=0.1)
        bound = distance_bound(model, folded)
        before, after = joint(model), joint(folded)
        assert np.array_equal(before > 0, after > 0)
        assert 0 < np.ptp(np.log(after[before > 0] / before[before > 0])) <= bound + 1e-14
        ratios = [
            dense_table(g)[f.table > 0] / f.table[f.table > 0]
            for f, g in zip(factors, folded.factors, strict=True)
        ]
        assert bound == pytest.approx(sum(np.ptp(np.log(each)) for each in ratios))


@pytest.mark.parametrize(
    ("first", "second", "bound"),
    [
        ([1, 0], [1, 1e-300], math.inf),
        ([0, 0], [0, 0], 0),
        ([0, 2], [0, 7], 0),
        ([1, 2], [2, 2], math.log(2)),
        ([1e-300, 1e300], [1e300, 1e-300], 1200 * math.log(10)),
        ([1e-300, 1], [1e-300 * (1 + 2**-30), 1], 2**-30),
    ],
)
def test_bounds_at_the_extremes(first, second, bound):
    one, other = Factor([A], first), Factor([A], second)
    assert distance_bound(one, other) == pytest.approx(bound, rel=1e-6, abs=0)
    assert distance_bound(other, one) == pytest.approx(bound, rel=1e-6, abs=0)


def test_exact_folds_have_no_distance():
    assert distance_bound(paper_graph(), fold(paper_graph())) == 0
    assert distance_bound(employees(3000), employees(3000)) == 0
    assert distance_bound(FactorGraph([]), FactorGraph([])) == 0
    factors = [Factor([A, B], [[1, 2], [3, 4]])]
    assert distance_bound(FactorGraph(factors), FactorGraph(factors, variables=[B, A])) == 0


@pytest.mark.parametrize(
    ("scopes", "cause"),
    [
        ([[A, C]], "only one has 'B', 'C'"),
        ([[B, A]], r"factor 0 is over \(A, B\) in one and \(B, A\)"),
        ([[A, B], [A, B]], "one has 1 factor and the other 2"),
        ([[A, Variable("B", ["1", "0"])]], r"'B' has the states \(0, 1\) in one and \(1, 0\)"),
    ],
)
def test_models_that_do_not_match(scopes, cause):
    other = FactorGraph([Factor(scope, np.ones((2, 2))) for scope in scopes])
    with pytest.raises(InputError, match=cause):
        distance_bound(FactorGraph([Factor([A, B], np.ones((2, 2)))]), other)


def test_slight_noise_is_decided_in_the_one_pass(monkeypatch):
    monkeypatch.setattr(detector, "tolerant_classes", None)
    rng = np.random.default_rng(20)
    tiled = [symmetrised(rng.random((40,) * arity), [range(arity)]) for arity in (2, 3)]
    for table in [*hard_tables(20, 120, 20_000), *tiled]:
        noise = 1 + 1e-12 * rng.standard_normal(table.shape)
        assert detect(table * noise, rtol=1e-9).classes == classes_by_definition(table)


def test_small_steps_that_add_up_do_not_pass():
    """Swapping neighbours changes an entry by `step`, and an orbit spans up to 36 such swaps."""
    states = np.indices((2,) * 12)
    inversions = sum(states[i] > states[j] for i, j in itertools.combinations(range(12), 2))
    for step in np.geomspace(1e-13, 1e-8, 16):
        table = (1 + step) ** inversions
        classes = detect(table, rtol=1e-9).classes
        assert (classes == (tuple(range(12)),)) == (36 * step < 1e-9)
        ranks = symmetrised(np.arange(table.size).reshape(table.shape), classes)
        least = np.full(table.size, np.inf)
        np.minimum.at(least, ranks, table)
        assert (table <= (1 + 1e-9) * least[ranks]).all()


@pytest.mark.parametrize("noise", [1e-14, 0.06])
def test_a_model_of_many_tables_folds_as_its_factors_do(noise):
    rng = np.random.default_rng(21)
    pool = [Variable(f"X{i}", labels) for i, labels in enumerate([["a", "b"], ["b", "a"], ["c", "d"]] * 3)]
    factors = []
    for _ in range(200):
        shape = (2,) * rng.integers(4)
        table = symmetrised(rng.random(shape), random_classes(rng, shape)) if shape else rng.random()
        table = table * rng.uniform(1, 1 + noise * rng.integers(2), shape)
        factors.append(Factor(rng.choice(pool, len(shape), replace=False), table))
    model = FactorGraph(factors * 2)
    results, folded = detect_all(model, rtol=0.05), fold(model, rtol=0.05)
    for factor, result, small in zip(factors, results, folded.factors, strict=False):
        assert result == detect(factor, rtol=0.05)
        assert small == (fold(factor, rtol=0.05) if result.classes else factor)
    assert len(flat_of(folded).tables) == len(flat_of(FactorGraph(folded.factors)).tables)
