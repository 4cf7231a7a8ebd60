"""The true slopes of a drifting field at the pierce points."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.series import GAP_INTERVALS
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.fronts.plane import bearing_deg
from ionodesk.gnss.frames import enu_axes, lat_lon_deg, unit_vector
from ionodesk.gnss.shell import SHELL_RADIUS_M, obliquity, shell_offset_m, shell_point_deg
from ionodesk.gnss.time import to_iso
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.field_profiles import SLOPE_SCALE_M
from ionodesk.simulation.fields import Ionosphere

_SEARCH_STEP_M = SLOPE_SCALE_M / 5
"""Between two samples the steepest place is sought at this spacing."""
_MOST_STEPS = 64


@dataclass(frozen=True)
class SteepestCrossing:
    """The steepest that the field was on one satellite, at any station's pierce point."""

    satellite: str
    station: str
    time_s: float
    elevation_deg: float
    slope_mm_km: float
    """Slant, over 5 km on the shell."""
    speed_m_s: float
    direction_deg: float
    """The drift at that place. Away from where the field was aimed, north is another way."""


def true_slopes_mm_km(field: DriftingField, track: Track, interval_s: float) -> Floats:
    """For each sample: the steepest slant slope over 5 km that the pierce point met since the one before."""
    place_m = field.place_m(track.ipp_lat_deg, track.ipp_lon_deg)
    step_s = np.diff(track.time_s, prepend=-np.inf)
    linked = step_s <= GAP_INTERVALS * interval_s
    step_s = np.where(linked, step_s, 0.0)
    step_m = np.diff(place_m, axis=0, prepend=place_m[:1]) * linked[:, None]
    passed_m = np.hypot(step_m[:, 0] - field.speed_m_s * step_s, step_m[:, 1])
    counts = np.clip(np.ceil(passed_m / _SEARCH_STEP_M), 1, _MOST_STEPS).astype(int)
    starts = np.cumsum(counts) - counts
    row = np.repeat(np.arange(len(counts)), counts)
    back = (np.arange(len(row)) - starts[row]) / counts[row]
    vertical_mm_km = _vertical_mm_km(
        field, track.time_s[row] - back * step_s[row], place_m[row] - back[:, None] * step_m[row]
    )
    return np.asarray(obliquity(track.elevation_deg) * np.maximum.reduceat(vertical_mm_km, starts))


def slopes_at_mm_km(field: Ionosphere, track: Track) -> Floats:
    """Give the slant slope over 5 km of any field at a track's pierce points, sample by sample."""
    centre, level = (
        unit_vector(track.ipp_lat_deg, track.ipp_lon_deg),
        enu_axes(track.ipp_lat_deg, track.ipp_lon_deg),
    )
    halves = np.moveaxis(level[:, :2], 1, 0) * SLOPE_SCALE_M / 2 / SHELL_RADIUS_M
    east_m, north_m = (
        field(track.time_s, *lat_lon_deg(centre + half)) - field(track.time_s, *lat_lon_deg(centre - half))
        for half in halves
    )
    return np.asarray(1e6 * obliquity(track.elevation_deg) * np.hypot(east_m, north_m) / SLOPE_SCALE_M)


def steepest_crossings(
    field: DriftingField, stations: Mapping[str, StationDelays], progress: Progress = silent
) -> dict[str, SteepestCrossing]:
    """Find each satellite's steepest crossing.

    Give the stations as they were before any lost lock, so that no wall is left out.
    """
    best: dict[str, tuple[float, str, Track, int]] = {}
    for name in tracked(sorted(stations), progress, "Tracing the field"):
        for satellite, track in stations[name].tracks.items():
            slopes_mm_km = true_slopes_mm_km(field, track, stations[name].interval_s)
            row = int(np.argmax(slopes_mm_km))
            if satellite not in best or slopes_mm_km[row] > best[satellite][0]:
                best[satellite] = (float(slopes_mm_km[row]), name, track, row)
    return {
        satellite: SteepestCrossing(
            satellite,
            name,
            float(track.time_s[row]),
            float(track.elevation_deg[row]),
            slope_mm_km,
            *_local_drift(field, float(track.ipp_lat_deg[row]), float(track.ipp_lon_deg[row])),
        )
        for satellite, (slope_mm_km, name, track, row) in sorted(best.items())
    }


def truth_json(field: DriftingField, crossings: Mapping[str, SteepestCrossing]) -> dict[str, object]:
    """The field, and its steepest crossing of each satellite."""
    return {
        "field": {
            "profile": field.profile.name,
            "speed_m_s": field.speed_m_s,
            "direction_deg": field.direction_deg,
            "bend_km": field.bend_km,
            "change_percent": 100 * field.change,
            "turbulence_mm_km": field.turbulence_mm_km,
            "seed": field.seed,
        },
        "steepest": {satellite: crossing_json(each) for satellite, each in sorted(crossings.items())},
    }


def crossing_json(crossing: SteepestCrossing) -> dict[str, object]:
    """Describe a crossing as plain data, without its satellite."""
    return {
        "slope_mm_km": round(crossing.slope_mm_km, 1),
        "station": crossing.station,
        "time": to_iso(crossing.time_s),
        "elevation_deg": round(crossing.elevation_deg, 1),
        "speed_m_s": round(crossing.speed_m_s, 1),
        "direction_deg": round(crossing.direction_deg, 1),
    }


def _vertical_mm_km(field: DriftingField, time_s: Floats, place_m: Floats) -> Floats:
    """The largest of the slopes along the drift, across it, and up the gradient that those two give."""
    # The field's map keeps distances from its aim, and stretches those around it.
    radius_m = np.maximum(np.hypot(*place_m.T), 1.0)
    shrink = np.sinc(radius_m / SHELL_RADIUS_M / np.pi)

    def difference_m(way: Floats) -> Floats:
        outward = (np.sum(place_m * way, axis=1) / radius_m) ** 2
        half_m = way * (SLOPE_SCALE_M / 2 / np.sqrt(outward + (1 - outward) * shrink**2))[:, None]
        return field.delay_m(time_s, place_m + half_m) - field.delay_m(time_s, place_m - half_m)

    along_m, across_m = map(difference_m, np.eye(2))
    angle = np.arctan2(across_m, along_m)
    uphill_m = difference_m(np.column_stack([np.cos(angle), np.sin(angle)]))
    return np.asarray(1e6 * np.abs([along_m, across_m, uphill_m]).max(axis=0) / SLOPE_SCALE_M)


def _local_drift(field: DriftingField, lat_deg: float, lon_deg: float) -> tuple[float, float]:
    offset_m = shell_offset_m(field.aim.lat_deg, field.aim.lon_deg, lat_deg, lon_deg) + field.axes[0]
    moved_m = shell_offset_m(
        lat_deg, lon_deg, *shell_point_deg(field.aim.lat_deg, field.aim.lon_deg, offset_m)
    )
    return field.speed_m_s * float(np.linalg.norm(moved_m)), float(bearing_deg(moved_m))
