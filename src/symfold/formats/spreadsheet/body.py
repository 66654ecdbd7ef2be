"""The table in a sheet as columns, without the titles, totals and notes around it."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, zip_longest
from typing import NamedTuple

import numpy as np

from symfold.display import counted
from symfold.formats.spreadsheet.header import SAMPLE_ROWS, Row, Sheet, anchor_of, find_header, without_units
from symfold.formats.spreadsheet.potentials import rough_values, share_summing_to_one
from symfold.formats.spreadsheet.words import is_numeric, is_total, is_whole, names_potential, unguarded
from symfold.model.flat import number_rows
from symfold.model.potentials import MAX_AXES, Ints

_OPEN_CALL = re.compile(r"\w++\s?\([^()]*+")
_WRITTEN = re.compile(r"-?\d++[.e][\d.e+-]++")
_NOTE = re.compile(r"[#*†(`]|(notes?|sources?)\b|\S++ \S++ \S", re.IGNORECASE)


@dataclass(eq=False)
class Column:
    """`heads` has a cell for each row of the header, and `above` is the cell over those."""

    heads: list[str]
    above: str
    cells: tuple[str, ...]

    @cached_property
    def name(self) -> str:
        """The lowest heading."""
        return unguarded(next(filter(None, reversed(self.heads)), ""))

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers; the others are then faults."""
        sample = list(filter(None, self.cells[:SAMPLE_ROWS]))
        return 2 * sum(map(is_numeric, sample)) >= max(len(sample), 1)

    @cached_property
    def is_whole(self) -> bool:
        """Whether the cells are whole numbers, as numeric labels mostly are."""
        return all(map(is_whole, filter(None, self.cells)))

    @cached_property
    def encoded(self) -> tuple[list[str], Ints]:
        """The distinct cells, and each row's number among them. A blank is merged with the cell above."""
        cells = filled(self.cells)
        index = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        return list(index), np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))

    @property
    def size(self) -> int:
        """The number of distinct cells."""
        return len(self.encoded[0])


class Body(NamedTuple):
    """`lines` has the line of each row of data, and `head` that of each row of the header."""

    sheet: Sheet
    head: list[Row]
    title: list[Row]
    columns: list[Column]
    lines: list[int]
    has_names_row: bool = False
    is_own: bool = False  # laid out exactly as symfold writes it, so that no word in it is special

    @property
    def line(self) -> int:
        """The line that messages give for the header."""
        return self.head[-1].line if self.head else self.lines[0]

    def are_unique(self, keys: list[Column]) -> bool:
        """Whether these columns tell all rows apart."""
        if not keys:
            return len(self.lines) == 1
        ranks = number_rows(np.column_stack([key.encoded[1] for key in keys]))
        return int(ranks.max()) + 1 == len(self.lines)

    def are_complete(self, keys: list[Column]) -> bool:
        """Whether each combination of these columns' cells has exactly one row."""
        sizes = accumulate((key.size for key in keys), int.__mul__)
        return (
            len(keys) <= 4 * MAX_AXES and max(sizes, default=0) == len(self.lines) and self.are_unique(keys)
        )


def filled(cells: tuple[str, ...]) -> tuple[str, ...]:
    """The cells, with the one before it in the place of each blank."""
    return tuple(accumulate(cells, lambda last, cell: cell or last)) if "" in cells else cells


def body_of(sheet: Sheet) -> Body:
    """Find the table."""
    if plain := _plain_body(sheet):
        return plain
    anchor = anchor_of(sheet.rows[:SAMPLE_ROWS])
    sheet = without_units(sheet, anchor)
    rows, found = sheet.rows, find_header(sheet, anchor)
    if found is None:
        top = end = next(index for index, row in enumerate(rows) if row.has_number(anchor))
    else:
        top, end = _header_rows(rows, found, anchor)
    head, title = rows[top:end], [_rejoined(row, sheet.delimiter) for row in rows[:top]]
    # pandas names the columns of states in a row of its own, below a header of several rows.
    has_names_row = len(head) > 1 and end < len(rows) and len(rows[end].cells) < anchor
    if has_names_row:
        head, end = [*head, rows[end]], end + 1
    data = _data_rows(sheet, rows[end:], head, anchor)
    if not data:
        raise sheet.source.error("there are no rows below the header", line=rows[end - 1].line)
    width = max(len(row.cells) for row in data)
    if len(head) == 1:
        head = [_fitted(sheet, head[0], data, width)]
    width = max([width, *(len(row.cells) for row in head)])
    sheet.source.require_memory((24 * len(data) + 1000) * width)
    above = title[-1] if title else Row(0, [])
    cells = list(zip_longest(*(row.cells for row in data), fillvalue=""))
    cells += [("",) * len(data)] * (width - len(cells))
    columns = [Column([row.at(at) for row in head], above.at(at), cells[at]) for at in range(width)]
    return Body(sheet, head, title, columns, [row.line for row in data], has_names_row)


