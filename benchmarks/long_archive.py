"""Memory and bookkeeping time as an archive grows; the eleven years of Mayer et al. (2009) are 4,018 days.

    python benchmarks/long_archive.py [--days 20,200,2000] [--stations 50] [--keep FOLDER]

Each synthetic station-day is ten minutes long, so that the number of files is real and their reading is
short. The baseline is the shortest archive, which shows what the program takes by itself. Each size adds
days and runs `ionodesk survey` on one core; then a script adds the archive to a study and saves it, and
another opens that. Needs a POSIX system, and about 1 GB of disk.
"""

import argparse
import os
import re
import sys
import tempfile
from datetime import datetime, timedelta
from multiprocessing import get_context
from pathlib import Path

from survey import measured, survey

SAVE = "a = Assessment(); a.add(sys.argv[1], role='archive'); a.save(sys.argv[2])"
OPEN = "Assessment.open(sys.argv[2])"


def write_days(archive: Path, days: range, stations: int) -> None:
    import gzip

    from ionodesk.gnss.time import gps_seconds
    from ionodesk.simulation.network import Network, Station

    for day in days:
        start = datetime(1998, 1, 1, 12) + timedelta(day)
        (folder := archive / f"{start:%Y-%j}").mkdir(parents=True)
        for path in Network((Station("SY01", 50.0, 10.0),), gps_seconds(start), 600, 30.0).write_rinex(
            folder
        ):
            text = path.read_bytes()
            path.unlink()
            for number in range(stations if b"OBSERVATION DATA" in text[:80] else 1):
                named = re.sub(rb"(?m)^.{60}(?=MARKER NAME)", f"S{number:03d}".encode().ljust(60), text)
                copy = folder / f"{number:03d}-{path.name}.gz"
                copy.write_bytes(gzip.compress(named, 1))
                os.utime(copy, (1e9, 1e9))


def scripted(script: str, archive: Path) -> str:
    code = f"import sys; from ionodesk.api import Assessment; {script}"
    _, cpu_s, peak_mb = measured(
        [sys.executable, "-c", code, archive, archive.with_suffix(".ionodesk")], archive
    )
    return f"{peak_mb:.0f} MB, {cpu_s:.0f} s"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--days", default="20,200,2000")
    parser.add_argument("--stations", type=int, default=50)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        archive = Path(arguments.keep or temporary, "archive")
        print("| Station-days | Survey | Again | Add and save | Open |")
        print("|---|---|---|---|---|")
        for days in map(int, arguments.days.split(",")):
            new = range(len(list(archive.glob("*"))), days)
            # In a process of its own, as a child inherits its parent's peak memory.
            writer = get_context("spawn").Process(target=write_days, args=(archive, new, arguments.stations))
            writer.start()
            writer.join()
            (result, _, peak_mb), (_, again_s, again_mb) = survey(archive), survey(archive)
            cells = (
                f"{result['station_days']:,}",
                f"{peak_mb:.0f} MB",
                f"{again_mb:.0f} MB, {again_s:.0f} s",
            )
            print(
                "|", " | ".join([*cells, scripted(SAVE, archive), scripted(OPEN, archive)]), "|", flush=True
            )


if __name__ == "__main__":
    main()
