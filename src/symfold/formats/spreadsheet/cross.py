"""A table with states across its top as well as down its side, the way textbooks print a CPT."""

import re
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from symfold.display import listing
from symfold.formats.io.source import quoted
from symfold.formats.spreadsheet.entries import Entries, SheetTable
from symfold.formats.spreadsheet.finding.body import Body, Column
from symfold.formats.spreadsheet.long import CONDITIONAL, check_filled, unwrapped, variables_among
from symfold.formats.spreadsheet.potentials import potentials_of, rows_over, share_summing_to_one
from symfold.formats.spreadsheet.words import is_numeric, is_total, names_potential, unguarded
from symfold.model.potentials import Floats, Ints

SPLIT_CORNER = re.compile(r"(.+?)(?:\s?\\\s?| / )(.+)")
_TRUTH = {"yes", "no", "true", "false", "t", "f", "y", "n", "present", "absent"}


class _Level(NamedTuple):
    """One variable: a column at the side, or a row of the header."""

    name: str
    labels: list[str]
    codes: Ints


def cross_table(body: Body, keys: list[Column], values: list[Column], child_name: str) -> SheetTable:
    """`child_name` is for a child that the sheet does not name."""
    source = body.sheet.source
    rest = body.columns[body.columns.index(values[-1]) + 1 :]
    corner = keys[-1] if keys else None
    keys = [key for key in variables_among(body, keys, rest) if key not in rest] if keys else []
    blanks = check_filled(body, keys, values)
    side, top = _side_levels(body, keys), _top_levels(body, corner, values)
    is_split = _share_corner(body, corner, side, top)
    cells = [cell or "0" for cell in chain.from_iterable(zip(*(each.cells for each in values), strict=True))]
    lines = np.repeat(body.lines, len(values))
    source.require_memory(40 * len(cells) * (1 + len(side) + len(top)))
    levels = [(each.labels, np.repeat(each.codes, len(values))) for each in side]
    levels += [(each.labels, np.tile(each.codes, len(body.lines))) for each in top]
    names = [each.name for each in side + top]
    potentials = potentials_of(source, cells, lines.tolist(), body.sheet.delimiter)
    entries = Entries(source, [name or child_name for name in names], levels, potentials, lines)
    entries.drop_totals(could_be_states=False)
    table = entries.table(body.line, blanks)
    child, share = _child(body, names, len(side), entries.labels, table)
    if share <= 0.5 and not body.has_names_row and len(body.head) > 1 and is_numeric(values[-1].heads[-1]):
        raise source.error(
            "the sheet is ambiguous: this row may be data below a header that repeats a name, or the states "
            "of a further variable, but then no rows sum to 1",
            line=body.line,
        )
    if child == 0 and len(names) == 2 and len(side) == 1 and not names[1]:
        names.reverse()  # the corner names the row that it begins
    order = [*(axis for axis in range(len(names)) if axis != child), child]
    names = _completed([names[axis] for axis in order], _title_name(body) or child_name)
    is_joint = not share and share_summing_to_one(table.reshape(1, -1)) == 1
    is_matrix = is_split and (not share or (share <= 0.5 and table.max() > 1))
    is_conditional = source.options.normalize or not (is_joint or is_matrix)
    labels = [entries.labels[axis] for axis in order]
    return SheetTable(names, labels, table.transpose(order), body.line, is_conditional)


def _side_levels(body: Body, keys: list[Column]) -> list[_Level]:
    """With a header of several rows, the cells above the last key name those rows, and not the key."""
    levels: list[_Level] = []
    given = ""
    for key in keys:
        labels, codes = key.encoded
        name = key.name or (key.above if not any(each.name for each in keys) and len(keys) > 1 else "")
        if body.has_names_row:
            name = unguarded(key.heads[-1])
        elif not name and body.title and len(body.title[-1].cells) > 1:
            name = key.above
        if key.size == 1 and not key.name and key is not keys[-1]:
            given = labels[0]  # a merged cell that names the column beside it
        elif not (key.size == 1 and len(keys) == 1 and (not name or names_potential(labels[0]))):
            own, labels = unwrapped(labels, name) if len(body.lines) > 1 or not name else (name, labels)
            levels.append(_Level(given or own or name, labels, codes))
            given = ""
    return levels


def _top_levels(body: Body, corner: Column | None, values: list[Column]) -> list[_Level]:
    levels: list[_Level] = []
    given = _spanning_name(body, corner, values)
    for row in range(len(body.head) - body.has_names_row):
        labels, codes = Column([], "", tuple(column.heads[row] for column in values)).encoded
        if not labels[0]:
            raise body.sheet.source.error(
                "the header leaves a column of numbers unnamed", line=body.head[row].line
            )
        if len(labels) == 1 and row + 1 < len(body.head) - body.has_names_row:
            given = _child_in(labels[0])
            continue
        beside = corner.heads[row] if corner else ""
        beside = beside or (body.columns[0].heads[row] if body.has_names_row else "")
        own, labels = unwrapped(labels, beside)
        levels.append(
            _Level(given or own or (unguarded(beside) if len(body.head) > 1 else ""), labels, codes)
        )
        given = ""
    return levels


