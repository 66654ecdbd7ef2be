"""`detect_files`, here and on executors."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

from symfold import FormatError, InputError, detect_files


@contextmanager
def dask_on_loopback():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        yield client.get_executor(pure=False)


EXECUTORS = {
    "none": nullcontext,
    "threads": ThreadPoolExecutor,
    "processes": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    "dask": dask_on_loopback,
}


@pytest.mark.parametrize("kind", EXECUTORS)
def test_a_bad_file_does_not_stop_the_others(tmp_path, kind):
    (tmp_path / "deep").mkdir()
    (tmp_path / "empty").mkdir()
    (tmp_path / "a.uai").write_text("MARKOV 2 2 2 1 2 0 1 4 1 2 2 3")
    (tmp_path / "a.uai.evid").write_text("0")
    (tmp_path / "b.uai").write_text("MARKOV 2 2 2 1 2 0 1 4 1 2")
    (tmp_path / "deep" / "c.uai").write_text("MARKOV 2 2 2 1 2 0 1 4 1 2 3 4")
    with EXECUTORS[kind]() as executor:
        paths = [tmp_path, tmp_path / "empty", tmp_path / "gone.uai"]
        outcomes = {Path(file).name: each for file, each in detect_files(paths, executor=executor)}
    assert list(outcomes) == ["a.uai", "b.uai", "c.uai", "empty", "gone.uai"]
    assert outcomes["a.uai"].commutative[0].classes == (("0", "1"),)
    assert outcomes["c.uai"].folded_entries == 4
    for name in ("b.uai", "empty", "gone.uai"):
        assert isinstance(outcomes[name], FormatError)
        assert name in str(outcomes[name])


def test_a_wrong_option_is_raised_at_once():
    with pytest.raises(InputError, match="states rule"):
        detect_files([], states="name")
