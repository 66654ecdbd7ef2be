"""The default detector against one read of the table, the all-pairs loop, and probes in NumPy."""

import itertools
import math
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

from symfold import Factor, detect
from symfold.examples import planted_factor
from timing import best_time, duration, geometric_mean, print_table, print_target

rng = np.random.default_rng(0)


def all_pairs(table: np.ndarray) -> list[bool]:
    return [
        np.array_equal(table, table.swapaxes(i, j)) for i, j in itertools.combinations(range(table.ndim), 2)
    ]


def probing_rival(table: np.ndarray) -> list[list[int]]:
    """Random probes first, then one full check for each argument that survives them."""
    rows = rng.integers(table.shape, size=(64, table.ndim)).T
    probed = table[tuple(rows)]
    classes: list[list[int]] = []
    for axis in range(table.ndim):
        for members in classes:
            swapped = table.swapaxes(axis, members[0])
            if np.array_equal(probed, swapped[tuple(rows)]) and np.array_equal(table, swapped):
                members.append(axis)
                break
        else:
            classes.append([axis])
    return classes


def scattered(n: int, *sizes: int) -> list[list[int]]:
    """Classes of these sizes at random positions."""
    return [sorted(part.tolist()) for part in np.split(rng.permutation(n), np.cumsum(sizes))[:-1]]


def planted_cases() -> Iterator[tuple[str, int, int, list[list[int]]]]:
    for k in (2, 4, 12, 23, 24):
        yield f"k = {k}", 24, 2, scattered(24, k)
    for k in (2, 4, 12):
        yield f"the last {k} axes", 24, 2, [list(range(24 - k, 24))]
    yield "the first and last axis", 24, 2, [[0, 23]]
    for count in (2, 4, 12):
        yield f"{count} classes of {24 // count}", 24, 2, scattered(24, *[24 // count] * count)
    yield "12 pairs (i, i + 12)", 24, 2, [[i, i + 12] for i in range(12)]
    for n, states in ((15, 3), (12, 4)):
        for sizes in ([2], [n // 2], [n], [n // 3] * 3):
            yield f"{states} states, k = {' + '.join(map(str, sizes))}", n, states, scattered(n, *sizes)


def against_one_read(name: str, factor: Factor, expected: list[list[int]]) -> list[object]:
    if set(detect(factor).classes) != {tuple(members) for members in expected if len(members) > 1}:
        sys.exit(f"wrong answer for {name}")
    read, seconds = best_time(factor.table.max, repeats=9), best_time(partial(detect, factor), repeats=9)
    rival = best_time(partial(probing_rival, factor.table), repeats=1)
    return [name, duration(seconds), seconds / read, rival / read]


def large_tables() -> None:
    planted = [
        against_one_read(name, planted_factor(n, classes, states=states), classes)
        for name, n, states, classes in planted_cases()
    ]
    symmetric = planted_factor(24, [range(24)])
    spoiled = []
    for name, place in (("early", 0x000FFF), ("in the middle", 0x7A5C31), ("late", 0xFFFFFE)):
        table = symmetric.table.copy()
        table.flat[place] = 0.5
        sides = [[axis for axis in range(24) if place >> 23 - axis & 1 == state] for state in (0, 1)]
        spoiled.append(
            against_one_read(f"one entry changed, {name}", Factor(symmetric.variables, table), sides)
        )
    plain = against_one_read("no symmetry", planted_factor(24, []), [])
    header = ["case", "detect", "reads", "reads for NumPy with probes"]
    print_table("Detection on about 2^24 entries", header, [*planted, *spoiled, plain])
    print_target(
        "Planted classes, geometric mean of reads", geometric_mean(r[2] for r in planted), at_most=1.5
    )
    print_target("Planted classes, worst", max(row[2] for row in planted), at_most=3)
    print_target("Symmetric but for one entry, worst", max(row[2] for row in spoiled), at_most=6)
    print_target("No symmetry", plain[2], at_most=0.05)


def paper_instances(n: int, target: float) -> None:
    shapes = [[k] for k in sorted({0, 2, int(math.log2(n)), n // 2, n - 1, n})]
    shapes += [[n // groups] * groups for groups in range(2, n // 2 + 1) if n % groups == 0]
    rows = []
    for sizes in shapes:
        factor = planted_factor(n, scattered(n, *sizes))
        seconds = best_time(partial(detect, factor), repeats=9)
        others = [best_time(partial(rival, factor.table)) / seconds for rival in (all_pairs, probing_rival)]
        rows.append([" + ".join(map(str, sizes)), duration(seconds), *others])
    header = ["k", "detect", "times faster than all-pairs", "than NumPy with probes"]
    print_table(f"The paper's instances at n = {n}", header, rows)
    print_target(f"n = {n}, the least gain on all-pairs", min(row[2] for row in rows), at_least=target)


MEMORY_PROBE = """
import numpy as np, symfold
def kibibytes(key):
    return int(open("/proc/self/status").read().split(key)[1].split()[0])
table = np.bitwise_count(np.arange(2**25, dtype=np.uint32)).astype(float).reshape((2,) * 25)
open("/proc/self/clear_refs", "w").write("5")  # resets the peak
before = kibibytes("VmRSS:")
symfold.detect(table)
print(1024 * (kibibytes("VmHWM:") - before) / table.nbytes)
"""


def memory() -> None:
    if sys.platform == "linux":
        share = float(subprocess.check_output([sys.executable, "-c", MEMORY_PROBE]))
        print_target("Peak memory beyond a table of 2^25 entries, as a share of it", share, at_most=0.1)


if __name__ == "__main__":
    large_tables()
    paper_instances(16, target=200)
    paper_instances(4, target=5)
    memory()
