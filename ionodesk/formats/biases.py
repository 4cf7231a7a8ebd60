"""Code biases of satellites and receivers: Bias-SINEX and CODE's DCB files."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import median
from typing import NamedTuple

from ionodesk.errors import FileError
from ionodesk.formats.rinex_header import station_name
from ionodesk.formats.stream import Stream
from ionodesk.formats.text import decode_text
from ionodesk.gnss.time import DAY_S, calendar_seconds

FROM_SINEX, FROM_DCB, FROM_IONEX = range(3)
"""The kinds of file, in order of preference."""
MOST_BIAS_NS = 1e4
_SAME_PRODUCT_NS = 0.5
_OTHER_PRODUCT_NS = 3.0
"""How far two values of one bias may differ, within one agency's solutions and between two agencies'."""
_SINEX_FIELDS = re.compile(r"(.{4}) (.{4}) +(\S+) +(\S+) +(\S+) +(\S+)")
_SATELLITE = re.compile(r"[GRECJIS]\d\d")
DCB_TITLE = re.compile(r"DIFFERENTIAL \((\w\w)-(\w\w)\) CODE BIASES")

# What RINEX 2's names may stand for, the likeliest first; and the P code under its other names.
_MEANINGS: dict[str, dict[str, tuple[str, ...]]] = {
    "G": {"P1": ("C1W",), "P2": ("C2W",), "C1P": ("C1P", "C1W"), "C2P": ("C2P", "C2W"),
          "C1Y": ("C1W",), "C2Y": ("C2W",), "C1": ("C1C",), "C2": ("C2X", "C2L", "C2S", "C2C")},
    "R": {"P1": ("C1P",), "P2": ("C2P",), "C1": ("C1C",), "C2": ("C2C",)},
}  # fmt: skip


class Bias(NamedTuple):
    """One code's bias minus another's; `second` is empty for an absolute one. Sorts by preference."""

    source: int
    agency: str
    start_s: float
    end_s: float
    first: str
    second: str
    value_ns: float


@dataclass(frozen=True, eq=False)
class CodeBiases:
    """Biases in the IGS sign: observed is true plus bias."""

    entries: Mapping[tuple[str, str], tuple[Bias, ...]]
    """By satellite or station, and constellation."""

    @staticmethod
    def merged(parts: Iterable["CodeBiases"]) -> "CodeBiases":
        """The biases of several files. Their order makes no difference."""
        return CodeBiases(
            by_owner((key, bias) for part in parts for key, own in part.entries.items() for bias in own)
        )

    @property
    def satellites(self) -> tuple[str, ...]:
        """The satellites that have any bias."""
        return tuple(sorted(name for name, _ in self.entries if _SATELLITE.fullmatch(name)))

    @property
    def span_s(self) -> tuple[float, float]:
        """The span from the earliest start of a bias to the latest end; NaN with no entries."""
        every = [bias for own in self.entries.values() for bias in own]
        return min((b.start_s for b in every), default=math.nan), max(
            (b.end_s for b in every), default=math.nan
        )

    def edges_s(self, satellite: str) -> list[float]:
        """The times at which one of a satellite's biases starts or ends, in order."""
        own = self.entries.get((satellite, satellite[0]), ())
        return sorted({time_s for bias in own for time_s in (bias.start_s, bias.end_s)})

    def disputed(self, days_s: Sequence[float]) -> list[str]:
        """The satellites that have two different values for one bias on the days that start at these times.

        What two agencies differ by on all satellites is their datum, and does not count.
        """
        apart_ns: dict[tuple[object, ...], list[tuple[str, float]]] = defaultdict(list)
        for name, day_s in ((name, day_s) for name in self.satellites for day_s in days_s):
            own = [
                b
                for b in self.entries.get((name, name[0]), ())
                if b.start_s < day_s + DAY_S and day_s < b.end_s
            ]
            for a, b in combinations(own, 2):
                if a[4:6] == b[4:6] and max(a.start_s, b.start_s) < min(a.end_s, b.end_s):
                    apart_ns[a[:2], b[:2], name[0], a[4:6], day_s].append((name, a.value_ns - b.value_ns))
        names = set()
        for (one, other, *_), found in apart_ns.items():
            datum_ns = 0.0 if one == other else median(value_ns for _, value_ns in found)
            limit_ns = _SAME_PRODUCT_NS if one == other else _OTHER_PRODUCT_NS
            names |= {name for name, value_ns in found if abs(value_ns - datum_ns) > limit_ns}
        return sorted(names)

    def difference_ns(
        self, name: str, code1: str, code2: str, time_s: float, system: str = "G"
    ) -> float | None:
        """The bias of `code1` minus that of `code2`, for a satellite or for a station's `system`.

        By the shortest chain of differences, from the best source that has one; else None.
        """
        if _SATELLITE.fullmatch(name):
            system = name[0]
        own = self.entries.get((name, system)) or self.entries.get((station_name(name), system), ())
        current = [bias for bias in own if bias.start_s <= time_s < bias.end_s]
        current.sort(key=lambda bias: (*bias[:2], bias.end_s - bias.start_s))  # The closer span first.
        # One product alone comes first, since each has a datum of its own.
        products = [
            [bias for bias in current if bias[:2] == key] for key in sorted({bias[:2] for bias in current})
        ]
        for biases in (*products, current):
            for first in meanings(system, code1):
                reached = _reached_ns(biases, first)
                for second in meanings(system, code2):
                    if second in reached:
                        return reached[second]
        return None


def meanings(system: str, code: str) -> tuple[str, ...]:
    """The RINEX 3 codes that a name may stand for."""
    usual = (*(code + attribute for attribute in "XQCI"), code) if len(code) == 2 else (code,)
    return _MEANINGS.get(system, {}).get(code, usual)


