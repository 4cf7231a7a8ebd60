"""SP3 precise orbits, versions a to d."""

import math
import re

import numpy as np

from ionodesk.errors import FileError
from ionodesk.formats.stream import Stream
from ionodesk.gnss.precise import PreciseOrbits
from ionodesk.gnss.time import calendar_seconds, in_gps_time

SP3_START = re.compile(r"\s*#([a-d ])[PV ]\d{4} [ \d]\d [ \d]\d .*\n##")
_TIME_SYSTEMS = ("GPS", "GLO", "GAL", "BDT", "QZS", "IRN", "TAI", "UTC")


def parse_sp3(stream: Stream) -> PreciseOrbits:
    """Positions by each line's own name. Zero positions are missing, and so is a clock of 999999."""
    lines = stream.lines()
    named = next((line[9:12].decode("latin-1") for line in lines[:100] if line.startswith(b"%c")), "")
    time_system = named if named in _TIME_SYSTEMS else "GPS"
    if named.strip() not in (*_TIME_SYSTEMS, "", "ccc"):
        stream.notes.add(f"the time system '{named}' is not known: GPS time is assumed")
    rows: dict[bytes, list[tuple[float, ...]]] = {}
    time_s: float | None = None
    seen: set[bytes] = set()
    for number, line in enumerate(lines, start=1):
        try:
            if line.startswith(b"*"):
                time_s = None
                *whole, second = line[1:].split()
                year, month, day, hour, minute = map(int, whole)
                time_s = in_gps_time(
                    calendar_seconds(year, month, day, hour, minute, float(second)), time_system
                )
                seen.clear()
            elif line.startswith(b"P") and time_s is not None:
                name = line[1:2].replace(b" ", b"G") + b"%02d" % int(line[2:4])
                if name in seen:  # The epoch's line is lost, and with it the time of what follows.
                    time_s = None
                    raise ValueError
                seen.add(name)
                if row := _position(line):
                    rows.setdefault(name, []).append((time_s, *row))
        except (ValueError, OverflowError):
            stream.notes.left_out("a damaged line is left out, with what depends on it", number)
    if not lines[-1].startswith(b"EOF"):
        stream.notes.left_out("there is no EOF line: the file may be cut off", len(lines))
    tables = {
        name.decode(): np.array(table) for name, table in sorted(rows.items()) if name[:1] in b"GRECJIS"
    }
    if not tables:
        raise FileError(stream.name, "is an SP3 file with no position of a navigation satellite")
    once = {name: table[np.unique(table[:, 0], return_index=True)[1]] for name, table in tables.items()}
    for table, kept in zip(tables.values(), once.values(), strict=True):
        if len(table) > len(kept) and len(np.unique(table[:, :4], axis=0)) > len(kept):
            stream.notes.left_out("a satellite has two positions at one epoch: the second is left out")
    return PreciseOrbits(once, stream.notes.messages)


def _position(line: bytes) -> tuple[float, float, float, float] | None:
    if line[11:46:14] != b"..." or not line[45:46].isdigit():
        raise ValueError
    x, y, z = (float(line[start : start + 14]) * 1e3 for start in (4, 18, 32))
    radius_m = math.hypot(x, y, z)
    if not radius_m or abs(x) > 9e8 or line[1:2] == b"L":
        return None
    if not 1.5e7 < radius_m < 5e7:
        raise ValueError
    clock_us = float(line[46:60]) if line[53:54] == b"." and line[59:60].isdigit() else math.nan
    return x, y, z, clock_us * 1e-6 if abs(clock_us) < 999_999 else math.nan
