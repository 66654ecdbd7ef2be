"""A census of positive weights, summed in floats a block of histograms at a time.

Nothing cancels here. But the logarithm of a term may be near 10^12, where a float resolves only 10^-4, so
floats then just find the terms that matter, and those are computed again in decimals.
"""

import math
from decimal import Decimal

import numpy as np

from symfold import progress
from symfold.inference.relational.sums.census import Census, Sums
from symfold.inference.relational.sums.energy import Energy
from symfold.inference.relational.sums.numbers import ZERO, Ball, precision
from symfold.inference.relational.sums.pooling import Pool, Population, histogram_blocks, log_factorials
from symfold.model.histograms import histogram_count
from symfold.model.potentials import Floats, Ints

_BLOCK = 1 << 16
_NEGLIGIBLE = 80  # a term this far below the largest, in natural logarithms
_ROUGH_ENOUGH = 2e-9
_DIGITS = 38
_NOBODY = Population(0, [], [], np.zeros(0))


def suits_floats(census: Census) -> bool:
    """Whether every number is surely positive or zero, with an error that no power of it can show."""
    tolerance = Decimal("1e-15") / sum(census.sizes) ** 2
    couplings = (coupling for row in census.couplings for coupling in row if coupling.bound)
    return all(
        each.is_positive(tolerance) for each in [*couplings, *(each.weight for each in census.options)]
    )


def float_cost(census: Census) -> tuple[float, int]:
    """About how many seconds and bytes `float_sums` takes."""
    width, counted = len(census.couplings), census.counted
    pooled, steps, people = 1, 0, 0
    kinds: set[int] = set()
    for group in counted[1:]:
        steps += (pooled + 400) * census.histograms(group) * (pooled > 1)
        people += census.sizes[group]
        kinds.update(census.options[option].kind for option in census.choices[group])
        pooled = min(pooled * census.histograms(group), histogram_count(people, len(kinds)))
    listed = census.histograms(counted[0]) if counted else 1
    free = sum(len(census.choices[group]) for group in census.free)
    nanoseconds = 1_500_000 + 150 * steps + listed * (30 * width + pooled * (4 * width + 20 * free))
    largest = max((census.sizes[group] for group in counted), default=0)
    columns = width + len(census.options)
    return min(nanoseconds, 10**300) * 1e-9, 40 * largest + 8 * (pooled + _BLOCK) * (
        6 * columns + 2 * len(counted)
    )


def float_sums(census: Census) -> Sums:
    """The derivatives come from the moments of the options' counts."""
    with precision(_DIGITS):
        log_total, first, second = _Summation(census).moments()
    if log_total is None:
        return Sums(ZERO, lambda _: ZERO, lambda *_: ZERO)
    total = Ball.rounded(log_total.exp()) * census.among_free(census.sizes)

    def by_option(option: int) -> Ball:
        return total * Ball.rounded(Decimal(first[option]) / census.options[option].weight.value)

    def by_pair(one: int, other: int) -> Ball:
        left_out = census.options[one].weight * census.options[other].weight * census.coupling(one, other)
        pairs = max(0.0, second[one, other])
        return total * Ball.rounded(Decimal(pairs) / left_out.value) if left_out.value else ZERO

    return Sums(total, by_option, by_pair)


class _Summation:
    """Streams the histograms of the largest counted group past the pool of all the others.

    The sums are relative to e^`_reference`, which follows the largest term so far.
    """

    def __init__(self, census: Census) -> None:
        self._census, self._energy = census, Energy(census)
        self._own, *others = [self._energy.population(group) for group in census.counted] or [_NOBODY]
        self._factorials = log_factorials(max(each.size for each in [self._own, *others]))
        self._pool = Pool(others, len(census.couplings), self._factorials)
        self._reference: Decimal | None = None
        width = len(census.options)
        self._mass, self._later = np.zeros(len(self._pool.logs)), np.zeros((len(self._pool.logs), width))
        self._second = np.zeros((width, width))

    def moments(self) -> tuple[Decimal | None, Floats, Floats]:
        """ln of the total, or None; each option's mean count; and the mean number of ordered pairs."""
        own, done = self._own, 0
        listed = histogram_count(own.size, len(own.kinds) or 1)
        for block in histogram_blocks(own.size, len(own.kinds) or 1, _BLOCK):
            self._add(block[:, : len(own.kinds)])
            if listed * len(self._mass) > 100 * _BLOCK:
                progress.report("counting cells", done := done + len(block), listed)
        if self._reference is None:
            return None, self._mass, self._second
        total = self._mass.sum()
        first, second = self._later.sum(axis=0) / total, self._second / total
        self._pool.add_moments(self._mass / total, self._later / total, first, second)
        counted = [option for group in self._census.counted for option in self._census.choices[group]]
        second[counted, counted] -= first[counted]
        for size, options, _, _ in self._energy.free:
            second[np.ix_(options, options)] *= (size - 1) / size
        return self._energy.offset + self._reference + Decimal(math.log(total)), first, second

    def _add(self, block: Ints) -> None:
        energy, pool, own = self._energy, self._pool, self._own
        counts = np.zeros((len(block), len(self._census.couplings)))
        counts[:, own.kinds] = block
        ways = self._factorials[own.size] - self._factorials[block] @ np.ones(len(own.kinds))
        alone = ways + block @ own.logs
        rows_at_once = min(len(pool.logs), 256)
        step = _BLOCK // rows_at_once
        for start in range(0, len(block), step):
            for top in range(0, len(pool.logs), rows_at_once):
                rows, columns = slice(top, top + rows_at_once), slice(start, start + step)
                logs, rest, _ = energy.of(pool.counts[rows, None], counts[columns], energy.rough)
                logs += rest + pool.logs[rows, None] + alone[columns]
                best = max(logs.max(), -math.inf if self._reference is None else float(self._reference))
                kept, column = np.nonzero(logs > best - _NEGLIGIBLE - 4 * energy.rough_error)
                if len(kept):
                    column += start
                    self._add_terms(kept + top, counts[column], block[column], ways[column])

    def _add_terms(self, rows: Ints, counts: Floats, block: Ints, ways: Floats) -> None:
        energy, own, pooled = self._energy, self._own, self._pool.counts[rows]
        if energy.rough_error <= _ROUGH_ENOUGH:
            linear, rest, shares = energy.of(pooled, counts, energy.rough)
            linear += block @ own.logs
        else:
            whole = (each.astype(np.int64).astype(object) for each in (pooled, counts))
            linear, rest, shares = energy.of(next(whole), next(whole), energy.exact)
            linear += block.astype(object) @ energy.exact.weights[own.options]
        base = linear.max()
        logs = (linear - base).astype(float) + rest + ways + self._pool.logs[rows]
        largest = Decimal(base) + Decimal(logs.max())
        if self._reference is None or largest > self._reference + 1:
            shrink = 0.0 if self._reference is None else math.exp(self._reference - largest)
            for sums in (self._mass, self._later, self._second):
                sums *= shrink
            self._reference = largest
        weights = np.exp(logs + float(Decimal(base) - self._reference))
        features = np.zeros((len(self._second), len(rows)))
        features[own.options] = block.T
        for population, share in zip(energy.free, shares, strict=True):
            features[population.options] = population.size * share
        weighted = features * weights
        starts = np.flatnonzero(np.diff(rows, prepend=-1))
        self._mass[rows[starts]] += np.add.reduceat(weights, starts)
        self._later[rows[starts]] += np.add.reduceat(weighted, starts, axis=1).T
        self._second += weighted @ features.T
