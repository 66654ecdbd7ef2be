"""The paper's factors, and families of models at any size."""

from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from symfold.errors import InputError, is_number
from symfold.machine import require_memory
from symfold.model import Factor, FactorGraph, Variable
from symfold.model.flat import FlatModel, offsets_of
from symfold.model.graph import graph_of
from symfold.model.histograms import histogram_count, sum_ranks
from symfold.model.potentials import Ints
from symfold.model.table import Table, TablePool

__all__ = [
    "counterexample",
    "employees",
    "epidemic",
    "friends_and_smokers",
    "paper_factor",
    "paper_graph",
    "planted_factor",
]

_LEVELS = ("high", "low")
_TRUTH = ("false", "true")
_COMPETENCE = [0.6, 0.4]
_SALARY = [[[0.9, 0.1], [0.6, 0.4]], [[0.45, 0.55], [0.2, 0.8]]]


def paper_factor() -> Factor:
    """The paper's running example over ComA, ComB and Rev, with the potentials 1 to 6."""
    variables = [Variable(name, _LEVELS) for name in ("ComA", "ComB", "Rev")]
    return Factor(variables, [[[1, 2], [3, 4]], [[3, 4], [5, 6]]], name="f3")


def counterexample() -> Factor:
    """The factor on which the original DECOR is wrong: only {R1, R2} and {R3, R4} commute."""
    table = np.full((2, 2, 2, 2), 2)
    table[0, 0, 1, 1] = table[1, 1, 0, 0] = 1
    return Factor([Variable(f"R{i}", _LEVELS) for i in range(1, 5)], table, name="counterexample")


def paper_graph() -> FactorGraph:
    """The paper's graph of two employees. The paper gives only f3; the other tables are made up."""
    revenue = paper_factor()
    com_a, com_b, rev = revenue.variables
    return FactorGraph(
        [
            Factor([com_a], _COMPETENCE, name="f1"),
            Factor([com_b], _COMPETENCE, name="f2"),
            revenue,
            Factor([com_a, rev, Variable("SalA", _LEVELS)], _SALARY, name="f4"),
            Factor([com_b, rev, Variable("SalB", _LEVELS)], _SALARY, name="f5"),
        ]
    )


def planted_factor(n: int, classes: Iterable[Iterable[int]], *, states: int = 2, seed: int = 0) -> Factor:
    """A factor over `n` variables in which exactly these disjoint sets of positions commute.

    Every orbit has its own potential, as in the paper's experiments.
    """
    _check_size(n)
    _check_size(states)
    groups = [list(members) for members in classes]
    taken = [position for members in groups for position in members]
    if len(set(taken)) < len(taken) or not set(taken) <= set(range(n)):
        raise InputError(f"classes must be disjoint sets of positions from 0 to {n - 1}, not {groups}")
    require_memory(32 * states**n, f"a table over {n} variables")
    orbits = np.zeros((1,) * n, dtype=np.int64)
    for members in groups + [[position] for position in range(n) if position not in taken]:
        ranks = np.zeros((), dtype=np.int64)
        for size in range(len(members)):
            ranks = sum_ranks(size, 1, states)[ranks]
        shape = [states if position in members else 1 for position in range(n)]
        orbits = orbits * histogram_count(len(members), states) + ranks.reshape(shape)
    potentials = np.random.default_rng(seed).permutation(int(orbits.max()) + 1) + 1.0
    return Factor([Variable(f"R{i + 1}", states) for i in range(n)], potentials[orbits], name="planted")


def employees(n: int) -> FactorGraph:
    """A company's revenue `Rev`, and `n` employees' competences `Com(i)` and salaries `Sal(i)`.

    The revenue depends on how many are competent, through one counting factor.
    """
    family = _Family(n, _LEVELS, factors=2 * n)
    competence, (revenue,), salary = family.each("Com"), family.add(["Rev"]), family.each("Sal")
    family.relate(_COMPETENCE, competence)
    high_revenue = np.linspace(0.9, 0.1, n + 1)
    by_count = Table(np.stack([high_revenue, 1 - high_revenue], axis=1), (tuple(range(n)), (n,)))
    family.blocks.append((by_count, np.append(competence, revenue)[None]))
    family.relate(_SALARY, competence, revenue, salary)
    return family.model()


