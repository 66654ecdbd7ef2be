"""Finding the header of the table in a sheet that someone typed."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from symfold.formats.io.source import Source
from symfold.formats.spreadsheet.potentials import rough_values, share_summing_to_one
from symfold.formats.spreadsheet.words import (
    is_count,
    is_numeric,
    is_total,
    is_unit,
    is_whole,
    names_potential,
)

SAMPLE_ROWS = 200
# Rain(yes), Rain=yes, Size (cm)=5
WRAPPED = re.compile(r"([^()=\uff08]+?(?: \([^()]*+\))?)\s?(?:[(\uff08](.+)[)\uff09]|=\s?(.+))")
_MERGED = re.compile(r"[^\0]\0\0+\d\0\0+\d|\d\0\0\0+\d")  # numbers with gaps between them
_OPEN_RANGE = re.compile(r"[<>≤≥]=? ?[\d.]+|[\d.]+ ?(\+|-[\d.]+|or \w+)")


class Row(NamedTuple):
    """A row's trimmed cells, up to its last that is not empty."""

    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        """One cell; empty past the end."""
        return self.cells[column] if column < len(self.cells) else ""

    def has_number(self, column: int) -> bool:
        """Whether this may be a row of data, in a table that has numbers in this column."""
        return len(self.cells) > 1 and is_numeric(self.at(column))


class Sheet(NamedTuple):
    """The rows that are not blank. A workbook's sheet has no delimiter."""

    source: Source
    rows: list[Row]
    delimiter: str = ""


def anchor_of(sample: list[Row]) -> int:
    """The last column in which most rows of data have a number; or else the last of most rows."""
    wide = [row.cells for row in sample if len(row.cells) > 1]
    unmerged = [cells for cells in wide if not _MERGED.search("\0".join(cell[:1] for cell in cells))]
    cells = [pair for row in (unmerged if len(unmerged) > 2 else wide) for pair in enumerate(row) if pair[1]]
    counts = Counter(column for column, cell in cells if is_numeric(cell))
    if not counts:
        return max(Counter(map(len, wide)).most_common(1), default=(2, 0))[0] - 1
    most = max(counts.values())
    # Labels such as 0, 1 and 2+ are mostly numbers, but the others recur.
    labels = {at for (at, cell), uses in Counter(cells).items() if uses > 1 and _OPEN_RANGE.fullmatch(cell)}
    return max(at for at, count in counts.items() if count == most or (2 * count > most and at not in labels))


def _full_rows(sample: list[Row], anchor: int) -> list[Row]:
    """The rows that are as wide as rows of data are."""
    widths = Counter(len(row.cells) for row in sample if row.has_number(anchor))
    widest = (
        max(widths, default=anchor + 1) if len(widths) < 2 or _has_remarks(sample, anchor) else anchor + 1
    )
    return [row for row in sample if max(anchor, 1) < len(row.cells) <= widest]


def _has_remarks(sample: list[Row], anchor: int) -> bool:
    return any(row.has_number(anchor) and not is_numeric(row.cells[-1]) for row in sample)


def fit(sample: list[Row]) -> tuple[bool, int]:
    """How much the rows look like a table: whether there is a header, and how many rows of data."""
    anchor = anchor_of(sample)
    data = [row for row in sample if row.has_number(anchor)]
    if not data:
        return False, -(not any(len(row.cells) > 1 for row in sample))
    heads = [row for row in sample if len(row.cells) > max(anchor, 1) and not row.has_number(anchor)]
    return bool(heads), len(data)


def without_units(sheet: Sheet, anchor: int) -> Sheet:
    """The sheet without a row of units or types below its header."""
    for index, (above, row) in enumerate(pairwise(sheet.rows[:SAMPLE_ROWS]), 1):
        if len(row.cells) < 2 or len(above.cells) < 2 or row.has_number(anchor) or above.has_number(anchor):
            continue
        names = [above.at(at) for at, cell in enumerate(row.cells) if cell and (at or above.cells[0])]
        is_spanned = len(above.cells) < len(row.cells) or not all(names) or len(set(names)) < len(names)
        are_units = all(is_unit(cell) or names_potential(cell) for cell in row.cells if cell)
        under = row.at(anchor)
        if (
            anchor > 1
            and names_potential(above.at(anchor))
            and (is_unit(under) or not names_potential(under))
        ):
            are_units = not any(map(is_numeric, row.cells)) and (bool(under) or any(map(is_unit, row.cells)))
        if are_units and not is_spanned and not all(map(is_unit, names)):
            is_last = index + 1 < len(sheet.rows) and sheet.rows[index + 1].has_number(anchor)
            if is_last and not _shares_states(Row(0, [*row.cells[:anchor], ""]), sheet.rows[index + 1 : 99]):
                return sheet._replace(rows=sheet.rows[:index] + sheet.rows[index + 1 :])
    return sheet


