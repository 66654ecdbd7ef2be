"""A .mln file: declarations of types and predicates, and weighted or hard formulas."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext

from symfold.formats.io.decoding import decode
from symfold.formats.io.loading import loaded
from symfold.formats.io.options import Options
from symfold.formats.io.source import Source, quoted
from symfold.formats.mln.constants import Constants
from symfold.formats.mln.database import note_constants
from symfold.formats.mln.lines import Line, declared_constants, lines_of
from symfold.formats.mln.parsing import FormulaParser
from symfold.model.relational.formulas import Atom, Var, free_variables, negation
from symfold.model.relational.model import RelationalModel
from symfold.model.relational.theory import HARD, Predicate, Rule, Theory

SIGNATURE = re.compile(
    rb"(?:\s|//[^\n]*+|/\*.*?\*/)*+(?:\w++\s*+=\s*+\{|\*?\w++[ \t]*+\([\w \t,!]++\))", re.S
)

_NUMBER = r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]{1,9}+)?"
_WEIGHT = re.compile(
    rf"(?P<plain>{_NUMBER})|logx?\s*\(\s*(?P<above>{_NUMBER})\s*(?:/\s*(?P<below>{_NUMBER})\s*)?\)"
)
_DECLARATION = re.compile(
    rf"(?P<closed>\*\s*)?(?P<name>\w++)\s*\((?P<types>[\w\s,!]*+)\)(?:\s*(?P<true>{_NUMBER})\s+(?P<false>{_NUMBER}))?"
)
_TYPE = re.compile(r"\s*(\w+)\s*(!?)\s*")
_LARGEST_WEIGHT = 1e9


def read(source: Source) -> RelationalModel:
    """The model in a decoded file, with the domains and databases of its options."""
    predicates: dict[str, Predicate] = {}
    rules: list[Rule] = []
    declarations, formulas = [], []
    for line in lines_of(source):
        if declared := declared_constants(line):
            declarations.append((line, *declared))
        elif (match := _DECLARATION.fullmatch(line.text)) and not _weighted(line):
            rules += _declare(line, match, predicates)
        else:
            formulas.append(line)
    types = [type for _, type, items in declarations if items]
    used = list(dict.fromkeys(types + [type for each in predicates.values() for type in each.types]))
    constants = Constants(source, used)
    for line, type, items in declarations:
        if items:
            constants.declare(line, type, items)
    rules += [_rule(line, predicates, constants) for line in formulas]
    if not predicates:
        raise source.error("the file declares no predicate")
    database = source.options.database
    for path in [database] if isinstance(database, str | os.PathLike) else database or ():
        with loaded(path, source.limits, Options(encoding=source.options.encoding)) as facts:
            decode(facts)
            note_constants(facts, predicates, constants)
    rules.sort(key=lambda rule: rule.line)
    return RelationalModel(Theory(constants.domains(), predicates, tuple(rules)), source.limits.entries)


def _declare(line: Line, match: re.Match[str], predicates: dict[str, Predicate]) -> Iterator[Rule]:
    """Add a predicate, and give the rules for the two factors that may follow it."""
    name, arguments = match["name"], [_TYPE.fullmatch(each) for each in match["types"].split(",")]
    if not all(arguments):
        raise line.error(f"the predicate {quoted(name)} needs one or more types, with commas between them")
    types = tuple(each[1] for each in arguments if each)
    exclusive = tuple(place for place, each in enumerate(arguments) if each and each[2])
    predicate = Predicate(types, exclusive, bool(match["closed"]))
    if (earlier := predicates.setdefault(name, predicate)) != predicate:
        raise line.error(
            f"{name}({', '.join(earlier.types)}) is declared already, and differently; "
            "if this is a formula, it needs a weight before it or a full stop after it"
        )
    if match["true"]:
        atom = Atom(name, tuple(Var(f"x{place + 1}", type) for place, type in enumerate(types)))
        for factor, formula in ((match["true"], atom), (match["false"], negation(atom))):
            if Decimal(factor) < 0:
                raise line.error(f"negative factors, such as {quoted(factor)} for {name}, are not supported")
            if weight := _logarithm(line, factor):
                yield Rule(weight, formula, line.number)


def _weighted(line: Line) -> re.Match[str] | None:
    """The weight that a statement begins with. `log(2)` alone, or `2nd(x)`, is none."""
    match = _WEIGHT.match(line.text)
    rest = line.text[match.end() :] if match else ""
    is_name = match and match[0].isalnum() and re.match(r"\w|\s*=[^>]", rest)
    return match if rest.strip(" .") and not is_name else None


def _rule(line: Line, predicates: Mapping[str, Predicate], constants: Constants) -> Rule:
    weight = HARD
    if match := _weighted(line):
        weight = _weight(line, match)
        line = Line(line.source, line.number, line.text[match.end() :])
    elif re.match(r"\w+\s+\w+\s*\([\w\s,]*\)$", line.text):
        raise line.error(
            f"{quoted(line.peek())} is no weight, and declarations of functions are not supported"
        )
    parser = FormulaParser(line, predicates)
    formula = parser.formula()
    is_hard = line.accept(".")
    line.expect("", "the end of the line" if is_hard else "a connective or the end of the line")
    if is_hard and match:
        raise line.error("the formula has a weight and a full stop; it can be weighted or hard, not both")
    if not is_hard and not match:
        raise line.error("a formula needs a weight before it, or a full stop after it to be hard")
    for type, constant in parser.constants:
        constants.use(line, type, constant)
    for name, type in free_variables(formula):
        if constants.has(type, name):
            line.source.caveat(
                f"{quoted(name)} starts in lower case, so it is a variable, not the constant of {type}",
                line=line.number,
            )
    return Rule(weight, formula, line.number)


def _weight(line: Line, match: re.Match[str]) -> float:
    if match["plain"] is None:
        return _logarithm(line, match["above"], match["below"] or "1")
    if abs(weight := float(match["plain"])) > _LARGEST_WEIGHT:
        raise line.error(
            f"the weight {quoted(match[0])} is beyond ±1e9; make the formula hard with a full stop"
        )
    return weight


def _logarithm(line: Line, above: str, below: str = "1") -> float:
    numerator, denominator = Decimal(above), Decimal(below)
    if numerator < 0 or denominator <= 0:
        raise line.error(f"{quoted(above if below == '1' else f'{above}/{below}')} has no logarithm")
    with localcontext(Context(prec=40, Emax=MAX_EMAX, Emin=MIN_EMIN)):
        return float((numerator / denominator).ln()) if numerator else -math.inf
