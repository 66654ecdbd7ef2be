"""BIF's names, labels and free text, which tools quote and space in their own ways."""

import re

from symfold.errors import FormatError
from symfold.formats.io.cursor import Cursor, Syntax
from symfold.formats.io.source import Source, quoted

_NAME = rb'"[^"\n]*+"|(?:[^\s,;(){}|"/]++|/(?![/*]))++'
SYNTAX = Syntax(",/", _NAME)
MARKS = frozenset([b"", b";", b"(", b")", b"{", b"}", b"|", b'"', b"/"])
# A property is free text, in which "//" is more often part of an address than a comment.
# A quotation mark straight after a word, as in 5", opens no string, which could swallow the rows below.
_ENCLOSED = rb'(?:(?<=property)|(?<!\w))"[^"]*+"|\{[^{}]*+\}|(?<=\s)/\*(?:(?!/\*|\*/).)*+\*/'
PROPERTY_LINE = re.compile(rb"(?:%b|[^;}\n])*+(\s*+;)?" % _ENCLOSED, re.DOTALL)
PROPERTY = re.compile(rb"(?:%b|[^;}])*+(;)?" % _ENCLOSED, re.DOTALL)
# A line of prose may end in a keyword, with a real block on the next.
_NAMED_BLOCK = re.compile(
    rb"(?![ \t]*+\n\s*+(?i:variable|network)\s++[^\s{])%b(?:%b)?(?:/(?![/*])|[^{};\n/]){0,200}+%b\{"
    % (SYNTAX.gap, _NAME, SYNTAX.gap),
    re.DOTALL,
)
_HEADS = {
    b"network": _NAMED_BLOCK,
    b"variable": _NAMED_BLOCK,
    b"probability": re.compile(SYNTAX.gap + rb'\((?:"[^"\n]*+"|[^(){};"]++)*+\)%b\{' % SYNTAX.gap, re.DOTALL),
}
_LINE = re.compile(rb"[^\n]*+")
_COMMENT = re.compile(rb"//[^\n]*+|/\*.*?\*/", re.DOTALL)
_LABELS = re.compile(rb"((?:%b|(?!/\*)[^{}])*+)\}" % _COMMENT.pattern, re.DOTALL)
_ROW_KEY = re.compile(rb"([^\n]{0,5000}?)\)(?=[^(){}\[\];]{0,100000}+;)")
_WELL_QUOTED = re.compile(rb'(?:(?:\s*+"[^"\n]*+"\s*+|[^",]*+)(?:,|\Z))++')
_ITEM = r'\s*+("[^"]*+"|%s[^,]++)'
_PLAIN_ITEM = re.compile(_ITEM % "")
_BRACKETED_ITEM = re.compile(_ITEM % r"[^,(\[\]]{0,200}+[(\[\]][^,()\[\]]*+,[^,()\[\]]*+[)\[\]][^,]*+|")
_ODD_SPACE = "[\xa0\u2000-\u200b\u202f\u3000\ufeff]"
# One between two letters belongs to a name; a file that means it as a gap is read again with plain spaces.
_ODD_GAP = re.compile(
    rf'"[^"\n]*+"|(?<![^\s,;(){{}}|]){_ODD_SPACE}++|{_ODD_SPACE}{{1,99}}+(?![^\s,;(){{}}|])'
)


