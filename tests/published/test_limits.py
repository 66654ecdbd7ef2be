"""Searches that would take too long or too much memory stop with a LimitError."""

import numpy as np
import pytest

from symfold import LimitError, detect, machine
from symfold.detection.deadline import Deadline
from symfold.detection.published.a_decor import a_decor
from symfold.detection.published.methods import METHODS, ORDERS, search_published
from symfold.detection.published.search import Search
from symfold.detection.subject import subject_of
from symfold.examples import planted_factor


class Countdown(Deadline):
    """A deadline that passes at a given look, whatever the clock says."""

    def __init__(self, looks):
        self.left = looks

    def check(self):
        self.left -= 1
        if self.left < 0:
            raise LimitError("timed out")


def with_one_odd_entry(n):
    """Every bucket permits all arguments, and the largest commutative sets have half of them."""
    table = np.ones((2,) * n)
    table[(0, 1) * (n // 2)] = 2
    return table


@pytest.mark.parametrize(
    ("method", "order"), [*((m, None) for m in METHODS), *(("decor+", o) for o in ORDERS)]
)
def test_every_method_stops_when_its_deadline_passes(method, order):
    subject = subject_of(with_one_odd_entry(8), "label")
    with pytest.raises(LimitError):
        search_published(subject, method, order, Countdown(20))


@pytest.mark.parametrize("method", ["decor+", "brute-force"])
def test_a_timeout_ends_an_exponential_verification(method):
    with pytest.raises(LimitError, match=r"timeout of 0\.2 s"):
        detect(with_one_odd_entry(18), method=method, timeout=0.2)


def test_a_deadline_is_seen_between_the_layers_of_a_decor():
    search = Search(subject_of(np.ones((1,) * 20), "label"), Countdown(190 + 5))
    with pytest.raises(LimitError):
        a_decor(search)
    assert search.checks == 190


@pytest.mark.parametrize("timeout", [None, 1000])
def test_a_decor_refuses_layers_that_cannot_fit(timeout):
    with pytest.raises(LimitError, match=r"layers of A-DECOR needs .* 'cc-decor'"):
        detect(np.ones((1,) * 60), method="a-decor", timeout=timeout)


@pytest.mark.parametrize("method", ["decor+", "cc-decor", "brute-force"])
def test_the_others_manage_a_class_of_64(method):
    assert detect(np.ones((1,) * 64), method=method).classes == (tuple(range(64)),)


def test_large_buckets_and_copies_are_refused_where_memory_is_short(monkeypatch):
    table = planted_factor(22, [range(22)]).table
    monkeypatch.setattr(machine, "memory_budget", lambda: 1 << 20)
    for subject, order, what in [
        (table, None, "a bucket"),
        (table, "lgf", "ordering"),
        (table.T, None, "copy"),
    ]:
        with pytest.raises(LimitError, match=what):
            detect(subject, method="decor+", order=order)
