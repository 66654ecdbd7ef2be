"""Turning commutative factors into counting factors, and counting factors into ordinary ones."""

from symfold.folding.decomposition import decompose
from symfold.folding.distance import distance_bound
from symfold.folding.front import fold, unfold

__all__ = ["decompose", "distance_bound", "fold", "unfold"]
