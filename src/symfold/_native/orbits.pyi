from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

# The sizes of a float64 table at which the kernel changes its method.
THRESHOLDS: tuple[int, ...]

# The classes, the orders of states that were found, and the number of checks. None if entries were
# neither far nearer than `rtol` nor far further apart.
_Outcome = tuple[tuple[tuple[int, ...], ...], dict[int, tuple[int, ...]], int] | None

class TooHard(Exception): ...

# A positive `budget` asks for a search for orders, with that many steps of backtracking for each pair.
# `check_entries` is called unless the search has seen that no entry is NaN, +inf or, with `rtol`, negative.
def classes(
    table: NDArray[Any],
    kinds: tuple[int, ...],
    orders: dict[int, tuple[int, ...]],
    rtol: float,
    budget: int,
    threads: int,
    poll: Callable[[float], None] | None,
    check_entries: Callable[[], None] | None,
) -> _Outcome: ...

# The distinct outcomes of the tables along the first axis. Writes each table's number among them to `labels`.
def classes_of_each(
    stack: NDArray[Any],
    kinds: tuple[int, ...],
    orders: dict[int, tuple[int, ...]],
    rtol: float,
    budget: int,
    poll: Callable[[float], None] | None,
    labels: NDArray[Any],
) -> list[_Outcome]: ...
