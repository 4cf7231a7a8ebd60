"""What a laid front truly did at the pierce points, beside what was measured of it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.fronts.analysis import Analysis, Fronts, find_fronts
from ionodesk.fronts.event import PARAMETERS, Event
from ionodesk.fronts.plane import bearing_deg, turn_deg
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.fronts.thresholds import Thresholds
from ionodesk.gnss.frames import lat_lon_deg, unit_vector
from ionodesk.gnss.shell import obliquity, shell_point_deg
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.simulation.fields import PlaneRamp
from ionodesk.simulation.laid_front import LaidFront, laid_over_delays

_STEP_M = 100.0


@dataclass(frozen=True)
class Truth:
    """One wall's crossing of one satellite, at the centre of the stations' pierce points."""

    satellite: str
    start_s: float
    end_s: float
    whole: bool
    """Three stations, or all there are, have data from edge to edge."""
    elevation_deg: float
    rate_mm_s: float
    speed_m_s: float
    direction_deg: float
    slope_mm_km: float
    """Slant."""
    width_km: float


@dataclass(frozen=True)
class FrontTrial:
    """A true crossing, and the event that it gave."""

    truth: Truth
    event: Event | None

    @property
    def outcome(self) -> Literal["estimated", "warning", "missed"]:
        """The status of the event that was found for the crossing, or `missed`."""
        return self.event.status if self.event else "missed"

    def error(self, parameter: str) -> float | None:
        """Estimate less truth. The direction of a front that is said to be at rest counts modulo 180."""
        if self.event is None or self.event.status != "estimated":
            return None
        error = float(getattr(self.event, parameter) - getattr(self.truth, parameter))
        if parameter != "direction_deg":
            return error
        at_rest = self.event.speed_m_s_range is not None and self.event.speed_m_s_range[0] == 0
        return float(turn_deg(2 * error, 0.0) / 2 if at_rest else turn_deg(error, 0.0))

    def holds(self, parameter: str) -> bool:
        """Whether the estimate's range holds the truth."""
        error, bounds = self.error(parameter), self.event and self.event.range_of(parameter)
        if error is None or not bounds:
            return False
        return bool(bounds[0] - 1e-9 <= getattr(self.event, parameter) - error <= bounds[1])

    @property
    def all_held(self) -> bool:
        """Whether all four ranges hold the truth."""
        return all(map(self.holds, PARAMETERS))


@dataclass(frozen=True, eq=False)
class Simulation:
    """A front laid over a network, detected and measured."""

    laid: LaidFront
    fronts: Fronts
    """With the delays that hold the front, for plots."""
    trials: tuple[FrontTrial, ...]
    other_events: tuple[Event, ...]
    """Not from the laid front: in the data before, or false."""


