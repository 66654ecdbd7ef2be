"""GeNIe's XDSL files: `cpt`, `deterministic` and `noisymax` nodes."""

import numpy as np

from symfold import progress
from symfold.display import counted, number
from symfold.formats.building.network import Family, NetworkBuilder
from symfold.formats.io.source import Source, quoted
from symfold.formats.io.xml_tree import Document, Element, signature_of
from symfold.model.flat import FlatModel, offsets_of
from symfold.model.potentials import Floats

SIGNATURE = signature_of(b"smile")
_BLOCK = 1 << 18


def read(source: Source) -> FlatModel:
    """Nodes and states are named by their ids, since display names need not be unique."""
    document, network = Document(source, "smile"), NetworkBuilder(source)
    nodes = document.one(document.root, "nodes", "the file").children
    for node in nodes:
        name = _id(source, node)
        if node.tag not in _TABLE_OF_KIND:
            kinds = ", ".join(_TABLE_OF_KIND)
            raise source.error(
                f"the node {quoted(name)} is of the kind {node.tag[:60]}; only {kinds} are read", node.at
            )
        network.declare(name, [_id(source, state) for state in node.all("state")], node.at)
    for section in document.root.all("dynamic"):
        for node in section.children:
            name = quoted(node.attributes.get("id", ""))
            raise source.error(
                f"the node {name} has temporal arcs; unroll the dynamic network first", node.at
            )
    for node in nodes:
        progress.report("reading", node.at, len(source.data))
        parents = [name for element in node.all("parents") for name in document.words(element)]
        family = network.family(_id(source, node), parents, node.at)
        network.define(family, _TABLE_OF_KIND[node.tag](document, node, family))
    flat = network.finish()
    if any(table.values.ndim > 2 for table in flat.tables) and _is_from_agrum(document):
        source.caveat(
            "pyAgrum wrote this file, and it stores tables with the parents reversed; they are read as "
            "GeNIe defines them, so export BIF from pyAgrum instead"
        )
    return flat


def _is_from_agrum(document: Document) -> bool:
    editors = (editor for section in document.root.all("extensions") for editor in section.all("genie"))
    return any(editor.attributes.get("app", "").startswith("aGrUM") for editor in editors)


def _id(source: Source, element: Element) -> str:
    if "id" not in element.attributes:
        raise source.error(f"this <{element.tag[:60]}> has no id", element.at)
    return element.attributes["id"]


def _cpt(document: Document, node: Element, family: Family) -> Floats:
    element = document.one(node, "probabilities", family.what)
    return document.numbers(element).potentials(family.size, family.what, b"")


def _deterministic(document: Document, node: Element, family: Family) -> Floats:
    element = document.one(node, "resultingstates", family.what)
    index_of = {state.attributes["id"]: index for index, state in enumerate(node.all("state"))}
    results, rows = document.words(element), family.size // len(index_of)
    if len(results) != rows:
        message = f"{family.what} has {counted(len(results), 'resulting state')}, but needs {number(rows)}"
        raise document.source.error(message, element.at)
    for result in results:
        if result not in index_of:
            raise document.source.error(f"{family.what} has the unknown state {quoted(result)}", element.at)
    values = np.zeros((rows, len(index_of)))
    values[np.arange(rows), [index_of[result] for result in results]] = 1
    return values


def _noisy_max(document: Document, node: Element, family: Family) -> Floats:
    *sizes, width = family.shape
    starts = offsets_of(sizes).tolist()
    document.source.reserve((starts[-1] + 1) * width, f"the parameters of {family.what}", node.at)
    cursor = document.numbers(document.one(node, "parameters", family.what))
    parameters = cursor.potentials((starts[-1] + 1) * width, f"<parameters> in {family.what}", b"")
    with np.errstate(over="ignore", invalid="ignore"):
        tails = np.cumsum(parameters.reshape(-1, width)[:, ::-1], axis=1)[:, ::-1]
        by_state = []
        if sizes:
            cursor = document.numbers(document.one(node, "strengths", family.what))
            for start, size in zip(starts, sizes, strict=False):
                strengths = cursor.scan(size, np.int64)
                if sorted(strengths.tolist()) != list(range(size)):
                    raise cursor.error(f"<strengths> in {family.what} must list each parent's states once")
                by_state.append(tails[start + np.argsort(strengths)])
            cursor.expect_end(f"<strengths> in {family.what}")
        values = _combined([*by_state, tails[-1:]], family.size // width)
    if not np.isfinite(values).all():
        raise document.source.error(f"<parameters> in {family.what} are too large to multiply", node.at)
    return values


def _combined(causes: list[Floats], rows: int) -> Floats:
    """The table in which P(child >= k) is the product of each cause's `tails[state, k]`."""
    width = causes[0].shape[1]
    values = np.empty((rows, width))
    step = max(1, _BLOCK // (width * len(causes)))
    for start in range(0, rows, step):
        progress.report("expanding a noisy-MAX node", start, rows)
        rest, terms = np.arange(start, min(rows, start + step)), []
        for tails in reversed(causes):
            rest, states = np.divmod(rest, len(tails))
            terms.append(tails[states])
        # Multiplied in sorted order, so that parents with equal parameters commute to the last bit.
        product = np.multiply.accumulate(np.sort(terms, axis=0), axis=0)[-1]
        product[:, :-1] -= product[:, 1:].copy()
        values[start : start + step] = product
    return values


_TABLE_OF_KIND = {"cpt": _cpt, "deterministic": _deterministic, "noisymax": _noisy_max}
