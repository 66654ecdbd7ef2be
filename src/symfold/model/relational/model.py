"""A Markov logic network as a factor graph that is grounded only when it must be."""

from bisect import bisect_right
from functools import cached_property
from itertools import accumulate

import numpy as np

from symfold.display import SHOWN_ROWS, Sheet, counted, left_out, number
from symfold.model.flat import FlatModel
from symfold.model.graph import AnyFactor, FactorGraph, assemble_factor
from symfold.model.relational.formulas import spelled
from symfold.model.relational.grounding import Template, check_size, copies, factor_count, ground
from symfold.model.relational.theory import HARD, TRUTH, Theory, digits
from symfold.model.sequences import LazySequence
from symfold.model.variable import Variable

_MOST_ITEMS = 2**63 - 1  # Python's limit on a length, and NumPy's on an atom's number


class RelationalModel(FactorGraph):
    """A variable for each ground atom, and a factor for each grounding of each formula.

    Both are made when they are asked for. A function that needs them all grounds the model, once,
    and raises `LimitError` if its tables would have more than `most_entries` entries.
    """

    def __init__(self, theory: Theory, most_entries: int) -> None:
        self.theory, self.most_entries = theory, most_entries
        self._templates: dict[int, Template] = {}

    @cached_property
    def _flat(self) -> FlatModel:  # type: ignore[override]
        return ground(self.theory, self.most_entries)

    @cached_property
    def _starts(self) -> list[int]:
        return list(
            accumulate((factor_count(self.theory, rule) for rule in self.theory.parfactors), initial=0)
        )

    @property
    def variables(self) -> LazySequence[Variable]:  # type: ignore[override]
        """The ground atoms, predicate by predicate. Each is made when it is asked for."""
        return LazySequence(self._length(self.theory.atom_count, "variables"), self._variable)

    @property
    def factors(self) -> LazySequence[AnyFactor]:
        """The groundings, formula by formula. Each is made when it is asked for."""
        return LazySequence(self._length(self._starts[-1], "factors"), self._factor)

    def _length(self, count: int, what: str) -> int:
        if max(count, self.theory.atom_count) > _MOST_ITEMS:
            check_size(max(count, self.theory.atom_count), self.most_entries, f"listing the {what}")
        return count

    def _variable(self, index: int) -> Variable:
        return Variable(self.theory.name_at(index), TRUTH)

    def _factor(self, index: int) -> AnyFactor:
        if "_flat" in vars(self):
            return super()._factor(index)
        which = bisect_right(self._starts, index) - 1
        rule = self.theory.parfactors[which]
        if which not in self._templates:
            self._templates[which] = Template(self.theory, rule, self.most_entries)
        places = digits((index - self._starts[which]) // copies(rule), self.theory.grounding_shape(rule))
        ((table, _, scopes),) = self._templates[which].ground(np.array([places], dtype=np.int64))
        return assemble_factor(tuple(map(self._variable, scopes[0].tolist())), table, None, -1)

    def _sizes(self) -> str:
        theory = self.theory
        return (
            f"{counted(len(theory.predicates), 'predicate')}, {counted(len(theory.rules), 'formula')}; "
            f"ground, {counted(theory.atom_count, 'variable')} and {counted(self._starts[-1], 'factor')}"
        )

    def _sheets(self) -> list[Sheet]:
        domains, rules = self.theory.domains, self.theory.rules
        types = [[type, number(len(domain)), domain.summary()] for type, domain in domains.items()]
        rows = [
            ["hard" if rule.weight == HARD else f"{rule.weight:.6g}", spelled(rule.formula)]
            for rule in rules[:SHOWN_ROWS]
        ]
        return [
            Sheet(self._sizes(), ["type", "size", "constants"], types[:SHOWN_ROWS], left_out(len(types))),
            Sheet("", ["weight", "formula"], rows, left_out(len(rules), "formula")),
        ]

    def __repr__(self) -> str:
        return f"<RelationalModel: {self._sizes()}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RelationalModel):
            return super().__eq__(other)
        return self.theory == other.theory and list(self.theory.predicates) == list(other.theory.predicates)

    def __hash__(self) -> int:
        return hash(self.theory.atom_count)

    def __reduce__(self) -> tuple[object, ...]:
        return RelationalModel, (self.theory, self.most_entries)
