"""Changes to a model that keep its distribution."""

from symfold import CountingFactor, Factor, FactorGraph


def shuffled(model, rng):
    """The same model with its variables, its factors and each factor's arguments in a random order."""
    factors = [_reordered(model.factors[index], rng) for index in rng.permutation(len(model.factors))]
    variables = [model.variables[index] for index in rng.permutation(len(model.variables))]
    return FactorGraph(factors, variables=variables)


def _reordered(factor, rng):
    axes = rng.permutation(factor.table.ndim)
    table = factor.table.transpose(axes)
    if not isinstance(factor, CountingFactor):
        return Factor([factor.variables[axis] for axis in axes], table, name=factor.name)
    variables = [factor.variables[position] for position in rng.permutation(len(factor.variables))]
    return CountingFactor(
        [factor.groups[axis] for axis in axes], table, name=factor.name, variables=variables
    )
