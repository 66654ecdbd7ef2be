"""One connected theory on the first-order rules: the search for a plan, and running it to a proven error."""

import decimal
import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from symfold.display import byte_size, counted, listing, number
from symfold.errors import ImpossibleEvidenceError, LimitError
from symfold.inference.relational.groups import MOST_SPELLED, Block, Groups
from symfold.inference.relational.rules.cells import Cells
from symfold.inference.relational.rules.planner import STEPS_A_SECOND, Planner, UnliftableError
from symfold.inference.relational.rules.plans import Cost, Count, Power, Run, Sizes, Step
from symfold.inference.relational.rules.shattering import Shattered
from symfold.inference.relational.sums.numbers import ZERO, Ball, Weight, precision
from symfold.model.potentials import Floats
from symfold.model.relational.formulas import Formula, Var, atoms_of

DIGITS = 70
_MOST_DIGITS = 20_000
_TOLERANCE = Decimal("1e-17")
_CHEAP = 0.2  # seconds: spelling types out could not save much


class Allowance(NamedTuple):
    """What an answer may cost."""

    seconds: float
    memory: float

    def covers(self, cost: Cost) -> bool:
        """Whether a plan fits."""
        return cost.seconds <= self.seconds and cost.memory <= self.memory

    def shortfall(self, cost: Cost) -> str:
        """What a plan that does not fit would take."""
        if cost.seconds > self.seconds:
            needed = number(math.ceil(cost.seconds))
            return (
                f"an estimated {needed} s, and the limit is {self.seconds:g} s (max_seconds, --max-seconds)"
            )
        needed, limit = byte_size(cost.memory), byte_size(self.memory)
        return f"an estimated {needed} of memory, and the limit is {limit} (max_memory, --max-memory)"


class Solved(NamedTuple):
    """ln Z, the marginals of the wanted blocks, and sentences on how they came about."""

    log_z: Decimal
    marginals: dict[Block, Floats]
    notes: list[str]


class Plan(NamedTuple):
    """The first step, and what it needs to run."""

    step: Step
    sizes: Sizes
    cost: Cost
    types: dict[int, str]
    spelled: Sequence[str]


