"""What is left to eliminate: factors and adders over plain variables and counts."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from symfold.folding.tables import unfold_table
from symfold.inference.exact.field import Field, Shape, Wide, dense_entries
from symfold.inference.exact.ordering import adding_ranks
from symfold.inference.exact.patterns import Classes, CountedFactor, Pattern
from symfold.inference.exact.peeling import Beliefs
from symfold.inference.exact.plan import Adder, Scope
from symfold.model.histograms import histogram_count, histograms, log_multinomials
from symfold.model.potentials import Floats, Ints
from symfold.model.table import Table


class Counting(NamedTuple):
    """Verified classes, the patterns of their factors, and each block's rows that touch no class."""

    classes: Classes
    patterns: list[Pattern]
    plain_rows: dict[Shape, Ints]


class Network:
    """A field, with each class replaced by its histogram and each wide factor fed by adders.

    A class's histogram takes the number of its first member. Partial counts get new numbers. No table
    is made until its maker is called, so a network can be priced first.
    """

    def __init__(self, field: Field, counting: Counting | None, unfold_up_to: int) -> None:
        self.field, self.classes = field, counting.classes if counting else {}
        self.sizes: list[int] = field.sizes.tolist()
        self.scopes: list[Scope] = []
        self.makers: list[Callable[[], Floats]] = []
        self.shared: list[tuple[Shape, int]] = []  # which table each of the first factors has
        self.adders: list[Adder] = []
        self.scratch = 0  # the most entries that one maker needs beside its result
        self._members = {leader: len(members) for leader, members in self.classes.items()}
        self._plain_rows = (
            counting.plain_rows
            if counting
            else {shape: np.arange(len(b.ids)) for shape, b in field.blocks.items()}
        )
        for shape, rows in self._plain_rows.items():
            block = field.blocks[shape]
            self.scopes += map(tuple, block.scopes[rows].tolist())
            self.shared += [(shape, table) for table in block.ids[rows].tolist()]
        self._counted = (
            [(each, CountedFactor(each, self.classes)) for each in counting.patterns] if counting else []
        )
        self._add_classes()
        self.folded_wides = self._add_wides(unfold_up_to)
        self._add_unused()

    def logs(self, factor: int) -> Floats:
        """One factor's log-table."""
        if factor >= len(self.shared):
            return self.makers[factor - len(self.shared)]()
        shape, table = self.shared[factor]
        return self.field.blocks[shape].logs[..., table]

    def _add(self, scope: Sequence[int], maker: Callable[[], Floats]) -> None:
        self.scopes.append(tuple(scope))
        self.makers.append(maker)

    def _add_classes(self) -> None:
        for leader, members in self.classes.items():
            self.sizes[leader] = histogram_count(len(members), self.sizes[leader])
        for _, factor in self._counted:
            self._add(factor.scope, factor.logs)
            for leader, states, taken in factor.parts:
                self.scratch = max(self.scratch, 4 * self.sizes[leader] * histogram_count(taken, states))
        for leader, members in self.classes.items():
            states = int(self.field.sizes[leader])
            self._add([leader], partial(_orderings, len(members), states))
            self.scratch = max(self.scratch, 5 * self.sizes[leader] * states)

    def _add_wides(self, unfold_up_to: int) -> list[Wide]:
        """Returns those that stay folded."""
        followers = {member for members in self.classes.values() for member in members[1:]}
        folded = []
        for wide in self.field.wides:
            scope = wide.scope
            sizes = self.field.sizes[scope].tolist()
            if dense_entries(sizes) <= unfold_up_to and self._members.keys().isdisjoint(scope):
                self._add(scope, partial(_unfolded, wide, sizes))
            else:
                folded.append(wide)
        if not folded:
            return []
        groups = [tuple(sorted(set(group) - followers)) for wide in folded for group in wide.groups]
        totals = self._add_up(list(dict.fromkeys(groups)))
        remaining = iter(groups)
        for wide in folded:
            self._add([totals[next(remaining)] for _ in wide.groups], wide.logs.view)
        return folded

    def _add_up(self, groups: list[Scope]) -> dict[Scope, int]:
        """The variable that counts each group. Variables that are in the same groups are added up once."""
        homes: dict[int, list[int]] = {}
        for number, group in enumerate(groups):
            for variable in group:
                homes.setdefault(variable, []).append(number)
        ranks = adding_ranks(self.sizes, self.scopes)
        atoms: dict[tuple[int, ...], list[int]] = {}
        for variable in sorted(homes, key=lambda each: ranks.get(each, 0)):
            atoms.setdefault(tuple(homes[variable]), []).append(variable)
        parts: list[list[int]] = [[] for _ in groups]
        for numbers, members in atoms.items():
            total = self._chain(members, int(self.field.sizes[members[0]]))
            for number in numbers:
                parts[number].append(total)
        return {
            g: self._chain(each, int(self.field.sizes[g[0]])) for g, each in zip(groups, parts, strict=True)
        }

    def _chain(self, counts: list[int], states: int) -> int:
        # One at a time: a balanced tree would multiply two large numbers of histograms at its root.
        total, *rest = sorted(counts, key=lambda count: -self._members.get(count, 1))
        for count in rest:
            left, right = self._members.get(total, 1), self._members.get(count, 1)
            self.adders.append(Adder(total, count, len(self.sizes), left, right, states))
            self.scratch = max(
                self.scratch, 3 * self.sizes[total] * self.sizes[count] * min(states, left + right)
            )
            total = len(self.sizes)
            self.sizes.append(histogram_count(left + right, states))
            self._members[total] = left + right
        return total

    def _add_unused(self) -> None:
        used = {variable for scope in self.scopes for variable in scope}
        used.update(variable for adder in self.adders for variable in adder.scope)
        used.update(member for members in self.classes.values() for member in members)
        for variable in np.flatnonzero(self.field.alive).tolist():
            if variable not in used:
                self._add([variable], partial(np.zeros, self.sizes[variable]))

    @property
    def block_factors(self) -> int:
        """How many of the factors, counting from the first, stand for those of the field's blocks."""
        return len(self.shared) + len(self._counted)

    def field_beliefs(self, beliefs: dict[int, Floats]) -> Beliefs:
        """The beliefs of the field's blocks, from those of the first `block_factors` factors."""
        result = {shape: np.empty((*shape, len(block.ids))) for shape, block in self.field.blocks.items()}
        each = (beliefs.pop(factor) for factor in range(self.block_factors))
        for shape, rows in self._plain_rows.items():
            for row in rows.tolist():
                result[shape][..., row] = next(each)
        for pattern, factor in self._counted:
            belief = factor.belief(next(each))
            for rows, axes in pattern.uses:
                unsorted = belief.transpose(np.argsort(axes))
                result[unsorted.shape][..., rows] = unsorted[..., None]
        return result

    def field_marginals(self, marginals: dict[int, Floats]) -> Iterator[tuple[Ints, Floats]]:
        """Batches of the field's variables, with their marginals as columns."""
        for variable, marginal in marginals.items():
            members = self.classes.get(variable, [variable])
            if len(members) > 1:
                marginal = marginal @ histograms(len(members), int(self.field.sizes[variable])) / len(members)
            yield np.array(members), marginal[:, None]


def _orderings(size: int, states: int) -> Floats:
    return log_multinomials(histograms(size, states))


def _unfolded(wide: Wide, sizes: list[int]) -> Floats:
    positions = iter(range(len(sizes)))
    groups = tuple(tuple(next(positions) for _ in group) for group in wide.groups)
    return unfold_table(Table(wide.logs, groups), sizes)