def _reached_ns(biases: list[Bias], start: str) -> dict[str, float]:
    """The bias of `start` minus that of each code that a chain reaches, breadth first."""
    reached = {start: 0.0}
    queue = [start]
    for code in queue:
        for bias in biases:
            for here, there, sign in ((bias.first, bias.second, 1), (bias.second, bias.first, -1)):
                if here == code and there not in reached:
                    reached[there] = reached[code] + sign * bias.value_ns
                    queue.append(there)
    return reached


def by_owner(entries: Iterable[tuple[tuple[str, str], Bias]]) -> dict[tuple[str, str], tuple[Bias, ...]]:
    """Group biases by their satellite or station, as `CodeBiases` holds them."""
    grouped: dict[tuple[str, str], set[Bias]] = {}
    for key, bias in entries:
        grouped.setdefault(key, set()).add(bias)
    return {key: tuple(sorted(grouped[key])) for key in sorted(grouped)}


def bias_value_ns(text: str) -> float:
    """Raises ValueError for what is no bias."""
    value_ns = float(text.upper().replace("D", "E"))
    if not abs(value_ns) < MOST_BIAS_NS:
        raise ValueError
    return value_ns


def parse_bias_sinex(stream: Stream) -> CodeBiases:
    """The differential and absolute code biases. Phase and inter-system biases are passed over."""
    lines = decode_text(stream.whole()).rstrip().split("\n")
    agency, entries, inside = lines[0][11:14], [], False
    # Before version 1.00 a DOMES number followed the station, so the codes stood five columns later.
    version = lines[0][6:10]
    codes_at = 30 if version.startswith("0") else 25
    if not lines[-1].startswith("%=END"):
        stream.notes.left_out("there is no end line: the file may be cut off", len(lines))
        lines.pop()
    for number, line in enumerate(lines, start=1):
        if line.startswith(("+", "-")):
            inside = line.startswith("+BIAS/SOLUTION")
        elif inside and line.startswith("*BIAS") and "OBS1" in line:
            codes_at = line.index("OBS1")
        elif (
            inside and line[:5].rstrip() in (" DSB", " DCB", " OSB") and line[codes_at : codes_at + 1] != "L"
        ):
            try:
                if not (fields := _SINEX_FIELDS.match(line, codes_at)):
                    raise ValueError
                first, second, start, end, unit, value = map(str.strip, fields.groups())
                satellite, station = line[11:14].strip(), station_name(line[15:24].partition(" ")[0])
                if unit != "ns" or len(first) < 2 or bool(second) == (line[1:4] == "OSB"):
                    raise ValueError
                span_s = _sinex_time_s(start, 0.0), _sinex_time_s(end, math.inf) + end.endswith(":86399")
                bias = Bias(FROM_SINEX, agency, *span_s, first, second, bias_value_ns(value))
            except (ValueError, OverflowError):
                stream.notes.left_out("a damaged line is left out", number)
                continue
            if not (station and len(satellite) == 3):  # Not a receiver's bias toward one satellite.
                entries.append(((station or satellite, (satellite or line[6:7])[:1]), bias))
    if not entries:
        causes = "".join(f"; {message}" for message in stream.notes.messages)
        raise FileError(stream.name, f"is a Bias-SINEX file of version {version} with no code bias{causes}")
    return CodeBiases(by_owner(entries))


def _sinex_time_s(text: str, open_s: float) -> float:
    year, day, second = map(int, text.split(":"))
    return calendar_seconds(year, 1, 1) + (day - 1) * DAY_S + second if year or day else open_s


def parse_dcb(stream: Stream) -> CodeBiases:
    """A monthly, daily or 30-day solution of CODE."""
    text = decode_text(stream.whole())
    span_s = _dcb_span_s(text[:400], stream.name)
    pair, entries = None, []
    for number, line in enumerate(text.split("\n"), start=1):
        if pair and "DCB SOLUTION" in line.upper():
            span_s, pair = _dcb_span_s(line, stream.name), None  # Another file, joined on.
        elif title := DCB_TITLE.search(line):
            pair = title.groups()
        elif pair and line.strip() and not line.startswith(("PRN", "***")):
            try:
                system, station = line[0].strip() or "G", station_name(line[6:10])
                if line[31:32] != "." or not line[34:35].isdigit():
                    raise ValueError
                first, second = (meanings(system, code)[0] for code in pair)
                bias = Bias(FROM_DCB, "CODE", *span_s, first, second, bias_value_ns(line[24:35]))
                entries.append(((station or f"{system}{int(line[1:3]):02d}", system), bias))
            except ValueError:
                stream.notes.left_out("a damaged line is left out", number)
    if not entries:
        raise FileError(stream.name, "is a DCB file with no bias")
    return CodeBiases(by_owner(entries))


def _dcb_span_s(title: str, name: str) -> tuple[float, float]:
    try:
        if month := re.search(r"YEAR (\d{4}), MONTH +(\d+)|(\d{4})-(\d\d)\b(?!-)", title):
            year, number = (int(group) for group in month.groups() if group)
            return calendar_seconds(year, number, 1), calendar_seconds(
                year + number // 12, number % 12 + 1, 1
            )
        if day := re.search(r"(ENDING )?D(?:AY )?(\d{1,3}),? +(\d{4})", title):
            end_s = calendar_seconds(int(day[3]), 1, 1) + int(day[2]) * DAY_S
            # A running solution is the newest there is, and is made for use in the days that follow it.
            return (end_s - 30 * DAY_S, end_s + 7 * DAY_S) if day[1] else (end_s - DAY_S, end_s)
    except (ValueError, OverflowError):
        pass
    raise FileError(name, "is a DCB file whose title names no month or day", 1)
