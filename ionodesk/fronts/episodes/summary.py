"""An episode from the slopes along its tracks and from its station pairs, with what each bound rests on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ionodesk.fronts.episodes.bounds import Course
from ionodesk.fronts.episodes.episode import SCALE_M, Basis, Episode
from ionodesk.fronts.episodes.pair_bounds import StationPairs
from ionodesk.fronts.episodes.pair_peaks import PairPeak, pair_peaks, runs_along_a_wall
from ionodesk.fronts.episodes.velocity import SHORTEST_WAVE_M, Drift
from ionodesk.fronts.estimate import Estimate
from ionodesk.fronts.event import rounded_outward
from ionodesk.fronts.evidence import EventEvidence
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.fronts.wedges import Analysis
from ionodesk.gnss.time import to_iso
from ionodesk.threat.slope_curve import BAND_DEG

_NEARLY_AS_STEEP = 0.9
"""A band's slope stands at the lowest elevation that reaches this share of it, where models allow least."""
_COARSE = 1.2
"""Samples up to this many times 5 km apart are not worth a remark."""
_NO_EVIDENCE = EventEvidence((), (), (), "")


@dataclass(frozen=True, eq=False)
class EpisodeAnalysis:
    """One episode, with all that lies behind it."""

    episode: Episode
    courses: tuple[Course, ...]
    drift: Drift | None
    """The one that served where the episode is steepest."""
    pair: PairPeak | None
    lower_from: str
    upper_from: str
    """What each bound rests on, as a sentence."""
    evidence: EventEvidence = _NO_EVIDENCE
    events: tuple[Analysis, ...] = ()
    """The events inside it."""


def summarise(
    courses: Sequence[Course],
    pairs: StationPairs,
    settings: EstimationSettings,
    no_drift: str,
) -> EpisodeAnalysis:
    """The largest of each bound over all stations."""
    course = max(courses, key=lambda each: each.slopes.best.max())
    row = int(np.argmax(course.slopes.best))
    seen, time_s = course.stretch.seen, float(course.stretch.time_s[row])
    drift = course.drifts[course.source[row]] if course.drifts else None
    wedge = next((fit for fit, start_s, end_s in course.wedges if start_s < time_s <= end_s), None)
    peaks = [peak for each in courses for peak in pair_peaks(each, pairs)]
    pair = max(peaks, key=lambda peak: peak.slope_mm_km, default=None)
    along = max(float(each.slopes.low.max()) for each in courses)
    high = max(float(each.slopes.high.max()) for each in courses)
    by_pair = pair if pair and pair.slope_mm_km > along else None
    low = by_pair.slope_mm_km if by_pair else along
    basis: Basis = "drift" if drift else "assumed" if settings.assumed_drift.given else "rate"
    unbounded = _why_unbounded(courses, pairs, basis, low, high, no_drift)
    best = low if unbounded else max(low, float(course.slopes.best[row]))
    lower_from = _lower_from(by_pair, basis, seen.station, time_s, wedge, settings)
    station, elevation_deg = seen.station, seen.elevation_deg(time_s)
    scale_m = max(SCALE_M, float(course.slopes.spacing_m[row]))
    if unbounded and by_pair:
        basis, station, time_s, elevation_deg = (
            "pair",
            by_pair.stations[0],
            by_pair.time_s,
            by_pair.elevation_deg,
        )
        scale_m = max(SCALE_M, 1000 * by_pair.distance_km)
    low, top = rounded_outward(low, low if unbounded else high)
    peak_s, peak_mm_s = max(map(_peak_rate, courses), key=lambda peak: abs(peak[1]))
    pulses = [pulse for each in courses for pulse in each.stretch.pulses]
    at = seen.rows.start + seen.row_at(time_s)
    wall_m = max([_largest_step_m(courses), *(peak.wall_m for peak in peaks)]) if unbounded else 0.0
    cautions = _cautions(courses, basis, drift, wedge, scale_m, unbounded, settings)
    episode = Episode(
        satellite=seen.track.satellite,
        start=min(each.stretch.start_s for each in courses),
        end=max(each.stretch.end_s for each in courses),
        stations=tuple(sorted({each.stretch.seen.station for each in courses})),
        peak_rate_mm_s=round(peak_mm_s, 2) or None,  # No rate is measured within a gap.
        peak_time=peak_s,
        elevation_deg=round(max(0.0, elevation_deg), 2),
        ipp_lat_deg=round(float(seen.track.ipp_lat_deg[at]), 3),
        ipp_lon_deg=round(float(seen.track.ipp_lon_deg[at]), 3),
        status="warning" if unbounded else "estimated",
        reason=" ".join(filter(None, [_wall_caution(wall_m), unbounded, *cautions])),
        slope_mm_km=low if unbounded else round(best, 2),
        slope_mm_km_range=(low, None if unbounded else top),
        basis=basis,
        lenders=drift.lenders if drift else (),
        steepest_station=station,
        steepest_time=time_s,
        scale_km=None if basis == "rate" else round(scale_m / 1000, 1),
        change_m=round(max(abs(pulse.change_mm) for pulse in pulses) / 1000, 2) if pulses else None,
        slope_by_elevation=_by_elevation(courses, peaks, bounded=not unbounded),
        lost_lock=_lost_lock(courses),
        wall_m=round(wall_m, 2) or None,
        synthetic=any(each.stretch.seen.delays.synthetic for each in courses),
        **_motion(drift, wedge),
    )
    upper_from = unbounded or _upper_from(basis, wedge, settings)
    return EpisodeAnalysis(episode, tuple(courses), drift, pair, lower_from, upper_from)


