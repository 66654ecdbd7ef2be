"""From the bytes of a text file, however it was saved, to UTF-8 with plain newlines."""

import codecs
import re

from symfold.formats.io.options import is_character_set
from symfold.formats.io.source import Source, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UNMARKED = ((rb"[^\0]\0[^\0]\0|[^\0]\0\Z", "utf-16-le"), (rb"\0[^\0]\0[^\0]|\0[^\0]\Z", "utf-16-be"))
_XML_DECLARATION = re.compile(rb"""\s*<\?xml\s[^>]{0,200}?encoding\s*=\s*["']([\w.:-]{1,40})["']""", re.I)
# cp1252, with ISO-8859-1 for the five bytes that it leaves undefined.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def decode(source: Source) -> bool:
    """Turn `source.data` into UTF-8. Returns whether the encoding had to be assumed."""
    data, assumed = source.data, False
    encoding = _marked_encoding(data)
    if source.options.encoding is not None:
        data = _decoded_as_told(source, source.options.encoding)
    elif encoding is not None or not data.isascii():
        source.require_memory(5 * len(data))
        try:
            data = data.decode(encoding or _declared_encoding(data) or "utf-8").encode()
        except (UnicodeError, LookupError) as error:
            if encoding is not None:
                raise source.error(
                    f"the file begins as {encoding.upper()}, but is damaged: {error}"
                ) from error
            data, assumed = codecs.charmap_decode(data, "strict", _WESTERN)[0].encode(), True
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    source.data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    if (at := data.find(b"\0")) >= 0:
        workbook = data.startswith((b"PK\x03\x04", "\xd0\xcf\x11".encode()))
        advice = "; unpack the archive, or save the workbook as CSV" if workbook else ""
        raise source.error(
            f"this is not a text file: it begins {quoted(data[:12])} and has a NUL byte{advice}", at
        )
    return assumed


def _decoded_as_told(source: Source, encoding: str) -> bytes:
    source.require_memory(5 * len(source.data))
    marked = next((name for mark, name in _MARKS if source.data.startswith(mark)), None)
    if marked and not codecs.lookup(encoding).name.startswith(marked.removesuffix("-sig")):
        source.caveat(f"the file begins with the mark of {marked.upper()}, so it is not read as {encoding}")
    try:
        return source.data.decode(marked or encoding).encode()
    except UnicodeError as error:
        at = getattr(error, "start", 0)
        fault = (
            f"the file is not in {marked or encoding}: it has the bytes {source.data[at : at + 4].hex(' ')}"
        )
        raise source.error(fault, at) from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    return next((encoding for pattern, encoding in _UNMARKED if re.match(pattern, data)), None)


def _declared_encoding(data: bytes) -> str | None:
    """What an XML file declares, unless its bytes show that it has been saved again as UTF-8."""
    declaration = _XML_DECLARATION.match(data)
    if declaration is None or data.decode(errors="ignore").encode() == data:
        return None
    encoding = declaration[1].decode()
    if not is_character_set(encoding):
        return None
    return encoding if b"<?xml".decode(encoding, "replace") == "<?xml" else None
