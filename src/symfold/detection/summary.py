"""What detection found in a whole model, and what folding would save."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from symfold.detection.batches import Batch
from symfold.detection.detector import Detector
from symfold.detection.layout import aligned, folded_entries
from symfold.detection.result import Commutativity, braces
from symfold.display import Displayed, Sheet, counted, number
from symfold.model.flat import FlatModel
from symfold.model.graph import FactorGraph, flat_of

_SHOWN_FACTORS = 10


class Finding(NamedTuple):
    """A factor with commutative arguments: its number and name, its classes by name, and its sizes."""

    factor: int
    name: str | None
    classes: tuple[tuple[str, ...], ...]
    entries: int
    folded_entries: int


@dataclass(frozen=True, repr=False)
class Summary(Displayed):
    """A model's sizes, and a `Finding` for each commutative factor.

    With states "any", `state_orders` has those of each such factor, by its number.
    """

    file: str
    variables: int
    factors: int
    entries: int
    folded_entries: int
    commutative: tuple[Finding, ...]
    state_orders: Mapping[int, tuple[tuple[int, ...], ...]] = field(default_factory=dict, hash=False)

    def _sheets(self) -> list[Sheet]:
        sizes = f"{counted(self.variables, 'variable')}, {counted(self.factors, 'factor')}"
        entries = counted(self.entries, "entry", "entries")
        if not self.commutative:
            return [Sheet(f"{self.file}: {sizes}", notes=[f"0 commutative factors; {entries}, none to fold"])]
        largest = max(len(finding.classes[0]) for finding in self.commutative)
        found = [
            f"{counted(len(self.commutative), 'commutative factor')}, largest class {largest:,}",
            f"{entries} would fold to {number(self.folded_entries)}",
        ]
        return [Sheet(f"{self.file}: {sizes}", notes=found), gains_sheet(self.commutative)]

    def __repr__(self) -> str:
        return f"<Summary of {self.file!r}: {counted(len(self.commutative), 'commutative factor')}>"


def by_gain(findings: Sequence[Finding]) -> list[Finding]:
    """The findings, those that save the most entries first."""
    return sorted(findings, key=lambda finding: finding.folded_entries - finding.entries)


def gains_sheet(findings: Sequence[Finding]) -> Sheet:
    """The factors that gain most."""
    rows = [
        [
            each.name or str(each.factor),
            number(each.entries),
            number(each.folded_entries),
            braces(each.classes),
        ]
        for each in by_gain(findings)[:_SHOWN_FACTORS]
    ]
    rest = [f"... and {len(findings) - len(rows):,} more"] if len(rows) < len(findings) else []
    return Sheet("The factors that gain most", ["factor", "entries", "folded", "classes"], rows, rest)


class Totals(NamedTuple):
    """How many factors have a class, and the entries that folding them leaves the model."""

    factors: int
    folded_entries: int


def totals(model: FactorGraph, detector: Detector) -> Totals:
    """What a summary would come to, without a step for each factor."""
    flat = flat_of(model)
    gains = [(len(batch.factors), before - after) for batch, _, before, after in _commutative(flat, detector)]
    return Totals(sum(count for count, _ in gains), flat.entries - sum(map(math.prod, gains)))


def summarise(model: FactorGraph, file: str, detector: Detector) -> Summary:
    """Run the detector over a model."""
    flat = flat_of(model)
    findings = []
    orders: dict[int, tuple[tuple[int, ...], ...]] = {}
    for batch, result, before, after in _commutative(flat, detector):
        factors, starts = batch.factors.tolist(), flat.offsets[batch.factors, None]
        names = (
            [tuple(map(flat.names.__getitem__, row)) for row in flat.scopes[starts + members].tolist()]
            for members in result.classes
        )
        for factor, classes in zip(factors, zip(*names, strict=True), strict=True):
            findings.append(Finding(factor, flat.factor_names[factor], classes, before, after))
        if detector.states == "any":
            orders |= dict.fromkeys(factors, result.state_orders)
    findings.sort()
    entries = flat.entries
    folded = entries - sum(finding.entries - finding.folded_entries for finding in findings)
    return Summary(file, len(flat.names), len(flat.table_ids), entries, folded, tuple(findings), orders)


def _commutative(flat: FlatModel, detector: Detector) -> Iterator[tuple[Batch, Commutativity, int, int]]:
    """Each batch that has a class, with its result and a table's entries before and after folding."""
    for batch, result in detector.search_model(flat):
        if result.classes:
            subject = aligned(batch.subject, result)
            yield batch, result, subject.table.entries, folded_entries(subject, result.classes)
