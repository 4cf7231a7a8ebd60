"""The frozen program's entry point."""

import multiprocessing
import os
import sys

if __name__ == "__main__":
    if sys.stdout is None:  # The windowed program on Windows has no console.
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115, PTH123
    multiprocessing.freeze_support()  # A worker process goes no further.
    from ionodesk.cli.main import main

    main()
