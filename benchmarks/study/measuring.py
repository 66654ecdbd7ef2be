"""Timing each method on each instance, and checking every answer."""

import csv
import math
import statistics
import time
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, fields
from functools import partial
from pathlib import Path

from study.instances import Classes, Instance, all_pairs
from symfold import Commutativity, Factor, LimitError, detect
from symfold.detection.published.methods import METHODS, ORDERS

ALL_PAIRS = "all-pairs"
ORDERED = [f"decor+ {order}" for order in ORDERS]
COMPARED = [*METHODS, "auto", ALL_PAIRS]

_ROUNDS, _ENOUGH_SECONDS, _TOO_LONG_TO_REPEAT_MS = 12, 0.004, 500


@dataclass(frozen=True)
class Run:
    """The fastest call of one method on one instance. `outcome` is right, wrong or timeout."""

    study: str
    scenario: str
    n: int
    method: str
    outcome: str
    ms: float | None = None
    checks: int | None = None
    candidates: int | None = None
    candidates_ms: float | None = None
    verification_ms: float | None = None


def methods_for(instance: Instance) -> list[str]:
    """Brute force has run out of time before the larger instances begin."""
    if instance.study == "larger":
        return [method for method in COMPARED if method != "brute-force"]
    return COMPARED if instance.study == "three states" else [*COMPARED, *ORDERED]


def measure_in_turns(instance: Instance, limit: float) -> list[Run]:
    """Each method's fastest run. They take turns, so that a slow spell does not fall on one alone."""
    factor, truth = instance.build()
    best = {method: measure(instance, factor, truth, method, limit) for method in methods_for(instance)}
    for _ in range(_ROUNDS - 1):
        for method, run in best.items():
            if run.ms is not None and run.ms < _TOO_LONG_TO_REPEAT_MS:
                again = measure(instance, factor, truth, method, limit)
                best[method] = min(run, again, key=lambda each: each.ms or math.inf)
    return list(best.values())


def measure(instance: Instance, factor: Factor, truth: Classes, method: str, limit: float) -> Run:
    """Time a method, and end the study if a sound one is ever wrong."""
    run = partial(Run, instance.study, instance.scenario, instance.n, method)
    name, _, order = method.partition(" ")
    call = (
        partial(all_pairs, factor)
        if name == ALL_PAIRS
        else partial(detect, factor, method=name, order=order or None)
    )
    timed: list[tuple[float, Commutativity | Classes]] = []
    spent = 0.0
    while spent < _ENOUGH_SECONDS:
        start = time.perf_counter()
        try:
            answer = call(timeout=None if timed else limit)
        except LimitError:
            return run("timeout")
        timed.append((time.perf_counter() - start, answer))
        spent += timed[-1][0]
    right = all(_is_right(answer, truth) for _, answer in timed)
    if not right and (name not in METHODS or METHODS[name].sound):
        raise SystemExit(f"{method} is wrong on {instance.study}, {instance.scenario}, n={instance.n}")
    seconds, answer = min(timed, key=lambda each: each[0])
    outcome = "right" if right else "wrong"
    if not isinstance(answer, Commutativity):
        return run(outcome, 1e3 * seconds)
    work = answer.statistics
    phases = [1e3 * phase for phase in work.seconds.values()]
    return run(outcome, 1e3 * seconds, work.checks, len(work.candidates) if phases else None, *phases)


def _is_right(answer: Commutativity | Classes, truth: Classes) -> bool:
    if not isinstance(answer, Commutativity):
        return set(answer) == set(truth)
    size = max(map(len, truth), default=0)
    return set(answer.classes) == {members for members in truth if answer.complete or len(members) == size}


class Runs:
    """Many runs, to select from."""

    def __init__(self, runs: Iterable[Run]) -> None:
        self.all = list(runs)

    def where(self, **wanted: object) -> "Runs":
        return Runs(run for run in self.all if all(getattr(run, k) == v for k, v in wanted.items()))

    def sizes(self) -> list[int]:
        return sorted({run.n for run in self.all})

    def scenarios(self) -> list[str]:
        return list(dict.fromkeys(run.scenario for run in self.all))

    def mean(self, column: str = "ms", /, **wanted: object) -> float:
        """The mean over the selected runs; NaN if there is none, or if one timed out."""
        values = [getattr(run, column) for run in self.where(**wanted).all]
        return statistics.fmean(values) if values and None not in values else float("nan")

    def write_csv(self, path: Path) -> None:
        with path.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(field.name for field in fields(Run))
            for run in self.all:
                writer.writerow(f"{cell:.4g}" if isinstance(cell, float) else cell for cell in astuple(run))


def read_paper_times(path: Path) -> Runs:
    """The times read off the paper's plots, under the names used here; none where the file is absent."""
    if not path.is_file():
        return Runs([])
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    header, *rows = csv.reader(lines, delimiter="\t")
    return Runs(run for row in rows for run in _paper_runs(header, row))


def _paper_runs(header: Sequence[str], row: Sequence[str]) -> Iterable[Run]:
    scenario, method = row[0], row[1].lower().replace("(", "").replace(")", "")
    study = "one set" if scenario.startswith("k=") else scenario
    for column, cell in zip(header[2:], row[2:], strict=True):
        n = int(column.removeprefix("n="))
        if cell != "-":
            yield Run(study, scenario, n, method, "right", float(cell))
        elif n > 2:  # at n = 2 a gap is an instance that does not exist
            yield Run(study, scenario, n, method, "timeout")
