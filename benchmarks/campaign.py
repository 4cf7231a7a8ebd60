"""Time and memory of a whole assessment as its storm days grow tenfold.

    python benchmarks/campaign.py HALLOWEEN_FOLDER [--days 10,100]

Every storm day is the real 30 October 2003 at AMC2 and GARL, moved by whole weeks together with its orbits,
so that each has the same geometry and the same episodes. GARL's 1 and 2 November are the quiet days. Each
size starts with an empty cache, on one core. The baseline is the first size. Needs a POSIX system.
"""

import argparse
import gzip
import json
import re
import shutil
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

from survey import measured

STORM = date(2003, 10, 30)
WEEK = b"0.124200000000D+04"
"""GPS week 1242, as the navigation file has it."""
QUIET_FILES = ("garl3050.03o.gz", "brdc3050.03n.gz", "garl3060.03o.gz", "brdc3060.03n.gz")


def weeks_later(text: bytes, weeks: int) -> bytes:
    """A RINEX 2 file of the storm day, with every date and week moved."""

    def epoch(found: re.Match) -> bytes:
        day = date(2003, 10, int(found[2])) + timedelta(weeks=weeks)
        return found[1] + f"{day:%y} {day.month:2d} {day.day:2d}".encode()

    day = STORM + timedelta(weeks=weeks)
    text = re.sub(rb"(?m)^( |[ \d]\d )[ 0]3 10 (29|30|31)(?= [ \d]\d [ \d]\d [ \d]\d\.)", epoch, text)
    text = text.replace(b"  2003    10    30", f"{day.year:6d}{day.month:6d}{day.day:6d}".encode())
    return text.replace(WEEK, f"0.{1242 + weeks}00000000D+04".encode())


def write_archive(source: Path, archive: Path, days: int) -> None:
    archive.mkdir(parents=True)
    for name in QUIET_FILES:
        shutil.copyfile(source / name, archive / name)
    for name in ("amc23030.03o.gz", "garl3030.03o.gz", "brdc3030.03n.gz"):
        text = gzip.decompress((source / name).read_bytes())
        for weeks in range(days):
            (archive / f"{weeks:03d}-{name}").write_bytes(gzip.compress(weeks_later(text, weeks), 1))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", type=Path)
    parser.add_argument("--days", default="10,100")
    arguments = parser.parse_args()
    print("| Storm days | Episodes | Assess | Against the first row | Assess again | List the days | Study |")
    print("|---|---|---|---|---|---|---|")
    first = None
    for days in map(int, arguments.days.split(",")):
        with tempfile.TemporaryDirectory() as temporary:
            archive, study = Path(temporary, "archive"), Path(temporary, "case.ionodesk")
            write_archive(arguments.source, archive, days)
            program = [sys.executable, "-m", "ionodesk"]
            assess = [*program, "assess", archive, "--icao", "KRNO", "--heading", "180", "--threat", "conus"]
            assess += ["--save", study, "--workers", "1"]
            runs = [
                measured(command, archive)
                for command in (assess, assess, [*program, "study", "days", study, "--json"])
            ]
            listed = json.loads(runs[-1][0])["days"]
            if len(listed) != days or len({day["episodes"] for day in listed}) != 1:
                raise SystemExit("The copies of the storm day do not all give the same episodes.")
            first = first or runs[0]
            costs = [f"{cpu_s:.1f} s, {peak_mb:.0f} MB" for _, cpu_s, peak_mb in runs]
            ratios = f"{runs[0][1] / first[1]:.1f} times the time, {runs[0][2] / first[2]:.2f} the memory"
            episodes, size = sum(day["episodes"] for day in listed), f"{study.stat().st_size / 1e6:.1f} MB"
            cells = (days, f"{episodes:,}", costs[0], ratios, *costs[1:], size)
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
