"""The study's tables in Markdown, and their places in its page."""

import math
import os
import platform
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from study.findings import findings, groups_finding, ratio
from study.measuring import ALL_PAIRS, COMPARED, ORDERED, Runs
from symfold.detection.published.methods import ORDERS

IN_THE_PAPER = ["decor", "decor+", "a-decor", "brute-force"]


def all_tables(runs: Runs, paper: Runs, n: int, limit: float) -> dict[str, str]:
    """Each table under the name of its marker; `n` is the largest size of the paper's instances."""
    one_set, few = runs.where(study="one set"), runs.where(study="few values", n=n)
    largest = _papers_instances(runs, n)
    larger, three = runs.where(study="larger"), runs.where(study="three states")
    return {
        "setting": _setting(runs, limit),
        "findings": _findings(runs, paper, n),
        "means": _means(one_set, paper.where(study="one set")),
        "instances": _times(largest, paper.where(n=n)),
        "target": _target(runs, n),
        "orders": _by_scenario(Runs(largest.all + few.all), ["decor+", *ORDERED], ["no order", *ORDERS]),
        "larger": _at_largest_size(larger, [method for method in COMPARED if method != "brute-force"]),
        "three-states": _at_largest_size(three, COMPARED),
        "few-values": _few_values(few),
    }


def target_ratios(runs: Runs, n: int) -> dict[str, float]:
    """DECOR+ over the all-pairs loop, on each of the paper's instances of this size."""
    largest = _papers_instances(runs, n)
    return {each: ratio(largest, "decor+", ALL_PAIRS, scenario=each) for each in largest.scenarios()}


def fill_in(page: Path, tables: Mapping[str, str]) -> None:
    """Replace what stands between each `<!-- NAME -->` and `<!-- /NAME -->`."""
    text = page.read_text(encoding="utf-8")
    for name, table in tables.items():
        place = re.search(f"<!-- {name} -->\n(.*?)<!-- /{name} -->", text, re.DOTALL)
        if place is None:
            raise SystemExit(f"{page} has no markers for the table {name!r}")
        text = f"{text[: place.start(1)]}\n{table}\n\n{text[place.end(1) :]}"
    page.write_text(text, encoding="utf-8")


def _papers_instances(runs: Runs, n: int) -> Runs:
    return Runs(run for run in runs.where(n=n).all if run.study in ("one set", "groups"))


def _setting(runs: Runs, limit: float) -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    right, wrong, late = (len(runs.where(outcome=each).all) for each in ("right", "wrong", "timeout"))
    return (
        f"Measured on {model[1] if model else platform.machine()} with {os.cpu_count()} cores, "
        f"Python {platform.python_version()} and NumPy {np.__version__}, with a limit of {limit:g} s.\n"
        f"Of {len(runs.all):,} measurements, {right:,} gave the right answer, {late} timed out, "
        f"and {wrong} were wrong answers of `decor`."
    )


def _findings(runs: Runs, paper: Runs, n: int) -> str:
    judged = [(each, runs.where(study="one set")) for each in findings(n)] + [(groups_finding(n), runs)]
    rows = []
    for finding, ours in judged:
        here, there = finding.figure(ours, n), finding.figure(paper.where(study=finding.source), n)
        figures = [_cell(value, missing="-") for value in (there, here)]
        rows.append([finding.claim, finding.measure, finding.criterion(), *figures, finding.verdict(here)])
    return _markdown(["The paper's finding", "Figure", "Holds if", "Paper", "Here", "Verdict"], rows)


def _means(ours: Runs, paper: Runs) -> str:
    series = [(f"`{method}`", ours.where(method=method)) for method in COMPARED]
    series += [(f"`{method}`, paper", paper.where(method=method)) for method in IN_THE_PAPER if paper.all]
    rows = [[label, *(_time(runs, n=n) for n in ours.sizes())] for label, runs in series]
    return _markdown(["ms", *(f"n = {n}" for n in ours.sizes())], rows)


def _times(ours: Runs, paper: Runs) -> str:
    series = [(f"`{method}`", ours.where(method=method)) for method in COMPARED]
    series += [(f"`{method}`, paper", paper.where(method=method)) for method in IN_THE_PAPER if paper.all]
    plain = ours.where(method="decor+")
    rows = [[label, *(_time(runs, scenario=each) for each in ours.scenarios())] for label, runs in series]
    for label, column in (("bucket loop", "candidates_ms"), ("verification", "verification_ms")):
        phase = [_cell(plain.mean(column, scenario=each)) for each in ours.scenarios()]
        rows.append([f"`decor+`, {label}", *phase])
    return _markdown(["ms", *ours.scenarios()], rows)


def _target(runs: Runs, n: int) -> str:
    ratios = target_ratios(runs, n)
    return _markdown([f"n = {n}", *ratios], [["`decor+` / all-pairs", *map(_cell, ratios.values())]])


def _by_scenario(runs: Runs, methods: Sequence[str], labels: Sequence[str], corner: str = "ms") -> str:
    rows = [[each, *(_time(runs, scenario=each, method=m) for m in methods)] for each in runs.scenarios()]
    return _markdown([corner, *labels], rows)


def _at_largest_size(runs: Runs, methods: Sequence[str]) -> str:
    n = runs.sizes()[-1]
    return _by_scenario(runs.where(n=n), methods, [f"`{method}`" for method in methods], f"ms at n = {n}")


def _few_values(runs: Runs) -> str:
    rows = []
    for each in runs.scenarios():
        own = runs.where(scenario=each)
        # DECOR has the same candidates, and never runs out of time in verification.
        work = [own.mean("candidates", method="decor"), own.mean("checks", method="decor+")]
        outcome = own.where(method="decor").all[0].outcome
        times = [_time(own, method=method) for method in COMPARED]
        rows.append([each, *(_cell(count, missing="-") for count in work), outcome, *times])
    header = ["Table", "Candidates", "Checks by `decor+`", "`decor` is", *(f"`{m}` ms" for m in COMPARED)]
    return _markdown(header, rows)


def _time(runs: Runs, **wanted: object) -> str:
    return _cell(runs.mean(**wanted)) if runs.where(**wanted).all else "-"


def _cell(value: float, missing: str = "timeout") -> str:
    if math.isnan(value):
        return missing
    return (
        f"{value:,.0f}" if value >= 100 else np.format_float_positional(value, 3, fractional=False, trim="-")
    )


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
