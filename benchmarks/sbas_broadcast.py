"""CPU time and memory for a day of one GEO: decoding its log, and the protection levels at one place.

The day is synthetic: an EMS log of 86,400 messages, with 300 grid points and 24 satellites, and its
navigation file. Each figure is that of a whole command in a process of its own, start-up included, on Linux.
The baseline reads the log one bit at a time in plain Python: the CRC, the grid and the fast corrections.
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from ionodesk.formats.navigation_writer import write_navigation
from ionodesk.gnss.almanac import standard_constellation
from ionodesk.gnss.time import to_iso
from ionodesk.sbas.bands import band_points
from tests.sbas import encoding as made

DAY_S = 86_400
BANDS = (7, 8)
COMMAND = """
import resource, sys
from ionodesk.cli.main import run
status = run(sys.argv[1:])
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(sum(resource.getrusage(resource.RUSAGE_SELF)[:2]), int(peak.split()[1]) / 1024, file=sys.stderr)
sys.exit(status)
"""


def slow_messages(prns: list[int], first: int) -> Iterator[str]:
    """All but the fast corrections, in turn. A round of 64 takes 96 s."""
    draw, sent = random.Random(0), 0
    while True:
        issue = round((made.START_S + first + 1.5 * sent) / 7200) % 256
        batch = [made.satellite_mask(prns), made.factors(), made.degradation()]
        for band in BANDS:
            batch.append(
                made.grid_mask([place for place in band_points(band) if -35 <= place[0] <= 55][:150], band)
            )
            for block in range(10):
                delays = [(draw.randrange(80) / 8, draw.randrange(6, 13)) for _ in range(15)]
                batch.append(made.grid_delays(delays, band, block=block))
        batch += [made.covariance(slot, 3) for slot in range(1, 25)]
        for slot in range(1, 25, 4):
            batch.append(made.long_term(*(made.still_half((at, at + 1), issue) for at in (slot, slot + 2))))
        batch += [made.empty()] * (64 - len(batch))
        sent += len(batch)
        yield from batch


def synthetic_day(folder: Path, day: int = 0) -> tuple[Path, Path]:
    almanac = standard_constellation()
    slow = slow_messages([int(name[1:]) for name in almanac.satellites], day * DAY_S)
    messages = {
        at: made.fast([at % 7 / 8] * 13, iodf=at // 6 % 3, kind=2 + at % 6) if at % 6 < 2 else next(slow)
        for at in range(day * DAY_S, (day + 1) * DAY_S)
    }
    (folder / f"{day}.ems").write_bytes(made.ems(messages))
    # The orbits reach from the first day to this one.
    write_navigation(folder / "day.rnx", almanac, made.START_S, made.START_S + (day + 1) * DAY_S)
    return folder / f"{day}.ems", folder / "day.rnx"


def command(name: str, *words: object) -> dict:
    arguments = [sys.executable, "-c", COMMAND, "sbas", "broadcast", *map(str, words), "--json"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    cpu_s, peak_mb = map(float, done.stderr.split()[-2:])
    print(f"{name:62} {cpu_s:5.1f} s {peak_mb:5.0f} MB")
    return json.loads(done.stdout)


def field(frame: bytes, first: int, count: int) -> int:
    value = 0
    for bit in range(first, first + count):
        value = value << 1 | frame[bit // 8] >> (7 - bit % 8) & 1
    return value


def plain_grid(log: Path) -> dict[tuple[int, int], tuple[float, int]]:
    """The last grid."""
    masks, grid, fast = {}, {}, {}
    for line in log.read_text("ascii").splitlines():
        frame, crc = bytes.fromhex(line.split()[-1]), 0
        for bit in range(250):
            crc = crc << 1 | frame[bit // 8] >> (7 - bit % 8) & 1
            crc ^= 0x1864CFB * (crc >> 24)
        kind = None if crc else field(frame, 8, 6)
        if kind == 18:
            band = field(frame, 18, 4)
            masks[band] = [place for bit, place in enumerate(band_points(band)) if field(frame, 24 + bit, 1)]
        elif kind == 26:
            places = masks[field(frame, 14, 4)][15 * field(frame, 18, 4) :][:15]
            for at, place in zip(range(22, 217, 13), places, strict=False):
                grid[place] = field(frame, at, 9) / 8, field(frame, at + 9, 4)
        elif kind in (2, 3, 4, 5):
            fast[kind] = [(field(frame, 18 + 12 * i, 12), field(frame, 174 + 4 * i, 4)) for i in range(13)]
    return grid


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        log, orbits = synthetic_day(Path(folder))
        decoded = command(
            "Decode, and list a grid (limits: 3 s, 300 MB)", log, "--time", to_iso(made.START_S + DAY_S)
        )
        levels = command(
            "Decode, and give levels and outages every 30 s (limit: 5 s)", log, orbits, "--user", "20,140"
        )
        start_s = time.process_time()
        plain = plain_grid(log)
        print(f"{'Baseline: one bit at a time':62} {time.process_time() - start_s:5.1f} s")
    ours = {(row["lat_deg"], row["lon_deg"]): (row["delay_m"], row["givei"]) for row in decoded["grid"]}
    positions = sum(row["vpl_m"] is not None for row in levels["levels"])
    print(f"The {len(ours)} grid points {'equal' if ours == plain else 'DIFFER FROM'} the baseline's.")
    print(f"{positions} of {len(levels['levels'])} epochs have protection levels.")


if __name__ == "__main__":
    main()
