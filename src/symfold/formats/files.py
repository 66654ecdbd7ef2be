"""Reading and writing a model in any format."""

import os
from itertools import chain
from pathlib import Path

from symfold.errors import FormatError, check_choice
from symfold.formats.decoding import decode
from symfold.formats.limits import Limits
from symfold.formats.loading import NPY_MAGIC, PathLike, loaded
from symfold.formats.registry import FORMATS, format_by_content, format_by_suffix
from symfold.formats.source import Source, quoted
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
    with loaded(path, limits) as source:
        flat = parse(source, format or format_by_suffix(Path(source.name)))
    source.warn()
    return graph_of(flat)


def parse(source: Source, format: str | None) -> FlatModel:
    """The model in a loaded file, in the given format or else in the one that its content shows."""
    binary = source.data.startswith(NPY_MAGIC) or (format is not None and FORMATS[format].binary)
    assumed_encoding = not binary and decode(source)
    if not source.data or source.data.isspace():
        raise source.error("the file is empty")
    format = format or format_by_content(source.data)
    if format is None:
        raise source.error(
            f"cannot tell the format; give one of {', '.join(FORMATS)} with --format or format="
        )
    if binary and not FORMATS[format].binary:
        raise source.error(f"this is an npy file, not {format}")
    try:
        flat: FlatModel = FORMATS[format].module.read(source)
    except FormatError as error:
        raise _with_likely_format(error, source, format) from None
    if assumed_encoding:
        _note_assumed_names(flat, source)
    return flat


def _with_likely_format(error: FormatError, source: Source, format: str) -> FormatError:
    if FORMATS[format].module.SIGNATURE.match(source.data):
        return error
    likely = format_by_content(source.data)
    if likely is None or FORMATS[likely].vague:
        return error
    return FormatError(f"{error} (the content looks like {likely}; try --format {likely})")


def _note_assumed_names(flat: FlatModel, source: Source) -> None:
    labels = chain.from_iterable(states for states in flat.ranges if not isinstance(states, int))
    if name := next((name for name in chain(flat.names, labels) if not name.isascii()), None):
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
