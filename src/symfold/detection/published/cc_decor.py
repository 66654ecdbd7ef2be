"""CC-DECOR: Algorithm 3 of Luttermann, Möller and Gehrke (PGM 2026), merging by union-find."""

from symfold.detection.published.search import Search
from symfold.detection.result import Commutativity, in_order


def cc_decor(search: Search) -> Commutativity:
    """Every maximal commutative set. The paper's last step, keeping the largest, is `.maximum`."""
    merged = _UnionFind(search.values.ndim)  # M
    for first, second in search.commutative_pairs():  # L_2
        merged.union(first, second)
    return Commutativity(in_order(merged.components()), True, search.checks)


class _UnionFind:
    """Disjoint sets of arguments, with union by size and path halving."""

    def __init__(self, count: int) -> None:
        self._parents = list(range(count))
        self._sizes = [1] * count

    def find(self, member: int) -> int:
        while self._parents[member] != member:
            self._parents[member] = self._parents[self._parents[member]]
            member = self._parents[member]
        return member

    def union(self, first: int, second: int) -> None:
        smaller, larger = sorted((self.find(first), self.find(second)), key=self._sizes.__getitem__)
        if smaller != larger:
            self._parents[smaller] = larger
            self._sizes[larger] += self._sizes[smaller]

    def components(self) -> list[list[int]]:
        by_root: dict[int, list[int]] = {}
        for member in range(len(self._parents)):
            by_root.setdefault(self.find(member), []).append(member)
        return list(by_root.values())
