"""The slope against which each satellite is screened in each period, and for how long that holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.gbas.epoch import Setup
from ionodesk.gbas.network.guarantee import Defences, Guarantee, Sensitivity
from ionodesk.gbas.network.harm import harm_table
from ionodesk.gbas.service.settings import Service, ServiceThreat, zones
from ionodesk.gbas.site import Site
from ionodesk.gbas.sky import Sky
from ionodesk.gnss.frames import elevation_azimuth_deg
from ionodesk.gnss.orbits import Orbits
from ionodesk.threat.model import ThreatModel

APPROACH_S = 150.0
"""The length of a final approach, for the chance that it is interrupted."""
_WORTHWHILE = 0.95
"""A slope above this share of the model's is not taken: it gains little, and an alert costs the period."""
_MOMENTS = 5


@dataclass(frozen=True, eq=False)
class PeriodSky:
    """Every satellite in some periods, as arrays [period, satellite]."""

    starts_s: Floats
    step_s: float
    satellites: tuple[str, ...]
    elevation_deg: Floats
    """The lowest of the period. NaN while the satellite is below the mask."""
    model_mm_km: Floats
    """The threat model's steepest slope in the period."""

    @classmethod
    def of(
        cls, orbits: Orbits, site: Site, starts_s: Floats, step_s: float, model: ThreatModel
    ) -> "PeriodSky":
        """Follow the satellites through the periods. A step of zero gives instants."""
        moments_s = starts_s[:, None] + np.linspace(0, step_s, _MOMENTS)
        passed_deg = elevations_deg(orbits, site, moments_s.ravel()).reshape(*moments_s.shape, -1)
        lowest_deg = passed_deg.min(axis=1)
        lowest_deg[~(lowest_deg >= site.mask_deg)] = np.nan
        model_mm_km = model.slant_slope_mm_km(np.nan_to_num(passed_deg)).max(axis=1)
        return cls(starts_s, step_s, tuple(orbits.satellites), lowest_deg, model_mm_km)

    @property
    def in_view(self) -> Bools:
        """Whether a satellite is above the mask for the whole period."""
        return np.isfinite(self.elevation_deg)


@dataclass(frozen=True, eq=False)
class NetworkCover:
    """What a network says of each satellite in each period. It serves as `ServiceThreat.slopes`."""

    guarantee: Guarantee
    sky: PeriodSky
    slope_mm_km: Floats
    """[period, satellite]. NaN leaves the threat model."""
    credited: Sensitivity
    """The tests behind each slope that is below the model's, in the order of `np.nonzero(lowered)`."""
    ends_s: Floats
    """[period]: when the station stops sending. It is early where the network took back its word."""

    @property
    def lowered(self) -> Bools:
        """[period, satellite]: the slope is below the model's."""
        return self.slope_mm_km < self.sky.model_mm_km

    @property
    def cut(self) -> Bools:
        """Whether each period ends early."""
        return self.ends_s < self.sky.starts_s + self.sky.step_s

    @property
    def screened_mm_km(self) -> Floats:
        """The slope of every satellite in view in every period, be it the network's or the model's."""
        return np.where(np.isnan(self.slope_mm_km), self.sky.model_mm_km, self.slope_mm_km)[self.sky.in_view]

    def __call__(
        self, starts_s: Floats, step_s: float, satellites: Sequence[str], elevation_deg: Floats
    ) -> Floats:
        columns = [self.sky.satellites.index(name) for name in satellites]
        return np.asarray(self.slope_mm_km[self.sky.starts_s.searchsorted(starts_s)][:, columns])

    def lowered_at_mm_km(self, satellite: str, times_s: Floats) -> Floats:
        """Give the slope in force at these times where it is below the model's, and NaN elsewhere."""
        period, column = (
            self.sky.starts_s.searchsorted(times_s, "right") - 1,
            self.sky.satellites.index(satellite),
        )
        in_force = (period >= 0) & (times_s < self.ends_s[period]) & self.lowered[period, column]
        return np.where(in_force, self.slope_mm_km[period, column], np.nan)

    def at_instant(self, sky: Sky) -> Floats:
        """Give the slopes of one sky, for a screening at points."""
        return np.asarray(self(np.array([sky.time_s]), 0.0, sky.satellites, sky.elevation_deg)[0])


def worthwhile_mm_km(guaranteed_mm_km: Floats, model_mm_km: Floats) -> Floats:
    """Round guaranteed slopes up to a whole number, and put NaN for those that are not worth taking."""
    return np.where(guaranteed_mm_km < _WORTHWHILE * model_mm_km, np.ceil(guaranteed_mm_km), np.nan)


def elevations_deg(orbits: Orbits, site: Site, times_s: Floats) -> Floats:
    """Give [time, satellite], with NaN where there is no orbit."""
    positions_m = np.stack([orbits.positions_m(name, times_s) for name in orbits.satellites], axis=1)
    return elevation_azimuth_deg(site.position_m, positions_m)[0]


def defences_of(setup: Setup, service: Service, threat: ServiceThreat) -> Defences:
    """Gather the aircraft that a service screens for, and what the station's own monitors leave."""
    screened = [
        (zone, rule)
        for zone, rule in zip(zones(setup, service), threat.rules, strict=True)
        if zone.point.tel_m is not None
    ]
    smoothing_s = setup.gbas.smoothing_s

    def monitored_mm_km(slope_mm_km: Floats, closing_m_s: Floats) -> Floats:
        # A cap in metres is the largest share of the smallest separation.
        least_km = [
            max(z.distances_km[0] + 2 * smoothing_s * z.speeds_m_s[0] / 1000, 1e-3) for z, _ in screened
        ]
        slope_mm_km, closing_m_s = np.broadcast_arrays(slope_mm_km, closing_m_s)
        shares = [
            rule.error_m(slope_mm_km, closing_m_s, km) / km
            for (_, rule), km in zip(screened, least_km, strict=True)
        ]
        return np.asarray(1000 * np.max(shares, axis=0))

    aircraft = tuple((zone.distances_km, zone.speeds_m_s) for zone, _ in screened)
    harm = harm_table(aircraft, smoothing_s, threat.model.min_width_km)
    bubbles = threat.model.eastward or setup.scenario.kind == "bubble"
    return Defences(harm, setup.scenario.slow_m_s, monitored_mm_km, bubbles)
