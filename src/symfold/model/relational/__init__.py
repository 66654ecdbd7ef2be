"""Markov logic: domains, predicates and weighted formulas, and the ground model that they stand for."""

from symfold.model.relational.facts import Facts
from symfold.model.relational.model import RelationalModel
from symfold.model.relational.theory import TRUTH

__all__ = ["TRUTH", "Facts", "RelationalModel"]
