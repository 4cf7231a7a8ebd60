"""Absolute slant delays: levelled, free of code biases, and with an uncertainty for each arc."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.arcs import SAMPLE_FIELDS
from ionodesk.delays.bias_fit import LEAST_ELEVATION_DEG, SAMPLE_S, BiasProblem, fit_biases
from ionodesk.delays.levelling import levelling_sigmas_m
from ionodesk.delays.satellite_biases import ESTIMATED, SatelliteBias, SatelliteBiases
from ionodesk.delays.signal_choice import SignalPair
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.signals import LIGHT_M_S, SYSTEM_NAMES
from ionodesk.gnss.time import DAY_S, to_date
from ionodesk.jobs.progress import Progress, silent, tracked

_RECEIVER_PRIOR_NS = 300.0
_TRUSTED_NS = 2.0  # A satellite bias known this well is used as given, the same at every station.
_GLONASS_CHANNEL_NS = 5.0  # Each channel has a receiver bias of its own.
_LEAST_DAY_S = 6 * 3600.0
_POOR_BIAS_NS = 3.0
_USELESS_BIAS_NS = 30.0


@dataclass(frozen=True)
class ReceiverBias:
    """A receiver's bias for one day and pair of codes: the first's less the second's, in the IGS sign."""

    date: date
    system: str
    codes: tuple[str, str]
    bias_ns: float
    sigma_ns: float
    samples: int
    satellite_source: str
    """Where most of the satellites' biases came from."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """One station, calibrated. Arcs that have no codes to be levelled to are left out."""

    delays: StationDelays
    receiver_biases: tuple[ReceiverBias, ...]
    notices: tuple[str, ...]
    """Each reads on from the station's name."""


def main_bias(biases: Sequence[ReceiverBias], system: str = "G") -> tuple[float, float] | None:
    """Bias and sigma in ns for a constellation's most used pair of codes, averaged over the days."""
    by_codes: dict[tuple[str, str], list[ReceiverBias]] = defaultdict(list)
    for bias in biases:
        if bias.system == system:
            by_codes[bias.codes].append(bias)
    if not by_codes:
        return None
    days = max(by_codes.values(), key=lambda own: sum(bias.samples for bias in own))
    weights = np.array([bias.sigma_ns for bias in days]) ** -2.0
    # The same geometry returns each day, so more days do not shrink the error.
    return float(np.average([bias.bias_ns for bias in days], weights=weights)), float(weights.mean() ** -0.5)


@dataclass(frozen=True, eq=False)
class _Arc:
    track: Track
    number: int
    rows: slice
    sigma_m: float

    @property
    def signals(self) -> SignalPair:
        return self.track.signals[self.number]

    @property
    def time_s(self) -> Floats:
        return self.track.time_s[self.rows]

    @property
    def m_per_ns(self) -> float:
        return self.signals.to_l1 * LIGHT_M_S * 1e-9

    @property
    def receiver(self) -> tuple[str, ...]:
        return (self.track.satellite[0], *self.signals.codes)

    @property
    def satellite(self) -> tuple[str, ...]:
        return (self.track.satellite, *self.signals.codes)


def calibrate(delays: StationDelays, biases: SatelliteBiases, progress: Progress = silent) -> Calibration:
    """Remove the satellites' code biases, and estimate and remove the receiver's, day by day.

    `sigma_m` joins the errors of the level, of both biases and of the mapping function. An arc takes the
    biases of the day of its middle, so calibration puts no step in it.
    """
    tracks = list(delays.tracks.values())
    arcs = [
        _Arc(track, number, slice(*np.searchsorted(track.arc, [number, number + 1])), float(sigma_m))
        for track, sigmas_m in zip(tracks, levelling_sigmas_m(tracks, delays.interval_s), strict=True)
        for number, sigma_m in enumerate(sigmas_m)
        if np.isfinite(sigma_m)
    ]
    if not arcs:
        raise InsufficientDataError(
            f"{delays.station} cannot be calibrated: it lacks a code on one frequency."
        )
    corrections: dict[str, Floats] = {t.satellite: np.full((len(t.signals), 3), np.nan) for t in tracks}
    receiver_biases: list[ReceiverBias] = []
    used: list[tuple[str, SatelliteBias]] = []
    for day, own in tracked(_by_day(arcs), progress, "Calibrating"):
        noon_s = (day + 0.5) * DAY_S
        examples = {arc.satellite: arc for arc in own}
        given = {key: biases.bias(key[0], arc.signals, noon_s) for key, arc in examples.items()}
        used += [(key[0], bias) for key, bias in given.items()]
        found, corrected = _calibrate_day(to_date(noon_s), own, given, delays.interval_s)
        receiver_biases += found
        for arc, correction in corrected:
            corrections[arc.track.satellite][arc.number] = correction
    calibrated = {t.satellite: done for t in tracks if (done := _corrected(t, corrections[t.satellite]))}
    if not calibrated:
        raise InsufficientDataError(
            f"{delays.station} cannot be calibrated: too few satellites, or too short a span, to tell its "
            "bias from the ionosphere."
        )
    left_out = sum(len(t.time_s) for t in tracks) - sum(len(t.time_s) for t in calibrated.values())
    share = left_out / sum(len(t.time_s) for t in tracks)
    notices = tuple(_notices(receiver_biases, used, share))
    return Calibration(replace(delays, tracks=calibrated), tuple(receiver_biases), notices)


