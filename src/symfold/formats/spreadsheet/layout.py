"""Which of a sheet's columns hold states, and which hold potentials."""

from collections import Counter
from itertools import filterfalse
from typing import NamedTuple

from symfold.display import listing
from symfold.formats.io.options import spelled
from symfold.formats.io.source import quoted
from symfold.formats.spreadsheet.cross import SPLIT_CORNER, cross_table
from symfold.formats.spreadsheet.entries import SheetTable
from symfold.formats.spreadsheet.finding.body import Body, Column, body_of
from symfold.formats.spreadsheet.finding.header import SAMPLE_ROWS, Sheet
from symfold.formats.spreadsheet.long import is_index, long_table, unwrapped
from symfold.formats.spreadsheet.potentials import rough_values, share_summing_to_one
from symfold.formats.spreadsheet.words import is_numeric, is_total, names_potential, names_remarks
from symfold.model.potentials import MAX_AXES

_MOST_KEYS = 27  # a table with more variables has over 2^27 entries


class _Split(NamedTuple):
    """A reading with states in `keys` and potentials in `values`, and the shares of it that sum to 1."""

    keys: list[Column]
    values: list[Column]
    rows: float
    columns: float

    @property
    def is_conditional(self) -> bool:
        return max(self.rows, self.columns) > 0.5


def table_in(sheet: Sheet, child_name: str = "child") -> SheetTable:
    """The factor in a sheet. `child_name` is for a child that the sheet does not name."""
    body = _without_empty_columns(body_of(sheet))
    *others, last = body.columns
    if body.is_own:
        return long_table(body, last)
    is_plain = last.is_numeric and body.are_complete(others) and "" not in others[-1].cells
    has_states_on_top = len(body.head) > 1 or sum(is_numeric(each.name) for each in body.columns[-2:]) == 2
    if not is_plain and len(others) > 1 and SPLIT_CORNER.fullmatch(others[0].name):
        has_states_on_top = True
    if is_plain and not has_states_on_top and not _is_disguised(body):
        return long_table(body, last)
    if not has_states_on_top:
        body = _with_values_last(body)
    split = _best_split(body)
    potential = None if split and has_states_on_top else _potential(body, split)
    if potential is not None or split is None:
        return long_table(body, potential or body.columns[-1])
    if not split.is_conditional and not has_states_on_top and all(each.is_whole for each in split.values):
        _note_counts(body, split)
    return cross_table(body, split.keys, split.values, child_name)


def _without_empty_columns(body: Body) -> Body:
    columns = []
    for column in body.columns:
        is_total_above = len(column.heads) > 1 and not column.heads[-1 - body.has_names_row]
        if (
            is_total(column.name or column.above)
            and (is_total_above or not column.name)
            and column.is_numeric
        ):
            continue
        if any(column.cells) or (names_potential(column.name) and len(body.head) == 1):
            columns.append(column)
        elif column.name and not names_remarks(column.name):
            body.sheet.source.caveat(
                f"the column {quoted(column.name)} is empty, and ignored", line=body.line
            )
    if not columns:
        raise body.sheet.source.error("there are only totals below the header", line=body.line)
    return body._replace(columns=columns)


def _is_disguised(body: Body) -> bool:
    """Whether a table that passes for states and a last column of potentials is plainly meant otherwise."""
    *others, before, last = body.columns
    keys = [*others, before]
    if before.size == 1 and before.is_numeric:  # it would be a variable of one state
        if names_remarks(last.name):
            return names_potential(before.name) == 2 and before.cells[0] == "0" and last.is_whole
        split = _best_split(body)
        if split and split.is_conditional:
            spell_states = unwrapped([each.name for each in split.values])[0]
            if spell_states or not all(each.is_whole for each in split.values):
                return True
        is_one_row = len(body.lines) == 1 and len(keys) > 1 and all(key.is_numeric for key in keys)
        is_named = any(names_potential(each.name) for each in body.columns)
        return not is_named and (is_one_row or not before.is_whole)
    if names_potential(last.name) or not last.is_whole:
        return False
    named = [key for key in keys if key.is_numeric and names_potential(key.name) == 2 and key.name != "P"]
    return any(
        not key.is_whole and body.are_complete([each for each in body.columns if each is not key])
        for key in named
    )


def _with_values_last(body: Body) -> Body:
    """The columns in the usual order, if the child's states stand before a parent."""
    values = [each for each in body.columns if each.is_numeric and not is_index(body, each)]
    values = [each for each in values if not names_remarks(each.name) and not is_total(each.name)]
    before = body.columns[: body.columns.index(values[-1])] if values else []
    is_value = set(values).__contains__
    keys = list(filterfalse(is_value, body.columns))
    if len(values) < 2 or body.are_unique(list(filterfalse(is_value, before))):
        return body
    if not body.are_unique(keys) or not any(
        not each.is_numeric and not names_remarks(each.name) for each in keys
    ):
        return body
    moved = body._replace(columns=keys + values)
    return moved if _split_at(moved, len(keys), len(moved.columns)).rows > 0.5 else body


