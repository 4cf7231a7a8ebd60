"""The numbers behind the diagrams of thresholds and events."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.analysis import Analysis
from ionodesk.fronts.plane import normal_of
from ionodesk.fronts.quiet_rates import same_interval
from ionodesk.fronts.threshold_curve import ThresholdCurve
from ionodesk.fronts.thresholds import Thresholds
from ionodesk.stats.tail_sums import TailSums

_SMOOTHING_PARTS = 20
"""A rate is drawn as its mean over the pulse's duration divided by this, which keeps the corners sharp."""


@dataclass(frozen=True, eq=False)
class Tails:
    """One elevation bin's quiet samples beside their overbound, as a folded CDF."""

    rate_mm_s: Floats
    """Rising. The outermost sample of each class of size."""
    probability: Floats
    """Of a sample at least that far out on its own side of the median."""
    gaussian: Floats
    """The same for a Gaussian of the samples' own sigma."""
    overbound: Floats
    """The same for the inflated Gaussian."""


@dataclass(frozen=True, eq=False)
class TimeDistance:
    """One station's line in Mayer's time-distance diagram."""

    station: str
    time_s: Floats
    distance_km: Floats
    """Of the pierce point along the front's direction, from the centre of the crossings."""
    rate_mm_s: Floats


def quiet_sums(thresholds: Thresholds, curve: ThresholdCurve) -> tuple[TailSums, ...]:
    """Find the quiet rates behind each bin of a curve. There are none unless its quiet days were read."""
    own = (each for each in thresholds.quiet if each.station == curve.station)
    return next((each.bins for each in own if same_interval(each.interval_s, curve.interval_s)), ())


def overbound_tails(thresholds: Thresholds, curve: ThresholdCurve, bin_index: int) -> Tails:
    """How the Gaussian of one bin bounds its quiet samples."""
    from scipy.special import ndtr

    bins = quiet_sums(thresholds, curve)
    if not bins or not curve.samples[bin_index]:
        raise InsufficientDataError(f"No quiet days of {curve.station} are loaded for this elevation.")
    if bins[bin_index].samples != curve.samples[bin_index]:
        raise InsufficientDataError(f"At this elevation {curve.station} keeps its saved threshold.")
    (low_mm_s, below), (high_mm_s, above) = bins[bin_index].tails(0.5)
    rate_mm_s = np.concatenate([low_mm_s, high_mm_s[::-1]])
    sigmas = np.abs(rate_mm_s - curve.mean_mm_s[bin_index]) / curve.sigma_mm_s[bin_index]
    probability = np.concatenate([below, above[::-1]])
    return Tails(rate_mm_s, probability, ndtr(-sigmas), ndtr(-sigmas / curve.inflation[bin_index]))


def time_distance(analysis: Analysis) -> list[TimeDistance]:
    """Each station's filtered rate along its pierce point's path. The front is the line of its speed."""
    estimate = analysis.measurement.estimate
    if estimate is None:
        raise InsufficientDataError(f"Without a direction there is no distance. {analysis.event.reason}")
    start_s = min(pulse.flanked_s[0] for pulse in analysis.pulses)
    end_s = max(pulse.flanked_s[1] for pulse in analysis.pulses)
    lines = []
    for pulse in sorted(analysis.pulses, key=lambda pulse: pulse.station):
        seen, rows = pulse.seen, pulse.seen.between(start_s, end_s)
        ahead_m = seen.offsets_m((estimate.lat_deg, estimate.lon_deg), rows) @ normal_of(
            estimate.direction_deg
        )
        rate_mm_s = seen.mean_rate_mm_s(pulse.duration_s / _SMOOTHING_PARTS)[rows]
        lines.append(TimeDistance(pulse.station, seen.time_s[rows], ahead_m / 1000, rate_mm_s))
    return lines
