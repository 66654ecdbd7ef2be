"""The options of every command that takes evidence."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any

import click

from symfold.display import listing
from symfold.errors import InputError
from symfold.formats.evidence import read_evidence
from symfold.model import FactorGraph
from symfold.model.evidence import StateIndex, variable_index
from symfold.model.graph import flat_of
from symfold.model.labels import find_label, label_of, meaning, warn
from symfold.model.relational import TRUTH, Facts, RelationalModel
from symfold.model.variable import Range, state_index

# Longer runs of digits name no state, and Python refuses to convert very long ones.
_MOST_DIGITS = 18


@dataclass(frozen=True)
class Observations:
    """What the user observed: NAME=STATE texts, and evidence files."""

    texts: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    encoding: str | None = None

    def about(self, model: FactorGraph) -> Mapping[str, int]:
        """The evidence for a model, as state indices. A variable may repeat only with the same state."""
        closed, found = set(self.closed), []
        for path in self.files:
            evidence = read_evidence(path, model, encoding=self.encoding)
            if isinstance(evidence, Facts):
                closed |= evidence.closed
                evidence = {name: StateIndex.of(TRUTH, state) for name, state in evidence.listed.items()}
            found += [(*pair, path) for pair in evidence.items()]
        found += [(*_parse(text, model), f"-e {text}") for text in self.texts]
        first: dict[str, tuple[int, str]] = {}
        for name, state, source in found:
            earlier, earlier_source = first.setdefault(name, (state, source))
            if earlier != state:
                old, new = (label_of(_states_of(model, name), each) for each in (earlier, state))
                raise InputError(
                    f"variable {name!r} is observed as both {old!r} ({earlier_source}) and {new!r} ({source})"
                )
        states = {name: state for name, (state, _) in first.items()}
        if not closed:
            return states
        if not isinstance(model, RelationalModel):
            raise InputError("--closed is for the predicates of a Markov logic model (.mln)")
        return Facts(model, states, closed)


def observing(command: Callable[..., None]) -> Callable[..., None]:
    """Add -e to a `reading` command, which gets it with --evidence and --closed as `observations`."""

    @click.option(
        "-e",
        "--observe",
        multiple=True,
        metavar="NAME=STATE",
        callback=_require_equals_sign,
        help="Observe a variable. STATE is a label, or else an index from 0. May be repeated.",
    )
    @wraps(command)
    def with_observations(*arguments: Any, observe: tuple[str, ...], **options: Any) -> None:
        predicates = tuple(name.strip() for names in options["closed"] for name in names.split(","))
        observations = Observations(observe, options["evidence"], predicates, options["encoding"])
        command(*arguments, observations=observations, **options)

    return with_observations


def _require_equals_sign(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> tuple[str, ...]:
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"expected NAME=STATE, got {text!r}; a file goes with --evidence.")
    return texts


def observed_labels(evidence: Mapping[str, int]) -> dict[str, str]:
    """What `Observations.about` gave, with labels in place of indices. Closed atoms are left out."""
    evidence = evidence.listed if isinstance(evidence, Facts) else evidence
    return {name: state.label for name, state in evidence.items() if isinstance(state, StateIndex)}


def _states_of(model: FactorGraph, name: str) -> Range:
    """A relational model is not grounded for this."""
    if isinstance(model, RelationalModel):
        model.theory.atom(name)
        return TRUTH
    return flat_of(model).range_of(variable_index(flat_of(model), name))


def _parse(text: str, model: FactorGraph) -> tuple[str, int]:
    """Names and labels may hold '=' themselves, so the model decides where the text splits."""
    splits = [(text[:at], text[at + 1 :]) for at, character in enumerate(text) if character == "="]
    if isinstance(model, RelationalModel):
        splits = [("".join(name.split()), state) for name, state in splits[:1]]
    else:
        splits = [split for split in splits if split[0] in flat_of(model).index_of] or splits[:1]
    readings, errors = [], []
    for name, state in splits:
        try:
            readings.append((name, _state(name, _states_of(model, name), state)))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[-1]
    if len(readings) > 1:
        names = " or ".join(repr(name) for name, _ in readings)
        raise InputError(f"{text!r} could observe {names}; give the state's index, or use --evidence")
    return readings[0]


def _state(name: str, states: Range, text: str) -> StateIndex:
    """A label, in any spelling of its number; or else an index."""
    state = find_label(name, states, text)
    if state is None:
        is_index = text.isascii() and text.isdigit() and len(text) <= _MOST_DIGITS
        state = state_index(name, states, int(text) if is_index else text)
        if not isinstance(states, int) and any(label[:1].isdigit() or _is_number(label) for label in states):
            warn(
                f"-e {name}={text}: {text} is no label of {name!r} ({listing(states)}), so it is taken as "
                f"an index from 0, and observes {states[state]!r}"
            )
    return StateIndex.of(states, state)


def _is_number(label: str) -> bool:
    return not isinstance(meaning(label), str)
