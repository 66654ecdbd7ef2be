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
from symfold.formats.io.options import Domains, Options, spelled
from symfold.formats.io.source import Source, quoted
from symfold.formats.io.target import labels_in
from symfold.formats.registry import FORMATS, format_by_suffix, formats_by_content
from symfold.model.flat import FlatModel
from symfold.model.graph import FactorGraph, graph_of

Parsed = FlatModel | FactorGraph


def read(
    path: PathLike,
    format: str | None = None,
    *,
    limits: Limits | None = None,
    encoding: str | None = None,
    normalize: bool = False,
    missing_as_zero: bool = False,
    sheet: str | None = None,
    domains: Domains | None = None,
    database: PathLike | None = None,
) -> FactorGraph:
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
    options = Options(
        encoding=encoding,
        normalize=normalize,
        missing_as_zero=missing_as_zero,
        sheet=sheet,
        domains=domains,
        database=database,
    )
    with loaded(path, limits, options) as source, _collector_paused():
        model = _parse(source, format or format_by_suffix(Path(source.name)))
    source.warn()
    return model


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


def _parse(source: Source, format: str | None) -> FactorGraph:
    """The model in a loaded file, in the given format or else in the one that its content shows."""
    binary = source.data.startswith(NPY_MAGIC) or (format is not None and FORMATS[format].binary)
    assumed_encoding = not binary and decode(source)
    if not source.data or source.data.isspace():
        raise source.error("the file is empty")
    if binary and format is not None and not FORMATS[format].binary:
        raise source.error(f"this is an npy file, not {format}")
    format, model = _parse_by_content(source) if format is None else (format, _parse_as(source, format))
    _check_options(source, format)
    if not isinstance(model, FlatModel):
        return model
    if not model.names and not len(model.table_ids):
        source.caveat("the file holds no variables and no factors")
    if assumed_encoding:
        _note_assumed_names(model, source)
    return graph_of(model)


def _check_options(source: Source, format: str) -> None:
    for option in source.options.given():
        takers = [name for name, entry in FORMATS.items() if option in entry.options]
        if takers and format not in takers:
            raise source.error(f"{spelled(option)} is for {', '.join(takers)}, but this file is {format}")


def _parse_as(source: Source, format: str) -> Parsed:
    module = FORMATS[format].module
    try:
        model: Parsed = module.read(source)
    except FormatError as error:
        for likely in formats_by_content(source.data):
            if likely != format and not FORMATS[likely].vague:
                raise FormatError(
                    f"{error} (the content looks like {likely}; try --format {likely})"
                ) from None
        raise
    return model


def _parse_by_content(source: Source) -> tuple[str, Parsed]:
    """Where the start of a file does not settle its format, exactly one must be able to read all of it."""
    candidates = formats_by_content(source.data)
    if len(candidates) == 1 and not FORMATS[candidates[0]].vague:
        return candidates[0], _parse_as(source, candidates[0])
    readings: dict[str, tuple[Parsed, Source]] = {}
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
        ((format, (model, attempt)),) = readings.items()
        source.caveats.update(attempt.caveats)
        return format, model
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
