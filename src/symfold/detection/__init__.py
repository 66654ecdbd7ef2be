"""Finding the arguments of a factor that commute."""

from symfold.detection.front import detect, detect_all, is_commutative
from symfold.detection.result import Commutativity

__all__ = ["Commutativity", "detect", "detect_all", "is_commutative"]