def simulate_front(
    stations: Mapping[str, StationDelays],
    laid: LaidFront,
    thresholds: Thresholds,
    settings: EstimationSettings | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Lay the front over the delays, find it as any other is found, and set the truth beside it."""
    covered = {
        name: laid_over_delays(stations[name], laid)
        for name in tracked(sorted(stations), stage(progress, 0, 0.2), "Laying the front")
    }
    fronts = find_fronts(covered, thresholds, settings, stage(progress, 0.2, 0.8))
    return compare_with_truth(fronts, laid, stage(progress, 0.8, 1))


def compare_with_truth(fronts: Fronts, laid: LaidFront, progress: Progress = silent) -> Simulation:
    """Pair the events of data that hold this front with its true crossings."""
    stations = fronts.stations
    passages = [
        passage
        for name in tracked(sorted(stations), progress, "Tracing the front")
        for track in stations[name].tracks.values()
        for wall in laid.walls
        for passage in _passages(name, track, wall)
    ]
    trials, others = [], []
    met: dict[_Passage, Event] = {}
    by_track = defaultdict(list)
    for passage in passages:
        by_track[passage.station, passage.satellite].append(passage)
    for analysis in fronts.analyses:
        own = list(_passages_in(analysis, by_track))
        if not own:
            others.append(analysis.event)
        elif analysis.event.status == "estimated":
            used = [each for each in own if each.station not in analysis.measurement.left_out]
            trials.append(FrontTrial(_truth(used or own, len(stations)), analysis.event))
        for passage in own:
            if passage not in met or analysis.event.status == "estimated":
                met[passage] = analysis.event
    for crossing in _crossings(passages):
        rest = [each for each in crossing if each not in met or met[each].status != "estimated"]
        if len(rest) >= min(3, len(crossing)):
            event = next((met[each] for each in rest if each in met), None)
            trials.append(FrontTrial(_truth(rest, len(stations)), event))
    trials.sort(key=lambda trial: (trial.truth.start_s, trial.truth.satellite))
    return Simulation(laid, fronts, tuple(trials), tuple(others))


@dataclass(frozen=True, eq=False)
class _Passage:
    """One wall over one station's pierce point."""

    station: str
    satellite: str
    wall: PlaneRamp
    start_s: float
    end_s: float
    whole: bool
    elevation_deg: float
    lat_deg: float
    lon_deg: float
    rate_mm_s: float


def _passages(station: str, track: Track, wall: PlaneRamp) -> Iterator[_Passage]:
    time_s = track.time_s
    share = wall.depth_m(time_s, track.ipp_lat_deg, track.ipp_lon_deg) / (1000 * wall.width_km)
    step_s = np.diff(time_s)
    linked = step_s <= max(60.0, 3.5 * step_s.min(initial=np.inf))
    on_ramp = linked & (np.diff(np.clip(share, 0, 1)) != 0)
    edges = np.flatnonzero(np.diff(on_ramp, prepend=False, append=False)).reshape(-1, 2)
    for first, last in edges.tolist():
        halfway = np.flatnonzero(np.diff(share[first : last + 1] > 0.5))
        row = first + int(halfway[0]) if len(halfway) else (first + last) // 2
        part = (0.5 - share[row]) / (share[row + 1] - share[row]) if len(halfway) else 0.0
        elevation_deg = float(np.interp(part, [0, 1], track.elevation_deg[row : row + 2]))
        pierce = np.array([1 - part, part]) @ unit_vector(
            track.ipp_lat_deg[row : row + 2], track.ipp_lon_deg[row : row + 2]
        )
        lat_deg, lon_deg = lat_lon_deg(pierce)
        height_mm = wall.slope_mm_km * wall.width_km * float(obliquity(elevation_deg))
        yield _Passage(
            station=station,
            satellite=track.satellite,
            wall=wall,
            start_s=float(time_s[first]),
            end_s=float(time_s[last]),
            whole=bool(np.ptp(np.clip(share[[first, last]], 0, 1)) == 1),
            elevation_deg=elevation_deg,
            lat_deg=float(lat_deg),
            lon_deg=float(lon_deg),
            rate_mm_s=float(height_mm * (share[row + 1] - share[row]) / step_s[row]),
        )


def _passages_in(
    analysis: Analysis, by_track: Mapping[tuple[str, str], list[_Passage]]
) -> Iterator[_Passage]:
    for pulse in analysis.pulses:
        shared_s = {
            each: min(each.end_s, pulse.core_s[1]) - max(each.start_s, pulse.core_s[0])
            for each in by_track.get((pulse.station, analysis.event.satellite), [])
            if each.rate_mm_s * pulse.height_mm > 0 or not each.whole
        }
        if shared_s and max(shared_s.values()) > 0:
            yield max(shared_s, key=shared_s.__getitem__)


def _crossings(passages: Sequence[_Passage]) -> list[list[_Passage]]:
    """Passages of one wall over one satellite the same way, parted where two hours lie between them."""
    crossings: list[list[_Passage]] = []
    latest: dict[object, list[_Passage]] = {}
    for passage in sorted(passages, key=lambda each: each.start_s):
        key = (passage.satellite, passage.wall, passage.rate_mm_s > 0)
        if key not in latest or passage.start_s - latest[key][-1].end_s > 7200:
            latest[key] = []
            crossings.append(latest[key])
        latest[key].append(passage)
    return crossings


def _truth(passages: Sequence[_Passage], stations: int) -> Truth:
    """Work out a crossing's true parameters from the wall's own gradient at that place.

    Away from where the front was aimed, north is another way.
    """
    whole = [each for each in passages if each.whole]
    counted, wall = whole or passages, passages[0].wall
    centre = unit_vector([each.lat_deg for each in counted], [each.lon_deg for each in counted]).sum(axis=0)
    lat_deg, lon_deg = lat_lon_deg(centre)
    around_deg = shell_point_deg(
        float(lat_deg), float(lon_deg), _STEP_M * np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])
    )
    depth_m = wall.depth_m(np.full(4, wall.time_s), *around_deg)
    forward = (depth_m[2:] - depth_m[:2]) / (2 * _STEP_M)
    scale = float(np.linalg.norm(forward))
    elevation_deg = float(np.mean([each.elevation_deg for each in counted]))
    return Truth(
        satellite=passages[0].satellite,
        start_s=min(each.start_s for each in passages),
        end_s=max(each.end_s for each in passages),
        whole=len(whole) >= min(3, stations),
        elevation_deg=elevation_deg,
        rate_mm_s=float(np.mean([each.rate_mm_s for each in counted])),
        speed_m_s=wall.speed_m_s / scale,
        direction_deg=float(bearing_deg(forward)),
        slope_mm_km=abs(wall.slope_mm_km) * scale * float(obliquity(elevation_deg)),
        width_km=wall.width_km / scale,
    )
