"""YUMA and SEM almanacs."""

import math
import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from ionodesk.errors import FileError
from ionodesk.formats.stream import Stream
from ionodesk.formats.text import decode_text
from ionodesk.formats.unpack import unpack
from ionodesk.gnss.almanac import Almanac, AlmanacEntry
from ionodesk.gnss.time import WEEK_S

# How each label starts, in letters alone. "Right Ascen at Week" and "at TOA" are one field.
_YUMA_LABELS = {
    "id": "id", "prn": "id", "svid": "id", "health": "health", "ecc": "eccentricity", "timeof": "toa",
    "toa": "toa", "orbitalinc": "inclination", "inc": "inclination", "rateof": "node_rate", "sqrt": "sqrt_a",
    "squareroot": "sqrt_a", "rightasc": "node", "arg": "perigee", "meananom": "anomaly", "week": "week",
}  # fmt: skip
_SEM_START = re.compile(
    r"\s*\d{1,3}(?:[ \t][^\n]*)?\n\s*\d{1,4}[ \t]+\d{1,6}\s*\n(?:\s*\d+[ \t]*\n){3}\s*-?\d?\.\d+[EeDd]"
)
_SEM_WORDS = 14

_Record = tuple[int, str, dict[str, str]]
"""The first line, the title, and the fields' texts."""


def almanac_format(start: str) -> str | None:
    """Tell whether a text starts like a `YUMA` or a `SEM` almanac; None for neither."""
    if re.search(r"(?im)^\s*eccentricity\s*:", start) and re.search(r"(?im)^\s*mean anom", start):
        return "YUMA"
    return "SEM" if _SEM_START.match(start[:1000]) else None


def read_almanac(path: Path, near_s: float | None = None) -> Almanac:
    """A file's almanac. A week below 1024 is resolved to the one nearest `near_s`, if that is given.

    A damaged record is an error here: a satellite missing in silence would change every geometry.
    """
    with closing(unpack(path)) as streams:
        stream = next(streams, FileError(path, "holds no file"))
        if isinstance(stream, FileError):
            raise stream
        almanac = parse_almanac(stream)
        if next(streams, None) is not None:
            raise FileError(path, "holds several files, where one almanac is needed: unpack it")
    if stream.notes.messages:
        raise FileError(path, f"is a damaged almanac: {stream.notes.messages[0]}")
    return almanac if near_s is None or almanac.applicability_s >= 1024 * WEEK_S else almanac.near(near_s)


def parse_almanac(stream: Stream) -> Almanac:
    """The sound records, with their weeks as written."""
    text = decode_text(stream.whole())
    kind = almanac_format(text[:4096])
    if kind is None:
        raise FileError(stream.name, "is not a YUMA or SEM almanac")
    entries: dict[str, AlmanacEntry] = {}
    weeks: set[str] = set()
    for line, title, fields in _yuma_records(text) if kind == "YUMA" else _sem_records(text, stream):
        try:
            name, entry = _entry(title, fields, semicircles=kind == "SEM")
            # The week is a record's last field, and the one that a cut can shorten unseen.
            if any(week != fields["week"] and week.startswith(fields["week"]) for week in weeks):
                raise ValueError
        except (KeyError, ValueError):
            stream.notes.left_out("an incomplete or impossible record is left out", line)
            continue
        weeks.add(fields["week"])
        if (earlier := entries.setdefault(name, entry)) != entry:
            stream.notes.left_out(
                f"{name} has two different records: the older, or else the second, is left out", line
            )
            entries[name] = max(earlier, entry, key=lambda each: each.applicability_s)
    if not entries:
        raise FileError(stream.name, f"is a {kind} almanac with no sound record")
    return Almanac(dict(sorted(entries.items())))


def _yuma_records(text: str) -> Iterator[_Record]:
    record: _Record | None = None
    title = ""
    for number, line in enumerate(text.split("\n"), start=1):
        label, colon, value = line.partition(":")
        if "*" in line or not colon:
            title = line if line.strip() else title
            continue
        letters = "".join(filter(str.isalpha, label)).casefold()
        field = next((field for start, field in _YUMA_LABELS.items() if letters.startswith(start)), None)
        if field is None:
            continue
        if record is None or field == "id" or field in record[2]:
            if record:
                yield record
            record, title = (number, title, {}), ""
        record[2][field] = value.strip()
    if record:
        yield record


def _sem_records(text: str, stream: Stream) -> Iterator[_Record]:
    lines = [(number, line.split()) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]
    declared, (week, toa) = int(lines[0][1][0]), lines[1][1]
    # A record is three lines of one word, three of three words, and two of one.
    shape = "".join(str(min(len(words), 9)) for _, words in lines)
    records = list(re.finditer("11133311", shape[2:]))
    for found in records:
        own = lines[2 + found.start() : 2 + found.end()]
        words = [word for _, line in own for word in line]
        names = ("eccentricity", "inclination", "node_rate", "sqrt_a", "node", "perigee", "anomaly")
        fields = dict(zip(names, words[3:], strict=False))
        yield (
            own[0][0],
            "",
            fields | {"id": words[0], "health": words[_SEM_WORDS - 2], "week": week, "toa": toa},
        )
    if len(records) != declared:
        stream.notes.add(f"{declared} records are declared and {len(records)} are whole", lines[0][0])


def _entry(title: str, fields: dict[str, str], semicircles: bool) -> tuple[str, AlmanacEntry]:
    health = fields["health"]
    values = {
        name: float(text.upper().replace("D", "E")) for name, text in fields.items() if name != "health"
    }
    turn = math.pi if semicircles else 1.0
    entry = AlmanacEntry(
        applicability_s=values["week"] * WEEK_S + values["toa"],
        eccentricity=values["eccentricity"],
        inclination_rad=(values["inclination"] + 0.3) * math.pi if semicircles else values["inclination"],
        sqrt_a_sqrt_m=values["sqrt_a"],
        node_rad=values["node"] * turn,
        node_rate_rad_s=values["node_rate"] * turn,
        perigee_rad=values["perigee"] * turn,
        mean_anomaly_rad=values["anomaly"] * turn,
        healthy=int(health, 16) == 0,
    )
    if not (
        0 <= entry.eccentricity < 0.5
        and 4800 < entry.sqrt_a_sqrt_m < 6700
        and 0 <= values["week"] < 10_000
        and 0 <= values["toa"] <= WEEK_S
        and abs(entry.inclination_rad) <= math.pi
        and abs(entry.node_rate_rad_s) < 1e-6
        and all(abs(angle) < 100 for angle in (entry.node_rad, entry.perigee_rad, entry.mean_anomaly_rad))
    ):
        raise ValueError
    return _name(int(fields["id"]), entry.sqrt_a_sqrt_m, title), entry


def _name(number: int, sqrt_a: float, title: str) -> str:
    """The constellation by the orbit's size, since files number other constellations in several ways."""
    if sqrt_a > 6000:
        system = (
            "C"
            if re.search(r"(?i)BD|beidou", title)
            else "S"
            if 120 <= number <= 158
            else "J"
            if number > 182
            else "C"
        )
    else:
        system = "R" if sqrt_a < 5100 else "G" if sqrt_a < 5220 else "C" if sqrt_a < 5360 else "E"
    offset = {"R": 37, "E": 74, "S": 100, "C": 173, "J": 192}.get(system, 0)
    prn = number - offset if number > offset else number - 100 * (system == "J")
    if not 0 < prn < 100:
        raise ValueError
    return f"{system}{prn:02d}"
