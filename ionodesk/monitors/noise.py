"""Nominal errors of code and phase for the monitors: synthetic, or cut from high-rate data."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ionodesk.approach.smoothing import EPOCH_S
from ionodesk.arrays import Floats
from ionodesk.delays.tracks import StationDelays
from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.shell import obliquity
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.settings import Stored, setting

ELEVATIONS_DEG = (5.0, 15.0, 30.0, 50.0, 70.0)
"""Each stands for the band up to the next, and so for the noisiest satellites in it."""
LONGEST_EPOCH_S = 1.0
_MULTIPATH_S = 30.0
_DRIFT_S = 600.0


class NoiseSettings(Stored, title="Noise in the monitors"):
    """The noise into which ramps are injected."""

    source: Literal["synthetic", "data", "quiet"] = setting(
        "synthetic", "Noise",
        help="synthetic: noise from the model below. data or quiet: noise from the study's observations in "
        "that role, which must be sampled at 1 Hz or faster.",
    )  # fmt: skip
    code_m: float = setting(
        0.15, "Code noise", "m", low=0.001, high=10, advanced=True,
        help="The white noise of the synthetic code at the zenith. All receiver errors grow by the factor 1 "
        "+ 3 exp(-elevation / 15 deg).",
    )  # fmt: skip
    multipath_m: float = setting(
        0.15, "Code multipath", "m", low=0, high=10, advanced=True,
        help="The multipath of the synthetic code at the zenith. It is correlated over 30 s.",
    )  # fmt: skip
    phase_m: float = setting(
        0.003, "Phase noise", "m", low=0.00001, high=1, advanced=True,
        help="The white noise of the synthetic phase at the zenith.",
    )  # fmt: skip
    drift_m_s: float = setting(
        0.002, "Nominal delay rate", "m/s", low=0, high=1, advanced=True,
        help="The standard deviation of the synthetic vertical delay rate, on days that must raise no "
        "alarm. It is correlated over 10 minutes.",
    )  # fmt: skip
    seed: int = setting(
        0, "Seed", low=0, high=2**31 - 1, advanced=True, help="Another seed gives other synthetic noise."
    )


@dataclass(frozen=True, eq=False)
class NoiseTrials:
    """Stretches of equal length from one band of elevation, [trial, epoch]."""

    elevation_deg: float
    epoch_s: float
    code_m: Floats
    phase_m: Floats
    gaussian: bool
    """Known to be Gaussian, so that thresholds need no overbound."""
    hours: float
    """How much data they hold, counting an epoch that two stretches share once."""


def synthetic_series(
    settings: NoiseSettings, elevation_deg: float, trials: int, duration_s: float
) -> NoiseTrials:
    """White noise, Gauss-Markov multipath and a slowly wandering ionosphere, at 2 Hz."""
    random = np.random.default_rng([settings.seed, round(100 * elevation_deg)])
    shape = (trials, round(duration_s / EPOCH_S))
    growth = 1 + 3 * np.exp(-elevation_deg / 15)
    rate_m_s = settings.drift_m_s * obliquity(elevation_deg) * _gauss_markov(random, shape, _DRIFT_S)
    delay_m = EPOCH_S * np.cumsum(rate_m_s, axis=1)
    multipath_m = settings.multipath_m * _gauss_markov(random, shape, _MULTIPATH_S)
    code_m = delay_m + growth * (settings.code_m * random.standard_normal(shape) + multipath_m)
    phase_m = growth * settings.phase_m * random.standard_normal(shape) - delay_m
    return NoiseTrials(elevation_deg, EPOCH_S, code_m, phase_m, True, trials * duration_s / 3600)


def _gauss_markov(random: np.random.Generator, shape: tuple[int, int], correlation_s: float) -> Floats:
    """Stationary, with a variance of 1."""
    from scipy.signal import lfilter  # Slow to load.

    keep = np.exp(-EPOCH_S / correlation_s)
    before = keep * random.standard_normal((shape[0], 1))
    return np.asarray(
        lfilter([np.sqrt(1 - keep**2)], [1, -keep], random.standard_normal(shape), zi=before)[0]
    )


def measured_series(
    stations: Iterable[StationDelays], duration_s: float, trials: int, progress: Progress = silent
) -> tuple[list[NoiseTrials], list[str]]:
    """Up to `trials` overlapping stretches of unbroken arcs for each band, and what was left out.

    Code minus carrier is the first frequency's. The dual-frequency delay, negated, stands in for the phase
    less range and clocks: it needs no precise orbit, but it also lacks the clocks' noise.
    """
    ordered = sorted(stations, key=lambda station: station.station)
    epoch_s = min((station.interval_s for station in ordered), default=np.inf)
    if epoch_s > LONGEST_EPOCH_S * 1.01:
        found = f"the fastest here is at {epoch_s:g} s" if ordered else "there are none"
        raise InsufficientDataError(
            f"The monitors need observations at 1 Hz or faster, and {found}. Add such files, or use "
            "synthetic noise."
        )
    used = [station for station in ordered if station.interval_s <= epoch_s * 1.01]
    notices = [
        f"{station.station} is left out of the monitors' noise: its interval is "
        f"{station.interval_s:g} s, not {epoch_s:g} s."
        for station in ordered
        if station not in used
    ]
    length = round(duration_s / epoch_s)
    stretches: dict[float, list[tuple[Floats, Floats, int]]] = {band: [] for band in ELEVATIONS_DEG}
    tracks = [track for station in used for _, track in sorted(station.tracks.items())]
    for track in tracked(tracks, progress, "Cutting arcs"):
        end = 0
        for first in range(0, len(track.time_s) - length + 1, length // 16):
            cut = slice(first, first + length)
            band = int(np.searchsorted(ELEVATIONS_DEG, track.elevation_deg[first + length // 2], "right")) - 1
            if (
                band >= 0
                and track.arc[first] == track.arc[cut.stop - 1]
                and np.isfinite(track.cmc_delay_m[cut]).all()
            ):
                fresh = min(length, cut.stop - end)
                stretches[ELEVATIONS_DEG[band]].append((track.cmc_delay_m[cut], track.delay_m[cut], fresh))
                end = cut.stop
    series = []
    for band_deg, cuts in stretches.items():
        if cuts:
            kept = [
                cuts[index] for index in np.linspace(0, len(cuts) - 1, min(trials, len(cuts))).astype(int)
            ]
            cmc_m, delay_m = (np.array([cut[part] for cut in kept]) for part in (0, 1))
            cmc_m, delay_m = cmc_m - cmc_m[:, :1], delay_m - delay_m[:, :1]
            hours = min(sum(cut[2] for cut in cuts), len(kept) * length) * epoch_s / 3600
            series.append(NoiseTrials(band_deg, epoch_s, 2 * cmc_m - delay_m, -delay_m, False, hours))
    if not series:
        raise InsufficientDataError(
            f"The monitors need unbroken arcs of {duration_s / 60:.0f} min with code and phase, and "
            "there are none."
        )
    return series, notices
