"""`query`: check the question, and hand it to the chosen method."""

from collections.abc import Iterable
from numbers import Real

from symfold.errors import InputError, check_choice
from symfold.inference.posterior import Posterior
from symfold.machine import memory_budget
from symfold.model import FactorGraph, Variable
from symfold.model.evidence import Evidence, observed_states, variable_index
from symfold.model.graph import flat_of
from symfold.model.positional import positional_model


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
    """log10 Z and the marginals of `variables` (all by default; `[]` for Z alone) under `evidence`."""
    check_choice("method", method, ("exact", "bp"))
    flat = positional_model(flat_of(model))
    observed = observed_states(flat, evidence)
    if isinstance(variables, str | Variable):
        variables = [variables]
    wanted = None if variables is None else [variable_index(flat, variable) for variable in variables]
    if max_memory is not None and not (isinstance(max_memory, Real) and max_memory > 0):
        raise InputError(f"max_memory must be a positive number of bytes, not {max_memory!r}")
    budget = memory_budget() if max_memory is None else max_memory
    given = {"damping": damping, "max_iterations": max_iterations, "tolerance": tolerance}
    schedule = {name: value for name, value in given.items() if value is not None}
    if method == "bp":
        from symfold.inference.propagation import Schedule, propagate

        solution = propagate(flat, observed, Schedule(**schedule), lifted=lifted, max_memory=budget)
    elif schedule:
        raise InputError(f"{', '.join(schedule)}: only for method='bp'")
    else:
        from symfold.inference.exact import solve

        solution = solve(flat, observed, wanted, lifted=lifted, max_memory=budget)
    return Posterior(flat, solution, wanted, exact=method == "exact")
