"""Elimination orders against a plain replay of them."""

import itertools

import numpy as np
import pytest

from symfold._native import ordering
from symfold.inference.exact.ordering import RULES, WEIGHTED_FILL, Hypergraph


def random_graphs(count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        n = int(rng.integers(1, 20))
        scopes = [rng.permutation(n)[: rng.integers(4)].tolist() for _ in range(2 * n)]
        yield rng.integers(2, 6, n).tolist(), scopes + [[variable] for variable in range(n)]


def replay(sizes, scopes, order):
    """Before each elimination: the variable, and everyone's neighbours."""
    around = {v: {u for scope in scopes if v in scope for u in scope} - {v} for v in range(len(sizes))}
    for variable in order:
        yield variable, around
        gone = around.pop(variable)
        for other in gone:
            around[other] = (around[other] | gone) - {variable, other}


@pytest.mark.parametrize("rule", RULES)
def test_the_reported_cost_is_that_of_the_order(rule):
    for seed, (sizes, scopes) in enumerate(random_graphs(40)):
        order, _ = Hypergraph(sizes, scopes, []).greedy(rule, seed)
        assert sorted(order.variables) == list(range(len(sizes)))
        messages = [
            np.prod([sizes[u] for u in around[v]]) for v, around in replay(sizes, scopes, order.variables)
        ]
        assert order.cost == pytest.approx(np.dot(messages, [sizes[v] for v in order.variables]))
        assert 2**order.largest_bits == pytest.approx(max(messages))


def test_weighted_min_fill_always_takes_the_least_fill():
    for sizes, scopes in random_graphs(40):
        order, _ = Hypergraph(sizes, scopes, []).greedy(WEIGHTED_FILL)
        for variable, around in replay(sizes, scopes, order.variables):
            fills = {
                v: sum(sizes[a] * sizes[b] for a, b in itertools.combinations(near, 2) if b not in around[a])
                for v, near in around.items()
            }
            assert fills[variable] == min(fills.values())


def test_a_grid_gets_its_treewidth():
    cells = np.arange(400).reshape(20, 20)
    scopes = [pair for line in (*cells.tolist(), *cells.T.tolist()) for pair in itertools.pairwise(line)]
    assert Hypergraph([2] * 400, scopes, []).best_order().largest_bits == 20


def test_a_huge_clique_is_given_up_at_once():
    order = Hypergraph([2] * 300, [range(300)], []).best_order()
    assert (order.variables, order.cost, order.largest_bits) == ([], np.inf, 299)


def test_a_chain_of_adders_is_eliminated_along_its_length():
    n = 50
    adders = [(0 if k == 1 else n + k - 2, k, n + k - 1) for k in range(1, n)]
    order = Hypergraph([2] * n + list(range(3, n + 2)), [], adders).best_order()
    assert 2**order.largest_bits <= 2 * (n + 1) + 1e-9


@pytest.mark.parametrize(
    ("bits", "offsets", "scopes", "adders", "rule"),
    [
        ([1, 1], [0, 2], [0, 2], [], 0),
        ([1, 1], [0, 2], [0, -1], [], 0),
        ([1, 1], [0, 3], [0, 1], [], 0),
        ([1, 1], [0, 3, 2], [0, 1], [], 0),
        ([1, 1], [], [], [], 0),
        ([1, 1], [0], [], [0, 1], 0),
        ([1, 1], [0], [], [0, 1, 2], 0),
        ([1, np.nan], [0], [], [], 0),
        ([1, 1], [0], [], [], len(RULES)),
    ],
)
def test_the_kernel_checks_its_arguments(bits, offsets, scopes, adders, rule):
    arrays = [np.array(each, dtype=np.int64) for each in (offsets, scopes, adders)]
    with pytest.raises(ValueError):
        ordering.greedy(np.array(bits, dtype=float), *arrays, rule, 0)
