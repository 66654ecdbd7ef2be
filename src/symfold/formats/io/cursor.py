"""Walking through a text format: tokens by regular expression, and numbers by the native scanner."""

import re
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from symfold._native import scanner
from symfold.display import counted, number
from symfold.errors import FormatError
from symfold.formats.io.source import Source, quoted
from symfold.model.potentials import Floats

Number = TypeVar("Number", np.int64, np.float64)
UNDERFLOW = "a potential is too small for float64, and is read as 0"
_COMMENTS = {"#": rb"#[^\n]*+", "%": rb"%[^\n]*+", "/": rb"//[^\n]*+|/\*.*?\*/"}
NUMBER = re.compile(r"[+-]?(\d++\.?+\d*+|\.\d++)([eE][+-]?\d++)?", re.ASCII)
_DECIMAL_COMMA = re.compile(rb"(?<![\d.,])0,\d++(?!\.)")
_LONGEST_INTEGER = 18
_LIST_CHECK_STEP = 1 << 16


class Syntax:
    """How a format's text splits into tokens. `gaps` is as in the scanner; `word` matches a longer token."""

    def __init__(self, gaps: str, word: bytes = rb"\S++") -> None:
        self.gaps = gaps
        choices = [rb"\s++", *(_COMMENTS.get(gap) or re.escape(gap.encode()) for gap in gaps)]
        self.gap = rb"(?:%b)*+" % b"|".join(choices)
        self.token = re.compile(rb"%b(%b|.|)" % (self.gap, word), re.DOTALL)


def fault_of_potential(token: str) -> str | None:
    """Why a token that the scanner refused is no potential, if it is a number of some kind."""
    word = token.lower().lstrip("+-")
    if word.startswith(("nan(", "1.#qnan", "1.#ind")) or word == "nan":
        return "is NaN"
    if word in ("inf", "infinity", "1.#inf"):
        return "is infinite"
    if not NUMBER.fullmatch(token):
        return None
    return (
        f"is negative ({quoted(token)})" if token[0] == "-" else f"is too large for float64 ({quoted(token)})"
    )


class Cursor:
    """A position in the source's text, or in a `text` taken from it that begins at `origin`."""

    def __init__(self, source: Source, syntax: Syntax, text: bytes | None = None, origin: int = 0) -> None:
        self.source, self.syntax = source, syntax
        self.text, self._origin = source.data if text is None else text, origin
        self.position = 0
        self.start = 0  # of the last token that was taken or looked at

    def _line(self, at: int) -> int:
        if self.text is self.source.data:
            return self.source.line(at)
        return self.source.line(self._origin) + self.text.count(b"\n", 0, at)

    def error(self, message: str, at: int | None = None) -> FormatError:
        """The error for a fault at `at`, or else at the last token."""
        return self.source.error(message, line=self._line(self.start if at is None else at))

    def unexpected(self, expected: str) -> FormatError:
        """The error for the last token, where something else had to stand."""
        self.position = self.start
        token = self.take()
        if self.at_open_comment():
            return self.error("this comment is never closed")
        return self.error(
            f"expected {expected}, " + (f"found {quoted(token)}" if token else "but the file ends")
        )

    def at_open_comment(self) -> bool:
        """Whether the last token begins a comment, which it does only if that has no end."""
        return "/" in self.syntax.gaps and self.text.startswith(b"/*", self.start)

    def take(self) -> bytes:
        """The next token; empty at the end."""
        match = self.syntax.token.match(self.text, self.position)
        assert match is not None
        self.start, self.position = match.span(1)
        return match[1]

    def peek(self) -> bytes:
        """The next token, left in place."""
        token = self.take()
        self.position = self.start
        return token

    def expect(self, token: bytes) -> None:
        """Pass over this token."""
        if self.take() != token:
            raise self.unexpected(quoted(token))

    def expect_end(self, after: str) -> None:
        """Refuse any further token."""
        if self.take():
            raise self.unexpected(f"nothing more after {after}")

    def match(self, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
        """Pass over the pattern, if it stands here."""
        match = pattern.match(self.text, self.position)
        if match:
            self.position = match.end()
        return match

    def check_list(self, names: list[str]) -> None:
        """Stop a growing list of names or labels before it fills the memory."""
        if len(names) % _LIST_CHECK_STEP == 0:
            self.source.check_limit("states", len(names) - 1, "the items of this list so far", self.start)
            self.source.require_memory(100 * len(names))

    def integer(self, what: str) -> int:
        """A whole number, zero or more."""
        digits = self.take().removeprefix(b"+")
        if not digits.isdigit():
            raise self.unexpected(f"{what}, a whole number")
        if len(digits) > _LONGEST_INTEGER:
            raise self.error(f"{what} is too large: {quoted(digits)}")
        return int(digits)

    @property
    def room(self) -> int:
        """The most numbers that the rest of the text could hold."""
        return (len(self.text) - self.position + 1) // 2

    def advance(self, stop: tuple[int, int, int]) -> int:
        """Move to where the scanner stopped, and return its count."""
        count, self.position, underflow = stop
        if underflow >= 0 and UNDERFLOW not in self.source.caveats:
            self.source.caveat(UNDERFLOW, line=self._line(underflow))
        return count

    def scan(self, most: int, dtype: type[Number]) -> NDArray[Number]:
        """The numbers that stand here, up to `most` of them."""
        out = np.empty(min(most, self.room), dtype)
        found = self.advance(scanner.numbers(self.text, self.position, self.syntax.gaps, out))
        return out[:found]

    def integers(self, count: int, what: str) -> NDArray[np.int64]:
        """Exactly `count` whole numbers, each of which is `what`."""
        values = self.scan(count, np.int64)
        if len(values) < count:
            self.peek()
            raise self.unexpected(f"{what}, a whole number ({number(len(values) + 1)} of {number(count)})")
        return values

    def potentials(self, count: int, what: str, end: bytes | None = None) -> Floats:
        """Exactly `count` potentials of `what`, and then the token `end` if one is given."""
        start, values = self.position, self.scan(count, np.float64)
        if len(values) < count:
            raise self.bad_potential(len(values), count, what)
        if end is not None and self.take() != end:
            if NUMBER.fullmatch(self.text[self.start : self.position].decode(errors="replace")):
                comma = _DECIMAL_COMMA.search(self.text, start, self.position + 20)
                advice = f"; if {quoted(comma[0])} is one number, it needs a decimal point" if comma else ""
                raise self.error(f"{what} is too long: it has more than {counted(count, 'value')}{advice}")
            raise self.unexpected(f"{quoted(end) if end else 'nothing more'} after {what}")
        return values

    def bad_potential(self, found: int, count: int, what: str) -> FormatError:
        """The error for the next token, which stands where value number `found` of `count` had to."""
        token = self.peek().decode(errors="replace")
        if token in ("", ";", "}"):
            ending = "; the file ends here" if not token and not self._origin else ""
            return self.error(f"{what} is short: {number(found)} of {counted(count, 'value')}{ending}")
        fault = fault_of_potential(token) or f"is not a number: {quoted(token)}"
        if _DECIMAL_COMMA.match(token.encode()):
            fault += "; it needs a decimal point"
        elif token.startswith("-") and "#" in self.syntax.gaps and "/" in self.syntax.gaps:
            fault += "; if the entries are logarithms, read the file with --format lg"
        return self.error(f"value {number(found + 1)} of {number(count)} in {what} {fault}")
