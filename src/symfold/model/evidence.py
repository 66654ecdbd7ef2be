"""Names and evidence, turned into the numbers that a model's storage uses."""

from collections.abc import Mapping

import numpy as np

from symfold.errors import InputError, nearest
from symfold.model.flat import FlatModel
from symfold.model.potentials import Ints
from symfold.model.variable import Variable, state_index

Evidence = Mapping[str, str | int]


def variable_index(flat: FlatModel, variable: str | Variable) -> int:
    """The number of a variable, given by name or as an object."""
    name = variable.name if isinstance(variable, Variable) else variable
    if not isinstance(name, str):
        raise InputError(f"a variable is given by its name, a string; did you mean {str(name)!r}?")
    if name not in flat.index_of:
        raise InputError(f"the model has no variable {name!r}{nearest(name, flat.names)}")
    return flat.index_of[name]


def observed_states(flat: FlatModel, evidence: Evidence | None) -> Ints:
    """Each variable's observed state, or -1."""
    if evidence is not None and not isinstance(evidence, Mapping):
        raise InputError(f"evidence must map names to states, not be a {type(evidence).__name__}")
    observed = np.full(len(flat.names), -1, dtype=np.int64)
    for name, state in (evidence or {}).items():
        index = variable_index(flat, name)
        observed[index] = state_index(flat.names[index], flat.range_of(index), state)
    return observed
