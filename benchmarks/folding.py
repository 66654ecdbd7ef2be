"""How long folding and unfolding a table of about 2^24 entries take, beside detection and a plain copy."""

import time
from collections.abc import Sequence

from symfold import detect, fold, unfold
from symfold.examples import planted_factor
from timing import best_time, duration, print_table, print_target

# What is planted: a title, the number of variables, their number of states, and the classes.
CASES: list[tuple[str, int, int, Sequence[Sequence[int]]]] = [
    ("no class", 24, 2, []),
    ("2, first axes", 24, 2, [range(2)]),
    ("2, last axes", 24, 2, [range(22, 24)]),
    ("2, first and last axis", 24, 2, [[0, 23]]),
    ("4, first axes", 24, 2, [range(4)]),
    ("4, last axes", 24, 2, [range(20, 24)]),
    ("4, spread", 24, 2, [range(2, 24, 6)]),
    ("12, first axes", 24, 2, [range(12)]),
    ("12, last axes", 24, 2, [range(12, 24)]),
    ("12, every other axis", 24, 2, [range(0, 24, 2)]),
    ("24", 24, 2, [range(24)]),
    ("4 classes of 6, interleaved", 24, 2, [range(start, 24, 4) for start in range(4)]),
    ("12 classes of 2, nested", 24, 2, [[axis, 23 - axis] for axis in range(12)]),
    ("2, last axes", 15, 3, [range(13, 15)]),
    ("7, every other axis", 15, 3, [range(1, 15, 2)]),
    ("15", 15, 3, [range(15)]),
    ("6", 6, 16, [range(6)]),
    ("3", 3, 256, [range(3)]),
    ("2", 2, 4096, [range(2)]),
]


def measure(n: int, states: int, classes: Sequence[Sequence[int]]) -> tuple[list[str], float]:
    """The cells of one row, and folding's time over its allowance."""
    factor = planted_factor(n, classes, states=states)
    folded = fold(factor)
    start = time.perf_counter()
    unfolded = unfold(folded)
    unfolding = time.perf_counter() - start
    if unfolded != factor:
        raise AssertionError(f"the classes {classes} did not come back")
    works = (lambda: detect(factor), folded.table.copy, lambda: fold(factor))
    # Taking turns spreads a slow spell of the machine over all three.
    rounds = [[best_time(work, repeats=1, at_least=0.01) for work in works] for _ in range(5)]
    detecting, copying, folding = map(min, zip(*rounds, strict=True))
    cells = [f"{folded.table.size:,}", *map(duration, (detecting, copying, folding, unfolding))]
    return cells, folding / (1.5 * detecting + 2 * copying)


def main() -> None:
    rows, ratios = [], []
    for title, n, states, classes in CASES:
        cells, ratio = measure(n, states, classes)
        rows.append([f"{states}^{n}", title, *cells, ratio])
        ratios.append(ratio)
    header = [
        "table",
        "class sizes",
        "folded entries",
        "detect",
        "copy",
        "fold",
        "unfold",
        "fold / allowance",
    ]
    print_table("Folding one table (allowance: 1.5 detections and two copies of the result)", header, rows)
    print_target("Worst fold / allowance", max(ratios), at_most=1)


if __name__ == "__main__":
    main()
