"""CPU time and memory of `sbas broadcast --user --json` for one day of messages and for ten.

The days are synthetic, as in `benchmarks.sbas_broadcast`: one day's messages, repeated under later dates.
"""

import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

from benchmarks.sbas_broadcast import DAY_S, command, synthetic_day
from ionodesk.formats.navigation_writer import write_navigation
from ionodesk.gnss.almanac import standard_constellation
from tests.sbas.encoding import START_S


def later(log: bytes, days: int) -> bytes:
    """Move an EMS log by whole days, which keeps each preamble in step with its second."""
    first = datetime(1980, 1, 6) + timedelta(seconds=START_S)
    for old in (first + timedelta(1), first):
        log = log.replace(f"136 {old:%y %m %d}".encode(), f"136\t{old + timedelta(days):%y %m %d}".encode())
    return log


def main(days: int = 10) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        log, orbits = synthetic_day(folder)
        command("One day", log, orbits, "--user", "20,140")
        write_navigation(orbits, standard_constellation(), START_S, START_S + days * DAY_S)
        daily = [folder / f"{day}.ems" for day in range(days)]
        with (folder / "all.ems").open("wb") as whole:
            for day, path in enumerate(daily):
                path.write_bytes(content := later(log.read_bytes(), day))
                whole.write(content)
        apart = command(f"{days} days, a file each", *daily, orbits, "--user", "20,140")
        joined = command(f"{days} days in one file", folder / "all.ems", orbits, "--user", "20,140")
    same = apart["levels"] == joined["levels"]
    print(f"The {len(apart['levels']):,} epochs of both {'are equal' if same else 'DIFFER'}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
