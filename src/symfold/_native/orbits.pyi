from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

# The sizes of a float64 table at which the kernel changes its method.
THRESHOLDS: tuple[int, ...]

def classes(
    table: NDArray[Any],
    kinds: tuple[int, ...],
    orders: dict[int, tuple[int, ...]],
    threads: int,
    poll: Callable[[float], None] | None,
) -> tuple[tuple[tuple[int, ...], ...], int]: ...
def classes_of_each(
    stack: NDArray[Any], kinds: tuple[int, ...], orders: dict[int, tuple[int, ...]], labels: NDArray[Any]
) -> list[tuple[tuple[tuple[int, ...], ...], int]]: ...
