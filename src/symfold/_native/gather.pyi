from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Each axis of `target` lists its members, and a member holds the source offset, in bytes, of each state.
def copy_orbits(
    source: NDArray[Any], axes: Sequence[Sequence[NDArray[np.int64]]], target: NDArray[Any], threads: int
) -> None: ...
