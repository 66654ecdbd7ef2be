"""XMLBIF 0.3, and the older 0.2, whose tables run the other way."""

import re
from collections.abc import Iterable, Iterator
from html import escape
from itertools import chain

from symfold import progress
from symfold.formats.building.network import NetworkBuilder, conditional_tables
from symfold.formats.io.source import Source, quoted
from symfold.formats.io.target import Target, labels_in, row_texts
from symfold.formats.io.xml_tree import Document, Element, signature_of
from symfold.model.flat import FlatModel
from symfold.model.potentials import Values
from symfold.model.variable import range_labels

SIGNATURE = signature_of(b"(?:bif|network|variable)")
_BARE = signature_of(b"(?:name|variable)")
_VERSION_OF_TAG = {"definition": "0.3", "probability": "0.2"}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read(source: Source) -> FlatModel:
    """One network of `VARIABLE` elements, and a `DEFINITION` or `PROBABILITY` for each.

    The elements `BIF` and `NETWORK` around them may be missing.
    """
    if bare := _BARE.match(source.data):
        start = source.data.rindex(b"<", 0, bare.end())
        source.data = b"%b<network>%b</network>" % (source.data[:start], source.data[start:])
    document, network = Document(source, "bif", "network"), NetworkBuilder(source)
    body = document.root
    if body.tag == "bif" and not body.all("variable"):
        document.allow(body, ("network", "property"), "<bif>")
        body = document.one(body, "network", "the file")
    document.allow(body, ("name", "property", "variable", *_VERSION_OF_TAG), "the network")
    for element in body.all("variable"):
        _declare(document, network, element)
    for element in body.all(*_VERSION_OF_TAG):
        progress.report("reading", element.at, len(source.data))
        _define(document, network, element)
    return network.finish()


def _declare(document: Document, network: NetworkBuilder, element: Element) -> None:
    name = document.text(document.one(element, "name", "a variable"))
    owner = f"the variable {quoted(name)}"
    for kind in (element.attributes.get("type", "nature"), *map(document.text, element.all("type"))):
        if kind.strip().lower() not in ("nature", "chance", "discrete"):
            raise network.source.error(
                f"{owner} is not a discrete chance node: its type is {quoted(kind)}", element.at
            )
    document.allow(element, ("name", "type", "outcome", "value", "property"), owner)
    network.declare(name, [document.text(state) for state in element.all("outcome", "value")], element.at)


def _define(document: Document, network: NetworkBuilder, element: Element) -> None:
    child = document.text(document.one(element, "for", f"a <{element.tag}>"))
    parents = [document.text(given) for given in element.all("given")]
    family = network.family(child, parents, element.at)
    document.allow(element, ("for", "given", "table", "property"), family.what)
    version = _VERSION_OF_TAG[element.tag]
    declared = document.root.attributes.get("version", version).strip()
    if parents and declared != version and declared in _VERSION_OF_TAG.values():
        raise network.source.error(
            f"the order of {family.what} is ambiguous: the file declares version {declared}, "
            f"but <{element.tag}> belongs to {version}",
            element.at,
        )
    table = document.one(element, "table", family.what)
    values = document.numbers(table).potentials(family.size, family.what, b"")
    network.define(family, values if version == "0.3" else values.reshape(family.shape[-1], -1).T)


def write(flat: FlatModel, target: Target) -> Iterator[str]:
    """Version 0.3."""
    tables = conditional_tables(flat, target)
    for name in chain(flat.names, labels_in(flat)):
        if not name or name != name.strip() or _NOT_IN_XML.search(name):
            raise target.refusal(
                f"the name {quoted(name)}: it is empty, padded, or has a character that XML lacks"
            )
    return _text(flat, tables)


def _lines(tag: str, texts: Iterable[str]) -> str:
    lines = "".join(f"  <{tag}>{escape(text, quote=False)}</{tag}>\n" for text in texts)
    return lines.replace("\r", "&#13;")


def _text(flat: FlatModel, tables: Iterable[tuple[list[int], Values]]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<BIF VERSION="0.3">\n<NETWORK>\n<NAME>model</NAME>\n'
    for variable, name in enumerate(flat.names):
        outcomes = _lines("OUTCOME", range_labels(flat.range_of(variable)))
        # pyAgrum 2.0 refuses a variable without a property.
        yield f'<VARIABLE TYPE="nature">\n{_lines("NAME", [name])}{outcomes}  <PROPERTY/>\n</VARIABLE>\n'
    for scope, values in tables:
        *parents, child = (flat.names[variable] for variable in scope)
        yield f"<DEFINITION>\n{_lines('FOR', [child])}{_lines('GIVEN', parents)}  <TABLE>\n"
        yield from (f"    {row}\n" for row in row_texts(values))
        yield "  </TABLE>\n</DEFINITION>\n"
    yield "</NETWORK>\n</BIF>\n"
