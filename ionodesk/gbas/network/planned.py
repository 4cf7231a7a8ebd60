"""The cover of stations that are only planned: a calm day, on which no receiver slips or fails."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.replay.across import hidden_sigmas
from ionodesk.fronts.replay.differences import nearby_pairs, nominal_difference_m
from ionodesk.fronts.replay.levelling import MULTIPATH_S, SETTLING_S, code_weight, level_sigma_m
from ionodesk.fronts.replay.pair_noise import DEFAULT_SCALE
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.fronts.settings import ThresholdSettings
from ionodesk.fronts.threshold_curve import ThresholdCurve, elevation_bin
from ionodesk.fronts.thresholds import default_curve
from ionodesk.gbas.network.cover import APPROACH_S, NetworkCover, PeriodSky, elevations_deg, worthwhile_mm_km
from ionodesk.gbas.network.guarantee import Defences, Guarantee, Sensitivity, Timing
from ionodesk.gbas.network.settings import FARTHEST_KM, MonitoringNetwork
from ionodesk.gbas.site import Site
from ionodesk.gnss.orbits import Orbits
from ionodesk.threat.model import ThreatModel

_TRACKED_FROM_DEG = 5.0
_LONGEST_ARC_S = 3 * 3600.0
"""A level is not credited with older code. Few real arcs last longer without a slip."""
_BIASES_M = 0.07
"""The error of the receivers' biases as the monitor learns them, after its first hour."""
_RISING_DEG_H = 25.0
"""The tables by elevation take a satellite that rises at this usual rate. A setting one is better known."""
_OBLIQUITY_MM_S = 0.5
"""What the changing obliquity can add to a quiet rate."""
_TRIAL_S = 10.0
"""Both tests change slowly. They count as one new chance of a false alert in this time."""
_SIGMA_STEP = 1.02
"""Sigmas are rounded up by this ratio, so that a few thousand cases stand for every satellite and period."""


@dataclass(frozen=True)
class StationNoise:
    """The noise of a planned station."""

    scale: float = DEFAULT_SCALE
    """On the levelling errors of a fair receiver."""
    rates: ThresholdCurve | None = None
    """Its quiet rates over 30 s. None takes the default."""
    label: str = f"the default, {DEFAULT_SCALE:g} times a fair receiver's"


