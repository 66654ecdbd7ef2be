"""Tables as people keep them in sheets.

`text` or `workbook` gives rows of cells, `finding` locates the table among them, and `layout` decides whether
it is `long` (one column of potentials) or `cross` (several). `entries` checks and arranges the numbers.
"""

from symfold.formats.spreadsheet.reading import SIGNATURE, read
from symfold.formats.spreadsheet.writing import write

__all__ = ["SIGNATURE", "read", "write"]
