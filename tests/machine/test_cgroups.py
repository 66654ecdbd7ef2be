"""Cores and memory, on made-up /proc and /sys trees of a host with 64 cores and 256 GiB."""

import os
import sys
from types import SimpleNamespace

import pytest

from support.processes import python
from symfold import LimitError, machine
from symfold.machine import linux

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")

GIB = 1 << 30
NO_LIMIT = 9223372036854771712
V1, V2 = "sys/fs/cgroup/memory", "sys/fs/cgroup"
JOB = "system.slice/slurmstepd.scope/job_7"


def mount(top, folder, options=None):
    kind = f"cgroup cgroup rw,{options}" if options else "cgroup2 cgroup2 rw,nsdelegate"
    return f"36 32 0:33 {top} {folder} rw,relatime shared:9 - {kind}\n"


# Each has the content of /proc/self/cgroup, other files, and the cores and GiB that the job has left.
HOSTS = {
    "no groups": ("", {}, 64, 256),
    "no limits": (
        "4:memory:/a\n3:cpu:/a\n0::/a",
        {
            f"{V2}/a/memory.max": "max",
            f"{V2}/a/cpu.max": "max 100000",
            f"{V1}/a/memory.limit_in_bytes": NO_LIMIT,
            f"{V2}/cpu/a/cpu.cfs_quota_us": -1,
            f"{V2}/cpu/a/cpu.cfs_period_us": 100000,
        },
        64,
        256,
    ),
    "slurm, version 2": (
        f"0::/{JOB}/step_0/user/task_0",
        {
            f"{V2}/{JOB}/step_0/user/task_0/memory.max": "max",
            f"{V2}/{JOB}/step_0/cpu.max": "800000 100000",
            f"{V2}/{JOB}/memory.max": 4 * GIB,
            f"{V2}/{JOB}/memory.stat": f"anon {GIB}\nfile {3 * GIB}\nshmem {GIB}\nanon_thp {GIB}",
            f"{V2}/{JOB}/memory.current": 4 * GIB,
            f"{V2}/{JOB}/cpu.max": "125000 50000",
            f"{V2}/{JOB}0/memory.max": GIB,
        },
        3,
        2,
    ),
    "slurm, version 1": (
        "5:cpu,cpuacct:/slurm/job_7/step_0\n4:memory:/slurm/uid_5/job_7/step_0\n1:name=systemd:/\n0::/",
        {
            "proc/self/mountinfo": mount("/", f"/{V2}/cpu,cpuacct", "cpu,cpuacct"),
            f"{V1}/memory.limit_in_bytes": NO_LIMIT,
            f"{V1}/slurm/uid_5/job_7/memory.limit_in_bytes": 4 * GIB,
            f"{V1}/slurm/uid_5/job_7/memory.stat": f"rss 0\nshmem 0\ntotal_cache {GIB}\ntotal_rss {GIB}",
            f"{V2}/cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us": 200000,
            f"{V2}/cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": 100000,
        },
        2,
        3,
    ),
    "other jobs fill the group above": (
        "0::/users/me",
        {
            f"{V2}/users/me/memory.max": 8 * GIB,
            f"{V2}/users/memory.max": 32 * GIB,
            f"{V2}/users/memory.stat": f"anon {31 * GIB}",
        },
        64,
        1,
    ),
    "systemd's soft limit, and a tenth of a core": (
        "0::/a:b.scope",
        {
            f"{V2}/a:b.scope/memory.max": "max",
            f"{V2}/a:b.scope/memory.high": GIB,
            f"{V2}/a:b.scope/cpu.max": "10000 100000",
        },
        1,
        1,
    ),
    "a container with its own root": (
        "0::/",
        {f"{V2}/memory.max": 3 * GIB, f"{V2}/memory.current": GIB, f"{V2}/cpu.max": "400000 100000"},
        4,
        2,
    ),
    "a container that sees a part of the tree": (
        "4:memory:/docker/1f/job",
        {
            "proc/self/mountinfo": mount("/docker/1f", f"/{V1}", "memory"),
            f"{V1}/memory.limit_in_bytes": 8 * GIB,
            f"{V1}/job/memory.limit_in_bytes": GIB,
        },
        64,
        1,
    ),
    "a limit out of sight": (
        "4:memory:/task/1f",
        {f"{V1}/memory.limit_in_bytes": NO_LIMIT, f"{V1}/memory.stat": f"hierarchical_memory_limit {GIB}"},
        64,
        1,
    ),
    "mounted elsewhere": (
        "0::/job",
        {
            "proc/self/mountinfo": mount("/", r"/mnt/my\040groups") + mount("/other", "/mnt/other"),
            "mnt/my groups/job/memory.max": 2 * GIB,
            "mnt/other/memory.max": GIB,
        },
        64,
        2,
    ),
    "over its limit": ("0::/", {f"{V2}/memory.high": GIB, f"{V2}/memory.stat": f"anon {2 * GIB}"}, 64, 0),
    "nonsense": ("what", {f"{V2}/memory.max": "", f"{V2}/cpu.max": "1 0", f"{V2}/memory.stat": "x"}, 64, 256),
}


@pytest.fixture
def host(tmp_path, monkeypatch):
    def lay_out(membership, files):
        memory = f"MemTotal: {300 << 20} kB\nMemAvailable:   {256 << 20} kB"
        for name, content in {"proc/self/cgroup": membership, "proc/meminfo": memory, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    monkeypatch.setattr(linux, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    monkeypatch.setattr("resource.getrlimit", lambda _: (-1, -1))
    return lay_out


@pytest.mark.parametrize("name", HOSTS)
def test_the_tightest_limit_counts(host, name):
    membership, files, cores, free = HOSTS[name]
    host(membership, files)
    assert (machine.cores(), machine.memory_budget()) == (cores, free * GIB // 2)


def test_use_is_read_at_once_and_a_new_limit_within_a_second(host, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(linux, "time", clock)
    host("0::/a", {f"{V2}/a/memory.max": 4 * GIB})
    machine.require_memory(2 * GIB, "the table")
    host("0::/b", {f"{V2}/a/memory.stat": f"anon {2 * GIB}", f"{V2}/b/memory.max": 8 * GIB})
    with pytest.raises(LimitError, match="needs 2 GiB of memory, and 1 GiB can be spared"):
        machine.require_memory(2 * GIB, "the table")
    clock.monotonic = lambda: 1.0
    assert machine.memory_budget() == 4 * GIB


@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_ulimit(kind):
    script = f"""
import resource
from symfold.machine import memory_budget
resource.setrlimit(resource.{kind}, (256 << 20, resource.getrlimit(resource.{kind})[1]))
print(memory_budget() >> 20)
"""
    assert 32 < int(python(script).stdout) < 128


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_other_systems_are_asked_through_psutil(monkeypatch, platform):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=60 * GIB))
    monkeypatch.setattr(machine, "sys", SimpleNamespace(platform=platform))
    assert machine.memory_budget() == 30 * GIB
