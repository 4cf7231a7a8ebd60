"""The monitors' test statistics. Series run along the last axis, and hold no range or clock: only errors.

Each statistic is linear in code and phase, and is zero until its filter has enough epochs.
"""

import numpy as np

from ionodesk.approach.smoothing import carrier_smoothed_m, growing_average
from ionodesk.arrays import Floats

FIT_EPOCHS = 10


def moving_sum(series: Floats, weights: Floats) -> Floats:
    """The weighted sum of the latest values, weights oldest first."""
    result = np.zeros_like(series)
    if series.shape[-1] >= len(weights):
        windows = np.lib.stride_tricks.sliding_window_view(series, len(weights), axis=-1)
        result[..., len(weights) - 1 :] = np.einsum("...k,k", windows, weights)
    return result


def carrier_tests(phase_m: Floats, epoch_s: float) -> tuple[Floats, Floats, Floats]:
    """Step (m), ramp (m/s) and acceleration (m/s^2), from a parabola fitted to ten epochs (eq. 2 to 8).

    The step is the phase less its prediction from the ten epochs before. Time counts from the middle of the
    fit, where the ramp is least noisy.
    """
    time_s = epoch_s * (np.arange(FIT_EPOCHS + 1) - (FIT_EPOCHS - 1) / 2)
    model = np.stack([np.ones_like(time_s), time_s, time_s**2 / 2], axis=1)
    fit = np.linalg.pinv(model[:-1])
    step = np.append(-model[-1] @ fit, 1.0)
    return moving_sum(phase_m, step), moving_sum(phase_m, fit[1]), moving_sum(phase_m, fit[2])


def innovation_m(code_m: Floats, phase_m: Floats, smoothing_s: float, epoch_s: float) -> Floats:
    """PR(k) - (PRs(k-1) + phi(k) - phi(k-1)) (eq. 9)."""
    predicted_m = carrier_smoothed_m(code_m, phase_m, smoothing_s, epoch_s)[..., :-1] + np.diff(phase_m)
    return _from_second(code_m[..., 1:] - predicted_m)


def divergence_m_s(code_m: Floats, phase_m: Floats, averaging_s: float, epoch_s: float) -> Floats:
    """d(k) = (1 - T / tau) d(k-1) + (z(k) - z(k-1)) / tau, z being code minus carrier (eq. 10).

    tau grows from one epoch to the averaging time. The result tends to twice the delay rate.
    """
    return _from_second(growing_average(np.diff(code_m - phase_m) / epoch_s, averaging_s / epoch_s))


def _from_second(values: Floats) -> Floats:
    return np.concatenate([np.zeros((*values.shape[:-1], 1)), values], axis=-1)
