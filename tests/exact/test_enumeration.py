"""Exact queries against the whole joint table, with each route forced in turn."""

import itertools

import numpy as np
import pytest

from support import random_models
from support.models import shuffled
from support.oracles import enumerate_posterior
from symfold import Factor, FactorGraph, ImpossibleEvidenceError, Variable, query
from symfold.inference.exact import conditioning, rounds, routes, tensors

KINDS = ("unstructured", "with_counting", "symmetric", "nearly_symmetric")

# Models that can be enumerated are too small for the default thresholds to try more than plain elimination.
SETTINGS = {
    "default": [],
    "peel in bulk": [(rounds, "_BATCH", 0)],
    "count": [(rounds, "_DEEP_DEGREE", -1), (routes, "_LEAST_TWIN_BITS", 0), (routes, "STEP_COST", 1e30)],
    "peel, then count": [
        (rounds, "_DEEP_DEGREE", 2),
        (routes, "_LEAST_TWIN_BITS", 0),
        (routes, "STEP_COST", 1e30),
    ],
    "add up": [
        (conditioning, "_SMALL_TABLE", 0),
        (conditioning, "_LEAST_SAVING", 1),
        (routes, "_UNFOLD_LIMITS", (0,)),
        (rounds, "_DEEP_DEGREE", 1),
        (tensors, "CHUNK_ENTRIES", 8),
    ],
}


def force(monkeypatch, setting):
    for module, name, value in SETTINGS[setting]:
        monkeypatch.setattr(module, name, value)


def check(model, evidence, variables=None, **options):
    """Compare with enumeration, and return what the answer says of its symmetry."""
    log10_z, marginals = enumerate_posterior(model, evidence)
    if marginals is None:
        with pytest.raises(ImpossibleEvidenceError, match="impossible"):
            query(model, variables, evidence, **options)
        return ""
    posterior = query(model, variables, evidence, **options)
    assert posterior.exact
    assert posterior.log10_z == pytest.approx(log10_z, rel=1e-12, abs=1e-11)
    assert list(posterior.marginals) == (list(marginals) if variables is None else variables)
    for name, marginal in posterior.marginals.items():
        np.testing.assert_allclose(marginal, marginals[name], rtol=2e-10, atol=1e-280)
    return str(posterior)


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("kind", KINDS)
def test_random_models(monkeypatch, kind, setting):
    force(monkeypatch, setting)
    rng = np.random.default_rng([KINDS.index(kind), list(SETTINGS).index(setting)])
    notes = ""
    for trial, style in enumerate(["plain", "zeros", "extreme"] * 8):
        model = shuffled(getattr(random_models, kind)(rng, style), rng)
        names = [variable.name for variable in model.variables]
        variables = [None, None, names[:2], []][trial % 4]
        notes += check(model, random_models.random_evidence(rng, model), variables, lifted=trial % 8 != 7)
    if setting == "count" and "symmetric" in kind:
        assert notes.count("interchangeable") >= 8
    if setting == "add up" and kind == "with_counting":
        assert notes.count("without unfolding") >= 8


@pytest.mark.parametrize("style", ["plain", "zeros", "extreme"])
def test_variables_that_were_peeled_off_a_class(monkeypatch, style):
    force(monkeypatch, "peel, then count")
    rng = np.random.default_rng(5)
    people = [Variable(f"P{i}", 3) for i in range(4)]
    pair, tail = (
        random_models.potentials(rng, (3, 2, 3), style),
        random_models.potentials(rng, (3, 2), "plain"),
    )
    pair = np.maximum(pair, pair.T)
    factors = [Factor([p, Variable(f"T{p.name}", 2)], tail) for p in people]
    factors += [
        Factor([p, Variable(p.name + q.name, 2), q], pair) for p, q in itertools.combinations(people, 2)
    ]
    model = shuffled(FactorGraph(factors), rng)
    assert "Counted 4 interchangeable" in check(model, {})
    assert "Counted 3 interchangeable" in check(model, {"TP0": 1})


def test_a_wrong_guess_of_the_classes_never_reaches_the_answer(monkeypatch):
    force(monkeypatch, "count")

    def all_of_one_size(field, graph, ids):
        return np.searchsorted(field.sizes, field.sizes)

    monkeypatch.setattr(routes, "guess_classes", all_of_one_size)
    rng = np.random.default_rng(6)
    for kind in KINDS * 10:
        check(getattr(random_models, kind)(rng, "plain"), {})


def ring(names):
    variables = [Variable(name, 2) for name in names]
    return [Factor([a, b], [[1, 4], [4, 2]]) for a, b in zip(variables, np.roll(variables, 1), strict=True)]


@pytest.mark.parametrize("setting", SETTINGS)
def test_variables_of_one_colour_need_not_be_interchangeable(monkeypatch, setting):
    force(monkeypatch, setting)
    model = FactorGraph(ring("abc") + ring("uvwxyz"))
    check(model, {})
    marginals = query(model).marginals
    assert (marginals["a"][0], marginals["u"][0]) == pytest.approx((0.4248, 0.4391), abs=5e-5)
