"""A front's slope measured again, between two stations at one epoch, so without its speed.

The pair's difference of delays is taken from its level just before the front, so levelling and biases cancel:

    slope = largest change of the difference / separation of the pierce points along the front's normal
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ionodesk.delays.tracks import StationDelays
from ionodesk.gnss.shell import obliquity, shell_offset_m
from ionodesk.gradients.pairs import PairSeries, PairSettings, baseline_km, pair_series
from ionodesk.threat.envelope import MeasuredFront

CALM_S = (600.0, 60.0)
"""The level is taken between these times before the event."""
LEAST_NOISE_M = 0.005
GEOMETRY_ERROR = 0.02
"""The front's direction, as the pierce points see it, changes a little while it passes."""
LEAST_COSINE = 0.3
"""A pair that lies more nearly along the front sees too little of it."""


@dataclass(frozen=True)
class MeasuredCrossing:
    """Where and when a measured front was seen."""

    front: MeasuredFront
    satellite: str
    stations: tuple[str, ...]
    start_s: float
    end_s: float
    direction_error_deg: float


@dataclass(frozen=True)
class SlopeCheck:
    """The slope, slant and per km on the shell, from the pair that measures it best."""

    crossing: MeasuredCrossing
    stations: tuple[str, ...] = ()
    slope_mm_km: float = np.nan
    error_mm_km: float = np.nan
    ground_mm_km: float = np.nan
    """The same change over the baseline on the ground."""
    lower_bound: bool = False
    """The ramp may be narrower than the pair, which then sees less than its slope."""

    @property
    def verdict(self) -> str:
        """Whether the error bars of the two measurements meet."""
        if not self.stations:
            return "no suitable pair"
        low, high = self.crossing.front.slope_range
        if self.slope_mm_km - self.error_mm_km > high:
            return "pair is steeper"
        if self.slope_mm_km + self.error_mm_km >= low:
            return "agrees"
        return "pair too wide to tell" if self.lower_bound else "pair is shallower"


def check_slope(
    crossing: MeasuredCrossing, stations: Sequence[StationDelays], settings: PairSettings
) -> SlopeCheck:
    """Check a front's slope against a station pair.

    Of the pairs that fit within the ramp it takes the one with the least error; failing those, the steepest.
    """
    checks = list(_checks(crossing, stations, settings))
    if within := [check for check in checks if not check.lower_bound]:
        return min(within, key=lambda check: check.error_mm_km)
    return max(checks, key=lambda check: check.slope_mm_km - check.error_mm_km, default=SlopeCheck(crossing))


def _checks(
    crossing: MeasuredCrossing, stations: Sequence[StationDelays], settings: PairSettings
) -> Iterator[SlopeCheck]:
    seeing = [
        station
        for station in sorted(stations, key=lambda station: station.station)
        if crossing.satellite in station.tracks
        and station.station in (crossing.stations or [station.station])
    ]
    for first, second in combinations(seeing, 2):
        if 0 < baseline_km(first, second) <= settings.max_baseline_km:
            series = pair_series(first, second, crossing.satellite)
            if check := _check(crossing, series, (first.station, second.station), settings):
                yield check


def _check(
    crossing: MeasuredCrossing, series: PairSeries, names: tuple[str, str], settings: PairSettings
) -> SlopeCheck | None:
    time_s, arc = series.time_s, series.arc
    calm = np.flatnonzero((time_s >= crossing.start_s - CALM_S[0]) & (time_s <= crossing.start_s - CALM_S[1]))
    if not len(calm):
        return None
    same_arc = arc == arc[calm[-1]]
    calm = calm[same_arc[calm]]
    during = np.flatnonzero(same_arc & (time_s >= crossing.start_s) & (time_s <= crossing.end_s))
    if len(calm) < 3 or not len(during):
        return None
    difference_m = series.gradient_mm_km * series.baseline_km / 1000
    change_m = np.abs(difference_m[during] - np.median(difference_m[calm]))
    peak = during[np.argmax(change_m)]
    here, there = series.in_first[peak], series.in_second[peak]
    east_km, north_km = shell_offset_m(
        float(series.first.ipp_lat_deg[here]), float(series.first.ipp_lon_deg[here]),
        series.second.ipp_lat_deg[there], series.second.ipp_lon_deg[there],
    ) / 1000  # fmt: skip
    off_normal = np.arctan2(east_km, north_km) - np.radians(crossing.front.direction_deg)
    if not abs(np.cos(off_normal)) >= LEAST_COSINE:
        return None
    across_km = float(np.hypot(east_km, north_km) * abs(np.cos(off_normal)))
    # Low in the sky, a slow crossing's slant slope changes on the way: compare at the event's elevation.
    slant = float(obliquity(crossing.front.elevation_deg) / obliquity(series.first.elevation_deg[here]))
    slope = 1000 * slant * float(change_m.max()) / across_km
    from_noise = 1000 * settings.sigmas * max(float(np.std(difference_m[calm])), LEAST_NOISE_M) / across_km
    from_direction = slope * abs(np.tan(off_normal)) * np.radians(crossing.direction_error_deg)
    # Between two epochs the front moves on, so both pierce points may never be seen inside a narrow ramp.
    step_km = crossing.front.speed_m_s * float(np.median(np.diff(time_s[calm]))) / 1000
    cut_short = time_s[during[-1]] < crossing.end_s - CALM_S[1]
    return SlopeCheck(
        crossing,
        names,
        slope,
        math.hypot(from_noise, from_direction, GEOMETRY_ERROR * slope),
        1000 * float(change_m.max()) / series.baseline_km,
        bool(cut_short or not across_km + step_km < crossing.front.width_km),
    )
