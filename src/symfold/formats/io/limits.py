"""How large a model a file may make symfold build."""

from dataclasses import dataclass, fields
from numbers import Integral

from symfold.errors import InputError, is_number


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Bounds on what `read` accepts; past one, it raises `LimitError` before it allocates.

    `entries` bounds the entries of all of a file's tables together, and also the states of all its
    variables together. `states` bounds one variable's states, `unpacked_bytes` the file's size after
    decompression, and `nesting` the depth of brackets or XML elements. A memory-mapped `.npy` file
    takes no memory, so `entries` and `unpacked_bytes` do not apply to it.

    >>> Limits(entries=10**9)
    Limits(entries=1000000000, states=1048576, unpacked_bytes=1073741824, nesting=100)
    """

    entries: int = 1 << 27
    states: int = 1 << 20
    unpacked_bytes: int = 1 << 30
    nesting: int = 100

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not is_number(value, Integral) or value < 1:
                raise InputError(f"the limit {field.name} must be a whole number, 1 or more, not {value!r}")
            object.__setattr__(self, field.name, int(value))


def option_for(limit: str) -> str:
    """The command-line option that sets a field of `Limits`."""
    return f"--max-{limit.replace('_', '-')}"
