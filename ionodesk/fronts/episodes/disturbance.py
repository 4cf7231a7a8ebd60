"""One satellite's disturbance over a network, and the drifts that its stations give."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.episodes.drift import NoDrift, measure_drift
from ionodesk.fronts.episodes.stretches import Stretch
from ionodesk.fronts.episodes.velocity import Drift, lent_drift
from ionodesk.fronts.passes import Pass
from ionodesk.fronts.settings import EstimationSettings

WINDOW_S = 1800.0
"""Stations are correlated over this long. A real pattern keeps its shape for about as long."""
_WIDER = 3.0
"""A window with no structure, as on a wide and slow ramp, is tried again at this many times its length."""
_FLANK_SHARE = 0.3
_FLANK_SAMPLES = 5
"""A window shows the quiet on either side of a short stretch: this share of it, and this many samples."""
_CLUSTER = 8
"""The most stations in one drift. More would only reach farther than a front is straight."""
_WINDOWS_A_STATION = 3
"""A drift changes slowly, so those at a stretch's three strongest parts serve the rest of it."""
_WEAKEST_SHARE = 0.3
"""No further window is taken for rates below this share of the strongest."""
_MOST_FAINT_REFUSALS = 4
"""After so many refusals in a row, a faint disturbance is given up. A later match may be mere chance."""
_LENDING_S = 3600.0
"""The satellites of one hour see much the same drift."""
_DISPUTE_DEG = 35.0
"""A front that faces this far from the other satellites' may be mere roughness along the track."""


@dataclass(frozen=True, eq=False)
class Disturbance:
    """The linked stretches of one satellite."""

    stretches: tuple[Stretch, ...]
    drifts: tuple[Drift, ...] = ()
    no_drift: str = ""
    """Why its strongest part gave no drift."""

    @property
    def satellite(self) -> str:
        """Its name."""
        return self.stretches[0].seen.track.satellite


def with_drifts(
    stretches: Sequence[Stretch],
    tracking: Sequence[Pass],
    settings: EstimationSettings,
    tick: Callable[[], None],
    window_s: tuple[float, float] | None = None,
) -> Disturbance:
    """Measure round the strongest rate, then round the strongest that this left out, and so on.

    `tracking` holds the satellite's passes at every station that may be used, disturbed or not. A `window_s`
    that the engineer marked is correlated as a whole.
    """
    open_mm_s = [
        np.abs(np.nan_to_num(s.seen.rate_mm_s[s.rows])) / s.seen.obliquity[s.rows] for s in stretches
    ]
    weakest_mm_s = _WEAKEST_SHARE * max(rates.max() for rates in open_mm_s)
    windows = np.zeros(len(stretches), dtype=int)
    sites_m = np.array([stretch.seen.delays.position_m for stretch in stretches])
    radius_m, drifts, reasons = 1000 * settings.cluster_radius_km, [], []
    faint, refused = all(s.by_rate_alone and all(p.faint for p in s.pulses) for s in stretches), 0
    while (peaks_mm_s := np.array([rates.max() for rates in open_mm_s])).max() > weakest_mm_s:
        tick()
        index = int(np.argmax(peaks_mm_s))
        own, peak_s = stretches[index], float(stretches[index].time_s[np.argmax(open_mm_s[index])])
        cluster = _cluster(own.seen, tracking, peak_s, radius_m)
        lags_s: Mapping[str, float] = {}
        for span_s in dict.fromkeys([window_s] if window_s else _windows_s(own, peak_s)):
            try:
                drifts.append(measure_drift(cluster, span_s, settings, marked=bool(window_s)))
            except NoDrift as refusal:
                reasons.append(str(refusal))
            else:
                lags_s = {lag.station: lag.lag_s for lag in drifts[-1].lags}
                break
        refused = 0 if lags_s else refused + 1
        if faint and refused == _MOST_FAINT_REFUSALS:
            break
        # A drift serves the whole cluster. A refusal speaks only for the stations that were tried.
        served = np.linalg.norm(sites_m - sites_m[index], axis=1) <= (radius_m if lags_s else 0)
        for number, stretch in enumerate(stretches):
            if served[number] or stretch.seen in cluster:
                covered = (
                    np.abs(stretch.time_s - peak_s - lags_s.get(stretch.seen.station, 0.0)) <= WINDOW_S / 2
                )
                windows[number] += covered.any()
                open_mm_s[number][covered | (windows[number] >= _WINDOWS_A_STATION) | bool(window_s)] = 0
    return Disturbance(tuple(stretches), tuple(drifts), next(iter(reasons), ""))


def _cluster(own: Pass, tracking: Sequence[Pass], time_s: float, radius_m: float) -> list[Pass]:
    """The station's pass, then those of the nearest that tracked the satellite at that time."""
    others = [seen for seen in tracking if seen is not own and seen.time_s[0] <= time_s <= seen.time_s[-1]]
    sites_m = np.reshape([seen.delays.position_m for seen in others], (-1, 3))
    apart_m = np.linalg.norm(sites_m - own.delays.position_m, axis=1)
    nearest = np.argsort(apart_m, kind="stable")[: _CLUSTER - 1]
    return [own, *(others[index] for index in nearest if apart_m[index] <= radius_m)]


def _windows_s(stretch: Stretch, peak_s: float) -> list[tuple[float, float]]:
    flank_s = max(_FLANK_SHARE * (stretch.end_s - stretch.start_s), _FLANK_SAMPLES * stretch.seen.interval_s)
    return [
        (max(peak_s - half_s, stretch.start_s - flank_s), min(peak_s + half_s, stretch.end_s + flank_s))
        for half_s in (WINDOW_S / 2, _WIDER * WINDOW_S / 2)
    ]


class DriftPool:
    """The drifts of all satellites, which check each other and serve those that gave none."""

    def __init__(self, drifts: Sequence[Drift], radius_m: float) -> None:
        self._drifts, self._radius_m = list(drifts), radius_m
        self._drifts = [drift for drift in drifts if self.checked(drift).rival is None]

    def checked(self, drift: Drift) -> Drift:
        """With the other satellites' drift as a rival, if two or more show a front that faces elsewhere."""
        others = self.lend(drift.satellite, drift.time_s, drift.site_m, drift.place_m)
        if others is None or len(others.lenders) < 2:
            return drift
        agrees = abs(others.normals[0] @ drift.normals[0]) >= np.cos(np.radians(_DISPUTE_DEG))
        return drift if agrees else replace(drift, rival=others)

    def lend(self, satellite: str, time_s: float, site_m: Floats, place_m: Floats) -> Drift | None:
        """What the other satellites gave within an hour, at stations near a site."""
        near = [
            drift
            for drift in self._drifts
            if drift.satellite != satellite
            and abs(drift.time_s - time_s) <= _LENDING_S
            and math.dist(drift.site_m, site_m) <= self._radius_m
        ]
        return lent_drift(near, satellite, time_s, place_m) if near else None
