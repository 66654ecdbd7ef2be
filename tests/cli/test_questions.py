"""The commands for joints, soft evidence, best states, samples and tables of cases."""

import csv
import io
import json
import math
from pathlib import Path

import pytest
from click.testing import CliRunner

from symfold import Factor, FactorGraph, Variable, write
from symfold.cli import main


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pair, formula = Variable("F(1,2)", ["no", "yes"]), Variable("=Sum", ["=1+1", "b,c", "d"])
    write(FactorGraph([Factor([pair, formula], [[4, 0, 0], [3, 2, 1]])]), "m.json")


def run(*arguments, code=0):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def test_a_joint_with_soft_evidence():
    answer = json.loads(
        run("query", "m.json", "--joint", "=Sum,F(1,2)", "--soft", "F(1,2)=1,0.5", "--json").stdout
    )
    (joint,) = answer["joints"]
    assert (joint["variables"], joint["states"][1]) == (["=Sum", "F(1,2)"], ["no", "yes"])
    assert sum(joint["probabilities"], []) == pytest.approx([each / 7 for each in (4, 1.5, 0, 1, 0, 0.5)])  # noqa: RUF017
    assert answer["log10_z"] == pytest.approx(math.log10(7))


def test_the_output_says_what_was_observed():
    assert run("query", "m.json", "-e", "F(1,2)=1").stdout.endswith("Observed: F(1,2)=yes.\n")
    assert json.loads(run("query", "m.json", "-e", "F(1,2)=1", "--json").stdout)["observed"] == {
        "F(1,2)": "yes"
    }


def test_the_best_states():
    answer = json.loads(run("most-probable", "m.json", "--json").stdout)
    assert (answer["states"], answer["log10_weight"]) == (
        {"F(1,2)": "no", "=Sum": "=1+1"},
        pytest.approx(math.log10(4)),
    )
    assert run("most-probable", "m.json", "--var", "F(1,2)", "--mmap", "-").stdout == "MMAP\n1 0 1\n"
    assert "F(1,2)    yes" in run("most-probable", "m.json", "-e", "=Sum=d", "--mpe", "out").stdout
    assert Path("out").read_text() == "MPE\n2 1 2\n"


def test_samples_stay_text_and_can_be_read_as_cases():
    run("sample", "m.json", "-n", "400", "--seed", "3", "-o", "draws.csv")
    header, *rows = csv.reader(io.StringIO(Path("draws.csv").read_text()))
    assert (header, {row[1] for row in rows}, len(rows)) == (["F(1,2)", "'=Sum"], {"'=1+1", "b,c", "d"}, 400)
    samples = json.loads(run("sample", "m.json", "-n", "400", "--seed", "3", "--json").stdout)["samples"]
    assert samples["F(1,2)"] == [row[0] for row in rows]
    answers = json.loads(run("query", "m.json", "--rows", "draws.csv", "--json").stdout)["rows"]
    assert [
        each["marginals"]["=Sum"][label] for each, label in zip(answers, samples["=Sum"], strict=True)
    ] == [1] * 400


def test_a_table_of_cases():
    Path("cases.csv").write_text('id;"F(1,2)";=Sum\n@a;yes;\nb;no;d\nc;;=1+1\n')
    result = run("query", "m.json", "--rows", "cases.csv", "--var", "F(1,2)", "-o", "answers.csv")
    assert "the column 'id' is no variable" in result.stderr
    assert "row 3 is impossible" in result.stderr
    header, *rows = csv.reader(io.StringIO(Path("answers.csv").read_text()))
    assert header == ["id", "F(1,2)", "'=Sum", "log10_z", "F(1,2)=no", "F(1,2)=yes"]
    assert (rows[0][0], rows[1][3:]) == ("'@a", ["-inf", "nan", "nan"])
    assert list(map(float, rows[2][3:])) == pytest.approx([math.log10(7), 4 / 7, 3 / 7])


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("query m.json --rows bad.csv", 1, "bad.csv: row 3, column '=Sum'"),
        ("query m.json --rows bad.csv -e =Sum=d", 1, "is a column, and is observed"),
        ("query m.json --rows bad.csv -o bad.csv", 2, "would overwrite an input"),
        ("query m.json --rows bad.csv --pr -", 2, "--rows goes with none"),
        ("query m.json -o out.csv", 2, "-o is for"),
        ("query m.json --joint F(1,2),Sun", 1, "no variable 'Sun'"),
        ("query m.json --soft F(1,2)=a", 2, "a weight for each state"),
        ("query m.json --soft F(1,2)=1,2 -e F(1,2)=no", 1, "soft evidence too"),
        ("query m.json --max-seconds 0", 2, "positive number of seconds"),
        ("most-probable m.json --max-seconds 1e-9", 1, "--max-seconds"),
        ("most-probable m.json --var =Sum --mpe out", 2, "use --mmap"),
        ("most-probable m.json --json --mpe -", 2, "only one of"),
        ("sample m.json -e F(1,2)=no -e =Sum=d", 1, "impossible"),
    ],
)
def test_wrong_calls(arguments, code, message):
    Path("bad.csv").write_text("=Sum\nd\nx\n")
    assert message in run(*arguments.split(), code=code).stderr
