"""Time and memory of `ionodesk assess` on a long archive, beside the reading of its files.

    python -m benchmarks.archive [--stations 100] [--days 10,100] [--storms DATA] [--parallel] [--keep FOLDER]

The stations of one synthetic day lie at random around an airport, about 40 km apart, and record GPS at 30 s.
Each further day is that one moved by whole weeks, with its orbits. The baseline is `ionodesk delays`.
Each size adds days to the same study, as a user would. Each is run twice, which gives the cost of a run
with nothing new. That is taken off the cost of a new station-day.
--storms then adds days under a track of the storm of 2003, which is in the public test data.
--parallel instead runs the first size afresh on one worker, on two, and on a local Dask cluster of two.
Needs a POSIX system, and 1 MB of disk for each station-day. --keep holds the archive for a later run.
"""

import argparse
import gzip
import json
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path

from benchmarks.survey import measured

FIRST = datetime(2020, 1, 8)
FIRST_WEEK = 2087
PROGRAM = [sys.executable, "-m", "ionodesk"]
AIRPORT = ["--icao", "KCMH", "--heading", "100", "--threat", "conus"]


def write_first_day(folder: Path, stations: int, storm_data: Path | None) -> None:
    import numpy as np

    from benchmarks.episodes import storm_profile, under_storm
    from ionodesk.gnss.time import DAY_S, gps_seconds
    from ionodesk.simulation.network import Network, stations_around

    offsets_km = np.random.default_rng(0).uniform(-212, 212, (stations, 2)) * (stations / 100) ** 0.5
    calm = Network(stations_around(40.0, -83.0, offsets_km, "S"), gps_seconds(FIRST), DAY_S, 30.0)
    (under_storm(calm, storm_profile(storm_data)) if storm_data else calm).write_rinex(folder)


def weeks_later(text: bytes, weeks: int) -> bytes:
    """Move the dates of a RINEX 3 file of the first day, and the GPS week of its orbits."""
    for offset in (0,) if b"OBSERVATION DATA" in text[:80] else (1, 0, -1):
        old, new = FIRST + timedelta(offset), FIRST + timedelta(offset, weeks=weeks)
        for form in (" {0:%Y %m %d} ", "{0.year:6d}{0.month:6d}{0.day:6d}"):
            text = text.replace(form.format(old).encode(), form.format(new).encode())
    if b"OBSERVATION DATA" in text[:80]:
        return text
    return re.sub(rb"(?i)2\.087000000000e\+03", f"{FIRST_WEEK + weeks:.12E}".encode(), text)


def day_folders(root: Path, stations: int, days: range, storm_data: Path | None = None) -> list[Path]:
    """Write the days that are not there yet."""
    name = f"{stations}-storm" if storm_data else stations
    template, folders = root / f"{name}-template", [root / f"{name}-{day:04d}" for day in days]
    if not template.exists():  # In a process of its own, as a child inherits its parent's peak memory.
        writer = get_context("spawn").Process(target=write_first_day, args=(template, stations, storm_data))
        writer.start()
        writer.join()
    for weeks, folder in zip(days, folders, strict=True):
        if not folder.exists():
            (partial := folder.with_suffix(".part")).mkdir(exist_ok=True)
            for path in template.iterdir():
                copy = partial / f"{path.name}.gz"
                copy.write_bytes(gzip.compress(weeks_later(path.read_bytes(), weeks), 1))
                os.utime(copy, (1e9, 1e9))
            partial.rename(folder)
    return folders


@contextmanager
def cluster() -> Iterator[str]:
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as local:
        yield local.scheduler_address


def assess(folders: list[Path], scratch: Path, *options: str) -> tuple[dict, float, float, float]:
    """The JSON, the CPU time, the peak memory of the largest process, and the time on the clock."""
    command = [*PROGRAM, "assess", *folders, *AIRPORT, "--save", scratch / "a.ionodesk", "--json", *options]
    started_s = time.monotonic()
    output, cpu_s, peak_mb = measured(command, scratch / "archive")
    return json.loads(output), cpu_s, peak_mb, time.monotonic() - started_s


def reading_s(folder: Path, scratch: Path, stations: int) -> float:
    """The CPU time of `delays` for a station-day, without the start of the program."""
    files = sorted(folder.iterdir(), key=lambda path: not path.name.startswith("ORBITS"))
    times_s = []
    for chosen in (files[:2], files):
        emptied(scratch)
        times_s.append(measured([*PROGRAM, "delays", *chosen, "--workers", "1"], scratch / "archive")[1])
    return (times_s[1] - times_s[0]) / (stations - 1)


def emptied(scratch: Path) -> Path:
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir()
    return scratch


def growing(root: Path, sizes: list[int], stations: int, scratch: Path, storm_data: Path | None) -> None:
    read_s = reading_s(day_folders(root, stations, range(1))[0], scratch, stations)
    print(f"`delays` takes {1000 * read_s:.0f} ms for a station-day.\n")
    print("| Added | Station-days | CPU s | For each new one, ms | Times the reading | Peak MB |")
    print("|---|---|---|---|---|---|", flush=True)
    emptied(scratch)
    folders: list[Path] = []

    def add(kind: str, new: list[Path]) -> None:
        folders.extend(new)
        _, cpu_s, peak_mb, _ = assess(folders, scratch, "--workers", "1")
        each_s = (cpu_s - assess(folders, scratch, "--workers", "1")[1]) / (len(new) * stations)
        cells = f"{cpu_s:.0f} | {1000 * each_s:.0f} | {each_s / read_s:.2f} | {peak_mb:.0f}"
        print(f"| {len(new)} {kind} | {len(folders) * stations:,} | {cells} |", flush=True)

    for before, days in pairwise([0, *sizes]):
        add("quiet days", day_folders(root, stations, range(before, days)))
    if storm_data:
        storms = day_folders(root, stations, range(sizes[-1], sizes[-1] + 5), storm_data)
        add("storm day, with the thresholds", storms[:1])
        add("storm days", storms[1:])


def parallel(folders: list[Path], scratch: Path) -> None:
    """The CPU time of the cluster's workers is not counted. Clock times need an idle machine."""
    runs = {f"{count} local": assess(folders, emptied(scratch), "--workers", count) for count in "12"}
    with cluster() as address:
        runs["Cluster of 2"] = assess(folders, emptied(scratch), "--scheduler", address)
    print("| Workers | CPU s | Clock s | Speed-up | Peak MB | JSON |\n|---|---|---|---|---|---|")
    alone = runs["1 local"]
    for name, (result, cpu_s, peak_mb, clock_s) in runs.items():
        cells = f"{cpu_s:.0f} | {clock_s:.0f} | {alone[3] / clock_s:.2f} | {peak_mb:.0f}"
        print(f"| {name} | {cells} | {'the same' if result == alone[0] else 'DIFFERENT'} |")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--stations", type=int, default=100)
    parser.add_argument("--days", default="10,100")
    parser.add_argument("--storms", type=Path)
    parser.add_argument("--parallel", action="store_true")
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    stations, sizes = arguments.stations, [int(each) for each in arguments.days.split(",")]
    with tempfile.TemporaryDirectory() as temporary:
        root, scratch = arguments.keep or Path(temporary), Path(temporary, "scratch")
        root.mkdir(exist_ok=True)
        if arguments.parallel:
            parallel(day_folders(root, stations, range(sizes[0])), scratch)
        else:
            growing(root, sizes, stations, scratch, arguments.storms)


if __name__ == "__main__":
    main()
