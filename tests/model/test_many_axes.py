"""Some of NumPy stops at 32 axes, and all of it at 64."""

import warnings

import numpy as np
import pytest

import symfold
from symfold import Factor, FactorGraph, Variable
from symfold.examples import planted_factor


@pytest.mark.parametrize("axes", [37, 64])
def test_a_large_table_among_variables_of_one_state(axes, tmp_path):
    core = planted_factor(17, [range(3, 17)])
    lone = [Variable(f"L{i}", 1) for i in range(axes - 17)]
    factor = Factor([*core.variables, *lone], core.table.reshape(core.table.shape + (1,) * len(lone)))
    model, classes = FactorGraph([factor]), {tuple(range(3, 17)), tuple(range(17, axes))}
    assert set(symfold.detect(factor).classes) == set(symfold.detect(factor, rtol=1e-9).classes) == classes
    assert set(symfold.detect(factor, method="cc-decor").classes) == classes
    assert symfold.detect(factor, method="decor+").maximum == (tuple(range(17, axes)),)
    folded = symfold.fold(model, rtol=1e-9)
    assert symfold.unfold(folded) == model
    assert symfold.distance_bound(model, folded) == 0
    assert len(symfold.lift(model).variable_groups) == 5
    for version in (model, folded, symfold.decompose(folded)):
        assert symfold.query(version, []).log10_z == pytest.approx(np.log10(core.table.sum()))
    assert symfold.query(model, method="bp").log10_z == pytest.approx(np.log10(core.table.sum()))
    for name in ("model.json", "model.uai"):
        with warnings.catch_warnings(action="ignore", category=symfold.SymfoldWarning):
            symfold.write(model, tmp_path / name)
        assert np.array_equal(symfold.read(tmp_path / name).factors[0].table, factor.table)
    assert "more rows" in str(factor)
