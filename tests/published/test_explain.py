"""What `explain` says is read back from its text and held against the factor."""

import pickle
import re

import numpy as np
import pytest

from support.oracles import classes_by_definition
from support.tables import hard_tables, labelled
from symfold import Factor, InputError, Variable, explain, fold
from symfold.examples import counterexample, paper_factor, paper_graph, planted_factor

PROOF = re.compile(r"\(([^()]*)\) = (\S+) but \(([^()]*)\) = (\S+)")


def lines_of(subject, **options):
    return [re.sub(r"  +", " | ", line) for line in str(explain(subject, **options)).splitlines()]


def assert_in_order(expected, lines):
    rest = iter(lines)
    assert [line for line in expected if line not in rest] == []


def test_the_example_run_of_the_paper():
    expected = [
        "high | low | high | 3 | [2,1]",
        "[3,0] | 1 | skipped: nothing to permute",
        "[2,1] | 2, 3, 3",
        "[1,2] | 4, 4, 5",
        "[0,3] | 6 | skipped: nothing to permute",
        "Candidates at the start: {ComA, ComB, Rev}",
        "3 | (high, low, high), (low, high, high) | ({}, {}, high) | {ComA, ComB}",
        "Candidates now: {ComA, ComB}",
        "4 | (high, low, low), (low, high, low) | ({}, {}, low) | {ComA, ComB}",
        "Candidates now: {ComA, ComB}",
        "most identical potentials | 2 | [2,1]",
        "largest permitted set | 2 | [2,1]",
        "{ComA, ComB} | yes",
        "{ComA, ComB} with {Rev} | ComA, Rev | (high, high, low) = 2 but (low, high, high) = 3",
        "Largest commutative sets: {ComA, ComB}",
    ]
    assert_in_order(expected, lines_of(paper_factor()))


def test_the_counterexample_fails_verification():
    expected = [
        "[2,2] | 1, 2, 2, 2, 2, 1",
        "Candidates now: {R1, R2, R3, R4}",
        "{R1, R2, R3, R4} | no | (high, high, low, low) = 1 but (low, high, high, low) = 2",
        "{R1, R2} | yes",
        "{R3, R4} | yes",
        "Largest commutative sets: {R1, R2}, {R3, R4}",
    ]
    assert_in_order(expected, lines_of(counterexample()))


def test_the_bounds_use_buckets_after_the_loop_has_ended():
    table = np.arange(16.0).reshape(2, 2, 2, 2)
    table[0, 0, 0, 1] = table[0, 0, 1, 0]
    table[0, 1, 0, 1] = table[1, 0, 0, 1]
    expected = [
        "Candidates now: {X2, X3}",
        "The bucket permits: {X0, X1}",
        "No candidate is left, so the loop ends.",
        "most identical potentials | 1 | [1,3]",
        "largest permitted set | 0 | [1,3]",
        "Verification: there is no candidate to check.",
        "Largest commutative sets: none",
    ]
    assert_in_order(expected, lines_of(table))


@pytest.mark.parametrize("states", ["label", "position"])
def test_every_answer_and_proof_is_true(states):
    rng, proofs = np.random.default_rng(21), 0
    for table in hard_tables(seed=22, count=90):
        factor = labelled(rng, table)
        explanation, classes = explain(factor, states=states), classes_by_definition(factor, states)
        assert explanation.maximum == tuple(each for each in classes if len(each) == len(classes[0]))
        for first, first_value, second, second_value in PROOF.findall(str(explanation)):
            first, second = first.split(", "), second.split(", ")
            assert factor.potential(first) == float(first_value) != float(second_value)
            assert factor.potential(second) == float(second_value)
            assert states == "position" or sorted(first) == sorted(second)
            proofs += 1
    assert proofs > 200


def test_smaller_sets_and_other_ranges_are_named():
    table = np.multiply.outer(planted_factor(5, [(0, 1, 2), (3, 4)]).table, [1, 1, 1])
    expected = [
        "Left out, as no other argument has the same states: {X5}",
        "Smaller sets, which DECOR+ does not look for: {X3, X4}",
    ]
    assert_in_order(expected, lines_of(table))


def test_long_runs_are_abridged():
    nearly = np.ones((2,) * 18)
    nearly[(0, 1) * 9] = 2
    assert explain(nearly).maximum == (tuple(range(0, 18, 2)), tuple(range(1, 18, 2)))
    for table in (nearly, np.add.outer(np.arange(40), np.arange(40)), planted_factor(12, [(3, 7)]).table):
        assert len(lines_of(table)) < 300
    assert "[1 x 0, 1 x 1] | 1, 1" in lines_of(np.add.outer(np.arange(40), np.arange(40)))


@pytest.mark.parametrize(("shape", "maximum"), [((), ()), ((3,), ()), ((1,) * 64, (tuple(range(64)),))])
def test_tables_with_nothing_to_compare(shape, maximum):
    assert explain(np.ones(shape)).maximum == maximum


def test_potentials_that_differ_never_print_alike():
    assert "= 9007199254740993 but (1, 0) = 9007199254740992" in str(explain([[0, 2**53 + 1], [2**53, 0]]))
    assert "= 0.30000000000000004 but (1, 0) = 0.3" in str(explain([[0, 0.1 + 0.2], [0.3, 0]]))


def test_names_stay_text_and_it_pickles():
    variables = [Variable(name, ["<b>", "\x1b[2J"]) for name in ("<script>", "B")]
    explanation = pickle.loads(pickle.dumps(explain(Factor(variables, [[1, 2], [3, 4]], name="<i>"))))
    assert "\x1b" not in str(explanation)
    assert not re.search("<script>|<b>|<i>", explanation._repr_html_())
    assert "&lt;script&gt;" in explanation._repr_html_()


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (fold(paper_factor()), {}, r"'f3' is a counting factor.*unfold"),
        (paper_graph(), {}, r"explain takes one factor"),
        (paper_factor(), {"states": "name"}, "unknown states rule"),
        ([[1, np.nan], [1, 1]], {}, "NaN"),
    ],
)
def test_refusals(subject, options, message):
    with pytest.raises(InputError, match=message):
        explain(subject, **options)
