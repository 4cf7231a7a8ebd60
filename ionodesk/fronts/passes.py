"""A stretch of one track with no long gap, prepared for measuring fronts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Bools, Floats
from ionodesk.delays.series import GAP_INTERVALS
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.fronts.level_steps import NO_STEPS, Steps, levels_of
from ionodesk.gnss.frames import enu_axes, unit_vector
from ionodesk.gnss.shell import SHELL_RADIUS_M, obliquity, shell_offset_m

_LONGEST_GAP_S = 60.0
"""A ramp can be fitted across a gap of this length."""
_LONGEST_GAP_INTERVALS = 3.5
"""Two missing samples never end a pass, however slow the sampling."""
SAME_INTERVAL_SHARE = 0.01
"""Intervals that differ by less than this are the same, since the clocks of receivers run free."""
_LEAST_RATES = 2
"""A single rate has no neighbour from which a gap or a mean could be filled in."""


@dataclass(frozen=True, eq=False)
class Pass:
    """Samples `rows` of a track. Slips and short gaps lie within it, as samples with no rate."""

    delays: StationDelays
    track: Track
    rows: slice

    @property
    def station(self) -> str:
        """The station's name."""
        return self.delays.station

    @property
    def interval_s(self) -> float:
        """The station's sampling interval."""
        return self.delays.interval_s

    @cached_property
    def time_s(self) -> Floats:
        """The epochs."""
        return self.track.time_s[self.rows]

    @cached_property
    def step_s(self) -> Floats:
        """The time since the sample before."""
        return np.diff(self.time_s, prepend=self.time_s[0] - self.interval_s)

    @cached_property
    def after_gap(self) -> Bools:
        """Whether samples are missing just before this one."""
        return self.step_s > GAP_INTERVALS * self.interval_s

    @cached_property
    def steps(self) -> Steps:
        """For each sample, the step of the delay across the loss of lock that it ends; 0 if there is none."""
        return levels_of(self.delays).steps.get(self.track.satellite, NO_STEPS).on(self.time_s)

    @cached_property
    def obliquity(self) -> Floats:
        """The ratio of slant to vertical delay at each sample."""
        return obliquity(self.track.elevation_deg[self.rows])

    @cached_property
    def rate_mm_s(self) -> Floats:
        """The slant rate less what the changing obliquity alone makes of the delay: F d(I / F)/dt.

        Behind a front of 50 m, that part reaches 25 mm/s at low elevation, with no gradient there at all.
        """
        delay_mm = 1000 * np.nan_to_num(self.track.delay_m[self.rows])
        return np.asarray(self.track.rate_mm_s[self.rows] - delay_mm * self.growth_per_s)

    @cached_property
    def steps_mm(self) -> Floats:
        """The change over each interval by `rate_mm_s`; 0 where there is no rate."""
        return np.nan_to_num(self.rate_mm_s) * self.step_s

    @cached_property
    def measured_mm_s(self) -> Floats:
        """The slant rate as it was measured; 0 where there is none."""
        return np.nan_to_num(self.track.rate_mm_s[self.rows])

    @cached_property
    def growth_per_s(self) -> Floats:
        """The rate of the obliquity, as a share of it."""
        return np.diff(self.obliquity, prepend=self.obliquity[0]) / self.obliquity / self.step_s

    @cached_property
    def vertical_mm(self) -> Floats:
        """The vertical change of delay. Stations see the same shape in it, whatever their elevation."""
        return self.summed_mm(self.rate_mm_s / self.obliquity)

    @cached_property
    def jitter_mm(self) -> float:
        """The median size of the second difference of the vertical delay, which a front hardly moves."""
        return float(np.median(np.abs(np.diff(self.vertical_mm, 2))))

    def axes(self, rows: int | slice) -> Floats:
        """East, north and up at some pierce points, shape (..., 3, 3)."""
        return enu_axes(self.track.ipp_lat_deg[self.rows][rows], self.track.ipp_lon_deg[self.rows][rows])

    @cached_property
    def pierce_m(self) -> Floats:
        """The pierce points as Earth-fixed positions, shape (samples, 3)."""
        return SHELL_RADIUS_M * unit_vector(
            self.track.ipp_lat_deg[self.rows], self.track.ipp_lon_deg[self.rows]
        )

    @cached_property
    def pierce_m_s(self) -> Floats:
        """The pierce point's Earth-fixed velocity over the interval that ends at each sample."""
        velocity_m_s = np.diff(self.pierce_m, axis=0) / self.step_s[1:, None]
        return np.concatenate([velocity_m_s[:1], velocity_m_s])

    @cached_property
    def change_mm(self) -> Floats:
        """The running sum of `rate_mm_s`, carried over slips and gaps at the rate around them."""
        return self.summed_mm(self.rate_mm_s)

    def summed_mm(self, rate_mm_s: Floats) -> Floats:
        """The running sum of any rate on these samples, with the missing ones interpolated."""
        known = np.isfinite(rate_mm_s)
        middle_s = self.time_s - self.step_s / 2
        return np.cumsum(np.interp(middle_s, middle_s[known], rate_mm_s[known]) * self.step_s)

    def mean_rate_mm_s(self, window_s: float) -> Floats:
        """`rate_mm_s` averaged over a window about the middle of each sample's interval."""
        middle_s = self.time_s - self.step_s / 2
        half_s = max(window_s, self.interval_s) / 2
        start_s = np.clip(middle_s - half_s, self.time_s[0], self.time_s[-1] - self.step_s[-1])
        end_s = np.clip(middle_s + half_s, self.time_s[1], self.time_s[-1])
        return np.asarray((self.change_at_mm(end_s) - self.change_at_mm(start_s)) / (end_s - start_s))

    def change_at_mm(self, time_s: ArrayLike) -> Floats:
        """Interpolate `change_mm` between samples."""
        return self.at(self.change_mm, time_s)

    def at(self, values: Floats, time_s: ArrayLike) -> Floats:
        """Interpolate in time any values that are given on these samples."""
        return np.asarray(np.interp(np.asarray(time_s, dtype=float), self.time_s, values))

    def between(self, start_s: float, end_s: float) -> slice:
        """The samples in a span, counted within the pass."""
        return slice(int(self.time_s.searchsorted(start_s)), int(self.time_s.searchsorted(end_s, "right")))

    def row_at(self, time_s: float) -> int:
        """The first sample at or after a time, counted within the pass; the last one if there is none."""
        return min(int(self.time_s.searchsorted(time_s)), len(self.time_s) - 1)

    def elevation_deg(self, time_s: float) -> float:
        """The satellite's elevation at a time."""
        return float(self.at(self.track.elevation_deg[self.rows], time_s))

    def pierce_vector(self, time_s: float) -> Floats:
        """The pierce point at a time, as a unit vector."""
        after = max(self.row_at(time_s), 1)
        first, second = self.pierce_m[after - 1 : after + 1]
        share = (time_s - self.time_s[after - 1]) / self.step_s[after]
        vector = first + share * (second - first)
        return np.asarray(vector / np.linalg.norm(vector))

    def offsets_m(self, origin_deg: tuple[float, float], rows: slice) -> Floats:
        """East and north of the pierce points from an origin on the shell, for samples of the pass."""
        lat_deg, lon_deg = self.track.ipp_lat_deg[self.rows], self.track.ipp_lon_deg[self.rows]
        return shell_offset_m(*origin_deg, lat_deg[rows], lon_deg[rows])

    def motion(self, origin_deg: tuple[float, float], time_s: float) -> tuple[Floats, Floats]:
        """The pierce point's offset from an origin at a time, in m, and its velocity there, in m/s."""
        after = max(self.row_at(time_s), 1)
        first_m, second_m = self.offsets_m(origin_deg, slice(after - 1, after + 1))
        velocity_m_s = (second_m - first_m) / self.step_s[after]
        return second_m + velocity_m_s * (time_s - self.time_s[after]), velocity_m_s


def passes(delays: StationDelays, track: Track, longest_gap_s: float = _LONGEST_GAP_S) -> Iterator[Pass]:
    """Cut the track at every gap that is longer than this, and longer than two samples."""
    longest_s = max(longest_gap_s, _LONGEST_GAP_INTERVALS * delays.interval_s)
    cuts = [0, *(np.flatnonzero(np.diff(track.time_s) > longest_s) + 1).tolist(), len(track.time_s)]
    for start, stop in pairwise(cuts):
        if np.isfinite(track.rate_mm_s[start + 1 : stop]).sum() >= _LEAST_RATES:
            yield Pass(delays, track, slice(start, stop))
