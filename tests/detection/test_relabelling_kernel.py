"""`states="any"` against the definition."""

import itertools
import pickle

import numpy as np
import pytest

import symfold
from support.counting import random_counting_factor
from support.oracles import classes_by_definition, dense_table, enumerate_posterior
from support.relabelling import latin_square, orders_hold, relabelled_classes, shuffled
from support.tables import HARD_KINDS, hard_tables, labelled, symmetrised
from symfold import Factor, FactorGraph, InputError, LimitError, Variable, detect, detect_all, fold, unfold
from symfold.detection import orbits


def check(table, expected=None):
    result = detect(table, states="any")
    assert result.classes == (relabelled_classes(table) if expected is None else expected)
    assert orders_hold(table, result)
    return result


@pytest.mark.parametrize(("count", "most_entries"), [(900, 256), (90, 20_000)])
def test_hard_tables(count, most_entries):
    rng = np.random.default_rng(0)
    for table in hard_tables(most_entries, count, most_entries):
        check(shuffled(rng, table))


@pytest.mark.parametrize("shape", [(3, 3), (2, 2, 2)])
def test_every_table_of_zeros_and_ones(shape):
    for entries in itertools.product([0, 1], repeat=np.prod(shape)):
        check(np.reshape(entries, shape))


def test_matrices_whose_rows_all_look_alike():
    rng = np.random.default_rng(1)
    outcomes = set()
    for size in [4, 5, 6, 7] * 25:
        square = latin_square(rng, size)
        for values in (square, square % 2, square % 3, square < 2, square < 3):
            outcomes.add(check(values).classes)
    assert outcomes == {(), ((0, 1),)}


@pytest.mark.parametrize(("states", "arity"), [(2, 12), (3, 7), (7, 4), (16, 3), (40, 3), (500, 2)])
def test_sums_modulo_the_number_of_states(states, arity):
    rng = np.random.default_rng(states)
    sums = np.indices((states,) * arity).sum(axis=0) % states
    for table in (sums, sums == 0, sums % 2):
        check(shuffled(rng, table), (tuple(range(arity)),))


@pytest.mark.parametrize("shape", [(5, 5, 5, 5), (6, 6, 6), (4,) * 6])
def test_a_changed_entry_among_sums_chooses_the_orders(shape):
    rng = np.random.default_rng(2)
    for changes in [1, 2, 3] * 5:
        table = np.indices(shape).sum(axis=0) % shape[0]
        table.flat[rng.integers(table.size, size=changes)] = -1
        check(shuffled(rng, table))


@pytest.mark.parametrize("shape", [(20, 20), (150, 150), (33, 33, 33), (40, 7, 40), (40, 40, 3), (9, 18, 18)])
def test_many_states_with_few_values(shape):
    rng = np.random.default_rng(3)
    members = tuple(axis for axis, length in enumerate(shape) if length == max(shape))
    for share in (0.5, 0.05, 0.002, 2):
        values = rng.random(shape) if share > 1 else rng.random(shape) < share
        table = symmetrised(values, [members]).astype(float)
        check(shuffled(rng, table), (members,))
        # Each argument now has a different number of states that show the new value.
        for step in range(3):
            table[tuple(min(step, members.index(a)) if a in members else 0 for a in range(len(shape)))] = 5
        check(shuffled(rng, table), ())


def test_clauses_with_any_signs():
    rng = np.random.default_rng(4)
    for arity in (2, 3, 9, 18):
        table, signs = np.ones((2,) * arity), rng.integers(2, size=arity)
        table[tuple(signs)] = 0
        result = check(table, (tuple(range(arity)),))
        assert [order[0] for order in result.state_orders] == (signs ^ signs[0]).tolist()
        assert result.statistics.checks <= 2


def test_no_state_moves_where_positions_find_as_much():
    for table in hard_tables(5, 200):
        result = detect(table, states="any")
        if result.classes == classes_by_definition(table):
            assert result.state_orders == tuple(tuple(range(length)) for length in table.shape)


@pytest.mark.parametrize("dtype", ["?", "i1", ">i4", "u8", "f2", ">f8", "g"])
def test_any_dtype_and_memory_order(dtype):
    rng = np.random.default_rng(6)
    for table in hard_tables(7, 24, 2000):
        values = shuffled(rng, np.floor(table * 2) % 3)
        signed = np.where(values == 0, rng.choice([0.0, -0.0], table.shape), values).astype(dtype)
        check(np.flip(signed.T))


@pytest.mark.parametrize("states", ["label", "position"])
def test_the_other_rules_have_orders_too(states):
    rng = np.random.default_rng(8)
    for table in hard_tables(8, 60):
        factor = labelled(rng, table)
        for method in ("auto", "decor+"):
            assert orders_hold(factor.table, detect(factor, states=states, method=method))
        assert orders_hold(factor.table, detect_all(FactorGraph([factor]), states=states)[0])


