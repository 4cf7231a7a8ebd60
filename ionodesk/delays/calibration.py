"""Absolute slant delays: levelled, free of code biases, and with an uncertainty for each arc."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.arcs import SAMPLE_FIELDS
from ionodesk.delays.false_lock import impossible, outstanding
from ionodesk.delays.levelling import levelling_sigmas_m
from ionodesk.delays.receiver_bias import DayFit, LevelledArc, ReceiverBias, fit_rows
from ionodesk.delays.satellite_biases import SatelliteBias, SatelliteBiases
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.signals import SYSTEM_NAMES
from ionodesk.gnss.time import DAY_S, to_date, to_iso
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.wording import counted

_LEAST_DAY_S = 6 * 3600.0
_POOR_BIAS_NS = 3.0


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


def calibrate(delays: StationDelays, biases: SatelliteBiases, progress: Progress = silent) -> Calibration:
    """Remove the satellites' code biases, and estimate and remove the receiver's, day by day.

    `sigma_m` joins the errors of the level, of both biases and of the mapping function. An arc takes the
    biases of the day of its middle, so calibration puts no step in it. A refusal, like a notice, reads on
    from the station's name.
    """
    tracks = list(delays.tracks.values())
    arcs = [
        LevelledArc(track, number, slice(*np.searchsorted(track.arc, [number, number + 1])), float(sigma_m))
        for track, sigmas_m in zip(tracks, levelling_sigmas_m(tracks, delays.interval_s), strict=True)
        for number, sigma_m in enumerate(sigmas_m)
        if np.isfinite(sigma_m)
    ]
    if not arcs:
        raise InsufficientDataError("cannot be calibrated: it lacks a code on one frequency.")
    corrections: dict[str, Floats] = {t.satellite: np.full((len(t.signals), 3), np.nan) for t in tracks}
    receiver_biases: list[ReceiverBias] = []
    used: list[tuple[str, SatelliteBias]] = []
    contradicted: set[str] = set()
    refused: list[LevelledArc] = []
    doubted: list[LevelledArc] = []
    for day, own in tracked(_by_day(arcs), progress, "Calibrating"):
        noon_s = (day + 0.5) * DAY_S
        examples = {arc.satellite: arc for arc in own}
        given = {key: biases.bias(key[0], arc.signals, noon_s) for key, arc in examples.items()}
        used += [(key[0], bias) for key, bias in given.items()]
        fit, wrong = _fitted(own, given, delays.interval_s)
        refused += wrong
        if fit is None:
            continue
        receiver_biases += fit.receiver_biases(to_date(noon_s))
        contradicted |= fit.contradicted
        doubted += outstanding(fit.corrections)
        for arc, correction in fit.corrections.items():
            corrections[arc.track.satellite][arc.number] = (*correction, arc.sigma_m)
    calibrated = {t.satellite: done for t in tracks if (done := _corrected(t, corrections[t.satellite]))}
    if not calibrated:
        raise InsufficientDataError(
            "cannot be calibrated: too few satellites, or too short a span, to tell its "
            "bias from the ionosphere."
        )
    left_out = sum(len(t.time_s) for t in tracks) - sum(len(t.time_s) for t in calibrated.values())
    share = left_out / sum(len(t.time_s) for t in tracks)
    notices = (*_notices(receiver_biases, used, contradicted, share), *_lock_notices(refused, doubted))
    return Calibration(replace(delays, tracks=calibrated), tuple(receiver_biases), notices)


def _fitted(
    arcs: Sequence[LevelledArc], given: Mapping[tuple[str, ...], SatelliteBias], interval_s: float
) -> tuple[DayFit | None, list[LevelledArc]]:
    """A day's fit, and the arcs of impossible size that were left out of it."""
    if not any(len(fit_rows(arc, interval_s)) for arc in arcs):
        return None, []
    fit = DayFit(arcs, given, interval_s)
    if not (wrong := impossible(fit.corrections)):
        return fit, []
    again, more = _fitted([arc for arc in arcs if arc not in wrong], given, interval_s)
    return again, wrong + more


def _lock_notices(refused: Sequence[LevelledArc], doubted: Sequence[LevelledArc]) -> Iterator[str]:
    def named(arcs: Sequence[LevelledArc]) -> str:
        longest = max(arcs, key=lambda arc: len(arc.time_s))
        start = to_iso(round(longest.time_s[0]))
        others = f" and {counted(len(arcs) - 1, 'shorter arc')}" * (len(arcs) > 1)
        return f"the arc of {longest.track.satellite} from {start}{others}"

    if refused:
        yield f"has an impossible delay in {named(refused)}, as from a false code lock: left out."
    if doubted:
        yield (
            f"has a delay far above all other satellites' in {named(doubted)}. "
            "It is kept, as a storm could cause it: exclude it if a code was falsely locked."
        )


def _by_day(arcs: Sequence[LevelledArc]) -> list[tuple[int, list[LevelledArc]]]:
    """The arcs by the day of their middle. A few hours on their own join the day beside them."""
    days: dict[int, list[LevelledArc]] = defaultdict(list)
    for arc in arcs:
        days[int((arc.time_s[0] + arc.time_s[-1]) / 2 // DAY_S)].append(arc)
    for day in sorted(days):
        own = days[day]
        span_s = max(arc.time_s[-1] for arc in own) - min(arc.time_s[0] for arc in own)
        beside = [other for other in (day - 1, day + 1) if other in days]
        if span_s < _LEAST_DAY_S and beside:
            days[beside[0]] += days.pop(day)
    return sorted(days.items())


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
    receiver: Sequence[ReceiverBias],
    used: Sequence[tuple[str, SatelliteBias]],
    contradicted: set[str],
    left_out: float,
) -> Iterator[str]:
    for system, name in SYSTEM_NAMES.items():
        own = [bias for satellite, bias in used if satellite[0] == system]
        if system in contradicted:
            yield f"does not bear out the {name} satellite biases that were given, so they were estimated."
        elif sum(not bias.published for bias in own) > len(own) / 2:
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
