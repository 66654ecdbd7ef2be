"""Making a model untidy."""

import numpy as np

from support.models import shuffled
from support.oracles import dense_table
from symfold import Factor, FactorGraph, Variable


def untidied(model, rng, *, states=True, scales=True):
    """Each variable's states in its own order, each table dense and at its own scale, and all shuffled.

    The labels move with the states, so evidence by label means what it did. Also gives log10 of the scales.
    """
    orders = {v: rng.permutation(len(v.states)) if states else range(len(v.states)) for v in model.variables}
    moved = {v: Variable(v.name, [v.states[each] for each in order]) for v, order in orders.items()}
    logs = rng.uniform(-3, 3, len(model.factors)) * scales
    factors = [
        Factor(
            [moved[each] for each in factor.variables],
            dense_table(factor)[np.ix_(*(orders[each] for each in factor.variables))] * 10**log,
            name=str(number),
        )
        for number, (factor, log) in enumerate(zip(model.factors, logs, strict=True))
    ]
    return shuffled(FactorGraph(factors, variables=moved.values()), rng), logs.sum()
