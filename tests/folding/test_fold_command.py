import math
import re

import numpy as np
import pytest
from click.testing import CliRunner

from symfold import Factor, FactorGraph, Variable, fold, noisy_or, query, read, unfold, write
from symfold.cli import main
from symfold.examples import paper_graph


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(paper_graph(), "paper.json")


def run(*arguments):
    return CliRunner().invoke(main, ["fold", *arguments])


def rows(text):
    return [line.split() for line in text.splitlines()[2:]]


def test_sizes_before_and_after():
    result = run("paper.json", "-o", "folded.json.gz")
    assert (result.exit_code, result.stderr) == (0, "")
    assert rows(result.stdout) == [["before", "5", "5", "0", "28"], ["folded", "5", "5", "1", "26"]]
    assert read("folded.json.gz") == fold(paper_graph())
    assert run("paper.json").stdout == result.stdout


def test_another_format_says_that_it_unfolds():
    result = run("paper.json", "-o", "folded.uai")
    assert result.exit_code == 0
    assert "--decompose" in result.stderr
    assert np.array_equal(read("folded.uai").factors[2].table, paper_graph().factors[2].table)


def test_standard_output_holds_only_the_model(tmp_path):
    result = run("paper.json", "-o", "-", "--to", "json")
    (tmp_path / "piped.json").write_text(result.stdout)
    assert unfold(read("piped.json")) == paper_graph()
    assert "folded" in result.stderr


def test_states():
    write(FactorGraph([Factor([Variable("A", 2), Variable("B", ["u", "v"])], [[1, 2], [2, 3]])]), "pair.json")
    assert [rows(run("pair.json", "--states", rule).stdout)[1][-1] for rule in ("label", "position")] == [
        "4",
        "3",
    ]


@pytest.mark.parametrize(
    ("ratio", "factor"), [(1.01231, "1.0124"), (1 + 2**-30, "1 + 9.32e-10"), (1e9, "e^20.8")]
)
def test_the_odds_are_rounded_up(ratio, factor):
    write(FactorGraph([Factor([Variable("A", 2), Variable("B", 2)], [[5, 1], [ratio, 3]])]), "near.json")
    text = run("near.json", "--rtol", "1e10").stdout
    assert f"odds of any query move by a factor of at most {factor} " in text
    assert 1 <= float(re.search(r"distance bound (.*)\)", text)[1]) / math.log(ratio) < 1.01


def test_a_tolerance_that_changes_nothing():
    assert "stay the same" in run("paper.json", "--rtol", "1e-9").stdout


@pytest.mark.parametrize("suffix", ["bif", "xmlbif", "uai"])
def test_a_wide_network_needs_decompose(tmp_path, suffix):
    causes = [Variable(f"C{i}", 2) for i in range(60)]
    priors = [Factor([cause], [1 - i / 100, i / 100], child=cause) for i, cause in enumerate(causes)]
    write(FactorGraph([*priors, noisy_or(Variable("Y", 2), causes, weight=0.1)]), "wide.json")
    refused = run("wide.json", "-o", f"wide.{suffix}")
    assert refused.exit_code == 1
    assert "--decompose" in refused.stderr
    assert not (tmp_path / f"wide.{suffix}").exists()
    assert run("wide.json", "--decompose", "-o", f"wide.{suffix}").exit_code == 0
    model = read(f"wide.{suffix}")
    effect = model.variables[60].name
    assert query(model, [effect]).marginals[effect][0] == pytest.approx(np.prod(1 - np.arange(60) / 1000))


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["missing.json"], 1),
        (["paper.json", "-o", "no/such/folder.json"], 1),
        (["paper.json", "-o", "-"], 2),
        (["paper.json", "--to", "uai"], 2),
        (["paper.json", "--rtol", "-1"], 2),
    ],
)
def test_failures(arguments, status):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (status, "")
    assert result.stderr
