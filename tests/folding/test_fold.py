import math
import pickle
import tracemalloc

import numpy as np
import pytest

from support.counting import random_counting_factor
from support.oracles import classes_by_definition, dense_table
from support.tables import hard_tables, labelled, symmetrised
from symfold import CountingFactor, Factor, FactorGraph, InputError, LimitError, Variable, fold, unfold
from symfold.examples import employees, paper_factor, paper_graph, planted_factor
from symfold.model.graph import flat_of

RULES = ("label", "position")


def over(table, **options):
    return Factor([Variable(f"X{axis}", d) for axis, d in enumerate(np.shape(table))], table, **options)


def positions(factor):
    return [tuple(factor.variables.index(each) for each in group) for group in factor.groups]


def test_the_papers_table():
    folded = fold(paper_factor())
    assert positions(folded) == [(0, 1), (2,)]
    assert folded.table.tolist() == [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize("rule", RULES)
def test_round_trip(rule):
    rng = np.random.default_rng(1)
    for table in hard_tables(2, 240, 128):
        plain = labelled(rng, table)
        child = plain.variables[rng.integers(table.ndim)]
        factor = Factor(plain.variables, plain.table, name="f", child=child)
        folded = fold(factor, states=rule)
        groups = positions(folded)
        assert groups == sorted(groups)
        assert {group for group in groups if len(group) > 1} == set(classes_by_definition(factor, rule))
        assert np.array_equal(dense_table(folded), factor.table)
        assert unfold(folded) == factor
        assert fold(folded, states=rule) == folded == pickle.loads(pickle.dumps(folded))
        options = {"variables": factor.variables, "name": "f", "child": child, "states": rule}
        assert folded == CountingFactor(folded.groups, folded.table, **options)


@pytest.mark.parametrize("rule", RULES)
def test_counting_factors_unfold_and_fold_again(rule):
    rng = np.random.default_rng(3)
    for _ in range(130):
        factor = random_counting_factor(rng)
        dense = Factor(factor.variables, dense_table(factor), name=factor.name, child=factor.child)
        again, direct = fold(factor, states=rule), fold(dense, states=rule)
        assert unfold(factor) == dense == unfold(again)
        assert again.table.size <= factor.table.size
        assert positions(again) == sorted(positions(again))
        if all(any(set(old) <= set(new) for new in direct.groups) for old in factor.groups):
            assert again == direct


def test_wide_groups_merge_without_unfolding():
    variables = [Variable(f"X{i}", 2) for i in range(2000)]
    table = np.add.outer(np.arange(501.0), np.arange(1501.0))
    folded = fold(CountingFactor([variables[1500:], variables[:1500]], table, variables=variables))
    assert folded == CountingFactor([variables], np.arange(2001))


def test_a_group_is_never_split():
    variables = [Variable(f"X{i}", [f"no{i // 2}", f"yes{i // 2}"]) for i in range(400)]
    factor = CountingFactor([variables], np.arange(401))
    assert fold(factor) == factor


def test_a_model_keeps_what_does_not_fold():
    model = paper_graph()
    folded = fold(model)
    assert [type(each) for each in folded.factors] == [Factor, Factor, CountingFactor, Factor, Factor]
    assert unfold(folded) == model
    assert fold(folded) == folded
    assert len(flat_of(folded).tables) == len(flat_of(model).tables)


@pytest.mark.parametrize("rule", RULES)
def test_one_table_under_different_labels(rule):
    a, b, c, d = (
        Variable(name, list(labels)) for name, labels in {"A": "xy", "B": "xy", "C": "yx", "D": "uv"}.items()
    )
    factors = [
        Factor([a, other], table) for other in (b, c, d) for table in ([[1, 2], [2, 3]], [[1, 2], [3, 1]])
    ]
    model = FactorGraph(factors, variables=[d, c, b, a, Variable("Unused", 3)])
    folded = fold(model, states=rule)
    assert [each.table.size for each in folded.factors] == (
        [3, 4, 4, 3, 4, 4] if rule == "label" else [3, 4, 3, 4, 3, 4]
    )
    assert unfold(folded) == model


@pytest.mark.parametrize(
    "table",
    [
        np.array(3.0),
        np.ones((1, 1, 1)),
        np.ones((1,) * 64),
        np.arange(6.0).reshape(1, 2, 1, 3),
        np.array([[2**60, 2**60 + 1], [2**60 + 1, 2**60 + 2]]),
        np.array([[2**64 - 1, 1], [1, 2**64 - 2]], dtype=np.uint64),
        np.array([[1, 2], [2, 3]], dtype=np.longdouble) / 3,
        np.array([[5e-324, 1.7e308], [1.7e308, 0.1]]),
    ],
)
def test_unusual_tables_come_back_exactly(table):
    factor = over(table)
    back = unfold(fold(factor))
    assert back == factor
    assert back.table.dtype == factor.table.dtype
    assert unfold(fold(FactorGraph([factor]))) == FactorGraph([factor])


def test_an_empty_model():
    assert unfold(fold(FactorGraph([]))) == FactorGraph([])


@pytest.mark.parametrize("dtype", ["?", "u1", "<f2", "<f4", ">f8", ">i4", "<f8"])
@pytest.mark.parametrize("layout", ["C", "F", "reversed", "unaligned"])
def test_mapped_tables(tmp_path, dtype, layout):
    table = symmetrised(np.random.default_rng(0).integers(0, 3, (3, 2, 3, 2, 3)), [[0, 4], [1, 3]])
    options = {"order": "F" if layout == "F" else "C", "offset": int(layout == "unaligned")}
    mapped = np.memmap(tmp_path / "table", dtype, "w+", shape=table.shape, **options)
    mapped = mapped[::-1, :, ::-1] if layout == "reversed" else mapped
    mapped[...] = table
    folded = fold(over(mapped))
    assert folded == fold(over(table.astype(dtype).astype(float)))
    assert folded.table.dtype == np.float64


@pytest.mark.parametrize(
    ("n", "classes", "states"),
    [(17, [[15, 16]], 2), (17, [[0, 9, 16], [3, 4]], 2), (10, [range(1, 10, 2)], 3), (2, [[0, 1]], 300)],
)
def test_larger_tables(n, classes, states):
    factor = planted_factor(n, classes, states=states)
    folded = fold(factor)
    assert folded.table.size == len(np.unique(factor.table))
    assert unfold(folded) == factor


def test_results_are_read_only():
    folded = fold(paper_factor())
    assert not folded.table.flags.writeable
    assert not unfold(folded).table.flags.writeable


@pytest.mark.parametrize("n", [45, 70, 20000])
def test_an_unfold_that_cannot_fit_is_refused_before_it_allocates(n):
    model = employees(n)
    for wide in (model, model.factors[n]):
        tracemalloc.start()
        with pytest.raises(LimitError, match=r"unfolding .* entries needs .*--decompose"):
            unfold(wide)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 20e6


def test_too_many_axes():
    with pytest.raises(LimitError, match="at most 64 axes"):
        unfold(CountingFactor([[Variable(f"X{i}", 1) for i in range(65)]], [2]))


@pytest.mark.parametrize("function", [fold, unfold])
def test_wrong_arguments(function):
    with pytest.raises(InputError, match="expected a factor or a FactorGraph, got ndarray"):
        function(np.ones((2, 2)))
    with pytest.raises(InputError, match=r"symfold\.read"):
        function("model.bif")


@pytest.mark.parametrize("options", [{"states": "name"}, {"rtol": -1}, {"rtol": math.nan}])
def test_wrong_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        fold(paper_graph(), **options)
