"""A Bayesian network as BIF text, with a row for each state of a node's parents."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, filterfalse, product

from symfold.formats.building.network import conditional_tables
from symfold.formats.io.source import quoted
from symfold.formats.io.target import Target, labels_in, row_texts
from symfold.model.flat import FlatModel
from symfold.model.potentials import Values
from symfold.model.variable import range_labels

_BARE = re.compile(r"[\w.-]+", re.ASCII)
_KEYWORDS = ("network", "variable", "probability", "property", "type", "discrete", "table", "default")
_UNSPELLABLE = re.compile(r'["\x00\n\r\ud800-\udfff]')
# What pgmpy misreads: in any name, and in a variable's name or an only label.
_UNPORTABLE = re.compile(r"[,;(){}|]|[^\S ]|^ |[ \\]$|^$")
_UNPORTABLE_ALONE = re.compile(r" |(table|default)[-+.\deE]")
_AGRUM_NAME = re.compile(r"(?:\d++(?![eE](?![A-Za-z_])))?[A-Za-z_][\w.-]*", re.ASCII)
_AGRUM_LABEL = re.compile(rf"{_AGRUM_NAME.pattern}|-?\d+", re.ASCII)


def write(flat: FlatModel, target: Target) -> Iterator[str]:
    """A name that is not a plain word is quoted. BIF has no escapes, so some names cannot be spelled."""
    tables = conditional_tables(flat, target)
    for name in filter(_UNSPELLABLE.search, chain(flat.names, labels_in(flat))):
        raise target.refusal(f"the name {quoted(name)}", "xmlbif or json")
    if (odd := next(_unportable(flat), None)) is not None:
        target.caveat(f"pgmpy misreads BIF files with names such as {quoted(odd)}; xmlbif is safer")
    refused = chain(
        filterfalse(_AGRUM_NAME.fullmatch, map(_spelled, flat.names)),
        filterfalse(_AGRUM_LABEL.fullmatch, map(_spelled, labels_in(flat))),
    )
    if (odd := next(refused, None)) is not None:
        odd = quoted(odd.strip('"'))
        target.caveat(
            f"pyAgrum refuses BIF files with numeric or quoted names such as {odd}; it reads xmlbif"
        )
    return _text(flat, tables)


def _unportable(flat: FlatModel) -> Iterator[str]:
    """pgmpy ignores quotes, finds keywords inside names, and matches variables in either letter case."""
    yield from filter(_UNPORTABLE.search, chain(flat.names, labels_in(flat)))
    only_labels = (states[0] for states in flat.ranges if not isinstance(states, int) and len(states) == 1)
    yield from filter(_UNPORTABLE_ALONE.search, chain(flat.names, only_labels))
    last_like = {name.lower(): name for name in flat.names}
    yield from (name for name in flat.names if last_like[name.lower()] != name)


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
