"""Answering queries: exactly, or by belief propagation."""

from symfold.inference.front import query
from symfold.inference.posterior import Posterior

__all__ = ["Posterior", "query"]