def _by_day(arcs: Sequence[_Arc]) -> list[tuple[int, list[_Arc]]]:
    """The arcs by the day of their middle. A few hours on their own join the day beside them."""
    days: dict[int, list[_Arc]] = defaultdict(list)
    for arc in arcs:
        days[int((arc.time_s[0] + arc.time_s[-1]) / 2 // DAY_S)].append(arc)
    for day in sorted(days):
        own = days[day]
        span_s = max(arc.time_s[-1] for arc in own) - min(arc.time_s[0] for arc in own)
        beside = [other for other in (day - 1, day + 1) if other in days]
        if span_s < _LEAST_DAY_S and beside:
            days[beside[0]] += days.pop(day)
    return sorted(days.items())


def _calibrate_day(
    day: date, arcs: Sequence[_Arc], given: dict[tuple[str, ...], SatelliteBias], interval_s: float
) -> tuple[list[ReceiverBias], list[tuple[_Arc, tuple[float, float, float]]]]:
    """The receiver's biases, and for each arc what to add, its sigma, and the levelling's part of that."""
    examples = {arc.receiver: arc for arc in arcs}
    prior_m = {key: _RECEIVER_PRIOR_NS * arc.m_per_ns for key, arc in examples.items()}
    for arc in arcs:
        channel_ns = _GLONASS_CHANNEL_NS if arc.receiver[0] == "R" else 0.0
        prior_m[arc.satellite] = float(np.hypot(given[arc.satellite].sigma_ns, channel_ns)) * arc.m_per_ns
    index = {key: place for place, key in enumerate(prior_m)}
    picks = [_fit_rows(arc, interval_s) for arc in arcs]
    counts = [len(rows) for rows in picks]
    if not sum(counts):
        return [], []

    def column(name: str) -> Floats:
        return np.concatenate([getattr(a.track, name)[rows] for a, rows in zip(arcs, picks, strict=True)])

    known_m = [given[arc.satellite].bias_ns * arc.m_per_ns for arc in arcs]
    fit = fit_biases(
        BiasProblem(
            column("time_s"),
            column("elevation_deg"),
            column("azimuth_deg"),
            column("delay_m") + np.repeat(known_m, counts),
            np.repeat([arc.sigma_m for arc in arcs], counts),
            np.repeat([index[arc.receiver] for arc in arcs], counts),
            np.repeat([index[arc.satellite] for arc in arcs], counts),
            np.array(list(prior_m.values())),
        )
    )
    corrected = []
    for arc, add_m in zip(arcs, known_m, strict=True):
        trusted = prior_m[arc.satellite] < _TRUSTED_NS * arc.m_per_ns
        fitted = [index[arc.receiver]] if trusted else [index[arc.receiver], index[arc.satellite]]
        bias_m2 = fit.covariance_m2[np.ix_(fitted, fitted)].sum() + trusted * prior_m[arc.satellite] ** 2
        if bias_m2 < (_USELESS_BIAS_NS * arc.m_per_ns) ** 2:
            sigma_m = float(np.sqrt(bias_m2 + fit.common_sigma_m**2 + arc.sigma_m**2))
            corrected.append((arc, (add_m + float(fit.bias_m[fitted].sum()), sigma_m, arc.sigma_m)))
    found = []
    for key, example in examples.items():
        if members := [arc for arc, _ in corrected if arc.receiver == key]:
            sources = [given[arc.satellite].source for arc in members]
            sigma_m = float(np.sqrt(fit.covariance_m2[index[key], index[key]] + fit.common_sigma_m**2))
            found.append(
                ReceiverBias(
                    day,
                    key[0],
                    example.signals.codes,
                    float(fit.bias_m[index[key]]) / example.m_per_ns,
                    sigma_m / example.m_per_ns,
                    sum(len(arc.time_s) for arc in members),
                    max(sorted(set(sources)), key=sources.count),
                )
            )
    return found, corrected


def _fit_rows(arc: _Arc, interval_s: float) -> Ints:
    rows = np.arange(arc.rows.start, arc.rows.stop, max(1, round(SAMPLE_S / interval_s)))
    return rows[arc.track.elevation_deg[rows] >= LEAST_ELEVATION_DEG]


def _corrected(track: Track, corrections: Floats) -> Track | None:
    add_m, sigma_m, levelling_m = corrections[track.arc].T
    kept = np.isfinite(add_m)
    if not kept.any():
        return None
    rows = slice(None) if kept.all() else kept
    columns = {name: getattr(track, name)[rows] for name in SAMPLE_FIELDS}
    for name in ("delay_m", "code_delay_m", "cmc_delay_m"):
        columns[name] = columns[name] + add_m[rows]
    return replace(track, **columns, sigma_m=sigma_m[rows].copy(), levelling_sigma_m=levelling_m[rows].copy())


def _notices(
    receiver: Sequence[ReceiverBias], used: Sequence[tuple[str, SatelliteBias]], left_out: float
) -> Iterator[str]:
    for system, name in SYSTEM_NAMES.items():
        own = [bias for satellite, bias in used if satellite[0] == system]
        if sum(bias.source == ESTIMATED for bias in own) > len(own) / 2:
            yield f"has no published {name} satellite biases, so they were estimated. Add a Bias-SINEX file."
        elif (found := main_bias(receiver, system)) and found[1] > _POOR_BIAS_NS:
            yield f"has a poorly determined {name} receiver bias. A whole quiet day gives a better one."
        if sum(not bias.exact_codes for bias in own) > len(own) / 2:
            yield (
                f"uses a civil {name} code for which no bias is given, which leaves about 0.5 m on each "
                "satellite. Add a Bias-SINEX or P1-C1 file."
            )
    if left_out > 0.02:
        yield f"has {left_out:.0%} of its samples in arcs that could not be calibrated; they are left out."
