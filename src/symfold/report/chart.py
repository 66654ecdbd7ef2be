"""The bar chart of the factors that gain most.

It is drawn here, since matplotlib's settings and its warnings of missing glyphs belong to the whole process.
"""

from collections.abc import Sequence
from html import escape

from symfold.detection.summary import Finding, by_gain
from symfold.display import number, shortened

_BARS = 10
_WIDTH, _LEFT, _LONGEST_BAR, _ROW = 900, 230, 480, 24
_BEFORE, _AFTER = "#c9d1d9", "#0072b2"


def gains_chart(findings: Sequence[Finding]) -> str:
    """Entries before and after folding, as an SVG element."""
    shown = by_gain(findings)[:_BARS]
    most = max(each.entries for each in shown)
    parts = [_bar(_LEFT, 0, 16, _BEFORE), _text(_LEFT + 22, 0, "entries")]
    parts += [_bar(_LEFT + 90, 0, 16, _AFTER), _text(_LEFT + 112, 0, "after folding")]
    for row, each in enumerate(shown, 1):
        before, after = (max(1, _LONGEST_BAR * size // most) for size in (each.entries, each.folded_entries))
        parts += [
            _text(_LEFT - 8, row, shortened(each.name or str(each.factor), 28), anchor="end"),
            _bar(_LEFT, row, before, _BEFORE),
            _bar(_LEFT, row, after, _AFTER),
            _text(_LEFT + before + 8, row, f"{number(each.entries)} → {number(each.folded_entries)}"),
        ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_ROW * (len(shown) + 1)}" role="img"'
        ' aria-label="Entries before and after folding" font-family="sans-serif" font-size="13">'
        f"{''.join(parts)}</svg>"
    )


def _bar(left: int, row: int, length: int, colour: str) -> str:
    return f'<rect x="{left}" y="{_ROW * row + 4}" width="{length}" height="16" fill="{colour}"/>'


def _text(left: int, row: int, text: str, anchor: str = "start") -> str:
    return f'<text x="{left}" y="{_ROW * row + 17}" text-anchor="{anchor}">{escape(text)}</text>'