def _split_at(body: Body, start: int, end: int) -> _Split:
    keys, values = body.columns[:start], body.columns[start:end]
    plain = [each for each in values if not is_total(each.name)]
    plain = plain if len(plain) > 1 else values
    rows = zip(*(each.cells[:SAMPLE_ROWS] for each in keys + plain), strict=True)
    numbers = rough_values([row[start:] for row in rows if not any(map(is_total, row[:start]))])
    columns = share_summing_to_one(numbers.T) if len(numbers) > 1 else 0.0
    rows_share = share_summing_to_one(numbers)
    if len(plain) < len(values):
        rows_share = max(rows_share, share_summing_to_one(rough_values([[each.cells[0] for each in values]])))
    return _Split(keys, values, rows_share, columns)


def _best_split(body: Body) -> _Split | None:
    """The fewest columns at the left that tell the rows apart, unless only another number gives sums of 1."""
    columns = body.columns
    numeric = [at for at, each in enumerate(columns) if each.is_numeric]
    end = 1 + max(
        (at for at in numeric if not names_remarks(columns[at].name or columns[at].above)), default=-1
    )
    first = 1 + max((at for at in range(end) if not columns[at].is_numeric), default=-1)
    first = max(first, next((at for at in range(end) if any(columns[at].heads)), 0))
    if body.has_names_row:
        start = max(first, 1 + max((at for at in range(end) if columns[at].heads[-1]), default=-1))
        return _split_at(body, start, end) if start < end - 1 else None
    # A heading that comes again is a state, and no variable's name.
    uses = Counter(each.name for each in columns[first:end])
    last = next((at for at in range(first, end) if columns[at].name and uses[columns[at].name] > 1), end)
    splits = [
        _split_at(body, start, end) for start in range(first, min(end - 2, last, first + _MOST_KEYS) + 1)
    ]
    unique = [split for split in splits if body.are_unique(split.keys)]
    if columns[0] in (splits[-1].keys if splits else ()) and is_index(body, columns[0]):
        unique.sort(key=lambda split: not body.are_unique(split.keys[1:]))
    conditional = [split for split in unique if split.is_conditional]
    with_repeats = [split for split in splits if split.rows > 0.5 and split.keys]
    return next(iter(conditional + with_repeats + unique), None)


def _potential(body: Body, split: _Split | None) -> Column | None:
    """The one column of potentials, unless the split is the better reading."""
    numeric = [each for each in body.columns if each.is_numeric and not is_index(body, each)]
    fractional = [each for each in numeric if not each.is_whole and not names_remarks(each.name)]
    candidates = list(dict.fromkeys([*numeric, body.columns[-1]]))
    rank = max((names_potential(each.name) for each in candidates), default=0)
    named = [each for each in candidates if rank and names_potential(each.name) == rank]
    if len(named) > 1 and split and not set(named) <= set(split.values):
        named = named[-1:]
    if split and len(named) != 1 and split.is_conditional:
        return None
    if split and len(named) == 1 and split.rows > 0.5 and set(fractional) - set(named):
        return None
    if len(named) > 1 and not all(each.name.endswith(")") for each in named):
        named = [each for each in named if each in fractional] or named[-1:]
        if len(named) > 1:
            raise body.sheet.source.error(
                f"the sheet is ambiguous: the potentials may be in {quoted(named[0].name)} or in "
                f"{quoted(named[1].name)}; remove one of these columns",
                line=body.line,
            )
    if len(named) == 1:
        return named[0]
    kept = [each for each in body.columns if not is_index(body, each) and not names_remarks(each.name)]
    for column in reversed(numeric[-MAX_AXES:]):
        keys = [each for each in kept if each is not column]
        if column in kept and all(each.size > 1 for each in keys) and body.are_complete(keys):
            return column
    if split is None:
        return (fractional or [each for each in kept if each.is_numeric] or body.columns)[-1]
    *firsts, last = split.values
    is_sparse = not last.is_whole or body.sheet.source.options.missing_as_zero
    return last if split.keys and is_sparse and all(each.is_whole for each in firsts) else None


def _note_counts(body: Body, split: _Split) -> None:
    if split.keys and not body.sheet.source.options.normalize:
        *firsts, last = (quoted(each.name) for each in split.values)
        body.sheet.source.caveat(
            f"the sheet is ambiguous: {listing(firsts)} and {last} are read as one variable's states, "
            f"but only {last} may hold potentials, with rows left out; for that reading use "
            f"{spelled('missing_as_zero')}",
            line=body.line,
        )
