"""Running a plan: forward for Z, and backward for the marginals."""

import math

import numpy as np

from symfold import progress
from symfold.inference.exact.network import Network
from symfold.inference.exact.operations import Operation, Product, Substitution, Sum
from symfold.inference.exact.plan import Plan
from symfold.inference.exact.tensors import Tensor
from symfold.model.potentials import Floats


@np.errstate(divide="ignore", under="ignore")
def eliminate(
    network: Network, plan: Plan, variables: set[int], factors: int
) -> tuple[float, dict[int, Floats], dict[int, Floats]]:
    """log Z, the marginals of `variables`, and the beliefs of the first `factors` factors."""
    # A step is run backward only if something that was asked for lies at or below it.
    needed = [table < factors for table in range(plan.factors)]
    for step in plan.steps:
        needed.append(not variables.isdisjoint(step.removed) or any(needed[t] for t in step.inputs))
    log_z, operations = _forward(network, plan, needed)
    marginals: dict[int, Floats] = {}
    beliefs: dict[int, Floats] = {}
    done, total = 0.0, plan.cost
    while operations:
        result, operation = operations.popitem()
        step = plan.steps[result - plan.factors]
        belief = beliefs.pop(result) if step.scope else np.ones(())
        inputs = operation.backward(belief)
        if not variables.isdisjoint(step.removed):
            marginals.update(pair for pair in operation.marginals(belief, inputs) if pair[0] in variables)
        beliefs.update(
            (table, each) for table, each in zip(step.inputs, inputs, strict=True) if needed[table]
        )
        done += plan.costs[result - plan.factors]
        progress.report("Computing marginals", done, total)
    return log_z, marginals, beliefs


def _forward(network: Network, plan: Plan, needed: list[bool]) -> tuple[float, dict[int, Operation]]:
    shared: dict[object, Tensor] = {}
    results: dict[int, Tensor] = {}

    def take(table: int) -> Tensor:
        if table >= plan.factors:
            return results.pop(table)
        if table >= len(network.shared):
            return Tensor(network.logs(table), True)
        if network.shared[table] not in shared:
            shared[network.shared[table]] = Tensor(network.logs(table), True)
        return shared[network.shared[table]]

    operations: dict[int, Operation] = {}
    scales = []
    done, total = 0.0, plan.cost
    for result, (step, cost) in enumerate(zip(plan.steps, plan.costs, strict=True), start=plan.factors):
        inputs = [take(table) for table in step.inputs]
        kind = Substitution if step.adders else Product if len(inputs) == 2 else Sum
        operation = kind(plan, step, inputs)
        results[result] = operation.result
        scales += [
            each.log_scale for table, each in zip(step.inputs, inputs, strict=True) if table < plan.factors
        ]
        scales.append(operation.result.log_scale)
        if needed[result]:
            operations[result] = operation
        done += cost
        progress.report("Eliminating", done, total)
    return math.fsum(scales), operations
