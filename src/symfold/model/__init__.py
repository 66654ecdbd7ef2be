"""Variables, factors and factor graphs."""

from symfold.model.counting_factor import CountingFactor
from symfold.model.factor import Factor
from symfold.model.graph import AnyFactor, FactorGraph
from symfold.model.variable import Variable

__all__ = ["AnyFactor", "CountingFactor", "Factor", "FactorGraph", "Variable"]
