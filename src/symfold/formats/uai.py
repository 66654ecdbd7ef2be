"""The format of the UAI inference competitions."""

import re
from collections.abc import Iterator

import numpy as np

from symfold.formats.cursor import Cursor, Syntax
from symfold.formats.network import why_not_bayesian
from symfold.formats.numbered import check_scopes, read_cardinalities, read_scopes, read_tables
from symfold.formats.source import Source
from symfold.formats.target import TableTexts, Target, factors_of, has_labels, is_numbered, row_texts
from symfold.model.flat import FlatModel
from symfold.model.potentials import Values
from symfold.model.sequences import numbered

SYNTAX = Syntax("#", rb"[^\s#]++")
SIGNATURE = re.compile(SYNTAX.gap + rb"(BAYES|MARKOV)\s" + SYNTAX.gap + rb"\d", re.IGNORECASE)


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
