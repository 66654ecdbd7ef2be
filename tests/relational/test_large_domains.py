"""Sizes beyond enumeration, against closed forms."""

import math
import tracemalloc
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest

from support.markov_logic import smokers
from symfold import ImpossibleEvidenceError, query

LN10 = math.log(10)


def log_binomials(n):
    factorials = np.array([math.lgamma(k + 1) for k in range(n + 1)])
    return factorials[n] - factorials - factorials[::-1]


def smokers_by_count(n, pull, *, smoke=0, abstain=0, ill=0):
    """ln Z and P(Smokes) of somebody unobserved, if some are seen to smoke, not to, or to have cancer."""
    alike, unlike = np.logaddexp(3.1 + pull, pull), np.logaddexp(3.1 + pull, 0)
    no, yes = 0.7 + 1.2 + np.logaddexp(1.9, 0), np.logaddexp(1.9, 1.2)
    free = n - smoke - abstain - ill
    k, j = np.arange(free + 1), np.arange(ill + 1)[:, None]
    logs = log_binomials(free) + k * (yes - no) + log_binomials(ill)[:, None] - 0.7 * j
    logs = logs + (k + j + smoke) * (n - k - j - smoke) * (unlike - alike)
    weights = np.exp(logs - logs.max())
    constant = n * n * alike + (free + abstain) * no + smoke * yes + ill * 1.9
    return constant + logs.max() + math.log(weights.sum()), (weights * k).sum() / weights.sum() / free


