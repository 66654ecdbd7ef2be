"""Commutativity and inference straight from their definitions."""

import itertools
import math

import numpy as np

from symfold import CountingFactor


def dense_table(factor):
    """A factor's potential for every assignment."""
    if not isinstance(factor, CountingFactor):
        return np.asarray(factor.table)
    shape = [len(variable.states) for variable in factor.variables]
    assignments = np.indices(shape).reshape(len(shape), math.prod(shape)).T
    # `potential` is slow, so ask once for all orderings of a group's variables that have the same labels.
    for group in factor.groups:
        for labels in {variable.states for variable in group}:
            alike = [factor.variables.index(variable) for variable in group if variable.states == labels]
            assignments[:, alike] = np.sort(assignments[:, alike], axis=1)
    places = assignments @ np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))], dtype=int)
    _, first, which = np.unique(places, return_index=True, return_inverse=True)
    return np.array([factor.potential(states) for states in assignments[first].tolist()])[which].reshape(
        shape
    )


def swap_is_harmless(table, i, j, labels=None):
    """Whether exchanging the values of arguments i and j never changes the potential."""
    if table.shape[i] != table.shape[j] or (labels and set(labels[i]) != set(labels[j])):
        return False
    if labels:
        table = table.take([labels[j].index(label) for label in labels[i]], axis=j)
    return bool((table == table.swapaxes(i, j)).all())


def classes_by_definition(subject, states="label"):
    """The maximal commutative sets of a factor or an array, in the order of `Commutativity.classes`."""
    is_array = isinstance(subject, np.ndarray)
    table = subject if is_array else dense_table(subject)
    labels = None if is_array or states == "position" else [each.states for each in subject.variables]
    partners = [{i} for i in range(table.ndim)]
    for i, j in itertools.combinations(range(table.ndim), 2):
        if swap_is_harmless(table, i, j, labels):
            partners[i].add(j)
            partners[j].add(i)
    classes = {tuple(sorted(members)) for members in partners if len(members) > 1}
    return tuple(sorted(classes, key=lambda members: (-len(members), members)))


def log_joint(model, evidence=None):
    """The logarithm of the tables' product at every assignment, times the hard or soft evidence."""
    names = [variable.name for variable in model.variables]
    shape = [len(variable.states) for variable in model.variables]
    grid = dict(zip(names, np.indices(shape, sparse=True), strict=True))
    total = np.zeros(shape)
    with np.errstate(divide="ignore"):
        for factor in model.factors:
            logs = np.log(dense_table(factor).astype(float))
            total = total + logs[tuple(grid[each.name] for each in factor.variables)]
        for name, seen in (evidence or {}).items():
            labels = model.variables[names.index(name)].states
            index = labels.index(seen) if isinstance(seen, str) else seen
            total = total + np.log(seen if np.ndim(seen) else np.eye(len(labels))[index])[grid[name]]
    return total


def enumerate_posterior(model, evidence=None):
    """log10 Z and every marginal, from the whole joint table. Z = 0 gives (-inf, None)."""
    names, logs = [variable.name for variable in model.variables], log_joint(model, evidence)
    shape, peak = logs.shape, logs.max()
    if peak == -np.inf:
        return -math.inf, None
    joint = np.exp(logs - peak)
    marginals = {
        name: np.moveaxis(joint, axis, 0).reshape(shape[axis], -1).sum(axis=1) / joint.sum()
        for axis, name in enumerate(names)
    }
    return (peak + math.log(joint.sum())) / math.log(10), marginals
