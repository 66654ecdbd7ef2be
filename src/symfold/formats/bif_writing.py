"""A Bayesian network as BIF text, with a row for each state of a node's parents."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, product

from symfold.formats.network import conditional_tables
from symfold.formats.source import quoted
from symfold.formats.target import Target, labels_in, row_texts
from symfold.model.flat import FlatModel
from symfold.model.potentials import Values
from symfold.model.variable import range_labels

_BARE = re.compile(r"[\w.-]+", re.ASCII)
_KEYWORDS = ("network", "variable", "probability", "property", "type", "discrete", "table", "default")
_UNSPELLABLE = re.compile(r'["\x00\n\r\ud800-\udfff]')
_UNPORTABLE = re.compile(r"[,;(){}|]|^\s|[\s\\]$|^$")


def write(flat: FlatModel, target: Target) -> Iterator[str]:
    """A name that is not a plain word is quoted. BIF has no escapes, so some names cannot be spelled."""
    tables = conditional_tables(flat, target)
    names = list(chain(flat.names, labels_in(flat)))
    for name in filter(_UNSPELLABLE.search, names):
        raise target.refusal(f"the name {quoted(name)}", "xmlbif or json")
    for name in filter(_UNPORTABLE.search, names):
        target.caveat(
            f"pgmpy ignores BIF's quotes and misreads names such as {quoted(name)}; xmlbif is safer"
        )
        break
    return _text(flat, tables)


def _spelled(name: str) -> str:
    return name if _BARE.fullmatch(name) and name not in _KEYWORDS else f'"{name}"'


def _text(flat: FlatModel, tables: Iterable[tuple[list[int], Values]]) -> Iterator[str]:
    names = list(map(_spelled, flat.names))
    spelled_ranges = [list(map(_spelled, range_labels(states))) for states in flat.ranges]
    labels = [spelled_ranges[index] for index in flat.range_ids.tolist()]
    yield "network model {\n}\n"
    for name, states in zip(names, labels, strict=True):
        yield f"variable {name} {{\n  type discrete [ {len(states)} ] {{ {', '.join(states)} }};\n}}\n"
    for (*parents, child), values in tables:
        given = f" | {', '.join(names[parent] for parent in parents)}" if parents else ""
        yield f"probability ( {names[child]}{given} ) {{\n"
        keys = product(*(labels[parent] for parent in parents))
        for key, row in zip(keys, row_texts(values, ", "), strict=True):
            yield f"  ({', '.join(key)}) {row};\n" if parents else f"  table {row};\n"
        yield "}\n"
