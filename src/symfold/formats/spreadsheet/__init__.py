"""One factor as a sheet."""

from symfold.formats.spreadsheet.cells import SIGNATURE, read, write

__all__ = ["SIGNATURE", "read", "write"]
