"""The CUSUM monitor of code-carrier divergence, and its threshold from the Markov-chain run length."""

from dataclasses import dataclass

import numpy as np

from ionodesk.approach.smoothing import growing_average
from ionodesk.arrays import Floats
from ionodesk.monitors.filters import moving_sum

HEAD_START = 0.5
"""Luo's sum returns to this share of the threshold whenever it falls below zero."""
UPDATE_S = 5.0
WHITENING_UPDATES = 40
_STATES = 200


def run_length(
    threshold: float, allowance: float, mean: float = 0.0, head_start: float = HEAD_START
) -> float:
    """The mean number of updates until C = C + x - allowance reaches the threshold, for x from N(mean, 1).

    The sum's range is cut into cells, the states of a Markov chain, with one more for its starting value.
    With Q the transitions that raise no alarm, the run lengths solve (I - Q) L = 1.
    """
    from scipy.special import ndtr  # Slow to load.

    bounds = np.linspace(0, threshold, _STATES + 1)
    states = np.append(head_start * threshold, (bounds[:-1] + bounds[1:]) / 2)
    below = ndtr(bounds - states[:, None] + allowance - mean)
    transitions = np.diff(below, prepend=0.0)  # Falling below zero leads to the first state.
    return float(np.linalg.solve(np.eye(len(states)) - transitions, np.ones(len(states)))[0])


def threshold_for(wanted_run_length: float, allowance: float, head_start: float = HEAD_START) -> float:
    """The threshold at which one sum has this run length on pure noise. Valid up to about 1e12 updates."""
    from scipy.optimize import brentq

    def excess(threshold: float) -> float:
        return float(np.log(run_length(threshold, allowance, 0.0, head_start) / wanted_run_length))

    low = 1e-3
    if excess(low) >= 0:
        return low
    stride = 1 / allowance  # Lengthens the run at most some tenfold, so the equations stay solvable.
    while excess(low + stride) < 0:
        low += stride
    return float(brentq(excess, low, low + stride, xtol=1e-3))


def cumulative_sums(inputs: Floats, allowance: float, threshold: float) -> Floats:
    """The larger of the rising and the falling sum at each update (eq. 13), along the last axis.

    A sum starts anew after an alarm, which is a value at or above the threshold.
    """
    start = HEAD_START * threshold
    sums = np.full((2, *inputs.shape[:-1]), start)
    larger = np.empty(inputs.shape)
    for update in range(inputs.shape[-1]):
        sums += np.array([inputs[..., update], -inputs[..., update]]) - allowance
        larger[..., update] = sums.max(axis=0)
        sums[(sums < 0) | (sums >= threshold)] = start
    return larger


def epochs_per_update(epoch_s: float) -> int:
    """Count the epochs between two updates, which is Luo's k0."""
    return max(1, round(UPDATE_S / epoch_s))


def raw_divergence_m_s(code_m: Floats, phase_m: Floats, averaging_s: float, epoch_s: float) -> Floats:
    """(z(k) - z(k - k0)) / (2 T k0) at every k0-th epoch, less its own moving average up to then."""
    stride = epochs_per_update(epoch_s)
    rate_m_s = np.diff((code_m - phase_m)[..., ::stride]) / (2 * stride * epoch_s)
    mean_m_s = growing_average(rate_m_s, averaging_s / (stride * epoch_s))
    return np.concatenate(
        [np.zeros((*rate_m_s.shape[:-1], 2)), rate_m_s[..., 1:] - mean_m_s[..., :-1]], axis=-1
    )


@dataclass(frozen=True, eq=False)
class Whitening:
    """Takes from each input what the inputs before it predict.

    The run length holds for independent inputs only, and differences of code are far from that.
    """

    weights: Floats

    @classmethod
    def fitted(cls, nominal: Floats, first: int) -> "Whitening":
        """Fit by least squares on nominal inputs [trial, update], predicting those from `first` on."""
        span = WHITENING_UPDATES + 1
        rows = np.lib.stride_tricks.sliding_window_view(nominal[:, first - span + 1 :], span, axis=-1)
        products = np.einsum("tui,tuj->ij", rows, rows, optimize=True)
        return cls(np.append(-np.linalg.lstsq(products[:-1, :-1], products[:-1, -1])[0], 1.0))

    def __call__(self, inputs: Floats) -> Floats:
        return moving_sum(inputs, self.weights)
