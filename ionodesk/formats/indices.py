"""Kp, ap, Dst and solar flux: the CSSI space weather file, GFZ's two tables, and Kyoto's WDC format."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from math import isnan, nan
from pathlib import Path

from ionodesk.errors import FileError
from ionodesk.formats.table import parse_table
from ionodesk.formats.table_cells import day_places, time_in
from ionodesk.gnss.time import to_date
from ionodesk.wording import counted

_DATE = r"\d{4} +\d\d? +\d\d? +"
_FORMATS = {
    "cssi": re.compile(r"(?m)^ *DATATYPE +CssiSpaceWeather|^ *BEGIN OBSERVED"),
    "cssi-csv": re.compile(r"(?mi)^(?=.*\bBSRN\b)(?=.*\bKP1\b).*\bDATE\b"),
    "kyoto": re.compile(r"(?m)^DST[ \d]{4}\*[ \d]\d"),
    "gfz-hours": re.compile(rf"(?m)^ *{_DATE}\d+\.\d +\d+\.\d\d +\d+\.\d{{5}} "),
    "gfz-days": re.compile(rf"(?m)^ *{_DATE}\d+ +\d+\.5 +\d{{4}} +\d+ +-?\d\.\d{{3}} "),
}
_CSSI_OTHERS = (
    "BSRN", "ND", "CP", "C9", "ISN",
    *(f"F10.7_{kind}{mean}" for kind in ("OBS", "ADJ") for mean in ("", "_CENTER81", "_LAST81")),
)  # fmt: skip
_FLUX_PLACES = {"cssi": (30, 33), "gfz-days": (25, 28)}
"""The place of the observed flux among the words of a line, and the number of words in a whole line."""
_FLUX_RANGE_SFU = (40.0, 2000.0)
_NOT_KP = "has a value that is not for three hours, so it holds another index than Kp, such as Hp30 or Hp60"
_FIRST_DST_YEAR = 1957
"""So two digits name the year, where a file leaves the century blank."""
_DST_RANGE_NT = (-2000, 200)
_OTHER_INDEX = re.compile(
    r"(?m)^(?!DST)[A-Z][A-Z ]{2}[ \d]{4}\*[ \d]\d.{100}|^#.*\bhh\.h\b.*\b(Hp[36]0|ap[36]0)\b"
)
"""Other indices that Kyoto and GFZ publish in the layouts of Dst and Kp."""


@dataclass(frozen=True)
class Geomagnetic:
    """Daily values by UT date. A day has a value only if it was observed whole; forecasts are left out."""

    max_kp: dict[date, float] = field(default_factory=dict)
    ap: dict[date, float] = field(default_factory=dict)
    """The mean of the day's eight ap."""
    min_dst_nt: dict[date, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    flux_sfu: dict[date, float] = field(default_factory=dict)
    """The solar flux at 10.7 cm (F10.7) as it was observed, not adjusted to the mean distance of the Sun."""

    def unmatched(self, days: Collection[date]) -> list[str]:
        """Say of each index that is held, but for none of these days, which days it has."""
        return [
            f"The files of indices hold {name} from {min(values)} to {max(values)}, but for none of the "
            "days that were surveyed."
            for name, values in (("Kp", self.max_kp), ("Dst", self.min_dst_nt))
            if values and not any(day in values for day in days)
        ]

    @staticmethod
    def merged(parts: Iterable["Geomagnetic"]) -> "Geomagnetic":
        """Merge the indices of several files, in any order. Where they disagree, the more disturbed wins."""
        whole, disputed = Geomagnetic(), set()
        for part in parts:
            for into, values, pick in (
                (whole.max_kp, part.max_kp, max),
                (whole.ap, part.ap, max),
                (whole.min_dst_nt, part.min_dst_nt, min),
            ):
                disputed |= {day for day in values if abs(values[day] - into.get(day, values[day])) > 1e-9}
                into.update({day: pick(value, into.get(day, value)) for day, value in values.items()})
            # Some sources take a flare out of the day's flux, so the lower value is the Sun's usual level.
            flux = whole.flux_sfu
            flux.update({day: min(value, flux.get(day, value)) for day, value in part.flux_sfu.items()})
        if not disputed:
            return whole
        days = f"{counted(len(disputed), 'day')}, the first {min(disputed)}"
        return replace(
            whole, warnings=(f"the indices have two values on {days}: the more disturbed is used",)
        )


def indices_format(start: str) -> str | None:
    """Which of the formats a text is in, told from its first few thousand characters."""
    start = start.replace("\r", "\n").replace("\t", " ")
    kind = next((name for name, pattern in _FORMATS.items() if pattern.search(start)), None)
    return "other" if kind in (None, "gfz-hours") and _OTHER_INDEX.search(start) else kind


def parse_indices(text: str, path: Path | str) -> Geomagnetic:
    """The indices in a text. A damaged line is skipped and counted."""
    kind = indices_format(text[:300_000])
    if kind == "other":
        raise FileError(path, "holds another geomagnetic index, and not Kp, Ap or Dst")
    if kind is None:
        raise FileError(path, "holds no Kp, Ap or Dst in the CSSI, GFZ or Kyoto format")
    readings: list[Geomagnetic] = []  # One for each line, so that one rule settles every repeated day.
    warnings: list[str] = []
    if kind == "cssi-csv":
        text, kind = _as_cssi_text(text, str(path), warnings), "cssi"
    hours: dict[date, dict[int, set[tuple[float, float]]]] = {}
    damaged = []
    for number, line in _records(text, kind):
        try:
            if kind == "kyoto":
                readings.append(_dst_of(line))
            elif kind == "gfz-hours":
                words = line.split()
                _, _, _, hour, middle, _, _, kp, ap, _ = map(float, words)
                if middle - hour in (0.25, 0.5):
                    raise FileError(path, _NOT_KP, number)
                if hour % 3:
                    raise ValueError
                if not isnan((slot := _checked(kp, ap))[0]):
                    hours.setdefault(_date(words), {}).setdefault(int(hour // 3), set()).add(slot)
            else:
                day, day_slots = _day_of(line, kind)
                readings.append(replace(_whole_day(day, day_slots), flux_sfu=_flux_of(line, kind, day)))
        except (ValueError, IndexError, OverflowError):
            damaged.append(number)
    for day, slots in hours.items():
        readings += [_whole_day(day, [pick(slot) for slot in slots.values()]) for pick in (min, max)]
    indices = Geomagnetic.merged(readings)
    if not (indices.max_kp or indices.min_dst_nt):
        raise FileError(path, "holds no whole observed day of Kp, Ap or Dst", next(iter(damaged), None))
    warnings += [f"{len(damaged)} damaged lines were skipped, the first at line {n}" for n in damaged[:1]]
    return replace(indices, warnings=(*warnings, *indices.warnings))


def _as_cssi_text(text: str, name: str, warnings: list[str]) -> str:
    """CelesTrak's table, however a spreadsheet saved it, with each observed day on the line that it had."""
    slots = [f"{index}{slot}" for index in ("KP", "AP") for slot in range(1, 9)]
    columns = ["DATE", *slots[:8], "KP_SUM", *slots[8:], "AP_AVG"]
    vital = {"F10.7_DATA_TYPE": "forecast days cannot be told from observed ones"}
    optional = dict.fromkeys(("F10.7_DATA_TYPE", "F10.7_OBS"), ())
    table = parse_table(text, name, dict.fromkeys(columns, ()), optional, vital=vital, ignored=_CSSI_OTHERS)
    warnings += table.warnings
    unreadable: list[int] = []
    places = day_places(table.texts("DATE"))
    lines = [""] * (max(table.lines, default=0) + 1)
    for line, source, flux, day, *values in zip(
        table.lines, *map(table.texts, (*optional, *columns)), strict=True
    ):
        try:
            written = f"{to_date(time_in(day, places)):%Y %m %d}"
        except ValueError as error:
            if day and line < table.lines[-1]:  # The last may have been cut.
                raise FileError(name, str(error), line) from None
            written = day
        if not source.startswith("PR"):
            unread = ["0"] * 7  # Cp, C9, the sunspot number, and the adjusted flux with its flag and means.
            words = [written, "0", "0", *values, *unread, _flux_word(flux, line, unreadable), "0", "0"]
            lines[line - 1] = " ".join(words)
    if unreadable:
        warnings.append(
            f"the flux of {counted(len(unreadable), 'day')} is no number, first at line {unreadable[0]}"
        )
    return "\n".join(lines)


def _flux_word(cell: str, line: int, unreadable: list[int]) -> str:
    try:
        return f"{float(unicodedata.normalize('NFKC', cell).replace(',', '.') or 'nan'):f}"
    except ValueError:
        unreadable.append(line)
        return "nan"


def _records(text: str, kind: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.splitlines(), 1):
        line = line.strip()
        if line.startswith("END OBSERVED"):
            return
        if line.startswith("DST") if kind == "kyoto" else line[:4].isdigit():
            yield number, line


def _date(words: list[str]) -> date:
    return date(int(words[0]), int(words[1]), int(words[2]))


def _checked(kp: float, ap: float) -> tuple[float, float]:
    """GFZ marks a missing value with -1."""
    if kp == -1 or ap == -1:
        return nan, nan
    if not (0 <= kp <= 9 and 0 <= ap <= 400):
        raise ValueError
    return round(kp * 3) / 3, ap


def _day_of(line: str, kind: str) -> tuple[date, list[tuple[float, float]]]:
    words = line.split()
    kp_at, ap_at, scale = (7, 15, 1) if kind == "gfz-days" else (5, 14, 10)
    if len(words) <= ap_at + 8:  # The daily Ap follows, so a line cut within a number is caught.
        raise ValueError
    return _date(words), [
        _checked(float(words[kp_at + i]) / scale, float(words[ap_at + i])) for i in range(8)
    ]


def _flux_of(line: str, kind: str, day: date) -> dict[date, float]:
    """Read the day's flux, if the line is whole and has one."""
    words, (place, count) = line.split(), _FLUX_PLACES[kind]
    if len(words) != count or not re.fullmatch(r"\d+\.?\d*", words[place]):
        return {}
    low_sfu, high_sfu = _FLUX_RANGE_SFU
    return {day: float(words[place])} if low_sfu <= float(words[place]) <= high_sfu else {}


def _whole_day(day: date, slots: list[tuple[float, float]]) -> Geomagnetic:
    if len(slots) != 8 or any(isnan(kp) for kp, _ in slots):
        return Geomagnetic()
    return Geomagnetic({day: max(kp for kp, _ in slots)}, {day: sum(ap for _, ap in slots) / 8})


def _dst_of(line: str) -> Geomagnetic:
    """Columns 17 to 20 hold a base in units of 100 nT, then come 24 hourly values; 9999 is missing."""
    if len(line) < 116:
        raise ValueError
    year = int(line[3:5])
    year += 100 * int(line[14:16].strip() or (19 if year >= _FIRST_DST_YEAR % 100 else 20))
    if year < _FIRST_DST_YEAR:
        raise ValueError
    base_nt = 100 * int(line[16:20].strip() or 0)
    hourly = [int(line[at : at + 4]) for at in range(20, 116, 4)]
    if 9999 in hourly:
        return Geomagnetic()
    if not _DST_RANGE_NT[0] <= base_nt + min(hourly) <= _DST_RANGE_NT[1]:
        raise ValueError
    return Geomagnetic(min_dst_nt={date(year, int(line[5:7]), int(line[8:10])): float(base_nt + min(hourly))})
