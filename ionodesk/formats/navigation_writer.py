"""Writing almanac orbits as a RINEX 3 GPS navigation file, to go with synthetic observations."""

from math import ceil, floor, remainder, sqrt, tau
from pathlib import Path

from ionodesk.formats.atomic import write_atomically
from ionodesk.formats.rinex_writer import SYNTHETIC_COMMENT, header_line, opening_lines
from ionodesk.gnss.almanac import Almanac, AlmanacEntry
from ionodesk.gnss.frames import EARTH_ROTATION_RAD_S
from ionodesk.gnss.kepler import GPS_GM_M3_S2
from ionodesk.gnss.time import WEEK_S, to_datetime

_RECORD_INTERVAL_S = 7200


def navigation_bytes(almanac: Almanac, start_s: float, end_s: float) -> bytes:
    """A record every two hours for each healthy GPS satellite. Clocks and group delays are zero."""
    lines = opening_lines("N: GNSS NAV DATA", "G: GPS", start_s, [SYNTHETIC_COMMENT])
    lines.append(header_line("", "END OF HEADER"))
    issues = range(floor(start_s / _RECORD_INTERVAL_S), ceil(end_s / _RECORD_INTERVAL_S) + 1)
    for satellite in almanac.satellites:
        if satellite.startswith("G"):
            lines += [_record(satellite, almanac.entries[satellite], issue) for issue in issues]
    return "".join(lines).encode("ascii")


def write_navigation(path: Path, almanac: Almanac, start_s: float, end_s: float) -> None:
    """Write `navigation_bytes` atomically."""
    write_atomically(path, navigation_bytes(almanac, start_s, end_s))


def _record(satellite: str, entry: AlmanacEntry, issue: int) -> str:
    """The almanac's elements carried forward to a new reference time, with no harmonic terms."""
    reference_s = float(issue * _RECORD_INTERVAL_S)
    week, second = divmod(reference_s, WEEK_S)
    age_s = reference_s - entry.applicability_s
    anomaly = entry.mean_anomaly_rad + sqrt(GPS_GM_M3_S2 / (entry.sqrt_a_sqrt_m**2) ** 3) * age_s
    turned = EARTH_ROTATION_RAD_S * WEEK_S * (week - entry.applicability_s // WEEK_S)
    node = entry.node_rad + entry.node_rate_rad_s * age_s - turned
    rows = (
        (0, 0, 0),
        (issue % 256, 0, 0, remainder(anomaly, tau)),
        (0, entry.eccentricity, 0, entry.sqrt_a_sqrt_m),
        (second, 0, remainder(node, tau), 0),
        (entry.inclination_rad, 0, entry.perigee_rad, entry.node_rate_rad_s),
        (0, 1, week, 0),
        (2, 0, 0, issue % 256),
        (second - _RECORD_INTERVAL_S, 4),
    )
    body = "\n    ".join("".join(f"{value:19.12E}" for value in row) for row in rows)
    return f"{satellite} {to_datetime(reference_s):%Y %m %d %H %M %S}{body}\n"
