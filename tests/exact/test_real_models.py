"""Exact queries on the public models."""

import numpy as np
import pytest

from support.real_models import EXPECTED, MODELS, each_model, needs_models
from symfold import LimitError, query, read, read_evidence


@each_model("query")
def test_expected_answer(name):
    model, expected = read(MODELS / name), EXPECTED[name]["query"]
    names = [variable.name for variable in model.variables]
    posterior = query(model, evidence={names[int(v)]: state for v, state in expected["evidence"].items()})
    assert posterior.log10_z == pytest.approx(expected["log10_z"], abs=1e-6)
    for variable, marginal in expected["marginals"].items():
        np.testing.assert_allclose(posterior.marginals[names[int(variable)]], marginal, rtol=0, atol=1e-7)


@needs_models
def test_relational_1_is_out_of_reach_without_its_symmetry():
    model = read(MODELS / "uai/uai2014/relational_1.uai.xz")
    evidence = read_evidence(MODELS / "uai/uai2014/relational_1.uai.evid", model)
    assert "Counted 242 interchangeable" in str(query(model, [], evidence))
    with pytest.raises(LimitError, match="using symmetry"):
        query(model, [], evidence, lifted=False)
