"""The logarithm of a census's term, for many histograms at once."""

import math
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symfold.inference.relational.sums.census import Census
from symfold.inference.relational.sums.pooling import Population
from symfold.model.potentials import Floats

Numbers = NDArray[Any]  # floats, or Python's ints and Decimals


class Logs(NamedTuple):
    """The logarithms of the couplings (0 where one is 0), and of the options' weights."""

    couplings: Numbers
    weights: Numbers


class Energy:
    """A census of positive weights in logarithms, with all that every term shares moved to `offset`."""

    def __init__(self, census: Census) -> None:
        self._census = census
        options, kinds = census.options, range(len(census.couplings))
        values = {coupling.value for row in census.couplings for coupling in row}
        logs = {value: value.ln() if value else Decimal(0) for value in values}
        couplings = np.array([[logs[each.value] for each in row] for row in census.couplings], dtype=object)
        self._zeros = np.array([[not each.value for each in row] for row in census.couplings], dtype=float)
        weights = np.array([option.weight.value.ln() for option in options], dtype=object)
        self.offset = Decimal(0)
        for group, choices in enumerate(census.choices):
            self.offset += census.sizes[group] * (largest := weights[choices].max())
            weights[choices] -= largest
        type_of = {option.kind: census.types[option.group] for option in options}
        members = {type: [kind for kind in kinds if type_of[kind] == type] for type in census.types}
        for type, rows in members.items():
            for other, columns in members.items():
                block, allowed = np.ix_(rows, columns), self._zeros[np.ix_(rows, columns)] == 0
                largest = max(couplings[block][allowed], default=Decimal(0))
                self.offset += largest * self._ordered_pairs(type, other) / 2
                couplings[block] = (couplings[block] - largest) * allowed.astype(object)
        self.exact, self.rough = (
            Logs(couplings, weights),
            Logs(couplings.astype(float), weights.astype(float)),
        )
        people = sum(census.sizes)
        size = people * (people * abs(self.rough.couplings).max() + abs(self.rough.weights).max())
        self.rough_error = float(size) * 2.0**-51
        self.free = [self.population(group) for group in census.free]

    def _ordered_pairs(self, type: str, other: str) -> int:
        """Of individuals of two types, bar those in which both are free."""
        census, pairs = self._census, 0
        for groups, sign in ((range(len(census.sizes)), 1), (census.free, -1)):
            first, second = (
                sum(census.sizes[g] for g in groups if census.types[g] == t) for t in (type, other)
            )
            pairs += sign * first * (second - (type == other))
        return pairs

    def population(self, group: int) -> Population:
        """One group, in floats."""
        options = self._census.choices[group]
        kinds = [self._census.options[option].kind for option in options]
        return Population(self._census.sizes[group], options, kinds, self.rough.weights[options])

    def of(self, pooled: Numbers, own: Numbers, logs: Logs) -> tuple[Numbers, Floats, list[Floats]]:
        """The terms in which the counted individuals have the histograms `pooled + own`, which broadcast.

        Gives the part that is linear in `logs`, so exact if they are; the rest, which is small or -inf;
        and for each free group the probabilities of its options.
        """
        linear = _pair_sums(pooled, own, logs.couplings)
        rest = np.zeros(linear.shape)
        if has_zeros := self._zeros.any():
            rest[_pair_sums(pooled.astype(float), own.astype(float), self._zeros) > 0] = -math.inf
        shares = []
        for size, options, kinds, rough in self.free:
            fields = _fields(pooled, own, logs.couplings[:, kinds], logs.weights[options])
            barred = np.array(False)
            if has_zeros:
                barred = (
                    _fields(pooled.astype(float), own.astype(float), self._zeros[:, kinds], 0 * rough) > 0
                )
                fields = np.where(barred, fields.min(axis=0), fields)
            largest = fields.max(axis=0)
            weights = np.exp((fields - largest).astype(float, copy=False)) * ~barred
            total = weights.sum(axis=0)
            linear = linear + size * largest
            with np.errstate(divide="ignore"):
                rest += size * np.log(total)
            shares.append(weights / np.maximum(total, 1))
        return linear, rest, shares


def _pair_sums(pooled: Numbers, own: Numbers, couplings: Numbers) -> Numbers:
    """The sum of `couplings` over all pairs of individuals."""
    halves, pull = couplings / 2, pooled @ couplings
    within = [
        ((counts @ halves - halves.diagonal()) * counts) @ np.ones(len(halves), counts.dtype)
        for counts in (pooled, own)
    ]
    sums: Numbers = within[0] + within[1]
    if pull.any():
        for kind in range(len(halves)):
            sums += pull[..., kind] * own[..., kind]
    return sums


def _fields(pooled: Numbers, own: Numbers, couplings: Numbers, weights: Numbers) -> Numbers:
    """For each of some options, along a first axis: the sum of its couplings to everybody counted."""
    return np.stack(
        [pooled @ column + weight + own @ column for column, weight in zip(couplings.T, weights, strict=True)]
    )
