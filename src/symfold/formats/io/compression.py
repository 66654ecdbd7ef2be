"""gzip, xz and bzip2: recognised by their first bytes when read, and by the suffix when written."""

import re
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from itertools import chain
from pathlib import PurePath
from types import ModuleType
from typing import Any, NamedTuple

from symfold.errors import FormatError
from symfold.formats.io.source import Source

CHUNK = 1 << 20
_GZIP_HEADER = 16 + 15  # to zlib: gzip's header, and the largest window


class Codec(NamedTuple):
    """The three functions take the module, which is imported late since a Python may be built without it."""

    name: str
    magic: bytes  # a regular expression
    module: str
    compressor: Callable[[ModuleType], Any]
    decompressor: Callable[[ModuleType], Any]
    damage: Callable[[ModuleType], type[Exception]]

    def load(self, file: str) -> ModuleType:
        try:
            return import_module(self.module)
        except ImportError as error:
            raise FormatError(
                f"{file}: {self.name} needs the module {self.module}, and this Python was built without it"
            ) from error


CODECS = {
    ".gz": Codec(
        "gzip",
        rb"\x1f\x8b",
        "zlib",
        lambda zlib: zlib.compressobj(wbits=_GZIP_HEADER),
        lambda zlib: zlib.decompressobj(wbits=_GZIP_HEADER),
        lambda zlib: zlib.error,
    ),
    ".xz": Codec(
        "xz",
        rb"\xfd7zXZ",
        "lzma",
        lambda lzma: lzma.LZMACompressor(),
        lambda lzma: lzma.LZMADecompressor(lzma.FORMAT_XZ),
        lambda lzma: lzma.LZMAError,
    ),
    ".bz2": Codec(
        "bzip2",
        rb"BZh[1-9](1AY&SY|\x17rE8P)",
        "bz2",
        lambda bz2: bz2.BZ2Compressor(),
        lambda bz2: bz2.BZ2Decompressor(),
        lambda _: OSError,
    ),
}


def packed(chunks: Iterable[bytes], file: str) -> Iterable[bytes]:
    """The chunks, compressed if the file's suffix is in `CODECS`."""
    codec = CODECS.get(PurePath(file).suffix.lower())
    return chunks if codec is None else _compressed(chunks, codec.compressor(codec.load(file)))


def _compressed(chunks: Iterable[bytes], compressor: Any) -> Iterator[bytes]:
    yield from map(compressor.compress, chunks)
    yield compressor.flush()


def _codec_of(start: bytes) -> Codec | None:
    return next((codec for codec in CODECS.values() if re.match(codec.magic, start)), None)


def is_packed(start: bytes) -> bool:
    """Whether a file that begins with these bytes is compressed."""
    return _codec_of(start) is not None


def unpacked(chunks: Iterator[bytes], source: Source) -> Iterator[bytes]:
    """The content of a plain or compressed file, in pieces of at most `CHUNK` bytes."""
    first = next(chunks, b"")
    whole = chain([first], chunks)
    codec = _codec_of(first)
    return whole if codec is None else _decompressed(whole, codec, source)


def _decompressed(chunks: Iterator[bytes], codec: Codec, source: Source) -> Iterator[bytes]:
    # lzma.open and bz2.open pass over a damaged second stream in silence, so the streams are walked here.
    module, stream = codec.load(source.name), None
    for pending in chunks:
        while stream is not None or (pending := pending.lstrip(b"\0")):
            stream = stream or codec.decompressor(module)
            try:
                piece = stream.decompress(pending, CHUNK)
            except codec.damage(module) as error:
                raise source.error(f"the {codec.name} data is damaged ({error})") from error
            yield piece
            if stream.eof:
                pending, stream = stream.unused_data, None
                continue
            pending = getattr(stream, "unconsumed_tail", b"")
            if not pending and len(piece) < CHUNK:
                break
    if stream is not None:
        raise source.error(f"the {codec.name} data ends early; the file is truncated")
