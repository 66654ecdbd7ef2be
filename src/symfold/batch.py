"""Detection over many files, on any `concurrent.futures.Executor`."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from functools import partial
from pathlib import Path
from typing import TypeVar

from symfold import progress
from symfold.detection.front import Detector
from symfold.detection.summary import Summary, summarise
from symfold.errors import FormatError, LimitError, SymfoldError, located
from symfold.formats import Limits, read
from symfold.formats.files import model_files

T = TypeVar("T")
PathName = str | os.PathLike[str]


def detect_files(
    paths: PathName | Iterable[PathName],
    *,
    executor: Executor | None = None,
    format: str | None = None,
    limits: Limits | None = None,
    method: str = "auto",
    order: str | None = None,
    states: str = "label",
    rtol: float = 0.0,
    timeout: float | None = None,
) -> Iterator[tuple[str, Summary | SymfoldError]]:
    """Read and search each file, and each model file below each folder.

    Yields (file, outcome) in order. The outcome is a summary, or the error that stopped that file;
    the other files go on. Without an `executor` the work is done here, as the results are taken.
    The other options are those of `read` and `detect`, with `timeout` for each file.
    """
    new_detector = partial(Detector, method, order, states, rtol, timeout)
    new_detector()  # a wrong option is the caller's error, not every file's
    return for_each_file(partial(_summarise_file, format, limits, new_detector), files_in(paths), executor)


def _summarise_file(
    format: str | None, limits: Limits | None, new_detector: Callable[[], Detector], file: str
) -> Summary:
    model = read(file, format, limits=limits)
    with located(file):
        return summarise(model, file, new_detector())


def files_in(paths: PathName | Iterable[PathName]) -> list[str]:
    """The paths, each folder replaced by its model files. One with none stays, to be reported."""
    files: list[str] = []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = os.fspath(given)
        found = model_files(path) if _is_folder(path) else []
        files += [str(file) for file in found] or [path]
    return files


def for_each_file(
    work: Callable[[str], T], files: list[str], executor: Executor | None
) -> Iterator[tuple[str, T | SymfoldError]]:
    """`work(file)` for each file in order, with errors as outcomes."""
    # Standard input belongs to this process.
    futures = [executor.submit(_attempt, work, file) if executor and file != "-" else None for file in files]
    try:
        for done, (file, future) in enumerate(zip(files, futures, strict=True)):
            progress.report("Files", done, len(files))
            try:
                with progress.muted(len(files) > 1):
                    outcome = _attempt(work, file) if future is None else future.result()
            except BrokenExecutor:
                outcome = LimitError(f"{file}: not searched, since a worker was killed (out of memory?)")
            yield file, outcome
    finally:
        for future in futures:
            if future is not None and not future.done():
                future.cancel()


def _attempt(work: Callable[[str], T], file: str) -> T | SymfoldError:
    if _is_folder(file):
        return FormatError(f"{file}: no file in this folder has the suffix of a model")
    try:
        return work(file)
    except SymfoldError as error:
        return error
    except MemoryError:
        return LimitError(f"{file}: out of memory")


def _is_folder(path: str) -> bool:
    try:
        return path not in ("-", "") and Path(path).is_dir()
    except OSError:
        return False  # reading it will name the cause
