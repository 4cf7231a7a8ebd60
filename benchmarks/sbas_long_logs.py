"""CPU time and memory of `sbas broadcast --user --json` for one day of messages and for ten.

The days are synthetic, as in `benchmarks.sbas_broadcast`.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.sbas_broadcast import command, synthetic_day


def main(days: int = 10) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        first, orbits = synthetic_day(folder)
        command("One day", first, orbits, "--user", "20,140")
        daily = [first, *(synthetic_day(folder, day)[0] for day in range(1, days))]
        with (folder / "all.ems").open("wb") as whole:
            whole.writelines(path.read_bytes() for path in daily)
        apart = command(f"{days} days, a file each", *daily, orbits, "--user", "20,140")
        joined = command(f"{days} days in one file", folder / "all.ems", orbits, "--user", "20,140")
    print(f"APV-I is available at {apart['availability']:.2%} of the epochs.")
    same = apart["levels"] == joined["levels"]
    print(f"The {len(apart['levels']):,} epochs of both {'are equal' if same else 'DIFFER'}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
