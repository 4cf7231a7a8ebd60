"""Carrier smoothing: the filter itself, and its closed-form response to a ramp of delay."""

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Floats

EPOCH_S = 0.5


def ramp_error_m(rate_m_s: ArrayLike, duration_s: ArrayLike, time_s: ArrayLike, smoothing_s: float) -> Floats:
    """The smoothed range's error at a time after the delay starts to rise at rate r for a duration T.

    e = r u - 2 tau r (1 - exp(-u / tau)) exp(-(t - u) / tau), with u = min(t, T); zero before the ramp.
    This is `carrier_smoothed_m` in the limit of short epochs.
    """
    since_s = np.maximum(time_s, 0.0)
    within_s = np.minimum(since_s, duration_s)
    lag_s = -2 * smoothing_s * np.expm1(-within_s / smoothing_s) * np.exp((within_s - since_s) / smoothing_s)
    return np.asarray(np.asarray(rate_m_s) * (within_s - lag_s))


def growing_average(values: Floats, length: float) -> Floats:
    """y(k) = y(k-1) + (x(k) - y(k-1)) / min(k, length) along the last axis, k counting from 1."""
    from scipy.signal import lfilter  # Slow to load.

    length = max(length, 1.0)
    head = min(int(length), values.shape[-1])
    start = np.cumsum(values[..., :head], axis=-1) / np.arange(1, head + 1)
    if head == values.shape[-1]:
        return np.asarray(start)
    keep = 1 - 1 / length
    rest, _ = lfilter([1 / length], [1, -keep], values[..., head:], zi=keep * start[..., -1:])
    return np.concatenate([start, rest], axis=-1)


def carrier_smoothed_m(
    code_m: Floats, phase_m: Floats, smoothing_s: float, epoch_s: float = EPOCH_S
) -> Floats:
    """PRs(k) = PR(k) / N + (N - 1) / N (PRs(k-1) + phi(k) - phi(k-1)), epochs along the last axis.

    Luo et al. (2003), eq. 1. N grows from 1 to the smoothing time in epochs.
    """
    return phase_m + growing_average(code_m - phase_m, smoothing_s / epoch_s)
