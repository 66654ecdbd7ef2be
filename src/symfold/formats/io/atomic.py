"""Writing a file so that a failure leaves the old one whole."""

import errno
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from symfold.display import standard_output
from symfold.errors import FormatError
from symfold.formats.io.compression import CHUNK, packed
from symfold.formats.io.loading import STANDARD_STREAM, PathLike, path_text


def write_text(path: PathLike, text: str | Iterable[str]) -> None:
    """Write text, whole or in pieces, as UTF-8; the path "-" is standard output.

    The suffixes .gz, .xz and .bz2 compress it. An old file keeps its permissions, and a symbolic
    link is followed.
    """
    name = path_text(path)
    chunks = packed(_encoded([text] if isinstance(text, str) else text), Path(name).suffix.lower())
    if path == STANDARD_STREAM:
        _print(chunks)
        return
    try:
        if name.endswith(("/", os.sep)):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        _write_file(Path(name), chunks)
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = "its folder does not exist" if error.errno == errno.ENOENT else error.strerror or str(error)
        raise FormatError(f"{name}: cannot be written: {cause[:1].lower()}{cause[1:]}") from error


def _encoded(pieces: Iterable[str]) -> Iterator[bytes]:
    batch, size = [], 0
    for piece in pieces:
        batch.append(piece)
        size += len(piece)
        if size >= CHUNK:
            yield "".join(batch).encode(errors="backslashreplace")
            batch, size = [], 0
    yield "".join(batch).encode(errors="backslashreplace")


def _print(chunks: Iterable[bytes]) -> None:
    stream = standard_output()
    if not hasattr(stream, "buffer"):  # as in a notebook
        stream.writelines(chunk.decode() for chunk in chunks)
        return
    stream.flush()
    stream.buffer.writelines(chunks)
    stream.buffer.flush()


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
    finally:
        draft.unlink(missing_ok=True)
