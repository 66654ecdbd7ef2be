"""The three kinds of step, forward and backward.

Going back, a step is given its result's belief (the posterior over that table's variables) and returns the
beliefs of its inputs.
"""

import math
from collections.abc import Iterator

import numpy as np

from symfold.inference.exact.plan import Adder, Plan, Scope, Step
from symfold.inference.exact.tensors import (
    Tensor,
    can_multiply,
    log_matmul,
    log_matmul_beliefs,
    log_sum,
    matmul,
)
from symfold.model.histograms import histogram_count, sum_ranks
from symfold.model.potentials import Floats, Ints


class Operation:
    """A step with its input tables."""

    result: Tensor

    def __init__(self, plan: Plan, step: Step, inputs: list[Tensor]) -> None:
        self._sizes, self._step, self._inputs = plan.sizes, step, inputs
        self._scopes = [plan.scopes[table] for table in step.inputs]
        self.result = self._forward()

    def _forward(self) -> Tensor:
        raise NotImplementedError

    def backward(self, belief: Floats) -> list[Floats]:
        """The inputs' beliefs."""
        raise NotImplementedError

    def marginals(self, belief: Floats, inputs: list[Floats]) -> Iterator[tuple[int, Floats]]:
        """Each removed variable with its marginal, from the belief of the first input, the smaller one."""
        # Summing the axes away from the outside in reads the table twice, however many it has.
        rest = inputs[0]
        axes = sorted(range(rest.ndim), key=lambda axis: -rest.strides[axis])
        rest, left = rest.transpose(axes), set(self._step.removed)
        for variable in (self._scopes[0][axis] for axis in axes):
            rest = rest.reshape(self._sizes[variable], -1)
            if variable in left:
                left.remove(variable)
                yield variable, rest.sum(axis=1)
            if not left:
                return
            rest = rest.sum(axis=0)

    def _shape(self, scope: Scope) -> list[int]:
        return [self._sizes[variable] for variable in scope]

    def _ratio(self, belief: Floats) -> Floats:
        """The belief over the unscaled result; 0 where both are 0."""
        if self.result.is_log:
            return np.exp(self._log_ratio(belief))
        ratio = np.multiply(self.result.values, math.exp(self.result.log_scale), out=np.empty(belief.shape))
        np.maximum(ratio, 1e-300, out=ratio)
        np.divide(belief, ratio, out=ratio)
        return ratio

    def _log_ratio(self, belief: Floats) -> Floats:
        ratio: Floats = np.log(belief) - (np.maximum(self.result.logs(), -1e300) + self.result.log_scale)
        return ratio


class Sum(Operation):
    """Sums one table over some of its variables."""

    def _forward(self) -> Tensor:
        (table,) = self._inputs
        self._axes = tuple(map(self._scopes[0].index, self._step.removed))
        if table.is_log:
            return Tensor(log_sum(table.values, self._axes), True)
        return Tensor(np.asarray(table.values.sum(axis=self._axes)), False, table.floor)

    def backward(self, belief: Floats) -> list[Floats]:
        (table,) = self._inputs
        if table.is_log:
            return [np.exp(table.values + np.expand_dims(self._log_ratio(belief), self._axes))]
        return [table.values * np.expand_dims(self._ratio(belief), self._axes)]


class Product(Operation):
    """Multiplies two tables and sums out the variables that only they hold: a batched matrix product."""

    def _forward(self) -> Tensor:
        (left, right), removed = self._scopes, self._step.removed
        shared = tuple(variable for variable in right if variable in left and variable not in removed)
        rows = tuple(variable for variable in left if variable not in right)
        columns = tuple(variable for variable in right if variable not in left)
        self._layouts = (shared, rows, removed), (shared, removed, columns)
        self._is_log = not can_multiply(*self._inputs)
        values = (log_matmul if self._is_log else matmul)(*self._matrices())
        floor = self._inputs[0].floor + self._inputs[1].floor
        return Tensor(values.reshape(self._shape(self._step.scope)), self._is_log, floor)

    def _matrices(self) -> list[Floats]:
        matrices = []
        for table, scope, layout in zip(self._inputs, self._scopes, self._layouts, strict=True):
            values = table.logs() if self._is_log else table.values
            arranged = values.transpose([scope.index(variable) for part in layout for variable in part])
            matrices.append(arranged.reshape([math.prod(self._shape(part)) for part in layout]))
        return matrices

    def backward(self, belief: Floats) -> list[Floats]:
        left, right = self._matrices()
        shape = (*left.shape[:2], right.shape[2])
        if self._is_log:
            beliefs = log_matmul_beliefs(left, right, self._log_ratio(belief).reshape(shape))
        else:
            ratio = self._ratio(belief).reshape(shape)
            beliefs = matmul(ratio, right.swapaxes(1, 2)), matmul(left.swapaxes(1, 2), ratio)
            for slope, values in zip(beliefs, (left, right), strict=True):
                slope *= values
        restored = []
        for matrix, scope, layout in zip(beliefs, self._scopes, self._layouts, strict=True):
            order = layout[0] + layout[1] + layout[2]
            restored.append(matrix.reshape(self._shape(order)).transpose([order.index(v) for v in scope]))
        return restored


