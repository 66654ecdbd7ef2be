"""gzip, xz and bzip2: recognised by their first bytes when read, and by the suffix when written."""

import bz2
import lzma
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

from symfold.formats.io.source import Source

CHUNK = 1 << 20
_GZIP_HEADER = 16 + zlib.MAX_WBITS


class Codec(NamedTuple):
    name: str
    magic: bytes  # a regular expression
    compressor: Callable[[], Any]
    decompressor: Callable[[], Any]


CODECS = {
    ".gz": Codec(
        "gzip",
        rb"\x1f\x8b",
        lambda: zlib.compressobj(wbits=_GZIP_HEADER),
        lambda: zlib.decompressobj(wbits=_GZIP_HEADER),
    ),
    ".xz": Codec("xz", rb"\xfd7zXZ", lzma.LZMACompressor, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ)),
    ".bz2": Codec("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.BZ2Compressor, bz2.BZ2Decompressor),
}


def packed(chunks: Iterable[bytes], suffix: str) -> Iterator[bytes]:
    """The chunks, compressed if the suffix is in `CODECS`."""
    if suffix not in CODECS:
        yield from chunks
        return
    compressor = CODECS[suffix].compressor()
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
    stream = None
    for pending in chunks:
        while stream is not None or (pending := pending.lstrip(b"\0")):
            stream = stream or codec.decompressor()
            try:
                piece = stream.decompress(pending, CHUNK)
            except (zlib.error, lzma.LZMAError, OSError) as error:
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
