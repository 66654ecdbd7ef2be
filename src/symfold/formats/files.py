"""Reading a model in any format, and finding model files."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from symfold.errors import FormatError, LimitError, check_choice
from symfold.formats.io.decoding import decode
from symfold.formats.io.limits import Limits
from symfold.formats.io.loading import NPY_MAGIC, PathLike, loaded
from symfold.formats.io.source import Source, quoted
from symfold.formats.io.target import labels_in
from symfold.formats.registry import FORMATS, format_by_suffix, formats_by_content
from symfold.model.flat import FlatModel
from symfold.model.graph import FactorGraph, graph_of


def read(path: PathLike, format: str | None = None, *, limits: Limits | None = None) -> FactorGraph:
    """Read a model from a file, plain or compressed; the path "-" is standard input.

    `format` is one of uai, bif, xmlbif, hugin, genie, libdai, ergo, csv, tsv, npy and json. Without it
    the suffix decides, and failing that the content. Time and memory are linear in the size of the
    file and its tables. A fault raises `FormatError` with the file, the line and the cause, and a
    model beyond `limits` raises `LimitError`.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pair.uai")
    ...     _ = path.write_text("MARKOV 2  2 2  1  2 0 1  4 1 2 2 3")
    ...     read(path)
    <FactorGraph: 2 variables, 1 factor, 4 entries>
    """
    if format is not None:
        check_choice("format", format, FORMATS)
    with loaded(path, limits) as source, _collector_paused():
        flat = parse(source, format or format_by_suffix(Path(source.name)))
    source.warn()
    return graph_of(flat)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A parser's many objects form no cycles, yet the collector would walk them again and again."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def parse(source: Source, format: str | None) -> FlatModel:
    """The model in a loaded file, in the given format or else in the one that its content shows."""
    binary = source.data.startswith(NPY_MAGIC) or (format is not None and FORMATS[format].binary)
    assumed_encoding = not binary and decode(source)
    if not source.data or source.data.isspace():
        raise source.error("the file is empty")
    if binary and format is not None and not FORMATS[format].binary:
        raise source.error(f"this is an npy file, not {format}")
    flat = _parse_by_content(source) if format is None else _parse_as(source, format)
    if not flat.names and not len(flat.table_ids):
        source.caveat("the file holds no variables and no factors")
    if assumed_encoding:
        _note_assumed_names(flat, source)
    return flat


def _parse_as(source: Source, format: str) -> FlatModel:
    module = FORMATS[format].module
    try:
        flat: FlatModel = module.read(source)
    except FormatError as error:
        for likely in formats_by_content(source.data):
            if likely != format and not FORMATS[likely].vague:
                raise FormatError(
                    f"{error} (the content looks like {likely}; try --format {likely})"
                ) from None
        raise
    return flat


def _parse_by_content(source: Source) -> FlatModel:
    """Where the start of a file does not settle its format, exactly one must be able to read all of it."""
    candidates = formats_by_content(source.data)
    if len(candidates) == 1 and not FORMATS[candidates[0]].vague:
        return _parse_as(source, candidates[0])
    readings: dict[str, tuple[FlatModel, Source]] = {}
    faults, limit_error = "", None
    for format in candidates:
        attempt = source.afresh()
        try:
            readings[format] = FORMATS[format].module.read(attempt), attempt
        except FormatError as error:
            faults += f" (as {format}: {str(error).removeprefix(f'{source.name}: ')})"
        except LimitError as error:
            limit_error = limit_error or error
    if len(readings) == 1:
        ((flat, attempt),) = readings.values()
        source.caveats.update(attempt.caveats)
        return flat
    if limit_error and not readings:
        raise limit_error
    choices = ", ".join(readings or FORMATS)
    raise source.error(f"cannot tell the format; name one of {choices} with --format or format={faults}")


def _note_assumed_names(flat: FlatModel, source: Source) -> None:
    if name := next((name for name in chain(flat.names, labels_in(flat)) if not name.isascii()), None):
        source.caveat(f"the file is not UTF-8, so names such as {quoted(name)} are read as Windows-1252")


def model_files(folder: PathLike) -> list[Path]:
    """The files at any depth below a folder whose suffix is a model format's, sorted, bar hidden ones."""

    def refuse(error: OSError) -> None:
        raise FormatError(f"{error.filename}: {(error.strerror or 'cannot be listed').lower()}") from error

    found = []
    for parent, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [Path(parent, name) for name in files if not name.startswith(".")]
    return sorted(path for path in found if format_by_suffix(path))
