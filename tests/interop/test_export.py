"""What both directions out of symfold share."""

import subprocess
import sys

import numpy as np
import pytest

from symfold import (
    Factor,
    FactorGraph,
    InputError,
    LimitError,
    SymfoldError,
    SymfoldWarning,
    Variable,
    interop,
)
from symfold.examples import employees, paper_factor

A, B = Variable("a", 2), Variable("b", 2)
HALVES = np.full((2, 2), 0.5)
PRIOR = Factor([A], [0.5, 0.5], child=A)

each_target = pytest.mark.parametrize("convert", [interop.to_pgmpy, interop.to_pyagrum])


def back(converted):
    return (interop.from_pgmpy if "pgmpy" in type(converted).__module__ else interop.from_pyagrum)(converted)


@each_target
@pytest.mark.parametrize(
    ("factors", "objection"),
    [
        ([PRIOR, Factor([A, B], HALVES)], "factor 1 has no child"),
        ([PRIOR, Factor([A, B], [[0.5, 0.5], [0.5, 0.4]], child=B)], "probabilities of 'b' do not sum to 1"),
        ([Factor([A, B], HALVES, child=B)], "'a' has 0 conditional tables"),
        ([PRIOR, PRIOR], "'a' has 2 conditional tables"),
        ([Factor([A, B], HALVES, child=A), Factor([A, B], HALVES, child=B)], "it has the cycle"),
    ],
)
def test_only_a_true_bayesian_network_becomes_one(convert, factors, objection):
    assert "Markov" in type(convert(FactorGraph(factors))).__name__
    with pytest.raises(InputError, match=objection):
        convert(FactorGraph(factors), kind="bayesian")


@each_target
def test_a_wide_counting_factor_points_to_decompose(convert):
    with pytest.raises(LimitError, match="decompose"):
        convert(employees(100))


@each_target
def test_a_product_must_fit_float64_but_its_parts_need_not(convert):
    huge, tiny = Factor([A], [1e200, 1]), Factor([A], [1e-200, 0])
    (product,) = back(convert(FactorGraph([huge, huge, tiny]))).factors
    assert product.table.tolist() == pytest.approx([1e200, 0])
    for factor in (huge, tiny):
        with pytest.raises(LimitError, match=r"over \(a\) .* range of float64"):
            convert(FactorGraph([factor, factor]))


@each_target
def test_rounding_is_announced(convert):
    with pytest.warns(SymfoldWarning, match="rounded"):
        convert(Factor([A], [2**53 + 1, 1]))


@each_target
def test_an_empty_model(convert):
    assert back(convert(FactorGraph([]))) == FactorGraph([])


@each_target
@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (np.ones(2), {}, "expected a factor or a FactorGraph"),
        (FactorGraph([PRIOR]), {"kind": "tree"}, "unknown kind 'tree'; choose from bayesian, markov"),
        (paper_factor(), {"kind": "markov"}, "for a whole model"),
        (FactorGraph([Factor([], 2.0)]), {}, "no variables"),
    ],
)
def test_refusals(convert, source, options, message):
    with pytest.raises(InputError, match=message):
        convert(source, **options)


@pytest.mark.parametrize("name", interop.__all__)
def test_a_missing_package_gives_the_install_command(name, monkeypatch):
    package = name.partition("_")[2]
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(
        SymfoldError, match=rf'pip install {package}`.*pip install "\.\[{package}\]"'
    ) as caught:
        getattr(interop, name)(paper_factor())
    assert isinstance(caught.value, ImportError)


def test_importing_the_adapters_imports_neither_package():
    code = "import sys, symfold.interop; sys.exit(any(name in sys.modules for name in ('pgmpy', 'pyagrum')))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