def test_counting_factors():
    rng = np.random.default_rng(9)
    for _ in range(250):
        factor = random_counting_factor(rng)
        table, result = dense_table(factor), detect(factor, states="any")
        assert result.classes == relabelled_classes(table) and orders_hold(table, result)
        folded = fold(factor, states="any")
        assert np.array_equal(unfold(folded).table, table)
        assert sorted(len(group) for group in folded.groups if group[1:]) == sorted(map(len, result.classes))


def test_is_commutative_on_every_subset():
    rng = np.random.default_rng(10)
    factors = [labelled(rng, shuffled(rng, table)) for table in hard_tables(10, 30, 48)]
    for factor in [*factors, *(random_counting_factor(rng, 40) for _ in range(30))]:
        classes = relabelled_classes(dense_table(factor))
        for size in range(2, 5):
            for subset in itertools.combinations(range(len(factor.variables)), size):
                expected = any(set(subset) <= set(each) for each in classes)
                assert symfold.is_commutative(factor, subset, states="any") == expected


def untidy_model(rng, count):
    pool = [Variable(f"X{i}", rng.permutation(list("abc")[: 2 + i % 2])) for i in range(8)]
    factors = []
    for number in range(count):
        scope = rng.choice(pool, rng.integers(2, 5), replace=False)
        table = HARD_KINDS[number % 4](rng, tuple(len(each.states) for each in scope)) + 0.5
        factors.append(Factor(scope, shuffled(rng, table), name=f"f{number}"))
    return FactorGraph(factors)


def test_a_model_gives_what_its_factors_give():
    model = untidy_model(np.random.default_rng(11), 300)
    results, folded = detect_all(model, states="any"), fold(model, states="any")
    for factor, result, small in zip(model.factors, results, folded.factors, strict=True):
        assert result.classes == relabelled_classes(factor.table) and orders_hold(factor.table, result)
        assert small == (fold(factor, states="any") if result.classes else factor)
        assert not result.classes or small.state_orders == result.state_orders
    assert unfold(folded) == model


@pytest.mark.parametrize("seed", range(4))
def test_a_folded_model_works_everywhere(seed, tmp_path):
    model = untidy_model(np.random.default_rng(seed), 6)
    folded = fold(model, states="any")
    symfold.write(folded, tmp_path / "folded.json")
    assert symfold.read(tmp_path / "folded.json") == pickle.loads(pickle.dumps(folded)) == folded
    assert symfold.distance_bound(model, folded) == 0
    assert symfold.lift(folded).variable_groups == symfold.lift(model).variable_groups
    evidence = {model.variables[0].name: "b"}
    log10_z, marginals = enumerate_posterior(model, evidence)
    for each in (folded, symfold.decompose(folded)):
        answer = symfold.query(each, evidence=evidence)
        assert answer.log10_z == pytest.approx(log10_z)
        assert all(np.allclose(answer.marginals[name], marginals[name]) for name in list(marginals)[1:])
    ours, dense = (symfold.query(each, evidence=evidence, method="bp") for each in (folded, model))
    assert all(np.allclose(ours.marginals[name], dense.marginals[name]) for name in dense.marginals)


def test_orders_are_printed_where_labels_do_not_tell():
    a, b = Variable("A", ["no", "yes"]), Variable("B", ["no", "yes"])
    clause = Factor([a, b], [[1, 0], [1, 1]])
    assert str(detect(clause, states="any")).split()[-3:] == ["B", "yes,", "no"]
    assert str(fold(clause, states="any")).split()[-6:] == ["B", "yes,", "no", "A", "[no,", "yes]"]
    by_label = Factor([a, Variable("B", ["yes", "no"])], clause.table)
    assert "order" not in str(fold(by_label)) + str(detect(by_label))


def one_odd_block(count):
    """Blocks with every colour once in each line. Only the last cannot be made symmetric."""
    rng = np.random.default_rng(12)
    while relabelled_classes(odd := latin_square(rng, 5)):
        pass
    table = np.kron(np.eye(count + 1), 1 + np.indices((5, 5)).sum(axis=0) % 5)
    table[-5:, -5:] = 1 + odd
    return table


def test_a_search_that_explodes_is_refused(monkeypatch):
    check(one_odd_block(2), ())
    with pytest.raises(LimitError, match="timed out"):
        detect(one_odd_block(30), states="any", timeout=0.05)
    monkeypatch.setattr(orbits, "_BUDGET", 1 << 18)
    with pytest.raises(LimitError, match="too many states that look alike"):
        detect(one_odd_block(30), states="any")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: detect(f, states="any", rtol=1e-9), "'any'.*rtol"),
        (lambda f: fold(f, states="any", rtol=1e-9), "'any'.*rtol"),
        (lambda f: detect(f, states="any", method="decor+"), r"decor\+.*'any'"),
        (lambda f: symfold.explain(f, states="any"), "explain.*'any'"),
        (lambda f: symfold.CountingFactor([f.variables], range(4), states="any"), "'any'.*label, position"),
    ],
)
def test_unsupported_combinations_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(symfold.examples.paper_factor())
