"""The account of one station's day: how many satellite-hours were examined, and why the others were not.

A satellite-hour is one station that looks at one healthy satellite above 10 degrees for an hour.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal, get_args

import numpy as np
from pydantic import ConfigDict, with_config

from ionodesk.arrays import Bools, Floats
from ionodesk.delays.orbit_sources import declared_unhealthy
from ionodesk.delays.quality import StationSummary, not_excluded
from ionodesk.delays.settings import DelaySettings
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.gnss.frames import elevation_azimuth_deg, geodetic
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.time import DAY_S, to_date

MASK_DEG = 10.0
HIGH_DEG = 30.0
"""Trees and buildings hide low satellites every day. Above this, a sound station loses almost none."""
SLOWEST_S = 60.0
"""A steep wall can pass a pierce point between two samples that lie farther apart."""
_SLOT_S = 30.0
_SLOTS = round(DAY_S / _SLOT_S)
_SKY_EVERY = 10
"""Elevations are computed at every tenth slot. In between, a straight line is good to a tenth of a degree."""

Cause = Literal["excluded", "no_orbits", "no_position", "gap", "one_frequency", "lost_lock", "slow"]
CAUSES: tuple[Cause, ...] = get_args(Cause)
"""Why a station that was recording has no delay. The first cause that applies is counted."""
CAUSE_NAMES: dict[Cause, str] = {
    "excluded": "an exclusion or a setting",
    "no_orbits": "no orbits",
    "no_position": "no station position",
    "gap": "a gap in the file",
    "one_frequency": "no second frequency",
    "lost_lock": "lost lock",
    "slow": f"samples more than {SLOWEST_S:.0f} s apart",
}
SKY_PARTS = ("high", "low", "silent")
"""Stations lose each of these in their own way: satellites above `HIGH_DEG` or at an unknown elevation,
those below it, and those that gave no delay all day."""
_RECORDED, _EXAMINED, _DUE, _LOST, _FIRST_CAUSE = 0, 1, slice(2, 5), slice(5, 8), 8


@with_config(ConfigDict(ser_json_bytes="base64", val_json_bytes="base64"))
@dataclass(frozen=True, slots=True)
class DayAccount:
    """One station on one day of GPS time. The rows of its arrays are its hours of local mean solar time."""

    station: str
    date: date
    place_deg: tuple[float, float] | None
    """Latitude and longitude. Without them, the hours are those of GPS time."""
    packed: bytes
    """Counts of 30 s slots. An archive holds hundreds of thousands of these records."""

    @property
    def _hours(self) -> Floats:
        return _unpacked_h(self.packed)

    def joined(self, later: "DayAccount") -> "DayAccount":
        """Add another part of the same station's day."""
        slots = np.round((self._hours + later._hours) * 3600 / _SLOT_S)
        return DayAccount(self.station, self.date, self.place_deg or later.place_deg, _packed(slots))

    @property
    def examined_station_h(self) -> Floats:
        """The recorded clock time, times the share of its satellites that was examined."""
        return np.asarray(
            self.recorded_h * self.examined_h / np.maximum(self.examined_h + self.blind_h.sum(axis=1), 1e-9)
        )

    @property
    def recorded_h(self) -> Floats:
        """The clock time that its files span."""
        return self._hours[:, _RECORDED]

    @property
    def examined_h(self) -> Floats:
        """The satellite-hours with a delay and its rate."""
        return self._hours[:, _EXAMINED]

    @property
    def blind_h(self) -> Floats:
        """The satellite-hours without, with a column for each of `CAUSES`."""
        return self._hours[:, _FIRST_CAUSE:]

    @property
    def due_h(self) -> Floats:
        """The satellite-hours of which each of `SKY_PARTS` could be lost."""
        return self._hours[:, _DUE]

    @property
    def lost_h(self) -> Floats:
        """The blind satellite-hours again, with a column for each of `SKY_PARTS`."""
        return self._hours[:, _LOST]


def _packed(slots: Floats) -> bytes:
    return zlib.compress(slots.astype("<u2").tobytes())


@lru_cache(maxsize=512)
def _unpacked_h(packed: bytes) -> Floats:
    hours: Floats = np.frombuffer(zlib.decompress(packed), "<u2").reshape(24, -1) * (_SLOT_S / 3600)
    hours.flags.writeable = False  # It is shared through the cache.
    return hours


