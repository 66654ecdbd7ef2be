"""The paper's tables and example run, value for value, and its propositions on the hard tables."""

import itertools
import math

import numpy as np
import pytest

from support.oracles import classes_by_definition
from support.tables import hard_tables
from symfold import SymfoldWarning, detect
from symfold.detection.deadline import NO_DEADLINE
from symfold.detection.published.argument_sets import as_sets, as_tuples, cross_intersection, without_subsumed
from symfold.detection.published.buckets import Buckets
from symfold.detection.published.decor_plus import permitted_by
from symfold.detection.published.methods import METHODS, ORDERS
from symfold.detection.published.search import Search
from symfold.detection.subject import subject_of
from symfold.examples import counterexample, paper_factor

TABLES = list(hard_tables(seed=11, count=150, most_entries=128))


def search_of(subject):
    return Search(subject_of(subject, "label"), NO_DEADLINE)


def buckets_of(subject):
    search = search_of(subject)
    return Buckets(search, search.ranges[0])


def histogram(bucket, states=2):
    return tuple(bucket.states.count(state) for state in range(states))


def bucket_table(factor):
    return [
        (histogram(bucket), factor.table.ravel()[bucket.rows_and_codes()[0]].tolist())
        for bucket in buckets_of(factor)
    ]


def permitted(bucket):
    return [set(subset) for subset in as_tuples(permitted_by(bucket, NO_DEADLINE))]


def commutes_by_definition(table, subset):
    for image in itertools.permutations(subset):
        axes = np.arange(table.ndim)
        axes[list(subset)] = image
        if not np.array_equal(table, table.transpose(axes)):
            return False
    return True


def permitted_by_definition(table, arguments, states):
    """A bucket's group sizes and maximal permitted sets, from a plain loop over all rows."""
    groups = {}
    for row in np.ndindex(table.shape):
        if tuple(sorted(row[i] for i in arguments)) == states:
            groups.setdefault(table[row], []).append(row)
    groups = [rows for _, rows in sorted(groups.items()) if len(rows) > 1]
    sets = {tuple(i for i in arguments if len({row[i] for row in rows}) > 1) for rows in groups}
    return [len(rows) for rows in groups], {a for a in sets if not any(set(a) < set(b) for b in sets)}


def test_buckets_of_the_running_example():
    assert bucket_table(paper_factor()) == [
        ((3, 0), [1]),
        ((2, 1), [2, 3, 3]),
        ((1, 2), [4, 4, 5]),
        ((0, 3), [6]),
    ]


def test_buckets_of_the_counterexample():
    assert bucket_table(counterexample()) == [
        ((4, 0), [2]),
        ((3, 1), [2, 2, 2, 2]),
        ((2, 2), [1, 2, 2, 2, 2, 1]),
        ((1, 3), [2, 2, 2, 2]),
        ((0, 4), [2]),
    ]


def test_the_example_run():
    visited = [bucket for bucket in buckets_of(paper_factor()) if not bucket.has_one_state]
    assert [histogram(bucket) for bucket in visited] == [(2, 1), (1, 2)]
    assert [bucket.groups.potentials.tolist() for bucket in visited] == [[3], [4]]
    assert [bucket.groups.sizes.tolist() for bucket in visited] == [[2], [2]]
    assert [permitted(bucket) for bucket in visited] == [[{0, 1}], [{0, 1}]]
    result = detect(paper_factor(), method="decor+")
    assert (result.statistics.candidates, result.statistics.checks) == (((0, 1),), 1)
    assert result.classes == ((0, 1),)


@pytest.mark.parametrize("name", METHODS)
def test_the_counterexample_fools_only_the_unsound_method(name):
    if METHODS[name].sound:
        assert detect(counterexample(), method=name).classes == ((0, 1), (2, 3))
    else:
        with pytest.warns(SymfoldWarning, match="unsound"):
            result = detect(counterexample(), method=name)
        assert (result.classes, result.statistics.checks) == (((0, 1, 2, 3),), 0)


def test_groups_and_permitted_sets_match_a_plain_loop():
    for table in TABLES[:60]:
        search = search_of(table)
        for arguments in search.ranges:
            buckets = list(Buckets(search, arguments))
            assert sum(bucket.size for bucket in buckets) == table.size
            for bucket in buckets:
                found = bucket.groups.sizes.tolist(), set(as_tuples(permitted_by(bucket, NO_DEADLINE)))
                assert found == permitted_by_definition(table, arguments, bucket.states)


