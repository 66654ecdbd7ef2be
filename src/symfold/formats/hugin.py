"""Hugin's NET language, for plain networks of discrete chance nodes."""

import re
from itertools import pairwise

from symfold import progress
from symfold.formats.building.network import Family, NetworkBuilder
from symfold.formats.io.cursor import Cursor, Syntax
from symfold.formats.io.nesting import depths
from symfold.formats.io.source import Source, quoted
from symfold.model.flat import FlatModel
from symfold.model.potentials import Floats

_STRING = rb'"(?:[^"\\]++|\\.)*+"'
_SYNTAX = Syntax("%,", _STRING + rb'|[^\s%,;(){}|="]++')
_DATA = Syntax("%()", rb"[^\s%;(){}]++")
_FIRST_BLOCK = rb"(net|(class|((discrete|continuous)\s++)?node|decision|utility)\s++[^\s{]++)"
SIGNATURE = re.compile(_SYNTAX.gap + _FIRST_BLOCK + _SYNTAX.gap + rb"\{", re.IGNORECASE)
_VALUE = re.compile(rb'(?:%b|%%[^\n]*+|[^";{}%%]++)*+' % _STRING, re.DOTALL)
_STRING_OR_COMMENT = re.compile(_STRING + rb"|%[^\n]*+", re.DOTALL)
_NO_EXPRESSION = re.compile(rb"[\s()]*+;")
_ESCAPE = re.compile(r'\\(["\\nt])')
_MARKS = frozenset([b"", b";", b"(", b")", b"{", b"}", b"|", b"=", b'"'])
_ATTRIBUTES = (b"states", b"state_values", b"data", b"model_data")
_OTHER_KINDS = (b"continuous", b"decision", b"utility", b"function", b"instance", b"temporal")


def read(source: Source) -> FlatModel:
    """Nodes and potentials, bare or wrapped in one class."""
    source.require_memory(4 * len(source.data) + 200 * sum(map(source.data.count, b'{"%')))
    return _Parser(source).parse()


def _unquoted(token: bytes) -> str:
    if not token.startswith(b'"'):
        return token.decode()
    return _ESCAPE.sub(lambda match: {"n": "\n", "t": "\t"}.get(match[1], match[1]), token[1:-1].decode())


