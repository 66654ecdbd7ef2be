"""What is left when the command, a program or one of their workers is ended from outside."""

import os
import signal
import subprocess
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
from distributed import Client, LocalCluster

from support.processes import SYMFOLD, name_or_death, python, wait_until
from symfold import FactorGraph, LimitError, write
from symfold.batch import for_each_file
from symfold.cli.workers import workers
from symfold.examples import paper_graph, planted_factor

# The signal arrives when the new file is all but in place.
WRITER = """
import os, signal, sys, symfold, symfold.cli
number = signal.Signals[sys.argv[1]]
signal.signal(number, {handler})
os.fsync = lambda _: signal.raise_signal(number)
{call}
"""
COMMAND = "symfold.cli.main(['convert', 'paper.json', 'out.json'])"
LIBRARY = "symfold.write(symfold.read('paper.json'), 'out.json')"


@pytest.mark.parametrize(
    ("call", "name", "handler", "status", "said"),
    [
        (COMMAND, "SIGTERM", "signal.SIG_DFL", 143, "error: terminated\n"),
        (COMMAND, "SIGHUP", "signal.SIG_DFL", 129, "error: terminated\n"),
        (COMMAND, "SIGHUP", "signal.SIG_IGN", 0, ""),
        (LIBRARY, "SIGTERM", "signal.SIG_DFL", -signal.SIGTERM, ""),
        (LIBRARY, "SIGTERM", "lambda *_: sys.exit(7)", 7, ""),
    ],
    ids=["command", "hang-up", "nohup", "program", "program's handler"],
)
def test_a_signal_leaves_no_temporary_file(tmp_path, call, name, handler, status, said):
    write(paper_graph(), tmp_path / "paper.json")
    (tmp_path / "out.json").write_text("old")
    done = python(WRITER.format(call=call, handler=handler), name, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (status, said)
    assert {path.name for path in tmp_path.iterdir()} == {"paper.json", "out.json"}
    assert ((tmp_path / "out.json").read_text() == "old") == (status != 0)


def test_writing_leaves_the_handlers_as_they_were_and_works_in_any_thread(tmp_path):
    before = signal.getsignal(signal.SIGTERM)
    write(paper_graph(), tmp_path / "a.json")
    with ThreadPoolExecutor() as threads:
        threads.submit(write, paper_graph(), tmp_path / "b.json").result()
    assert signal.getsignal(signal.SIGTERM) == before
    assert (tmp_path / "a.json").read_text() == (tmp_path / "b.json").read_text()


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize(
    ("send", "number", "status", "said"),
    [
        (os.kill, signal.SIGTERM, 143, "error: terminated\n"),
        (os.killpg, signal.SIGTERM, 143, "error: terminated\n"),
        (os.kill, signal.SIGKILL, -signal.SIGKILL, ""),
    ],
    ids=["alone", "with its group", "killed"],
)
def test_no_worker_outlives_the_command(tmp_path, send, number, status, said):
    write(FactorGraph([planted_factor(16, [])]), slow := tmp_path / "slow.json")
    words = ["detect", "--method", "brute-force", "-j", "2", *[slow] * 12]
    with psutil.Popen(
        [*SYMFOLD, *words], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as command:
        try:
            wait_until(lambda: sum(each.cpu_times().user > 0.05 for each in command.children(True)) >= 2)
            children = command.children(recursive=True)
            send(command.pid, number)
            assert command.wait(60) == status
            wait_until(lambda: all(map(has_ended, children)))
        finally:
            with suppress(ProcessLookupError):
                os.killpg(command.pid, signal.SIGKILL)
        assert command.stderr.read() == said or number == signal.SIGKILL


def check_that_only_the_fatal_files_fail(files, executor):
    outcomes = list(for_each_file(name_or_death, files, executor))
    killed = "{}: its worker was killed (out of memory?)"
    assert [(file, str(outcome)) for file, outcome in outcomes] == [
        (file, killed.format(file) if "fatal" in file else file.upper()) for file in files
    ]
    assert all(isinstance(outcome, LimitError) for file, outcome in outcomes if "fatal" in file)


def test_the_commands_workers_go_on_after_one_is_killed():
    with workers(2) as executor:
        check_that_only_the_fatal_files_fail(["a", "fatal.1", *"bcdefg", "fatal.2", "h", "fatal.3"], executor)


def test_workers_that_die_after_their_tasks_were_given_up_print_nothing():
    script = """
import multiprocessing, time
from symfold.cli.workers import workers
with workers(2) as pool:
    tasks = [pool.submit(time.sleep, 60) for _ in range(12)]
    tasks[-1].cancel()
    for worker in multiprocessing.active_children():
        worker.kill()
    print(type(tasks[0].exception()).__name__)
"""
    done = python(script)
    assert (done.stdout, done.stderr) == ("BrokenProcessPool\n", "")


def test_a_dask_cluster_goes_on_after_a_worker_is_killed():
    # Dask gives up on every task that the worker held, and with one worker it holds them all.
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"allowed_failures": 0}) as cluster,
        Client(cluster) as client,
    ):
        check_that_only_the_fatal_files_fail(["fatal", "a", "b"], client.get_executor())


def test_a_pool_that_stays_broken_gives_each_file_an_error():
    with ProcessPoolExecutor(1) as pool:
        for files in (["fatal", "a", "b"], ["c"]):
            for file, outcome in for_each_file(name_or_death, files, pool):
                assert isinstance(outcome, LimitError)
                assert str(outcome).startswith(f"{file}: ") and "worker was killed" in str(outcome)


def test_a_fault_in_the_work_is_raised():
    with ThreadPoolExecutor() as threads, pytest.raises(ValueError, match="invalid literal"):
        list(for_each_file(int, ["a"], threads))
