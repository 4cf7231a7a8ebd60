"""Geometry screening over a span of time, and the availability that it leaves."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.gbas.broadcast import SIGMA_VIG_STEP_MM_KM, rounded_up
from ionodesk.gbas.epoch import ScreenedEpoch, Setup, screen_epoch
from ionodesk.gbas.magnetic import declination_deg
from ionodesk.gbas.protection import vertical_alert_limit_m
from ionodesk.gbas.range_errors import ErrorRule
from ionodesk.gbas.sky import Sky
from ionodesk.gnss.time import to_date
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.notices import Notice
from ionodesk.threat.model import ThreatModel

HISTOGRAM_BIN_M = 0.5
_HISTOGRAM_BINS = 2000
_SIDEREAL_DAY_S = 86_164.0
POINTS_ONLY = "These values hold at the screened points only, and must not be broadcast."

Slopes = Callable[[Sky], Floats | None]
"""The slant slope in mm/km to screen with, for each satellite of a sky. NaN or None: the threat model's."""


@dataclass(frozen=True)
class Outage:
    """Consecutive epochs that are unavailable for one reason."""

    start_s: float
    end_s: float
    """One step after the last of them."""
    reason: str


@dataclass(frozen=True, eq=False)
class Screening:
    """Every epoch's result, with what it was computed from."""

    setup: Setup
    """For bubbles, with the declination that was used."""
    threat: ThreatModel
    step_s: float
    epochs: tuple[ScreenedEpoch, ...]
    histograms: Ints
    """Usable subsets of all epochs by [point, before or after inflation, bin]. The last bin has no end."""
    held: bool = False
    """Whether each epoch starts a period through which its values protect a whole service."""
    rules: tuple[ErrorRule, ...] = ()
    """For a service, the rule for the range errors at each point. Otherwise the papers' table holds."""

    @property
    def times_s(self) -> Floats:
        """The time of each epoch."""
        return np.array([epoch.sky.time_s for epoch in self.epochs])

    @property
    def hours(self) -> float:
        """The time that the epochs stand for. It is less than the span where some were left out."""
        return len(self.epochs) * self.step_s / 3600

    @property
    def covers_all_geometries(self) -> bool:
        """Whether the epochs cover the sidereal day, after which the GPS geometry repeats."""
        phases_s = np.sort(self.times_s % _SIDEREAL_DAY_S)
        gaps_s = np.diff(phases_s, append=phases_s[0] + _SIDEREAL_DAY_S)
        return bool(np.minimum(gaps_s, self.step_s).sum() >= 0.998 * _SIDEREAL_DAY_S)

    def column(self, name: str, point: int = 0) -> Floats:
        """One figure of `AtPoint` through time."""
        return np.array([getattr(epoch.points[point], name) for epoch in self.epochs])

    def largest(self, name: str, point: int = 0) -> float:
        """The largest value of a column; NaN if it has none."""
        return float(np.fmax.reduce(self.column(name, point)))

    def val_m(self, point: int = 0) -> float:
        """The vertical alert limit at a point."""
        return vertical_alert_limit_m(self.setup.gbas, self.setup.points[point])

    @property
    def sigma_vig_mm_km(self) -> Floats:
        """The broadcast sigma_vig at each epoch; NaN where nothing can be broadcast."""
        return np.array([e.inflated.broadcast.sigma_vig_mm_km if e.inflated else np.nan for e in self.epochs])

    @property
    def nominal_sigma_vig_mm_km(self) -> float:
        """The sigma_vig that is broadcast when there is no inflation."""
        given_mm_km = self.setup.gbas.sigma_vig_mm_km
        rounded_mm_km = float(rounded_up(given_mm_km, SIGMA_VIG_STEP_MM_KM))
        return rounded_mm_km if self.setup.inflation.rounding else given_mm_km

    @property
    def sigma_vig_factor(self) -> Floats:
        """The broadcast sigma_vig over its nominal value; NaN where nothing can be broadcast."""
        return self.sigma_vig_mm_km / self.nominal_sigma_vig_mm_km

    @property
    def ground_factor(self) -> Floats:
        """The inflation of sigma_pr_gnd at each epoch; NaN where nothing can be broadcast."""
        return np.array([e.inflated.ground_factor if e.inflated else np.nan for e in self.epochs])

    @property
    def max_p_value(self) -> Floats:
        """The largest P of any satellite; NaN where nothing can be broadcast."""
        return np.array([e.inflated.broadcast.p_value.max() if e.inflated else np.nan for e in self.epochs])

    @property
    def inflated_epochs(self) -> int:
        """How many epochs needed inflation and got it."""
        return sum(e.inflated is not None and e.inflated.method != "none" for e in self.epochs)

    @property
    def unprotected_epochs(self) -> int:
        """How many epochs no broadcast can make safe."""
        return sum(epoch.unprotected for epoch in self.epochs)

    @property
    def availability(self) -> float:
        """The share of epochs that are protected, and within the alert limits with all in view."""
        return sum(not epoch.outage for epoch in self.epochs) / len(self.epochs)

    @property
    def availability_uninflated(self) -> float:
        """The availability if there were no threat to screen for."""
        return sum(epoch.available_uninflated for epoch in self.epochs) / len(self.epochs)

    @property
    def cautions(self) -> list[str]:
        """Why these values may not be fit to broadcast."""
        if self.held:
            return list(self.threat.caveats)
        scenario = self.setup.scenario
        said = [
            Notice("points-only", f"{POINTS_ONLY} For values to broadcast, use the service cover."),
            *self.threat.caveats,
        ]
        steepest_mm_km = self.threat.slant_slope_mm_km(np.arange(91.0)).max()
        farthest_km = max(point.distance_km for point in self.setup.points)
        if scenario.kind != "bound" and (steepest_mm_km > 425 or farthest_km > 6):
            said.append(
                "The range errors of faster fronts were derived for CONUS slopes at 6 km, and are no bound "
                "for this case."
            )
        has_gentler = self.threat.min_slope_mm_km < max(slope for _, slope in self.threat.slope_by_elevation)
        if scenario.kind != "bound" and scenario.undetected_rate_m_s > 0 and has_gentler:
            said.append(
                f"The {scenario.kind} scenario takes only the steepest slope. A gentler one can go "
                "undetected and cause a larger error. The scenario bound covers that."
            )
        if not self.setup.inflation.rounding:
            said.append(
                "Rounding is off: the values lie between the steps of the message, so they cannot be sent."
            )
        return said

    @property
    def outages(self) -> list[Outage]:
        """The spells without an approach, in order of time."""
        outages: list[Outage] = []
        for epoch in self.epochs:
            if epoch.outage:
                start_s = epoch.sky.time_s
                if (
                    outages
                    and outages[-1].reason == epoch.outage
                    and start_s < outages[-1].end_s + self.step_s / 2
                ):
                    start_s = outages.pop().start_s
                outages.append(Outage(start_s, epoch.sky.time_s + self.step_s, epoch.outage))
        return outages