def _child_in(heading: str) -> str:
    named = CONDITIONAL.search(heading)
    return named[1] if named else "" if names_potential(heading) else unguarded(heading)


def _spanning_name(body: Body, corner: Column | None, values: list[Column]) -> str:
    """The name that stands over the header's states, in one merged cell or in each."""
    words = {column.above for column in values if column.above and not is_total(column.above)}
    if len(words) != 1 or is_numeric(word := words.pop()):
        return ""
    if corner is None:
        return _child_in(word) if word.isidentifier() or CONDITIONAL.search(word) else ""
    return _child_in(word) if corner.above in ("", corner.name) or not corner.name else ""


def _share_corner(body: Body, corner: Column | None, side: list[_Level], top: list[_Level]) -> bool:
    """The corner cell names the side, the top, or both as in "Rain \\ Wet". Returns whether both."""
    if corner is None or body.has_names_row:
        return False
    if not side:
        top[-1] = top[-1]._replace(name=top[-1].name or corner.name)
    elif split := SPLIT_CORNER.fullmatch(corner.heads[-1]):
        side[-1], top[-1] = side[-1]._replace(name=split[1]), top[-1]._replace(name=split[2])
        return True
    elif side[-1].name == corner.name and corner.name in (level.name for level in top):
        is_transposed = len(top) > 1 or len(body.head) == 1
        levels = side if is_transposed else top
        levels[-1] = levels[-1]._replace(name="")
    elif side[-1].name != corner.name and not top[-1].name:
        top[-1] = top[-1]._replace(name=corner.heads[-1])
    return False


def _title_name(body: Body) -> str:
    texts = [",".join(row.cells) for row in reversed(body.title)]
    return next((named[1] for text in texts if (named := CONDITIONAL.search(text[:1000]))), "")


def _child(
    body: Body, names: list[str], sides: int, labels: list[list[str]], table: Floats
) -> tuple[int, float]:
    """The axis along which most rows sum to 1, and the share that do. The layout decides a tie."""
    last, corner = len(names) - 1, body.columns[0].name
    is_transposed = sides > 0 and (
        last > sides or (sides == 1 and bool(corner) and names[last].casefold() == corner.casefold())
    )
    if body.has_names_row:  # pandas' layout says little, but a lone variable at the side may be the child
        is_transposed = is_transposed and sides == 1 and share_summing_to_one(rows_over(table, 0)) == 1
    axes = [sides - 1, last] if is_transposed else [last, max(sides - 1, 0)]
    if (named := _title_name(body)) and named in names:
        axes.insert(0, names.index(named))
    axes += range(len(names))
    shares = {axis: share_summing_to_one(rows_over(table, axis)) for axis in axes}
    exact = {axis: bool(np.allclose(table.clip(max=2).sum(axis), 1)) for axis in shares}
    best = max(shares, key=lambda axis: (shares[axis], exact[axis]))
    child = best if shares[best] > 0.5 else axes[0]
    if (
        len(names) == 2
        and sides == 1
        and not names[1]
        and shares[0] == shares[1] == 1
        and exact[0] == exact[1]
    ):
        is_truth = [all(label.lower() in _TRUTH for label in each) for each in labels]
        # In a symmetric table only the labels are in doubt. A named variable is the likelier to be yes or no.
        are_labels_clear = labels[0] == labels[1] or is_truth[0] or table.min() == table.max()
        if not np.array_equal(table, table.T) or (names[0] and not are_labels_clear):
            down, across = (f"({listing(each)})" for each in labels)
            body.sheet.source.caveat(
                f"the sheet is ambiguous, as its rows and its columns sum to 1: {quoted(names[0])} "
                f"is read with the states {down}, but it may have the states {across}; to settle it, "
                "write the corner as 'rows \\ columns', and P(child | parent) above the table",
                line=body.line,
            )
    return child, shares[child]


def _completed(names: list[str], child_name: str) -> list[str]:
    """The names, with one for each variable that the sheet does not name."""
    for axis, name in reversed(list(enumerate(names))):
        if not name:
            stem = "parent" if axis < len(names) - 1 else child_name
            choices = chain([stem], (f"{stem}{n}" for n in range(2, len(names) + 2)))
            (names[axis],) = islice((choice for choice in choices if choice not in names), 1)
    return names
