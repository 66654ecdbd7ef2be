"""`query`: check the question, and hand it to the chosen method."""

from collections.abc import Iterable
from typing import Any

from symfold.errors import InputError, check_choice, is_number
from symfold.inference.exact import solve
from symfold.inference.posterior import GroundMarginals, Posterior
from symfold.inference.propagation import Schedule, propagate
from symfold.machine import memory_budget
from symfold.model import FactorGraph, Variable
from symfold.model.evidence import Evidence, observed_states, variable_index
from symfold.model.flat import FlatModel
from symfold.model.graph import flat_of
from symfold.model.positional import positional_model

METHODS = ("exact", "bp")


def query(
    model: FactorGraph,
    variables: Iterable[str | Variable] | None = None,
    evidence: Evidence | None = None,
    *,
    method: str = "exact",
    lifted: bool = True,
    max_memory: float | None = None,
    damping: float | None = None,
    max_iterations: int | None = None,
    tolerance: float | None = None,
) -> Posterior:
    """The partition function Z and the marginals of some variables, given evidence.

    The exact method finds the model's symmetry itself, and prices the work before it starts. It
    never approximates: past `max_memory` it raises `LimitError`.

    - `variables`: names; all by default, and `[]` for Z alone.
    - `evidence`: a state for each observed name. A `str` is a label and an `int` is an index.
    - `method`: "exact", or "bp" for loopy belief propagation, which `damping`, `max_iterations`
      and `tolerance` steer.
    - `lifted`: False looks for no symmetry, for comparison.
    - `max_memory`: in bytes; by default half of what is free.

    >>> from symfold.examples import friends_and_smokers
    >>> posterior = query(friends_and_smokers(100), ["Smokes(1)"], {"Cancer(1)": "true"})
    >>> posterior.marginals["Smokes(1)"].round(3)
    array([0.242, 0.758])
    """
    check_choice("method", method, METHODS)
    flat = positional_model(flat_of(model))
    observed, wanted = observed_states(flat, evidence), _wanted(flat, variables)
    if max_memory is not None and not (is_number(max_memory) and max_memory > 0):
        raise InputError(f"max_memory must be a positive number of bytes, not {max_memory!r}")
    budget = memory_budget() if max_memory is None else max_memory
    given = {"damping": damping, "max_iterations": max_iterations, "tolerance": tolerance}
    schedule: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if method == "bp":
        solution = propagate(flat, observed, Schedule(**schedule), lifted=lifted, max_memory=budget)
    elif schedule:
        raise InputError(f"{', '.join(schedule)}: only for method='bp'")
    else:
        solution = solve(flat, observed, wanted, lifted=lifted, max_memory=budget)
    return Posterior(
        solution.log_z,
        GroundMarginals(flat, solution, wanted),
        solution.notes,
        exact=method == "exact",
        converged=solution.converged,
        iterations=solution.iterations,
    )


def _wanted(flat: FlatModel, variables: Iterable[str | Variable] | None) -> list[int] | None:
    if variables is None:
        return None
    if isinstance(variables, str | Variable):
        variables = [variables]
    if not isinstance(variables, Iterable):
        raise InputError(f"variables must be a list of names, not {variables!r}")
    return [variable_index(flat, variable) for variable in variables]
