"""One table in NumPy's own format, memory-mapped where the file allows it."""

import io
import math
import re
import warnings
from tokenize import TokenError
from typing import Any, BinaryIO, Literal

import numpy as np
from numpy.lib import format as npy_format

from symfold.display import number
from symfold.errors import InputError
from symfold.formats.building.builder import Builder
from symfold.formats.building.numbered import check_axes
from symfold.formats.io.loading import NPY_MAGIC
from symfold.formats.io.source import Source, quoted
from symfold.model.flat import FlatModel
from symfold.model.potentials import Values, frozen_potentials
from symfold.model.table import Table

SIGNATURE = re.compile(re.escape(NPY_MAGIC))
_HEADER_ERRORS = (ValueError, TypeError, SyntaxError, TokenError, RecursionError, LookupError, OverflowError)


def read(source: Source) -> FlatModel:
    """One factor, with a variable for each axis. Nothing is ever unpickled."""
    builder = Builder(source)
    with source.mappable.open("rb") if source.mappable else io.BytesIO(source.data) as stream:
        shape, order, dtype = _header(stream, source)
        check_axes(source, len(shape), "the array", None)
        scope = [builder.declare(str(axis), int(length)) for axis, length in enumerate(shape)]
        offset = stream.tell()
        needed, found = math.prod(shape) * dtype.itemsize, stream.seek(0, io.SEEK_END) - offset
        if found != needed:
            raise source.error(
                f"the array needs {number(needed)} bytes after the header, but has {number(found)}"
            )
        values: Values
        if source.mappable:
            values = np.memmap(stream, dtype, "r", offset, shape, order)
        else:
            builder.reserve(scope, "the array")
            values = np.ndarray(shape, dtype, source.data, offset, order=order)
            if not values.flags.aligned:
                values = values.copy()
    try:
        builder.add(scope, Table(frozen_potentials(values, shape, "the array")), "0")
    except InputError as error:
        raise source.error(str(error)) from None
    return builder.finish()


def _header(stream: BinaryIO, source: Source) -> tuple[tuple[int, ...], Literal["C", "F"], np.dtype[Any]]:
    if not SIGNATURE.match(source.data):
        raise source.error(f"this is not an npy file: it begins {quoted(source.data[:12])}")
    try:
        with warnings.catch_warnings(action="ignore"):
            major, _ = npy_format.read_magic(stream)
            if major not in (1, 2, 3):
                raise ValueError(f"unknown version {major}")
            parse = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
            shape, fortran_order, dtype = parse(stream)
    except _HEADER_ERRORS as error:
        raise source.error(f"the header is damaged: {quoted(str(error))}") from None
    if dtype.kind not in "biuf":
        raise source.error(f"the array must hold real numbers, not {quoted(str(dtype))}")
    return tuple(map(int, shape)), "F" if fortran_order else "C", dtype
