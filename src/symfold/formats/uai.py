"""The format of the UAI inference competitions."""

import re

import numpy as np

from symfold.formats.cursor import Cursor, Syntax
from symfold.formats.numbered import check_scopes, read_cardinalities, read_scopes, read_tables
from symfold.formats.source import Source
from symfold.model.flat import FlatModel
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
