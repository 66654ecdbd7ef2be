"""The format of the UAI inference competitions."""

import re
from collections.abc import Iterator

import numpy as np

from symfold.formats.building.network import why_not_bayesian
from symfold.formats.building.numbered import (
    Scopes,
    check_scopes,
    read_cardinalities,
    read_scopes,
    read_tables,
)
from symfold.formats.io.cursor import Cursor, Syntax
from symfold.formats.io.source import Source
from symfold.formats.io.target import TableTexts, Target, factors_of, has_labels, is_numbered, row_texts
from symfold.model.flat import FlatModel
from symfold.model.potentials import Values
from symfold.model.sequences import numbered

SYNTAX = Syntax("#", rb"[^\s#]++")
SIGNATURE = re.compile(SYNTAX.gap + rb"(BAYES|MARKOV)\s" + SYNTAX.gap + rb"\d", re.IGNORECASE)
_ROUNDING = 1e-3
_AGRUM_MARKOV = re.compile(rb"MARKOV\n\d++ # nbr Nodes\n")
_AGRUM_SCOPES = re.compile(rb"(?:\n(?:\d++ )++  # [^\n]++)++")


def read(source: Source) -> FlatModel:
    """Every scope, then every table. In a `BAYES` file the last variable of a scope is its child."""
    cursor = Cursor(source, SYNTAX)
    kind = cursor.take().upper()
    if kind not in (b"BAYES", b"MARKOV"):
        raise cursor.unexpected("BAYES or MARKOV")
    cardinalities = read_cardinalities(cursor)
    count = cursor.integer("the number of factors")
    scopes = read_scopes(cursor, count)
    check_scopes(cursor, scopes, len(cardinalities))
    tables, table_ids = read_tables(cursor, scopes, cardinalities)
    cursor.expect_end("the last table")
    if kind == b"BAYES" and _is_child_slowest([table.values for table in tables]):
        source.caveat(
            "the tables sum to 1 only if the child is taken as the slowest axis, as pgmpy writes them; "
            "they are read as UAI defines them, with the child fastest, so export BIF from pgmpy instead"
        )
    if any(table.values.ndim > 1 + (kind == b"BAYES") for table in tables) and _is_from_agrum(source, scopes):
        source.caveat(
            "pyAgrum seems to have written this file, and it stores tables with their axes in another order; "
            "they are read as UAI defines them, so use BIF or symfold.interop instead"
        )
    ranges, range_ids = np.unique(cardinalities, return_inverse=True)
    return FlatModel(
        names=numbered(len(cardinalities)),
        ranges=ranges.tolist(),
        range_ids=range_ids,
        factor_names=numbered(count),
        offsets=scopes.offsets,
        scopes=scopes.variables,
        tables=tables,
        table_ids=table_ids,
        children=np.diff(scopes.offsets) - 1 if kind == b"BAYES" else np.full(count, -1, dtype=np.int64),
    )


def _is_from_agrum(source: Source, scopes: Scopes) -> bool:
    """pyAgrum leaves no name in a file, but its comments are laid out in their own way."""
    if _AGRUM_MARKOV.match(source.data):
        return True
    commented = _AGRUM_SCOPES.match(source.data, scopes.start)
    return commented is not None and commented[0].count(b"\n") == len(scopes.offsets) - 1


def _is_child_slowest(tables: list[Values]) -> bool:
    """Whether these are conditional distributions in pgmpy's order, and not in UAI's."""

    def sum_to_one(sums: Values) -> bool:
        return bool((abs(sums - 1) < _ROUNDING).all())

    conditional = [values for values in tables if values.ndim > 1]
    with np.errstate(over="ignore"):
        if not all(sum_to_one(values.reshape(values.shape[-1], -1).sum(axis=0)) for values in conditional):
            return False
        return not all(sum_to_one(values.sum(axis=-1)) for values in conditional)


def write(flat: FlatModel, target: Target) -> Iterator[str]:
    """`BAYES` for a Bayesian network whose children stand last, and otherwise `MARKOV`."""
    children_last = len(flat.children) > 0 and (flat.children == np.diff(flat.offsets) - 1).all()
    bayesian = bool(children_last) and why_not_bayesian(flat) is None
    target.dropped(
        {
            "variable names": not is_numbered(flat.names),
            "state labels": has_labels(flat),
            "factor names": not is_numbered(flat.factor_names),
            "which variables are children": not bayesian and bool((flat.children >= 0).any()),
        }
    )
    return _text(flat, "BAYES" if bayesian else "MARKOV")


def _text(flat: FlatModel, kind: str) -> Iterator[str]:
    cardinalities = " ".join(map(str, flat.cardinalities.tolist()))
    yield f"{kind}\n{len(flat.names)}\n{cardinalities}\n{len(flat.table_ids)}\n"
    for scope, _, _ in factors_of(flat):
        yield " ".join(map(str, [len(scope), *scope])) + "\n"
    text_of = TableTexts(flat, _table_text)
    for _, table, _ in factors_of(flat):
        yield from text_of(table)


def _table_text(values: Values) -> Iterator[str]:
    yield f"\n{values.size}\n"
    for row in row_texts(values):
        yield f" {row}\n"
