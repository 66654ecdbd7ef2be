"""BIF, the Bayesian network interchange format."""

from symfold.formats.bif.reading import SIGNATURE, read
from symfold.formats.bif.writing import write

__all__ = ["SIGNATURE", "read", "write"]
