"""The bar chart of the factors that gain most."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from symfold.detection.summary import Finding, by_gain
from symfold.display import shortened

_BARS = 10
# Text stays text, and a `$` in a name starts no formula.
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "text.usetex": False,
    "svg.hashsalt": "symfold",
}


def gains_chart(findings: Sequence[Finding]) -> str:
    """Entries before and after folding, as an SVG element."""
    shown = by_gain(findings)[:_BARS]
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser supplies the font
        figure = Figure(figsize=(10, 0.7 + 0.27 * len(shown)), layout="constrained")
        axes, rows = figure.subplots(), range(len(shown))
        axes.barh(rows, [each.entries for each in shown], color="#c9d1d9", label="entries")
        axes.barh(rows, [each.folded_entries for each in shown], color="#0072b2", label="after folding")
        axes.set_yticks(rows, [shortened(each.name or str(each.factor), 28) for each in shown])
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.locator_params(axis="x", integer=True)
        axes.invert_yaxis()
        axes.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside upper right", ncols=2, frameon=False)
        svg = io.StringIO()
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    return svg.getvalue()[svg.getvalue().index("<svg") :]
