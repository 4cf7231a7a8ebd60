"""Speed and memory of `ionodesk survey` on one core, as an archive of gzipped 30 s GPS days grows.

    python benchmarks/survey.py [--sizes 100,400,1000] [--template FOLDER] [--keep FOLDER]

The archive is a few station-days, copied under many names: synthetic days, or the gzipped RINEX
observations and the orbits in FOLDER. Each size adds files and surveys again, as a user would, so each row
times its new files alone. The baseline is unpacking the same files. --keep holds the archive for a later,
larger run. Needs a POSIX system.
"""

import argparse
import gzip
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from multiprocessing import get_context
from pathlib import Path

DAYS = 10
_MARKER = re.compile(rb"(?m)^.{60}(?=MARKER NAME)")


def write_synthetic(folder: Path) -> None:
    from ionodesk.gnss.time import DAY_S, gps_seconds
    from ionodesk.simulation.network import Network, Station

    folder.mkdir()
    for day in range(DAYS):
        start_s = gps_seconds(datetime(2024, 3, 1 + day))
        for path in Network((Station("SY01", 50.0, 10.0),), start_s, DAY_S, 30.0).write_rinex(folder):
            path.with_name(f"{day}-{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
            path.unlink()


def templates(folder: Path, archive: Path) -> list[tuple[bytes, bytes]]:
    """Each observation file's header, and its packed body. All other files go into the archive."""
    found = []
    for path in sorted(folder.iterdir()):
        text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else b""
        if b"OBSERVATION DATA" in text[:80]:
            end = text.index(b"END OF HEADER")
            found.append((text[:end], gzip.compress(text[end:], 6)))
        else:
            shutil.copyfile(path, archive / path.name)
    return found


def add_copies(days: list[tuple[bytes, bytes]], archive: Path, numbers: range) -> float:
    """Returns the CPU time of unpacking one."""
    markers = [_MARKER.search(header)[0] for header, _ in days]
    stations = sorted(set(markers))
    for number in numbers:
        copy, day = divmod(number, len(days))
        header, body = days[day]
        name = f"{copy * len(stations) + stations.index(markers[day]):04d}".encode().ljust(60)
        path = archive / f"copy-{number:05d}.gz"
        path.write_bytes(gzip.compress(_MARKER.sub(name, header)) + body)
        os.utime(path, (1e9, 1e9))
    started_s = time.process_time()
    for _, body in days:
        gzip.decompress(body)
    return (time.process_time() - started_s) / len(days)


def survey(archive: Path) -> tuple[dict, float, float]:
    """As `measured`, for the command."""
    command = [sys.executable, "-m", "ionodesk", "survey", archive, "--workers", "1", "--json"]
    output, cpu_s, peak_mb = measured(command, archive)
    return json.loads(output), cpu_s, peak_mb


def measured(command: list, archive: Path) -> tuple[bytes, float, float]:
    """A program's output, its CPU time and its peak memory in MB. Its cache lies beside the archive."""
    environment = os.environ | {
        "IONODESK_CACHE_DIR": str(archive.parent / "cache"),
        "OPENBLAS_NUM_THREADS": "1",
    }
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {command}")
    return (
        output,
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sizes", default="100,400,1000")
    parser.add_argument("--template", type=Path)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = arguments.keep or temporary
        archive, template = Path(scratch, "archive"), arguments.template or Path(scratch, "template")
        archive.mkdir(parents=True, exist_ok=True)
        if not template.exists():  # In a process of its own, as a child inherits its parent's peak memory.
            writer = get_context("spawn").Process(target=write_synthetic, args=(template,))
            writer.start()
            writer.join()
        days, size = templates(template, archive), len(list(archive.glob("copy-*")))
        print("| Station-days | New | CPU s | New a second | Unpacked a second | Peak MB | Again, CPU s |")
        print("|---|---|---|---|---|---|---|")
        for wanted in map(int, arguments.sizes.split(",")):
            unpack_s, size = add_copies(days, archive, range(size, wanted)), wanted
            result, cpu_s, peak_mb = survey(archive)
            again, again_s, _ = survey(archive)
            new = result["files_read"]
            cells = (
                result["station_days"],
                new,
                f"{cpu_s:.1f}",
                f"{new / cpu_s:.1f}",
                f"{1 / unpack_s:.0f}",
                f"{peak_mb:.0f}",
            )
            reread = f" ({again['files_read']} read again)" * bool(again["files_read"])
            print("|", " | ".join(map(str, cells)), f"| {again_s:.1f}{reread} |", flush=True)


if __name__ == "__main__":
    main()