def epidemic(n: int) -> FactorGraph:
    """An epidemic `Epid` among `n` people, with `Travel(i)`, `Sick(i)` and `Treat(i)` for each.

    It has `n` possible natural causes `Nat(i)` and `n` man-made ones `Man(j)`, and a factor for each pair.
    """
    family = _Family(n, _TRUTH, factors=n * n)
    (outbreak,), natural, man_made = family.add(["Epid"]), family.each("Nat"), family.each("Man")
    travel, sick, treat = family.each("Travel"), family.each("Sick"), family.each("Treat")
    family.relate([0.9, 0.1], outbreak)
    family.relate([0.8, 0.2], natural)
    family.relate([0.7, 0.3], man_made)
    together = np.array([[[0.0, -0.3], [-0.5, -1.5]], [[-0.4, 0.2], [0.1, 0.9]]])
    family.relate(np.exp(together / n), outbreak, natural[:, None], man_made)
    family.relate([[[0.72, 0.08], [0.17, 0.03]], [[0.56, 0.24], [0.08, 0.12]]], outbreak, travel, sick)
    family.relate([[[0.95, 0.05], [0.4, 0.6]], [[0.85, 0.15], [0.25, 0.75]]], outbreak, sick, treat)
    return family.model()


def friends_and_smokers(n: int) -> FactorGraph:
    """`Smokes(i)` and `Cancer(i)` for `n` people, and `Friends(i,j)` for each ordered pair of them.

    Friends tend to smoke alike. The pull of one friendship shrinks with `n`, so that the marginals
    do not run to 0 or 1 in a large population.
    """
    family = _Family(n, _TRUTH, factors=2 * n * n)
    smokes, cancer = family.each("Smokes"), family.each("Cancer")
    first, second = np.nonzero(~np.eye(n, dtype=bool))
    pairs = zip((first + 1).tolist(), (second + 1).tolist(), strict=True)
    friends = family.add([f"Friends({i},{j})" for i, j in pairs])
    family.relate([0.6, 0.4], smokes)
    family.relate([0.9, 0.1], friends)
    family.relate([[0.95, 0.05], [0.7, 0.3]], smokes, cancer)
    unlike = np.exp(-4 / n)
    family.relate([[[1, 1], [1, 1]], [[1, unlike], [unlike, 1]]], friends, smokes[first], smokes[second])
    return family.model()


def _check_size(n: int) -> None:
    if not is_number(n, Integral) or n < 1:
        raise InputError(f"a size must be a whole number, 1 or more, not {n!r}")


class _Family:
    """Builds a model a whole relation at a time, with no object for each factor."""

    def __init__(self, n: int, states: tuple[str, ...], factors: int) -> None:
        _check_size(n)
        require_memory(150 * factors, f"a model of size {n:,}")
        self.n, self.states = n, states
        self.names: list[str] = []
        self.blocks: list[tuple[Table, Ints]] = []

    def add(self, names: Sequence[str]) -> Ints:
        self.names += names
        return np.arange(len(self.names) - len(names), len(self.names))

    def each(self, predicate: str) -> Ints:
        return self.add([f"{predicate}({i})" for i in range(1, self.n + 1)])

    def relate(self, table: ArrayLike, *arguments: Ints) -> None:
        scopes = np.stack(np.broadcast_arrays(*arguments), axis=-1).reshape(-1, len(arguments))
        if len(scopes):
            self.blocks.append((Table(np.array(table, dtype=np.float64)), scopes))

    def model(self) -> FactorGraph:
        pool = TablePool()
        counts = [len(scopes) for _, scopes in self.blocks]
        table_ids = np.repeat([pool.add(table) for table, _ in self.blocks], counts)
        flat = FlatModel(
            names=self.names,
            ranges=[self.states],
            range_ids=np.zeros(len(self.names), dtype=np.int64),
            factor_names=[None] * len(table_ids),
            offsets=offsets_of(np.repeat([scopes.shape[1] for _, scopes in self.blocks], counts)),
            scopes=np.concatenate([scopes.ravel() for _, scopes in self.blocks]),
            tables=pool.tables,
            table_ids=table_ids,
            children=np.full(len(table_ids), -1, dtype=np.int64),
        )
        return graph_of(flat)
