"""Absolute slant delays: levelled, free of code biases, and with an uncertainty for each arc."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.arcs import SAMPLE_FIELDS
from ionodesk.delays.bias_steps import bias_steps, cut_at
from ionodesk.delays.false_lock import impossible, outstanding
from ionodesk.delays.levelling import levelled_m, levelling_sigmas_m, levelling_weights
from ionodesk.delays.quiet_hours import QuietHours, quiet_hours
from ionodesk.delays.receiver_bias import DayFit, LevelledArc, ReceiverBias, fit_rows
from ionodesk.delays.satellite_biases import SatelliteBias, SatelliteBiases
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.signals import LIGHT_M_S, SYSTEM_NAMES
from ionodesk.gnss.time import DAY_S, to_date, to_iso
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.wording import counted

_LEAST_DAY_S = 6 * 3600.0  # About one pass: a bias shows only as satellites rise and set.
_POOR_BIAS_NS = 3.0  # About 1.4 m of delay, several times what a quiet day gives.
_NOTABLE_SHARE = 0.02  # Less is a few short arcs at the horizon, as on any day.


@dataclass(frozen=True, eq=False)
class Calibration:
    """One station, calibrated. Arcs that have no codes to be levelled to are left out."""

    delays: StationDelays
    receiver_biases: tuple[ReceiverBias, ...]
    notices: tuple[str, ...]
    """Each reads on from the station's name."""


def main_bias(biases: Sequence[ReceiverBias], system: str = "G") -> tuple[float, float] | None:
    """Bias and sigma in ns for a constellation's most used pair of codes, averaged over the days.

    Where the equipment changed, they are those of the equipment that gave the most samples.
    """
    by_codes: dict[tuple[object, ...], list[ReceiverBias]] = defaultdict(list)
    for bias in biases:
        if bias.system == system:
            by_codes[bias.codes, bias.equipment].append(bias)
    if not by_codes:
        return None
    days = max(by_codes.values(), key=lambda own: sum(bias.samples for bias in own))
    weights = np.array([bias.sigma_ns for bias in days]) ** -2.0
    # The same geometry returns each day, so more days do not shrink the error.
    return float(np.average([bias.bias_ns for bias in days], weights=weights)), float(weights.mean() ** -0.5)


def calibrate(delays: StationDelays, biases: SatelliteBiases, progress: Progress = silent) -> Calibration:
    """Remove the satellites' code biases, and estimate and remove the receiver's, by day and equipment.

    `sigma_m` joins the errors of the level, of both biases and of the mapping function. An arc takes the
    biases of its middle, so calibration puts no step in it. A step in the receiver's own bias counts as a
    change of equipment. A refusal, like a notice, reads on from the station's name.
    """
    steady = {name: _without_bias_steps(track, biases) for name, track in delays.tracks.items()}
    steps = bias_steps(replace(delays, tracks=steady))
    tracks = [cut_at(track, steps, delays.interval_s) for track in steady.values()]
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
    changes_s = sorted([*(each.start_s for each in delays.equipment[1:]), *(step.time_s for step in steps)])
    quiet = quiet_hours(delays)
    by_equipment: dict[int, list[LevelledArc]] = defaultdict(list)
    for arc in arcs:
        by_equipment[bisect_right(changes_s, arc.middle_s)].append(arc)
    days = [(number, *day) for number in sorted(by_equipment) for day in _by_day(by_equipment[number])]
    for equipment, day, own in tracked(days, progress, "Calibrating"):
        noon_s = (day + 0.5) * DAY_S
        given = [replace(a, given=biases.bias(a.track.satellite, a.signals, a.middle_s, noon_s)) for a in own]
        used += {arc.satellite: (arc.track.satellite, arc.given) for arc in given}.values()
        fit, wrong = _fitted(given, delays.interval_s, quiet)
        refused += wrong
        if fit is None:
            continue
        receiver_biases += fit.receiver_biases(to_date(noon_s), equipment)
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
    notices = (
        *_notices(receiver_biases, used, contradicted, share),
        *_lock_notices(refused, doubted),
        *_span_notices(arcs, biases),
        *(
            f"has a step of {step.step_m:+.1f} m in the code delays of its satellites at "
            f"{to_iso(round(step.time_s))}, though its headers name no change. "
            "A new calibration starts there."
            for step in steps
        ),
    )
    return Calibration(replace(delays, tracks=calibrated), tuple(receiver_biases), notices)


