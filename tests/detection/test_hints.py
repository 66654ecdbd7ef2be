"""`symfold detect` names another option only if that finds more."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from support.real_models import MODELS, needs_models
from symfold import Factor, FactorGraph, Variable, read, unfold, write
from symfold.cli import main

A, B, C = Variable("A", ["no", "yes"]), Variable("B", ["no", "yes"]), Variable("C", ["off", "on"])
HINTED = {
    "--states position": Factor([A, C], [[1, 2], [2, 4]]),
    "--states any": Factor([A, B], [[1, 0], [3, 1]]),
    "--rtol 1e-9": Factor([A, B], [[1, 0.3], [0.1 + 0.2, 4]]),
}


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.parametrize("option", HINTED)
def test_a_hint_keeps_its_promise(option, tmp_path):
    write(FactorGraph([HINTED[option], Factor([A, B], [[1, 2], [3, 4]])]), path := tmp_path / "m.json")
    (hint,) = run("detect", path).stderr.splitlines()
    assert option in hint and "more: 1 commutative factor, folding to 7" in hint
    followed = run("detect", path, *option.split())
    assert "8 entries would fold to 7" in followed.stdout and not followed.stderr


def test_much_larger_classes_are_worth_a_hint(tmp_path):
    clause = np.ones((2,) * 6)
    clause[0, 0, 0, 1, 1, 1] = 0
    factor = Factor([Variable(f"X{i}", 2) for i in range(6)], clause)
    write(FactorGraph([factor]), path := tmp_path / "m.json")
    assert (
        "--states any relabels the states and finds larger classes, folding to 7"
        in run("detect", path).stderr
    )
    (finding,) = json.loads(run("detect", path, "--states", "any", "--json").stdout)["commutative"]
    assert finding["state_orders"] == [[0, 1]] * 3 + [[1, 0]] * 3
    assert run("fold", path, "--states", "any", "-o", tmp_path / "f.json").exit_code == 0
    assert unfold(read(tmp_path / "f.json")) == read(path)


@needs_models
def test_andes_has_the_same_factors_under_every_rule():
    assert not run("detect", MODELS / "bif/bnlearn/andes.bif.gz").stderr


@pytest.mark.parametrize("command", ["detect", "fold"])
def test_options_that_do_not_go_together(command):
    result = run(command, "absent.uai", "--states", "any", "--rtol", "0.1")
    assert result.exit_code == 2 and "rtol needs" in result.stderr
