"""IONEX: maps of vertical TEC, and the P1-P2 biases in their header."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Floats
from ionodesk.errors import FileError
from ionodesk.formats.biases import FROM_IONEX, Bias, CodeBiases, bias_value_ns, by_owner, meanings
from ionodesk.formats.rinex_header import read_header_lines, station_name
from ionodesk.formats.stream import Stream
from ionodesk.formats.text import decode_line
from ionodesk.gnss.signals import L1_M_PER_TECU
from ionodesk.gnss.time import DAY_S, calendar_seconds

_NO_VALUE = 9999
_ROW_LABEL = b"LAT/LON1/LON2/DLON/H"


@dataclass(frozen=True, eq=False)
class Ionex(CodeBiases):
    """A file's biases, with its maps. Their epochs are in UT, whose seconds from GPS time do not matter."""

    times_s: Floats
    lat_deg: Floats
    lon_deg: Floats
    tec_tecu: Floats
    """By time, latitude and longitude, each rising; NaN where the file has no value."""

    def vertical_delay_m(self, time_s: ArrayLike, lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
        """Interpolate the vertical delay at L1, linearly in time and place; NaN outside the maps."""
        from scipy.interpolate import RegularGridInterpolator

        lon_deg = (np.asarray(lon_deg, dtype=float) - self.lon_deg[0]) % 360 + self.lon_deg[0]
        tec = RegularGridInterpolator(
            (self.times_s, self.lat_deg, self.lon_deg), self.tec_tecu, bounds_error=False
        )
        return (
            np.asarray(tec(np.stack(np.broadcast_arrays(time_s, lat_deg, lon_deg), axis=-1))) * L1_M_PER_TECU
        )


def parse_ionex(stream: Stream) -> Ionex:
    """The whole maps of a single layer, and the biases."""
    header = [decode_line(line) for line in read_header_lines(stream)]
    records = {line[60:].strip(): line[:60] for line in header}
    try:
        first_s, last_s = (_epoch_s(records[f"EPOCH OF {end} MAP"]) for end in ("FIRST", "LAST"))
        lat_deg, lon_deg = (_axis_deg(records[f"{axis}1 / {axis}2 / D{axis}"]) for axis in ("LAT", "LON"))
        exponent = int(records.get("EXPONENT", "-1"))
    except (KeyError, ValueError, ZeroDivisionError, OverflowError):
        raise FileError(stream.name, "is an IONEX file whose header lacks its epochs or its grid") from None
    span_s = first_s // DAY_S * DAY_S, max(-(-last_s // DAY_S), first_s // DAY_S + 1) * DAY_S
    biases = by_owner(_biases(header, span_s, records.get("PGM / RUN BY / DATE", "")[20:40].strip(), stream))

    maps = {}
    text = stream.whole()
    if b"IONEX VERSION / TYPE" in text:
        stream.notes.left_out("another IONEX file is joined on, and its biases are left out: split them")
    for part in text.split(b"START OF TEC MAP")[1:]:
        try:
            time_s, tec = _map(part, exponent, len(lat_deg), len(lon_deg))
            if time_s in maps:
                stream.notes.left_out("a second map for one epoch is given: the first is left out")
            maps[time_s] = tec[np.argsort(lat_deg)][:, np.argsort(lon_deg)]
        except (ValueError, IndexError, OverflowError):
            stream.notes.left_out("a map that is damaged, cut off or of several layers is left out")
    if not maps and not biases:
        raise FileError(stream.name, "is an IONEX file with no whole map and no bias")
    times_s = sorted(maps)
    tec_tecu = np.array([maps[time_s] for time_s in times_s]).reshape(-1, len(lat_deg), len(lon_deg))
    return Ionex(biases, np.array(times_s), np.sort(lat_deg), np.sort(lon_deg), tec_tecu)


def _epoch_s(content: str) -> float:
    year, month, day, hour, minute, second = (int(float(word)) for word in content.split()[:6])
    return calendar_seconds(year, month, day, hour, minute, second)


def _axis_deg(content: str) -> Floats:
    start, end, step = (float(content[at : at + 6]) for at in (2, 8, 14))
    count = round((end - start) / step) + 1
    if not 0 < count < 4000:
        raise ValueError
    return start + step * np.arange(count, dtype=float)


def _biases(
    header: list[str], span_s: tuple[float, float], agency: str, stream: Stream
) -> Iterator[tuple[tuple[str, str], Bias]]:
    for number, line in enumerate(header, start=1):
        if not re.fullmatch(r"(PRN|STATION) / BIAS / RMS", line[60:].strip()):
            continue
        system = line[3].strip() or "G"
        try:
            name = f"{system}{int(line[4:6]):02d}" if line[60] == "P" else station_name(line[6:10])
            value_ns = bias_value_ns(line[6:16] if line[60] == "P" else line[26:36])
        except ValueError:
            stream.notes.left_out("a damaged bias is left out", number)
            continue
        if system in "GR":  # For other constellations the format does not say which signals are meant.
            first, second = (meanings(system, code)[0] for code in ("P1", "P2"))
            yield (name, system), Bias(FROM_IONEX, agency, *span_s, first, second, value_ns)


def _map(part: bytes, exponent: int, rows: int, columns: int) -> tuple[float, Floats]:
    body, ended, _ = part.partition(b"END OF TEC MAP")
    lines = body.split(b"\n")[1:-1]
    if not ended or body.count(_ROW_LABEL) != rows:
        raise ValueError
    exponent = next((int(line[:6]) for line in lines[:3] if b"EXPONENT" in line), exponent)
    digits = b"".join(line.rstrip() for line in lines if not line[60:61].isalpha())
    values = np.frombuffer(digits, "S5").astype(float).reshape(rows, columns)
    if abs(exponent) > 9:
        raise ValueError
    return _epoch_s(lines[0].decode()), np.where(values == _NO_VALUE, np.nan, values * 10.0**exponent)
