"""Gaussian overbounds of a sample's tails."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import InsufficientDataError

TAIL_START = 0.16
"""Tail probability at which the bound starts: one sigma of a Gaussian. Nearer the median the ratio
of quantiles is 0/0, and would set the inflation by chance."""


@dataclass(frozen=True)
class Overbound:
    """A Gaussian of `inflation * sigma` about `mean` has heavier tails than the sample, on both sides."""

    mean: float
    sigma: float
    inflation: float
    samples: int


def tail_quantile(probability: float) -> float:
    """Qinv: the value that a standard Gaussian exceeds with this probability."""
    return -NormalDist().inv_cdf(probability)


def gaussian_overbound(values: Floats, *, zero_mean: bool = False) -> Overbound:
    """The least inflation, never below 1, that bounds both tails beyond `TAIL_START`.

    The k-th most extreme of n values stands at the tail probability k / n. NaNs are left out.
    """
    from scipy.special import ndtri  # Slow to load, and many commands never get here.

    ordered = np.sort(values[np.isfinite(values)])
    count = len(ordered)
    tail = int(count * TAIL_START)
    if tail < 1:
        raise InsufficientDataError(f"{count} samples are too few for an overbound")
    mean = 0.0 if zero_mean else float(ordered.mean())
    sigma = float(np.sqrt(np.mean((ordered - mean) ** 2)))
    extremes = np.maximum(mean - ordered[:tail], ordered[: -tail - 1 : -1] - mean)
    needed = float(np.max(extremes / -ndtri(np.arange(1, tail + 1) / count)))
    return Overbound(mean, sigma, max(1.0, needed / sigma) if sigma > 0 else 1.0, count)