def day_accounts(
    summary: StationSummary,
    delays: StationDelays | None,
    orbits: Orbits | None,
    settings: DelaySettings,
    files_s: Sequence[tuple[float, float]],
    after_s: float = -np.inf,
) -> Iterator[DayAccount]:
    """Account for the time that a station's files span, as far as it lies after `after_s`.

    Every GPS satellite counts. Another counts only if it gives delays, since few receivers track them all.
    """
    reach_s = max(np.nan_to_num(summary.interval_s), 1.0) / 2
    place_deg = None if summary.position_m is None else geodetic(summary.position_m)[:2]
    known = {*summary.visibility, *(orbits.satellites if orbits else ())}
    satellites = sorted(name for name in known if name[0] == "G" or (delays and name in delays.tracks))
    days = {day for span_s in files_s for day in range(int(span_s[0] // DAY_S), int(span_s[1] // DAY_S) + 1)}
    for day in sorted(days):
        times_s = day * DAY_S + _SLOT_S * np.arange(_SLOTS)
        recorded = _within(np.array(files_s), reach_s, times_s) & (times_s > after_s + reach_s)
        if np.count_nonzero(recorded) < 2:  # As the closing midnight of a daily file.
            continue
        times_s = times_s[recorded]
        sky = _Sky(summary, delays, orbits, settings, satellites, times_s, reach_s)
        local_hour = ((times_s / 3600 + (place_deg[1] / 15 if place_deg else 0)) % 24).astype(np.int64) % 24
        counts = [np.bincount(local_hour, column, 24) for column in sky.counts()]
        yield DayAccount(summary.station, to_date(day * DAY_S), place_deg, _packed(np.column_stack(counts)))


@dataclass(frozen=True)
class _Sky:
    """One station's satellites at some times. Its arrays have a row for each satellite."""

    summary: StationSummary
    delays: StationDelays | None
    orbits: Orbits | None
    settings: DelaySettings
    satellites: Sequence[str]
    times_s: Floats
    reach_s: float

    def counts(self) -> list[Floats]:
        """Count the satellites at each time, in the order of an account's columns."""
        shape = (len(self.satellites), len(self.times_s))
        tracked, dual, examined, included = np.zeros((4, *shape), dtype=bool)
        elevation_deg = np.full(shape, np.nan)
        for row, name in enumerate(self.satellites):
            elevation_deg[row] = self._elevation_deg(name)
            tracked[row] = _within(self.summary.visibility.get(name), self.reach_s, self.times_s)
            dual[row] = _within(self.summary.two_frequencies.get(name), self.reach_s, self.times_s)
            included[row] = not_excluded(self.settings.exclusions, name, self.times_s)
            included[row] &= name[0] in self.settings.systems
            if self.delays and name in self.delays.tracks:
                examined[row] = _within(self._rated_s(self.delays.tracks[name]), self.reach_s, self.times_s)
        unknown = np.isnan(elevation_deg)
        due = (elevation_deg >= MASK_DEG) | (unknown & tracked)
        low, heard = elevation_deg < HIGH_DEG, examined.any(axis=1, keepdims=True)
        is_slow = self.summary.interval_s > SLOWEST_S + 1
        is_unplaced = self.orbits is not None and self.summary.position_m is None
        causes: dict[Cause, Bools] = {
            "excluded": ~included | (elevation_deg < self.settings.mask_deg),
            "no_orbits": unknown & (not is_unplaced),
            "no_position": unknown,
            "gap": np.broadcast_to(~tracked.any(axis=0), shape),
            "one_frequency": tracked & ~dual,
            "lost_lock": ~examined,
            "slow": examined,
        }
        left = due & (~examined | is_slow)
        parts = (heard & ~low, heard & low, ~heard)
        columns = [np.ones(shape[1]), (due & ~left).sum(axis=0)]
        columns += [(due & part).sum(axis=0) for part in (*parts[:2], True)]
        columns += [(left & part).sum(axis=0) for part in parts]
        for cause in CAUSES:
            columns.append((left & causes[cause]).sum(axis=0))
            left &= ~causes[cause]
        return columns

    def _elevation_deg(self, satellite: str) -> Floats | float:
        """Give a satellite's elevation: NaN with no orbit, and below the horizon while it is unhealthy."""
        if self.orbits is None or self.summary.position_m is None:
            return np.nan
        knots_s = np.append(self.times_s[:-1:_SKY_EVERY], self.times_s[-1])
        gaps = np.flatnonzero(np.diff(self.times_s) > _SLOT_S)
        if len(gaps):
            knots_s = np.unique([*knots_s, *self.times_s[gaps], *self.times_s[gaps + 1]])
        positions_m = self.orbits.positions_m(satellite, knots_s)
        knots_deg = elevation_azimuth_deg(self.summary.position_m, positions_m)[0]
        knots_deg[declared_unhealthy(self.orbits, satellite, knots_s)] = -90.0
        return np.asarray(np.interp(self.times_s, knots_s, knots_deg))

    def _rated_s(self, track: Track) -> Floats:
        """The spans in which a rate tests each sample. Nothing precedes the first sample of a recording."""
        rated = np.isfinite(track.rate_mm_s)
        rated[0] |= track.time_s[0] <= self.times_s[0] + self.reach_s
        edges = np.flatnonzero(np.diff(rated, prepend=False, append=False))
        return np.column_stack([track.time_s[edges[::2]], track.time_s[edges[1::2] - 1]])


def _within(spans_s: Floats | None, reach_s: float, times_s: Floats) -> Bools:
    """Find the sorted times that lie in any span, or within reach of its ends. The spans may overlap."""
    if spans_s is None or not len(spans_s):
        return np.zeros(len(times_s), dtype=bool)
    starts, ends = (
        times_s.searchsorted(spans_s[:, 0] - reach_s),
        times_s.searchsorted(spans_s[:, 1] + reach_s),
    )
    size = len(times_s) + 1
    return np.asarray(
        np.cumsum(np.bincount(starts, minlength=size) - np.bincount(ends, minlength=size))[:-1] > 0
    )
