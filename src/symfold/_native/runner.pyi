from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from symfold.model.potentials import Floats, Ints

# The first seven arguments are a `Structure`. Writes `log_z`, `answers` and `states`.
def run(
    sizes: Ints,
    offsets: Ints,
    scopes: Ints,
    asked_offsets: Ints,
    asked: Ints,
    adders: Ints,
    batch: int,
    table_offsets: Ints,
    table_scopes: Ints,
    steps: Ints,
    answer_starts: Ints,
    values: Floats,
    starts: Ints,
    is_log: bool,
    given: Ints,
    arena: Floats,
    log_z: Floats,
    answers: Floats,
    states: NDArray[np.int32],
    seed: int,
    threads: int,
    poll: Callable[[int], None],
    /,
) -> None: ...
