"""An XML file as a tree whose elements know their place, parsed by defusedxml."""

import re
from dataclasses import dataclass, field
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, XMLParser

from symfold.formats.io.cursor import Cursor, Syntax
from symfold.formats.io.source import Source

_NUMBERS = Syntax(",", rb"[^\s,]++")
# The text is UTF-8 by now, whatever this says, and XMLBIF 0.2 spells it in ill-formed capitals.
_DECLARATION = re.compile(rb"(?:\s*+<\?xml\s[^>]*+>)++", re.IGNORECASE)
_STRAY = re.compile(rb"&(?!#?\w++;)|<(?=[\s\d=.-])")


def signature_of(root: bytes) -> re.Pattern[bytes]:
    """The pattern of a document with this root element."""
    prolog = rb"(?:\s++|<\?[^>]*+>|<!--.*?-->)*+"
    return re.compile(prolog + rb"<(!DOCTYPE\s++)?" + root + rb"\b", re.IGNORECASE | re.DOTALL)


@dataclass(slots=True)
class Element:
    """The tag and the attributes' names are in lower case, without a namespace. `at` is a place."""

    tag: str
    attributes: dict[str, str]
    at: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str | int] = field(default_factory=list)  # text, or the number of newlines in a comment

    def all(self, *tags: str) -> list["Element"]:
        """The children that have one of the tags."""
        return [child for child in self.children if child.tag in tags]


class Document:
    """A parsed file, and checked access to its elements."""

    def __init__(self, source: Source, root: str, *other_roots: str) -> None:
        data = source.data
        source.require_memory(4 * len(data) + 250 * data.count(b"<"))
        self.source, self._open = source, [Element("", {}, 0)]
        if declaration := _DECLARATION.match(data):
            data = re.sub(rb"[^\n]", b" ", declaration[0]) + data[declaration.end() :]
        parser = XMLParser(target=self, encoding="utf-8")
        self._expat = parser.parser
        self._expat.specified_attributes = True  # a DTD's defaults would be copied into every element
        try:
            parser.feed(data)
            parser.close()
        except DefusedXmlException:
            raise source.error(
                "XML entity definitions are not accepted", self._expat.CurrentByteIndex
            ) from None
        except ParseError as error:
            message = f"this is not well-formed XML: {ErrorString(error.code)}"
            if stray := _STRAY.search(
                data, source.place(error.position[0]), source.place(error.position[0] + 1) or len(data)
            ):
                message += f"; write {'&amp; for &' if stray[0] == b'&' else '&lt; for <'} in a name"
            raise source.error(message, line=error.position[0]) from None
        finally:
            del self._expat  # it refers back to this object, which would keep the tree in memory
        self.root = self._open[0].children[0]
        if self.root.tag not in (root, *other_roots):
            raise source.error(f"expected the element <{root}>, found <{self.root.tag[:60]}>", self.root.at)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Called by the parser, as are `end`, `data`, `comment` and `close`."""
        at = self._expat.CurrentByteIndex
        self.source.check_limit("nesting", len(self._open), "the depth of its elements", at)
        element = Element(tag.rpartition("}")[2].lower(), {k.lower(): v for k, v in attributes.items()}, at)
        self._open[-1].children.append(element)
        self._open.append(element)

    def end(self, tag: str) -> None:
        self._open.pop()

    def data(self, text: str) -> None:
        self._open[-1].pieces.append(text)

    def comment(self, text: str) -> None:
        self._open[-1].pieces.append(text.count("\n"))

    def close(self) -> None:
        pass

    def one(self, parent: Element, tag: str, owner: str) -> Element:
        """The only child with this tag; `owner` is what messages call the parent."""
        found = parent.all(tag)
        if len(found) != 1:
            at = found[1].at if found else parent.at
            raise self.source.error(f"{owner} needs one <{tag}> element, and has {len(found)}", at)
        return found[0]

    def allow(self, parent: Element, tags: tuple[str, ...], owner: str) -> None:
        """Refuse a child with any other tag, since it may change what the parent means."""
        for child in parent.children:
            if child.tag not in tags:
                raise self.source.error(f"{owner} has the unknown element <{child.tag[:60]}>", child.at)

    def text(self, element: Element) -> str:
        """An element's text, trimmed."""
        self.allow(element, (), f"<{element.tag}>")
        return "".join(piece for piece in element.pieces if isinstance(piece, str)).strip()

    def words(self, element: Element) -> list[str]:
        """An element's text, split at white space and comments."""
        text = self.numbers(element).text
        self.source.require_memory(24 * len(text))
        return text.decode().split()

    def numbers(self, element: Element) -> Cursor:
        """A cursor on an element's text, in which a comment separates numbers."""
        self.allow(element, (), f"<{element.tag}>")
        text = "".join(piece if isinstance(piece, str) else " " + "\n" * piece for piece in element.pieces)
        return Cursor(self.source, _NUMBERS, text.encode(), element.at)
