"""The paper's factors, and families of models at any size."""

from symfold.examples.paper import counterexample, paper_factor, paper_graph, planted_factor
from symfold.examples.populations import (
    employees,
    epidemic,
    friends_and_smokers,
    habits,
    unlike_smokers,
    untidy_clique,
)

__all__ = [
    "counterexample",
    "employees",
    "epidemic",
    "friends_and_smokers",
    "habits",
    "paper_factor",
    "paper_graph",
    "planted_factor",
    "unlike_smokers",
    "untidy_clique",
]
