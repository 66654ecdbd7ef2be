"""The answer to a query."""

import itertools
import math
import sys
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from symfold.display import SHOWN_ROWS, Displayed, Sheet, counted, left_out, listing
from symfold.errors import LimitError
from symfold.inference.bars import Bars, bars_html
from symfold.model.flat import FlatModel
from symfold.model.potentials import Floats, Ints, read_only
from symfold.model.variable import range_labels

Key = str | tuple[str, ...]  # a variable's name, or the names of a joint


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


class Marginals(Mapping[Key, Floats]):
    """The distributions that were asked for. Each array is read-only, and made when it is looked up."""

    @abstractmethod
    def labels(self, name: str) -> Sequence[str]:
        """The labels of a variable's states."""

    def shown(self) -> Iterator[tuple[Key, str]]:
        """The keys that output lists, each with its caption. One may stand for many that are alike."""
        return ((key, key if isinstance(key, str) else ", ".join(key)) for key in self)

    def shown_count(self) -> int:
        """How many keys `shown` gives."""
        return len(self)

    def labelled(self, key: Key) -> Iterator[tuple[str, float]]:
        """Each state's label with its probability. A joint's state has one label for each name."""
        states = itertools.product(*map(self.labels, [key] if isinstance(key, str) else key))
        return zip(map("/".join, states), self[key].ravel().tolist(), strict=True)

    def __repr__(self) -> str:
        shown = [f"{key!r}: {self[key]!r}" for key, _ in itertools.islice(self.shown(), SHOWN_ROWS)]
        return f"{{{', '.join([*shown, *left_out(self.shown_count(), 'variable')])}}}"


class GroundMarginals(Marginals):
    """Distributions over the variables of a ground model, end to end along the last axis of `probabilities`.

    That of a key starts at `starts[numbers[key]]`. Without `numbers`, the keys are all the variables.
    """

    def __init__(
        self, flat: FlatModel, probabilities: Floats, starts: Ints, numbers: Mapping[Key, int] | None
    ) -> None:
        self._flat, self._probabilities, self._starts = flat, read_only(probabilities), starts
        self._chosen = numbers

    @cached_property
    def _numbers(self) -> Mapping[Any, int]:
        return self._flat.index_of if self._chosen is None else self._chosen

    def labels(self, name: str) -> Sequence[str]:
        return range_labels(self._flat.range_of(self._flat.index_of[name]))

    def __getitem__(self, key: Key) -> Floats:
        start, sizes, index_of = (
            self._starts.item(self._numbers[key]),
            self._flat.cardinalities,
            self._flat.index_of,
        )
        if isinstance(key, str):
            return self._probabilities[..., start : start + sizes.item(index_of[key])]
        shape = [sizes.item(index_of[name]) for name in key]
        values = self._probabilities[..., start : start + math.prod(shape)]
        return read_only(values.reshape(*values.shape[:-1], *shape))

    def __iter__(self) -> Iterator[Key]:
        return iter(self._flat.names if self._chosen is None else self._chosen)

    def __len__(self) -> int:
        return len(self._flat.names if self._chosen is None else self._chosen)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._flat, self._probabilities, self._starts, self._chosen)


class Posterior(Displayed):
    """The partition function and the marginals of a model under evidence."""

    __slots__ = ("_before", "_converged", "_exact", "_iterations", "_log_z", "_marginals", "_notes")

    def __init__(
        self,
        log_z: float,
        marginals: Marginals,
        notes: Sequence[str],
        *,
        exact: bool = True,
        converged: bool = True,
        iterations: int = 0,
        before: "Callable[[list[Key]], Posterior] | None" = None,
    ) -> None:
        """`before` gives some marginals without the evidence, which Jupyter shows beside these."""
        self._before = before
        self._log_z, self._marginals, self._notes = log_z, marginals, notes
        self._exact, self._converged, self._iterations = exact, converged, iterations

    @property
    def marginals(self) -> Mapping[Key, Floats]:
        """Each variable's distribution, by name, as an array in the order of its states.

        A joint is under the tuple of its names, and has an axis for each.
        """
        return self._marginals

    @property
    def log10_z(self) -> float:
        """log10 of the sum of the tables' product over all assignments that fit the evidence.

        From belief propagation it is the Bethe estimate.
        """
        return float(self._log_z) / math.log(10)

    @property
    def exact(self) -> bool:
        """Whether the method was exact."""
        return self._exact

    @property
    def converged(self) -> bool:
        """Whether belief propagation settled within its iteration limit. True for an exact answer."""
        return self._converged

    @property
    def iterations(self) -> int:
        """The iterations of belief propagation; 0 for an exact answer."""
        return self._iterations

    def _sheets(self, most: int = SHOWN_ROWS) -> list[Sheet]:
        marginals = self._marginals
        rows = [
            [caption, listing([f"{label}: {share:.6g}" for label, share in marginals.labelled(key)], most)]
            for key, caption in itertools.islice(marginals.shown(), most)
        ]
        title = f"log10 Z = {self.log10_z:.10g} ({'exact' if self._exact else 'Bethe estimate'})"
        rest = left_out(marginals.shown_count(), "variable") if len(rows) < marginals.shown_count() else []
        return [Sheet(title, ["variable", "marginal"], rows, [*rest, *self._notes])]

    def _repr_html_(self) -> str:
        (sheet,), marginals = self._sheets(), self._marginals
        shown = list(itertools.islice(marginals.shown(), SHOWN_ROWS))
        earlier = None
        if self._before is not None and shown:
            with suppress(LimitError):  # the bars after the evidence are worth showing alone
                earlier = self._before([key for key, _ in shown])._marginals
        bars = [
            Bars(caption, marginals.labelled(key), None if earlier is None else earlier[key].ravel().tolist())
            for key, caption in shown
        ]
        return bars_html(sheet.title, bars, sheet.notes)

    def __repr__(self) -> str:
        marginals = counted(self._marginals.shown_count(), "marginal")
        return f"<Posterior: log10_z={self.log10_z:.10g}, {marginals}, exact={self._exact}>"


def labelled_marginals(posterior: Posterior) -> Iterator[tuple[str, dict[str, float]]]:
    """Each shown variable's name, with its probabilities by state label."""
    marginals = posterior._marginals
    return ((key, dict(marginals.labelled(key))) for key, _ in marginals.shown() if isinstance(key, str))


def labelled_joints(posterior: Posterior) -> Iterator[dict[str, object]]:
    """Each joint's names, their states' labels, and the probabilities in nested lists."""
    marginals = posterior._marginals
    for key in (key for key, _ in marginals.shown() if not isinstance(key, str)):
        states = [list(marginals.labels(name)) for name in key]
        yield {"variables": list(key), "states": states, "probabilities": marginals[key].tolist()}


def full_text(posterior: Posterior) -> str:
    """What `print` shows, with nothing left out."""
    return posterior._sheets(sys.maxsize)[0].text()