class BifCursor(Cursor):
    """A cursor that knows BIF's lists."""

    def __init__(self, source: Source) -> None:
        if not source.data.isascii():
            text = _ODD_GAP.sub(lambda gap: gap[0] if gap[0][0] == '"' else " ", source.data.decode())
            source.data = text.encode()
        super().__init__(source, SYNTAX)

    def next_block(self) -> bytes:
        """The keyword of the next block, in lower case; empty at the end. Text between blocks is skipped."""
        line_end, suspect, previous = -1, 0, b""
        while token := self.any_token().lower():
            if token in _HEADS and _HEADS[token].match(self.text, self.position):
                return token
            if token.startswith((b"#", b"%")):
                self.match(_LINE)
                continue
            if token in (b"{", b"}") or (token == b";" and previous[-1:].isdigit()):
                return self._damaged_block(suspect if line_end >= 0 else self.start)
            if self.start > line_end and token != b";":
                suspect, line_end = self.start, self.text.find(b"\n", self.start) % (len(self.text) + 1)
            previous = token
        if line_end >= 0 and self.text[suspect : suspect + 11].lower().startswith(
            (b"variable", b"probability")
        ):
            return self._damaged_block(suspect)
        return b""

    def _damaged_block(self, start: int) -> bytes:
        """What looks like a part of a model is not skipped as text."""
        self.position = start
        if (keyword := self.take().lower()) not in _HEADS:
            fault = self.unexpected("network, variable or probability")
            raise FormatError(
                f"{fault}; if this is prose with a brace or a ';' in it, begin the line with //"
            )
        return keyword

    def skip_to_block(self) -> None:
        """Pass over a name that does not matter, and the brace after it."""
        while (token := self.any_token()) != b"{":
            if token in (b"", b"}", b";"):
                raise self.unexpected("a name or '{'")

    def names(self, end: bytes, *, bar: bool = False) -> list[str]:
        """The names up to the token `end`; with `bar`, a "|" may stand among them."""
        names: list[str] = []
        while (token := self.take()) != end:
            if token not in MARKS or (token == b"/" and not self.at_open_comment()):
                names.append(token.strip(b'"').decode())
                self.check_list(names)
            elif bar and token == b"|" and names:
                bar = False
                if len(names) > 1:  # only the child stands before it
                    names = [" ".join(names)]
            else:
                raise self.unexpected(f"a name or {quoted(end)}")
        return names

    def family(self) -> list[str]:
        """The child and its parents, up to the closing parenthesis."""
        if not (names := self.names(b")", bar=True)):
            raise self.unexpected("a variable's name")
        return names

    def spaced_family(self, start: int) -> list[str]:
        """The family at `start`, if names may have spaces."""
        text = self.text[start : self.text.index(b")", start)]
        return _split(text.replace(b"|", b",", 1), _PLAIN_ITEM)

    def labels(self, count: int) -> list[str]:
        """The labels up to the closing brace."""
        return self._items(count, b"}", _LABELS)

    def row_key(self, count: int) -> list[str]:
        """The labels up to the closing parenthesis."""
        return self._items(count, b")", _ROW_KEY)

    def _items(self, count: int, end: bytes, extent: re.Pattern[bytes]) -> list[str]:
        """Words, if there are `count` of them; or else what stands between commas, spaces and all."""
        start, words, fault = self.position, [], None
        try:
            words = self.names(end)
        except FormatError as error:
            fault = error
        if len(words) == count and end == b"}":
            return words
        whole = extent.match(self.text, start)
        if whole and not _WELL_QUOTED.fullmatch(whole[1]):
            whole = None
        for item in (_BRACKETED_ITEM, _PLAIN_ITEM):
            if whole and len(labels := _split(whole[1], item)) == count:
                self.position = whole.end()
                return labels
        if fault and whole and b";" not in whole[1]:
            self.position = whole.end()
            return _split(whole[1], _BRACKETED_ITEM)
        if fault:
            raise fault
        return words

    def any_token(self) -> bytes:
        """The next token of text that is passed over."""
        token = self.take()
        if self.at_open_comment():
            raise self.error("this comment is never closed")
        return token

    def skip_property(self, pattern: re.Pattern[bytes]) -> None:
        """Pass over a property's text."""
        match = self.match(pattern)
        if not (match and match[1]):
            raise self.error("this property does not end with ';'")


def _split(text: bytes, item: re.Pattern[str]) -> list[str]:
    items = item.findall(_COMMENT.sub(b" ", text).decode().rstrip())
    return [each[1:-1] if each[0] == each[-1] == '"' else " ".join(each.split()) for each in items]
