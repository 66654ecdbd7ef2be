"""Every method in the table, against the definition."""

import pickle
import warnings

import numpy as np
import pytest

from support.oracles import classes_by_definition
from support.tables import hard_tables, labelled, symmetrised
from symfold import (
    CountingFactor,
    Factor,
    FactorGraph,
    InputError,
    SymfoldWarning,
    Variable,
    detect,
    detect_all,
)
from symfold.detection import detector
from symfold.detection.published import a_decor, argument_sets, buckets, search
from symfold.detection.published.methods import METHODS, ORDERS
from symfold.examples import counterexample, paper_graph, planted_factor

SOUND = [{"method": name} for name, method in METHODS.items() if method.sound]
SOUND += [{"method": "decor+", "order": order} for order in ORDERS]
each_sound_method = pytest.mark.parametrize("choice", SOUND, ids=lambda choice: "/".join(choice.values()))


def assert_exact(subject, choice, states="label"):
    expected = classes_by_definition(subject, states)
    result = detect(subject, states=states, **choice)
    assert result.maximum == tuple(each for each in expected if len(each) == len(expected[0]))
    assert result.classes == (expected if result.complete else result.maximum)
    return result


@pytest.fixture(autouse=True)
def no_default_detector(monkeypatch):
    monkeypatch.setattr(detector, "dense_classes", None)
    monkeypatch.setattr(detector, "stack_classes", None)


@each_sound_method
def test_hard_tables(choice):
    for table in hard_tables(seed=1, count=240):
        assert_exact(table, choice)


@each_sound_method
@pytest.mark.parametrize("states", ["label", "position"])
def test_labels_in_other_orders(choice, states):
    rng = np.random.default_rng(2)
    for table in hard_tables(seed=3, count=60):
        assert_exact(labelled(rng, table), choice, states)


@each_sound_method
@pytest.mark.parametrize("piece", [1, 7])
def test_work_cut_into_pieces(choice, piece, monkeypatch):
    for module in (search, buckets, argument_sets):
        monkeypatch.setattr(module, "SLAB", piece)
    monkeypatch.setattr(a_decor, "_BLOCK", piece)
    rng = np.random.default_rng(4)
    for table in hard_tables(seed=5, count=24, most_entries=100):
        assert_exact(labelled(rng, table), choice)


def test_the_hard_tables_leave_several_candidates_and_false_ones():
    results = [detect(table, method="decor+") for table in hard_tables(seed=1, count=240)]
    assert sum(len(result.statistics.candidates) > 1 for result in results) >= 20
    assert sum(result.statistics.checks > len(result.statistics.candidates) for result in results) >= 20


@each_sound_method
def test_a_smaller_candidate_can_hold_the_answer(choice):
    # The first range leaves a candidate of four with only pairs inside; the second has a true triple.
    triple = symmetrised(np.arange(27.0).reshape(3, 3, 3), [(0, 1, 2)])
    table = np.add.outer(100 * counterexample().table, triple)
    assert assert_exact(table, choice).maximum == ((4, 5, 6),)


@each_sound_method
@pytest.mark.parametrize(
    ("upper", "lower", "dtype", "commutes"),
    [
        (0.0, -0.0, float, True),
        (-np.inf, -np.inf, float, True),
        (-np.inf, -1e308, float, False),
        (2**53, 2**53 + 1, np.int64, False),
        (2**64 - 1, 2**64 - 2, np.uint64, False),
        (2**64 - 1, 2**64 - 1, np.uint64, True),
        (1, 1 + np.finfo(np.longdouble).eps, np.longdouble, False),
    ],
)
def test_equality_is_numeric_and_exact(choice, upper, lower, dtype, commutes):
    table = np.array([[5, upper], [lower, 7]], dtype=dtype)
    assert detect(table, **choice).classes == (((0, 1),) if commutes else ())


@each_sound_method
@pytest.mark.parametrize("dtype", ["?", "i1", ">u2", "f2", "f4", ">f8", "g"])
def test_any_dtype_and_memory_order(choice, dtype, tmp_path):
    table = symmetrised(np.random.default_rng(6).integers(0, 3, (3, 2, 3, 2, 3)), [(0, 4), (1, 3)])
    table = table.astype(dtype)
    np.save(tmp_path / "table.npy", np.asfortranarray(table))
    mapped = np.load(tmp_path / "table.npy", mmap_mode="r")
    for view in (table, table.T, table[::-1, :, :, :, ::-1], np.broadcast_to(table[0], table.shape), mapped):
        assert assert_exact(view, choice).classes


@each_sound_method
@pytest.mark.parametrize("shape", [(), (3,), (2, 3), (1, 1), (1, 2, 1, 1, 2), (40, 40)])
def test_few_arguments_and_one_state(choice, shape):
    assert_exact(np.ones(shape), choice)
    assert_exact(np.random.default_rng(7).random(shape), choice)


@each_sound_method
def test_the_last_of_64_arguments(choice):
    variables = [Variable(f"X{i}", [f"only{i}"]) for i in range(61)] + [Variable(name, 2) for name in "ABC"]
    table = planted_factor(3, [(0, 2)]).table.reshape((1,) * 61 + (2, 2, 2))
    assert detect(Factor(variables, table), **choice).classes == ((61, 63),)


@each_sound_method
def test_a_whole_model(choice):
    results = detect_all(paper_graph(), **choice)
    assert [result.classes for result in results] == [(), (), ((0, 1),), (), ()]
    assert pickle.loads(pickle.dumps(results[2])).statistics == results[2].statistics


def test_only_cc_decor_is_complete():
    factor = planted_factor(5, [(0, 2, 4), (1, 3)])
    complete = [choice["method"] for choice in SOUND if detect(factor, **choice).complete]
    assert complete == ["cc-decor"]


@pytest.mark.parametrize(
    ("method", "checks"), [("decor+", 1), ("a-decor", 15), ("cc-decor", 15), ("brute-force", 1 + 6 + 15)]
)
def test_checks_are_counted(method, checks):
    assert detect(planted_factor(6, [(0, 2, 3, 5)]), method=method).statistics.checks == checks


def test_decor_plus_reports_candidates_and_phases():
    statistics = detect(counterexample(), method="decor+").statistics
    assert (statistics.candidates, statistics.checks) == (((0, 1, 2, 3),), 1 + 4 + 6)
    assert list(statistics.seconds) == ["candidates", "verification"]
    assert min(statistics.seconds.values()) > 0


def test_decor_warns_once_for_a_model_and_points_at_the_caller():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        detect_all(paper_graph(), method="decor")
    assert [(each.category, each.filename) for each in caught] == [(SymfoldWarning, __file__)]


@pytest.mark.filterwarnings("ignore:.*unsound")
@pytest.mark.parametrize("method", METHODS)
def test_counting_factors_are_refused(method):
    factor = CountingFactor([[Variable("A", 2), Variable("B", 2)], [Variable("C", 3)]], np.ones((3, 3)))
    with pytest.raises(InputError, match=r"counting factor.*unfold"):
        detect_all(FactorGraph([factor]), method=method)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"method": "DECOR"}, "unknown method 'DECOR'; choose from auto, decor+"),
        ({"method": ["decor"]}, "unknown method"),
        ({"method": "decor+", "order": "best"}, "choose from sbf, lgf, scsf, smcf"),
        ({"order": "sbf"}, "needs the method 'decor\\+', not 'auto'"),
        ({"method": "a-decor", "order": "sbf"}, "not 'a-decor'"),
    ],
)
def test_wrong_choices(choice, message):
    with pytest.raises(InputError, match=message):
        detect(np.ones((2, 2)), **choice)
