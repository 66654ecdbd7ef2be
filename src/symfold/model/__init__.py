"""Variables, factors and factor graphs."""

from symfold.model.factors.counting import CountingFactor
from symfold.model.factors.dense import Factor
from symfold.model.graph import AnyFactor, FactorGraph
from symfold.model.variable import Variable

__all__ = ["AnyFactor", "CountingFactor", "Factor", "FactorGraph", "Variable"]
