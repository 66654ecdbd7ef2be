"""Taking a factor or a model alike."""

from symfold.errors import InputError
from symfold.model import AnyFactor, FactorGraph
from symfold.model.flat import FlatModel
from symfold.model.graph import flat_of


def storage(factor_or_model: AnyFactor | FactorGraph) -> FlatModel:
    """A model's storage, or that of a model of one factor. Refuses anything else."""
    if isinstance(factor_or_model, AnyFactor):
        return flat_of(FactorGraph([factor_or_model]))
    if isinstance(factor_or_model, FactorGraph | str):
        return flat_of(factor_or_model)
    raise InputError(f"expected a factor or a FactorGraph, got {type(factor_or_model).__name__}")
