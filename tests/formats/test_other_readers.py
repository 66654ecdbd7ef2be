"""symfold and the established reader of each format see the same model in a file."""

import importlib
import warnings
from contextlib import nullcontext

import numpy as np
import pytest

from formats.known import FOLDER, GARDEN, RAIN, bare, conditional, lenient, random_network
from symfold import Factor, FactorGraph, SymfoldWarning, Variable, read, write

pytestmark = lenient


def networks(count):
    rng = np.random.default_rng(4)
    return [GARDEN, *(random_network(rng, fewest_states=2, prefix=f"N{n}_") for n in range(count))]


def pgmpy_reader(name):
    pytest.importorskip("pgmpy")
    return getattr(importlib.import_module("pgmpy.readwrite"), name)


def assert_pgmpy_agrees(network, model):
    assert len(network.cpds) == len(model.factors)
    for factor in model.factors:
        cpd = network.get_cpds(factor.child.name)
        axes = [cpd.variables.index(variable.name) for variable in factor.variables]
        assert np.array_equal(cpd.values.transpose(axes), factor.table)
        assert all(tuple(cpd.state_names[each.name]) == each.states for each in factor.variables)


@pytest.mark.parametrize(("format", "reader"), [("bif", "BIFReader"), ("xmlbif", "XMLBIFReader")])
def test_pgmpy_reads_what_is_written(tmp_path, format, reader):
    odd = Variable("Größe<5", ["a b", "<&>", "12+", "table"])
    # One model of many parts, since pgmpy takes seconds to set up its BIF grammar.
    factors = [factor for network in networks(8) for factor in network.factors]
    model = FactorGraph([*factors, conditional([RAIN, odd], [[0.25] * 4, [0, 1e-20, 0, 1]])])
    write(model, tmp_path / "m", format)
    assert_pgmpy_agrees(pgmpy_reader(reader)(str(tmp_path / "m")).get_model(), model)


def test_pgmpy_agrees_on_the_genie_sample():
    path = FOLDER / "cpt.xdsl"
    assert_pgmpy_agrees(pgmpy_reader("XDSLReader")(str(path)).get_model(), read(path))


@pytest.mark.parametrize("name", ["a,b", "a b", "a\tb", "stable1", "rain"])
def test_a_name_that_pgmpy_misreads_in_bif_gives_a_warning(tmp_path, name):
    with pytest.warns(SymfoldWarning, match="pgmpy misreads"):
        write(FactorGraph([GARDEN.factors[0], conditional([Variable(name, 2)], [1, 0])]), tmp_path / "m.bif")


def test_pygms_reads_what_is_written(tmp_path):
    pygms = pytest.importorskip("pygms")
    bayesian = networks(10)
    markov = [FactorGraph(Factor(f.variables[::-1], 7 * f.table.T) for f in m.factors) for m in bayesian]
    for model in bayesian + markov:
        write(model, tmp_path / "m.uai")
        for theirs, (scope, table) in zip(
            pygms.readUai(str(tmp_path / "m.uai")), bare(model)[1], strict=True
        ):
            assert [variable.label for variable in theirs.vars] == sorted(scope)
            assert np.array_equal(theirs.table, np.transpose(table, np.argsort(scope)))


@pytest.mark.parametrize("suffix", ["net", "bif", "bifxml"])
def test_what_pyagrum_writes_is_read(tmp_path, suffix):
    pyagrum = pytest.importorskip("pyagrum")
    pyagrum.initRandom(1)
    network = pyagrum.fastBN("A{a|b}->C{c|d|e|f}<-B{g|h|i};C->D{j|k}<-A")
    pyagrum.saveBN(network, str(tmp_path / f"m.{suffix}"))
    model = read(tmp_path / f"m.{suffix}")
    assert len(model.factors) == 4
    for factor in model.factors:
        for index in np.ndindex(factor.table.shape):
            states = {each.name: each.states[i] for each, i in zip(factor.variables, index, strict=True)}
            assert factor.table[index] == pytest.approx(network.cpt(factor.child.name)[states], abs=1e-6)


def test_what_pyagrum_writes_in_its_own_order_gives_a_warning(tmp_path):
    pyagrum = pytest.importorskip("pyagrum")
    network = pyagrum.fastBN("A[2]->C[4]<-B[3]")
    pyagrum.saveBN(network, str(tmp_path / "m.uai"))
    pyagrum.saveBN(network, str(tmp_path / "m.xdsl"))
    pyagrum.saveMRF(pyagrum.fastMRF("A[2]--B[3]"), str(tmp_path / "markov.uai"))
    for name in ("m.uai", "m.xdsl", "markov.uai"):
        with pytest.warns(SymfoldWarning, match="pyAgrum"):
            read(tmp_path / name)


def test_a_bif_file_gives_a_warning_exactly_if_pyagrum_refuses_it(tmp_path):
    pyagrum = pytest.importorskip("pyagrum")
    for name in ["a", "0", "1.0", "1e3", "a.b", "a-b", "1a", "-1", "a b", "table", "é", "10-20"]:
        for variable in (Variable(name, ["x", "y"]), Variable("V", [name, "y"])):
            model = FactorGraph([conditional([variable], [0.5, 0.5])])
            with warnings.catch_warnings(record=True, action="always") as caught:
                write(model, tmp_path / "m.bif")
            is_warned = any("pyAgrum refuses" in str(each.message) for each in caught)
            with pytest.raises(pyagrum.GumException) if is_warned else nullcontext():
                pyagrum.loadBN(str(tmp_path / "m.bif"))
            write(model, tmp_path / "m.bifxml")
            network = pyagrum.loadBN(str(tmp_path / "m.bifxml"))  # its variables do not keep it alive
            assert network.variable(variable.name).labels() == variable.states


def test_uai_names_the_format_that_the_peers_read(tmp_path):
    with pytest.warns(SymfoldWarning, match="pgmpy and pyAgrum misread .* use xmlbif"):
        write(GARDEN, tmp_path / "m.uai")