class FirstOrder:
    """Finds the `best` plan for the `wanted` blocks of a theory, or else an `obstacle`."""

    def __init__(self, groups: Groups, wanted: Sequence[Block], allowance: Allowance) -> None:
        self._groups, self._wanted, self._allowance = groups, wanted, allowance
        self._numbers = {block: place for place, block in enumerate(wanted)}
        self._run = Run(range(len(wanted)), DIGITS)
        self.best: Plan | None = None
        self.obstacle: UnliftableError | None = None
        self._untried = list(self._spellings())

    def _spellings(self) -> Iterator[frozenset[int]]:
        """Sets of groups to spell out: the named constants, and ever more of the small types."""
        groups, sizes = self._groups, {type: len(each) for type, each in self._groups.theory.domains.items()}
        small = sorted((type for type in sizes if sizes[type] <= MOST_SPELLED), key=sizes.__getitem__)
        trivial = {group for type in small if sizes[type] == 1 for group in groups.of_type[type]}
        named = {type for type in small if not groups.named.isdisjoint(groups.of_type[type])}
        whole = [
            [],
            sorted(named),
            *([type] for type in small),
            *(small[:count] for count in range(len(small))),
        ]
        found = [
            trivial | groups.named | {g for type in types for g in groups.of_type[type]} for types in whole
        ]
        found.insert(1 if len(groups.named) < 8 else 0, trivial)
        found.append(found[0] | {group for group in range(len(groups)) if groups[group].size == 1})
        # With everything spelled out, the ground engine does better.
        useful = [each for place, each in enumerate(found) if len(each) < len(groups) or not place]
        return iter(dict.fromkeys(map(frozenset, useful)))

    def search(self, seconds: float) -> None:
        """Try each spelling for about this long, until a plan is cheap. Those cut short stay untried."""
        for spelled in list(self._untried):
            known = math.inf if self.best is None else self.best.cost.seconds
            if known < _CHEAP:
                return
            try:
                with precision(DIGITS):
                    plan = self._planned(spelled, STEPS_A_SECOND * min(seconds, known / 4))
                if self.best is None or self._rank(plan) < self._rank(self.best):
                    self.best = plan
            except UnliftableError as error:
                if self.obstacle is None or (self.obstacle.for_effort and not error.for_effort):
                    self.obstacle = error
                if error.for_effort:
                    continue
            self._untried.remove(spelled)

    def why_not(self) -> str:
        """The reason that the search has given no plan that fits."""
        rules = self._groups.theory.parfactors
        widest = max(rules, key=lambda rule: _width(rule.formula), default=None)
        if self.best is not None:
            shortfall = self._allowance.shortfall(self.best.cost)
            return f"counting the individuals that {widest} ties takes {shortfall}"
        assert self.obstacle is not None
        if not self.obstacle.for_effort:
            return f"no first-order rule applies to {self.obstacle.rule}"
        many = counted(len(self._groups), "group")
        return f"{self.obstacle.rule or widest} has too many cases to be lifted, with the constants in {many}"

    def _rank(self, plan: Plan) -> tuple[bool, float]:
        return not self._allowance.covers(plan.cost), plan.cost.seconds

    def _planned(self, spelled: frozenset[int], effort: float) -> Plan:
        groups = self._groups
        sizes = {index: group.size for index, group in enumerate(groups)}
        try:
            shattered = Shattered(groups, spelled, self._numbers, effort)
            types = {index: group.type for index, group in enumerate(groups)}
            planner = Planner(types, shattered.negative, self._run, effort - shattered.spent)
            step = planner.plan(shattered.problem, sizes)
            cost = self._run.price(step, sizes)
        except RecursionError:
            raise UnliftableError(None, for_effort=True) from None
        except (decimal.Overflow, decimal.Underflow):
            raise _out_of_range() from None
        whole = [type for type, kin in groups.of_type.items() if spelled.issuperset(kin)]
        return Plan(
            step, sizes, cost, planner.types, [each for each in whole if len(groups.theory.domains[each]) > 1]
        )

    def solve(self, plan: Plan) -> Solved:
        """Run a plan with ever more digits, until the bounds on its errors show that they were enough."""
        run = self._run
        while True:
            try:
                with precision(run.digits):
                    self._check_affordable(run.digits, run.price(plan.step, plan.sizes))
                    weight = run.weight(plan.step, plan.sizes)
                    if solved := self._read(weight, _notes(plan, run.digits)):
                        return solved
            except (decimal.Overflow, decimal.Underflow):
                raise _out_of_range() from None
            run = Run(run.wanted, 3 * run.digits)

    def _check_affordable(self, digits: int, cost: Cost) -> None:
        if digits > _MOST_DIGITS or not self._allowance.covers(cost):
            more = self._allowance.shortfall(cost) if digits <= _MOST_DIGITS else "too long"
            raise LimitError(
                f"the terms that stand for a quantifier cancel beyond {digits // 3:,} digits, which may mean "
                f"that the evidence is impossible; more digits would take {more}"
            )

    def _read(self, weight: Weight, notes: list[str]) -> Solved | None:
        total, theory = weight.total, self._groups.theory
        if not total.is_positive(_TOLERANCE):
            lightest = sum(
                rule.weight * math.prod(theory.grounding_shape(rule))
                for rule in theory.parfactors
                if rule.weight < 0
            )
            if not total.bound or float(total.bound.ln()) < lightest * (1 + 1e-9) - 1:  # below any one world
                raise ImpossibleEvidenceError
            return None
        marginals = {}
        for place, block in enumerate(self._wanted):
            tallies = [weight.tallies.get((place, state), ZERO) for state in (False, True)]
            both: Ball = tallies[0] + tallies[1]
            if not both.is_positive(_TOLERANCE):
                return None
            shares = [each.value / both.value if each.value > each.error else 0 for each in tallies]
            marginals[block] = np.array(shares, dtype=np.float64)
        return Solved(total.value.ln(), marginals, notes)


def _width(formula: Formula) -> tuple[int, int]:
    atoms = atoms_of(formula)
    return len({term for atom in atoms for term in atom.terms if isinstance(term, Var)}), len(atoms)


def _out_of_range() -> LimitError:
    return LimitError("a weight passes 10 to the power of ±10^18; use smaller domains or weights")


def _notes(plan: Plan, digits: int) -> list[str]:
    uses: dict[str, dict[str, None]] = {
        "Counted cells of": {},
        "Counted atoms of": {},
        "Solved one copy for each": {},
    }
    cells, counts, powers = uses.values()
    waiting, seen, signed = [(plan.step, plan.sizes)], set(), False
    for step, sizes in waiting:
        signed |= step.signed
        if isinstance(step, Cells):
            cells.update(dict.fromkeys(step.types.values()))
        elif isinstance(step, Count | Power):
            (counts if isinstance(step, Count) else powers)[plan.types[step.domain]] = None
        for below, its_sizes, _ in step.below(sizes, ()):
            waiting += [(below, its_sizes)] * (below not in seen)
            seen.add(below)
    uses["Spelled out"] = dict.fromkeys(plan.spelled)
    notes = [f"{rule} {listing(sorted(types))}." for rule, types in uses.items() if types]
    return (
        notes + [f"Removed quantifiers with negative weights, summed in {counted(digits, 'digit')}."] * signed
    )
