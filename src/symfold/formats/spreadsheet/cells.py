"""One factor as a CSV or TSV sheet: a column for each variable, the potential last, rows in any order."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, compress, product, zip_longest
from unicodedata import normalize

import numpy as np

from symfold import progress
from symfold._native import scanner
from symfold.display import counted, listing, number
from symfold.formats.building.builder import Builder
from symfold.formats.building.numbered import check_axes
from symfold.formats.io.cursor import NUMBER, UNDERFLOW, fault_of_potential
from symfold.formats.io.source import Source, quoted
from symfold.formats.io.target import BLOCK, Target, blocks, float_texts, is_numbered, labels_in
from symfold.formats.spreadsheet.layout import Row, check_decimal_marks, find_header, rows_of, trimmed
from symfold.model.flat import FlatModel, number_rows
from symfold.model.potentials import Floats, Ints
from symfold.model.table import Table
from symfold.model.variable import range_labels

SIGNATURE = re.compile(rb"[^,;\t|]{0,10000}+[,;\t|]")
# A spreadsheet would run such a cell as a formula; an apostrophe before it keeps it text.
_FORMULA = re.compile(r"'*+[=+\-@]")
_UNSPELLABLE = re.compile(r"[\x00\r\ud800-\udfff]")
_TOTALS = frozenset(["total", "sum", "summe", "gesamt", "somme", "suma", "totale"])
_WHOLE = re.compile(r"-?\d{1,18}", re.ASCII)
_NEEDS_QUOTES = re.compile(r'[,;\t|"\n]')


def read(source: Source) -> FlatModel:
    """A column that has no name and is empty throughout is a margin."""
    data = source.data
    source.require_memory(2 * len(data) + 200 * data.count(b"\n") + 24 * sum(map(data.count, b",;\t|")))
    delimiter, header = find_header(source)
    names = [_unguarded(cell) for cell in header.cells[:-1] if cell]
    if not names:
        raise source.error("the header needs to name a variable, and then the potential", line=header.line)
    at = source.place(header.line)
    check_axes(source, len(names), "the table", at)
    rows = (row for row in rows_of(source, delimiter) if row.line > header.line)
    labels, states, cells, lines = _columns(source, rows, header)
    _order_states(labels, states)
    source.reserve(len(cells), "the table", at)
    values = _potentials(source, cells, lines, delimiter, header)
    if len(names) == 1:
        _note_total(source, labels[0][states[-1, 0]], lines[-1])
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
    source: Source, rows: Iterable[Row], header: Row
) -> tuple[list[list[str]], Ints, list[str], list[int]]:
    """Each variable's labels; and each row's states, potential and line."""
    width, total = len(header.cells), source.data.count(b"\n")
    margins = header.cells.count("")
    known: list[dict[str, int]] = [{} for _ in range(width - margins - 1)]
    codes, potentials, lines = array("i"), [], []
    for line, cells in rows:
        named = list(compress(cells, header.cells)) if margins else cells
        if len(cells) != width or cells.count("") != margins or not all(named):
            raise source.error(_row_fault(cells, header), line=line)
        codes.extend([seen.setdefault(cell, len(seen)) for seen, cell in zip(known, named, strict=False)])
        potentials.append(cells[-1])
        lines.append(line)
        if len(lines) % BLOCK == 0:
            progress.report("reading", line, total)
    if not lines:
        raise source.error("there are no rows below the header", line=header.line)
    states = np.array(codes, dtype=np.int64).reshape(len(lines), -1)
    return _labels(known, states), states, potentials, lines


def _labels(known: list[dict[str, int]], states: Ints) -> list[list[str]]:
    """Each column's labels. Two encodings of one accented letter look alike, so they are one label."""
    spelling: dict[str, str] = {}
    labels = []
    for column, seen in enumerate(known):
        texts = [spelling.setdefault(normalize("NFC", text), text) for text in map(_unguarded, seen)]
        index_of: dict[str, int] = {}
        merged = [index_of.setdefault(text, len(index_of)) for text in texts]
        states[:, column] = np.array(merged)[states[:, column]]
        labels.append(list(index_of))
    return labels


