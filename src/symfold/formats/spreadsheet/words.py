"""What the text of a single cell says."""

import re
from collections.abc import Collection

from symfold.model.variable import range_labels

# A spreadsheet would run such a cell as a formula; an apostrophe before it keeps it text.
FORMULA = re.compile(r"'*+[=+\-@]")
UNCOMPUTED = "#FORMULA"  # stands for a workbook's formula that has no stored value
_PADDING = re.compile(r"^[\s\u200b\ufeff]++|(?<![\s\u200b\ufeff])[\s\u200b\ufeff]++$")
_NUMERIC = re.compile(
    r"[+\-\u2212]?([\d.,\uff0e]*\d[.,]?(e[+-]?\d+)?\s?[%\uff05]?|\d+ ?/ ?\d+|nan|inf(inity)?)"
    r"|#(FORMULA|DIV/0!|VALUE!|REF!|NUM!|NAME\?|N/A)",
    re.IGNORECASE,
)
_WHOLE = re.compile(r"-?\d{1,18}(\.0)?", re.ASCII)
_TOTAL = re.compile(
    r"(?i:(\w+ )?(sub)?(totals?|sum|summe|gesamt|somme|suma|totale|totaal|[Σ∑]|合计|合計|总计|итого)"
    r"( \w+)?:?)|All"
)
_PROBABILITY = re.compile(
    r"(p|pr|prob|phi|psi|[φϕψ])(\s?[(\[].*)?|"
    r"(.*[ _])?(probabilit\w+|potentials?|wahrscheinlichkeit|概率|確率)(\W.*)?",
    re.IGNORECASE,
)
_AMOUNT = re.compile(
    r"(freq(uency)?|counts?|proportion|share|percent(age)?|%|weight|value|likelihood|cpt|cpd)(\s?[(\[].*)?",
    re.IGNORECASE,
)
_REMARK = re.compile(
    r"(.*[ _])?(notes?|remarks?|comments?|sources?|src|refs?|references?|citation|description|explanation|"
    r"rationale|author|expert|date|year|check|bemerkung(en)?|anmerkung(en)?|kommentar|quelle|remarques?|"
    r"commentaires?|notas?|fuente|备注|備考)(\W.*)?",
    re.IGNORECASE,
)
_INDEX = re.compile(
    r"|#|Unnamed: [\d.]+|(id|idx|index|row|line|case|no|nr|num|number|level_0|rowname|X|\.\.\.1)\.?",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"\(.*\)|\[.*\]|<.*>|.+/.+|[%\-\u2013]|0 ?(-|\u2013|\.\.+|to) ?1(00)?%?|units?|"
    r"°\s?[CF]?|[€$£]|[kcm]m|[km]g|ml|k?Pa|kWh?|years|months|days|hours|minutes|seconds|"
    r"text|label|state|str(ing)?|chr|fct|factor|category|bool(ean)?|num(ber|eric)?|dbl|float(64)?|int(64)?",
    re.IGNORECASE,
)


def trimmed(cell: str) -> str:
    """A cell without the spaces around it, invisible ones too."""
    return cell.strip() if cell.isascii() else _PADDING.sub("", cell)


def unguarded(cell: str) -> str:
    """A cell without the apostrophe that kept it from being a formula."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def is_count(labels: Collection[str], size: int) -> bool:
    """Whether the labels are 0, 1, ... in some order."""
    return set(labels) == set(range_labels(size))


def _matches(pattern: re.Pattern[str], cell: str) -> bool:
    return len(cell) < 200 and pattern.fullmatch(cell) is not None


def is_numeric(cell: str) -> bool:
    """Whether a cell is meant as a number, be it a valid potential or not."""
    return len(cell) < 1000 and _NUMERIC.fullmatch(cell) is not None


def is_whole(cell: str) -> bool:
    """Whether a cell is a whole number, as a state's label may be."""
    return _matches(_WHOLE, cell)


def is_total(cell: str) -> bool:
    """Whether a label may mark a sum of the other rows or columns."""
    return _matches(_TOTAL, cell)


def is_unit(cell: str) -> bool:
    """Whether a cell could give a column's unit, range or type."""
    return _matches(_UNIT, cell)


def names_potential(name: str) -> int:
    """2 for a heading such as "probability", 1 for one such as "count", and else 0."""
    return 2 if _matches(_PROBABILITY, name) else int(_matches(_AMOUNT, name))


def names_remarks(name: str) -> bool:
    """Whether a heading is usual for a column of remarks."""
    return _matches(_REMARK, name)


def names_index(name: str) -> bool:
    """Whether a heading is usual for a column that numbers the rows."""
    return _matches(_INDEX, name)
