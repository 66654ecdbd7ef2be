"""Which variables to peel, and when: worked out on the graph alone, before any table is touched."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from symfold.inference.exact.field import Field
from symfold.inference.exact.hashing import Hashes, mix, sum_at
from symfold.model.flat import number_rows, offsets_of, split_by
from symfold.model.potentials import Ints

# Matrices with a row for each peeled variable: the variable, then its neighbours in ascending order.
# The rows of one matrix have the same sizes, and no two peeled variables of a round are adjacent.
Round = list[Ints]

_SAFE_BITS, _DEEP_BITS, _DEEP_DEGREE = 9, 14, 6
_BATCH = 32  # variables of one shape from which a batch is quicker than taking them one by one
_FREE_ROUNDS, _MOST_ROUNDS, _LEAST_SHARE = 12, 200, 0.02


class Graph(NamedTuple):
    """Who shares a dense factor with whom. Each edge stands both ways, sorted by `sources`, then `targets`.

    `wide_hashes` is 0 outside the wide factors, and equal for variables in the same groups of them.
    A `private` variable has all its neighbours in one factor, so summing it out joins no others.
    """

    sizes: Ints
    alive: np.ndarray
    sources: Ints
    targets: Ints
    wide_hashes: Hashes
    private: np.ndarray

    def after(self, peeled: Round) -> "Graph":
        """The graph once a round's variables are gone and each one's neighbours are joined."""
        alive = self.alive.copy()
        for cliques in peeled:
            alive[cliques[:, 0]] = False
        kept = alive[self.sources] & alive[self.targets]
        old = self.sources[kept] * len(alive) + self.targets[kept]
        sources, targets = _edges(len(alive), [cliques[:, 1:] for cliques in peeled], old)
        return self._replace(alive=alive, sources=sources, targets=targets)

    def twin_bits(self) -> float:
        """log2 of the most that counting could save, judging only by who has the same neighbours."""
        own = mix(np.arange(len(self.sizes)))
        around = sum_at(self.sources, own[self.targets], len(own)) + mix(self.sizes, 1) + self.wide_hashes
        bits = 0.0
        for hashes in (around, around + own):
            _, first, counts = np.unique(hashes[self.alive], return_index=True, return_counts=True)
            sizes = self.sizes[self.alive][first]
            for states, count in zip(sizes[counts > 1].tolist(), counts[counts > 1].tolist(), strict=True):
                histograms = math.lgamma(count + states) - math.lgamma(count + 1) - math.lgamma(states)
                bits += count * math.log2(states) - histograms / math.log(2)
        return bits


def graph_of(field: Field) -> Graph:
    """The graph of a field."""
    count = len(field.sizes)
    groups = [group for wide in field.wides for group in wide.groups]
    members = np.array([variable for group in groups for variable in group], dtype=np.int64)
    marks = np.repeat(mix(np.arange(len(groups)), 2), [len(group) for group in groups])
    edges = _edges(count, [block.scopes for block in field.blocks.values()], np.zeros(0, dtype=np.int64))
    linking = [block.scopes.ravel() for shape, block in field.blocks.items() if len(shape) > 1]
    uses = np.bincount(np.concatenate([members, *linking]), minlength=count)
    return Graph(field.sizes, field.alive, *edges, sum_at(members, marks, count), uses == 1)


def _edges(count: int, cliques: list[Ints], known: Ints) -> tuple[Ints, Ints]:
    pairs = [pair for scopes in cliques for pair in combinations(scopes.T, 2)]
    keys = np.sort(
        np.concatenate([known, *(a * count + b for a, b in pairs), *(b * count + a for a, b in pairs)])
    )
    sources, targets = np.divmod(keys[np.diff(keys, prepend=-1) > 0], max(count, 1))
    return sources, targets


def safe_rounds(graph: Graph) -> tuple[list[Round], Graph]:
    """Rounds that cannot make the rest harder, for as long as they are worth doing in bulk."""
    rounds: list[Round] = []
    while in_bulk([peeled := _next_round(graph, len(rounds), safe=True)]) and len(rounds) < _MOST_ROUNDS:
        rounds.append(peeled)
        graph = graph.after(peeled)
    return rounds, graph


def deep_rounds(graph: Graph) -> tuple[list[Round], Graph]:
    """Rounds that take every variable with few neighbours, which is what lays a relational model bare."""
    rounds: list[Round] = []
    while (peeled := _next_round(graph, len(rounds), safe=False)) and len(rounds) < _MOST_ROUNDS:
        if len(rounds) >= _FREE_ROUNDS and sum(map(len, peeled)) < _LEAST_SHARE * graph.alive.sum():
            break
        rounds.append(peeled)
        graph = graph.after(peeled)
    return rounds, graph


def in_bulk(rounds: list[Round]) -> bool:
    """Whether these rounds are quicker than eliminating their variables one by one."""
    batches = [len(cliques) for peeled in rounds for cliques in peeled]
    return sum(batches) > _BATCH * len(batches)


def clique_entries(rounds: list[Round], sizes: Ints) -> int:
    """The entries of all the tables that the rounds make."""
    return sum(len(each) * math.prod(sizes[each[0]].tolist()) for peeled in rounds for each in peeled)


def _next_round(graph: Graph, salt: int, safe: bool) -> Round:
    sizes, sources, targets, count = graph.sizes, graph.sources, graph.targets, len(graph.sizes)
    degrees = np.bincount(sources, minlength=count)
    starts = offsets_of(degrees)
    own_bits = np.log2(sizes)
    bits = own_bits + np.bincount(sources, own_bits[targets], count)
    cheap = graph.alive & (graph.wide_hashes == 0)
    if safe:
        # Between two neighbours, a variable is no better a separator than the smaller of them.
        cheap &= (degrees <= 2) & (bits <= _SAFE_BITS)
        links = np.flatnonzero(cheap & (degrees == 2))
        cheap[links] = sizes[targets[starts[links]]] <= sizes[links]
    else:
        cheap &= ((degrees <= _DEEP_DEGREE) | graph.private) & (bits <= _DEEP_BITS)
    rivals = np.flatnonzero(cheap[sources] & cheap[targets] & (sources < targets))
    if len(rivals):
        # Ties go by the surroundings before chance, so that alike parts of a model are peeled alike.
        look = mix(degrees * 64 + sizes % 64)
        surroundings = mix(look + sum_at(sources, mix(look, 1)[targets], count)) >> np.uint64(48)
        chance = mix(np.arange(count), salt) >> np.uint64(32)
        rank = np.round(bits * 64).astype(np.uint64) << np.uint64(48) | surroundings << np.uint64(32) | chance
        first, second = sources[rivals], targets[rivals]
        cheap[np.where(rank[first] > rank[second], first, second)] = False
    chosen = np.flatnonzero(cheap)
    peeled = []
    for alike in split_by(degrees[chosen]):
        variables = chosen[alike]
        neighbours = targets[starts[variables, None] + np.arange(degrees[variables[0]])]
        cliques = np.column_stack([variables, neighbours])
        shapes = sizes[cliques]
        uniform = (shapes == shapes[0]).all()
        peeled += [cliques] if uniform else [cliques[rows] for rows in split_by(number_rows(shapes))]
    return peeled
