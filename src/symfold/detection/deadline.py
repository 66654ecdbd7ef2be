"""A time limit that a search looks at between its steps."""

import math
import time

from symfold.errors import InputError, LimitError, is_number


class Deadline:
    """Starts when it is made. `None` means no limit."""

    __slots__ = ("_end", "_seconds")

    def __init__(self, seconds: float | None) -> None:
        if seconds is not None and not (is_number(seconds) and seconds >= 0):
            raise InputError(f"timeout must be a number of seconds, zero or more, not {seconds!r}")
        self._seconds = seconds
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def check(self) -> None:
        """Raise `LimitError` once the time is up."""
        if time.monotonic() >= self._end:
            raise LimitError(f"the search timed out: it passed its timeout of {self._seconds:g} s")


NO_DEADLINE = Deadline(None)