def _order_states(labels: list[list[str]], states: Ints) -> None:
    """Reorder the states, which stand as they first appear, where that order is an accident.

    The labels 0, 1, ... always ascend. If the rows are shuffled, so do other whole numbers, and
    columns with the same labels get the same order, so that they also match by position.
    """
    shuffled = bool((np.diff(number_rows(states)) < 0).any())
    first_with: dict[frozenset[str], list[str]] = {}
    for column, listed in enumerate(labels):
        if _is_count(listed, len(listed)) or (shuffled and all(map(_WHOLE.fullmatch, listed))):
            labels[column] = sorted(listed, key=int)
        if shuffled:
            labels[column] = first_with.setdefault(frozenset(listed), labels[column])
        if labels[column] != listed:
            index_of = {label: index for index, label in enumerate(labels[column])}
            states[:, column] = np.array([index_of[label] for label in listed])[states[:, column]]


def _note_total(source: Source, label: str, line: int) -> None:
    """With more variables a row of totals has empty cells, and is refused; with one it passes for a state."""
    if label.casefold().rstrip(":") in _TOTALS:
        source.caveat(f"{quoted(label)} is read as a state; remove the row if it is a total", line=line)


def _row_fault(cells: list[str], header: Row) -> str:
    columns = list(zip_longest(header.cells, cells))
    if any(cell and not name for name, cell in columns):
        found, named = sum(map(bool, cells)), sum(map(bool, header.cells))
        if found <= named or len(cells) <= len(header.cells):
            return f"the row has a cell in a column that the header on line {header.line} does not name"
        advice = "; a decimal comma needs quotes or semicolons" if cells[-1].isdigit() else ""
        expected = f"the header on line {header.line} names {named}"
        return f"the row has {counted(found, 'cell')}, but {expected}{advice}"
    empty = next(name for name, cell in columns if name and not cell)
    return f"the row has nothing in the column {quoted(empty)}"


def _potentials(source: Source, cells: list[str], lines: list[int], delimiter: str, header: Row) -> Floats:
    plain = [_plain(cell) for cell in cells]
    # Only a newline separates here, so that a cell with a space in it is one bad number and not two.
    text = b"\n".join(re.sub(r'[\s;(){}|"]', "_", "\0".join(plain)).encode().split(b"\0"))
    values = np.empty(len(cells))
    found, _, underflow = scanner.numbers(text, 0, "", values)
    check_decimal_marks(source, cells[: found + 1], lines, delimiter)
    if found < len(cells):
        fault = fault_of_potential(plain[found]) or f"is not a number: {quoted(cells[found])}"
        if not any(NUMBER.fullmatch(cell) for cell in plain):
            fault += f"; the last column, {quoted(header.cells[-1])}, must hold the potentials"
        elif found == 0 and len(header.cells) == 2 and plain[0].isalpha():
            fault += f"; if this is the header, keep the title on line {header.line} in one cell"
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
            f"and the states ({ranges}) need {number(size)}{_stray_state(names, labels, states, lines)}"
        )
    return ranks


def _stray_state(names: list[str], labels: list[list[str]], states: Ints, lines: list[int]) -> str:
    """The end of a message, if a label occurs only once where others recur, as a typing slip would."""
    for name, listed, column in zip(names, labels, states.T, strict=True):
        uses = np.bincount(column)
        if uses.min() == 1 < uses.max():
            state = int(uses.argmin())
            return (
                f"; {quoted(listed[state])} occurs in {name} only on line {lines[np.argmax(column == state)]}"
            )
    return ""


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
    spelling: dict[str, str] = {}
    for label in labels_in(flat):
        if spelling.setdefault(normalize("NFC", label), label) != label:
            raise target.refusal(f"the label {quoted(label)} in two Unicode spellings")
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
