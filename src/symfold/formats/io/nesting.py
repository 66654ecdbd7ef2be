"""How deeply a text's brackets nest."""

import numpy as np
from numpy.typing import NDArray


def depths(text: bytes, opening: bytes, closing: bytes) -> NDArray[np.int32]:
    """The depth after each bracket of a text that has no strings or comments."""
    others = bytes(range(256)).translate(None, opening + closing)
    steps = bytes.maketrans(opening + closing, b"\x01" * len(opening) + b"\xff" * len(closing))
    return np.cumsum(np.frombuffer(text.translate(steps, others), np.int8), dtype=np.int32)
