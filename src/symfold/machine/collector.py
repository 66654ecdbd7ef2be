"""Keeping Python's garbage collector out of work that makes many objects and no cycles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Within this block the collector does not run; it would walk the new objects again and again."""
    was_running = gc.isenabled()
    if was_running:  # in threads, only the one that will start it again may stop it
        gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
