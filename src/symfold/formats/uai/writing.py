"""A model as UAI text."""

from collections.abc import Iterator

import numpy as np

from symfold.formats.building.network import why_not_bayesian
from symfold.formats.io.target import TableTexts, Target, factors_of, has_labels, is_numbered, row_texts
from symfold.model.flat import FlatModel
from symfold.model.potentials import Values


def write(flat: FlatModel, target: Target) -> Iterator[str]:
    """`BAYES` for a Bayesian network whose children stand last, and otherwise `MARKOV`."""
    children_last = len(flat.children) > 0 and (flat.children == np.diff(flat.offsets) - 1).all()
    bayesian = bool(children_last) and why_not_bayesian(flat) is None
    target.dropped(
        {
            "variable names": not is_numbered(flat.names),
            "state labels": has_labels(flat),
            "factor names": not is_numbered(flat.factor_names),
            "which variables are children": not bayesian and bool((flat.children >= 0).any()),
        }
    )
    # A model with names has hardly come from the UAI solvers, and may be on its way back to these two.
    if (has_labels(flat) or not is_numbered(flat.names)) and (np.diff(flat.offsets) > 1).any():
        instead = "xmlbif" if bayesian else "symfold.interop"
        target.caveats[-1] += f"; pgmpy and pyAgrum misread UAI's axis order, so use {instead} for them"
    return _text(flat, "BAYES" if bayesian else "MARKOV")


def _text(flat: FlatModel, kind: str) -> Iterator[str]:
    cardinalities = " ".join(map(str, flat.cardinalities.tolist()))
    yield f"{kind}\n{len(flat.names)}\n{cardinalities}\n{len(flat.table_ids)}\n"
    for scope, _, _ in factors_of(flat):
        yield " ".join(map(str, [len(scope), *scope])) + "\n"
    text_of = TableTexts(flat, _table_text)
    for _, table, _ in factors_of(flat):
        yield from text_of(table)


def _table_text(values: Values) -> Iterator[str]:
    yield f"\n{values.size}\n"
    for row in row_texts(values):
        yield f" {row}\n"
