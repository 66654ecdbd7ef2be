"""A file that is being written: what its format cannot hold, and what the writers share."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from symfold import progress
from symfold.errors import FormatError
from symfold.model.flat import FlatModel
from symfold.model.potentials import Floats, Values

BLOCK = 1 << 16
_REPORT_EVERY = 256


class Target:
    """Collects a writer's refusals and caveats. A writer raises and notes them before it gives any text."""

    def __init__(self, name: str, format: str) -> None:
        self.name, self.format = name, format
        self.caveats: list[str] = []

    def refusal(self, what: str, instead: str = "json") -> FormatError:
        """The error for something that the format cannot hold, and the formats `instead` can."""
        return FormatError(f"{self.name}: {self.format} cannot hold {what}; write {instead} instead")

    def caveat(self, message: str) -> None:
        """Note a difference between the model and the file."""
        self.caveats.append(f"{self.name}: {message}")

    def dropped(self, lost: dict[str, bool]) -> None:
        """Note the keys of `lost` whose value is true."""
        if kinds := [kind for kind, is_lost in lost.items() if is_lost]:
            self.caveat(f"{self.format} does not keep {', '.join(kinds)}; json keeps everything")


def is_numbered(names: Sequence[str | None]) -> bool:
    """Whether the names say no more than the positions do."""
    return all(name is None or name == str(index) for index, name in enumerate(names))


def labels_in(flat: FlatModel) -> Iterator[str]:
    """The state labels, bar those that a count of states implies."""
    return chain.from_iterable(states for states in flat.ranges if not isinstance(states, int))


def has_labels(flat: FlatModel) -> bool:
    """Whether any variable's states are other than "0", "1", ..."""
    return next(labels_in(flat), None) is not None


class Entry(NamedTuple):
    """One factor, in plain numbers."""

    scope: list[int]
    table: int
    child: int


def factors_of(flat: FlatModel) -> Iterator[Entry]:
    """Each factor in order, with reports of progress."""
    scopes, offsets, count = flat.scopes.tolist(), flat.offsets.tolist(), len(flat.table_ids)
    for factor, (table, child) in enumerate(
        zip(flat.table_ids.tolist(), flat.children.tolist(), strict=True)
    ):
        if factor % _REPORT_EVERY == 0:
            progress.report("writing", factor, count)
        yield Entry(scopes[offsets[factor] : offsets[factor + 1]], table, child)


def blocks(values: Values, size: int = BLOCK) -> Iterator[Values]:
    """The entries in C order, a block at a time, so that a mapped table is never copied whole."""
    if values.size <= size:
        yield values.ravel()
    else:
        # One-state axes do not change the order, and `flat` takes fewer axes than an array may have.
        entries = values.reshape(-1) if values.flags.c_contiguous else values.squeeze().flat
        for start in range(0, values.size, size):
            progress.report("writing", start, values.size)
            yield entries[start : start + size]


def float_texts(block: Values) -> list[str]:
    """Each number in the shortest form that reads back to the same float64."""
    floats: Floats = block.astype(np.float64, copy=False)
    return list(map(repr, floats.tolist()))


def row_texts(values: Values, separator: str = " ") -> Iterator[str]:
    """The text of each row along the last axis."""
    width = values.shape[-1] if values.ndim else 1
    for block in blocks(values, max(1, BLOCK // width) * width):
        texts = float_texts(block)
        for start in range(0, len(texts), width):
            yield separator.join(texts[start : start + width])


class TableTexts:
    """Spells a model's tables by number, and spells a small table that factors share only once."""

    def __init__(self, flat: FlatModel, spell: Callable[[Values], Iterable[str]]) -> None:
        self._tables, self._spell = flat.tables, spell
        self._uses = np.bincount(flat.table_ids).tolist()
        self._known: dict[int, list[str]] = {}

    def __call__(self, table: int) -> Iterable[str]:
        if table not in self._known:
            values = self._tables[table].values
            if self._uses[table] == 1 or values.size > BLOCK:
                return self._spell(values)
            self._known[table] = ["".join(self._spell(values))]
        return self._known[table]
