"""A file's statements, one to a line, and the pieces that models and databases share."""

import re
from collections.abc import Iterator

from symfold.errors import FormatError
from symfold.formats.io.source import Source, quoted
from symfold.model.relational.theory import MOST_DIGITS, whole_number

NAME = re.compile(r"\w+")
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(\*/|\Z)", re.S)
_TOKEN = re.compile(r"\w+|<=>|=>|!=|=/=|\.\.\.|->|\S")
_DOMAIN = re.compile(r"\w+\s*=\s*\{")
_UNFINISHED = {",", "^", "v", "=>", "<=>", "(", "[", "{"}
_WFOMC = "belongs to WFOMC's grammar, which is not supported"
_UNSUPPORTED = {
    "+": "'+', which asks for a weight for each constant, is not supported; write a formula for each",
    "*": "'*' inside a formula is not supported; write the formula with and without the negation",
    '"': "quoted constants are not supported; a constant has letters, digits and _",
    "#": "directives such as #include, and comments that begin with '#', are not supported",
    "@": "parameters and annotations with '@' are not supported",
    "<": "comparisons of numbers are not supported",
    ">": "comparisons of numbers are not supported",
    "?": "'?', for unknown values or for at most one, is not supported; leave out the atom or the mark",
    "-": "'-' stands only directly before a weight's digits; a name has letters, digits and _",
    "=/=": "'=/=' is not supported; write '!='",
    **{mark: f"'{mark}' {_WFOMC}; write '{ours}'" for mark, ours in (("~", "!"), ("->", "=>"), ("&", "^"))},
    "|": f"'|' {_WFOMC}; write 'v'",
    "\\": f"'\\' {_WFOMC}; write 'exist' or 'forall'",
}


class Line:
    """One statement's tokens, taken from left to right. Past the end they are ""."""

    def __init__(self, source: Source, number: int, text: str) -> None:
        self.source, self.number, self.text = source, number, text
        self._tokens, self._next = _TOKEN.findall(text), 0
        # A last "v" may be a variable, as in "x = v".
        if self._tokens[-1] in _UNFINISHED and self._tokens[-2:] not in (["=", "v"], ["!=", "v"]):
            raise self.error(f"the statement breaks off after '{self._tokens[-1]}'; it must be on one line")

    def peek(self, ahead: int = 0) -> str:
        """A token that has not been taken."""
        place = self._next + ahead
        return self._tokens[place] if place < len(self._tokens) else ""

    def accept(self, token: str) -> bool:
        """Take the next token if it is this one."""
        found = self.peek() == token
        self._next += found
        return found

    def expect(self, token: str, what: str = "") -> None:
        """Take this token, which `what` describes."""
        if not self.accept(token):
            raise self.unexpected(what or (f"'{token}'" if token else "the end of the line"))

    def name(self, what: str) -> str:
        """Take a name."""
        if not NAME.match(token := self.peek()):
            raise self.unexpected(what)
        self._next += 1
        return token

    def terms(self) -> tuple[str, ...]:
        """Take an atom's arguments, with their brackets."""
        self.expect("(")
        terms = [self.term()]
        while self.accept(","):
            terms.append(self.term())
        self.expect(")", "',' or ')'")
        return tuple(terms)

    def term(self) -> str:
        """Take a variable or a constant."""
        name = self.name("a variable or a constant")
        if self.peek() == "(":
            raise self.error(f"functions, such as {quoted(name)}, are not supported")
        return name

    def error(self, message: str) -> FormatError:
        """The error for a fault in this statement."""
        return self.source.error(message, line=self.number)

    def unexpected(self, what: str) -> FormatError:
        """The error for a next token that is not `what`."""
        found = quoted(self.peek()) if self.peek() else "the end of the line"
        return self.error(_UNSUPPORTED.get(self.peek()) or f"expected {what}, found {found}")

    def check_limit(self, limit: str, value: int, what: str) -> None:
        """Refuse a value above a field of `Limits`."""
        if value > getattr(self.source.limits, limit):
            self.source.check_limit(limit, value, what, self.source.place(self.number))


def lines_of(source: Source) -> Iterator[Line]:
    """The statements of a decoded file, without comments."""
    source.require_memory(80 * len(source.data))
    text = source.data.decode()

    def blank(comment: re.Match[str]) -> str:
        if comment[1] == "":
            raise source.error(
                "the comment '/*' is never closed", line=text.count("\n", 0, comment.start()) + 1
            )
        return " " + "\n" * comment[0].count("\n")

    for number, line in enumerate(_COMMENT.sub(blank, text).split("\n"), 1):
        if line := line.strip():
            yield Line(source, number, line)


def is_variable(term: str) -> bool:
    """Whether a term in a formula is a variable."""
    return term[0].islower()


def declared_constants(line: Line) -> tuple[str, list[str | range]] | None:
    """The type and the items of `person = {Ann, Bob}` or `{1,...,10}`; None for another statement."""
    if not _DOMAIN.match(line.text):
        return None
    type = line.name("a type")
    line.expect("=")
    line.expect("{")
    items: list[str | range] = []
    while not line.accept("}"):
        if items:
            line.expect(",", "',' or '}'")
        if items and line.accept("..."):
            line.expect(",")
            items.append(_run(line, items.pop(), items[-1:], line.name("the end of the range")))
        else:
            items.append(line.name("a constant"))
    line.expect("")
    return type, items


def _run(line: Line, first: str | range, before: list[str | range], last: str) -> range:
    start, stop = whole_number(first) if isinstance(first, str) else None, whole_number(last)
    if start is None or stop is None or start > stop:
        raise line.error(
            f"a range goes up, as {{1,...,10}} does, between whole numbers of at most {MOST_DIGITS} digits"
        )
    # {2,4,...,10} would be read as 2, 4, 5, 6 and so on.
    previous = whole_number(before[0]) if before and isinstance(before[0], str) else None
    if previous is not None and previous < start - 1:
        raise line.error(f"a range goes up in steps of 1, unlike {previous},{start},...; list the constants")
    return range(start, stop + 1)
