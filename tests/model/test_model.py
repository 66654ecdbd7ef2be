"""Variables, factors and factor graphs."""

import pickle

import numpy as np
import pytest

from symfold import Factor, FactorGraph, InputError, SymfoldWarning, Variable
from symfold.model.flat import number_rows
from symfold.model.graph import flat_of

A, B, C = Variable("A", 2), Variable("B", ["x", "y", "z"]), Variable("C", 2)


def test_a_count_means_numbered_labels():
    assert Variable("A", ["0", "1"]) == A == Variable("A", np.int64(2))
    assert Variable("A", ["1", "0"]) != A
    assert len({A, Variable("A", 2), C}) == 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Variable(1, 2), "must be a string"),
        (lambda: Variable("A", 0), "at least one state"),
        (lambda: Variable("A", []), "at least one state"),
        (lambda: Variable("A", "yes"), "a count or a list"),
        (lambda: Variable("A", {"a", "b"}), "a count or a list"),
        (lambda: Variable("A", ["a", "a"]), "'a' twice"),
        (lambda: Factor([A], [1, np.nan], name="f"), r"factor 'f'.* at \[1\] is NaN"),
        (lambda: Factor([A, C], [[1, 1], [np.inf, 1]]), r"\[1, 0\] is infinite"),
        (lambda: Factor([A], [-np.inf, 1]), r"\[0\] is infinite"),
        (lambda: Factor([A], [1, -2]), r"negative \(-2\)"),
        (lambda: Factor([A, B], np.ones((3, 2))), r"shape \(3, 2\).* need \(2, 3\)"),
        (lambda: Factor([A, A], np.ones((2, 2))), "'A' is repeated"),
        (lambda: Factor(["A"], [1, 1]), "expected a Variable"),
        (lambda: Factor([A], ["1", "2"]), "real numbers"),
        (lambda: Factor([A], [1j, 1]), "real numbers"),
        (lambda: Factor([A, C], [[1, 2], [3]]), "rectangular"),
        (lambda: Factor([A], np.ma.array([1, 2], mask=[0, 1])), "masked"),
        (lambda: Factor([A], [1, 1], child="B"), "not one of its variables"),
        (lambda: FactorGraph([A]), "expected a Factor"),
        (lambda: FactorGraph([Factor([A], [1, 1])], variables=[C]), "'A' is missing"),
        (lambda: FactorGraph([], variables=[A, A]), "repeated"),
        (
            lambda: FactorGraph([Factor([A], [1, 1]), Factor([Variable("A", 3)], [1, 1, 1])]),
            "'A' has the states",
        ),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_factor_and_its_source_array_do_not_touch_each_other():
    source = np.array([1.0, 2.0])
    view = source.view()
    view.flags.writeable = False
    factors = Factor([A], source), Factor([A], view)
    source[0] = 9
    assert [factor.table[0] for factor in factors] == [1, 1]
    with pytest.raises(ValueError, match="read-only"):
        factors[0].table[0] = 3
    with pytest.raises(AttributeError):
        factors[0].name = "other"


def test_zero_tables_and_empty_scopes_are_factors():
    model = FactorGraph([Factor([A], [0, 0]), Factor([], 0.0)])
    assert [factor.table.tolist() for factor in model.factors] == [[0, 0], 0]


def test_a_model_gives_back_its_factors_and_stores_each_table_once():
    factors = [Factor([C], [1, 2], name="c", child=C), Factor([B, A], np.ones((3, 2))), Factor([A], [1, 2])]
    model = FactorGraph(iter(factors))
    assert model.variables == (C, B, A)
    assert list(model.factors) == factors
    assert (model.factors[-1], model.factors[:2]) == (factors[-1], tuple(factors[:2]))
    assert model.factors[0].table is model.factors[2].table
    with pytest.raises(IndexError):
        model.factors[3]
    assert FactorGraph(factors, variables=[A, B, C, Variable("D", 4)]).variables[3].name == "D"


def test_large_tables_that_differ_in_one_entry_stay_apart():
    wide = [Variable("W", 2**18)]
    first, second = np.ones((2, 2**18))
    second[1] = 2
    model = FactorGraph([Factor(wide, table) for table in (first, second, first)])
    assert flat_of(model).table_ids.tolist() == [0, 1, 0]


def test_a_model_pickles():
    model = FactorGraph([Factor([B, A], np.arange(6).reshape(3, 2), name="f", child="A")])
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model != FactorGraph([])
    assert not copy.factors[0].table.flags.writeable


def test_names_stay_text_in_a_terminal_and_in_jupyter():
    factor = Factor([Variable("<b>\x1b[31m", ["<i>", "&"])], [1, 2], name="<script>")
    for shown in (factor, FactorGraph([factor])):
        assert "\x1b" not in str(shown)
        assert "<table>" in shown._repr_html_()
        assert not any(tag in shown._repr_html_() for tag in ("<b>", "<i>", "<script>"))


def test_rows_are_numbered_even_when_their_keys_would_overflow():
    rows = np.random.default_rng(0).choice([0, 5, 2**40], size=(300, 4))
    assert number_rows(rows).tolist() == np.unique(rows, axis=0, return_inverse=True)[1].ravel().tolist()


def test_a_writable_map_is_copied_and_a_read_only_one_is_not(tmp_path):
    buffer = np.memmap(tmp_path / "table", dtype=float, mode="w+", shape=2)
    buffer[:] = [1, 2]
    factor = Factor([Variable("A", 2)], buffer)
    buffer[0] = 9
    assert factor.table.tolist() == [1, 2]
    mapped = np.memmap(tmp_path / "table", dtype=float, mode="r", shape=2)
    assert np.shares_memory(Factor([Variable("A", 2)], mapped).table, mapped)


def test_a_potential_takes_no_label_for_a_position():
    pandas = pytest.importorskip("pandas")
    factor = Factor([Variable("Kids", ["1", "2"]), Variable("Buy", ["no", "yes"])], [[1, 2], [3, 4]])
    assert factor.potential(pandas.Series({"Buy": "yes", "Kids": 1})) == 2
    assert factor.potential(pandas.Series([1, 0])) == 3
    with pytest.warns(SymfoldWarning, match="is an index"):
        assert factor.potential({"Kids": 1, "Buy": 0}) == 3
