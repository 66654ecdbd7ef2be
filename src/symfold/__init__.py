"""Find the symmetry in a discrete probabilistic model, and use it."""

from importlib import import_module
from typing import Any

_HOMES = {
    "errors": "SymfoldError InputError FormatError LimitError ImpossibleEvidenceError SymfoldWarning",
    "model": "Variable Factor CountingFactor FactorGraph",
    "model.noisy_or": "noisy_or",
    "detection": "Commutativity detect detect_all is_commutative",
    "detection.explanation": "Explanation explain",
    "folding": "fold unfold decompose distance_bound",
    "lifting": "LiftedModel lift",
    "inference": "Posterior query",
    "formats": "Limits read write read_evidence",
    "batch": "detect_files",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"symfold.{home}"), name)
    raise AttributeError(name)
