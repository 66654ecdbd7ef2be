"""The paper's findings, each as one figure that its times and ours can both be held to."""

import math
from collections.abc import Callable
from typing import NamedTuple

from study.instances import SIZES
from study.measuring import ORDERED, Runs

_ALIKE = 1.25


class Finding(NamedTuple):
    """A claim holds if its figure lies between `least` and `most`. `source` names the paper's own series."""

    claim: str
    measure: str
    figure: Callable[[Runs, int], float]
    least: float = -math.inf
    most: float = math.inf
    source: str = "one set"

    def criterion(self) -> str:
        if math.isinf(self.most):
            return f"≥ {self.least:g}"
        return f"≤ {self.most:g}" if math.isinf(self.least) else f"{self.least:g} to {self.most:g}"

    def verdict(self, value: float) -> str:
        return (
            "not measured"
            if math.isnan(value)
            else "**holds**"
            if self.least <= value <= self.most
            else "**fails**"
        )


def ratio(runs: Runs, method: str, base: str = "decor+", **wanted: object) -> float:
    """The ratio of two methods' mean times."""
    return runs.mean(method=method, **wanted) / runs.mean(method=base, **wanted)


def _share_of_wins(runs: Runs, n: int) -> float:
    ratios = [ratio(runs, "a-decor", n=size, scenario=k) for size in range(4, n + 1, 2) for k in SIZES]
    return math.nan if any(map(math.isnan, ratios)) else sum(each > 1 for each in ratios) / len(ratios)


def _most_candidates(runs: Runs, n: int) -> float:
    counts = [run.candidates for run in runs.where(method="decor+").all if run.candidates is not None]
    return max(counts, default=math.nan)


def findings(n: int) -> list[Finding]:
    """The findings on factors with one commutative set, judged at `n` arguments."""
    last_finished = min(n, 12)  # the paper's brute force times out beyond this
    return [
        Finding(
            "DECOR+ beats A-DECOR on large factors",
            f"A-DECOR / DECOR+ at n = {n}, least over k",
            lambda runs, n: min(ratio(runs, "a-decor", n=n, scenario=k) for k in SIZES),
            least=1,
        ),
        Finding("DECOR+ beats A-DECOR throughout", "share of instances with n ≥ 4", _share_of_wins, least=1),
        Finding(
            "Verification costs little",
            f"DECOR+ / DECOR at n = {n}",
            lambda runs, n: ratio(runs, "decor+", "decor", n=n),
            most=_ALIKE,
        ),
        Finding(
            "The buckets leave one candidate", "most candidates on an instance", _most_candidates, most=1
        ),
        Finding(
            "Brute force does not scale",
            f"brute force / DECOR+ at n = {last_finished}",
            lambda runs, _: ratio(runs, "brute-force", n=last_finished),
            least=10,
        ),
        Finding(
            "Brute force wins if all commute",
            f"brute force / DECOR+ at k = n = {n}",
            lambda runs, n: ratio(runs, "brute-force", n=n, scenario="k=n"),
            most=1,
        ),
        Finding(
            "A-DECOR and CC-DECOR are alike",
            f"A-DECOR / CC-DECOR at n = {n}",
            lambda runs, n: ratio(runs, "a-decor", "cc-decor", n=n),
            1 / _ALIKE,
            _ALIKE,
            source="avg_apriori",
        ),
        Finding(
            "The bucket order does not matter on average",
            f"slowest order / fastest at n = {n}, no order included",
            lambda runs, n: _order_spread(runs.where(n=n)),
            most=_ALIKE,
            source="avg_heuristics",
        ),
        Finding(
            "The bucket order never matters",
            f"the same ratio at n = {n}, k = 0",
            lambda runs, n: _order_spread(runs.where(n=n, scenario="k=0")),
            most=_ALIKE,
        ),
    ]


def groups_finding(n: int) -> Finding:
    """The one finding that needs the factors with several groups."""

    def figure(runs: Runs, n: int) -> float:
        plain = runs.where(method="decor+", n=n)
        single = Runs(run for run in plain.where(study="one set").all if run.scenario != "k=0")
        return plain.mean(study="groups") / single.mean()

    measure = f"DECOR+ on groups / on one set (k ≥ 2) at n = {n}"
    return Finding("Several groups cost DECOR+ no more", measure, figure, most=_ALIKE)


def _order_spread(runs: Runs) -> float:
    times = [runs.mean(method=method) for method in ("decor+", *ORDERED)]
    return math.nan if any(map(math.isnan, times)) else max(times) / min(times)
