"""Checking a table of potentials, and making it safe to share."""

import mmap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symfold.errors import InputError
from symfold.machine import require_memory

Values = NDArray[Any]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

MAX_AXES = 64  # NumPy's limit


def real_array(table: ArrayLike, owner: str) -> Values:
    """The table as an array of real numbers, with no copy where it is one already."""
    if isinstance(table, np.ma.MaskedArray) and np.ma.is_masked(table):
        raise InputError(f"{owner}: the table has masked entries; fill them first")
    try:
        values = np.asarray(table)
    except (ValueError, TypeError) as error:
        raise InputError(f"{owner}: the table is not a rectangular array of numbers") from error
    if values.dtype.kind not in "biuf":
        raise InputError(f"{owner}: the table must hold real numbers, not {values.dtype}")
    if values.dtype.itemsize > 8 and not values.dtype.isnative:
        return values.astype(np.longdouble)  # NumPy cannot hand these to a kernel
    return values


def check_potentials(values: Values, owner: str, *, logarithms: bool = False) -> None:
    """Refuse NaN and infinity, and negative numbers unless the entries may be logarithms."""
    if values.dtype.kind == "f" and not values.max() < np.inf:
        where = int(values.argmax())
    elif not logarithms and values.min() < 0:
        where = int(values.argmin())
    else:
        return
    index = tuple(map(int, np.unravel_index(where, values.shape)))
    value = values[index]
    cause = "NaN" if np.isnan(value) else "infinite" if np.isinf(value) else f"negative ({value})"
    raise InputError(f"{owner}: the potential at {list(index)} is {cause}")


def frozen_potentials(table: ArrayLike, shape: tuple[int, ...], owner: str) -> Values:
    """A checked, read-only table that later changes to `table` do not reach.

    It is float64, unless that would round an entry or pull a read-only mapped file into memory.
    """
    if len(shape) > MAX_AXES:
        raise InputError(f"{owner}: a table can have at most {MAX_AXES} axes, not {len(shape)}")
    values = real_array(table, owner)
    if values.shape != shape:
        raise InputError(f"{owner}: the table has shape {values.shape}, but its variables need {shape}")
    check_potentials(values, owner)
    root = _root(values)
    if isinstance(root, mmap.mmap):
        if memoryview(root).readonly:
            return read_only(values.view())
        require_memory(
            8 * values.size, f"{owner}: a copy of the writable mapped table", 'map it with mode "r"'
        )
    dtype = np.dtype(np.float64) if fits_float64(values) else values.dtype
    if values.dtype == dtype and not values.flags.writeable and _is_immutable(root):
        return values
    return read_only(np.array(values, dtype=dtype, order="C"))


def fits_float64(values: Values) -> bool:
    """Whether float64 holds every one of these non-negative entries exactly."""
    if values.dtype.kind in "iu":
        return int(values.max()) <= 2**53
    if values.dtype.itemsize <= 8:
        return True
    with np.errstate(over="ignore"):
        return np.array_equal(values, values.astype(np.float64))


def read_only(values: Values) -> Values:
    """Lock an array that no one else writes to, and return it."""
    values.flags.writeable = False
    return values


def _root(values: Values) -> object:
    while isinstance(values.base, np.ndarray):
        values = values.base
    return values if values.base is None else values.base


def _is_immutable(root: object) -> bool:
    return isinstance(root, bytes) or (isinstance(root, np.ndarray) and not root.flags.writeable)
