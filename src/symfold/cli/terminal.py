"""Results go to standard output; progress, warnings and errors go to standard error."""

import json
import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from symfold import progress
from symfold.display import printable, standard_output
from symfold.errors import SymfoldWarning
from symfold.machine.streams import print_bytes

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1


class _Bar:
    """A progress bar that appears once work has gone on for a while, and gives way to other output."""

    def __init__(self) -> None:
        self._shown: Progress | None = None
        self._next_draw = time.monotonic() + _QUIET_SECONDS

    def update(self, task: str, done: float, total: float) -> None:
        if time.monotonic() < self._next_draw:
            return
        self._next_draw = time.monotonic() + _REDRAW_SECONDS
        bar = self._shown or self._open()
        bar.update(bar.task_ids[0], description=printable(task), completed=done, total=total, refresh=True)

    def _open(self) -> "Progress":
        # rich takes longer to import than most commands take to run.
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        self._shown = Progress(
            *columns, console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
        )
        self._shown.add_task("")
        self._shown.start()
        return self._shown

    def clear(self) -> None:
        if self._shown is not None:
            self._shown.stop()
            self._shown = None


_bar = _Bar()


@contextmanager
def progress_bar() -> Iterator[None]:
    """Show the library's progress reports, if standard error is a terminal that can redraw a line."""
    try:
        with progress.listening(
            _bar.update if sys.stderr and sys.stderr.isatty() and not _is_dumb() else None
        ):
            yield
    finally:
        _bar.clear()


def show(result: object = "") -> None:
    """Print a result. Names in it must have passed through `Sheet` or `printable`."""
    _bar.clear()
    encoding = standard_output().encoding or "utf-8"
    print_bytes([f"{result}\n".replace("\n", os.linesep).encode(encoding, "backslashreplace")])


def show_json(result: object) -> None:
    """Print one JSON object on one line."""
    show(json.dumps(result, allow_nan=False))


def show_warnings() -> None:
    """From now on, print each warning of this process as one line."""
    warnings.simplefilter("default", SymfoldWarning)
    warnings.showwarning = lambda message, *_, **__: warn(str(message))


def warn(message: str) -> None:
    """Print a warning."""
    _note("warning", message, "yellow")


def hint(message: str) -> None:
    """Print a suggestion that is not part of the result."""
    _note("hint", message, "cyan")


def fail(message: str) -> None:
    """Print an error. The caller sets the exit status."""
    _note("error", message, "red")


def _note(kind: str, message: str, colour: str) -> None:
    _bar.clear()
    plain = os.environ.get("NO_COLOR") or _is_dumb()
    label = f"{kind}:" if plain else click.style(f"{kind}:", fg=colour, bold=True)
    click.echo(f"{label} {printable(message)}", err=True)


def _is_dumb() -> bool:
    return os.environ.get("TERM") in ("dumb", "unknown")
