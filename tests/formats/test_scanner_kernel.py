"""The number scanner, against Python's own `float` and `int`."""

import itertools
import math
import re
from decimal import Decimal, localcontext

import numpy as np
import pytest

from symfold._native import scanner

GRAMMAR = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def scanned(text, gaps="", dtype=float, most=None):
    out = np.empty(len(text) if most is None else most, dtype)
    count, stop, underflow = scanner.numbers(text.encode(), 0, gaps, out)
    return out[:count].tolist(), text[stop:].strip(), underflow


def test_every_double_comes_back():
    values = np.random.default_rng(0).integers(0, 0x7FF0 << 48, 20_000).view(np.float64).tolist()
    for spell in (repr, "{:.16E}".format, "{:.30e}".format):
        assert scanned(" ".join(map(spell, values))) == (values, "", -1)


def test_halfway_cases_round_correctly():
    values = [
        0.0,
        5e-324,
        2.0**-1022,
        1.0,
        2.0**53,
        *10.0 ** np.random.default_rng(1).uniform(-320, 300, 200),
    ]
    with localcontext(prec=1200):
        halves = [(Decimal(value) + Decimal(math.nextafter(value, math.inf))) / 2 for value in values]
        texts = [str(each) for half in halves for each in (half.next_minus(), half, half.next_plus())]
    assert scanned(" ".join(texts))[0] == list(map(float, texts))


def test_every_short_token():
    for token in (
        "".join(each) for size in range(1, 6) for each in itertools.product("09.eE+-x", repeat=size)
    ):
        is_potential = GRAMMAR.fullmatch(token) and Decimal(token) >= 0 and math.isfinite(float(token))
        assert scanned(token)[:2] == (([float(token)], "") if is_potential else ([], token))
        assert scanned(token, dtype=np.int64)[0] == ([int(token)] if re.fullmatch(r"\+?\d+", token) else [])


@pytest.mark.parametrize(
    "token", ["nan", "inf", "0x1p3", "1_0", "1,5", "1/2", "-1e-999", "1e" + "9" * 30, "1\0"]
)
def test_it_stops_before_what_is_no_potential(token):
    assert scanned(f"1 {token} 2")[:2] == ([1], f"{token} 2")


def test_the_ends_of_the_ranges():
    assert scanned(f"0e-999 1e-{'9' * 30} 1e-400") == ([0, 0, 0], "", 7)
    assert scanned(f"{2**63 - 1} {2**63}", dtype=np.int64)[:2] == ([2**63 - 1], str(2**63))
    assert scanned("1 2 3", most=2)[:2] == ([1, 2], "3")


@pytest.mark.parametrize(
    ("text", "gaps", "rest"),
    [
        ("1# 9\n2#", "#", ""),
        ("((1)% 9\n(2));", "%()", ";"),
        ("1/*/ 9 */,2// 9", ",/", ""),
        ("1 2 /* 9 *", "/", "/* 9 *"),
        ("1 2 /", "/", "/"),
    ],
)
def test_gaps(text, gaps, rest):
    assert scanned(text, gaps)[:2] == ([1, 2], rest)
    assert all(scanned(text[:cut], gaps)[0] in ([], [1], [1, 2]) for cut in range(len(text)))


def test_runs_stay_within_their_room():
    lengths, out = np.zeros(4, np.int64), np.zeros(4)
    assert scanner.runs(b"2 5 6 0 1 7 2 8 9", 0, "", lengths, out)[0] == 3
    assert (lengths.tolist(), out.tolist()) == ([2, 0, 1, 2], [5, 6, 7, 0])


@pytest.mark.parametrize("bad", [b"3 1", b"2 1", b"-1 1", b"1 x", b"1"])
def test_pairs_stop_before_a_bad_one(bad):
    table, seen = np.zeros(3), np.zeros(3, bool)
    assert scanner.pairs(b"2 5 0 6 " + bad, 0, "", 9, table, seen)[:2] == (2, 7)
    assert (table.tolist(), seen.tolist()) == ([6, 0, 5], [True, False, True])


def test_rows_cut_off_anywhere():
    parents = [scanner.Labels(["a", "b c"]), scanner.Labels(["x", "y/z", ""])]
    text = b'("b c", y/z) 1, 2; (a "") 3 4; (a, "") 5 6;'
    for cut in range(len(text) + 1):
        table, seen = np.zeros((6, 2)), np.zeros(6, bool)
        count, _, _ = scanner.rows(text[:cut], 0, ",/", parents, table, seen)
        assert count == seen.sum() == min(2, text[:cut].count(b";"))
    assert table[[4, 2]].tolist() == [[1, 2], [3, 4]]


def test_first_equal():
    rng = np.random.default_rng(2)
    runs = [rng.integers(2, size=rng.integers(4)).tolist() for _ in range(200)]
    first = np.empty(len(runs), np.int64)
    scanner.first_equal(np.fromiter(itertools.chain(*runs), np.int64), np.cumsum([0, *map(len, runs)]), first)
    assert first.tolist() == list(map(runs.index, runs))


def test_sizes_are_checked():
    two, flags, ints = scanner.Labels(["a", "b"]), np.zeros(2, bool), np.zeros(2, np.int64)
    for call in (
        lambda: scanner.numbers(b"1", 2, "", np.zeros(1)),
        lambda: scanner.numbers(b"1", 0, "", np.zeros(1, np.float32)),
        lambda: scanner.numbers(b"1", 0, "", np.zeros(4)[::2]),
        lambda: scanner.pairs(b"", 0, "", 1, np.zeros(3), flags),
        lambda: scanner.rows(b"", 0, "", [two], np.zeros((1, 2)), flags),
        lambda: scanner.rows(b"", 0, "", [two] * 65, np.zeros((2, 2)), flags),
        lambda: scanner.rows(b"", 0, "", [scanner.Labels([])], np.zeros((2, 2)), flags),
        lambda: scanner.first_equal(ints, np.array([0, 1, 3]), ints),
        lambda: scanner.first_equal(ints, np.array([0, 2, 1]), ints),
        lambda: scanner.first_equal(ints, np.array([-1, 0, 1]), ints),
    ):
        with pytest.raises((ValueError, TypeError)):
            call()