def _lost_lock(courses: Sequence[Course]) -> bool:
    gaps = (course.stretch.seen.after_gap[course.stretch.rows].any() for course in courses)
    return any(gaps) or _largest_step_m(courses) > 0


def _largest_step_m(courses: Sequence[Course]) -> float:
    """Find the largest step across a loss of lock that levelling cannot explain."""
    steps = [(course.stretch.seen.steps, course.stretch.rows) for course in courses]
    return max(float(each.size_m[rows].max(initial=0, where=each.sure_m[rows] > 0)) for each, rows in steps)


def _peak_rate(course: Course) -> tuple[float, float]:
    seen, rows = course.stretch.seen, course.stretch.rows
    rate_mm_s = seen.measured_mm_s[rows]
    row = int(np.argmax(np.abs(rate_mm_s)))
    return float(course.stretch.time_s[row]), float(rate_mm_s[row])


def _why_unbounded(
    courses: Sequence[Course], pairs: StationPairs, basis: Basis, low: float, high: float, no_drift: str
) -> str:
    if basis == "rate":
        return f"There is no upper bound, because the drift is not known. {no_drift}".strip()
    if any(course.blind for course in courses):
        return "There is no upper bound, because lock was lost for long enough to miss a wall."
    what = "assumed" if basis == "assumed" else "measured"
    if math.isinf(high):
        return (
            f"There is no upper bound, because the pierce points may keep pace with the {what} drift here, "
            "and a steep gradient then causes no rate."
        )
    if low > high:
        return f"There is no upper bound, because a station pair is steeper than the {what} drift allows."
    if runs_along_a_wall(courses, pairs):
        return (
            "There is no upper bound, because two stations differ by more than their tracks explain. "
            "The pierce points may run along a wall."
        )
    return ""


def _wall_caution(wall_m: float) -> str:
    if not round(wall_m, 1):
        return ""
    return (
        f"The delay differs by {wall_m:.1f} m between nearby stations or across a loss of lock, "
        f"which within 5 km would be {1e6 * wall_m / SCALE_M:,.0f} mm/km."
    )


