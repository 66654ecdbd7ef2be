"""Finding the state that a cell of a data frame or a sheet names."""

import re
import sys
import warnings
from decimal import Decimal
from functools import lru_cache
from numbers import Integral

import numpy as np

from symfold.display import listing
from symfold.errors import InputError, SymfoldWarning, nearest
from symfold.model.variable import Range

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,4})?", re.ASCII | re.IGNORECASE)
_MISSING = frozenset({"", "NA", "NaN", "nan", "<NA>"})  # as R and pandas write it


def label_of(states: Range, index: int) -> str:
    """The label of one state."""
    return str(int(index)) if isinstance(states, int) else states[index]


def meaning(text: str) -> Decimal | str:
    """What is left of a label without its spelling: "1", "1.0" and " 01" agree, as do "True" and "TRUE"."""
    text = text.strip()
    if len(text) <= 100 and _NUMBER.fullmatch(text):
        return Decimal(text)
    return text.lower() if text.lower() in ("true", "false") else text


@lru_cache(maxsize=4096)
def by_meaning(labels: tuple[str, ...]) -> dict[Decimal | str | int, list[int]]:
    """The states of each meaning. An `int` finds the number that equals it."""
    states: dict[Decimal | str | int, list[int]] = {}
    for index, label in enumerate(labels):
        states.setdefault(meaning(label), []).append(index)
    return states


def is_missing(cell: object) -> bool:
    """Whether a cell is None, NaN, or pandas' NA or NaT."""
    if isinstance(cell, float | np.floating):
        return bool(cell != cell)
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")


def find_label(name: str, states: Range, cell: object) -> int | None:
    """The state whose label is the cell's text, or else means the same; None if there is none."""
    text = str(cell)
    if not isinstance(states, int) and text in states:
        return states.index(text)
    found = _states_meaning(states, meaning(text))
    if not found and isinstance(cell, bool | np.bool_):
        bits = [_states_meaning(states, Decimal(bit)) for bit in (0, 1)]
        found = bits[int(cell)] if all(bits) else []
    if len(found) > 1:
        labels = " or ".join(repr(label_of(states, index)) for index in found)
        raise InputError(f"{cell!r} could be the state {labels} of variable {name!r}; give the exact label")
    return found[0] if found else None


def _states_meaning(states: Range, key: Decimal | str) -> list[int]:
    if not isinstance(states, int):
        return by_meaning(states).get(key, [])
    return [int(key)] if isinstance(key, Decimal) and 0 <= key < states and key == int(key) else []


def state_of_cell(name: str, states: Range, cell: object) -> int | None:
    """The state that a cell names as a label, never as an index; None where the cell is empty.

    1, 1.0, "1" and "1.0" all find the label "1" or "1.0", and True finds "True", "true" or else "1".
    None, NaN, NA and "" are empty, and so are the texts "NA" and "NaN" unless they are labels.
    """
    if is_missing(cell) or (isinstance(cell, str) and not cell):
        return None
    state = find_label(name, states, cell)
    if state is None and str(cell).strip() not in _MISSING:
        raise _no_such_state(name, states, cell)
    return state


def _no_such_state(name: str, states: Range, cell: object) -> InputError:
    shown = int(cell) if isinstance(cell, Integral) and not isinstance(cell, bool) else str(cell)
    if isinstance(states, int):
        return InputError(f"variable {name!r} has no state {shown!r}; they run from 0 to {states - 1}")
    return InputError(
        f"variable {name!r} has no state {shown!r} (it has {listing(states)}){nearest(str(cell), states)}"
    )


def warn(message: str) -> None:
    """Warn from the line that called symfold, however deep the call went."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("symfold."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SymfoldWarning, stacklevel=level)
