"""Where parallel work runs."""

import os
from dataclasses import dataclass


@dataclass(frozen=True)
class Pool:
    """Never stored in a study: results do not depend on it, and opening one must connect to nothing."""

    workers: int | None = None
    """Local workers; None means one for each core."""
    scheduler: str | None = None
    """Address of a Dask scheduler that the user named."""

    @property
    def size(self) -> int:
        """The number of local workers to start."""
        if self.workers:
            return self.workers
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1


def use_one_algebra_thread() -> None:
    """Call before NumPy is imported. On our small matrices its own threads only spin against the workers."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
