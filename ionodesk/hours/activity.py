"""One station's day by the hour: ROTI, disturbed time, and how many satellites were lost together."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
from pydantic import ConfigDict, with_config

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.indices import EARLY_S, ROTI_WINDOW_S, changes, roti_of_groups, window_numbers
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.time import DAY_S, to_date
from ionodesk.hours.histograms import ROTI_BINS, packed, unpacked
from ionodesk.hours.local_time import HOUR_S, SLOT_S, SLOTS, local_s

DISTURBED_TECU_MIN = 0.5
"""The ROTI above which five minutes of one satellite count as disturbed."""
ROTI_MASK_DEG = 20.0
"""Lower down, noise and the change of the slant path raise the ROTI of a calm sky."""
LOSS_MASK_DEG = 10.0
"""Lower down, receivers lose lock for reasons that are not the ionosphere."""
MOST_LOST = 6
"""The last count of satellites stands for this many or more."""
RESTART_S = 200.0
"""After a loss, a satellite is taken to be unusable for twice the smoothing time of 100 s."""
LOSS_STEP_S = 30.0
"""Satellites that are lost within one such step, or one longer sampling interval, are lost together."""
NOT_AN_AIRCRAFT = (
    "A geodetic receiver is not an aircraft's. It stands still and tracks two frequencies, of which the "
    "second is lost sooner, so an aircraft may lose fewer satellites or more."
)
_LONGEST_LOSS_S = 1800.0  # After a longer gap the satellite has risen anew.
_SLOT_ROWS = 3 * SLOTS


@with_config(ConfigDict(ser_json_bytes="base64", val_json_bytes="base64"))
@dataclass(frozen=True, slots=True)
class DayActivity:
    """Counts for one station on one day of GPS time. They add up over stations and days."""

    station: str
    date: date
    lat_deg: float
    lon_deg: float
    packed_roti: bytes
    packed_losses: bytes
    packed_slots: bytes

    @property
    def roti(self) -> Ints:
        """[local hour of the station, bin of `ROTI_BINS`]: spans of five minutes on one satellite."""
        return unpacked(self.packed_roti, len(ROTI_BINS))

    @property
    def losses_s(self) -> Ints:
        """[local hour, without and with the restart, count]: the time with so many GPS satellites lost."""
        return unpacked(self.packed_losses, MOST_LOST + 1).reshape(24, 2, -1)

    @property
    def slots(self) -> Ints:
        """[quarter of an hour, all and disturbed]: those spans by the local time of their pierce point.

        The rows begin at the local midnight that opens the day before `date`, and cover three days.
        """
        return unpacked(self.packed_slots, 2)


@dataclass(frozen=True, eq=False)
class _Spans:
    """Each five minutes of one satellite that has a ROTI."""

    time_s: Floats
    ipp_lon_deg: Floats
    roti_tecu_min: Floats


def day_activities(station: StationDelays, after_s: float = -np.inf) -> Iterator[DayActivity]:
    """Count the activity of each day on which a station has rates later than `after_s`."""
    lat_deg, lon_deg, _ = geodetic(station.position_m)
    spans, step_s = _spans(station, after_s), max(LOSS_STEP_S, station.interval_s)
    epochs_s, lost = _lost_together(station, step_s)
    wanted = epochs_s > after_s + EARLY_S
    for day in np.unique(window_numbers(epochs_s[wanted], DAY_S)).tolist():
        own, then = window_numbers(spans.time_s, DAY_S) == day, wanted & (epochs_s // DAY_S == day)
        time_s, roti_tecu_min = spans.time_s[own], spans.roti_tecu_min[own]
        # From the station's longitude, so that a sky which holds the date line keeps one date.
        east_s = local_s(np.zeros(len(time_s)), spans.ipp_lon_deg[own] - lon_deg)
        slot = ((local_s(time_s, np.array(lon_deg)) + east_s - (day - 1) * DAY_S) // SLOT_S).astype(np.int64)
        slot = np.clip(slot, 0, _SLOT_ROWS - 1)
        slots = [
            np.bincount(rows, minlength=_SLOT_ROWS)
            for rows in (slot, slot[roti_tecu_min > DISTURBED_TECU_MIN])
        ]
        losses = np.zeros((24, 2, MOST_LOST + 1))
        np.add.at(losses, (_hours(epochs_s[then], lon_deg), np.arange(2)[:, None], lost[:, then]), step_s)
        yield DayActivity(
            station.station, to_date(day * DAY_S), lat_deg, lon_deg,
            packed(ROTI_BINS.count(_hours(time_s, lon_deg), roti_tecu_min, 24)),
            packed(losses.round().astype(np.int64)),
            packed(np.column_stack(slots)),
        )  # fmt: skip


def _hours(time_s: Floats, lon_deg: float) -> Ints:
    return (local_s(time_s, np.array(lon_deg)) % DAY_S // HOUR_S).astype(np.int64)


def _spans(station: StationDelays, after_s: float) -> _Spans:
    every = changes(station)
    samples = every.where((every.elevation_deg >= ROTI_MASK_DEG) & (every.time_s > after_s + EARLY_S))
    tracks = max(len(station.tracks), 1)
    group = window_numbers(samples.time_s, ROTI_WINDOW_S) * tracks + samples.track
    names, roti_tecu_min = roti_of_groups(group, samples.rot_tecu_min)
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    middles = (starts + np.append(starts[1:], len(group))[: len(starts)]) // 2
    order = np.argsort(group[starts])
    middle = middles[order[np.searchsorted(group[starts], names, sorter=order)]]
    return _Spans((names // tracks + 0.5) * ROTI_WINDOW_S, samples.ipp_lon_deg[middle], roti_tecu_min)


def _lost_together(station: StationDelays, step_s: float) -> tuple[Floats, Ints]:
    """Give the steps in which any lock held, and the counts [without and with the restart, step].

    A step in which every satellite breaks is the receiver's own outage, and its losses are not counted.
    """
    tracks = list(station.tracks.values())
    steps = [window_numbers(track.time_s, step_s) for track in tracks]
    first = min((int(own[0]) for own in steps if len(own)), default=0)
    size = max((int(own[-1]) for own in steps if len(own)), default=0) - first + 1
    held = np.zeros(size, dtype=bool)
    for track, own in zip(tracks, steps, strict=True):
        kept = np.zeros(size, dtype=bool)
        kept[own - first] = True
        kept[own[np.diff(track.arc, prepend=-1) != 0] - first] = False
        held |= kept
    lost = np.zeros((2, size), dtype=np.int64)
    for track, own in zip(tracks, steps, strict=True):
        if track.satellite.startswith("G"):
            lost += _unusable(track, own - first, held, round(RESTART_S / step_s))
    return np.asarray((first + np.flatnonzero(held)) * step_s), np.minimum(lost[:, held], MOST_LOST)


def _unusable(track: Track, step: Ints, held: Bools, restart_steps: int) -> Bools:
    """Mark the steps in which one satellite has a gap or a slip, and again with the restart after each."""
    high = np.minimum(track.elevation_deg[:-1], track.elevation_deg[1:]) >= LOSS_MASK_DEG
    breaks = (np.diff(track.arc) != 0) & (np.diff(track.time_s) < _LONGEST_LOSS_S) & high
    unusable = np.zeros((2, len(held)), dtype=bool)
    for before, after in zip(step[:-1][breaks].tolist(), step[1:][breaks].tolist(), strict=True):
        start = min(before + 1, after)
        if held[start : after + 1].all():
            unusable[0, start : after + 1] = unusable[1, start : after + 1 + restart_steps] = True
    return unusable
