"""BIF, the Bayesian network interchange format, in the dialects of JavaBayes, bnlearn and aGrUM."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from symfold import progress
from symfold._native import scanner
from symfold.display import counted, listing, number
from symfold.errors import FormatError, InputError
from symfold.formats.bif.tokens import MARKS, PROPERTY, PROPERTY_LINE, SYNTAX, BifCursor
from symfold.formats.building.network import Family, NetworkBuilder
from symfold.formats.io.source import Source, quoted
from symfold.model.flat import FlatModel
from symfold.model.potentials import Floats
from symfold.model.variable import Range, range_labels, state_index

SIGNATURE = re.compile(SYNTAX.gap + rb"(network|variable)\b[^{;\n]{0,200}+\s*+\{", re.DOTALL | re.IGNORECASE)
_TYPE = re.compile(SYNTAX.gap.join([b"", b"discrete", rb"\[", rb"(\d{1,18})", rb"\]"]), re.DOTALL | re.I)


def read(source: Source) -> FlatModel:
    """`variable` and `probability` blocks, in any order."""
    source.require_memory(4 * len(source.data) + 500 * source.data.count(b"{"))
    return _Parser(source).parse()


class _Parser:
    def __init__(self, source: Source) -> None:
        self.cursor, self.network = BifCursor(source), NetworkBuilder(source)
        self.labels: dict[Range, scanner.Labels] = {}
        self.postponed: list[tuple[list[str], int, int, int]] = []

    def parse(self) -> FlatModel:
        cursor = self.cursor
        blocks = {b"network": self.header, b"variable": self.variable, b"probability": self.probability}
        if not (keyword := cursor.next_block()):
            cursor.position = 0
            cursor.take()
            raise cursor.unexpected("network, variable or probability")
        while keyword:
            blocks[keyword](cursor.start)
            progress.report("reading", cursor.position, len(cursor.text))
            keyword = cursor.next_block()
        for names, at, head, cursor.position in self.postponed:
            if not self.are_declared(names) and self.are_declared(spaced := cursor.spaced_family(head)):
                names = spaced
            self.table(names, at)
        return self.network.finish()

    def are_declared(self, names: list[str]) -> bool:
        return all(name in self.network.index_of for name in names)

    def header(self, at: int) -> None:
        """Properties, and in some files all the other blocks."""
        cursor = self.cursor
        cursor.skip_to_block()
        while (token := cursor.any_token().lower()) != b"}":
            if token in (b"", b"{"):
                raise cursor.error("the network block is never closed", at)
            if token == b"variable":
                self.variable(cursor.start)
            elif token == b"probability":
                self.probability(cursor.start)
            elif token != b";":
                cursor.match(PROPERTY_LINE)

    def variable(self, at: int) -> None:
        cursor = self.cursor
        name, labels = " ".join(words := cursor.names(b"{")), None
        if not words:
            raise cursor.error("a variable needs a name", at)
        while (token := cursor.take().lower()) != b"}":
            if token == b"property":
                cursor.skip_property(PROPERTY)
            elif token == b"type" and labels is None:
                labels = self.states(name)
            elif token != b";":
                raise cursor.unexpected(
                    f"property or '}}' in {quoted(name)}" if labels else "type or property"
                )
        self.network.declare(name, labels or [], at)

    def states(self, name: str) -> list[str]:
        cursor = self.cursor
        if not (size := cursor.match(_TYPE)):
            if (kind := cursor.take()).lower().startswith(b"discrete") or kind in MARKS:
                raise cursor.unexpected(f"discrete [ N ] as the type of {quoted(name)}")
            raise cursor.error(f"the variable {quoted(name)} is not discrete: its type is {quoted(kind)}")
        cursor.expect(b"{")
        labels = cursor.labels(int(size[1]))
        if len(labels) != int(size[1]):
            declared = counted(int(size[1]), "state")
            advice = "; put commas between labels with spaces" if len(labels) > int(size[1]) else ""
            raise cursor.error(
                f"the variable {quoted(name)} declares {declared}, but lists {len(labels)}{advice}"
            )
        return labels

    def probability(self, at: int) -> None:
        cursor = self.cursor
        cursor.expect(b"(")
        head, names = cursor.position, cursor.family()
        cursor.expect(b"{")
        if not self.postponed and self.are_declared(names):
            self.table(names, at)
            return
        self.postponed.append((names, at, head, cursor.position))
        while (token := cursor.any_token().lower()) not in (b"}", b""):
            if token == b"property":
                cursor.skip_property(PROPERTY_LINE)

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
                scanner.rows(cursor.text, cursor.position, SYNTAX.gaps, parents, rows, seen)
            )
            if (token := cursor.take().lower()) == b"}":
                break
            if token == b"(":
                self.slow_row(family, rows, seen)
                found += 1
            elif token in given:
                raise cursor.error(f"{family.what} has {quoted(token)} twice")
            elif token == b"table":
                given[token] = cursor.potentials(rows.size, family.what, b";").reshape(rows.shape[::-1]).T
            elif token == b"default":
                given[token] = cursor.potentials(rows.shape[1], f"the default row in {family.what}", b";")
            elif token == b"property":
                cursor.skip_property(PROPERTY_LINE)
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

    def slow_row(self, family: Family, rows: Floats, seen: NDArray[np.bool_]) -> None:
        """A row at which the scanner stopped: it has a fault, or labels with spaces or brackets."""
        cursor, at, parents = self.cursor, self.cursor.start, family.scope[:-1]
        labels = cursor.row_key(len(parents))
        what = f"the row ({listing(labels)}) in {family.what}"
        if len(labels) != len(parents):
            raise cursor.error(f"{what} needs a state for each of {counted(len(parents), 'parent')}", at)
        row = 0
        try:
            for parent, size, label in zip(parents, family.shape, labels, strict=False):
                row = row * size + state_index(self.network.names[parent], self.network.ranges[parent], label)
        except InputError as error:
            raise cursor.error(f"{what}: {error}", at) from None
        rows[row] = cursor.potentials(family.shape[-1], what, b";")
        if seen[row]:
            raise cursor.error(f"{what} is repeated", at)
        seen[row] = True

    def missing_rows(self, family: Family, seen: NDArray[np.bool_], at: int) -> FormatError:
        if len(family.scope) == 1:
            return self.cursor.error(f"{family.what} has no values", at)
        states = np.unravel_index(int(seen.argmin()), family.shape[:-1])
        ranges = [self.network.ranges[parent] for parent in family.scope[:-1]]
        row = listing([range_labels(each)[state] for each, state in zip(ranges, states, strict=True)])
        missing = f"{number(len(seen) - int(seen.sum()))} of {counted(len(seen), 'row')}"
        return self.cursor.error(f"{family.what} is missing {missing}; the first is ({row})", at)
