"""The figures of a survey: each station's day, each day of the network, and the days ranked."""

import struct
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from datetime import date
from typing import Literal, Self

import numpy as np
from pydantic import ConfigDict, field_validator, model_validator, with_config

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.indices import (
    ACTIVE_TECU_MIN,
    EARLY_S,
    QUIET_TECU_MIN,
    DelayChanges,
    aatr_tecu_min,
    changes,
    roti_tecu_min,
    window_numbers,
)
from ionodesk.delays.quiet_hours import quiet_hours
from ionodesk.delays.tracks import StationDelays
from ionodesk.formats.indices import Geomagnetic
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.time import DAY_S, to_date
from ionodesk.settings import Stored, setting
from ionodesk.survey.quiet_days import LEAST_QUIET_HOURS, DayCover, further_days, quiet_days

Level = Literal["quiet", "moderate", "active", "unknown"]


class SurveyScope(Stored, title="Scope of the survey"):
    """The part of an archive to survey."""

    first_day: str = setting(
        "", "First day", empty="the first",
        help="The first day to survey, such as 2003-10-28. By default, it is the first day of the archive.",
    )  # fmt: skip
    last_day: str = setting(
        "", "Last day", empty="the last",
        help="The last day to survey, such as 2003-11-02. By default, it is the last day of the archive.",
    )  # fmt: skip
    south_deg: float = setting(
        -90.0, "South", "deg", low=-90, high=90, help="Stations south of this latitude are left out."
    )
    north_deg: float = setting(
        90.0, "North", "deg", low=-90, high=90, help="Stations north of this latitude are left out."
    )
    west_deg: float = setting(
        -180.0, "West", "deg", low=-180, high=360, help="The longitude of the region's western edge."
    )
    east_deg: float = setting(
        180.0, "East", "deg", low=-180, high=360,
        help="The longitude of the region's eastern edge. The region may cross 180 degrees.",
    )  # fmt: skip

    @field_validator("first_day", "last_day")
    @classmethod
    def _is_a_date(cls, text: str) -> str:
        try:
            return text.strip() and date.fromisoformat(text.strip()).isoformat()
        except ValueError:
            raise ValueError("should be a date like 2003-10-30") from None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last_day and self.last_day < self.first_day:
            raise ValueError("the last day lies before the first")
        if self.north_deg < self.south_deg:
            raise ValueError("the northern edge lies south of the southern one")
        return self

    def meets(self, first: date, last: date) -> bool:
        """Whether any of these days is in the range."""
        return self.first_day <= last.isoformat() and first.isoformat() <= (self.last_day or "9999")

    def holds(self, lat_deg: float, lon_deg: float) -> bool:
        """Whether a place is in the region."""
        wide_deg = self.east_deg - self.west_deg
        along = wide_deg >= 360 or (lon_deg - self.west_deg) % 360 <= wide_deg % 360
        return along and self.south_deg <= lat_deg <= self.north_deg


class IndexSettings(Stored, title="Activity indices"):
    """What is counted for each station and day. A change reads the archive again."""

    limit_mm_km: float = setting(
        100.0, "grad_ROT limit", "mm/km", low=1, high=5000,
        help="Samples whose grad_ROT exceeds this limit are counted, as in Mayer et al. (2009).",
    )  # fmt: skip
    peak_mm_km: float = setting(
        50.0, "Map peaks above", "mm/km", low=1, high=5000, advanced=True,
        help="The map shows the largest grad_ROT of each station, satellite and day, if it exceeds this "
        "value.",
    )  # fmt: skip
    step_s: float = setting(
        30.0, "Thin to", "s", low=1, high=60, advanced=True,
        help="Faster data are thinned to this interval, because noise over a shorter one would look like a "
        "gradient.",
    )  # fmt: skip
    aatr_window_s: float = setting(
        3600.0, "AATR window", "s", low=300, high=86_400, advanced=True,
        help="The time over which each value of the along-arc TEC rate (AATR) is averaged.",
    )  # fmt: skip


