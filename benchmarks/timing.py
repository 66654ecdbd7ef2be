"""What the benchmarks share: timing, the real models, and printing results beside their targets."""

import gzip
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

MODELS = Path(__file__).resolve().parents[2] / "shared" / "models"


def real_model(name: str) -> Path:
    """The path of a real model; ends the run, saying why, where they are absent."""
    if not (MODELS / name).exists():
        sys.exit(f"this benchmark needs ../shared/models/{name}")
    return MODELS / name


def unpacked_network(name: str, folder: str) -> str:
    """A bnlearn network as a plain file in the folder, which pyAgrum needs."""
    plain = Path(folder, f"{name}.bif")
    plain.write_bytes(gzip.decompress(real_model(f"bif/bnlearn/{name}.bif.gz").read_bytes()))
    return str(plain)


def best_time(work: Callable[[], object], *, repeats: int = 5, at_least: float = 0.02) -> float:
    """Seconds for one call: the best of `repeats` batches, each lasting about `at_least` seconds or more."""
    start = time.perf_counter()
    work()
    calls = max(1, int(at_least / (time.perf_counter() - start)))
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        for _ in range(calls):
            work()
        best = min(best, (time.perf_counter() - start) / calls)
    return best


def best_in_turns(
    works: Sequence[Callable[[], object]], *, rounds: int, at_least: float = 0.02
) -> list[float]:
    """Each work's best time. They take turns, so that a slow spell of the machine falls on all alike."""
    times = [[best_time(work, repeats=1, at_least=at_least) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def first_time(make: Callable[[], T], work: Callable[[T], object], *, repeats: int = 5) -> float:
    """Seconds for the work on something freshly made, of which nothing is kept; the best of a few."""
    best = float("inf")
    for _ in range(repeats):
        made = make()
        start = time.perf_counter()
        work(made)
        best = min(best, time.perf_counter() - start)
    return best


def geometric_mean(ratios: Iterable[float]) -> float:
    return statistics.geometric_mean(ratios)


def duration(seconds: float) -> str:
    for unit, scale in (("s", 1), ("ms", 1e-3)):
        if seconds >= scale:
            return f"{seconds / scale:.3g} {unit}"
    return f"{seconds / 1e-6:.3g} µs"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, ready for the docs."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in row) + " |")
    sys.stdout.flush()


def print_target(what: str, value: float, *, at_most: float = float("inf"), at_least: float = 0.0) -> None:
    """One measured ratio, its target, and whether it is met."""
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    verdict = "met" if at_least <= value <= at_most else "MISSED"
    print(f"\n{what}: {value:.3g} (target {target}, {verdict})", flush=True)
