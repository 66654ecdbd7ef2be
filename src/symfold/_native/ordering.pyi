import numpy as np
from numpy.typing import NDArray

# Returns the order, its cost, log2 of its largest message, and the effort of the search.
def greedy(
    bits: NDArray[np.float64],
    offsets: NDArray[np.int64],
    scopes: NDArray[np.int64],
    adders: NDArray[np.int64],
    rule: int,
    seed: int,
    /,
) -> tuple[list[int], float, float, float]: ...