class RankSettings(Stored, title="Ranking of the days"):
    """Which days are quiet, and which active."""

    quiet_days: int = setting(
        5, "Quiet days", "days", low=1, high=1000, help="The number of quiet days to propose."
    )
    quiet_aatr_tecu_min: float = setting(
        QUIET_TECU_MIN, "Quiet below", "TECU/min", low=0.01, high=50,
        help="A day is quiet if the along-arc TEC rate (AATR) of every station stays below this value.",
    )  # fmt: skip
    active_aatr_tecu_min: float = setting(
        ACTIVE_TECU_MIN, "Active above", "TECU/min", low=0.01, high=50, advanced=True,
        help="A day is active if the along-arc TEC rate (AATR) of any station exceeds this value.",
    )  # fmt: skip
    quiet_kp: float = setting(
        4.0, "Maximum Kp", low=0, high=9, advanced=True,
        help="A day with a higher Kp is proposed only if no other day is quiet.",
    )  # fmt: skip
    quiet_dst_nt: float = setting(
        -50.0, "Minimum Dst", "nT", low=-2000, high=0, advanced=True,
        help="A day with a lower Dst is proposed only if no other day is quiet.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.active_aatr_tecu_min < self.quiet_aatr_tecu_min:
            raise ValueError("active_aatr_tecu_min is less than quiet_aatr_tecu_min")
        return self


@dataclass(frozen=True, slots=True)
class Peak:
    """The largest grad_ROT of one station and satellite in a day, and its pierce point."""

    satellite: str
    time_s: float
    grad_rot_mm_km: float
    elevation_deg: float
    ipp_lat_deg: float
    ipp_lon_deg: float


_PEAK = struct.Struct("<3s5d")


def _packed(peaks: Iterable[Peak]) -> bytes:
    return b"".join(_PEAK.pack(peak.satellite.encode(), *astuple(peak)[1:]) for peak in peaks)


@with_config(ConfigDict(ser_json_bytes="base64", val_json_bytes="base64"))
@dataclass(frozen=True, slots=True)
class SurveyedStationDay:
    """One station's day. An index is None where there were too few samples for it."""

    station: str
    date: date
    lat_deg: float
    lon_deg: float
    hours: float
    """How much of the day has samples."""
    samples: int
    """Above the mask, after thinning; the bad ones included."""
    bad_samples: int
    """Those that give no rate: after a slip or a gap within a pass, or in an arc too short to test."""
    samples_over_limit: int
    max_aatr_tecu_min: float | None
    max_roti_tecu_min: float | None
    packed_peaks: bytes
    """As objects they would take six times the room, and a survey holds millions."""
    synthetic: bool
    quiet_hours: float = 0.0
    """How much of the day could serve for thresholds."""

    @property
    def peaks(self) -> tuple[Peak, ...]:
        """The peaks of gradient, the largest first. The largest is kept however small it is."""
        return tuple(Peak(name.decode(), *values) for name, *values in _PEAK.iter_unpack(self.packed_peaks))

    @property
    def max_grad_rot_mm_km(self) -> float | None:
        """The size of the largest grad_ROT."""
        return abs(_PEAK.unpack_from(self.packed_peaks)[2]) if self.packed_peaks else None

    def joined(self, later: "SurveyedStationDay") -> "SurveyedStationDay":
        """The day of which this and another are parts."""
        peaks = _largest_first([*self.peaks, *later.peaks])
        return replace(
            self,
            hours=min(24.0, self.hours + later.hours),
            samples=self.samples + later.samples,
            bad_samples=self.bad_samples + later.bad_samples,
            samples_over_limit=self.samples_over_limit + later.samples_over_limit,
            max_aatr_tecu_min=_largest([self.max_aatr_tecu_min, later.max_aatr_tecu_min]),
            max_roti_tecu_min=_largest([self.max_roti_tecu_min, later.max_roti_tecu_min]),
            packed_peaks=_packed(_largest_first({peak.satellite: peak for peak in reversed(peaks)}.values())),
            synthetic=self.synthetic or later.synthetic,
            quiet_hours=min(24.0, self.quiet_hours + later.quiet_hours),
        )


@dataclass(frozen=True, slots=True)
class Day:
    """One day of the network."""

    date: date
    stations: Sequence[SurveyedStationDay]
    """In the order of their names. They may be read from disk each time."""
    samples: int
    bad_samples: int
    samples_over_limit: int
    max_grad_rot_mm_km: float | None
    max_aatr_tecu_min: float | None
    max_roti_tecu_min: float | None
    activity: float | None
    """The largest AATR in units of the quiet limit. Days are ranked by it."""
    level: Level
    max_kp: float | None
    ap: float | None
    min_dst_nt: float | None
    rank: int = 0
    """1 for the most active."""
    proposed_quiet: bool = False
    for_thresholds: bool = False
    """It is proposed as quiet, or has quiet hours of a station that those days lack."""


NEW_PASS_S = 1800.0
"""After so long a gap a satellite has risen anew; its first sample is not a bad one."""


def station_days(
    station: StationDelays, settings: IndexSettings, after_s: float = -np.inf, dropped: int = 0
) -> Iterator[SurveyedStationDay]:
    """The figures of each day on which a station has samples later than `after_s`.

    `dropped` samples, which never became delays, are shared among the days by their length.
    """
    every = changes(station, settings.step_s)
    same_pass = (np.diff(every.track, prepend=-1) == 0) & (np.diff(every.time_s, prepend=0) < NEW_PASS_S)
    bad = same_pass & np.isnan(every.rot_tecu_min)
    day_of = window_numbers(every.time_s, DAY_S)
    lat_deg, lon_deg, _ = geodetic(station.position_m)
    step_s = max(settings.step_s, station.interval_s)
    wanted = every.time_s > after_s + EARLY_S
    for day in _distinct(day_of[wanted]):
        in_day = wanted & (day_of == day)
        samples = every.where(in_day)
        epochs = len(_distinct(window_numbers(samples.time_s, step_s)))
        if epochs < 2:  # As the closing midnight of a daily file.
            continue
        lost = round(dropped * station.interval_s / step_s * len(samples.time_s) / len(every.time_s))
        yield SurveyedStationDay(
            station.station,
            to_date(day * DAY_S),
            lat_deg,
            lon_deg,
            min(24.0, epochs * step_s / 3600),
            len(samples.time_s) + lost,
            int(bad[in_day].sum()) + lost,
            int((np.abs(samples.grad_rot_mm_km) > settings.limit_mm_km).sum()),
            _top(aatr_tecu_min(samples, settings.aatr_window_s)[1]),
            _top(roti_tecu_min(samples)),
            _packed(_peaks(samples, sorted(station.tracks), settings.peak_mm_km)),
            station.synthetic,
            quiet_hours(station).count_h(samples.time_s),
        )


def _distinct(numbers: Ints) -> list[int]:
    first = numbers.min() if len(numbers) else 0
    return list((first + np.flatnonzero(np.bincount(numbers - first))).tolist())


def _top(values: Floats) -> float | None:
    return float(values.max()) if len(values) else None


def _largest(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)


def _largest_first(peaks: Iterable[Peak]) -> tuple[Peak, ...]:
    return tuple(sorted(peaks, key=lambda peak: (-abs(peak.grad_rot_mm_km), peak.satellite)))


def _peaks(samples: DelayChanges, satellites: Sequence[str], above_mm_km: float) -> tuple[Peak, ...]:
    s = samples
    columns = (s.time_s, s.grad_rot_mm_km, s.elevation_deg, s.ipp_lat_deg, s.ipp_lon_deg)
    sizes = np.where(np.isfinite(s.grad_rot_mm_km), np.abs(s.grad_rot_mm_km), -1)
    edges = np.searchsorted(s.track, np.arange(len(satellites) + 1)).tolist()
    candidates = []
    for satellite, start, end in zip(satellites, edges, edges[1:], strict=False):
        if start < end and sizes[at := start + sizes[start:end].argmax()] >= 0:
            candidates.append(Peak(satellite, *(float(column[at]) for column in columns)))
    peaks = _largest_first(candidates)
    return peaks[:1] + tuple(peak for peak in peaks[1:] if abs(peak.grad_rot_mm_km) > above_mm_km)


def whole_days(parts: Iterable[SurveyedStationDay]) -> tuple[SurveyedStationDay, ...]:
    """The parts of one day, joined by station."""
    whole: dict[str, SurveyedStationDay] = {}
    for part in parts:
        whole[part.station] = whole[part.station].joined(part) if part.station in whole else part
    return tuple(whole[station] for station in sorted(whole))


def ranked_days(
    by_day: Iterable[Sequence[SurveyedStationDay]],
    indices: Geomagnetic,
    settings: RankSettings,
    fired: Collection[date] = (),
) -> tuple[Day, ...]:
    """The network's days from each day's stations, each with its rank, and the quiet ones proposed.

    Days on which a test for gradients has `fired` are proposed only if there are no others.
    """
    days, covers, numbers = [], [], dict[str, int]()
    for kept in by_day:
        stations = tuple(kept)
        days.append(replace(_day(stations, indices, settings), stations=kept))
        bits = [1 << numbers.setdefault(station.station, len(numbers)) for station in stations]
        covers.append(_cover(days[-1], stations, bits, stormy(days[-1], settings) or days[-1].date in fired))
    order = sorted(days, key=lambda day: (-(day.activity or 0.0), -day.samples_over_limit, day.date))
    ranks = {day.date: rank for rank, day in enumerate(order, 1)}
    quiet = quiet_days(covers, settings.quiet_days)
    serving = quiet | further_days(covers, quiet, settings.quiet_days)
    return tuple(
        replace(
            day, rank=ranks[day.date], proposed_quiet=day.date in quiet, for_thresholds=day.date in serving
        )
        for day in days
    )


def _cover(day: Day, stations: Sequence[SurveyedStationDay], bits: list[int], suspect: bool) -> DayCover:
    return DayCover(
        day.date,
        day.activity if day.level == "quiet" else None,
        suspect,
        max(station.hours for station in stations),
        sum(bits),
        sum(bit for bit, own in zip(bits, stations, strict=True) if own.quiet_hours >= LEAST_QUIET_HOURS),
    )


def _day(stations: Sequence[SurveyedStationDay], indices: Geomagnetic, settings: RankSettings) -> Day:
    day = stations[0].date
    aatr = _largest(station.max_aatr_tecu_min for station in stations)
    over = sum(station.samples_over_limit for station in stations)
    level: Level = "moderate"
    if aatr is None:
        level = "unknown"
    elif aatr > settings.active_aatr_tecu_min:
        level = "active"
    elif aatr < settings.quiet_aatr_tecu_min and not over:
        level = "quiet"
    return Day(
        day,
        stations,
        sum(station.samples for station in stations),
        sum(station.bad_samples for station in stations),
        over,
        _largest(station.max_grad_rot_mm_km for station in stations),
        aatr,
        _largest(station.max_roti_tecu_min for station in stations),
        None if aatr is None else aatr / settings.quiet_aatr_tecu_min,
        level,
        indices.max_kp.get(day),
        indices.ap.get(day),
        indices.min_dst_nt.get(day),
    )


def stormy(day: Day, settings: RankSettings) -> bool:
    """Whether Kp or Dst is known to have passed its limit."""
    return (day.max_kp or 0) > settings.quiet_kp or (day.min_dst_nt or 0) < settings.quiet_dst_nt
