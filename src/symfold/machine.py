"""How many cores and how much memory this process may use."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from symfold.display import byte_size
from symfold.errors import LimitError

SAFE_SHARE = 0.5
_ASSUMED_FREE = 4 << 30
_ALWAYS_FITS = 16 << 20
_CGROUP_FILES = (
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
)


def cores() -> int:
    """The number of cores that this process may run on."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def memory_budget() -> int:
    """A safe share of the free memory, in bytes, within any container or address-space limit."""
    return int(SAFE_SHARE * max(0, min(_free_bytes())))


def require_memory(needed: int, what: str, advice: str = "") -> None:
    """Refuse, before anything is allocated, to make `what` if it does not fit."""
    if needed > _ALWAYS_FITS and needed > (budget := memory_budget()):
        message = f"{what} needs {byte_size(needed)} of memory, and {byte_size(budget)} can be spared"
        raise LimitError(f"{message}; {advice}" if advice else message)


def _free_bytes() -> list[int]:
    if sys.platform != "linux":
        with suppress(AttributeError, ValueError, OSError):
            return [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2]
        return [_ASSUMED_FREE]
    import resource

    free = []
    with suppress(OSError, ValueError):
        free.append(1024 * _field(Path("/proc/meminfo"), "MemAvailable:"))
    for limit, usage, key in _CGROUP_FILES:
        with suppress(OSError, ValueError):
            cgroup = Path("/sys/fs/cgroup")
            free.append(int((cgroup / limit).read_text()) - _field(cgroup / usage, key))
    for kind, key in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
        with suppress(OSError, ValueError):
            if (ceiling := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                free.append(ceiling - 1024 * _field(Path("/proc/self/status"), key))
    return free or [_ASSUMED_FREE]


def _field(path: Path, key: str) -> int:
    words = path.read_text().split()
    return int(words[words.index(key) + 1])