def _cautions(
    courses: Sequence[Course],
    basis: Basis,
    drift: Drift | None,
    wedge: Estimate | None,
    scale_m: float,
    unbounded: str,
    settings: EstimationSettings,
) -> list[str]:
    cautions = []
    if basis == "assumed":
        cautions.append(f"The drift is assumed, not measured: {settings.assumed_drift.label}.")
    if drift and drift.lenders:
        cautions.append(f"The drift was measured on other satellites: {', '.join(drift.lenders)}.")
    elif drift and drift.rival:
        cautions.append("Other satellites show another drift at this time. The ranges hold both.")
    elif drift and len(drift.stations) == 3:
        cautions.append("Three stations cannot show whether the front is straight.")
    if drift and drift.long_wave:
        cautions.append(
            f"The pattern repeats. It is taken to be a wave longer than {SHORTEST_WAVE_M / 1000:g} km, "
            "since a shorter and slower one would fit as well."
        )
    if not unbounded:
        if scale_m > _COARSE * SCALE_M and not wedge:
            cautions.append(
                f"The samples lie {scale_m / 1000:.0f} km apart, "
                "so the slope over 5 km may exceed the estimate."
            )
        if _lost_lock(courses):
            cautions.append("A receiver lost lock during the episode, so the steepest part may be unseen.")
        if all(c.stretch.rows.start <= 1 for c in courses) or all(
            c.stretch.rows.stop >= len(c.stretch.seen.time_s) for c in courses
        ):
            cautions.append(
                "The data start or end within the episode. The bounds hold for the part that was seen."
            )
    return cautions


def _lower_from(
    pair: PairPeak | None,
    basis: Basis,
    station: str,
    time_s: float,
    wedge: Estimate | None,
    settings: EstimationSettings,
) -> str:
    if pair:
        return (
            f"The delays of {' and '.join(pair.stations)} at {to_iso(round(pair.time_s))[11:]}, "
            f"whose pierce points were {pair.distance_km:.0f} km apart. "
            "Their levelling error has been taken off."
        )
    if wedge:
        return f"A wedge that was fitted to the delays of {len(wedge.stations)} stations."
    speed = {
        "rate": f"the fastest possible drift of {settings.fastest_drift_m_s:g} m/s",
        "assumed": f"the fastest closing speed for the assumed drift ({settings.assumed_drift.label})",
    }.get(basis, "the fastest closing speed that the measured drift allows")
    return f"The rates, such as at {station} at {to_iso(round(time_s))[11:]}, divided by {speed}."


def _upper_from(basis: Basis, wedge: Estimate | None, settings: EstimationSettings) -> str:
    if wedge:
        return "The range of the fitted wedge, and elsewhere the rates divided by the closing speed."
    drift = f"assumed drift ({settings.assumed_drift.label})" if basis == "assumed" else "measured drift"
    return (
        f"The rates divided by the slowest closing speed that the {drift} allows. It is raised for an uneven "
        "wall, for what lies between the samples, and for any loss of lock."
    )


def _motion(drift: Drift | None, wedge: Estimate | None) -> dict[str, Any]:
    if wedge:
        names = ("speed_m_s", "direction_deg", "width_km")
        estimates = {name: (getattr(wedge, name), getattr(wedge, f"{name}_range")) for name in names}
    elif drift:
        estimates = {"speed_m_s": drift.speed_m_s(), "direction_deg": drift.direction_deg()}
    else:
        return {}
    values: dict[str, Any] = {name: round(value, 2) for name, (value, _) in estimates.items()}
    return values | {f"{name}_range": rounded_outward(*bounds) for name, (_, bounds) in estimates.items()}


def _by_elevation(
    courses: Sequence[Course], peaks: Sequence[PairPeak], *, bounded: bool
) -> tuple[tuple[float, float], ...]:
    elevations = [c.stretch.seen.track.elevation_deg[c.stretch.seen.rows][c.stretch.rows] for c in courses]
    elevation_deg = np.concatenate([*elevations, [peak.elevation_deg for peak in peaks]]).clip(0, 90)
    slopes = [course.slopes.high if bounded else course.slopes.low for course in courses]
    slope_mm_km = np.concatenate([*slopes, [peak.slope_mm_km for peak in peaks]])
    band = np.minimum(elevation_deg, 89.9) // BAND_DEG
    slopes_by_elevation = []
    for number in np.unique(band):
        steepest = float(slope_mm_km[band == number].max())
        lowest_deg = elevation_deg[(band == number) & (slope_mm_km >= _NEARLY_AS_STEEP * steepest)].min()
        slopes_by_elevation.append(
            (math.floor(10 * lowest_deg) / 10, rounded_outward(steepest, steepest)[bounded])
        )
    return tuple(slopes_by_elevation) if len(slopes_by_elevation) > 1 else ()
