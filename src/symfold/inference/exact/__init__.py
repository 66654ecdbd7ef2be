"""Exact inference.

    pruning -> gates -> conditioning -> peeling -> interchange -> network -> ordering -> plan -> elimination

Idle leaves are dropped, noisy-ORs are taken apart, the evidence is applied, variables with few neighbours
are summed out in bulk, and interchangeable variables become counts. What is left is eliminated by a plan
whose cost is known before it runs.
"""

from symfold.inference.exact.solving import solve

__all__ = ["solve"]
