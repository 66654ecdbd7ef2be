"""One factor as a CSV or TSV sheet: a column for each variable, and the potential last."""

import re
from collections.abc import Iterator
from itertools import chain, product
from unicodedata import normalize

from symfold.display import counted
from symfold.formats.io.source import quoted
from symfold.formats.io.target import BLOCK, Target, blocks, float_texts, is_numbered, labels_in
from symfold.formats.spreadsheet.words import FORMULA, is_count, trimmed
from symfold.model.flat import FlatModel
from symfold.model.variable import range_labels

_UNSPELLABLE = re.compile(r"[\x00\r\ud800-\udfff]")
_NEEDS_QUOTES = re.compile(r'[,;\t|"\r\n]')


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
                not isinstance(states, int) and is_count(states, len(states)) for states in flat.ranges
            ),
        }
    )
    return _text(flat, scope, "\t" if target.format == "tsv" else ",")


def csv_cell(text: str) -> str:
    """Text as a cell that stays one cell, and that a spreadsheet does not run as a formula."""
    text = f"'{text}" if FORMULA.match(text) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _text(flat: FlatModel, scope: list[int], delimiter: str) -> Iterator[str]:
    yield delimiter.join([*(csv_cell(flat.names[variable]) for variable in scope), "potential\n"])
    columns = [list(map(csv_cell, range_labels(flat.range_of(variable)))) for variable in scope]
    potentials = chain.from_iterable(map(float_texts, blocks(flat.tables[flat.table_ids[0]].values)))
    for states, potential in zip(product(*columns), potentials, strict=True):
        yield f"{delimiter.join(states)}{delimiter}{potential}\n"
