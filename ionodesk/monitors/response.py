"""Times to detect, found by injecting ramps of delay into noise (Luo et al. 2003, Figures 22 and 23)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.approach.detection import Detection, DetectionRow, tabulated
from ionodesk.arrays import Floats
from ionodesk.delays.tracks import StationDelays
from ionodesk.errors import InsufficientDataError
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.monitors.design import (
    CARRIER_TESTS,
    MONITORS,
    WATCH_S,
    Monitors,
    MonitorSettings,
    design_monitors,
)
from ionodesk.monitors.noise import (
    ELEVATIONS_DEG,
    NoiseSettings,
    NoiseTrials,
    measured_series,
    synthetic_series,
)

RATES_M_S = (
    np.array(
        [*range(2, 25), 26, 28, 30, 33, 36, 40, 45, 50, 60, 70, 85, 100, 125, 150, 200, 300, 500, 1000, 2000]
    )
    / 1000
)
LEAST_HOURS = 0.5
"""With less data, the whitening filter would learn the very noise that it is tested on."""


@dataclass(frozen=True, eq=False)
class BandResponse:
    """The monitors of one band of elevation."""

    elevation_deg: float
    monitors: Monitors
    trials: int
    hours: float
    times_s: Mapping[str, Floats]
    """For each of `RATES_M_S`; infinite for never. By monitor, and for `ground` (the first that is credited)
    and `air` (divergence alone)."""


@dataclass(frozen=True, eq=False)
class MonitorResponse:
    """Time to detect against delay rate and elevation."""

    bands: Sequence[BandResponse]
    noise: str
    synthetic: bool
    notices: Sequence[str] = ()

    def rows(self) -> tuple[DetectionRow, ...]:
        """The ground's and the aircraft's times, from the least rate that is credited."""
        return tuple(
            DetectionRow(
                rate_m_s=rate_m_s,
                ground_s=ground_s if np.isfinite(ground_s) else None,
                air_s=air_s if np.isfinite(air_s) else None,
                elevation_deg=band.elevation_deg,
                synthetic=self.synthetic,
            )
            for band in self.bands
            for rate_m_s, ground_s, air_s in np.array(
                [RATES_M_S, band.times_s["ground"], band.times_s["air"]]
            ).T.tolist()
            if rate_m_s >= band.monitors.settings.floor_m_s
        )

    def detection(self) -> Detection:
        """The curves for the simulation."""
        return tabulated(self.rows(), f"curves derived from {self.noise}")


def band_response(
    series: NoiseTrials, settings: MonitorSettings, smoothing_s: float, progress: Progress = silent
) -> BandResponse:
    """Design the monitors on this noise, then add each ramp to it, rising and falling by turns.

    The filters are linear, so the noise and a ramp of 1 m/s each pass through them only once.
    """
    monitors = design_monitors(series, settings, smoothing_s, stage(progress, 0, 0.3))
    progress(0.3, "Injecting ramps")
    noise = monitors.statistics(series.code_m, series.phase_m)
    trials, epochs = series.code_m.shape
    delay_m = monitors.ramp_m(epochs)
    ramp = monitors.statistics(delay_m, -delay_m)
    sign = np.resize([1.0, -1.0], trials)[:, None]
    first_s = {name: np.empty((len(RATES_M_S), trials)) for name in MONITORS}
    for index, rate_m_s in enumerate(RATES_M_S):
        progress(0.3 + 0.7 * index / len(RATES_M_S), "Injecting ramps")
        for name in MONITORS:
            alarm = (
                monitors.test_values(name, noise[name] + sign * (rate_m_s * ramp[name]))
                >= monitors.thresholds[name]
            )
            first_s[name][index] = np.where(
                alarm.any(axis=1), (alarm.argmax(axis=1) + 1) * monitors.period_s(name), np.inf
            )
    uncredited = RATES_M_S[:, None] < settings.carrier_floor_m_s
    credited_s = [np.where(uncredited & (name in CARRIER_TESTS), np.inf, first_s[name]) for name in MONITORS]
    first_s |= {"ground": np.min(credited_s, axis=0), "air": first_s["divergence"]}
    rank = int(np.ceil(settings.detection * trials - 1e-9)) - 1
    times_s = {name: np.sort(values, axis=1)[:, rank] for name, values in first_s.items()}
    return BandResponse(series.elevation_deg, monitors, trials, series.hours, times_s)


def synthetic_response(
    noise: NoiseSettings, settings: MonitorSettings, smoothing_s: float = 100.0, progress: Progress = silent
) -> MonitorResponse:
    """The response on synthetic noise."""
    duration_s = settings.settling_s(smoothing_s) + WATCH_S
    series = (synthetic_series(noise, band_deg, settings.trials, duration_s) for band_deg in ELEVATIONS_DEG)
    bands = _bands(series, len(ELEVATIONS_DEG), settings, smoothing_s, progress)
    return MonitorResponse(bands, "synthetic noise", synthetic=True)


def measured_response(
    stations: Sequence[StationDelays],
    settings: MonitorSettings,
    smoothing_s: float = 100.0,
    progress: Progress = silent,
) -> MonitorResponse:
    """The response on the noise of high-rate observations, which must hold no front."""
    duration_s = settings.settling_s(smoothing_s) + WATCH_S
    all_series, notices = measured_series(stations, duration_s, settings.trials, stage(progress, 0, 0.1))
    series = [band for band in all_series if band.hours >= LEAST_HOURS]
    if not series:
        raise InsufficientDataError(
            f"The monitors need {LEAST_HOURS:g} h of unbroken arcs in a band of elevation; "
            f"the fullest has {max(band.hours for band in all_series):.2f} h. Add more high-rate data."
        )
    have = [band.elevation_deg for band in series]
    for band_deg in ELEVATIONS_DEG:
        if band_deg not in have:
            instead = "the band below stands in" if band_deg > have[0] else "nothing counts as detected there"
            notices.append(f"There is too little data in the band from {band_deg:g} deg: {instead}.")
    notices.append(
        f"The monitors' thresholds rest on {sum(band.hours for band in series):.1f} h of tracks. Their "
        "false-alarm rate is a Gaussian extrapolation, for days and sites like these. The carrier tests ran "
        "on the dual-frequency phase, which holds no clock error: a single-frequency station does worse."
    )
    bands = _bands(series, len(series), settings, smoothing_s, stage(progress, 0.1, 1))
    synthetic = any(station.synthetic for station in stations)
    return MonitorResponse(bands, f"observations at {1 / series[0].epoch_s:.3g} Hz", synthetic, notices)


def _bands(
    series: Iterable[NoiseTrials],
    count: int,
    settings: MonitorSettings,
    smoothing_s: float,
    progress: Progress,
) -> list[BandResponse]:
    return [
        band_response(band, settings, smoothing_s, stage(progress, index / count, (index + 1) / count))
        for index, band in enumerate(series)
    ]
