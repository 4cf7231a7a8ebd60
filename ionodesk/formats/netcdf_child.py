"""NetCDF to NumPy's own format, run as a process of its own: HDF5 can loop for ever on a damaged file."""

import json
import sys
import warnings
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np

FROZEN_ARGUMENT = "--convert-netcdf"
"""Makes the frozen program, which has no interpreter to start, run `convert`."""
MOST_CELLS = 30_000_000
"""Of one variable: epochs times satellites."""
_UNITS_S = {
    "days": 86_400.0, "hours": 3600.0, "minutes": 60.0, "seconds": 1.0,
    "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9,
}  # fmt: skip


def convert(source: str, target: str) -> None:
    """Write the observations' arrays, with their `attributes` as JSON; or else just a `refusal`."""
    warnings.simplefilter("ignore")
    try:
        # On Windows the library fails on some letters in a path, and a user's name is part of this one.
        with chdir(Path(source).parent):
            arrays = _arrays(Path(source).name)
    except Exception:  # The libraries have many names for a damaged file.
        arrays = {"refusal": "is NetCDF that is cut off or damaged"}
    with Path(target).open("wb") as file:
        np.savez(file, **arrays)


def _arrays(source: str) -> dict[str, Any]:
    import netCDF4

    with netCDF4.Dataset(source) as file:
        group = file.groups.get("OBS", file)
        group.set_auto_mask(False)
        attributes = {name: np.asarray(group.getncattr(name)).tolist() for name in group.ncattrs()}
        if not {"time", "sv"} <= group.variables.keys() or attributes.get("rinextype", "obs") != "obs":
            return {"refusal": "is NetCDF, but holds no observations that georinex wrote"}
        sizes = [variable.size for variable in group.variables.values()]
        if max(sizes) > MOST_CELLS or sum(sizes) > 10 * MOST_CELLS:
            return {
                "refusal": f"is past the limit of {MOST_CELLS:,} values of a type, or ten times that in all"
            }
        unit, _, origin = group["time"].units.partition(" since ")
        elapsed_us = np.round(group["time"][:] * (_UNITS_S[unit] * 1e6)).astype("timedelta64[us]")
        return {
            "attributes": json.dumps(attributes),
            "time": np.datetime64(origin.replace(" ", "T"), "us") + elapsed_us,
            "sv": np.array([str(name) for name in group["sv"][:]]),
        } | {
            name: np.asarray(variable[:], float)
            for name, variable in group.variables.items()
            if variable.dimensions == ("time", "sv") and name[0] in "CPLDS"
        }


if __name__ == "__main__":
    convert(*sys.argv[1:])
