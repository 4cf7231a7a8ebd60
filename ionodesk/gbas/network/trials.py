"""Quick trials of layouts on a sample of the periods: for dragging a station, and for the curves of gain."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.network.cover import NetworkCover, PeriodSky
from ionodesk.gbas.network.layout import RADII_KM, layout_fault, proposed_km
from ionodesk.gbas.network.planned import PlannedNetwork
from ionodesk.gbas.network.settings import MonitoringNetwork, ring_km
from ionodesk.gbas.service.station import ServingStation
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.notices import Notice

SAMPLED_PERIODS = 72
CLOSING_SPEEDS_M_S: Floats = np.array([0.0, 10, 20, 30, 40, 60, 90, 135, 200, 300, 400, 750])
ELEVATIONS_DEG: Floats = np.array([10.0, 15, 20, 30, 45, 60, 90])
"""The rows and columns of the table of undetected slopes."""
COUNTS = (1, 2, 3, 4, 5, 6, 8)
_USUAL_COUNT = 5


@dataclass(frozen=True, eq=False)
class LayoutTrial:
    """What one layout guarantees on a calm day, and an estimate of what that earns."""

    design: PlannedNetwork
    undetected_mm_km: Floats
    """[elevation, closing speed], over `ELEVATIONS_DEG` and `CLOSING_SPEEDS_M_S`."""
    slow_mm_km: Floats
    """[elevation]: the bound on the slope of a slow front."""
    error_mm_km: Floats
    """[elevation]: the bound on the error that any front leaves, over the aircraft's separation."""
    model_mm_km: Floats
    availability: float
    availability_without: float
    """Both are of the same sample of periods."""
    periods: int
    fault: Notice | None

    @property
    def screening_mm_km(self) -> Floats:
        """[elevation]: the slope to screen with."""
        return np.minimum(np.maximum(self.slow_mm_km, self.error_mm_km), self.model_mm_km)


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
    """All of a case that does not depend on the layout, for a sample of its periods."""

    def __init__(self, station: ServingStation, starts_s: Floats, design: PlannedNetwork) -> None:
        rows = np.linspace(0, len(starts_s), min(len(starts_s), SAMPLED_PERIODS), endpoint=False).astype(int)
        site, self._station, self._design = station.fleet.setup.site, station, design
        self._sky = PeriodSky.of(station.orbits, site, starts_s[rows], station.step_s, station.threat.model)
        self._levels_m = design.levels_m(station.orbits, site, starts_s[rows])

    @cached_property
    def without(self) -> float:
        """The availability of the sample with no network."""
        return self._availability(None, silent)

    def trial(self, network: MonitoringNetwork, progress: Progress = silent) -> LayoutTrial:
        """Try a layout."""
        design = replace(self._design, network=network)
        guarantee, rising = design.guarantee, design.rising(ELEVATIONS_DEG, self._station.threat.model)
        return LayoutTrial(
            design, guarantee.undetected_mm_km(rising, CLOSING_SPEEDS_M_S), *guarantee.parts_mm_km(rising),
            rising.model_mm_km, self._with(design, progress), self.without, len(self._sky.starts_s),
            layout_fault(guarantee),
        )  # fmt: skip

    def proposed(
        self, network: MonitoringNetwork, count: int, progress: Progress = silent
    ) -> MonitoringNetwork:
        """Give the network with so many stations, laid out where they do most."""
        design = replace(self._design, network=network)
        return network.placed(proposed_km(design, count, self._station.threat.model, progress))

    def curves(self, network: MonitoringNetwork, progress: Progress = silent) -> GainCurves:
        """Try other numbers of stations, other distances, and the loss of each station."""
        offsets_km, ring_count = network.offsets_km, max(len(network.stations), _USUAL_COUNT)
        layouts = [
            *(self.proposed(network, count, stage(progress, 0, 0)) for count in COUNTS),
            *(network.placed(ring_km(ring_count, radius_km)) for radius_km in RADII_KM),
            *(network.placed(np.delete(offsets_km, out, axis=0)) for out in range(len(offsets_km))),
            network,
        ]
        shares = (
            self._with(
                replace(self._design, network=each), stage(progress, *(np.array([at, at + 1]) / len(layouts)))
            )
            for at, each in enumerate(layouts)
        )
        by_count, by_radius_km = (
            dict(zip(COUNTS, shares, strict=False)),
            dict(zip(RADII_KM, shares, strict=False)),
        )
        *one_out, planned = shares
        periods = len(self._sky.starts_s)
        return GainCurves(self.without, planned, by_count, ring_count, by_radius_km, tuple(one_out), periods)

    def _with(self, design: PlannedNetwork, progress: Progress) -> float:
        cover = design.cover(self._sky, self._levels_m)
        return self._availability(cover, progress) if cover.lowered.any() else self.without

    def _availability(self, cover: NetworkCover | None, progress: Progress) -> float:
        station = replace(self._station, threat=replace(self._station.threat, slopes=cover))
        return float(station.available(self._sky.starts_s, progress, "Trying the layout").all(axis=1).mean())
