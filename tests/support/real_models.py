"""The public models in the folder `shared` beside the checkout."""

import json
from pathlib import Path

import pytest

MODELS = Path(__file__).resolve().parents[3] / "shared" / "models"
INPUTS = MODELS.parent / "inputs"
ABSENT = "the real models are not at ../shared/models"
EXPECTED = json.loads((MODELS / "expected.json").read_text()) if MODELS.is_dir() else {}

needs_models = pytest.mark.skipif(not EXPECTED, reason=ABSENT)


def each_model(having):
    """Parametrise a test's `name` over the models whose expected values have the key `having`."""
    names = [name for name, expected in EXPECTED.items() if having in expected]
    return pytest.mark.parametrize("name", names or [pytest.param("", marks=pytest.mark.skip(ABSENT))])
