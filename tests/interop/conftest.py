"""Asymmetric models of mixed ranges, and the joint potential by assignment."""

import itertools
import math

import numpy as np
import pytest

from symfold import CountingFactor, Factor, FactorGraph, Variable

A, B = Variable("A", ["yes", "no"]), Variable("B b", ["é", "<5", "x,y"])
C, D, ONE = Variable("C", 4), Variable("D", ["no", "yes"]), Variable("One", ["only"])


def random_factor(rng, *variables, child=None):
    table = rng.uniform(0.1, 1, [len(variable.states) for variable in variables])
    if child is None:
        return Factor(variables, table)
    table /= table.sum(axis=variables.index(child), keepdims=True)
    return Factor(variables, table, name=child.name, child=child)


@pytest.fixture
def bayesian():
    rng = np.random.default_rng(0)
    families = [(A,), (A, B), (B, A, C), (C, A, B, D), (D, ONE)]
    return FactorGraph([random_factor(rng, *family, child=family[-1]) for family in families])


@pytest.fixture
def markov():
    rng = np.random.default_rng(1)
    return FactorGraph([random_factor(rng, *scope) for scope in [(A, B), (C, A, D), (B, C), (D, ONE)]])


@pytest.fixture
def awkward():
    """Equal factors, several on one scope, constants, a counting factor, and a variable in no factor."""
    rng = np.random.default_rng(2)
    twice = random_factor(rng, A, B)
    factors = [Factor([], 3.0), random_factor(rng, B, C), twice, Factor([B, A], twice.table.T)]
    factors += [random_factor(rng, C, B), Factor([], 0.5), CountingFactor([[A, D], [B]], rng.random((3, 3)))]
    return FactorGraph(factors, variables=[Variable("Alone", 3), A, B, C, D])


@pytest.fixture
def assert_same_joint():
    """Compare a model with a function of the other package, at every assignment."""

    def compare(model, potential):
        names = [variable.name for variable in model.variables]
        for labels in itertools.product(*(variable.states for variable in model.variables)):
            assignment = dict(zip(names, labels, strict=True))
            ours = math.prod(factor.potential(assignment) for factor in model.factors)
            assert potential(assignment) == pytest.approx(ours, rel=1e-12, abs=0)

    return compare