@pytest.mark.parametrize(("pull", "ill"), [(0.8, 0), (2e-5, 1)])
def test_a_million_people(pull, ill, parsed):
    tracemalloc.start()
    posterior = query(
        parsed(smokers(pull), domains={"person": 10**6}), None, {"Cancer(1)": "true"} if ill else {}
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    log_z, share = smokers_by_count(10**6, pull, ill=ill)
    assert posterior.log10_z == pytest.approx(log_z / LN10, rel=1e-14)
    assert posterior.marginals["Smokes(999999)"][1] == pytest.approx(share, abs=1e-9)
    assert peak < 100 << 20


def test_thousands_observed(parsed, facts):
    model = parsed(smokers(1e-3), domains={"person": 20_000})
    lines = [f"{'!' * (i > 3000)}Smokes({i})" for i in range(1, 5001)] + [
        f"Cancer({i})" for i in range(6000, 6100)
    ]
    posterior = query(model, None, facts(model, lines))
    log_z, share = smokers_by_count(20_000, 1e-3, smoke=3000, abstain=2000, ill=100)
    assert posterior.log10_z == pytest.approx(log_z / LN10, rel=1e-14)
    assert posterior.marginals["Smokes(20000)"][1] == pytest.approx(share, abs=1e-10)


def test_two_modes_of_nearly_equal_weight(parsed):
    """Everybody smokes or nobody does. The two weights differ by e^1, and each is e^(10^12)."""
    text = "S(p)\n0.1 S(x) ^ S(y)\n0.2 S(x) ^ S(y)\n0.3 !S(x) ^ !S(y)\n0.000001 S(x)"
    posterior = query(parsed(text, domains={"p": 10**6}))
    assert posterior.marginals["S(1)"][1] == pytest.approx(1 / (1 + math.exp(-1)), abs=1e-9)


def test_a_closed_relation_is_grounded_only_where_it_holds(parsed, facts):
    n = 600
    model = parsed("S(p)\nF(p,p)\n0.5 F(x,y) => (S(x) <=> S(y))", domains={"p": 10 * n})
    chain = facts(model, [f"F({i},{i + 1})" for i in range(1, n)] + ["S(1)"], closed="F")
    posterior = query(model, ["S(3)", "F(9,7)"], chain)
    log_z = 0.5 * (100 * n * n - (n - 1)) + (n - 1) * np.logaddexp(0.5, 0) + 9 * n * math.log(2)
    assert posterior.log10_z == pytest.approx(log_z / LN10, rel=1e-14)
    assert posterior.marginals["S(3)"][1] == pytest.approx((1 + math.tanh(0.25) ** 2) / 2)


def test_a_quantifier_over_an_observed_network(parsed, facts):
    """On a ring, "a neighbour smokes" ties every second person to the next."""
    n = 30
    model = parsed("S(p)\nF(p,p)\n0.7 exist y F(x,y) ^ S(y)", domains={"p": n})
    ring = [f"F({x + 1},{(x + step) % n + 1})" for x in range(n) for step in (-1, 1)]
    half = np.trace(np.linalg.matrix_power(np.exp([[0, 0.7], [0.7, 0.7]]), n // 2))
    assert query(model, [], facts(model, ring, closed="F")).log10_z == pytest.approx(2 * math.log10(half))


@pytest.mark.parametrize("edge", [Fraction(1), Fraction(1, 10**12)])
def test_graphs_without_isolated_nodes(edge, parsed):
    """With rare edges, inclusion and exclusion cancel in hundreds of digits."""
    n = 40
    text = f"E(p,p)\n!E(x,x).\nE(x,y) => E(y,x).\nexist y E(x,y).\n{math.log(edge) / 2} E(x,y)"
    posterior = query(parsed(text, domains={"p": n}))
    terms = {k: (-1) ** (n - k) * math.comb(n, k) * (1 + edge) ** math.comb(k, 2) for k in range(n + 1)}
    z = sum(terms.values())
    edges = sum(term * math.comb(k, 2) for k, term in terms.items()) * edge / (1 + edge) / z
    with localcontext(prec=30):
        assert posterior.log10_z == pytest.approx(
            float((Decimal(z.numerator) / z.denominator).log10()), abs=1e-10
        )
    assert posterior.marginals["E(1,2)"][1] == pytest.approx(float(edges / math.comb(n, 2)), rel=1e-10)


def test_a_rare_witness_among_a_million(parsed):
    model = parsed("R(p,p)\nexist y R(x,y).\n-300 R(x,y)", domains={"p": 10**6})
    posterior = query(model)
    assert posterior.log10_z == pytest.approx(10**6 * (6 - 300 / LN10), rel=1e-14)
    assert posterior.marginals["R(1,2)"][1] == pytest.approx(1e-6, rel=1e-12)


@pytest.mark.parametrize(("n", "weight"), [(5, -90_000), (10**7, -9000)])
def test_terms_that_cancel_in_thousands_of_digits(n, weight, parsed):
    """Past the most digits, a small model is still answered, ground."""
    posterior = query(parsed(f"S(p)\nexist x S(x).\n{weight} S(x)", domains={"p": n}))
    assert posterior.log10_z == pytest.approx(math.log10(n) + weight / LN10, rel=1e-13)
    assert posterior.marginals["S(1)"][1] == pytest.approx(1 / n, rel=1e-9)


def test_terms_that_cancel_to_zero_are_impossible(parsed):
    text = "R(p,p)\nexist y R(x,y) ^ !R(y,x).\nR(x,y) => R(y,x).\n0.3 R(x,y)"
    with pytest.raises(ImpossibleEvidenceError):
        query(parsed(text, domains={"p": 30}))


def test_a_classifier_of_linked_pages(parsed):
    """Only the number of a page's classes matters to its links."""
    pages, classes, words = 10, 5, 26
    text = """Has(word,page)\nIs(page,class)\nLinked(page,page)
        0.3 Has(w,p) => Is(p,c)\n-6 Is(p,c)\n0.01 Linked(p,q) ^ Is(p,c) => Is(q,d)"""
    posterior = query(parsed(text, domains={"page": pages, "class": classes, "word": words}), [])
    k = np.arange(classes + 1)
    own = log_binomials(classes) - 6 * k + words * np.logaddexp(0.3 * classes, 0.3 * k)
    links = np.logaddexp(0.01 * classes**2, 0.01 * (classes**2 - np.outer(k, classes - k)))
    counts = np.array([each for each in np.ndindex((pages + 1,) * classes) if sum(each) <= pages])
    counts = np.column_stack([counts, pages - counts.sum(axis=1)])
    ways = math.lgamma(pages + 1) - np.vectorize(math.lgamma)(counts + 1).sum(axis=1)
    log_z = np.logaddexp.reduce(ways + counts @ own + ((counts @ links) * counts).sum(axis=1))
    assert posterior.log10_z == pytest.approx(log_z / LN10, rel=1e-13)


def test_three_variables(parsed):
    """Each y is independent, and only the number of its x matters."""
    n = 50
    posterior = query(parsed("R(p,p)\n0.01 R(x,y) v !R(z,y)", domains={"p": n}), [])
    k = np.arange(n + 1)
    log_z = n * np.logaddexp.reduce(log_binomials(n) + 0.01 * (n * n - k * (n - k)))
    assert posterior.log10_z == pytest.approx(log_z / LN10, rel=1e-14)
