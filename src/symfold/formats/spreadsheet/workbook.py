"""Excel workbooks, read by openpyxl: each sheet that holds a table is a factor."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib import import_module
from importlib.util import find_spec
from itertools import chain
from typing import Any

from symfold import progress
from symfold.display import listing
from symfold.errors import FormatError, SymfoldError, nearest
from symfold.formats.io.options import spelled
from symfold.formats.io.source import Source, quoted
from symfold.formats.spreadsheet.entries import SheetTable
from symfold.formats.spreadsheet.finding.header import SAMPLE_ROWS, Row, Sheet
from symfold.formats.spreadsheet.layout import table_in
from symfold.formats.spreadsheet.reading import model_of
from symfold.formats.spreadsheet.words import UNCOMPUTED, is_numeric, trimmed
from symfold.model.flat import FlatModel

SIGNATURE = re.compile(rb"PK\x03\x04.*?xl/workbook\.xml", re.DOTALL)
_MOST_ROWS = 1 << 20  # Excel's limit
_CELL = rb"([A-Z]{1,3})(\d{1,7})"
_MERGED = re.compile(rb'mergeCell\s++ref="%b:%b"' % (_CELL, _CELL))
_UNCOMPUTED = re.compile(rb'<c r="%b"[^<>]*+><f[^<>]*+>(?:[^<>]*+</f>)?(?:<v ?/>|<v>(0?)</v>)?</c>' % _CELL)
# XlsxWriter stores 0 as each formula's value, and asks the next program to compute it.
_NEVER_COMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def read(source: Source) -> FlatModel:
    """Without `sheet`, every visible sheet that has numbers."""
    if not find_spec("openpyxl"):
        raise source.error(
            "reading a workbook needs the extra `excel`; run `pip install openpyxl`, or save the sheet as CSV"
        )
    with _damage_reported(source):
        sheets = _sheets(source)
    if len(sheets) > 1:
        sheets = {title: sheet for title, sheet in sheets.items() if _has_numbers(sheet)}
    if not sheets:
        raise source.error("no sheet of this workbook holds a table")
    tables = {title: _table(source, title, sheet, len(sheets) > 1) for title, sheet in sheets.items()}
    if len(tables) == 1:
        return model_of(source, [("0", table) for table in tables.values()])
    first_over: dict[object, str] = {}
    for title, table in tables.items():
        for key in [frozenset(table.names), *table.names[-1:] * table.is_conditional]:
            if (other := first_over.setdefault(key, title)) != title:
                raise source.error(
                    f"the workbook is ambiguous: the sheets {quoted(other)} and {quoted(title)} may be two "
                    f"factors, or two versions of the table of {quoted(table.names[-1])}; "
                    f"choose one with {spelled('sheet')}"
                )
    return model_of(source, tables.items())


def _has_numbers(sheet: Sheet) -> bool:
    """A sheet of notes may have one, such as a version."""
    rows = [row.cells for row in sheet.rows[:SAMPLE_ROWS] if len(row.cells) > 1]
    return sum(map(is_numeric, chain.from_iterable(rows))) > 1


@contextmanager
def _damage_reported(source: Source) -> Iterator[None]:
    try:
        yield
    except (SymfoldError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have their own
        fault = (
            "is damaged"
            if source.data.startswith(b"PK")
            else "is no .xlsx workbook; if it is text, try --format csv"
        )
        raise source.error(f"this file {fault} ({type(error).__name__}: {error})") from error


def _sheets(source: Source) -> dict[str, Sheet]:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        source.check_limit("unpacked_bytes", unpacked, "the bytes in the workbook")
        source.require_memory(20 * unpacked)
        reader = import_module("openpyxl.reader.excel").ExcelReader(
            io.BytesIO(source.data), read_only=True, data_only=True, keep_links=False
        )
        reader.read()
        part_of = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        has_placeholders = _NEVER_COMPUTED.search(archive.read(reader.parser.workbook_part_name)) is not None
        with closing(reader.wb) as book:
            by_title = {page.title: page for page in book.worksheets}
            if (wanted := source.options.sheet) is None:
                by_title = {title: page for title, page in by_title.items() if page.sheet_state == "visible"}
            elif wanted in by_title:
                by_title = {wanted: by_title[wanted]}
            else:
                titles = listing(list(map(quoted, by_title)))
                raise source.error(
                    f"there is no sheet {quoted(wanted)} among {titles}{nearest(wanted, by_title)}"
                )
            pages = {
                title: _rows(source, page, archive.read(part_of[title]), has_placeholders)
                for title, page in by_title.items()
            }
    return {title: Sheet(source, rows) for title, rows in pages.items() if rows}


def _rows(source: Source, page: Any, xml: bytes, has_placeholders: bool) -> list[Row]:
    """The streaming reader, which alone is safe for a huge range, hides merged cells and formulas."""
    page.reset_dimensions()
    cells_on: dict[int, list[str]] = {}
    count = 0
    for line, values in enumerate(page.iter_rows(values_only=True), 1):
        if line > _MOST_ROWS:
            raise source.error(f"the sheet {quoted(page.title)} has more rows than a workbook can")
        if values:
            count += len(values)
            source.check_limit(
                "entries", count // 8, f"an eighth of the cells of the sheet {quoted(page.title)}"
            )
            if line % 1024 == 0:
                source.require_memory(64 * count)
                progress.report("reading", line, line + 1024)
            cells_on[line] = ["" if value is None else _text(value) for value in values]
    for column, line_text, zero in _UNCOMPUTED.findall(xml):
        cells = cells_on.get(int(line_text), [])
        if (has_placeholders or not zero) and len(cells) > _column_number(column):
            cells[_column_number(column)] = UNCOMPUTED
    _spread_merged_numbers(source, cells_on, xml, count)
    for cells in cells_on.values():
        while cells and not cells[-1]:
            cells.pop()
    return [Row(line, cells) for line, cells in cells_on.items() if cells]


def _spread_merged_numbers(source: Source, cells_on: dict[int, list[str]], xml: bytes, room: int) -> None:
    """Merged text is left to the rules for blanks, as in a CSV file; a number has no such rule."""
    for left, top, right, bottom in _MERGED.findall(xml):
        first, last, lines = _column_number(left), _column_number(right), range(int(top), int(bottom) + 1)
        text = Row(0, cells_on.get(int(top), [])).at(first)
        if is_numeric(text) and first <= last:
            if (room := room - len(lines) * (last + 1 - first)) < -SAMPLE_ROWS:
                raise source.error("merged cells cover more than the sheet holds", line=int(top))
            for cells in filter(None, map(cells_on.get, lines)):
                cells += [""] * (first - len(cells))
                cells[first : last + 1] = [text] * (last + 1 - first)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return trimmed(str(value))


def _table(source: Source, title: str, sheet: Sheet, has_others: bool) -> SheetTable:
    """Messages name the sheet, and its rows stand for lines."""
    try:
        with source.part(f"sheet {quoted(title)}"):
            return table_in(sheet, title if has_others else "child")
    except FormatError as error:
        raise FormatError(
            f"{error}; {spelled('sheet')} reads one sheet alone" if has_others else error
        ) from None