def _plain_body(sheet: Sheet) -> Body | None:
    """The table, if the sheet is just a header and a full row for each assignment, with a number last."""
    top = next((index for index, row in enumerate(sheet.rows) if len(row.cells) > 1), -1)
    header, *data = sheet.rows[top:]
    width = len(header.cells)
    if (
        not data
        or is_numeric(header.cells[-1])
        or not all(row.has_number(width - 1) for row in data[:SAMPLE_ROWS])
    ):
        return None
    if not all(len(row.cells) == width and "" not in row.cells for row in sheet.rows[top:]):
        return None
    cells = zip(*(row.cells for row in data), strict=True)
    columns = [Column([name], "", each) for name, each in zip(header.cells, cells, strict=True)]
    is_own = header.cells[-1] == "potential" and all(map(_WRITTEN.fullmatch, columns[-1].cells[:SAMPLE_ROWS]))
    body = Body(sheet, [header], sheet.rows[:top], columns, [row.line for row in data], is_own=is_own)
    return body if body.are_complete(columns[:-1]) else None


def _header_rows(rows: list[Row], found: int, anchor: int) -> tuple[int, int]:
    """The header takes in rows above and below it until the columns of numbers are told apart."""
    header, last = rows[found], next((r for r in rows[:SAMPLE_ROWS][::-1] if r.has_number(anchor)), None)
    top, end = found, found + 1
    is_named = names_potential(header.at(anchor)) and header.cells.count(header.at(anchor)) == 1
    if last is None or is_named or len(header.cells) <= anchor:
        return top, end
    start = 1 + max((at for at in range(anchor) if last.at(at) and not is_numeric(last.at(at))), default=-1)
    start = max(start, next(at for at, cell in enumerate(header.cells) if cell))
    places = [at for at in range(start, anchor + 1) if last.at(at)]

    def cells(row: Row) -> tuple[str, ...]:
        return filled(tuple(map(row.at, places)))

    while end - top <= MAX_AXES and len(set(zip(*map(cells, rows[top:end]), strict=True))) < len(places):
        upper = cells(rows[top - 1]) if top and len(rows[top - 1].cells) > 1 else ()
        if 1 < len(set(upper) - {""}) < len(upper):
            top -= 1
        elif end + 1 < len(rows) and len(rows[end].cells) >= anchor:
            end += 1
        else:
            return found, found + 1
    return top, end


def _rejoined(row: Row, delimiter: str) -> Row:
    """Put together again a heading such as phi(A,B), which was not quoted."""
    cells: list[str] = []
    for cell in row.cells:
        if cells and len(cells[-1]) < 1000 and _OPEN_CALL.fullmatch(cells[-1]):
            cells[-1] += delimiter + cell
        else:
            cells.append(cell)
    return Row(row.line, cells) if delimiter and not _OPEN_CALL.fullmatch(cells[-1]) else row


def _fitted(sheet: Sheet, header: Row, data: list[Row], width: int) -> Row:
    """A header of one row, made to stand over its columns."""
    first = data[0]
    joined = _rejoined(header, sheet.delimiter)
    if len(header.cells) > min(len(row.cells) for row in data) and any(map(names_potential, joined.cells)):
        header = joined
    if len(header.cells) == width - 1 and header.cells[0] and _has_row_names(header, data, width):
        return Row(header.line, ["", *header.cells])
    for line, cells in data if width > len(header.cells) else ():
        if len(cells) > len(header.cells) and is_numeric(cells[len(header.cells)] or cells[-1]):
            found, named = sum(map(bool, cells)), sum(map(bool, header.cells))
            advice = "; a decimal comma needs quotes or semicolons" if cells[-1].isdigit() else ""
            if sheet.delimiter == "," and any(cell[0] in "([" for cell in first.cells if cell):
                advice = "; a label with a comma needs quotes"
            raise sheet.source.error(
                f"the row has {counted(found, 'cell')}, but the header on line {header.line} names {named}"
                + (advice if sheet.delimiter == "," else ""),
                line=line,
            )
    return header


