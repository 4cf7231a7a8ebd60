"""The NetCDF files that georinex writes, as observations."""

import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from ionodesk.errors import FileError
from ionodesk.formats import netcdf_child
from ionodesk.formats.observations import Choose, Observations
from ionodesk.formats.rinex_header import SYSTEMS, ObservationHeader, station_from_file_name
from ionodesk.formats.second_reader import Dataset, as_observations
from ionodesk.formats.stream import Stream
from ionodesk.formats.text import printable
from ionodesk.jobs.progress import Progress, silent

_PATIENCE_S = 20.0
_PATIENCE_S_PER_MB = 2.0


def netcdf_observations(stream: Stream, choose: Choose | None, progress: Progress = silent) -> Observations:
    """The observations in the group `OBS`, or in the root of the file."""
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            source, target = Path(folder, "source.nc"), Path(folder, "arrays.npz")
            with source.open("wb") as file:
                file.writelines(stream)
            if not _converted(source, target, progress):
                raise FileError(stream.name, "is NetCDF that is damaged, so that its library fails on it")
            with np.load(target, allow_pickle=False) as dataset:
                if "refusal" in dataset:
                    raise FileError(stream.name, str(dataset["refusal"]))
                header = _header(dataset, json.loads(str(dataset["attributes"])), stream)
                return as_observations(((system, dataset) for system in SYSTEMS), header, choose)
    except OSError as error:
        raise FileError(stream.name, f"cannot be read through a scratch file: {error.strerror}") from error
    except (ValueError, TypeError) as error:
        raise FileError(stream.name, "is NetCDF whose attributes are not georinex's") from error


def _converted(source: Path, target: Path, progress: Progress) -> bool:
    """Whether the child process ended well and in time."""
    # Not multiprocessing, which would run the caller's script again, and which a worker may not use.
    script = (
        [netcdf_child.FROZEN_ARGUMENT] if getattr(sys, "frozen", False) else ["-P", netcdf_child.__file__]
    )
    child = subprocess.Popen(
        [sys.executable, *script, str(source), str(target)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    deadline_s = time.monotonic() + _PATIENCE_S + _PATIENCE_S_PER_MB * source.stat().st_size / 1e6
    try:
        while child.poll() is None and time.monotonic() < deadline_s:
            progress(0.999, "Reading NetCDF")
            time.sleep(0.02)
        return child.poll() == 0
    finally:
        child.kill()
        child.wait()


def _header(dataset: Dataset, attributes: dict[str, Any], stream: Stream) -> ObservationHeader:
    header = ObservationHeader(stream.name, stream.notes, f"{float(attributes.get('version', 3)):.2f}")
    header.marker = station_from_file_name(str(attributes.get("filename", stream.name)))
    header.time_system = str(attributes.get("time_system", "")).strip()
    header.receiver = printable(str(attributes.get("rxmodel", "")))
    position_m = np.asarray(attributes.get("position", ()), float)
    header.position_m = (
        position_m if position_m.shape == (3,) and 0 < np.abs(position_m).max() < 1e9 else None
    )
    header.set_types(sorted(name for name in dataset if re.fullmatch(r"[CPLDS]\d[A-Z]?", name)))
    stream.notes.add("NetCDF keeps no station name, events or scale factors: the name is the source file's")
    if not any(name.endswith("lli") for name in dataset):
        stream.notes.add("it holds no loss-of-lock flags, so slips are found from the data alone")
    return header