class Substitution(Operation):
    """Removes a variable that an adder fixes, by looking its table up there: one half of a convolution."""

    def _forward(self) -> Tensor:
        value, valid = self._solve()
        table = self._inputs[0] if self._inputs else Tensor(np.ones(()), False, 0.0)
        result = np.empty(self._shape(self._step.scope))
        result[...] = np.where(
            valid, table.values.take(self._places(value)), -np.inf if table.is_log else 0.0
        )
        return Tensor(result, table.is_log, table.floor)

    def backward(self, belief: Floats) -> list[Floats]:
        if not self._inputs:
            return []
        values = self._inputs[0].values
        return [_sum_at(self._places(self._solve()[0]), belief, values.size).reshape(values.shape)]

    def marginals(self, belief: Floats, inputs: list[Floats]) -> Iterator[tuple[int, Floats]]:
        if inputs:
            yield from super().marginals(belief, inputs)
        else:
            (variable,) = self._step.removed
            yield variable, _sum_at(self._solve()[0], belief, self._sizes[variable])

    def _states(self, variable: int, value: Ints | None = None) -> Ints:
        """A variable's state in each entry of the result, ready to broadcast. The removed one has `value`."""
        if value is not None and variable == self._step.removed[0]:
            return value
        return np.arange(self._sizes[variable]).reshape(
            [-1 if v == variable else 1 for v in self._step.scope]
        )

    def _solve(self) -> tuple[Ints, np.ndarray]:
        """The removed variable's state in each entry of the result, and where every adder holds."""
        (variable,), (adder, *others) = self._step.removed, self._step.adders
        first, second = (self._states(member) for member in adder.scope if member != variable)
        if variable == adder.total:
            value = _add(adder, first, second)
        else:
            value = _subtract(adder, variable == adder.left, first, second)
        valid = (value >= 0) & (value < self._sizes[variable])
        value = np.where(valid, value, 0)
        for other in others:
            left, right, total = (self._states(member, value) for member in other.scope)
            valid = valid & (_add(other, left, right) == total)
        return value, valid

    def _places(self, value: Ints) -> Ints:
        """Where in the flattened input each entry of the result is found."""
        places = np.zeros((), dtype=np.int64)
        for variable in self._scopes[0] if self._inputs else ():
            places = places * self._sizes[variable] + self._states(variable, value)
        return places


def _add(adder: Adder, left: Ints, right: Ints) -> Ints:
    if adder.states == 2:  # a histogram's number is then its second count
        return left + right
    total: Ints = sum_ranks(adder.left_members, adder.right_members, adder.states)[left, right]
    return total


def _subtract(adder: Adder, for_left: bool, other: Ints, total: Ints) -> Ints:
    """The histogram that makes `total` with `other`; a number out of range where there is none."""
    if adder.states == 2:
        return total - other
    sums = sum_ranks(adder.left_members, adder.right_members, adder.states)
    sums = sums if for_left else sums.T
    totals = histogram_count(adder.left_members + adder.right_members, adder.states)
    differences = np.full((sums.shape[1], totals), -1, dtype=np.int64)
    differences[np.arange(sums.shape[1]), sums] = np.arange(sums.shape[0])[:, None]
    found: Ints = differences[other, total]
    return found


def _sum_at(places: Ints, weights: Floats, count: int) -> Floats:
    sums = np.bincount(np.broadcast_to(places, weights.shape).ravel(), weights.ravel(), count)
    return sums.astype(np.float64, copy=False)
