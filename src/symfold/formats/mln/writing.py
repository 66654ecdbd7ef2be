"""A model as a .mln file."""

import math
import sys
from collections.abc import Iterator

from symfold.formats.io.target import Target
from symfold.model import FactorGraph
from symfold.model.relational import RelationalModel
from symfold.model.relational.formulas import spelled
from symfold.model.relational.theory import HARD, Theory


def write(model: FactorGraph, target: Target) -> Iterator[str]:
    """A relational model as it is."""
    if not isinstance(model, RelationalModel):
        raise target.refusal("a ground model")
    return _statements(model.theory)


def _statements(theory: Theory) -> Iterator[str]:
    for type, domain in theory.domains.items():
        yield f"{type} = {{{domain.summary(sys.maxsize)}}}\n"
    yield "\n"
    for name, (types, exclusive, closed) in theory.predicates.items():
        arguments = ", ".join(type + "!" * (place in exclusive) for place, type in enumerate(types))
        yield f"{'*' * closed}{name}({arguments})\n"
    yield "\n"
    for rule in theory.rules:
        text = spelled(rule.formula)
        if rule.weight == HARD:
            yield f"({text}).\n" if text[0].isdigit() else f"{text}.\n"
        else:
            yield f"{'logx(0)' if rule.weight == -math.inf else repr(rule.weight)} {text}\n"
