"""Writing to descriptors, pipes, full disks and folders that are not ours."""

import os
import resource
import signal
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from support.processes import SYMFOLD, python
from symfold import FormatError, write
from symfold.examples import paper_graph
from symfold.formats.io.atomic import write_text
from symfold.machine.streams import is_standard_output

pytestmark = pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs /proc and /dev/full")


@pytest.fixture
def paper(tmp_path):
    write(paper_graph(), tmp_path / "paper.json")
    return tmp_path / "paper.json"


def run(*words, unbuffered="", stderr=subprocess.PIPE, **options):
    environment = {**os.environ, "PYTHONUNBUFFERED": unbuffered}
    return subprocess.run([*SYMFOLD, *words], stderr=stderr, text=True, env=environment, **options)


def test_standard_output_by_its_path_is_appended_to(paper, tmp_path):
    (log := tmp_path / "log").write_text("before\n")
    with log.open("a") as appending:
        assert run("convert", paper, "/dev/stdout", "--to", "json", stdout=appending).returncode == 0
    assert log.read_text() == "before\n" + paper.read_text()


@pytest.mark.parametrize("mode", ["w", "a"])
@pytest.mark.parametrize(
    "form",
    ["/dev/fd/{}", "/proc/self/fd/{}", "/proc/thread-self/fd/{}", "/dev/./fd/../fd/{}", "link", "fds/{}"],
)
def test_a_descriptor_is_written_where_it_stands(tmp_path, monkeypatch, form, mode):
    monkeypatch.chdir(tmp_path)
    with Path("log").open(mode) as log:
        Path("fds").symlink_to("/dev/fd")
        Path("link").symlink_to(f"fds/{log.fileno()}")
        print("before", file=log, flush=True)
        write_text(form.format(log.fileno()), "model\n")
        print("after", file=log)
    assert Path("log").read_text() == "before\nmodel\nafter\n"


def test_the_descriptor_of_another_process_and_what_was_printed_before(tmp_path):
    script = """
import sys
from symfold.formats.io.atomic import write_text
print("printed")
write_text("/dev/stdout", "written")
write_text(sys.argv[1], "model")
"""
    with (tmp_path / "log").open("w") as log:
        print("before", file=log, flush=True)
        done = python(
            script, f"/proc/{os.getpid()}/fd/{log.fileno()}", env={**os.environ, "PYTHONUNBUFFERED": ""}
        )
    assert (done.stdout, (tmp_path / "log").read_text()) == ("printed\nwritten", "before\nmodel")


def test_a_descriptor_for_reading_or_a_closed_one_is_refused(paper):
    before = paper.read_text()
    with paper.open() as reading:
        for number in (reading.fileno(), 98765):
            with pytest.raises(FormatError, match="the descriptor is not open for writing"):
                write_text(f"/dev/fd/{number}", "new")
    assert paper.read_text() == before


def test_which_paths_are_standard_output(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    assert all(map(is_standard_output, ["-", "/dev/stdout", "/dev/fd/1", f"/proc/{os.getpid()}/fd/1"]))
    assert not any(map(is_standard_output, [None, "", "\0", "1", "/dev/stderr", str(tmp_path / "loop")]))


def test_a_named_pipe_stays_one(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as threads:
        received = threads.submit(pipe.read_text)
        write_text(pipe, "model")
    assert (received.result(), pipe.is_fifo()) == ("model", True)


def test_a_pipe_that_does_not_block_gets_everything():
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with ThreadPoolExecutor() as threads, os.fdopen(reader, "rb") as stream:
        received = threads.submit(stream.read)
        with os.fdopen(writer, "wb"):
            write_text(f"/dev/fd/{writer}", "model" * 500_000)
        assert received.result() == b"model" * 500_000


PRINTING = [["detect"], ["convert", "--to", "json", "-o", "-"]]


@pytest.mark.parametrize("words", [*PRINTING, ["--help"], ["lift", "--help"]], ids=" ".join)
def test_a_full_disk_is_one_line(paper, words):
    with Path("/dev/full").open("w") as full:
        done = run(*words, paper, stdout=full)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert line.endswith("no space left on device")
    assert "standard output" in line or "--help" in words


def test_a_usage_error_keeps_its_status_on_a_full_disk():
    with Path("/dev/full").open("w") as full:
        assert run("detect", "--no-such-option", stderr=full).returncode == 2


def test_a_full_disk_behind_both_streams(paper):
    with Path("/dev/full").open("w") as full:
        assert run("detect", paper, stdout=full, stderr=full).returncode == 1


@pytest.mark.parametrize("words", PRINTING, ids=" ".join)
def test_a_disk_that_takes_only_the_start_is_an_error(paper, tmp_path, monkeypatch, words):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))

    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # the limit would cut those files short too
    with (tmp_path / "out").open("w") as out:
        done = run(*words, paper, stdout=out, unbuffered="1", preexec_fn=limit_files)
    assert (done.returncode, done.stderr) == (
        1,
        "error: standard output: cannot be written: file too large\n",
    )


def test_an_unwritable_folder_is_named():
    script = """
import os, sys
from symfold import FormatError
from symfold.formats.io.atomic import write_text
if os.getuid() == 0:
    os.setuid(65534)
for name in sys.argv[1:]:
    try:
        write_text(name, "new")
    except FormatError as error:
        print(error)
"""
    with tempfile.TemporaryDirectory() as folder:  # only its owner may enter the folder above tmp_path
        (old := Path(folder, "old")).write_text("old")
        old.chmod(0o666)
        Path(folder).chmod(0o555)
        said = python(script, old, Path(folder, "new")).stdout
        assert said.count(f"cannot be written: its folder {Path(folder).resolve()} is not writable") == 2
        assert old.read_text() == "old"
