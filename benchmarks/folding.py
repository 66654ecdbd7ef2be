"""How long it takes to fold and unfold about 2^24 entries, and what folding saves on real models."""

import statistics
import time
from collections.abc import Sequence

from symfold import SymfoldError, detect, detect_files, fold, unfold
from symfold.examples import planted_factor
from timing import best_in_turns, duration, print_table, print_target, real_model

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
    detecting, copying, folding = best_in_turns(works, rounds=5, at_least=0.01)
    cells = [f"{folded.table.size:,}", *map(duration, (detecting, copying, folding, unfolding))]
    return cells, folding / (1.5 * detecting + 2 * copying)


def real_models() -> None:
    outcomes = (outcome for _, outcome in detect_files(real_model("")))
    summaries = [each for each in outcomes if not isinstance(each, SymfoldError)]
    largest = [max((len(found.classes[0]) for found in each.commutative), default=1) for each in summaries]
    rows = []
    for title, sizes in (
        ("none", range(2)),
        ("2", [2]),
        ("3 to 5", range(3, 6)),
        ("6 or more", range(6, 65)),
    ):
        kept = [
            s.folded_entries / s.entries for s, size in zip(summaries, largest, strict=True) if size in sizes
        ]
        rows.append([title, len(kept), f"{statistics.median(kept):.0%}", f"{min(kept):.1%}"])
    print_table("The real models", ["largest class", "models", "entries left, median", "least"], rows)


def large_tables() -> None:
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
    large_tables()
    real_models()
