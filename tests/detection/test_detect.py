"""`detect`, `detect_all` and `is_commutative` as a user calls them."""

import itertools
import pickle

import numpy as np
import pytest

from support.oracles import classes_by_definition
from support.real_models import EXPECTED, MODELS, each_model
from support.tables import hard_tables, labelled
from symfold import (
    Factor,
    FactorGraph,
    InputError,
    LimitError,
    Variable,
    detect,
    detect_all,
    detect_files,
    is_commutative,
)
from symfold.examples import counterexample, paper_factor, paper_graph, planted_factor


def test_the_papers_factors():
    assert detect(paper_factor()).classes == ((0, 1),)
    assert detect(counterexample()).maximum == ((0, 1), (2, 3))


def test_classes_come_largest_first():
    result = detect(planted_factor(8, [[5, 7], [0, 6], [1, 3, 4]], states=3))
    assert (result.classes, result.maximum, result.complete) == (
        ((1, 3, 4), (0, 6), (5, 7)),
        ((1, 3, 4),),
        True,
    )
    assert result.statistics.checks == 1
    assert pickle.loads(pickle.dumps(result)) == result
    assert "R2, R4, R5" in str(result)


def test_labels_are_matched_by_name():
    a, b, c = Variable("A", ["yes", "no"]), Variable("B", ["no", "yes"]), Variable("C", ["on", "off"])
    by_name, by_place = [[2, 1], [3, 2]], [[1, 2], [2, 3]]
    for scope, table, expected in [
        ([a, b], by_name, (1, 0)),
        ([a, b], by_place, (0, 1)),
        ([a, c], by_place, (0, 1)),
    ]:
        assert (
            tuple(len(detect(Factor(scope, table), states=s).classes) for s in ("label", "position"))
            == expected
        )
    assert detect(Factor([Variable("A", 2), Variable("B", ["1", "0"])], by_name)).classes == ((0, 1),)


@pytest.mark.parametrize("states", ["label", "position"])
def test_factors_that_share_a_table_but_not_their_labels(states):
    rng = np.random.default_rng(0)
    pool = [Variable(f"X{i}", labels) for i, labels in enumerate([["a", "b"], ["b", "a"], ["c", "d"]] * 3)]
    tables = rng.integers(1, 3, (6, 2, 2, 2))
    factors = [Factor(rng.choice(pool, 3, replace=False), tables[i % 6]) for i in range(300)]
    results = detect_all(FactorGraph(factors), states=states)
    assert [each.classes for each in results] == [classes_by_definition(each, states) for each in factors]


def test_is_commutative_on_every_subset():
    rng = np.random.default_rng(1)
    for table in hard_tables(1, 40, 48):
        factor = labelled(rng, table)
        classes = classes_by_definition(factor)
        for size in range(2, table.ndim + 1):
            for subset in itertools.combinations(range(table.ndim), size):
                assert is_commutative(factor, subset[::-1]) == any(
                    set(subset) <= set(each) for each in classes
                )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: detect([[1, np.nan], [np.nan, 1]]), r"\[0, 1\] is NaN"),
        (lambda: detect([[1, np.inf], [np.inf, 1]]), "infinite"),
        (lambda: detect(np.ones((0, 2))), "no states"),
        (lambda: detect("model.bif"), "real numbers"),
        (lambda: detect(paper_graph()), "detect_all"),
        (lambda: detect_all(paper_factor()), "expected a FactorGraph"),
        (lambda: detect(paper_factor(), states="name"), "choose from label, position"),
        (lambda: detect(paper_factor(), method="magic"), "choose from auto"),
        (lambda: detect(paper_factor(), order="sbf"), "decor"),
        (lambda: detect(paper_factor(), rtol=float("nan")), "rtol"),
        (lambda: detect(paper_factor(), timeout=-1), "timeout"),
        (lambda: is_commutative(paper_factor(), [0, 3]), "not an argument position"),
        (lambda: is_commutative(paper_factor(), [1, 1]), "repeated"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_timeout_stops_the_search():
    with pytest.raises(LimitError, match="timed out"):
        detect(paper_factor(), timeout=0)


@pytest.mark.parametrize("states", ["label", "position"])
@each_model("label")
def test_real_models(name, states):
    ((_, summary),) = detect_files(MODELS / name, states=states)
    assert EXPECTED[name][states] == {
        "commutative_factors": len(summary.commutative),
        "largest_class": max((len(each.classes[0]) for each in summary.commutative), default=0),
        "folded_entries": summary.folded_entries,
    }


def test_a_result_from_a_model_pickles_without_the_model():
    variables = [Variable(f"X{i}", 2) for i in range(1000)]
    model = FactorGraph([Factor(pair, [[1, 2], [2, 3]]) for pair in itertools.pairwise(variables)])
    stored = pickle.dumps(detect_all(model)[-1])
    assert len(stored) < 1000
    assert str(pickle.loads(stored)) == str(detect(model.factors[-1]))
