"""Writing a file so that a failure leaves the old one whole."""

import errno
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from symfold.errors import FormatError
from symfold.formats.io.compression import CHUNK, packed
from symfold.formats.io.loading import STANDARD_STREAM, PathLike, path_text
from symfold.machine.signals import unwinding_on_termination
from symfold.machine.streams import Descriptor, cause_of, descriptor_named, print_bytes, write_all

_CAUSES: dict[int | None, str] = {
    errno.ENOENT: "its folder does not exist",
    errno.EBADF: "the descriptor is not open for writing",
}


def write_text(path: PathLike, text: str | Iterable[str]) -> None:
    """Write text, whole or in pieces, as UTF-8; the path "-" is standard output.

    The suffixes .gz, .xz and .bz2 compress it. An old file keeps its permissions, and a symbolic
    link is followed. A pipe, a device or an open descriptor is written through.
    """
    name = path_text(path)
    chunks = packed(_encoded([text] if isinstance(text, str) else text), name)
    if path == STANDARD_STREAM:
        print_bytes(chunks)
        return
    try:
        if name.endswith(("/", os.sep)):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if descriptor := descriptor_named(name):
            _write_descriptor(Path(name), descriptor, chunks)
        else:
            _write_file(Path(name), chunks)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise FormatError(
            f"{name}: cannot be written: {_CAUSES.get(error.errno) or cause_of(error)}"
        ) from error


def _encoded(pieces: Iterable[str]) -> Iterator[bytes]:
    batch, size = [], 0
    for piece in pieces:
        batch.append(piece)
        size += len(piece)
        if size >= CHUNK:
            yield "".join(batch).encode(errors="backslashreplace")
            batch, size = [], 0
    yield "".join(batch).encode(errors="backslashreplace")


def _write_descriptor(path: Path, descriptor: Descriptor, chunks: Iterable[bytes]) -> None:
    """Write after what is there. The path, opened anew, would have a position of its own."""
    for printed in (sys.stdout, sys.stderr):  # what was printed before comes first
        with suppress(AttributeError, ValueError, OSError):
            printed.flush()
    with (
        open(descriptor.number, "wb", buffering=0, closefd=False)
        if descriptor.is_ours
        else path.open("ab", buffering=0)
    ) as stream:
        write_all(stream, chunks)


def _write_file(path: Path, chunks: Iterable[bytes]) -> None:
    try:
        old = path.stat()
    except FileNotFoundError:
        old = None
    if old is not None and not stat.S_ISREG(old.st_mode):  # a pipe or a device must not be replaced
        with path.open("wb") as stream:
            stream.writelines(chunks)
    elif old is not None and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    else:
        with unwinding_on_termination():
            _replace(path.resolve(), chunks, old)


def _replace(path: Path, chunks: Iterable[bytes], old: os.stat_result | None) -> None:
    draft = path.with_name(f".symfold-{os.urandom(8).hex()}.tmp")
    mode = 0o666 if old is None else 0o600
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        if old is not None:
            if sys.platform != "win32":
                with suppress(OSError):
                    os.chown(draft, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
            draft.chmod(stat.S_IMODE(old.st_mode))
        draft.replace(path)
    except PermissionError as error:
        if draft.exists():
            raise
        raise PermissionError(error.errno, f"its folder {path.parent} is not writable") from error
    finally:
        with suppress(OSError):
            draft.unlink()
