"""Tables that neither overflow nor underflow, and their matrix products.

A table is scaled to a largest entry of 1. It is kept as plain numbers, for BLAS, while a bound on its
smallest non-zero entry shows that no product can underflow; otherwise it is kept as logarithms.
"""

import math
from collections.abc import Iterator

import numpy as np

from symfold.inference.exact.field import impossible
from symfold.model.potentials import Floats

LOWEST_LOG = -600.0  # leaves float64 (down to e^-708) room for sums of very many terms
CHUNK_ENTRIES = 1 << 15


class Tensor:
    """`values` holds logarithms if `is_log`. No non-zero entry is below e^`floor`."""

    __slots__ = ("_floor_is_tight", "floor", "is_log", "log_scale", "values")

    def __init__(self, values: Floats, is_log: bool, floor: float = -math.inf) -> None:
        """Scales `values`, in place unless they are logarithms; `log_scale` is what was taken out."""
        peak = float(values.max())
        if peak == (-math.inf if is_log else 0):
            raise impossible()
        self.is_log, self._floor_is_tight = is_log, is_log
        self.log_scale = peak if is_log else math.log(peak)
        if is_log:
            values = np.subtract(values, peak, out=np.empty(values.shape))
            self.floor = float(values.min())
            if self.floor == -math.inf:
                self.floor = float(np.where(values > -np.inf, values, 0.0).min())
            if self.floor > LOWEST_LOG:
                self.is_log = False
                np.exp(values, out=values)
        else:
            if peak != 1:
                values *= 1 / peak
            self.floor = floor - self.log_scale
        self.values = values
        if self.floor <= LOWEST_LOG:
            self.tighten()
            if self.floor <= LOWEST_LOG:
                self.values, self.is_log = self.logs(), True

    def tighten(self) -> None:
        """Replace the bound `floor` by the true value."""
        if not self._floor_is_tight:
            self.floor = math.log(self.values.min() or np.where(self.values > 0, self.values, 1.0).min())
            self._floor_is_tight = True

    def logs(self) -> Floats:
        """The logarithms of the scaled entries."""
        return self.values if self.is_log else np.asarray(np.log(self.values))


def can_multiply(first: Tensor, second: Tensor) -> bool:
    """Whether every product of two entries stays a normal float."""
    if first.floor + second.floor <= LOWEST_LOG:
        first.tighten()
        second.tighten()
    return first.floor + second.floor > LOWEST_LOG


def matmul(left: Floats, right: Floats) -> Floats:
    """A batched matrix product; BLAS is slow to start for each of many thin matrices."""
    if left.shape[2] == 1:
        return left * right
    if (
        len(left) > 1
        and left.shape[1] * left.shape[2] * right.shape[2] < 32
        and 1 in (left.shape[1], right.shape[2])
    ):
        product: Floats = np.einsum("bmk,bkn->bmn", left, right)
        return product
    return left @ right


def log_sum(logs: Floats, axis: int | tuple[int, ...]) -> Floats:
    """The logarithm of the sum of the exponentials."""
    peaks = np.maximum(logs.max(axis=axis, keepdims=True), -1e300)
    total: Floats = np.log(np.exp(logs - peaks).sum(axis=axis, keepdims=True)) + peaks
    return total.squeeze(axis)


def log_matmul(left: Floats, right: Floats) -> Floats:
    """`matmul` on logarithms."""
    if left.shape[2] == 1:
        return left + right
    result = np.empty((*left.shape[:2], right.shape[2]))
    for batch, rows in _chunks(left, right):
        result[batch, rows] = log_sum(_terms(left[batch, rows], right[batch]), 0)
    return result


def log_matmul_beliefs(left: Floats, right: Floats, log_ratio: Floats) -> tuple[Floats, Floats]:
    """The beliefs of both inputs of `log_matmul`, given log(belief / value) of its result."""
    left_belief, right_belief = np.empty(left.shape), np.zeros(right.shape)
    for batch, rows in _chunks(left, right):
        joint = _terms(left[batch, rows], right[batch])
        joint += log_ratio[batch, rows]
        np.exp(joint, out=joint)
        left_belief[batch, rows] = joint.sum(axis=3).transpose(1, 2, 0)
        right_belief[batch] += joint.sum(axis=2).transpose(1, 0, 2)
    return left_belief, right_belief


def _terms(left: Floats, right: Floats) -> Floats:
    """Every term of a product, with the summed axis first, where NumPy reduces fastest."""
    terms: Floats = np.add(
        left.transpose(2, 0, 1)[..., None], right.transpose(1, 0, 2)[:, :, None], order="C"
    )
    return terms


def _chunks(left: Floats, right: Floats) -> Iterator[tuple[slice, slice]]:
    batches, rows = left.shape[:2]
    row_step = max(1, CHUNK_ENTRIES // right[0].size)
    batch_step = max(1, row_step // rows)
    for batch in range(0, batches, batch_step):
        for row in range(0, rows, row_step):
            yield slice(batch, batch + batch_step), slice(row, row + row_step)
