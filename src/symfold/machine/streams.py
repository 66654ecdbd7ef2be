"""Standard output and the other open descriptors: knowing them by their paths, and losing no byte on them."""

import os
import re
import select
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from symfold.display import standard_output

_DESCRIPTOR = re.compile(r"(?:/dev|/proc/([0-9]+)(?:/task/[0-9]+)?)/fd/([0-9]{1,9})")
_MOST_LINKS = 40  # as in Linux


class Descriptor(NamedTuple):
    number: int
    is_ours: bool


def descriptor_named(path: str) -> Descriptor | None:
    """The descriptor that a path such as /dev/stdout or /proc/self/fd/3 stands for, through any links."""
    place = Path(path)
    with suppress(OSError, ValueError):  # it is no link
        for _ in range(_MOST_LINKS):
            # Resolving it whole would step over the descriptor, to the file that is open on it.
            place = Path(os.path.realpath(place.parent), place.name)
            if found := _DESCRIPTOR.fullmatch(str(place)):
                return Descriptor(int(found[2]), found[1] in (None, Path("/proc/self").resolve().name))
            place = place.parent / place.readlink()
    return None


def is_standard_output(path: str | None) -> bool:
    """Whether what is written to this path goes to standard output."""
    return path == "-" or (path is not None and descriptor_named(path) == Descriptor(1, is_ours=True))


def print_bytes(chunks: Iterable[bytes]) -> None:
    """Write to standard output, which a failure names."""
    stream = standard_output()
    if not hasattr(stream, "buffer"):  # as in a notebook
        stream.writelines(chunk.decode() for chunk in chunks)
        return
    try:
        stream.flush()
        write_all(getattr(stream.buffer, "raw", stream.buffer), chunks)
    except OSError as error:
        raise OSError(error.errno, f"standard output: cannot be written: {cause_of(error)}") from error


def write_all(stream: BinaryIO, chunks: Iterable[bytes]) -> None:
    """An unbuffered stream may take only a part of a chunk: on a filling disk, or a non-blocking pipe."""
    for chunk in chunks:
        rest = memoryview(chunk)
        while rest:
            if not (written := stream.write(rest)):
                select.select([], [stream], [])
            rest = rest[written:]
    stream.flush()


def cause_of(error: OSError) -> str:
    """The system's words for a failure, to end a sentence with."""
    cause = error.strerror or str(error)
    return cause[:1].lower() + cause[1:]
