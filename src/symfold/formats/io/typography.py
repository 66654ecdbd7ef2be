"""Characters that word processors and East Asian keyboards put in the place of ASCII ones."""

from unicodedata import name

from symfold.formats.io.source import Source

RETYPED = "retyped"  # the kind of caveat
_SPACES = dict.fromkeys([0xA0, 0x1680, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " ")
_INVISIBLE = dict.fromkeys([0xAD, *range(0x200B, 0x2010), 0x2060, 0xFEFF], "")
MARKS = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)} | {
    ord(odd): plain
    for odd, plain in zip("\u201c\u201d\u201e\u2212\u2013\u3001\u3002", '"""--,.', strict=True)
}


def retyped(source: Source) -> Source | None:
    """The file with those characters in ASCII, to be tried if it cannot be read; None if it has none."""
    if source.data.isascii():
        return None
    source.require_memory(10 * len(source.data))
    text = source.data.decode()
    plain = source.afresh()
    plain.data = text.translate(_SPACES | _INVISIBLE | MARKS).encode()
    if marks := set(text).intersection(map(chr, MARKS)):
        at = min(map(text.index, marks))
        plain.caveat(
            f"{text[at]!r} ({name(text[at]).lower()}) is read as {MARKS[ord(text[at])]!r}, and so is every "
            "such character, in names too",
            line=text.count("\n", 0, at) + 1,
            kind=RETYPED,
        )
    return plain if plain.data != source.data else None