def _without_bias_steps(track: Track, biases: SatelliteBiases) -> Track:
    """Correct each arc's codes as if the satellite had kept the bias of the arc's middle.

    A step in the bias moves the code and not the phase, so levelling would spread it over the whole arc.
    """
    step_m = np.zeros(len(track.time_s))
    for number, signals in track.signals.items() if biases.files else ():
        rows = slice(*np.searchsorted(track.arc, [number, number + 1]))
        if (steps_ns := biases.steps_ns(track.satellite, signals, track.time_s[rows])) is not None:
            step_m[rows] = steps_ns * signals.to_l1 * LIGHT_M_S * 1e-9
    if not step_m.any():
        return track
    code_m = track.code_delay_m + step_m
    delay_m = levelled_m(track.delay_m, code_m, levelling_weights(track.elevation_deg), track.arc)
    moved_m = np.nan_to_num(delay_m - track.delay_m)
    return replace(
        track, code_delay_m=code_m, delay_m=track.delay_m + moved_m, cmc_delay_m=track.cmc_delay_m + moved_m
    )


def _span_notices(arcs: Sequence[LevelledArc], biases: SatelliteBiases) -> Iterator[str]:
    beyond = [arc for arc in arcs if biases.beyond_files(arc.track.satellite, arc.middle_s)]
    if sum(len(arc.time_s) for arc in beyond) > _NOTABLE_SHARE * sum(len(arc.time_s) for arc in arcs):
        days = sorted({str(to_date(arc.middle_s)) for arc in beyond})
        yield (
            f"has arcs on {' to '.join(dict.fromkeys((days[0], days[-1])))} that lie outside the spans "
            "of the bias files. Their satellite biases are the broadcast ones, or are estimated."
        )


def _fitted(
    arcs: Sequence[LevelledArc], interval_s: float, quiet: QuietHours
) -> tuple[DayFit | None, list[LevelledArc]]:
    """A day's fit, and the arcs of impossible size that were left out of it."""
    if not any(len(fit_rows(arc, interval_s)) for arc in arcs):
        return None, []
    fit = DayFit(arcs, interval_s, quiet)
    if not (wrong := impossible(fit.corrections)):
        return fit, []
    again, more = _fitted([arc for arc in arcs if arc not in wrong], interval_s, quiet)
    return again, wrong + more


def _lock_notices(refused: Sequence[LevelledArc], doubted: Sequence[LevelledArc]) -> Iterator[str]:
    def named(arcs: Sequence[LevelledArc]) -> str:
        longest = max(arcs, key=lambda arc: len(arc.time_s))
        start = to_iso(round(longest.time_s[0]))
        others = f" and {counted(len(arcs) - 1, 'shorter arc')}" if len(arcs) > 1 else ""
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
        days[int(arc.middle_s // DAY_S)].append(arc)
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
            yield f"does not confirm the {name} satellite biases that were given, so they were estimated."
        elif sum(not bias.published for bias in own) > len(own) / 2:
            yield f"has no published {name} satellite biases, so they were estimated. Add a Bias-SINEX file."
        elif (found := main_bias(receiver, system)) and found[1] > _POOR_BIAS_NS:
            yield f"has a poorly determined {name} receiver bias. A whole quiet day gives a better one."
        if sum(not bias.exact_codes for bias in own) > len(own) / 2:
            yield (
                f"uses a civil {name} code for which no bias is given, which leaves about 0.5 m on each "
                "satellite. Add a Bias-SINEX or P1-C1 file."
            )
    if left_out > _NOTABLE_SHARE:
        yield f"has {left_out:.0%} of its samples in arcs that could not be calibrated; they are left out."