def with_declination(setup: Setup, time_s: float) -> Setup:
    """Give a setup for bubbles the magnetic north of that day, unless it has one."""
    if setup.scenario.kind != "bubble" or setup.scenario.declination_deg is not None:
        return setup
    north_deg = declination_deg(setup.site.lat_deg, setup.site.lon_deg, to_date(time_s))
    return setup.replace(scenario=setup.scenario.replace(declination_deg=north_deg))


def empty_histograms(setup: Setup) -> Ints:
    """Make `Screening.histograms` as they are before any subset is counted."""
    return np.zeros((len(setup.points), 2, _HISTOGRAM_BINS), dtype=np.int64)


def count_into(histogram: Ints, mievs_m: Floats) -> None:
    """Add these subsets to one row of the histograms."""
    np.add.at(histogram, np.minimum(mievs_m / HISTOGRAM_BIN_M, _HISTOGRAM_BINS - 1).astype(int), 1)


def screen(
    skies: Iterable[Sky],
    step_s: float,
    setup: Setup,
    threat: ThreatModel,
    slopes: Slopes | None = None,
    progress: Progress = silent,
) -> Screening:
    """Screen each sky: protection levels, MIEV over all subsets, inflation, and the final pass."""
    seen = []
    for sky in skies:
        progress(0.0, "Finding the satellites in view")
        seen.append(sky)
    setup = with_declination(setup, seen[0].time_s)
    epochs: list[ScreenedEpoch] = []
    histograms = empty_histograms(setup)
    for sky in tracked(seen, progress, "Screening geometries"):
        tick = partial(progress, len(epochs) / len(seen), "Screening geometries")
        epoch, mievs_m = screen_epoch(sky, setup, threat, slopes(sky) if slopes else None, tick)
        epochs.append(epoch)
        for counts, before_and_after in zip(histograms, mievs_m, strict=False):
            for row, values_m in zip(counts, before_and_after, strict=True):
                count_into(row, values_m)
    return Screening(setup, threat, step_s, tuple(epochs), histograms)