def _has_row_names(header: Row, data: list[Row], width: int) -> bool:
    """R's write.table leaves the column of row names out of the header."""
    if any(len(row.cells) != width for row in data):
        return False
    if all(row.cells[0] == str(number) for number, row in enumerate(data, 1)):
        return width > 2 and not all(row.cells[-2] == "0" and row.cells[-1].isdigit() for row in data)
    values = rough_values([row.cells[1:] for row in data[:SAMPLE_ROWS]])
    return not names_potential(header.cells[-1]) and len(data) > 1 and share_summing_to_one(values) == 1


def _data_rows(sheet: Sheet, rows: list[Row], head: list[Row], anchor: int) -> list[Row]:
    """The rows below the header, but for comments, totals, repeats of the header, and notes at the end."""
    end = len(rows)
    places = range(1, anchor + 1) if sheet.source.options.missing_as_zero else [anchor]
    while end and not any(map(rows[end - 1].has_number, places)):
        end -= 1
    if not end:
        return rows
    _check_notes(sheet, rows[end - 1 :], head[-1] if head else rows[0])
    used = [at for at, cell in enumerate(rows[0].cells[:anchor]) if cell]
    heading = head[-1].cells if head and not head[-1].has_number(anchor) else None

    def is_data(row: Row) -> bool:
        if row.cells == heading or (row.cells[0].startswith("#") and not row.has_number(anchor)):
            return False
        totals = [at for at in used if is_total(row.at(at))]
        return not totals or all(row.at(at) for at in used if at > totals[0])

    data = [
        row
        for row in rows[:end]
        if (len(row.cells) > anchor and "" not in row.cells and row.cells != heading) or is_data(row)
    ]
    return data[:-1] if len(data) > 2 and used and _is_bare_total(data, used[0]) else data


def _is_bare_total(data: list[Row], first: int) -> bool:
    """Whether the last row has no state, and only the sums of the columns above it."""
    places = [at for at, cell in enumerate(data[-1].cells) if cell and not is_total(cell)]
    if data[-1].at(first) or not places or not all(is_numeric(data[-1].cells[at]) for at in places):
        return False
    values = rough_values([[row.at(at) for at in places] for row in data])
    has_no_keys = all(not is_whole(data[0].at(at)) for at in places[:-1]) or len(places) == 1
    return has_no_keys and bool(np.allclose(values[:-1].sum(axis=0), values[-1], rtol=0.01, atol=0))


def _check_notes(sheet: Sheet, rows: list[Row], header: Row) -> None:
    """What follows the last row of data, `rows[0]`, must be neither an unfinished row nor another table."""
    last, *notes = rows
    if not notes:
        return
    first = notes[0]
    text = next(filter(None, first.cells))
    is_apart = first.line > last.line + 1 or _NOTE.match(text) or is_total(text)
    is_table = sum(row.has_number(len(row.cells) - 1) for row in notes) > 1
    is_row = any(cell and cell == last.at(at) for at, cell in enumerate(first.cells))
    if (
        is_apart
        and not is_table
        and not is_row
        and (len(first.cells) < len(last.cells) or len(last.cells) == 2)
    ):
        return
    if len(first.cells) >= len(last.cells) and not is_table:
        anchor = max(at for at, cell in enumerate(last.cells) if is_numeric(cell))
        if first.at(anchor):
            raise sheet.source.error(
                f"the potential is not a number: {first.at(anchor)[:60]!r}", line=first.line
            )
    empty = next(
        (name for at, name in enumerate(header.cells) if name and not first.at(at)), header.cells[-1]
    )
    advice = "; if a second table begins here, give it a file or a sheet of its own" if is_table else ""
    raise sheet.source.error(f"the row has nothing in the column {empty[:60]!r}{advice}", line=first.line)
