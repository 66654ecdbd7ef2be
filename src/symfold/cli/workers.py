"""The processes behind --jobs."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import ParamSpec, TypeVar

from symfold.cli import terminal

P = ParamSpec("P")
T = TypeVar("T")


@contextmanager
def workers(count: int) -> Iterator[Executor | None]:
    """A pool of so many processes, or None if one is enough. None of them outlives this one."""
    if count < 2:
        yield None
        return
    with _Pool(count) as pool:
        try:
            yield pool
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.kill()
            raise


class _Pool(Executor):
    """A process pool that starts anew when a killed worker has broken it."""

    def __init__(self, count: int) -> None:
        self._new_pool = partial(ProcessPoolExecutor, count, initializer=_prepare_worker)
        self._pool = self._new_pool()

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        try:
            task = self._pool.submit(fn, *args, **kwargs)
        except BrokenExecutor:
            self._pool.shutdown()
            self._pool = self._new_pool()
            task = self._pool.submit(fn, *args, **kwargs)
        return _uncancellable(task)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.shutdown(wait, cancel_futures=cancel_futures)


def _uncancellable(task: Future[T]) -> Future[T]:
    """In Python 3.11, a pool that holds a cancelled task prints a traceback when its workers are killed."""
    shown: Future[T] = Future()
    shown.set_running_or_notify_cancel()

    def finish(_: object) -> None:
        if (error := task.exception()) is None:
            shown.set_result(task.result())
        else:
            shown.set_exception(error)

    task.add_done_callback(finish)
    return shown


def _prepare_worker() -> None:
    # Ctrl-C reaches every process of the terminal; only the command itself should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    terminal.show_warnings()
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A command that gets SIGKILL has no chance to end its workers."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
