"""One factor as a CSV or TSV sheet: a column for each variable, the potential last, rows in any order."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, product

import numpy as np

from symfold import progress
from symfold._native import scanner
from symfold.display import counted, listing, number
from symfold.formats.builder import Builder
from symfold.formats.cursor import UNDERFLOW, fault_of_potential
from symfold.formats.numbered import check_axes
from symfold.formats.sheet_layout import Row, check_decimal_marks, find_header, rows_of, trimmed
from symfold.formats.source import Source, quoted
from symfold.formats.target import BLOCK, Target, blocks, float_texts, is_numbered, labels_in
from symfold.model.flat import FlatModel, number_rows
from symfold.model.potentials import Floats, Ints
from symfold.model.table import Table
from symfold.model.variable import range_labels

SIGNATURE = re.compile(rb"[^,;\t|]{0,10000}+[,;\t|]")
# A spreadsheet would run such a cell as a formula; an apostrophe before it keeps it text.
_FORMULA = re.compile(r"'*+[=+\-@]")
_UNSPELLABLE = re.compile(r"[\x00\r\ud800-\udfff]")
_NEEDS_QUOTES = re.compile(r'[,;\t|"\n]')


def read(source: Source) -> FlatModel:
    """States stand in the order in which they first appear, except that 0, 1, ... are put in order."""
    data = source.data
    source.require_memory(2 * len(data) + 200 * data.count(b"\n") + 24 * sum(map(data.count, b",;\t|")))
    delimiter, header = find_header(source)
    margin = next(index for index, cell in enumerate(header.cells) if cell)
    names = [_unguarded(cell) for cell in header.cells[margin:-1]]
    if not names or not all(names):
        raise source.error("every column of the header needs a name", line=header.line)
    at = source.place(header.line)
    check_axes(source, len(names), "the table", at)
    rows = (row for row in rows_of(source, delimiter) if row.line > header.line)
    labels, states, cells, lines = _columns(source, rows, header, margin)
    source.reserve(len(cells), "the table", at)
    values = _potentials(source, cells, lines, delimiter)
    builder = Builder(source)
    scope = [builder.declare(name, column, at) for name, column in zip(names, labels, strict=True)]
    table = np.empty(len(values))
    table[_places(source, names, labels, states, lines)] = values
    builder.add(scope, Table(table.reshape(builder.shape(scope))), "0")
    return builder.finish()


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _is_count(labels: Iterable[str], size: int) -> bool:
    return set(labels) == set(range_labels(size))


def _columns(
    source: Source, rows: Iterable[Row], header: Row, margin: int
) -> tuple[list[list[str]], Ints, list[str], list[int]]:
    """Each variable's labels; and each row's states, potential and line."""
    width, total = len(header.cells), source.data.count(b"\n")
    known: list[dict[str, int]] = [{} for _ in range(margin, width - 1)]
    codes, potentials, lines = array("i"), [], []
    for line, cells in rows:
        if len(cells) != width or any(cells[:margin]) or not all(cells[margin:]):
            raise source.error(_row_fault(cells, header, margin), line=line)
        codes.extend(
            [seen.setdefault(cell, len(seen)) for seen, cell in zip(known, cells[margin:], strict=False)]
        )
        potentials.append(cells[-1])
        lines.append(line)
        if len(lines) % BLOCK == 0:
            progress.report("reading", line, total)
    if not lines:
        raise source.error("there are no rows below the header", line=header.line)
    states = np.array(codes, dtype=np.int64).reshape(len(lines), -1)
    labels = [list(map(_unguarded, seen)) for seen in known]
    for column, listed in enumerate(labels):
        if _is_count(listed, len(listed)):
            states[:, column] = np.array(list(map(int, listed)))[states[:, column]]
            listed.sort(key=int)
    return labels, states, potentials, lines


def _row_fault(cells: list[str], header: Row, margin: int) -> str:
    if len(cells) > len(header.cells) or any(cells[:margin]):
        found, named = sum(map(bool, cells)), len(header.cells) - margin
        advice = "; a decimal comma needs quotes or semicolons" if cells[-1].isdigit() else ""
        expected = f"the header on line {header.line} names {named}"
        return f"the row has {counted(found, 'cell')}, but {expected}{advice}"
    column = [*cells, *[""] * margin, ""].index("", margin)
    return f"the row has nothing in the column {quoted(header.cells[column])}"


def _potentials(source: Source, cells: list[str], lines: list[int], delimiter: str) -> Floats:
    plain = [_plain(cell) for cell in cells]
    # Only a newline separates here, so that a cell with a space in it is one bad number and not two.
    text = b"\n".join(re.sub(r'[\s;(){}|"]', "_", "\0".join(plain)).encode().split(b"\0"))
    values = np.empty(len(cells))
    found, _, underflow = scanner.numbers(text, 0, "", values)
    check_decimal_marks(source, cells[: found + 1], lines, delimiter)
    if found < len(cells):
        fault = fault_of_potential(plain[found]) or f"is not a number: {quoted(cells[found])}"
        raise source.error(f"the potential {fault}", line=lines[found])
    if underflow >= 0:
        source.caveat(UNDERFLOW, line=lines[text.count(b"\n", 0, underflow)])
    return values


def _plain(cell: str) -> str:
    cell = cell.replace(",", ".")
    return f"{cell[:-1].rstrip()}e-2" if cell.endswith("%") else cell


def _places(
    source: Source, names: list[str], labels: list[list[str]], states: Ints, lines: list[int]
) -> Ints:
    """Each row's place in the table, once every assignment is known to have exactly one row."""

    def assignment(row: Iterable[int]) -> str:
        return ", ".join(
            f"{name}={column[state]}" for name, column, state in zip(names, labels, row, strict=True)
        )

    ranks = number_rows(states)
    _, firsts = np.unique(ranks, return_index=True)
    if len(firsts) < len(ranks):
        row = int(np.argmax(firsts[ranks] != np.arange(len(ranks))))
        message = (
            f"the assignment {assignment(states[row])} is repeated from line {lines[firsts[ranks[row]]]}"
        )
        raise source.error(message, line=lines[row])
    size = math.prod(map(len, labels))
    if len(ranks) < size:
        present = chain(map(tuple, states[firsts]), [None])
        every = product(*(range(len(column)) for column in labels))
        missing = next(row for row, found in zip(every, present, strict=False) if row != found)
        ranges = listing([f"{name} has {len(column)}" for name, column in zip(names, labels, strict=True)])
        raise source.error(
            f"the assignment {assignment(missing)} is missing: there are {counted(len(ranks), 'row')}, "
            f"and the states ({ranges}) need {number(size)}"
        )
    return ranks


