"""One satellite on one pair of signals, as the combinations that delays and slip tests use."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.signal_choice import SignalPair
from ionodesk.gnss.signals import L1_HZ, LIGHT_M_S

_EVEN_S = 1e-6  # A satellite moves a millimetre in this time.
GAP_INTERVALS = 1.5
"""Samples further apart than this many intervals have a gap between them."""
_ZENITH_TROPOSPHERE_M = 2.4  # At sea level. Only its change between samples matters.


@dataclass(frozen=True, eq=False)
class Series:
    """A value for each sample. Phase combinations still hold their ambiguities and slips."""

    satellite: str
    signals: SignalPair
    epoch: Ints
    time_s: Floats
    follows: Bools
    """No gap lies between this sample and the one before."""
    flagged: Bools
    """The receiver reported a loss of lock since the sample before."""
    elevation_deg: Floats
    azimuth_deg: Floats
    phase_delay_m: Floats
    code_delay_m: Floats
    cmc_delay_m: Floats
    wide_lane_m: Floats
    """Melbourne-Wuebbena: free of geometry, clocks and ionosphere, but as noisy as the code."""
    free_step_m: Floats
    """The change since the sample before in the ionosphere-free phase, less range and troposphere."""
    orbit_doubt_m: Floats
    """How much of that change may be a jump from one orbit record to the next."""
    range_rate_m_s: Floats
    """Since the sample before."""

    @property
    def linked(self) -> Bools:
        """Where a sample follows the one before with no flag, so that only a test can part them."""
        return self.follows & ~self.flagged

    @property
    def cmc_per_code(self) -> float:
        """Metres of `cmc_delay_m` for each metre of the first code."""
        return (self.signals.carriers_hz[0] / L1_HZ) ** 2 / 2


@dataclass(frozen=True, eq=False)
class Sightings:
    """When some satellites were observed, where they were, and what was measured. One follows another."""

    epoch: Ints
    time_s: Floats
    elevation_deg: Floats
    azimuth_deg: Floats
    range_m: Floats
    values: Mapping[str, Floats]
    lock_losses: Mapping[str, Ints]
    """By phase, a running count."""


def form_series(
    samples: Mapping[str, Ints], signals: SignalPair, sightings: Sightings, interval_s: float
) -> Iterator[Series]:
    """The combinations of each satellite, at its `samples` among the sightings."""
    f1, f2 = signals.carriers_hz
    rows = np.concatenate(list(samples.values()))
    used = slice(None) if len(rows) == len(sightings.time_s) else rows
    edges = np.cumsum([0, *map(len, samples.values())])
    time_s, elevation_deg = sightings.time_s[used], sightings.elevation_deg[used]
    phase1_m = sightings.values[signals.phases[0]][used] * (LIGHT_M_S / f1)
    phase2_m = sightings.values[signals.phases[1]][used] * (LIGHT_M_S / f2)
    code1_m, code2_m = (
        sightings.values[code][used] if code else np.full(len(time_s), np.nan) for code in signals.codes
    )
    apart_m = phase1_m - phase2_m
    range_m = sightings.range_m[used]
    free_m = phase1_m + f2**2 / (f1**2 - f2**2) * apart_m - range_m - troposphere_m(elevation_deg)
    follows = steps(time_s) <= GAP_INTERVALS * interval_s
    flagged = steps(np.add(*(sightings.lock_losses[phase][used] for phase in signals.phases))) > 0
    free_step_m = steps(free_m)
    follows[edges[:-1]], flagged[edges[:-1]], free_step_m[edges[:-1]] = False, False, np.nan
    columns: dict[str, Any] = {
        "epoch": sightings.epoch[used],
        "time_s": time_s,
        "follows": follows,
        "flagged": flagged,
        "elevation_deg": elevation_deg,
        "azimuth_deg": sightings.azimuth_deg[used],
        "phase_delay_m": signals.to_l1 * apart_m,
        "code_delay_m": signals.to_l1 * (code2_m - code1_m),
        "cmc_delay_m": (code1_m - phase1_m) * ((f1 / L1_HZ) ** 2 / 2),
        "wide_lane_m": phase1_m + f2 / (f1 - f2) * apart_m - (f1 * code1_m + f2 * code2_m) / (f1 + f2),
        "free_step_m": free_step_m,
        "orbit_doubt_m": _roughness_m(range_m, time_s, follows),
        "range_rate_m_s": (steps(range_m) / np.where(follows, steps(time_s), np.nan)).astype(np.float32),
    }
    for satellite, (start, end) in zip(samples, pairwise(edges.tolist()), strict=True):
        yield Series(satellite, signals, **{name: column[start:end] for name, column in columns.items()})


def steps(values: Floats | Ints, first: float = np.nan) -> Floats:
    """Each value less the one before it."""
    change = np.empty(len(values))
    change[:1] = first
    np.subtract(values[1:], values[:-1], out=change[1:])
    return change


def troposphere_m(elevation_deg: Floats) -> Floats:
    """A nominal slant delay, good to a tenth: 2.4 m times the SBAS mapping function."""
    return np.asarray(
        _ZENITH_TROPOSPHERE_M * 1.001 / np.sqrt(0.002001 + np.sin(np.radians(elevation_deg)) ** 2)
    )


def _roughness_m(range_m: Floats, time_s: Floats, follows: Bools) -> Floats:
    """Measure jumps in a range: a true one has no fifth difference to speak of, and a jump J gives 6 J."""
    rough_m = np.zeros(len(range_m))
    if len(range_m) <= 5:
        return rough_m
    gaps, steps_s = np.cumsum(~follows), np.where(follows[1:], np.diff(time_s), np.nan)
    difference_m = range_m
    if np.fmax.reduce(steps_s) - np.fmin.reduce(steps_s) > _EVEN_S:
        # Uneven time tags would pass for jumps, so take divided differences, in units of the usual step.
        ticks = np.append(0, np.cumsum(np.nan_to_num(steps_s / np.nanmedian(steps_s), nan=1.0)))
        for order in range(1, 6):
            difference_m = np.diff(difference_m) * order / (ticks[order:] - ticks[:-order])
    else:
        difference_m = np.diff(range_m, 5)
    rough_m[3:-2] = np.abs(difference_m) / 6 * (gaps[5:] == gaps[:-5])
    return rough_m
