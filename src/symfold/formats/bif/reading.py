"""BIF, the Bayesian network interchange format, in the dialects of JavaBayes, bnlearn and aGrUM."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from symfold import progress
from symfold._native import scanner
from symfold.display import counted, listing, number
from symfold.errors import FormatError, InputError
from symfold.formats.building.network import Family, NetworkBuilder
from symfold.formats.io.cursor import Cursor, Syntax
from symfold.formats.io.source import Source, quoted
from symfold.model.flat import FlatModel
from symfold.model.potentials import Floats
from symfold.model.variable import Range, range_labels, state_index

_NAME = rb'"[^"\n]*+"|(?:[^\s,;(){}|"/]++|/(?![/*]))++'
_SYNTAX = Syntax(",/", _NAME)
SIGNATURE = re.compile(_SYNTAX.gap + rb"(network|variable)\b[^{;\n]{0,200}+\s*+\{", re.DOTALL)
_MARKS = frozenset([b"", b";", b"(", b")", b"{", b"}", b"|", b'"', b"/"])
_TYPE = re.compile(_SYNTAX.gap.join([b"", b"discrete", rb"\[", rb"(\d{1,18})", rb"\]"]), re.DOTALL)
# A property is free text, in which "//" is more often part of an address than a comment.
# A quotation mark straight after a word, as in 5", opens no string, which could swallow the rows below.
_ENCLOSED = rb'(?:(?<=property)|(?<!\w))"[^"]*+"|\{[^{}]*+\}|(?<=\s)/\*(?:(?!/\*|\*/).)*+\*/'
_PROPERTY_LINE = re.compile(rb"(?:%b|[^;}\n])*+(\s*+;)?" % _ENCLOSED, re.DOTALL)
_PROPERTY = re.compile(rb"(?:%b|[^;}])*+(;)?" % _ENCLOSED, re.DOTALL)


def read(source: Source) -> FlatModel:
    """`variable` and `probability` blocks, in any order."""
    source.require_memory(4 * len(source.data) + 500 * source.data.count(b"{"))
    return _Parser(source).parse()


class _Parser:
    def __init__(self, source: Source) -> None:
        self.cursor, self.network = Cursor(source, _SYNTAX), NetworkBuilder(source)
        self.labels: dict[Range, scanner.Labels] = {}
        self.postponed: list[tuple[list[str], int, int]] = []

    def parse(self) -> FlatModel:
        cursor = self.cursor
        blocks = {b"network": self.header, b"variable": self.variable, b"probability": self.probability}
        keyword = cursor.take()
        while True:
            if keyword in blocks:
                blocks[keyword](cursor.start)
            elif keyword != b";":
                raise cursor.unexpected("network, variable or probability")
            progress.report("reading", cursor.position, len(cursor.text))
            if not (keyword := cursor.take()):
                break
        for names, at, cursor.position in self.postponed:
            self.table(names, at)
        return self.network.finish()

    def names(self, end: bytes, *, bar: bool = False) -> list[str]:
        """The names up to the token `end`; with `bar`, a "|" may follow the first."""
        names = []
        while (token := self.cursor.take()) != end:
            if token not in _MARKS or (token == b"/" and not self.cursor.at_open_comment()):
                names.append(token.strip(b'"').decode())
                self.cursor.check_list(names)
            elif not (bar and token == b"|" and len(names) == 1):
                raise self.cursor.unexpected(f"a name or {quoted(end)}")
        return names

    def any_token(self) -> bytes:
        """The next token of text that is passed over."""
        token = self.cursor.take()
        if self.cursor.at_open_comment():
            raise self.cursor.error("this comment is never closed")
        return token

    def skip_property(self, pattern: re.Pattern[bytes]) -> None:
        match = self.cursor.match(pattern)
        if not (match and match[1]):
            raise self.cursor.error("this property does not end with ';'")

    def header(self, at: int) -> None:
        self.names(b"{")
        while (token := self.any_token()) != b"}":
            if token in (b"", b"{", b"variable", b"probability"):
                raise self.cursor.error("the network block is never closed", at)
            self.cursor.match(_PROPERTY_LINE)

    def variable(self, at: int) -> None:
        cursor = self.cursor
        names, labels = self.names(b"{"), None
        if len(names) != 1:
            raise cursor.error("a variable needs one name; put a name with spaces in double quotes", at)
        while (token := cursor.take()) != b"}":
            if token == b"property":
                self.skip_property(_PROPERTY)
            elif token == b"type" and labels is None:
                labels = self.states(names[0])
            elif token != b";":
                raise cursor.unexpected("property or '}'" if labels else "type or property")
        self.network.declare(names[0], labels or [], at)

    def states(self, name: str) -> list[str]:
        cursor = self.cursor
        if not (size := cursor.match(_TYPE)):
            if (kind := cursor.take()).startswith(b"discrete") or kind in _MARKS:
                raise cursor.unexpected(f"discrete [ N ] as the type of {quoted(name)}")
            raise cursor.error(f"the variable {quoted(name)} is not discrete: its type is {quoted(kind)}")
        cursor.expect(b"{")
        labels = self.names(b"}")
        if len(labels) != int(size[1]):
            declared = counted(int(size[1]), "state")
            advice = "; put a label with spaces in double quotes" if len(labels) > int(size[1]) else ""
            raise cursor.error(
                f"the variable {quoted(name)} declares {declared}, but lists {len(labels)}{advice}"
            )
        return labels

    def probability(self, at: int) -> None:
        cursor = self.cursor
        cursor.expect(b"(")
        if not (names := self.names(b")", bar=True)):
            raise cursor.unexpected("a variable's name")
        cursor.expect(b"{")
        if not self.postponed and all(name in self.network.index_of for name in names):
            self.table(names, at)
            return
        self.postponed.append((names, at, cursor.position))
        while (token := self.any_token()) not in (b"}", b""):
            if token == b"property":
                self.skip_property(_PROPERTY_LINE)

    def table(self, names: list[str], at: int) -> None:
        """A probability block's body: `table` first, then `default` for the gaps, and rows above both."""
        cursor, family = self.cursor, self.network.family(names[0], names[1:], at)
        parents = [self.labels_of(variable) for variable in family.scope[:-1]]
        rows = np.empty((math.prod(family.shape[:-1]), family.shape[-1]))
        seen = np.zeros(len(rows), dtype=bool)
        given: dict[bytes, Floats] = {}
        found = 0
        while True:
            found += cursor.advance(
                scanner.rows(cursor.text, cursor.position, _SYNTAX.gaps, parents, rows, seen)
            )
            if (token := cursor.take()) == b"}":
                break
            if token == b"(":
                raise self.bad_row(family)
            if token in given:
                raise cursor.error(f"{family.what} has {quoted(token)} twice")
            if token == b"table":
                given[token] = cursor.potentials(rows.size, family.what, b";").reshape(rows.shape[::-1]).T
            elif token == b"default":
                given[token] = cursor.potentials(rows.shape[1], f"the default row in {family.what}", b";")
            elif token == b"property":
                self.skip_property(_PROPERTY_LINE)
            elif token != b";":
                raise cursor.unexpected(f"a row, table, default or '}}' in {family.what}")
        if found < len(rows):
            if not given:
                raise self.missing_rows(family, seen, at)
            np.copyto(rows, given[b"table" if b"table" in given else b"default"], where=~seen[:, None])
        self.network.define(family, rows)

    def labels_of(self, variable: int) -> scanner.Labels:
        states = self.network.ranges[variable]
        if states not in self.labels:
            self.labels[states] = scanner.Labels(range_labels(states))
        return self.labels[states]

    def bad_row(self, family: Family) -> FormatError:
        """Why the scanner stopped at this row."""
        cursor, at = self.cursor, self.cursor.start
        labels, parents = self.names(b")"), family.scope[:-1]
        what = f"the row ({listing(labels)}) in {family.what}"
        if len(labels) != len(parents):
            return cursor.error(f"{what} needs a state for each of {counted(len(parents), 'parent')}", at)
        try:
            for parent, label in zip(parents, labels, strict=True):
                state_index(self.network.names[parent], self.network.ranges[parent], label)
        except InputError as error:
            return cursor.error(f"{what}: {error}", at)
        cursor.potentials(family.shape[-1], what, b";")
        return cursor.error(f"{what} is repeated", at)

    def missing_rows(self, family: Family, seen: NDArray[np.bool_], at: int) -> FormatError:
        if len(family.scope) == 1:
            return self.cursor.error(f"{family.what} has no values", at)
        states = np.unravel_index(int(seen.argmin()), family.shape[:-1])
        ranges = [self.network.ranges[parent] for parent in family.scope[:-1]]
        row = listing([range_labels(each)[state] for each, state in zip(ranges, states, strict=True)])
        missing = f"{number(len(seen) - int(seen.sum()))} of {counted(len(seen), 'row')}"
        return self.cursor.error(f"{family.what} is missing {missing}; the first is ({row})", at)
