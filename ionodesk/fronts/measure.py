"""From one group of pulses to an estimate, or to the reason why there is none."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from ionodesk.fronts.correlation import Correlation, choose_reference
from ionodesk.fronts.estimate import Estimate, estimate_front, misfit, network_index_per_m
from ionodesk.fronts.grouping import PulseGroup
from ionodesk.fronts.plane import FASTEST_M_S, LEAST_STATIONS, in_line, least_squares
from ionodesk.fronts.pulses import Pulse
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.fronts.shape import trial_misfit_share
from ionodesk.fronts.timing import Timing, time_crossings

MOST_STATIONS = 16
"""More add time, and nothing to a front that is straight only so far."""
_LARGEST_MISFIT = 0.06
"""A ramp that leaves more than this share of its rate unexplained is no wedge. Real walls leave 0.08."""
_LARGEST_TRIAL_MISFIT = 2 * _LARGEST_MISFIT
"""No full fit is made above this. The trial ignores an uneven pace, for which true wedges leave 0.08."""
_NO_WEDGE = "Its shape is no wedge, so a fitted wedge would give wrong values. See its episode."
_NOT_WHOLE = "Fewer than three stations saw it from edge to edge, with data on either side."
_AT_ODDS_MISFIT = 3
"""Crossing times that scatter by more than so many sigmas do not fit one straight front."""
_LEAST_TO_DROP_ONE = LEAST_STATIONS + 2
"""Any three stations agree, so four must remain to show that the one dropped was the odd one."""
_DROP_GAIN, _PLAIN_DROP_GAIN = 1.5, 5
"""Dropping a station must cut the misfit by this factor. The second holds where only four would remain."""
_SAME_FRONT_SHARE = 0.25
"""If dropping one of five changes the slowness by more than this, the rest may agree by chance."""
_SIMULTANEOUS_SIGMAS = 2
"""A change is simultaneous only if the fastest front would have given a lag of so many sigmas."""
LARGEST_HEIGHT_RATIO = 1.5
"""Between the changes of delay that one front makes at neighbouring stations."""
_LARGEST_SHOWN = 999
"""Keeps a message short where a range is all but infinite."""


@dataclass(eq=False)
class Measurement:
    """What came of measuring. Without an estimate, `reason` says why."""

    estimate: Estimate | None = None
    reason: str = ""
    reference: str = ""
    correlations: tuple[Correlation, ...] = ()
    """Of each other station with the reference."""
    left_out: dict[str, str] = field(default_factory=dict)
    """Stations that saw it and were not used, with the reason."""
    matched: bool = False
    """Three stations saw one and the same shape."""
    simultaneous: bool = False
    """Stations far apart saw it at the same instant."""
    ragged: bool = False
    """Its shape is no wedge, rounded or not."""


class _Refused(Exception):
    """The data cannot support an estimate."""


def measure(group: PulseGroup, settings: EstimationSettings) -> Measurement:
    """Correlate, time and solve. It gives no estimate that the stations cannot support."""
    result = Measurement()
    try:
        pulses, correlations = _correlated(group, settings, result)
        # The full fit is by far the costliest part of a search, and a real storm holds few wedges.
        if len(pulses) > 2 * LEAST_STATIONS and trial_misfit_share(pulses) > _LARGEST_TRIAL_MISFIT:
            result.ragged = True
            raise _Refused(_NO_WEDGE)
        timing = time_crossings(pulses, correlations)
        if timing.misfit_share > _LARGEST_MISFIT:
            result.ragged = True
            raise _Refused(_NO_WEDGE)
        timing = _consistent(timing, settings, result)
        reference = _check_timing(timing, group, settings, result)
        estimate = estimate_front(timing, reference)
        _check_estimate(estimate, settings)
    except _Refused as refusal:
        result.reason = str(refusal)
        return result
    result.estimate = estimate
    remarks = {
        "At rest within its range, so the direction holds modulo 180 degrees.": estimate.at_rest,
        "Three stations cannot show whether the front is straight.": len(estimate.stations) == LEAST_STATIONS,
    }
    result.reason = " ".join(text for text, holds in remarks.items() if holds)
    return result


def _correlated(
    group: PulseGroup, settings: EstimationSettings, result: Measurement
) -> tuple[list[Pulse], list[Correlation]]:
    whole = [pulse for pulse in group.pulses if pulse.whole]
    result.left_out |= {
        pulse.station: "it did not see both edges" for pulse in group.pulses if not pulse.whole
    }
    pulses = _spread(whole)
    result.left_out |= {pulse.station: "enough others were used" for pulse in whole if pulse not in pulses}
    has_reference = False
    correlations: list[Correlation] = []
    if len(pulses) >= 2:
        reference, correlations, has_reference = choose_reference(pulses, settings.reference_correlation)
        result.reference = reference.station
        result.correlations = tuple(each for each in correlations if each.station != reference.station)
    if len(group.pulses) < LEAST_STATIONS:
        seen = "Only one station" if len(group.pulses) == 1 else "Only two stations"
        raise _Refused(
            f"{seen} within {settings.cluster_radius_km:g} km saw it. Speed and direction need three."
        )
    if len(pulses) < LEAST_STATIONS:
        raise _Refused(_NOT_WHOLE)
    if not has_reference:
        second = sorted(each.coefficient for each in result.correlations)[-2]
        raise _Refused(
            f"The stations saw different shapes: none correlates with two others at "
            f"{settings.reference_correlation:g} (at best {second:.2f})."
        )
    kept = [each.coefficient >= settings.least_correlation for each in correlations]
    result.left_out |= {
        each.station: f"its correlation is only {each.coefficient:.2f}"
        for each, keep in zip(correlations, kept, strict=True)
        if not keep
    }
    if sum(kept) < LEAST_STATIONS:
        raise _Refused(f"Fewer than three stations correlate at {settings.least_correlation:g} or better.")
    result.matched = True
    return list(compress(pulses, kept)), list(compress(correlations, kept))


def _spread(pulses: Sequence[Pulse]) -> list[Pulse]:
    """Choose at most `MOST_STATIONS` pulses that are well spread.

    First comes the nearest to the centre, then each time the farthest from those taken.
    """
    if len(pulses) <= MOST_STATIONS:
        return list(pulses)
    site_m = np.array([pulse.seen.delays.position_m for pulse in pulses])
    apart_m = np.linalg.norm(site_m[:, None] - site_m, axis=-1)
    taken = list(range(MOST_STATIONS // 2))
    while len(taken) < MOST_STATIONS:
        gap_m = apart_m[taken].min(axis=0)
        gap_m[taken] = -1
        taken.append(int(np.argmax(gap_m)))
    return [pulses[index] for index in sorted(taken)]


def _consistent(timing: Timing, settings: EstimationSettings, result: Measurement) -> Timing:
    """Drop the crossings beyond the cluster, and any that alone is at odds with the rest."""
    while True:
        count = len(timing.pulses)
        distance_m = np.linalg.norm(timing.crossings.position_m, axis=1)
        if distance_m.max() > 1000 * settings.cluster_radius_km:
            if count == LEAST_STATIONS:
                raise _Refused(
                    f"The crossings lie up to {distance_m.max() / 1000:.0f} km from their centre, beyond the "
                    f"cluster radius of {settings.cluster_radius_km:g} km."
                )
            odd, why = int(np.argmax(distance_m)), "its crossing lies beyond the cluster radius"
        elif not all(ramp.whole for ramp in timing.ramps):
            if count == LEAST_STATIONS:
                raise _Refused(_NOT_WHOLE)
            odd, why = [ramp.whole for ramp in timing.ramps].index(False), "it did not see both edges"
        elif count >= _LEAST_TO_DROP_ONE and (scatter := misfit(timing)) > _AT_ODDS_MISFIT:
            rests = [misfit(timing.only(np.arange(count) != index)) for index in range(count)]
            odd, why = int(np.argmin(rests)), "its lag is at odds with the others'"
            # With few stations, a wrong one can look right once a good one is dropped.
            if rests[odd] > scatter / _DROP_GAIN or (
                count == _LEAST_TO_DROP_ONE and not _plainly_odd(timing, rests, odd)
            ):
                return timing
        else:
            return timing
        result.left_out[timing.pulses[odd].station] = why
        timing = timing.only(np.arange(count) != odd)


def _plainly_odd(timing: Timing, rests: Sequence[float], odd: int) -> bool:
    """Tell whether dropping this crossing, and no other, makes the rest agree on much the same front."""
    rest = timing.crossings.only(np.arange(len(rests)) != odd)
    before, after = least_squares(timing.crossings).slowness_s_m, least_squares(rest).slowness_s_m
    same = np.linalg.norm(after - before) < _SAME_FRONT_SHARE * np.linalg.norm(before)
    return bool(
        same and rests[odd] < misfit(timing) / _PLAIN_DROP_GAIN and sorted(rests)[1] >= _AT_ODDS_MISFIT
    )


def _check_timing(
    timing: Timing, group: PulseGroup, settings: EstimationSettings, result: Measurement
) -> str:
    """Refuses what cannot be solved. Returns the reference, or the first station hit if that was dropped."""
    crossings = timing.crossings
    names = [pulse.station for pulse in timing.pulses]
    reference = result.reference if result.reference in names else names[int(np.argmin(crossings.time_s))]
    sites_m = np.array([pulse.seen.delays.position_m for pulse in timing.pulses])
    if in_line(sites_m) or in_line(crossings.pattern_m):
        raise _Refused("The stations lie in a line, so the lags do not determine speed and direction.")
    index_per_m = network_index_per_m(timing, names.index(reference))
    if index_per_m > settings.largest_geometry_index_per_m:
        raise _Refused(
            f"The pierce points lie too close together: the geometry index is {index_per_m:.1e} per m, "
            f"above {settings.largest_geometry_index_per_m:g}."
        )
    if not any(ramp.resolved for ramp in timing.ramps):
        raise _Refused(
            "It passed within two samples: telling its slope from its width needs faster sampling."
        )
    fit = least_squares(crossings)
    if np.linalg.norm(fit.slowness_s_m) < 1 / FASTEST_M_S:
        extent_m = np.ptp(crossings.pattern_m, axis=0).max()
        result.simultaneous = bool(
            extent_m / FASTEST_M_S > _SIMULTANEOUS_SIGMAS * timing.sigma_s.max()
            and misfit(timing) < _AT_ODDS_MISFIT
        )
        raise _Refused("It reached all stations at once, as far as the lags can tell, so it has no velocity.")
    if not timing.settled:
        raise _Refused("The pierce points crossed it so slowly and unevenly that its lags do not settle.")
    # Any three times fit some front, so all else must say that they are one.
    if len(names) == LEAST_STATIONS:
        heights_mm = np.array([ramp.rate_mm_s * ramp.duration_s for ramp in timing.ramps])
        if group.doubtful & set(names):
            raise _Refused(
                "Several similar pulses follow each other, and three stations cannot tell which is which."
            )
        if np.abs(heights_mm).max() > LARGEST_HEIGHT_RATIO * np.abs(heights_mm).min():
            raise _Refused(
                "The three stations saw changes of very different size, which may not be one front."
            )
    return reference


def _check_estimate(estimate: Estimate, settings: EstimationSettings) -> None:
    limit = settings.largest_uncertainty_percent / 100
    if estimate.uncertainty > limit:
        percent = min(_LARGEST_SHOWN, 100 * estimate.uncertainty)
        raise _Refused(
            f"The lags are too uncertain, or too much at odds with a straight front, for this geometry: the "
            f"velocity is uncertain by {percent:.0f} %, above {100 * limit:g} %."
        )
    for name, (low, high) in (("slope", estimate.slope_mm_km_range), ("width", estimate.width_km_range)):
        if high > low * ((1 + limit) / (1 - limit)) ** 2:
            factor = min(_LARGEST_SHOWN, high / low)
            raise _Refused(
                f"Its {name} is uncertain by a factor of {factor:.1f}: the data do not determine it."
            )
