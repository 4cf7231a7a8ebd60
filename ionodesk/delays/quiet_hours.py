"""The hours in which a station sees a nominal ionosphere. Thresholds, biases and sigma_vig come from them."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.indices import (
    ACTIVE_TECU_MIN,
    ROTI_WINDOW_S,
    DelayChanges,
    changes,
    roti_of_groups,
    window_numbers,
)
from ionodesk.delays.tracks import StationDelays
from ionodesk.gnss.shell import obliquity

ROUGH_TECU_MIN = 0.5
"""The usual limit of ROTI, at the zenith. It grows with the obliquity squared, as the default threshold does,
so that waves which no threshold catches stay among the quiet hours and are bounded by sigma_vig."""
GUARD_S = 1800.0
"""The flanks of a disturbance stay below any limit, and are not nominal either."""
_WALL_M, _WALL_ELEVATION_DEG, _WALL_GAP_S = 3.0, 25.0, 1200.0
"""A vertical step so large across a loss of lock is no levelling error, for a satellite so high."""
_LEAST_WALL_SAMPLES = 5  # A shorter arc has no level to speak of.


@dataclass(frozen=True, eq=False)
class QuietHours:
    """When a station was quiet, in windows of five minutes."""

    disturbed_s: Floats
    """The middle of each window that was not, rising."""

    def holds(self, time_s: Floats, guard_s: Floats | float = GUARD_S) -> Bools:
        """Tell which times lie farther than the guard from every disturbed window."""
        reach_s = guard_s + ROTI_WINDOW_S / 2
        before, after = np.searchsorted(self.disturbed_s, [time_s - reach_s, time_s + reach_s])
        return np.asarray(before == after)

    def count_h(self, time_s: Floats) -> float:
        """Count the quiet hours that have one of these times."""
        windows = window_numbers(time_s, ROTI_WINDOW_S)
        held = np.unique(windows[np.flatnonzero(np.diff(windows, prepend=-1))])
        return float(self.holds(_middles_s(held)).sum() * ROTI_WINDOW_S / 3600)

    def without(self, time_s: Floats) -> "QuietHours":
        """Make a copy in which these times are disturbed too."""
        return QuietHours(np.union1d(self.disturbed_s, _middles_s(window_numbers(time_s, ROTI_WINDOW_S))))


_KNOWN: WeakKeyDictionary[StationDelays, QuietHours] = WeakKeyDictionary()


def quiet_hours(station: StationDelays) -> QuietHours:
    """Find the station's quiet time. One disturbed satellite is enough to end it for all."""
    if station not in _KNOWN:
        _KNOWN[station] = QuietHours(_disturbed_windows_s(changes(station))).without(_walls_s(station))
    return _KNOWN[station]


def _disturbed_windows_s(samples: DelayChanges) -> Floats:
    """The middles of the windows in which a satellite's rate is rough, or as high as on an active day."""
    window, slant = window_numbers(samples.time_s, ROTI_WINDOW_S), obliquity(samples.elevation_deg)
    tracks = samples.track.max(initial=0) + 1
    groups, roti = roti_of_groups(window * tracks + samples.track, samples.rot_tecu_min / slant**2)
    fast = np.abs(samples.rot_tecu_min) > ACTIVE_TECU_MIN * slant**2
    # One fast sample is noise, or a slip that passed: it belongs in the tail of a threshold.
    lasting = fast[1:] & fast[:-1] & (samples.rot_tecu_min[1:] * samples.rot_tecu_min[:-1] > 0)
    return _middles_s(np.union1d(groups[roti > ROUGH_TECU_MIN] // tracks, window[1:][lasting]))


def _middles_s(windows: Ints) -> Floats:
    return (windows + 0.5) * ROTI_WINDOW_S


def _walls_s(station: StationDelays) -> Floats:
    """A wall that breaks the lock leaves no rate, only a step between two arcs."""
    times_s = [np.zeros(0)]
    for track in station.tracks.values():
        starts = np.flatnonzero(track.arc[1:] != track.arc[:-1]) + 1
        if not np.any(track.elevation_deg[starts] > _WALL_ELEVATION_DEG):
            continue
        long = np.diff(starts, prepend=0, append=len(track.arc)) >= _LEAST_WALL_SAMPLES
        starts = starts[long[1:] & long[:-1] & (track.elevation_deg[starts] > _WALL_ELEVATION_DEG)]
        step_m = np.abs(track.delay_m[starts] - track.delay_m[starts - 1])
        soon = track.time_s[starts] - track.time_s[starts - 1] < _WALL_GAP_S
        times_s.append(
            track.time_s[starts[soon & (step_m > _WALL_M * obliquity(track.elevation_deg[starts]))]]
        )
    return np.concatenate(times_s)
