"""Is it real? What the code, the other stations and the other satellites say of an event."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.tracks import StationDelays
from ionodesk.fronts.plane import TINY
from ionodesk.fronts.pulses import Pulse

Finding = Literal["agrees", "disagrees", "too noisy", "absent"]

_MULTIPATH_S = 120.0
"""Code errors this close in time count as one."""
_FLANK_S = 400.0
"""The code is compared over this long on each side of a pulse, which averages a few swings of multipath."""
_SAME_STORM_S = 3600.0
"""A front takes up to about this long to go from one satellite's pierce point to another's."""
_LEAST_CODES = 8
"""Fewer cannot show both a step and the noise about it."""
_LEAST_INDEPENDENT = 2
"""A scatter needs two values."""
_FINDING_SIGMAS = 4
"""Multipath has long tails, so the code speaks for or against a pulse only by so many sigmas."""
_DISAGREEING_SHARE, _AGREEING_SHARE = 0.6, 0.4
"""The code lacks all of a fault of the phase, and none of a real change. Near one half, it shows neither."""
_AGREEING_SIGMAS = 2
"""A noisy code also agrees if what it lacks is within so many sigmas of nothing."""
_SAME_INSTANT_SHARE = 0.05
"""Pulses are simultaneous if both of their ends agree to a sample, or to this share of the duration."""
_LEAST_TOGETHER = 4
"""A front may meet two or three pierce points at once by chance, but hardly so many."""
_TWIN_M = 1000
"""Stations this close see the same ionosphere, so a change at only one of them is that receiver's fault."""
_TWIN_COVERAGE, _TWIN_SHARE = 0.9, 0.3
"""A twin speaks against a pulse if it has data for so much of it, and shows less than this share of the
change."""


@dataclass(frozen=True)
class Witness:
    """The change of delay across an event by another observable. A fault of the phase leaves it at zero."""

    finding: Finding
    change_m: float | None = None
    sigma_m: float | None = None


@dataclass(frozen=True)
class StationEvidence:
    """One station's changes of slant delay across its strongest pulse."""

    station: str
    start_s: float
    end_s: float
    phase_change_m: float
    code: Witness
    code_minus_carrier: Witness


@dataclass(frozen=True)
class EventEvidence:
    """All that speaks for or against an event."""

    stations: tuple[StationEvidence, ...]
    silent_stations: tuple[str, ...]
    """Within the cluster radius and tracking the satellite at the time, but not in the event."""
    other_satellites: tuple[str, ...]
    """Those that exceeded a threshold at one of its stations within an hour of it."""
    artefact: str
    """Why it is probably not the ionosphere; empty when nothing speaks against it."""


def station_evidence(pulse: Pulse) -> StationEvidence:
    """Regress the code delay, and the L1 code-minus-carrier, on the pulse as the phases saw it."""
    seen, track = pulse.seen, pulse.seen.track
    rows = seen.between(pulse.start_s - _FLANK_S, pulse.end_s + _FLANK_S)
    time_s = seen.time_s[rows]
    step_m = seen.change_at_mm(np.clip(time_s, pulse.start_s, pulse.end_s)) / 1000
    change_m = float(step_m[-1] - step_m[0])
    phase_m = seen.summed_mm(track.rate_mm_s[seen.rows])[rows] / 1000
    # Code-minus-carrier holds the L1 ambiguity, so it serves only within one arc.
    arc = track.arc[seen.rows][rows]
    within = arc == arc[min(len(arc) - 1, int(np.searchsorted(time_s, pulse.middle_s)))]
    code_m = track.code_delay_m[seen.rows][rows] - phase_m
    carrier_m = np.where(within, track.cmc_delay_m[seen.rows][rows] - phase_m, np.nan)
    code, carrier = (_witness(time_s, step_m, excess_m, change_m) for excess_m in (code_m, carrier_m))
    return StationEvidence(pulse.station, pulse.start_s, pulse.end_s, change_m, code, carrier)


