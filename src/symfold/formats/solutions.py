"""Answers in the form that the UAI competitions use."""

from collections.abc import Iterable, Mapping


def pr_text(log10_z: float) -> str:
    """A `PR` solution: log10 of the partition function."""
    return f"PR\n{float(log10_z)!r}\n"


def mar_text(marginals: Iterable[Iterable[float]]) -> str:
    """A `MAR` solution, from every variable's probabilities in the model's order."""
    rows = [[repr(float(probability)) for probability in marginal] for marginal in marginals]
    words = [str(len(rows)), *(word for row in rows for word in (str(len(row)), *row))]
    return f"MAR\n{' '.join(words)}\n"


def mpe_text(states: Iterable[int]) -> str:
    """An `MPE` solution, from every variable's state in the model's order."""
    words = [str(int(state)) for state in states]
    return f"MPE\n{' '.join([str(len(words)), *words])}\n"


def mmap_text(states: Mapping[int, int]) -> str:
    """An `MMAP` solution, from the states of the maximised variables by number."""
    words = [str(len(states)), *(str(each) for pair in states.items() for each in pair)]
    return f"MMAP\n{' '.join(words)}\n"