class _Parser:
    def __init__(self, source: Source) -> None:
        self.cursor, self.network = Cursor(source, _SYNTAX), NetworkBuilder(source)
        self.potentials: list[tuple[list[str], int, dict[bytes, int]]] = []

    def parse(self) -> FlatModel:
        cursor = self.cursor
        if cursor.peek().lower() == b"class":
            cursor.take()
            self.name()
            cursor.expect(b"{")
            self.blocks(end=b"}")
            if cursor.take() == b"class":
                raise cursor.error(f"{quoted(self.name())} is a second class; class instances are not read")
            cursor.position = cursor.start
            cursor.expect_end("the class")
        elif not cursor.peek():
            raise cursor.unexpected("net, class or node")
        else:
            self.blocks(end=b"")
        for names, at, attributes in self.potentials:
            progress.report("reading", at, len(cursor.text))
            family = self.network.family(names[0], names[1:], at)
            self.network.define(family, self.data(family, attributes, at))
        return self.network.finish()

    def blocks(self, end: bytes) -> None:
        cursor = self.cursor
        while (keyword := cursor.take().lower()) != end:
            at = cursor.start
            if keyword == b"discrete":
                keyword = cursor.take().lower()
            if keyword == b"net":
                self.attributes()
            elif keyword == b"node":
                self.network.declare(name := self.name(), self.labels(name, self.attributes(), at), at)
            elif keyword == b"potential":
                self.potentials.append((self.family_names(), at, self.attributes()))
            elif keyword in _OTHER_KINDS:
                name = self.name()
                name = self.name() if name == "node" else name
                raise cursor.error(
                    f"the node {quoted(name)} is of the kind {keyword.decode()}, not a discrete chance node",
                    at,
                )
            elif end and keyword not in _MARKS:  # a class has attributes of its own
                self.skip_value()
            elif keyword != b";":
                raise cursor.unexpected("net, node or potential")

    def name(self) -> str:
        if (token := self.cursor.take()) in _MARKS:
            raise self.cursor.unexpected("a name")
        return _unquoted(token)

    def words(self) -> list[str]:
        words = []
        while self.cursor.peek() not in _MARKS:
            words.append(self.name())
            self.cursor.check_list(words)
        return words

    def family_names(self) -> list[str]:
        self.cursor.expect(b"(")
        names = [self.name()]
        if self.cursor.peek() == b"|":
            self.cursor.take()
            names += self.words()
        if self.cursor.take() != b")":
            raise self.cursor.unexpected(f"'|' or ')' in the potential of {quoted(names[0])}")
        return names

    def attributes(self) -> dict[bytes, int]:
        """Pass over a block, and return where the value of each attribute that matters begins."""
        cursor = self.cursor
        starts: dict[bytes, int] = {}
        cursor.expect(b"{")
        while (key := cursor.take()) != b"}":
            if key == b";":
                continue
            key = key.lower() if key.lower() in _ATTRIBUTES else key
            if key in _MARKS:
                raise cursor.unexpected("an attribute or '}'")
            if key in starts:
                raise cursor.error(f"the attribute {quoted(key)} is given twice")
            start = self.skip_value()
            if key in _ATTRIBUTES:
                starts[key] = start
        return starts

    def skip_value(self) -> int:
        cursor = self.cursor
        cursor.expect(b"=")
        start = cursor.position
        cursor.match(_VALUE)
        bare = _STRING_OR_COMMENT.sub(b"", cursor.text[start : cursor.position])
        cursor.expect(b";")
        if b"(" in bare or b")" in bare:
            levels = depths(bare, b"(", b")")
            cursor.source.check_limit("nesting", int(levels.max()), "the depth of its parentheses", start)
            if levels[-1] or levels.min() < 0:
                raise cursor.error("the parentheses of this attribute do not match", start)
        return start

    def list_at(self, start: int) -> list[str]:
        resume, self.cursor.position = self.cursor.position, start
        self.cursor.expect(b"(")
        words = self.words()
        self.cursor.expect(b")")
        self.cursor.expect(b";")
        self.cursor.position = resume
        return words

    def labels(self, name: str, attributes: dict[bytes, int], at: int) -> list[str]:
        """A node with empty labels goes by its states' values or intervals, or else by their numbers."""
        if b"states" not in attributes:
            raise self.cursor.error(f"the node {quoted(name)} has no states", at)
        labels = self.list_at(attributes[b"states"])
        if not any(labels) and b"state_values" in attributes:
            values = self.list_at(attributes[b"state_values"])
            if len(values) == len(labels):
                return values
            if len(values) == len(labels) + 1:
                return [f"{low} - {high}" for low, high in pairwise(values)]
        taken = set(labels)
        return [label or (f"#{n}" if str(n) in taken else str(n)) for n, label in enumerate(labels)]

    def data(self, family: Family, attributes: dict[bytes, int], at: int) -> Floats:
        if b"data" not in attributes:
            fault = "is given only as an expression" if b"model_data" in attributes else "has no data"
            raise self.cursor.error(f"{family.what} {fault}", at)
        if b"model_data" in attributes and not _NO_EXPRESSION.match(
            self.cursor.text, attributes[b"model_data"]
        ):
            self.cursor.source.caveat(
                f"{family.what} has an expression (model_data), which is not evaluated; its data are used, "
                "so generate the table in Hugin and save again if they are out of date",
                at,
                kind="expression",
            )
        cursor = Cursor(self.cursor.source, _DATA)
        cursor.position = attributes[b"data"]
        return cursor.potentials(family.size, family.what, b";")
