"""Ergo: a Bayesian network by numbers, as in UAI, with optional names and labels at the end."""

import re
from dataclasses import replace

import numpy as np

from symfold.formats.building.builder import Builder
from symfold.formats.building.network import note_cycle
from symfold.formats.building.numbered import (
    Scopes,
    check_scopes,
    read_cardinalities,
    read_scopes,
    read_tables,
)
from symfold.formats.io.cursor import NUMBER, Cursor, Syntax
from symfold.formats.io.source import Source
from symfold.model.flat import FlatModel
from symfold.model.potentials import Ints

_SYNTAX = Syntax("/", rb"(?:[^\s/]++|/(?![/*]))++")
SIGNATURE = re.compile(rb"(?:%b\d++(?=[\s/])){3}" % _SYNTAX.gap, re.DOTALL)


def read(source: Source) -> FlatModel:
    """Table i belongs to variable i."""
    cursor = Cursor(source, _SYNTAX)
    cardinalities = read_cardinalities(cursor)
    own = np.arange(len(cardinalities))
    parents = read_scopes(cursor, len(own))
    offsets = parents.offsets + np.arange(len(own) + 1)
    scopes = Scopes(np.insert(parents.variables, parents.offsets[1:], own), offsets, parents.start)
    check_scopes(cursor, scopes, len(own))
    tables, table_ids = read_tables(cursor, scopes, cardinalities)
    variables = _read_variables(cursor, cardinalities)
    flat = replace(
        variables,
        factor_names=variables.names,
        offsets=offsets,
        scopes=scopes.variables,
        tables=tables,
        table_ids=table_ids,
        children=np.diff(parents.offsets),
    )
    note_cycle(flat, source)
    return flat


def _read_variables(cursor: Cursor, cardinalities: Ints) -> FlatModel:
    """The names and labels, as a model with no factors."""
    count, builder = len(cardinalities), Builder(cursor.source)
    after_tables = cursor.position
    # With no comment to head the names, a number here is a value too many.
    if NUMBER.fullmatch(cursor.peek().decode()) and b"/*" not in cursor.text[after_tables : cursor.start]:
        cursor.expect_end("the last table")
    cursor.source.require_memory(200 * count + 40 * cursor.room)
    names = _words(cursor, count, "name") if cursor.peek() else [str(index) for index in range(count)]
    labelled = bool(cursor.peek())
    for name, size in zip(names, cardinalities.tolist(), strict=True):
        states = _words(cursor, size, "label") if labelled else size
        builder.declare(name, states, cursor.start)
    cursor.expect_end("the labels (a name or label cannot hold a space)")
    return builder.finish()


def _words(cursor: Cursor, count: int, kind: str) -> list[str]:
    words: list[str] = []
    for _ in range(count):
        if not (word := cursor.take()) or cursor.at_open_comment():
            raise cursor.unexpected(f"{kind} {len(words) + 1} of {count}")
        words.append(word.decode())
    return words
