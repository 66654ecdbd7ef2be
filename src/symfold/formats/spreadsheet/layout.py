"""Finding the table in a sheet that someone typed: its delimiter, its header, and its kind of numbers."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from symfold.errors import FormatError
from symfold.formats.io.source import Source, quoted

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
    return 0 < data < len(full), data or -(not full)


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
    header = _header_among(full)
    above = [row for row in samples[delimiter] if row.line < (header or full[0]).line]
    if header is None:  # it may be of the wrong width, which the first row of data will show
        header = next((row for row in reversed(above) if len(row.cells) > 1), None)
    if header is None:
        message = "expected a header that names the variables and then the potential"
        raise source.error(message, line=full[0].line)
    _check_title(source, above, header, [row for row in full if row.line > header.line])
    return delimiter, header


def _header_among(full: list[Row]) -> Row | None:
    """The first row, or a later one below a title that happens to be as wide as the table."""
    header = None if _is_data(full[0]) else full[0]
    for index, row in enumerate(full[1:], 1):
        if not _is_data(row) and _is_second_header(row, full[index + 1 :]):
            header = row
        elif header is not None:
            break
    return header


def _shares_states(row: Row, below: list[Row]) -> bool:
    return any(
        cell and cell == state
        for other in below
        for cell, state in zip(row.cells[:-1], other.cells, strict=False)
    )


def _is_second_header(row: Row, below: list[Row]) -> bool:
    """Whether a row that ends in no number is a header, and not data with a bad potential.

    With two variables or more, the states of a row of data come again below it; with one there is
    no telling, so it is taken as data and refused.
    """
    varying = sum(len({other.cells[index] for other in below}) > 1 for index in range(len(row.cells) - 1))
    is_filled = varying > 1 and row.cells.count("") <= below[0].cells.count("")
    return is_filled and not _shares_states(row, below)


def _check_title(source: Source, above: list[Row], header: Row, below: list[Row]) -> None:
    """Refuse a title that may hold potentials: another table, or rows that a sort put above the header."""
    for index, row in enumerate(above):
        if not _is_data(row):
            continue
        run = above[max(0, index - 2) : index + 1]
        is_table = len(run) == 3 and _is_data(run[1]) and len({len(each.cells) for each in run}) == 1
        if is_table or (len(row.cells) == len(header.cells) and _shares_states(row, below)):
            raise source.error(
                f"the sheet is ambiguous: this row looks like data, but stands above the header on line "
                f"{header.line}; keep one table in a file, with its header first",
                line=run[1].line if is_table else row.line,
            )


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
