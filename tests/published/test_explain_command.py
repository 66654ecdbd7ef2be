"""`symfold explain`."""

import numpy as np
import pytest
from click.testing import CliRunner

from symfold import Factor, FactorGraph, Variable, explain, fold
from symfold.cli import main
from symfold.cli.inputs import Reader
from symfold.examples import employees, paper_factor, paper_graph

UAI = "MARKOV 3 2 2 2 2 1 0 3 0 1 2 2 1 1 8 1 2 3 4 3 4 5 6"


@pytest.fixture
def run_on(monkeypatch):
    """Run the command on a model that no small file could hold."""

    def run(model, *options):
        monkeypatch.setattr(Reader, "read", lambda *_: model)
        return CliRunner().invoke(main, ["explain", "model.bif", *options])

    return run


def test_a_file_with_unnamed_factors(tmp_path):
    (tmp_path / "model.uai").write_text(UAI)
    chosen, first = (
        CliRunner().invoke(main, ["explain", str(tmp_path / "model.uai"), *options])
        for options in ([], ["--factor", "0"])
    )
    assert chosen.stdout.startswith("DECOR+ on factor '1'")
    assert chosen.stdout.endswith("Largest commutative sets: {0, 1}\n")
    assert "--factor" in chosen.stderr
    assert (first.stdout.splitlines()[-1], first.stderr) == ("Largest commutative sets: none", "")


@pytest.mark.parametrize("options", [[], ["--factor", "f3"], ["--factor", "2"]])
@pytest.mark.parametrize("model", [paper_graph(), fold(paper_graph())], ids=["dense", "folded"])
def test_it_prints_what_the_library_explains(run_on, model, options):
    assert run_on(model, *options).stdout == f"{explain(paper_factor())}\n"


def test_the_states_rule(run_on):
    model = FactorGraph([Factor([Variable("A", ["x", "y"]), Variable("B", 2)], np.eye(2))])
    assert run_on(model).stdout.endswith("none\n")
    assert run_on(model, "--states", "position").stdout.endswith("{A, B}\n")


def test_a_name_comes_before_a_number(run_on):
    factors = [Factor([Variable(variable, 2)], [1, 2], name=name) for variable, name in ("A1", "B0")]
    assert "{B}" in run_on(FactorGraph(factors), "--factor", "0").stdout


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (paper_graph(), ["--factor", "F3"], "did you mean 'f3'?"),
        (paper_graph(), ["--factor", "5"], "run from 0 to 4"),
        (FactorGraph([paper_factor()] * 2), ["--factor", "f3"], "by its number: 0, 1"),
        (FactorGraph([]), [], "no factors"),
        (employees(100), [], "is a counting factor"),
    ],
)
def test_refusals_take_one_line(run_on, model, options, message):
    result = run_on(model, *options)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert result.stderr.startswith("error: model.bif: ")
    assert message in result.stderr


def test_a_missing_file_is_bad_input(tmp_path):
    assert CliRunner().invoke(main, ["explain", str(tmp_path / "absent.uai")]).exit_code == 1
