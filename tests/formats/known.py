"""The sample files, the network that most of them spell, and random models."""

from pathlib import Path

import numpy as np
import pytest

from symfold import Factor, FactorGraph, Variable
from symfold.formats.registry import FORMATS, format_by_suffix

FOLDER = Path(__file__).parent / "samples"
SAMPLES = sorted(FOLDER.iterdir())
TEXT_SAMPLES = [path for path in SAMPLES if not FORMATS[format_by_suffix(path)].binary]
INPUTS = Path(__file__).resolve().parents[3] / "shared" / "inputs"
needs_inputs = pytest.mark.skipif(not INPUTS.is_dir(), reason="the real files are not at ../shared/inputs")
strict = pytest.mark.filterwarnings("error::symfold.SymfoldWarning")
lenient = pytest.mark.filterwarnings("ignore::symfold.SymfoldWarning")

RAIN, SOIL = Variable("Rain", ["yes", "no"]), Variable("Soil", ["sand", "loam", "clay"])
GRASS = Variable("Grass", ["wet", "dry"])
GRASS_TABLE = [[[0.6, 0.4], [0.7, 0.3], [0.9, 0.1]], [[0.05, 0.95], [0.15, 0.85], [0.25, 0.75]]]
EDGE_FLOATS = [0.0, 5e-324, 2.2250738585072014e-308, 1.7976931348623157e308, 0.1 + 0.2, 1e22, 1e23, 1 / 3]


def conditional(variables, table):
    return Factor(variables, table, name=variables[-1].name, child=variables[-1])


GARDEN = FactorGraph(
    [
        conditional([RAIN], [0.2, 0.8]),
        conditional([SOIL], [0.5, 0.3, 0.2]),
        conditional([RAIN, SOIL, GRASS], GRASS_TABLE),
    ]
)


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


def sample(name):
    return (FOLDER / name).read_text("utf-8")


def bare(model):
    """A model without its names: the numbers of states, and each factor's scope and table."""
    index_of = {variable: index for index, variable in enumerate(model.variables)}
    factors = [([index_of[each] for each in f.variables], f.table.tolist()) for f in model.factors]
    return [len(variable.states) for variable in model.variables], factors


def random_network(rng, *, extreme=False, fewest_states=1, prefix="V"):
    """Mixed ranges and parents in any order. Unless they are `extreme`, the tables are distributions."""
    sizes = rng.integers(fewest_states, 5, rng.integers(1, 7))
    variables = [
        Variable(f"{prefix}{i}", [f"s{k}" for k in rng.permutation(size)]) for i, size in enumerate(sizes)
    ]
    order, factors = rng.permutation(len(variables)), []
    for place, child in enumerate(order):
        scope = [*rng.permutation(order[:place])[: rng.integers(4)], child]
        table = rng.dirichlet(np.ones(sizes[child]), sizes[scope[:-1]])
        if extreme:
            spread = 10.0 ** rng.uniform(-300, 300, table.shape)
            table = np.where(rng.random(table.shape) < 0.3, rng.choice(EDGE_FLOATS, table.shape), spread)
        factors.append(conditional([variables[index] for index in scope], table))
    return FactorGraph(factors, variables=variables)
