"""Reading and writing model files: one module for each format, and the table in `registry`."""

from symfold.formats.evidence import read_evidence
from symfold.formats.files import read
from symfold.formats.io.limits import Limits
from symfold.formats.writing import write

__all__ = ["Limits", "read", "read_evidence", "write"]
