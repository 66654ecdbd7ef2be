"""Reads numbers from text into arrays, and stops before anything else.

`gaps` lists what may stand between tokens besides white space: "#" and "%" begin a line comment, "/"
stands for C and C++ comments, and any other character for itself. Floats are finite and not negative,
and so are integers.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Ints: TypeAlias = NDArray[np.int64]
_Floats: TypeAlias = NDArray[np.float64]
_Flags: TypeAlias = NDArray[np.bool_]
# How many were read, where the scan stopped, and where a number first underflowed (or -1).
_Stop: TypeAlias = tuple[int, int, int]

class Labels:
    def __init__(self, labels: Sequence[str], /) -> None: ...

def numbers(text: bytes, start: int, gaps: str, out: _Ints | _Floats) -> _Stop: ...
def runs(text: bytes, start: int, gaps: str, lengths: _Ints, out: _Ints | _Floats) -> _Stop: ...
def pairs(text: bytes, start: int, gaps: str, count: int, table: _Floats, seen: _Flags) -> _Stop: ...
def rows(
    text: bytes, start: int, gaps: str, parents: Sequence[Labels], table: _Floats, seen: _Flags
) -> _Stop: ...
def first_equal(items: _Ints, offsets: _Ints, first: _Ints) -> None: ...