def write(flat: FlatModel, target: Target) -> Iterator[str]:
    """A header and a row for each assignment, split by tabs for tsv and by commas for csv."""
    if len(flat.table_ids) != 1:
        raise target.refusal(f"{counted(len(flat.table_ids), 'factor')}, only one", "uai or json")
    scope = flat.scope(0).tolist()
    if not scope or len(scope) < len(flat.names):
        raise target.refusal("a variable outside its factor" if flat.names else "a factor with no variables")
    for name in chain(flat.names, labels_in(flat)):
        if not name or name != trimmed(name) or _UNSPELLABLE.search(name) or len(name) > BLOCK:
            raise target.refusal(
                f"the name {quoted(name)}: it is empty, padded, too long, or has a control character"
            )
    target.dropped(
        {
            "factor names": not is_numbered(flat.factor_names),
            "which variables are children": bool(flat.children[0] >= 0),
            "an order of variables other than the factor's": scope != sorted(scope),
            "the order of states that are labelled 0, 1, ...": any(
                not isinstance(states, int) and _is_count(states, len(states)) for states in flat.ranges
            ),
        }
    )
    return _text(flat, scope, "\t" if target.format == "tsv" else ",")


def _cell(text: str) -> str:
    text = f"'{text}" if _FORMULA.match(text) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _text(flat: FlatModel, scope: list[int], delimiter: str) -> Iterator[str]:
    yield delimiter.join([*(_cell(flat.names[variable]) for variable in scope), "potential\n"])
    columns = [list(map(_cell, range_labels(flat.range_of(variable)))) for variable in scope]
    potentials = chain.from_iterable(map(float_texts, blocks(flat.tables[flat.table_ids[0]].values)))
    for states, potential in zip(product(*columns), potentials, strict=True):
        yield f"{delimiter.join(states)}{delimiter}{potential}\n"
