"""The rows of a delimited text file: CSV, TSV, or a table drawn with bars as in Markdown."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from symfold import progress
from symfold.errors import FormatError
from symfold.formats.io.decoding import decode
from symfold.formats.io.loading import PathLike, loaded
from symfold.formats.io.options import Options
from symfold.formats.io.source import Source, quoted
from symfold.formats.spreadsheet.finding.header import SAMPLE_ROWS, Row, Sheet, fit
from symfold.formats.spreadsheet.words import trimmed, unguarded
from symfold.model.variable import first_repeat

_DELIMITERS = "\t;,|"  # of two that fit equally, the earlier: a comma may also be a decimal comma
_RULE = re.compile(r"^[ \t|+:]*+[-=─━═][-=─━═ \t|+:┼╪╬]*+$", re.MULTILINE)
_EMPHASIS = re.compile(r"(\*\*|__|[*`$])(.+)\1")
_BAR = "\ue000"  # a bar that is text, while the others split a line
_REPORT_EVERY = 1 << 16


class _Trimmed(dict[str, str]):
    """Labels repeat, so each is trimmed, and kept in memory, only once."""

    def __missing__(self, cell: str) -> str:
        text = self[cell] = trimmed(cell)
        return text


def _rows(source: Source, data: bytes, delimiter: str, *, keep_blank: bool = False) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line, trim = 1, _Trimmed().__getitem__
    try:
        for row in reader:
            cells = list(map(trim, row))
            while cells and not cells[-1]:
                cells.pop()
            if cells or (keep_blank and row):
                yield Row(line, cells)
            line = reader.line_num + 1
            if line % _REPORT_EVERY == 0:
                progress.report("reading", lines.buffer.tell(), len(data))
    except csv.Error as error:
        raise source.error(f"{error}; is a quotation mark left open?", line=line) from None


def _require_memory(source: Source) -> None:
    data = source.data
    source.require_memory(4 * len(data) + 400 * data.count(b"\n") + 40 * sum(map(data.count, b",;\t| ")))


def sheet_of(source: Source) -> Sheet:
    """The rows that are not blank, split by the delimiter that makes a table of them."""
    _require_memory(source)
    if drawn := _drawn_table(source):
        return drawn
    fits: dict[str, tuple[bool, int]] = {}
    failure: FormatError | None = None
    for delimiter in _DELIMITERS + " ":
        if delimiter == " " and any(rows > 0 for _, rows in fits.values()):
            break
        try:
            sample = list(islice(_rows(source, source.data, delimiter), SAMPLE_ROWS))
        except FormatError as error:
            failure = error
            continue
        if delimiter != " " or (fit(sample)[1] > 1 and len({len(row.cells) for row in sample[1:]}) == 1):
            fits[delimiter] = fit(sample)
    if not fits or max(fits.values()) < (False, 0):
        raise failure or source.error(
            "expected a column for each variable and then the potential, split by commas, semicolons or tabs",
            line=1,
        )
    delimiter = max(fits, key=fits.__getitem__)
    return Sheet(source, list(_rows(source, source.data, delimiter)), delimiter)


def _drawn_table(source: Source) -> Sheet | None:
    """A table with bars between its cells and rules between its rows, as Markdown and pgmpy print one."""
    if not any(bar.encode() in source.data[:100_000] for bar in "|│"):
        return None
    text = re.sub("[│║┃]", "|", source.data.decode().replace("\\|", _BAR))
    if not any({"|", "+"} & set(rule) for rule in _RULE.findall(text)):
        return None
    lines = re.sub(r"(?<=\w\()([^()|\n]*+)\|(?=[^()|\n]*+\))", rf"\1{_BAR}", _RULE.sub("", text)).split("\n")
    rows = []
    for number, line in enumerate(lines, 1):
        if "|" in line and (cells := _drawn_cells(line)):
            rows.append(Row(number, cells))
    return Sheet(source, rows, "|") if fit(rows[:SAMPLE_ROWS])[1] > 0 else None


def _drawn_cells(line: str) -> list[str]:
    cells = [trimmed(cell).replace(_BAR, "|") for cell in line.removeprefix("|").rstrip("| \t").split("|")]
    cells = [marked[2] if (marked := _EMPHASIS.fullmatch(cell)) else cell for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def read_cases(path: PathLike, encoding: str | None = None) -> dict[str, list[str]]:
    """A file with a header and a row for each case, as the cells of each named column; "" is blank.

    An empty line is no case, but a row of empty cells is one.
    """
    with loaded(path, None, Options(encoding=encoding)) as source:
        if decode(source):
            source.caveat("the file is not UTF-8, so it is read as Windows-1252; see --encoding")
        _require_memory(source)
        data = re.sub(rb"\Asep=.\n", b"\n", source.data)
        first = re.sub(rb'"[^"]*+"|\([^()]*+\)', b"", data.lstrip(b"\n").partition(b"\n")[0])
        delimiter = max(",;\t|", key=lambda each: first.count(each.encode()))
        rows = _rows(source, data, delimiter, keep_blank=True)
        header = next((row for row in rows if row.cells), None)
        if header is None:
            raise source.error("the file is empty")
        names = list(map(unguarded, header.cells))
        if len(set(filter(None, names))) < len(names) - names.count(""):
            twice = quoted(first_repeat(filter(None, names)))
            raise source.error(f"the header has the column {twice} twice", line=header.line)
        source.require_memory(8 * len(names) * data.count(b"\n"))
        columns: list[list[str]] = [[] for _ in names]
        for line, cells in rows:
            if len(cells) > len(names):
                raise source.error(
                    f"the row has {len(cells)} cells, but the header has {len(names)}", line=line
                )
            for column, cell in zip(columns, cells + [""] * (len(names) - len(cells)), strict=True):
                column.append(unguarded(cell))
    source.warn()
    return {name: column for name, column in zip(names, columns, strict=True) if name}
