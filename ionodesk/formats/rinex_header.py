"""The header of a RINEX file, and the header records that events bring in later."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.errors import FileError
from ionodesk.formats.equipment import RECORD_FIELDS, Equipment, periods
from ionodesk.formats.observations import SAME_SITE_M, Observations, SystemObservations
from ionodesk.formats.stream import Notes, Stream
from ionodesk.formats.text import decode_line, printable
from ionodesk.gnss.time import calendar_seconds, in_gps_time

SYSTEMS = "GRECJSI"
MOST_HEADER_BYTES = 1 << 20
FIRST_LABEL = b"RINEX VERSION / TYPE"

_LABEL_BYTES = 20
_LABEL = re.compile(
    rb"(RINEX VERSION / TYPE|COMMENT|MARKER NAME|MARKER NUMBER|REC # / TYPE / VERS|APPROX POSITION XYZ"
    rb"|# / TYPES OF OBSERV|SYS / # / OBS TYPES|SYS / SCALE FACTOR|OBS SCALE FACTOR"
    rb"|ANT # / TYPE|SYS / DCBS APPLIED|TIME OF FIRST OBS|TIME OF LAST OBS"
    rb"|GLONASS SLOT / FRQ #|END OF HEADER)",
    re.IGNORECASE,
)
_LAST_LABEL = re.compile(_LABEL.pattern + rb"\s*$", re.IGNORECASE)
_END = re.compile(rb"END OF HEADER(?:[ \t]*|(?<=.{73}).*)(?:\n|\Z)", re.IGNORECASE)
_OWN_TIME_SYSTEM = {"G": "GPS", "R": "GLO", "E": "GAL", "C": "BDT", "J": "QZS", "I": "IRN"}
_TIME_SYSTEMS = {name: name for name in (*_OWN_TIME_SYSTEM.values(), "UTC")} | {
    "GP": "GPS",
    "BDS": "BDT",
    "GST": "GAL",
}
_NO_NAMES = ("", "UNKNOWN", "-UNKNOWN-", "NONE", "N/A", "DEFAULT MARKER NAME")


def read_header_lines(stream: Stream) -> list[bytes]:
    """The lines up to END OF HEADER, taken off the stream."""
    for size in (1 << 13, 1 << 16, MOST_HEADER_BYTES):
        head = stream.peek(size)
        end = _END.search(head)
        if end and (end.end() < size or head.endswith(b"\n")):
            return stream.read(end.end()).removesuffix(b"\n").split(b"\n")
    cause = "".join(f"; {message}" for message in stream.notes.messages)
    raise FileError(
        stream.name, f"has no END OF HEADER: it is cut off or damaged{cause}", head.count(b"\n") + 1
    )


def labelled(line: bytes) -> tuple[str, str]:
    """A header line's label, if it is one that matters here, and its content.

    Off its column, a label is looked for at the line's end: characters of several bytes move it.
    """
    found = _LABEL.match(line, 60) or _LAST_LABEL.search(line, len(line.rstrip()) - _LABEL_BYTES)
    return (found[1].decode().upper(), decode_line(line[: found.start()])) if found else ("", "")


def version_of(first_line: str) -> str:
    """The version as `2.10`; empty if it is no number."""
    found = re.match(r"\s*(\d(?:\.\d*)?)\s", first_line)
    return f"{float(found[1]):.2f}" if found else ""


def declares_synthetic(label: str, content: str) -> bool:
    """Whether a header line marks the data as made up."""
    return label == "COMMENT" and "SYNTHETIC" in content.upper()


def station_name(marker: str) -> str:
    """Give a marker's station name, in capitals.

    A site's first receiver has one name in every version: BELE00BRA is BELE.
    """
    name = printable(marker).upper()
    return name[:4] if re.fullmatch(r"[A-Z0-9]{4}00[A-Z]{3}", name) else name


def long_name(marker: str) -> str:
    """The name in capitals if `station_name` shortens it; else empty."""
    name = printable(marker).upper()
    return name if name != station_name(name) else ""


def station_from_file_name(name: str) -> str:
    """The station in a standard RINEX file name, or else the whole name."""
    stem = PurePath(name).name.split(".")[0]
    standard = re.match(r"(\w{4})\d{3}\w(\d\d)?$|(\w{9})_[RSU]_", stem)
    return station_name((standard[1] or standard[3]) if standard else stem)


@dataclass
class ObservationHeader:
    """What the header records have said so far."""

    name: str
    notes: Notes
    version: str = ""
    system: str = "G"
    marker: str = ""
    receiver: str = ""
    equipment: Equipment = field(default_factory=Equipment)
    """As the latest records give it."""
    position_m: Floats | None = None
    time_system: str = ""
    first_time_s: float | None = None
    """As written: in the file's own time system."""
    last_time_s: float | None = None
    synthetic: bool = False
    glonass_channels: dict[str, int] = field(default_factory=dict)
    _types: dict[str, list[str]] = field(default_factory=dict)
    """By constellation; under "" in RINEX 2."""
    _declared: dict[str, tuple[int, int]] = field(default_factory=dict)
    _scales: dict[tuple[str, str], float] = field(default_factory=dict)
    _listing: str = ""
    _scaling: tuple[str, float] = ("", 1.0)

    @property
    def modern(self) -> bool:
        """Whether the file is RINEX 3 or later."""
        return self.version >= "3"

    @property
    def station(self) -> str:
        """The marker's name; failing that, the start of the file's."""
        name = station_name(self.marker)
        return station_from_file_name(self.name) if name in _NO_NAMES else name

    def observations(
        self,
        times_s: Floats,
        breaks: Bools,
        systems: Mapping[str, SystemObservations],
        satellites: tuple[str, ...],
        timeline: Sequence[Equipment] = (),
    ) -> Observations:
        """A file's records, with what its header says of them. `timeline` is the equipment, if it changed."""
        equipment = periods(
            timeline or [replace(self.equipment, start_s=start) for start in times_s[:1].tolist()]
        )
        return Observations(
            station=self.station,
            version=self.version,
            times_s=times_s,
            breaks=breaks,
            systems=systems,
            position_m=self.position_m,
            receiver=", ".join(dict.fromkeys(e.receiver for e in equipment if e.receiver)) or self.receiver,
            long_name=long_name(self.marker),
            equipment=equipment,
            glonass_channels=self.glonass_channels,
            synthetic=self.synthetic,
            warnings=self.notes.messages,
            satellites=satellites,
        )

    def set_types(self, types: list[str]) -> None:
        """One list of types for every constellation, from a source that has no header records."""
        self._types = dict.fromkeys(SYSTEMS if self.modern else [""], types)

    def listed_types(self, system: str) -> tuple[str, ...]:
        """A constellation's observation types as written, in the order of its columns."""
        return tuple(self._types.get(system if self.modern else "", ()))

    def in_gps_time(self, time_s: float) -> float:
        """An epoch as written, in GPS time."""
        return in_gps_time(time_s, self.time_system or _OWN_TIME_SYSTEM.get(self.system, "GPS"))

    def types(self, system: str) -> tuple[str, ...]:
        """Give the `listed_types` of a constellation, named alike in every version."""
        listed = self.listed_types(system)
        if system != "C" or not self.modern:
            return listed
        # B1I was band 1 in version 3.02. From 3.04 on, band 1 is B1C, whose attributes are D, P and X.
        b1i = "IQX" if self.version < "3.04" else "IQ"
        moved = [
            f"{name[0]}2{name[2]}" if name[1] == "1" and name[2:] and name[2] in b1i else name
            for name in listed
        ]
        b1c_too = any(name[1] == "2" for name in listed)
        return tuple(listed if b1c_too else moved)

    def scale(self, system: str, column: int) -> float:
        """What the values of a column were multiplied by."""
        key = system if self.modern else ""
        return self._scales.get((key, self._types[key][column]), self._scales.get((key, ""), 1.0))

    def apply(self, lines: Iterable[bytes], first_line: int) -> None:
        """Take in header records. Raises `FileError` if the observations cannot be understood after them."""
        for number, line in enumerate(lines, start=first_line):
            label, content = labelled(line)
            try:
                self._apply(label, content, number)
            except (ValueError, IndexError, OverflowError):
                if "TYPES" in label or "SCALE" in label:
                    raise FileError(self.name, f"its {label} record cannot be understood", number) from None
                self.notes.left_out(f"the {label} record cannot be understood, and is ignored", number)
        for system, (count, number) in self._declared.items():
            if count != len(self._types[system]):
                self.notes.add(
                    f"{count} types are declared and {len(self._types[system])} listed: the list is used",
                    number,
                )
            if twice := sorted({name for name in self._types[system] if self._types[system].count(name) > 1}):
                self.notes.left_out(
                    f"the type {twice[0]} is listed twice: its second column is left out", number
                )
        self._declared.clear()

    def site_change(self, lines: Iterable[bytes]) -> tuple[str, bool]:
        """The other station's name that later header records give, if any, and whether they move it."""
        said = dict(map(labelled, lines))
        name = station_name(said.get("MARKER NAME", ""))
        try:
            position_m = _position_m(said.get("APPROX POSITION XYZ", ""))
        except ValueError:
            position_m = None
        moved = False
        if position_m is not None and self.position_m is not None:
            moved = bool(np.linalg.norm(position_m - self.position_m) > SAME_SITE_M)
        if len(long_names := {long_name(said.get("MARKER NAME", "")), long_name(self.marker)} - {""}) > 1:
            return (long_names - {long_name(self.marker)}).pop(), moved
        return name if self.marker.strip() and name != station_name(self.marker) else "", moved

    def check(self) -> None:
        """After the header proper: refuse what cannot be read, and note what had to be assumed."""
        if not "1" <= self.version < "5":
            raise FileError(
                self.name, f"is RINEX of version '{self.version}': versions 2 to 4 can be read", 1
            )
        if not any(self._types.values()) or ("" in self._types) == self.modern:
            raise FileError(self.name, f"its header lists no observation types for RINEX {self.version}")
        if not self.time_system and self.system not in _OWN_TIME_SYSTEM:
            self.notes.add("the header names no time system: GPS time is assumed")
        if station_name(self.marker) in _NO_NAMES:
            self.notes.add("the header names no station: the file's name is used")

    def _apply(self, label: str, content: str, number: int) -> None:
        self.synthetic |= declares_synthetic(label, content)
        if label == FIRST_LABEL.decode():
            self.version, self.system = version_of(content), content[40:41].strip().upper() or "G"
            self._scales.clear()
        elif label == "MARKER NAME":
            self.marker = self.marker if self.marker.strip() else content
            if station_name(content) not in ("", station_name(self.marker)):
                self.notes.add(
                    f"a second marker name, {printable(content)}, is given: the first is used", number
                )
        elif label in RECORD_FIELDS:
            self.equipment = self.equipment.with_record(label, content)
        elif label == "SYS / DCBS APPLIED" and content[1:].strip():
            self.notes.add("its codes are already corrected for biases: calibration may apply them twice")
        elif label == "APPROX POSITION XYZ" and content.strip():
            self._take_position(_position_m(content), number)
        elif label in ("# / TYPES OF OBSERV", "SYS / # / OBS TYPES"):
            self._list_types(content, label.startswith("SYS"), number)
        elif label.endswith("SCALE FACTOR"):
            self._list_scales(content, label.startswith("SYS"))
        elif label.startswith("TIME OF"):
            self._take_time(content, "FIRST" in label, number)
        elif label == "GLONASS SLOT / FRQ #":
            for prn, channel in re.findall(r"R([ \d]\d) +([-+]?\d+)", content):
                if -7 <= int(channel) <= 13:
                    self.glonass_channels[f"R{int(prn):02d}"] = int(channel)

    def _take_position(self, position_m: Floats | None, number: int) -> None:
        if self.position_m is None:
            self.position_m = position_m
        elif position_m is not None and np.linalg.norm(position_m - self.position_m) > SAME_SITE_M:
            self.notes.add("a second, distant position is given: the first is used", number)

    def _list_types(self, content: str, by_system: bool, number: int) -> None:
        if content[:6].strip():
            self._listing = content[0].upper() if by_system else ""
            self._types[self._listing] = []
            self._declared[self._listing] = (int(content[by_system:6]), number)
        names = content[6:].upper().split()
        if self._listing not in self._types or not all(
            re.fullmatch(r"[A-Z][A-Z\d]{1,2}", name) for name in names
        ):
            raise ValueError
        self._types[self._listing] += names
        if len(self._types[self._listing]) > 200:
            raise ValueError

    def _list_scales(self, content: str, by_system: bool) -> None:
        if content[:6].strip():
            self._scaling = (content[0] if by_system else "", float(int(content[by_system:6])))
        system, factor = self._scaling
        if factor <= 0:
            raise ValueError
        for name in re.findall(r"[A-Z][A-Z\d]{1,2}", content[6:]) or ([""] if content[:6].strip() else []):
            self._scales[system, name] = factor

    def _take_time(self, content: str, first: bool, number: int) -> None:
        named = re.search(r"[A-Za-z]+", content)
        if named and first:
            if named[0].upper() not in _TIME_SYSTEMS:
                raise FileError(self.name, f"its time system '{named[0]}' is unknown", number)
            self.time_system = _TIME_SYSTEMS[named[0].upper()]
        *whole, second = content[: named.start() if named else None].split()
        year, month, day, hour, minute = map(int, whole)
        time_s = calendar_seconds(year, month, day, hour, minute, float(second))
        if not first:
            self.last_time_s = time_s
        elif self.first_time_s is None:
            self.first_time_s = time_s


def _position_m(content: str) -> Floats | None:
    numbers = re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?", content)
    if len(numbers) != 3:  # Values that fill their columns touch.
        numbers = [content[start : start + 14] for start in (0, 14, 28)]
    position_m = np.array([float(number) for number in numbers])
    return position_m if position_m.any() and np.isfinite(position_m).all() else None


def read_observation_header(stream: Stream) -> tuple[ObservationHeader, list[bytes]]:
    """The header, taken off the stream, and its lines."""
    lines = read_header_lines(stream)
    header = ObservationHeader(stream.name, stream.notes)
    header.apply(lines, 1)
    if header.modern:
        others = any(header.types(system) for system in SYSTEMS if system != header.system)
    else:
        others = bool(set(re.findall(rb"([GRES])[ \d]\d", stream.peek(400))) - {header.system.encode()})
    if others and header.system in "RC":  # Then it does not keep that constellation's time by default.
        header.system = "M"
    header.check()
    return header, lines
