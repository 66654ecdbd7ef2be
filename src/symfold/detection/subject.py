"""What a detector is asked about: a table, and which of its arguments have matching ranges."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from symfold.errors import InputError
from symfold.model.factors.base import BaseFactor, table_of
from symfold.model.graph import FactorGraph
from symfold.model.potentials import check_potentials, real_array
from symfold.model.table import Table
from symfold.model.variable import Matching, match_ranges, range_of, range_size


class Subject(NamedTuple):
    """Everything that a factor's commutativity depends on. `sizes` holds each argument's number of states."""

    table: Table
    sizes: tuple[int, ...]
    matching: Matching


def subject_of(factor_or_array: BaseFactor | ArrayLike, rule: str) -> Subject:
    """The subject for a factor, or for a bare array, which has positions only and may hold logarithms."""
    if isinstance(factor_or_array, BaseFactor):
        sizes = tuple(range_size(range_of(variable)) for variable in factor_or_array.variables)
        return Subject(table_of(factor_or_array), sizes, factor_or_array._matching(rule))
    if isinstance(factor_or_array, FactorGraph):
        raise InputError("expected one factor or array, got a FactorGraph; detect_all takes a whole model")
    values = real_array(factor_or_array, "array")
    if not values.size:
        raise InputError(f"array: its shape {values.shape} has an axis with no states")
    check_potentials(values, "array", logarithms=True)
    return Subject(Table(values), values.shape, match_ranges(values.shape, "position"))
