"""A model under evidence, as batches of log-tables: the form that peeling and counting work on."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from symfold.errors import ImpossibleEvidenceError
from symfold.inference.exact.hashing import Hashes, mix
from symfold.model.flat import number_rows, split_by
from symfold.model.potentials import Floats, Ints

Shape = tuple[int, ...]


class Block(NamedTuple):
    """Factors of one shape. Factor f has the variables `scopes[f]` and the log-table `logs[..., ids[f]]`.

    The batch is the last axis, so that NumPy's inner loops are long however small the tables are.
    """

    scopes: Ints
    logs: Floats
    ids: Ints

    @property
    def shape(self) -> Shape:
        return self.logs.shape[:-1]

    def rows(self, chosen: Ints) -> "Block":
        """Some of the factors, with only the tables that they use."""
        used = np.zeros(self.logs.shape[-1], dtype=bool)
        used[self.ids[chosen]] = True
        logs = self.logs if used.all() else self.logs.compress(used, axis=-1)
        return Block(self.scopes[chosen], logs, (np.cumsum(used) - 1)[self.ids[chosen]])


class Wide(NamedTuple):
    """A counting factor that is worth keeping folded: one axis of `logs` for each group of variables."""

    groups: tuple[tuple[int, ...], ...]
    logs: Floats

    @property
    def scope(self) -> list[int]:
        return [variable for group in self.groups for variable in group]


class Field(NamedTuple):
    """The product of some factors and a constant, over the variables marked `alive`.

    Variables are numbered by ascending size. Scopes ascend, no two factors of `blocks` have the same
    one, and every table's largest logarithm is 0.
    """

    sizes: Ints
    alive: np.ndarray
    blocks: dict[Shape, Block]
    wides: list[Wide]
    log_constant: float


def dense_entries(sizes: Sequence[int]) -> float:
    """The size of a dense table; infinite past any memory, where an exact integer is slow to work out."""
    return math.prod(map(float, sizes))


def impossible() -> ImpossibleEvidenceError:
    """The error for Z = 0."""
    return ImpossibleEvidenceError("the evidence is impossible: it has probability zero under the model")


def normalised(block: Block) -> tuple[Block, float]:
    """The block with each table's largest logarithm at 0, and the sum of what was taken out."""
    peaks = block.logs.reshape(-1, block.logs.shape[-1]).max(axis=0)
    taken = float(peaks[block.ids].sum())
    if taken == -np.inf:
        raise impossible()
    return block._replace(logs=block.logs - peaks), taken


def sorted_parts(keys: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Split the rows of `keys` by the permutation that sorts them: pairs of (rows, permutation)."""
    if (keys[:, :-1] <= keys[:, 1:]).all():
        yield np.arange(len(keys)), np.arange(keys.shape[1])
        return
    permutations = np.argsort(keys, axis=1, kind="stable")
    for rows in split_by(number_rows(permutations)):
        yield rows, permutations[rows[0]]


class Merged(NamedTuple):
    """The result of `merge`. Row r of input i became row `places[i][r]` of the block of its shape."""

    blocks: dict[Shape, Block]
    places: list[Ints]
    log_constant: float


def merge(parts: Iterable[Block]) -> Merged:
    """One block for each shape, with the factors on one scope multiplied. Scopes must ascend."""
    by_shape: dict[Shape, list[tuple[int, Block]]] = {}
    for number, part in enumerate(parts):
        by_shape.setdefault(part.shape, []).append((number, part))
    places: dict[int, Ints] = {}
    blocks, log_constant = {}, 0.0
    for shape, numbered in by_shape.items():
        numbers, alike = zip(*numbered, strict=True)
        blocks[shape], rows, taken = _multiply_repeats(_concatenate(alike))
        ends = np.cumsum([len(part.ids) for part in alike])
        places.update(zip(numbers, np.split(rows, ends[:-1]), strict=True))
        log_constant += taken
    return Merged(blocks, [places[number] for number in range(len(places))], log_constant)


def _concatenate(parts: tuple[Block, ...]) -> Block:
    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0, *(part.logs.shape[-1] for part in parts[:-1])])
    return Block(
        np.concatenate([part.scopes for part in parts]),
        np.concatenate([part.logs for part in parts], axis=-1),
        np.concatenate([part.ids + start for part, start in zip(parts, starts, strict=True)]),
    )


def _multiply_repeats(block: Block) -> tuple[Block, Ints, float]:
    count = len(block.ids)
    places = number_rows(block.scopes) if count > 1 else np.zeros(1, dtype=np.int64)
    uses = np.bincount(places)
    if len(uses) == count:
        return block, np.arange(count), 0.0
    # The lone factors come first, and keep sharing their tables.
    places = np.argsort(np.argsort(uses > 1, kind="stable"))[places]
    lone, repeated = np.split(np.argsort(places, kind="stable"), [np.count_nonzero(uses == 1)])
    if uses.max() > 2:
        # Equal sets of tables must give equal sums, in whatever order the factors came.
        repeated = repeated[np.lexsort((_table_hashes(block.logs)[block.ids[repeated]], places[repeated]))]
    starts = np.flatnonzero(np.diff(places[repeated], prepend=-1))
    sums = np.add.reduceat(block.logs.take(block.ids[repeated], axis=-1), starts, axis=-1)
    products, taken = normalised(Block(block.scopes[repeated[starts]], sums, np.arange(len(starts))))
    return (_concatenate((block.rows(lone), products)) if len(lone) else products), places, taken


def _table_hashes(logs: Floats) -> Hashes:
    bits = np.ascontiguousarray(logs).reshape(-1, logs.shape[-1]).view(np.uint64)
    hashes: Hashes = mix(bits + mix(np.arange(len(bits)))[:, None]).sum(axis=0)
    return hashes
