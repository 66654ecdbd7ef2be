"""`symfold convert`, and the options of every command that reads."""

import gzip

import pytest
from click.testing import CliRunner

from formats.known import FOLDER, GARDEN, RAIN, SAMPLES, bare, each, sample
from symfold import Variable, noisy_or, read, write
from symfold.cli import main

NET = FOLDER / "plain.net"


def convert(*arguments, **options):
    return CliRunner().invoke(main, ["convert", *map(str, arguments)], catch_exceptions=False, **options)


def test_a_file_to_a_file_and_onto_itself(tmp_path):
    out = tmp_path / "m.bif.gz"
    for result in (convert(NET, out), convert(out, "-o", out)):
        assert (result.exit_code, result.output) == (0, "")
    assert read(out) == GARDEN


@each([path for path in SAMPLES if path.suffix != ".LG"])
def test_standard_input_to_standard_output(path, parsed):
    for data in (path.read_bytes(), gzip.compress(path.read_bytes())):
        assert parsed("m.json", convert("-", "-", "--to", "json", input=data).stdout_bytes) == read(path)


def test_a_warning_goes_to_standard_error(parsed):
    result = convert(NET, "-", "--to", "uai")
    assert result.stderr.startswith("warning: standard output: uai does not keep variable names")
    assert bare(parsed("m.uai", result.stdout)) == bare(GARDEN)


def test_decompose(tmp_path):
    write(noisy_or(RAIN, [Variable(f"C{i}", 2) for i in range(40)], weight=0.5), tmp_path / "m.json")
    refusal = convert(tmp_path / "m.json", tmp_path / "m.uai")
    assert refusal.exit_code == 1 and "--decompose" in refusal.stderr
    assert convert(tmp_path / "m.json", tmp_path / "m.uai", "--decompose").exit_code == 0
    assert len(read(tmp_path / "m.uai").variables) > 41


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ([NET], 2, "Give the file to write once"),
        ([NET, "-"], 2, "--to"),
        ([NET, "-", "--to", "hugin"], 2, "--to"),
        ([NET, "-", "--to", "csv"], 1, "cannot hold 3 factors"),
        ([NET, "-", "--to", "bif", "--max-entries", "9"], 1, "above the limit of 9"),
        (["-", "-", "--to", "bif", "--format", "uai"], 1, "standard input: line 1: expected BAYES or MARKOV"),
    ],
)
def test_refusals(arguments, status, cause):
    result = convert(*arguments, input=sample("rows.bif"))
    assert (result.exit_code, result.stdout) == (status, "")
    assert cause in result.stderr


def test_a_database_gives_its_constants_and_a_size_is_never_a_constant(saved, tmp_path):
    model, out = saved("m.mln", "S(person)\n1 S(x)"), tmp_path / "m.json"
    result = convert(model, out, "--evidence", saved("e.db", "S(Ann)"), "--closed", "S")
    assert "observes nothing" in result.stderr
    assert [each.name for each in read(out).variables] == ["S(Ann)"]
    assert "only .db files" in convert(model, out, "--evidence", "m.evid").stderr
    for size in ("1e6", "1,000", "1_000"):
        assert "plain digits" in convert(model, out, "--domain", f"person={size}").stderr
    assert convert(model, out, "--domain", "person=100,200").exit_code == 0
