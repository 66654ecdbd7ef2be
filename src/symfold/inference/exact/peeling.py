"""Summing out many variables at once, each of which has few neighbours; and the way back."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from symfold.inference.exact.field import Block, Field, Shape, merge, normalised
from symfold.inference.exact.rounds import Round
from symfold.model.flat import number_rows, split_by
from symfold.model.potentials import Floats, Ints

# For each block of a field, the joint marginal of every factor's variables, with the batch last.
Beliefs = dict[Shape, Floats]


class _Absorbed(NamedTuple):
    """Rows of a block that went into the rows `into` of a batch of cliques, on the cliques' `axes`."""

    shape: Shape
    rows: Ints
    batch: int
    into: Ints
    axes: tuple[int, ...]


class Layer:
    """One round of peeling: the field that it leaves, and what the backward pass needs."""

    def __init__(self, field: Field, peeled: Round) -> None:
        self._peeled = peeled
        self._counts = {shape: len(block.ids) for shape, block in field.blocks.items()}
        self._kept: dict[Shape, Ints] = {}
        self._absorbed = list(self._sort_factors(field))
        products = [np.zeros((*field.sizes[cliques[0]], len(cliques))) for cliques in peeled]
        for part in self._absorbed:
            block, product = field.blocks[part.shape], products[part.batch]
            logs = block.logs.take(block.ids[part.rows], axis=-1).transpose(*np.argsort(part.axes), -1)
            logs = np.expand_dims(logs, _other_axes(product, part.axes))
            # Factors on one scope were merged, so `into` repeats no row.
            product[..., slice(None) if len(part.into) == product.shape[-1] else part.into] += logs
        messages, log_constant = [], field.log_constant
        alive = field.alive.copy()
        for cliques, product in zip(peeled, products, strict=True):
            message, taken = normalised(Block(cliques[:, 1:], _sum_out(product), np.arange(len(cliques))))
            messages.append(message)
            log_constant += taken
            alive[cliques[:, 0]] = False
        self._conditionals, self.entries = products, sum(product.size for product in products)
        kept = [field.blocks[shape].rows(rows) for shape, rows in self._kept.items()]
        merged = merge([*kept, *(message for message in messages if message.shape)])
        self._places = merged.places
        self.field = Field(field.sizes, alive, merged.blocks, field.wides, log_constant + merged.log_constant)

    def _sort_factors(self, field: Field) -> Iterator[_Absorbed]:
        """Find each factor's clique. Those that have none go to `_kept`."""
        batch_of, row_of = np.full((2, len(field.sizes)), -1, dtype=np.int64)
        for batch, cliques in enumerate(self._peeled):
            batch_of[cliques[:, 0]], row_of[cliques[:, 0]] = batch, np.arange(len(cliques))
        for shape, block in field.blocks.items():
            owners = np.full(len(block.ids), -1, dtype=np.int64)
            for column in block.scopes.T:
                owners = np.where(batch_of[column] >= 0, column, owners)
            taken = np.flatnonzero(owners >= 0)
            if len(taken) < len(owners):
                self._kept[shape] = np.flatnonzero(owners < 0)
            for alike in split_by(batch_of[owners[taken]]):
                rows = taken[alike]
                batch, into = int(batch_of[owners[rows[0]]]), row_of[owners[rows]]
                scopes = block.scopes[rows]
                axes = np.zeros_like(scopes)
                for axis, members in enumerate(self._peeled[batch][into].T[1:], start=1):
                    axes[scopes == members[:, None]] = axis
                uniform = (axes == axes[0]).all()
                for same in [np.arange(len(rows))] if uniform else split_by(number_rows(axes)):
                    same = same[np.argsort(into[same], kind="stable")]
                    yield _Absorbed(shape, rows[same], batch, into[same], tuple(axes[same[0]].tolist()))

    def joints(self, beliefs: Beliefs) -> list[Floats]:
        """The joint marginal of each batch of cliques, from the beliefs of the field that is left."""
        places = iter(self._places[len(self._kept) :])
        return [
            each * beliefs[each.shape[1:-1]].take(next(places), axis=-1) if each.ndim > 2 else each
            for each in self._conditionals
        ]

    def marginals(self, joints: list[Floats]) -> Iterator[tuple[Ints, Floats]]:
        """Batches of the peeled variables, with their marginals as columns."""
        for cliques, joint in zip(self._peeled, joints, strict=True):
            yield cliques[:, 0], joint.sum(axis=_other_axes(joint, (0,)))

    def earlier_beliefs(self, beliefs: Beliefs, joints: list[Floats]) -> Beliefs:
        """The beliefs of the field that this round started from."""
        earlier = {shape: np.empty((*shape, count)) for shape, count in self._counts.items()}
        for (shape, rows), places in zip(self._kept.items(), self._places, strict=False):
            earlier[shape][..., rows] = beliefs[shape].take(places, axis=-1)
        for part in self._absorbed:
            joint = joints[part.batch].take(part.into, axis=-1)
            belief = joint.sum(axis=_other_axes(joint, part.axes))
            earlier[part.shape][..., part.rows] = belief.transpose(*np.argsort(np.argsort(part.axes)), -1)
        return earlier


def peel(field: Field, rounds: list[Round]) -> tuple[list[Layer], Field]:
    """Apply the rounds in turn."""
    layers = []
    for peeled in rounds:
        layers.append(Layer(field, peeled))
        field = layers[-1].field
    return layers, field


def _other_axes(batch: Floats, axes: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(axis for axis in range(batch.ndim - 1) if axis not in axes)


def _sum_out(logs: Floats) -> Floats:
    """The log-sum over the first axis. Turns `logs` into the conditional distribution along that axis."""
    peaks = logs.max(axis=0)
    logs -= np.where(peaks > -np.inf, peaks, 0.0)
    np.exp(logs, out=logs)
    totals = np.maximum(logs.sum(axis=0), 1.0)  # below 1 only where all are 0, and the peak says so
    logs /= totals
    sums: Floats = peaks + np.log(totals)
    return sums
