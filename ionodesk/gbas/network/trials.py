"""Quick trials of layouts on a sample of the periods: for dragging a station, and for the curves of gain."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.network.cover import NetworkCover, PeriodSky
from ionodesk.gbas.network.layout import RADII_KM, layout_fault, proposed_km
from ionodesk.gbas.network.planned import PlannedNetwork
from ionodesk.gbas.network.settings import MOST_STATIONS, MonitoringNetwork, ring_km
from ionodesk.gbas.service.station import ServingStation
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.notices import Notice

SAMPLED_PERIODS = 96
CLOSING_SPEEDS_M_S: Floats = np.array([0.0, 10, 20, 30, 40, 60, 90, 135, 200, 300, 400, 750])
ELEVATIONS_DEG: Floats = np.array([10.0, 15, 20, 30, 45, 60, 90])
"""The rows and columns of the table of undetected slopes."""
COUNTS = (1, 2, 3, 4, 5, 6, 8)
_USUAL_COUNT = 5
_RUNGS_KM = (4.0, 6.5, 10.0, 18.0)
"""How far the rings of the ladder lie beyond the farthest aircraft."""


@dataclass(frozen=True, eq=False)
class LayoutTrial:
    """What one layout guarantees on a calm day."""

    design: PlannedNetwork
    undetected_mm_km: Floats
    """[elevation, closing speed], over `ELEVATIONS_DEG` and `CLOSING_SPEEDS_M_S`."""
    slow_mm_km: Floats
    """[elevation]: the bound on the slope of a slow front."""
    error_mm_km: Floats
    """[elevation]: the bound on the error that any front leaves, over the aircraft's separation."""
    model_mm_km: Floats
    fault: Notice | None

    @classmethod
    def of(cls, design: PlannedNetwork) -> Self:
        """Derive the guarantee of a design."""
        guarantee, rising = design.guarantee, design.rising(ELEVATIONS_DEG)
        undetected_mm_km = guarantee.undetected_mm_km(rising, CLOSING_SPEEDS_M_S)
        return cls(
            design,
            undetected_mm_km,
            *guarantee.parts_mm_km(rising),
            rising.model_mm_km,
            layout_fault(guarantee),
        )

    @property
    def screening_mm_km(self) -> Floats:
        """[elevation]: the slope to screen with."""
        return np.minimum(np.maximum(self.slow_mm_km, self.error_mm_km), self.model_mm_km)


@dataclass(frozen=True, eq=False)
class LayoutEstimate:
    """What one layout would earn. Both availabilities are of the same sample of periods."""

    trial: LayoutTrial
    availability: float
    without: float
    periods: int


@dataclass(frozen=True, eq=False)
class GainCurves:
    """The estimated availability of other layouts."""

    without: float
    planned: float
    by_count: dict[int, float]
    """Of the layout that would be proposed for each number of stations."""
    ring_count: int
    by_radius_km: dict[float, float]
    """Of that many stations on a ring."""
    one_out: tuple[float, ...]
    """Of the planned layout without each of its stations."""
    periods: int


class LayoutBench:
    """Estimates the availability of any layout for one case.

    Layouts lower the slopes in much the same pattern over the sky, and differ in how far. So a sample of the
    periods is screened once under a ladder of rings, and a layout takes its place on it by its mean slope.
    """

    def __init__(
        self, station: ServingStation, starts_s: Floats, design: PlannedNetwork, progress: Progress = silent
    ) -> None:
        count = min(len(starts_s), SAMPLED_PERIODS)
        starts_s = starts_s[np.linspace(0, len(starts_s), count, endpoint=False).astype(int)]
        site = station.fleet.setup.site
        bare = replace(design, network=MonitoringNetwork())
        self._sky = PeriodSky.of(station.orbits, site, starts_s, station.step_s, design.model)
        self._levels_m = design.levels_m(station.orbits, site, starts_s)
        radii_km = design.defences.harm.reach_km + np.array(_RUNGS_KM)
        rings = [bare.placed(ring_km(MOST_STATIONS, km)) for km in radii_km]
        ideal = replace(rings[-1], noise=replace(design.noise, scale=0.0), gradient_mm_km=0.1)
        available, ladder = np.zeros(count, dtype=bool), dict[float, float]()
        for at, rung in enumerate([bare, *rings, ideal]):
            cover = rung.cover(self._sky, self._levels_m)
            # What is available on one rung is so on the next, and need not be screened again.
            if (mean_mm_km := _mean_mm_km(cover)) < min(ladder, default=np.inf):
                left, served = ~available, replace(station, threat=replace(station.threat, slopes=cover))
                part = stage(progress, at / (len(rings) + 2), (at + 1) / (len(rings) + 2))
                available[left] = served.available(starts_s[left], part, "Trying some layouts").all(axis=1)
                ladder[mean_mm_km] = float(available.mean())
        self._ladder = np.array(sorted(ladder.items())).T
        self.without = float(self._ladder[1, -1])
        """The availability of the sample with no network."""

    def estimate(self, trial: LayoutTrial) -> LayoutEstimate:
        """Estimate the availability with a layout."""
        return LayoutEstimate(trial, self._availability(trial.design), self.without, len(self._sky.starts_s))

    def curves(self, design: PlannedNetwork, progress: Progress = silent) -> GainCurves:
        """Try other numbers of stations, other distances, and the loss of each station."""
        offsets_km, ring_count = design.network.offsets_km, max(len(design.network.stations), _USUAL_COUNT)

        def tried(layout_km: Floats) -> float:
            progress(1.0, "Trying other layouts")
            return self._availability(design.placed(layout_km))

        counts = tracked(COUNTS, progress, "Trying other numbers of stations")
        return GainCurves(
            self.without,
            tried(offsets_km),
            {count: tried(proposed_km(design, count)) for count in counts},
            ring_count,
            {radius_km: tried(ring_km(ring_count, radius_km)) for radius_km in RADII_KM},
            tuple(tried(np.delete(offsets_km, out, axis=0)) for out in range(len(offsets_km))),
            len(self._sky.starts_s),
        )

    def _availability(self, design: PlannedNetwork) -> float:
        return float(np.interp(_mean_mm_km(design.cover(self._sky, self._levels_m)), *self._ladder))


def _mean_mm_km(cover: NetworkCover) -> float:
    return float(cover.screened_mm_km.sum() / max(len(cover.screened_mm_km), 1))
