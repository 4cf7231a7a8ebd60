"""Where parallel work runs."""

import ctypes
import os
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

_WORKER_BYTES = 1 << 30
"""A worker needs up to this much for a day of 100 stations."""
_RESERVED_BYTES = 2 << 30
"""For the system and the main process."""


@dataclass(frozen=True)
class Pool:
    """Never stored in a study: results do not depend on it, and opening one must connect to nothing."""

    workers: int | None = None
    """Local workers; None means one for each core, as far as the memory allows."""
    scheduler: str | None = None
    """Address of a Dask scheduler that the user named."""

    @property
    def size(self) -> int:
        """The number of local workers to start."""
        if self.workers:
            return self.workers
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return max(1, min(cores, (memory_bytes() - _RESERVED_BYTES) // _WORKER_BYTES))


@cache
def memory_bytes() -> int:
    """Find the machine's memory, or the lower limit of the container in which the program runs."""
    if sys.platform == "win32":
        # MEMORYSTATUSEX: its own size and the load, and then the physical memory and six more figures.
        status = (ctypes.c_uint64 * 8)(64)
        return status[1] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else sys.maxsize
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text("ascii")))
    except (OSError, ValueError):
        return physical


def use_one_algebra_thread() -> None:
    """Call before NumPy is imported. On our small matrices its own threads only spin against the workers."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
