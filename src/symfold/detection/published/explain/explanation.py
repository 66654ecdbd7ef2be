"""`explain`: DECOR+ on one factor, step by step, with a proof for each pair that does not commute."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from symfold.detection.deadline import NO_DEADLINE
from symfold.detection.published.explain.bucket_walk import BucketWalk
from symfold.detection.published.explain.notation import Notation, potential
from symfold.detection.published.search import Arguments, Search, States, largest
from symfold.detection.published.verification import checks_by_decreasing_size
from symfold.detection.result import in_order
from symfold.detection.subject import Subject, subject_of
from symfold.display import SHOWN_ROWS, Displayed, Sheet, counted, left_out
from symfold.errors import InputError, check_choice
from symfold.model import CountingFactor, Factor, FactorGraph, Variable
from symfold.model.factors.base import describe
from symfold.model.table import Groups
from symfold.model.variable import STATE_RULES


class Explanation(Displayed):
    """A run of DECOR+ in words and tables. Print it, or show it in Jupyter."""

    __slots__ = ("_maximum", "_parts")

    def __init__(self, maximum: Groups, parts: Sequence[Sheet]) -> None:
        self._maximum, self._parts = maximum, tuple(parts)

    @property
    def maximum(self) -> Groups:
        """The answer of the run: the commutative sets of the largest size, as argument positions."""
        return self._maximum

    def _sheets(self) -> Sequence[Sheet]:
        return self._parts

    def __repr__(self) -> str:
        return str(self)


def explain(factor_or_array: Factor | ArrayLike, *, states: str = "label") -> Explanation:
    """Walk through DECOR+ on one factor: its buckets and groups, the candidates, the bounds, the checks.

    For arguments that do not commute it shows two assignments that prove it. Long tables are
    abridged. It sorts the table once and checks up to n(n-1)/2 pairs. `states` is
    "label" or "position", as in `detect`.

    >>> from symfold.examples import paper_factor
    >>> print(explain(paper_factor()))  # doctest: +ELLIPSIS
    DECOR+ on factor 'f3': 3 arguments, 8 entries
    ...
    Largest commutative sets: {ComA, ComB}
    """
    check_choice("states rule", states, STATE_RULES)
    if states == "any":
        raise InputError("explain follows DECOR+, which cannot relabel states; states 'any' is for detect")
    subject, what, variables = _take_apart(factor_or_array, states)
    search = Search(subject, NO_DEADLINE)
    notation = Notation(search, variables, subject.matching)
    walks = [BucketWalk(search, arguments, notation) for arguments in search.ranges]
    candidates = in_order(candidate for walk in walks for candidate in walk.candidates)
    # The checks can number 2^n. Once they fill their sheet, the pairs give the answer instead.
    checks = list(itertools.islice(checks_by_decreasing_size(search, candidates), SHOWN_ROWS + 1))
    classes, proofs = _compare_pairs(search)
    verified = [subset for subset, passed in checks if passed]
    maximum = in_order(verified if len(checks) <= SHOWN_ROWS else largest(classes))
    smaller = classes[len(maximum) :]
    notes = [f"Smaller sets, which DECOR+ does not look for: {notation.subsets(smaller)}"] if smaller else []
    sheets = [
        _table_sheet(what, search, notation),
        *(sheet for walk in walks for sheet in walk.sheets()),
        _verification_sheet(search, checks, notation),
        *_proof_sheets(proofs, notation),
        Sheet(f"Largest commutative sets: {notation.subsets(maximum)}", notes=notes),
    ]
    return Explanation(maximum, sheets)


def _take_apart(factor_or_array: Factor | ArrayLike, states: str) -> tuple[Subject, str, Sequence[Variable]]:
    """The subject, what to call it, and its variables; those of an array are X0, X1 and so on."""
    if isinstance(factor_or_array, CountingFactor):
        owner = "this" if factor_or_array.name is None else describe(factor_or_array.name)
        raise InputError(f"{owner} is a counting factor; expand it with symfold.unfold to explain it")
    if isinstance(factor_or_array, FactorGraph):
        raise InputError("explain takes one factor or array, not a FactorGraph; pick one of model.factors")
    subject = subject_of(factor_or_array, states)
    if isinstance(factor_or_array, Factor):
        what = "a factor" if factor_or_array.name is None else describe(factor_or_array.name)
        return subject, what, factor_or_array.variables
    return subject, "an array", [Variable(f"X{axis}", size) for axis, size in enumerate(subject.sizes)]


class _Proof(NamedTuple):
    """Swapping the first members of two classes changes a potential, so no two of their members commute."""

    earlier: list[int]
    later: list[int]
    assignments: tuple[States, States]


def _compare_pairs(search: Search) -> tuple[Groups, list[_Proof]]:
    """Every maximal class, and a proof for each two classes of one range."""
    classes: list[list[int]] = []
    proofs: list[_Proof] = []
    for arguments in search.ranges:
        known = len(classes)
        for argument in arguments:
            own, against = [argument], []
            for members in classes[known:]:
                assignments = search.counterexample((members[0], argument))
                if assignments is None:
                    members.append(argument)
                    break
                against.append(_Proof(members, own, assignments))
            else:
                classes.append(own)
                proofs += against
    return in_order(classes), sorted(proofs)


def _table_sheet(what: str, search: Search, notation: Notation) -> Sheet:
    values = search.values
    rows = []
    for states in map(search.states_at, range(min(values.size, SHOWN_ROWS))):
        buckets = [notation.bucket(each[0], tuple(sorted(states[i] for i in each))) for each in search.ranges]
        rows.append([*notation.labels(states), potential(values[states]), *buckets])
    notes = left_out(values.size)
    if alone := tuple(i for i in range(values.ndim) if not any(i in each for each in search.ranges)):
        notes.append(f"Left out, as no other argument has the same states: {notation.subset(alone)}")
    if len(search.ranges) > 1:
        notes.append("Only arguments with the same states can commute, so each range has its own buckets.")
    sizes = f"{counted(values.ndim, 'argument')}, {counted(values.size, 'entry', 'entries')}"
    header = [*notation.names, "potential", *["bucket"] * len(search.ranges)]
    return Sheet(f"DECOR+ on {what}: {sizes}", header, rows, notes)


def _verification_sheet(
    search: Search, checks: Sequence[tuple[Arguments, bool]], notation: Notation
) -> Sheet:
    if not checks:
        return Sheet("Verification: there is no candidate to check.")
    rows = []
    for subset, passed in checks[:SHOWN_ROWS]:
        assignments = None if passed else search.counterexample(subset)
        rows.append([notation.subset(subset), "yes" if passed else "no", _contrast(assignments, notation)])
    notes = ["... and so on; checks of pairs gave the answer below."] if len(checks) > SHOWN_ROWS else []
    header = ["set", "commutes", "" if all(passed for _, passed in checks) else "because"]
    return Sheet("Verification, by decreasing size", header, rows, notes)


def _proof_sheets(proofs: Sequence[_Proof], notation: Notation) -> list[Sheet]:
    rows = [
        [
            f"{notation.subset(tuple(proof.earlier))} with {notation.subset(tuple(proof.later))}",
            f"{notation.names[proof.earlier[0]]}, {notation.names[proof.later[0]]}",
            _contrast(proof.assignments, notation),
        ]
        for proof in proofs[:SHOWN_ROWS]
    ]
    header = ["arguments", "swap", "because"]
    return [Sheet("What does not commute", header, rows, left_out(len(proofs)))] if proofs else []


def _contrast(assignments: tuple[States, States] | None, notation: Notation) -> str:
    return " but ".join(map(notation.entry, assignments or ()))
