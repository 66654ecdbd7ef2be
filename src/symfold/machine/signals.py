"""Cleaning up when a batch scheduler, or a closed terminal, ends the process."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Terminated(BaseException):
    """To SIGTERM and SIGHUP what `KeyboardInterrupt` is to Ctrl-C."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


@contextmanager
def unwinding_on_termination() -> Iterator[None]:
    """Inside the block, a signal that would end the process at once raises `Terminated`.

    If that leaves the block, the signal takes its course. A signal that the program handles or ignores is
    left alone, and so are all outside the main thread, where Python runs no handler.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    taken = [number for number in _ENDING if in_main_thread and signal.getsignal(number) == signal.SIG_DFL]
    owner = os.getpid()

    def set_all(handler: signal.Handlers) -> None:
        for number in taken:
            signal.signal(number, handler)

    def take_its_course(number: int) -> None:
        set_all(signal.SIG_DFL)
        signal.raise_signal(number)

    def unwind(number: int, _frame: object) -> None:
        if os.getpid() != owner:  # a forked worker has nothing of ours to clean up
            take_its_course(number)
        set_all(signal.SIG_IGN)  # `timeout` sends two, and the second must not cut the cleaning short
        raise Terminated(number)

    try:
        for number in taken:
            signal.signal(number, unwind)
        yield
    except Terminated as stop:
        if stop.number in taken:
            take_its_course(stop.number)
        raise
    finally:
        set_all(signal.SIG_DFL)
