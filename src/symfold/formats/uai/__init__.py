"""The format of the UAI inference competitions."""

from symfold.formats.uai.reading import SIGNATURE, SYNTAX, read
from symfold.formats.uai.writing import write

__all__ = ["SIGNATURE", "SYNTAX", "read", "write"]
