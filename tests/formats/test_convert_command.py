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
