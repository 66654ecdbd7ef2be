"""Finding the table in a sheet that someone typed: its delimiter, its header, and its kind of numbers."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from symfold.errors import FormatError
from symfold.formats.source import Source, quoted

_DELIMITERS = "\t;,|"  # of two that fit equally, the earlier: a comma may also be a decimal comma
_SAMPLE_ROWS = 200
_PADDING = re.compile(r"^[\s\u200b\ufeff]++|(?<![\s\u200b\ufeff])[\s\u200b\ufeff]++$")
_NUMERIC = re.compile(r"[+-]?([\d.,]*\d[.,]?(e[+-]?\d+)?\s?%?|nan|inf(inity)?)", re.IGNORECASE)
_GROUPED = re.compile(r"\+?[1-9]\d{0,2}[.,]\d{3}\s?%?")


class Row(NamedTuple):
    """A row's trimmed cells, up to its last that is not empty."""

    line: int
    cells: list[str]


def trimmed(cell: str) -> str:
    """A cell without the spaces around it, invisible ones too."""
    return cell.strip() if cell.isascii() else _PADDING.sub("", cell)


def rows_of(source: Source, delimiter: str) -> Iterator[Row]:
    """The rows that are not blank."""
    lines = io.TextIOWrapper(io.BytesIO(source.data), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            cells = list(map(trimmed, row))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"{error}; is a quotation mark left open?", line=line) from None


def _is_data(row: Row) -> bool:
    return len(row.cells) > 1 and len(row.cells[-1]) < 1000 and _NUMERIC.fullmatch(row.cells[-1]) is not None


def _full_rows(sample: list[Row]) -> list[Row]:
    """The rows as wide as most rows of data are."""
    wide = [row for row in sample if _is_data(row)] or [row for row in sample if len(row.cells) > 1]
    widths = Counter(len(row.cells) for row in wide).most_common(1)
    return [row for row in sample if widths and len(row.cells) == widths[0][0]]


def _fit(sample: list[Row]) -> tuple[bool, int]:
    full = _full_rows(sample)
    data = sum(map(_is_data, full))
    return data > 0 and not _is_data(full[0]), data or -(not full)


def find_header(source: Source) -> tuple[str, Row]:
    """The delimiter, and the row that names the columns. Rows above it are a title."""
    samples: dict[str, list[Row]] = {}
    failure: FormatError | None = None
    for delimiter in _DELIMITERS:
        try:
            samples[delimiter] = list(islice(rows_of(source, delimiter), _SAMPLE_ROWS))
        except FormatError as error:
            samples[delimiter], failure = [], error
    delimiter = max(samples, key=lambda each: _fit(samples[each]))
    full = _full_rows(samples[delimiter])
    if not full:
        raise failure or source.error(
            "expected a column for each variable and then the potential, split by commas, semicolons or tabs",
            line=1,
        )
    if _is_data(full[0]):
        above = [row for row in samples[delimiter] if row.line < full[0].line and len(row.cells) > 1]
        if not above:
            raise source.error(
                "expected a header that names the variables and then the potential", line=full[0].line
            )
        return delimiter, above[-1]
    while len(full) > 2 and _is_second_header(full[1], full[2:]):
        del full[0]
    return delimiter, full[0]


def _is_second_header(row: Row, below: list[Row]) -> bool:
    """Whether the row above this one is a title that happens to be as wide as the table.

    Otherwise this row is data with a bad potential. With two variables or more, the states of such
    a row come again below it; with one there is no telling, so it is taken as data and refused.
    """
    columns = [index for index, cell in enumerate(row.cells[:-1]) if cell]
    again = any(other.cells[index] == row.cells[index] for other in below for index in columns)
    varying = sum(len({other.cells[index] for other in below}) > 1 for index in columns)
    return not _is_data(row) and not again and varying > 1


def check_decimal_marks(source: Source, cells: list[str], lines: list[int], delimiter: str) -> None:
    """Refuse potentials in which a point or a comma might be a thousands separator."""
    marked = {mark: [i for i, cell in enumerate(cells) if mark in cell] for mark in ".,"}
    if marked["."] and marked[","]:
        first, second = sorted((marked["."][0], marked[","][0]))
        other = f" and {quoted(cells[first])} on line {lines[first]}" if first != second else ""
        raise source.error(
            "the potentials are ambiguous: there are both points and commas in "
            f"{quoted(cells[second])}{other}; use one decimal mark and no thousands separators",
            line=lines[second],
        )
    unusual = marked["." if delimiter == ";" else ","]
    if unusual and all(_GROUPED.fullmatch(cells[index]) for index in unusual):
        cell = cells[unusual[0]]
        raise source.error(
            f"the potential {quoted(cell)} is ambiguous: its {cell.rstrip(' %')[-4]!r} may be a decimal mark "
            "or a thousands separator; add a 0 at its end, or remove the separator",
            line=lines[unusual[0]],
        )
