"""Names and evidence, turned into the numbers that a model's storage uses."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from numbers import Integral
from typing import Any

import numpy as np

from symfold.display import counted, listing
from symfold.errors import InputError, nearest
from symfold.model.flat import FlatModel
from symfold.model.frames import aligned, is_labelled
from symfold.model.labels import by_meaning, find_label, is_missing, label_of, state_of_cell, warn
from symfold.model.potentials import Floats, Ints, Values
from symfold.model.variable import Range, Variable, first_repeat, range_size, state_index

Evidence = Mapping[str, str | int | float | Sequence[float] | Values | None]


class StateIndex(int):
    """An index that symfold found itself, and which therefore cannot be a mistaken label."""

    label: str

    @classmethod
    def of(cls, states: Range, index: int) -> "StateIndex":
        """State number `index` of a range."""
        state = cls(index)
        state.label = label_of(states, index)
        return state


def variable_index(flat: FlatModel, variable: str | Variable) -> int:
    """The number of a variable, given by name or as an object."""
    name = variable.name if isinstance(variable, Variable) else variable
    if not isinstance(name, str):
        raise InputError(f"a variable is given by its name, a string; did you mean {str(name)!r}?")
    if name not in flat.index_of:
        raise InputError(f"the model has no variable {name!r}{nearest(name, flat.names)}")
    return flat.index_of[name]


def parse_evidence(flat: FlatModel, evidence: Evidence | None) -> tuple[dict[int, int], dict[int, Floats]]:
    """The observed states and the soft evidence's weights, by variable number.

    `evidence` maps names to what `observation` takes, or is a row of a data frame, whose cells are labels.
    """
    hard: dict[int, int] = {}
    soft: dict[int, Floats] = {}
    if evidence is None:
        return hard, soft
    if not isinstance(evidence, Mapping):
        evidence = _row_evidence(flat, row_cells(evidence))
    for name, value in evidence.items():
        index = flat.index_of.get(name)
        if index is None:
            index = variable_index(flat, name)
            name = flat.names[index]
        seen = observation(name, flat.range_of(index), value)
        if isinstance(seen, int):
            hard[index] = seen
        elif seen is not None:
            soft[index] = seen
    return hard, soft


def observed_states(flat: FlatModel, evidence: Evidence | None) -> Ints:
    """Each variable's observed state, or -1. Refuses soft evidence."""
    hard, soft = parse_evidence(flat, evidence)
    for variable in soft:
        raise InputError(
            f"the evidence on {flat.names[variable]!r} is soft (a weight for each state), but only a state "
            "can be observed here; add the weights to the model as a factor"
        )
    observed = np.full(len(flat.names), -1, dtype=np.int64)
    observed[list(hard)] = list(hard.values())
    return observed


def observation(name: str, states: Range, value: object) -> int | Floats | None:
    """One item of evidence as a state, a weight for each state, or None for "unobserved".

    A `str` is a label and an `int` an index. A float or a bool can only be a label. None and NaN are missing.
    """
    if isinstance(value, str):
        return state_index(name, states, value)
    if isinstance(value, int | Integral) and not isinstance(value, bool):
        index = int(value)
        if not isinstance(states, int) and not isinstance(value, StateIndex):
            _note_numeric_label(name, states, index)
        return index if 0 <= index < range_size(states) else state_index(name, states, index)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return observation(name, states, value.item())
    if is_missing(value):
        return None
    if isinstance(value, float | bool | np.floating | np.bool_):
        # Without labels, True could only be an index, and is more likely a slip.
        state = (
            None if isinstance(states, int) and isinstance(value, bool) else find_label(name, states, value)
        )
        if state is not None:
            return state
    elif isinstance(value, Sequence) or hasattr(value, "__array__"):
        return _weights(name, states, value)
    raise InputError(
        f"a state of {name!r} must be a label (str) or an index (int), not {value!r}; "
        "soft evidence is a list with a weight for each state"
    )


def _note_numeric_label(name: str, labels: tuple[str, ...], index: int) -> None:
    alike = by_meaning(labels).get(index)
    if alike is None or index in alike:
        return
    advice = f"to observe the label, give it as the string {labels[alike[0]]!r}"
    if not 0 <= index < len(labels):
        raise InputError(f"variable {name!r} has no state number {index}, and an int is an index; {advice}")
    warn(f"the evidence {name}={index} is an index, and so observes the state {labels[index]!r}; {advice}")


def _weights(name: str, states: Range, given: Any) -> Floats:
    owner, size = f"the soft evidence on {name!r}", range_size(states)
    try:
        weights = np.asarray(aligned(given, [name], [states], owner))
    except InputError:
        raise
    except (ValueError, TypeError):
        weights = np.array([None])
    if weights.dtype.kind not in "biuf" or isinstance(given, bytes) or np.ma.is_masked(given):
        raise InputError(f"{owner} must hold numbers, a weight for each state, not {given!r}")
    if weights.shape != (size,):
        found = counted(len(weights), "weight") if weights.ndim == 1 else f"the shape {weights.shape}"
        raise InputError(f"{owner} has {found}, but the variable has {counted(size, 'state')}")
    floats: Floats = weights.astype(np.float64)
    if not (floats.min() >= 0 and floats.max() < np.inf):
        state = int(np.argmin((floats >= 0) & (floats < np.inf)))
        raise InputError(
            f"{owner} gives the state {label_of(states, state)!r} the weight {floats[state]}; "
            "weights must be finite and not negative"
        )
    return floats


def row_cells(row: Any) -> dict[str, object]:
    """The cells of a data frame's row by column: a Series, a named tuple, or a frame of one row."""
    if hasattr(row, "columns") and getattr(row, "shape", (0,))[0] == 1:
        cells = [(column, next(iter(row[column]))) for column in row.columns]
    elif is_labelled(row) and row.ndim == 1:
        cells = list(row.items())
    elif hasattr(row, "_asdict"):
        cells = [(column, cell) for column, cell in row._asdict().items() if column != "Index"]
    else:
        hint = "; query_rows takes many rows" if hasattr(row, "columns") else ""
        raise InputError(f"evidence must map names to states, not be a {type(row).__name__}{hint}")
    columns = [str(column) for column, _ in cells]
    if len(set(columns)) < len(columns):
        raise InputError(f"the row has the column {first_repeat(columns)!r} twice")
    return {str(column): cell for column, cell in cells}


def _row_evidence(flat: FlatModel, cells: dict[str, object]) -> dict[str, StateIndex]:
    evidence = {}
    if strangers := [column for column in cells if column not in flat.index_of]:
        absent = [name.casefold() for name in flat.names if name not in cells]
        for column in strangers:
            if len(strangers) == len(cells) or get_close_matches(column.casefold(), absent, 1, 0.8):
                variable_index(flat, column)
        ignored = listing(list(map(repr, strangers)))
        warn(f"the model has no variable {ignored}, so that part of the row is ignored")
    for name, cell in cells.items():
        if name in flat.index_of:
            states = flat.range_of(flat.index_of[name])
            if (state := state_of_cell(name, states, cell)) is not None:
                evidence[name] = StateIndex.of(states, state)
    return evidence
