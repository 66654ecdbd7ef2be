"""The answer to a query."""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from symfold.display import SHOWN_ROWS, Displayed, Sheet, counted, left_out, listing
from symfold.model.flat import FlatModel
from symfold.model.potentials import Floats, Ints, read_only
from symfold.model.variable import range_labels


class Solution(NamedTuple):
    """What an inference method hands back.

    Variable v's marginal starts at `probabilities[starts[v]]`, so alike variables can share one.
    `notes` are sentences for the user on how the answer came about.
    """

    log_z: float
    probabilities: Floats
    starts: Ints
    notes: Sequence[str]
    converged: bool = True
    iterations: int = 0


class Marginals(Mapping[str, Floats]):
    """The marginals that were asked for, by name; each array is made when it is looked up."""

    def __init__(self, flat: FlatModel, solution: Solution, wanted: Sequence[int] | None) -> None:
        self._flat, self._solution = flat, solution
        self._chosen = None if wanted is None else {flat.names[index]: index for index in wanted}

    def __getitem__(self, name: str) -> Floats:
        index = (self._flat.index_of if self._chosen is None else self._chosen)[name]
        start = self._solution.starts[index]
        return read_only(self._solution.probabilities[start : start + self._flat.cardinalities[index]])

    def __iter__(self) -> Iterator[str]:
        return iter(self._flat.names if self._chosen is None else self._chosen)

    def __len__(self) -> int:
        return len(self._flat.names if self._chosen is None else self._chosen)

    def __repr__(self) -> str:
        shown = [f"{name!r}: {self[name]!r}" for name in islice(self, SHOWN_ROWS)]
        return f"{{{', '.join([*shown, *left_out(len(self), 'variable')])}}}"


class Posterior(Displayed):
    """The partition function and the marginals of a model under evidence."""

    __slots__ = ("_exact", "_flat", "_marginals", "_solution")

    def __init__(
        self, flat: FlatModel, solution: Solution, wanted: Sequence[int] | None, exact: bool
    ) -> None:
        self._flat, self._solution, self._exact = flat, solution, exact
        self._marginals = Marginals(flat, solution, wanted)

    @property
    def marginals(self) -> Mapping[str, Floats]:
        """Each variable's distribution, by name, as an array in the order of its states."""
        return self._marginals

    @property
    def log10_z(self) -> float:
        """log10 of the sum of the tables' product over all assignments that fit the evidence.

        From belief propagation it is the Bethe estimate.
        """
        return float(self._solution.log_z) / math.log(10)

    @property
    def exact(self) -> bool:
        """Whether the method was exact."""
        return self._exact

    @property
    def converged(self) -> bool:
        """Whether belief propagation settled within its iteration limit. True for an exact answer."""
        return self._solution.converged

    @property
    def iterations(self) -> int:
        """The iterations of belief propagation; 0 for an exact answer."""
        return self._solution.iterations

    def _sheets(self, most: int = SHOWN_ROWS) -> list[Sheet]:
        rows = [
            [name, listing([f"{label}: {share:.6g}" for label, share in shares.items()], most)]
            for name, shares in islice(labelled_marginals(self), most)
        ]
        title = f"log10 Z = {self.log10_z:.10g} ({'exact' if self._exact else 'Bethe estimate'})"
        rest = left_out(len(self._marginals), "variable") if len(rows) < len(self._marginals) else []
        return [Sheet(title, ["variable", "marginal"], rows, [*rest, *self._solution.notes])]

    def __repr__(self) -> str:
        marginals = counted(len(self._marginals), "marginal")
        return f"<Posterior: log10_z={self.log10_z:.10g}, {marginals}, exact={self._exact}>"


def labelled_marginals(posterior: Posterior) -> Iterator[tuple[str, dict[str, float]]]:
    """Each variable's name, with its probabilities by state label."""
    flat = posterior._flat
    for name, marginal in posterior.marginals.items():
        labels = range_labels(flat.range_of(flat.index_of[name]))
        yield name, dict(zip(labels, marginal.tolist(), strict=True))


def full_text(posterior: Posterior) -> str:
    """What `print` shows, with nothing left out."""
    return posterior._sheets(sys.maxsize)[0].text()