def gather_evidence(
    pulses: Sequence[Pulse],
    stations: Mapping[str, StationDelays],
    everywhere: Mapping[str, Sequence[Pulse]],
    radius_m: float,
    simultaneous: bool = False,
) -> EventEvidence:
    """The evidence on the event that these pulses make up. `everywhere` holds every pulse, by station."""
    by_size = sorted(pulses, key=lambda pulse: abs(pulse.height_mm))
    strongest = {pulse.station: pulse for pulse in by_size}
    main = by_size[-1]
    satellite = main.seen.track.satellite
    witnesses = tuple(station_evidence(strongest[name]) for name in sorted(strongest))
    start_s = min(pulse.start_s for pulse in pulses) - _SAME_STORM_S
    end_s = max(pulse.end_s for pulse in pulses) + _SAME_STORM_S
    others = {
        other.seen.track.satellite
        for name in strongest
        for other in everywhere.get(name, ())
        if other.end_s > start_s and other.start_s < end_s and not other.lone
    } - {satellite}
    names = sorted(stations)
    apart_m = np.linalg.norm(
        np.array([stations[name].position_m for name in names]) - main.seen.delays.position_m, axis=1
    )
    silent = tuple(
        name
        for name in compress(names, apart_m <= radius_m)
        if name not in strongest and _tracks(stations[name], satellite, main.middle_s)
    )
    artefact = _artefact(witnesses, main, everywhere.get(main.station, ()), simultaneous)
    twins = [name for name in silent if apart_m[names.index(name)] < _TWIN_M]
    if not artefact and twins and len(strongest) == 1 and not _follows(stations[twins[0]], main):
        artefact = f"{twins[0]}, less than a kilometre away, saw nothing of it."
    return EventEvidence(witnesses, silent, tuple(sorted(others)), artefact)


def _witness(time_s: Floats, step_m: Floats, excess_m: Floats, change_m: float) -> Witness:
    """Judge whether another observable shows the same change as the phase delay.

    `excess_m` is the observable less the phase delay: flat if they agree, minus the step if not.
    """
    known = np.isfinite(excess_m)
    if known.sum() < _LEAST_CODES:
        return Witness("absent")
    shape_m, excess_m = step_m[known] - step_m[known].mean(), excess_m[known] - excess_m[known].mean()
    power = float(shape_m @ shape_m)
    if power < TINY:
        return Witness("too noisy")
    missing = -float(shape_m @ excess_m) / power
    independent = np.clip(np.ptp(time_s[known]) / _MULTIPATH_S, _LEAST_INDEPENDENT, known.sum())
    residual_m = excess_m + missing * shape_m
    sigma = float(np.sqrt(residual_m @ residual_m / (independent - 1) / power))
    finding: Finding = "too noisy"
    if missing > max(_DISAGREEING_SHARE, _FINDING_SIGMAS * sigma):
        finding = "disagrees"
    elif 1 - missing > _FINDING_SIGMAS * sigma and abs(missing) < max(
        _AGREEING_SHARE, _AGREEING_SIGMAS * sigma
    ):
        finding = "agrees"
    return Witness(finding, (1 - missing) * change_m, sigma * abs(change_m))


def _artefact(
    witnesses: Sequence[StationEvidence], main: Pulse, beside: Sequence[Pulse], simultaneous: bool
) -> str:
    against = [each for each in witnesses if each.code.finding == "disagrees"]
    if 2 * len(against) > len(witnesses):
        first = against[0]
        return (
            f"The code delay does not follow the phase: at {first.station} it changes by "
            f"{first.code.change_m:.1f} m, the phase by {first.phase_change_m:.1f} m."
        )
    tolerance_s = max(main.seen.interval_s, _SAME_INSTANT_SHARE * main.duration_s)
    together = {
        pulse.seen.track.satellite
        for pulse in beside
        if max(abs(pulse.core_s[0] - main.core_s[0]), abs(pulse.core_s[1] - main.core_s[1])) <= tolerance_s
    }
    delays = main.seen.delays
    if len(together) >= _LEAST_TOGETHER and 2 * len(together) > sum(
        _tracks(delays, name, main.middle_s) for name in delays.tracks
    ):
        return (
            f"{len(together)} satellites at {main.station} changed at the same instant: "
            "the receiver, or a solar flare, rather than a front."
        )
    if simultaneous:
        return "Stations far apart saw it at the same instant: the satellite's signal, rather than a front."
    return ""


def _tracks(delays: StationDelays, satellite: str, time_s: float) -> bool:
    if satellite not in delays.tracks:
        return False
    first, last = np.searchsorted(
        delays.tracks[satellite].time_s, time_s + delays.interval_s * np.array([-1, 1])
    )
    return bool(last > first)


def _follows(twin: StationDelays, pulse: Pulse) -> bool:
    """Whether a station next door shows a fair part of the same change, or has a hole there."""
    track = twin.tracks[pulse.seen.track.satellite]
    first, last = np.searchsorted(track.time_s, pulse.core_s, "right")
    rate_mm_s = track.rate_mm_s[first:last]
    if (
        len(rate_mm_s) * twin.interval_s < _TWIN_COVERAGE * pulse.duration_s
        or not np.isfinite(rate_mm_s).all()
    ):
        return True
    return bool(rate_mm_s.sum() * twin.interval_s / pulse.height_mm > _TWIN_SHARE)
