"""Turning commutative factors into counting factors, and counting factors into ordinary ones."""

from symfold.folding.front import fold, unfold

__all__ = ["fold", "unfold"]
