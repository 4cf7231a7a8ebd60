"""Activity indices from the phase delays of one station: grad_ROT, ROTI and AATR.

None needs biases or a second station. Each depends on the sampling interval, so faster data is thinned.
"""

from dataclasses import dataclass, fields
from weakref import WeakKeyDictionary

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.gnss.frames import unit_vector
from ionodesk.gnss.shell import obliquity, shell_distance_m
from ionodesk.gnss.signals import L1_M_PER_TECU

QUIET_TECU_MIN = 0.2
"""The usual level of AATR below which an hour counts as quiet."""
ACTIVE_TECU_MIN = 1.0
"""The usual level above which it counts as active."""
_USUAL_INTERVAL_S = 30.0  # That of the archives, at which the levels above were set.
ROTI_WINDOW_S = 300.0
"""As the index is defined."""
_LEAST_ROTI_RATES = 5  # Half of a window at 30 s.
_LEAST_AATR_RATES = 10  # Fewer would let one noisy rate rank a day.
EARLY_S = 0.25
"""A receiver may stamp an epoch this much before the whole second that it stands for."""
LEAST_SPEED_M_S = 25.0
"""A pierce point that is slower, as a geosynchronous satellite's can be, measures no gradient."""


@dataclass(frozen=True, eq=False)
class DelayChanges:
    """How the delay changed since the previous sample of the arc; NaN at an arc's first."""

    track: Ints
    """Index into the station's satellites, sorted."""
    time_s: Floats
    rot_tecu_min: Floats
    """The rate of slant TEC."""
    grad_rot_mm_km: Floats
    """(I(t2) - I(t1)) / distance between the pierce points (Mayer et al. 2009). It takes the ionosphere
    to stand still, so it screens for fronts but does not measure their slope."""
    elevation_deg: Floats
    ipp_lat_deg: Floats
    ipp_lon_deg: Floats

    def where(self, keep: Bools) -> "DelayChanges":
        """Select the samples that `keep` marks."""
        return (
            self if keep.all() else DelayChanges(*(getattr(self, field.name)[keep] for field in fields(self)))
        )


_LATEST: WeakKeyDictionary[StationDelays, tuple[float, DelayChanges]] = WeakKeyDictionary()
"""The pass over an archive asks several times for one station's changes. Only the last station's are kept."""


def changes(station: StationDelays, interval_s: float = _USUAL_INTERVAL_S) -> DelayChanges:
    """Every track's changes over `interval_s`, or over the station's own interval where that is longer."""
    latest = _LATEST.get(station)
    if latest is None or latest[0] != interval_s:
        latest = interval_s, _changes(station, interval_s)
        _LATEST.clear()
        _LATEST[station] = latest
    return latest[1]


def _changes(station: StationDelays, interval_s: float) -> DelayChanges:
    tracks = [station.tracks[name] for name in sorted(station.tracks)]
    kept = [_thinned(track, interval_s) for track in tracks]

    def joined(name: str) -> Floats:
        return np.concatenate([[], *(getattr(t, name)[k] for t, k in zip(tracks, kept, strict=True))])

    track = np.repeat(np.arange(len(tracks)), [len(t.time_s[k]) for t, k in zip(tracks, kept, strict=True)])
    time_s, lat_deg, lon_deg = joined("time_s"), joined("ipp_lat_deg"), joined("ipp_lon_deg")
    step_s = np.diff(time_s, prepend=np.nan)
    follows = (np.diff(track, prepend=-1) == 0) & (np.diff(joined("arc"), prepend=np.nan) == 0)
    change_m = np.where(
        follows & (step_s >= interval_s / 2), np.diff(joined("delay_m"), prepend=np.nan), np.nan
    )
    ipp = unit_vector(lat_deg, lon_deg)
    path_m = shell_distance_m(ipp, np.roll(ipp, 1, axis=0))
    return DelayChanges(
        track,
        time_s,
        tec_rate_tecu_min(change_m, np.where(follows, step_s, np.nan)),
        1e6 * change_m / np.where(path_m > LEAST_SPEED_M_S * np.abs(step_s), path_m, np.nan),
        joined("elevation_deg"),
        lat_deg,
        lon_deg,
    )


def tec_rate_tecu_min(change_m: Floats, step_s: Floats) -> Floats:
    """The rate of slant TEC, from the change of the L1 delay over a time."""
    return change_m / L1_M_PER_TECU * 60 / step_s


def window_numbers(time_s: Floats, window_s: float) -> Ints:
    """The window in which each time lies, counted from the start of GPS time."""
    return ((time_s + EARLY_S) / window_s).astype(np.int64)


def _thinned(track: Track, interval_s: float) -> Ints | slice:
    window = window_numbers(track.time_s, interval_s)
    is_new = window[1:] != window[:-1]
    return slice(None) if is_new.all() else np.flatnonzero(np.append(True, is_new))


def roti_tecu_min(samples: DelayChanges) -> Floats:
    """The standard deviation of the rate of slant TEC, for each satellite and 5 min with five rates."""
    window = window_numbers(samples.time_s, ROTI_WINDOW_S)
    group = window * (samples.track.max(initial=0) + 1) + samples.track
    return roti_of_groups(group, samples.rot_tecu_min)[1]


def roti_of_groups(group: Ints, rot_tecu_min: Floats) -> tuple[Ints, Floats]:
    """Give the groups that have at least five rates, and the standard deviation of each one's rates."""
    names, mean, square = _moments(group, rot_tecu_min, least=_LEAST_ROTI_RATES)
    return names, np.sqrt(np.maximum(square - mean**2, 0))


def aatr_tecu_min(samples: DelayChanges, window_s: float = 3600.0) -> tuple[Floats, Floats]:
    """Compute `aatr_of_windows` for a station's samples."""
    return aatr_of_windows(samples.time_s, samples.rot_tecu_min, samples.elevation_deg, window_s)


def aatr_of_windows(
    time_s: Floats, rot_tecu_min: Floats, elevation_deg: Floats, window_s: float
) -> tuple[Floats, Floats]:
    """Each window's start, and the RMS over it and all satellites of the rate of slant TEC / F^2.

    A window needs ten rates.
    """
    rates = rot_tecu_min / obliquity(elevation_deg) ** 2
    window, _, square = _moments(window_numbers(time_s, window_s), rates, least=_LEAST_AATR_RATES)
    return window.astype(float) * window_s, np.sqrt(square)


def _moments(group: Ints, values: Floats, least: int) -> tuple[Ints, Floats, Floats]:
    """Give the groups that have enough values, with the mean and the mean square of each."""
    known = np.isfinite(values)
    group, values = group[known], values[known]
    # A group's samples come in runs, so only the first of each run needs to be looked up.
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    names, of_run = np.unique(group[starts], return_inverse=True)
    member = np.repeat(of_run, np.diff(starts, append=len(group)))
    counts = np.bincount(member)
    mean, square = (np.bincount(member, moment) / counts for moment in (values, values * values))
    enough = counts >= least
    return names[enough], mean[enough], square[enough]