def test_subsumption_and_cross_intersection_match_python_sets():
    def maximal(sets):
        return sorted(tuple(sorted(a)) for a in set(sets) if not any(a < b for b in sets))

    rng = np.random.default_rng(12)
    for count in (0, 1, 5, 40, 300):
        left, right = (
            [frozenset(np.flatnonzero(rng.random(14) < 0.4).tolist()) for _ in range(size)]
            for size in (count, 5)
        )
        assert sorted(as_tuples(without_subsumed(as_sets(left), NO_DEADLINE))) == maximal(left)
        crossed = cross_intersection(as_sets(left), as_sets(right), NO_DEADLINE)
        assert sorted(as_tuples(crossed)) == maximal([a & b for a in left for b in right if len(a & b) > 1])


def test_every_bucket_bounds_and_permits_every_commutative_set():
    """Both upper bounds, and the necessary condition."""
    for table in TABLES:
        search = search_of(table)
        for members in classes_by_definition(table):
            (arguments,) = (each for each in search.ranges if members[0] in each)
            for bucket in Buckets(search, arguments):
                if not bucket.has_one_state:
                    assert bucket.groups.sizes.max() >= len(members)
                    assert any(set(members) <= subset for subset in permitted(bucket))


def test_the_second_bound_is_not_always_the_tighter():
    table = np.zeros((2, 2, 2, 2))
    for value, (a, b, c, d) in enumerate([(0, 0, 1, 1), (0, 1, 0, 1), (0, 1, 1, 0)], start=1):
        table[a, b, c, d] = table[1 - a, 1 - b, 1 - c, 1 - d] = value
    visited = [bucket for bucket in buckets_of(table) if not bucket.has_one_state]
    assert min(bucket.groups.sizes.max() for bucket in visited) == 2
    assert min(max(map(len, permitted(bucket))) for bucket in visited) == 4


def test_the_check_is_the_definition_and_pairs_decide_it():
    """Downward closure, the theorem on pairs, and the union of overlapping sets."""
    for table in TABLES:
        search = search_of(table)
        for arguments in search.ranges:
            subsets = [each for size in range(2, 6) for each in itertools.combinations(arguments[:5], size)]
            passing = {subset for subset in subsets if commutes_by_definition(table, subset)}
            for subset in subsets:
                assert search.is_commutative(subset) == (subset in passing)
                assert (subset in passing) == (set(itertools.combinations(subset, 2)) <= passing)
            for a, b in itertools.combinations(passing, 2):
                assert not set(a) & set(b) or tuple(sorted({*a, *b})) in passing


def test_a_failed_check_gives_two_assignments_that_prove_it():
    for table in TABLES:
        search = search_of(table)
        for arguments in search.ranges:
            if proof := search.counterexample(arguments):
                first, second = proof
                assert table[first] != table[second]
                assert sorted(first[i] for i in arguments) == sorted(second[i] for i in arguments)
                assert all(first[i] == second[i] for i in range(table.ndim) if i not in arguments)


def test_no_subset_is_checked_twice():
    for table in TABLES:
        statistics = detect(table, method="decor+").statistics
        least = max(map(len, classes_by_definition(table)), default=2)
        subsets = {
            subset
            for candidate in statistics.candidates
            for size in range(least, len(candidate) + 1)
            for subset in itertools.combinations(candidate, size)
        }
        assert statistics.checks == len(subsets)


@pytest.mark.parametrize("order", ORDERS)
def test_an_order_sorts_by_its_key_and_keeps_the_candidates(order):
    def key(table, arguments, states):
        sizes, sets = permitted_by_definition(table, arguments, states)
        rows = (
            len(set(itertools.permutations(states)))
            * table.size
            // math.prod(np.take(table.shape, arguments))
        )
        smallest = min(map(len, sets), default=0)
        return {"sbf": rows, "lgf": len(sizes), "scsf": len(sets), "smcf": smallest}[order]

    for table in TABLES[:60]:
        search = search_of(table)
        for arguments in search.ranges:
            keys = [key(table, arguments, each.states) for each in ORDERS[order](Buckets(search, arguments))]
            assert keys == sorted(keys)
        plain, ordered = (detect(table, method="decor+", order=each).statistics for each in (None, order))
        assert plain.candidates == ordered.candidates
