"""What a detector is asked about: a table, and which of its arguments have matching ranges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from symfold.errors import InputError
from symfold.model.factors.base import BaseFactor, table_of
from symfold.model.flat import FlatModel, number_rows
from symfold.model.graph import FactorGraph
from symfold.model.potentials import Ints, check_potentials, real_array
from symfold.model.table import Table
from symfold.model.variable import Matching, Range, match_ranges, range_of, range_size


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


def distinct_subjects(flat: FlatModel, rule: str) -> tuple[list[Subject], Ints]:
    """The distinct subjects among a model's factors, and each factor's number among them."""
    subjects: list[Subject] = []
    subject_ids = np.zeros(len(flat.table_ids), dtype=np.int64)
    matchings: dict[tuple[int, ...], tuple[tuple[int, ...], Matching]] = {}
    for table, factors, scopes in flat.by_table():
        range_ids = flat.range_ids[scopes]
        if rule == "position" or len(factors) == 1 or (range_ids == range_ids[0]).all():
            subject_ids[factors], range_ids = len(subjects), range_ids[:1]
        else:
            variants = number_rows(range_ids)
            subject_ids[factors] = len(subjects) + variants
            range_ids = range_ids[np.unique(variants, return_index=True)[1]]
        for key in map(tuple, range_ids.tolist()):
            if key not in matchings:
                matchings[key] = _sized_matching([flat.ranges[each] for each in key], rule)
            subjects.append(Subject(table, *matchings[key]))
    return subjects, subject_ids


def _sized_matching(ranges: Sequence[Range], rule: str) -> tuple[tuple[int, ...], Matching]:
    return tuple(map(range_size, ranges)), match_ranges(ranges, rule)
