"""Receivers that lose lock at steep walls: the samples are gone, and the phases come back with a slip."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.formats.observations import Observations
from ionodesk.gnss.shell import obliquity
from ionodesk.simulation.bubble_nights import BubbleNights
from ionodesk.simulation.drifting_field import DriftingField

_TOLERANCE = (1.0, 1.5)
"""Receivers differ: on each satellite, one holds its lock up to this many times the given rate."""
_REACQUISITION_S = (20.0, 120.0)
_MOST_CYCLES = 50


@dataclass(frozen=True)
class LockOutage:
    """A station has no sample of a satellite from `start_s` until before `end_s`."""

    station: str
    satellite: str
    start_s: float
    end_s: float
    seed: int = 0
    """For the whole cycles by which the phases slip."""


def lock_outages(
    delays: StationDelays, field: DriftingField | BubbleNights, above_mm_s: float | None
) -> list[LockOutage]:
    """Where the slant rate that a field makes is more than the receiver can follow. None sets no limit."""
    if above_mm_s is None:
        return []
    outages = []
    for satellite, track in sorted(delays.tracks.items()):
        random = np.random.default_rng([field.seed, zlib.crc32(f"{delays.station} {satellite}".encode())])
        added_m = obliquity(track.elevation_deg) * field(track.time_s, track.ipp_lat_deg, track.ipp_lon_deg)
        fast = 1000 * np.abs(np.diff(added_m)) / np.diff(track.time_s) > above_mm_s * random.uniform(
            *_TOLERANCE
        )
        end_s = -np.inf
        for time_s in track.time_s[1:][fast].tolist():
            if time_s >= end_s:
                end_s = time_s + random.uniform(*_REACQUISITION_S)
                outages.append(
                    LockOutage(delays.station, satellite, time_s, end_s, int(random.integers(2**31)))
                )
    return outages


def delays_with_outages(delays: StationDelays, outages: Sequence[LockOutage]) -> StationDelays:
    """The station's delays without the lost samples. A new arc begins after each outage."""
    tracks = dict(delays.tracks)
    for satellite in {each.satellite for each in outages if each.station == delays.station} & set(tracks):
        track = tracks[satellite]
        lost = _lost(track.time_s, _own(outages, delays.station, satellite))
        back = np.append(False, lost[:-1] & ~lost[1:])
        arc = track.arc + np.cumsum(back)
        signals = {
            new: track.signals[old] for new, old in zip(arc, track.arc, strict=True) if old in track.signals
        }
        tracks[satellite] = samples_of(
            replace(
                track,
                arc=arc,
                rate_mm_s=np.where(back, np.nan, track.rate_mm_s),
                slip_times_s=np.union1d(
                    np.setdiff1d(track.slip_times_s, track.time_s[lost]), track.time_s[back]
                ),
                signals={int(number): pair for number, pair in signals.items()},
            ),
            ~lost,
        )
    return replace(delays, tracks={name: track for name, track in tracks.items() if len(track.time_s)})


def observations_with_outages(observations: Observations, outages: Sequence[LockOutage]) -> Observations:
    """The station's observations without the lost records. No flag tells of the slips that follow."""
    systems = dict(observations.systems)
    for letter, system in observations.systems.items():
        own = [
            each for each in outages if (each.station, each.satellite[0]) == (observations.station, letter)
        ]
        if not own:
            continue
        time_s, kept = observations.times_s[system.epoch], np.ones(len(system.prn), dtype=bool)
        values = {kind: column.copy() for kind, column in system.values.items()}
        for outage in own:
            rows, random = system.prn == int(outage.satellite[1:]), np.random.default_rng(outage.seed)
            kept &= ~(rows & _lost(time_s, [outage]))
            for kind in sorted(kind for kind in values if kind[0] == "L"):
                values[kind][rows & (time_s >= outage.end_s)] += random.integers(
                    -_MOST_CYCLES, _MOST_CYCLES + 1
                )
        systems[letter] = replace(
            system,
            epoch=system.epoch[kept],
            prn=system.prn[kept],
            values={kind: column[kept] for kind, column in values.items()},
            loss_of_lock={kind: flags[kept] for kind, flags in system.loss_of_lock.items()},
        )
    return replace(observations, systems=systems)


def samples_of(track: Track, rows: slice | Bools | Ints) -> Track:
    """A track with only some of its samples."""
    sampled: dict[str, Any] = {
        name: value[rows]
        for name, value in vars(track).items()
        if isinstance(value, np.ndarray) and name != "slip_times_s"
    }
    return replace(track, **sampled)


def _own(outages: Sequence[LockOutage], station: str, satellite: str) -> list[LockOutage]:
    return [each for each in outages if (each.station, each.satellite) == (station, satellite)]


def _lost(time_s: Floats, outages: Sequence[LockOutage]) -> Bools:
    return np.asarray(np.any([(time_s >= each.start_s) & (time_s < each.end_s) for each in outages], axis=0))