def find_header(sheet: Sheet, anchor: int) -> int | None:
    """The index of a row that names the columns; None where the labels name their own variable."""
    sample = sheet.rows[:SAMPLE_ROWS]
    full = _full_rows(sample, anchor)
    if not full:
        raise sheet.source.error("expected a table, with a header and a column of numbers", line=1)
    header = _header_among(full, anchor)
    above = [row for row in sample if row.line < (header or full[0]).line]
    if header is None:
        nearest = next((row for row in reversed(above) if sum(map(bool, row.cells)) > 1), None)
        if nearest is None and _is_self_named(full):
            return None
        # The header may be of another width, which the first row of data will show.
        is_wider = nearest is not None and len(nearest.cells) > anchor and all(nearest.cells[1:])
        header = full[0] if not is_wider and _names_numeric_states(full, anchor, nearest) else nearest
    if header is None:
        message = "expected a header that names the variables and then the potential"
        if full[0].cells[1:] == ["0"]:
            message += "; if this is one, as pandas writes for a Series without a name, put p for the 0"
        raise sheet.source.error(message, line=full[0].line)
    _check_title(sheet.source, above, header, [row for row in full if row.line > header.line], anchor)
    return sample.index(header)


def _header_among(full: list[Row], anchor: int) -> Row | None:
    """The first row, or a later one below a title that happens to be as wide as the table."""
    header = None if full[0].has_number(anchor) else full[0]
    for index, row in enumerate(full[1:], 1):
        if not row.has_number(anchor) and _is_second_header(row, full[index + 1 :]):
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
    """Whether a row without a number is a header, and not data with a bad potential.

    With two variables or more, the states of a row of data come again below it; with one there is
    no telling, so it is taken as data and refused.
    """
    if any(is_numeric(cell) and not is_whole(cell) for cell in row.cells):
        return False
    varying = sum(len({other.at(index) for other in below}) > 1 for index in range(len(row.cells) - 1))
    is_filled = varying > 1 and row.cells.count("") <= below[0].cells.count("")
    return is_filled and not _shares_states(row, below)


def _is_self_named(full: list[Row]) -> bool:
    """pgmpy writes a prior with no header, as Rain(yes) and Rain(no)."""
    wrapped = [WRAPPED.fullmatch(row.cells[0]) for row in full if len(row.cells) == 2]
    return (
        len(wrapped) == len(full)
        and len({each and each[1] for each in wrapped} - {None}) == all(wrapped) == 1
    )


def _names_numeric_states(full: list[Row], anchor: int, above: Row | None) -> bool:
    """Whether the first row, which ends in numbers, is a header all the same."""
    full = [full[0], *(row for row in full[1:] if not any(map(is_total, row.cells)))]
    row, *below = full
    start = 1 + max((at for at in range(anchor + 1) if not is_numeric(row.at(at))), default=-1)
    states, words = row.cells[start : anchor + 1], Row(row.line, [*row.cells[:start], ""])
    if not below or (
        above and names_potential(above.cells[-1]) and len(above.cells) > max(start, 1) and row.cells[0]
    ):
        return False
    if _shares_states(words, below):
        return False
    if any(is_numeric(cell) for cell in below[-1].cells[:start]) or (not row.cells[0] and below[0].cells[0]):
        return all(map(is_whole, states)) or len(states) > 1
    if len(states) == 1:
        return states == ["0"] and len(list(filter(None, words.cells))) > 1  # pandas' name for a Series
    if not start and len(below) > 1:
        return False
    distinct = {state.removesuffix(".0") for state in states}
    if len(distinct) > 1 and (
        is_count(distinct, len(distinct)) or is_count({"0", *distinct}, len(distinct) + 1)
    ):
        return len(below) > 1 or not start or len(states) > 2
    values = rough_values([[each.at(at) for at in range(start, anchor + 1)] for each in full])
    if share_summing_to_one(values[:1]):
        return False
    is_conditional = max(share_summing_to_one(values[1:]), share_summing_to_one(values[1:].T)) > 0.5
    return is_conditional or 1 < len(distinct) <= len(states) // 2


def _check_title(source: Source, above: list[Row], header: Row, below: list[Row], anchor: int) -> None:
    """Refuse a title that may hold potentials: another table, or rows that a sort put above the header."""
    for index, row in enumerate(above):
        if not row.has_number(len(row.cells) - 1) or (header.has_number(anchor) and is_whole(row.cells[-1])):
            continue
        states = row.cells[1:]
        if (
            len(states) > 2
            and all(map(is_numeric, filter(None, states)))
            and 1 < len(set(states) - {""}) < len(states)
        ):
            continue  # an upper row of the header
        run = above[max(0, index - 2) : index + 1]
        is_table = len(run) == 3 and len({len(each.cells) for each in run}) == 1
        is_table = is_table and run[1].has_number(len(row.cells) - 1)
        if is_table or (len(row.cells) == len(header.cells) and _shares_states(row, below)):
            raise source.error(
                f"the sheet is ambiguous: this row looks like data, but stands above the header on line "
                f"{header.line}; keep one table in a file, with its header first",
                line=run[1].line if is_table else row.line,
            )
