"""The frozen program's entry point. It is also started as its own helper processes."""

import multiprocessing
import sys

from ionodesk.cli.streams import prepare_streams

if __name__ == "__main__":
    prepare_streams()
    multiprocessing.freeze_support()  # A worker process goes no further.
    if sys.argv[1:2] == ["--convert-netcdf"]:  # netcdf_child.FROZEN_ARGUMENT; importing that loads NumPy.
        from ionodesk.formats.netcdf_child import convert

        convert(*sys.argv[2:])
    else:
        from ionodesk.cli.main import main

        main()