@dataclass(frozen=True, eq=False)
class PlannedNetwork:
    """A layout, with all else that decides what it guarantees."""

    network: MonitoringNetwork
    model: ThreatModel
    defences: Defences
    noise: StationNoise
    gradient_mm_km: float
    """The sigma of the nominal vertical gradient."""
    changeover_s: float
    thresholds: ThresholdSettings
    monitor: ReplaySettings

    def placed(self, offsets_km: Floats) -> "PlannedNetwork":
        """Give the same design with other stations."""
        return replace(self, network=self.network.placed(offsets_km))

    @cached_property
    def guarantee(self) -> Guarantee:
        """The guarantee of the stations that are near enough to count."""
        network, offsets_km = self.network, self.network.offsets_km
        offsets_km = offsets_km[np.hypot(*offsets_km.T) <= FARTHEST_KM]
        timing = Timing(network.interval_s, network.link_s, self.changeover_s, self.monitor.hold_s)
        return Guarantee(
            offsets_km, nearby_pairs(offsets_km)[0], timing, self.defences, network.ragged_margin
        )

    def sensitivity(self, elevation_deg: Floats, level_m: Floats, model_mm_km: Floats) -> Sensitivity:
        """Give what the tests could miss on satellites whose levels have these sigmas, NaN if unsettled."""
        guarantee, probability = self.guarantee, self.thresholds.false_alert_probability
        missed = self.monitor.missed_detection_probability
        nominal_m = nominal_difference_m(
            elevation_deg[:, None], nearby_pairs(guarantee.offsets_km)[1], self.gradient_mm_km
        )
        receivers_m = self.noise.scale * np.sqrt(2 * level_m**2 + _BIASES_M**2)
        difference_m = hidden_sigmas(probability, missed) * np.hypot(receivers_m[:, None], nominal_m)
        curve = self.noise.rates or default_curve("", guarantee.timing.rate_interval_s, self.thresholds)
        rate_mm_s = curve.hidden_mm_s(probability, missed)[elevation_bin(elevation_deg)] + _OBLIQUITY_MM_S
        rate_mm_s = np.where(np.isnan(level_m), np.nan, rate_mm_s)
        return Sensitivity(
            elevation_deg, model_mm_km, difference_m, np.outer(rate_mm_s, np.ones(len(guarantee.offsets_km)))
        )

    def rising(self, elevation_deg: Floats) -> Sensitivity:
        """Give the sensitivity on a satellite that has risen to each of these elevations."""
        passed_deg = np.arange(_TRACKED_FROM_DEG, 91.0, _RISING_DEG_H * MULTIPATH_S / 3600)
        weight = np.interp(elevation_deg, passed_deg, np.cumsum(code_weight(passed_deg, MULTIPATH_S)))
        settled = elevation_deg > _TRACKED_FROM_DEG + _RISING_DEG_H * self._settling_s / 3600
        level_m = np.where(settled, level_sigma_m(weight), np.nan)
        return self.sensitivity(elevation_deg, level_m, self.model.slant_slope_mm_km(elevation_deg))

    def levels_m(self, orbits: Orbits, site: Site, starts_s: Floats) -> Floats:
        """Give [period, satellite]: the sigma of a level at each start, NaN if it has not settled."""
        ticks = np.floor(starts_s / MULTIPATH_S)[:, None] - np.arange(round(_LONGEST_ARC_S / MULTIPATH_S))
        known, at = np.unique(ticks, return_inverse=True)
        passed_deg = np.nan_to_num(elevations_deg(orbits, site, known.astype(float) * MULTIPATH_S))
        tracked_before, weight = np.ones((len(starts_s), passed_deg.shape[1]), dtype=bool), 0.0
        added, count = code_weight(np.maximum(passed_deg, 0), MULTIPATH_S), np.zeros(tracked_before.shape)
        for rows in at.reshape(ticks.shape).T:
            tracked_before &= passed_deg[rows] >= _TRACKED_FROM_DEG
            weight, count = weight + added[rows] * tracked_before, count + tracked_before
        return np.where(
            (count - 1) * MULTIPATH_S >= self._settling_s, level_sigma_m(np.asarray(weight)), np.nan
        )

    def cover(self, sky: PeriodSky, levels_m: Floats) -> NetworkCover:
        """Give the slopes of a calm day. `levels_m` does not depend on the layout."""
        usable, slope_mm_km = sky.in_view & np.isfinite(levels_m), np.full(levels_m.shape, np.nan)
        cases = np.column_stack([
            np.floor(2 * sky.elevation_deg[usable]) / 2,
            _SIGMA_STEP ** np.ceil(np.log(levels_m[usable]) / np.log(_SIGMA_STEP)),
            np.ceil(sky.model_mm_km[usable]),
        ])  # fmt: skip
        cases, which = np.unique(cases, axis=0, return_inverse=True)
        sensitivity, which = self.sensitivity(*cases.T), which.ravel()
        guaranteed_mm_km = self.guarantee.screening_mm_km(sensitivity)[which]
        slope_mm_km[usable] = worthwhile_mm_km(guaranteed_mm_km, sky.model_mm_km[usable])
        credited = sensitivity.take(which[np.isfinite(slope_mm_km[usable])])
        return NetworkCover(self.guarantee, sky, slope_mm_km, credited, sky.starts_s + sky.step_s)

    def interruption_probability(self, cover: NetworkCover) -> float:
        """Estimate the chance that a false alert interrupts one approach, from the number of tests in it."""
        tests = cover.lowered.sum(axis=1).mean() * (
            len(self.guarantee.offsets_km) + len(self.guarantee.pairs)
        )
        trials = tests * APPROACH_S / max(self.network.interval_s, _TRIAL_S)
        return float(-np.expm1(trials * np.log1p(-self.thresholds.false_alert_probability)))

    @property
    def _settling_s(self) -> float:
        return max(SETTLING_S, self.monitor.hold_s)
