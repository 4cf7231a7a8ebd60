"""The carrier-smoothing filter, and its response to a ramp of delay."""

from numpy.typing import ArrayLike

from ionodesk.api.arguments import (
    Numbers,
    alike,
    columns,
    number,
    numbers,
    result,
)
from ionodesk.approach import smoothing
from ionodesk.arrays import Floats
from ionodesk.gbas.sigmas import GbasSettings


def ramp_response_m(
    time_s: ArrayLike, rate_m_s: ArrayLike, duration_s: ArrayLike, *, smoothing_s: float = 100.0
) -> Numbers:
    """The error of a carrier-smoothed range, while and after a ramp of ionospheric delay passes.

        e(t) = r u - 2 tau r (1 - exp(-u / tau)) exp(-(t - u) / tau), with u = min(t, T)

    The delay starts to rise at time 0, at the rate r, and stays level after the duration T. The error is 0
    before that, and it ends at r T. The differential error is the aircraft's error less the ground station's.

    Source: The closed form of the filter of Luo et al. (2003), equation 1.

    Validity: A filter that has settled before the ramp, with epochs that are much shorter than tau.

    >>> ramp_response_m([0, 50, 200, 2000], rate_m_s=0.02, duration_s=200).round(2)
    array([ 0.  , -0.57,  0.54,  4.  ])
    """
    times_s, rates_m_s, durations_s = alike(
        time_s=numbers("time_s", time_s),
        rate_m_s=numbers("rate_m_s", rate_m_s),
        duration_s=numbers("duration_s", duration_s, 0),
    )
    tau_s = number("smoothing_s", smoothing_s, high=1000, positive=True)
    return result(smoothing.ramp_error_m(rates_m_s, durations_s, times_s, tau_s))


def carrier_smoothed_range_m(
    code_m: ArrayLike, phase_m: ArrayLike, *, interval_s: float = 0.5, smoothing_s: float = 100.0
) -> Floats:
    """The code range of one satellite, smoothed with its carrier phase.

        smoothed(k) = code(k) / N + (N - 1) / N (smoothed(k - 1) + phase(k) - phase(k - 1))

    N grows from 1 at the first epoch to `smoothing_s / interval_s`.

    Source: Luo et al. (2003), equation 1.

    Validity: Evenly spaced epochs, with no gap and no cycle slip. Call it once for each arc.

    >>> carrier_smoothed_range_m(code_m=[101, 100, 105], phase_m=[0, 1, 2])
    array([101., 101., 103.])
    """
    code, phase = columns(
        "epoch",
        code_m=numbers("code_m", code_m, gaps=False),
        phase_m=numbers("phase_m", phase_m, gaps=False),
    )
    tau_s = GbasSettings(smoothing_s=smoothing_s).smoothing_s
    return smoothing.carrier_smoothed_m(code, phase, tau_s, number("interval_s", interval_s, 0.001, 3600))
