"""What symfold raises, and the wording that its messages share."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Real


class SymfoldError(Exception):
    """The base of every error that symfold raises on purpose."""


class InputError(SymfoldError, ValueError):
    """A model, table, name or option is not valid."""


class FormatError(InputError):
    """A file cannot be read, or a format cannot hold a model."""


class ImpossibleEvidenceError(InputError):
    """The evidence has probability zero, so there is no posterior."""


class LimitError(SymfoldError):
    """The work would pass a limit on size, memory or time."""


class SymfoldWarning(UserWarning):
    """The call succeeded, with a caveat."""


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option's value that is not among its choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {option} {value!r}; choose from {', '.join(choices)}")


def is_number(value: object, kind: type = Real) -> bool:
    """Whether an option's value is a number of this kind; a bool is none."""
    return isinstance(value, kind) and not isinstance(value, bool)


def nearest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or nothing."""
    by_folded_case = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold(), by_folded_case, n=1, cutoff=0.5)
    return f"; did you mean {by_folded_case[matches[0]]!r}?" if matches else ""


@contextmanager
def located(path: str) -> Iterator[None]:
    """Put a file's name before an error that does not start with it; a `FormatError` names its own file."""
    try:
        yield
    except SymfoldError as error:
        if isinstance(error, FormatError) or str(error).startswith(f"{path}:"):
            raise
        raise type(error)(f"{path}: {error}") from error
