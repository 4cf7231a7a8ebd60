"""Several series end to end. A pass at 30 s is so short that working on it alone costs mostly overhead."""

from collections.abc import Iterator, Sequence

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.series import Series

SIGMAS_PER_MAD = 1.4826
"""A Gaussian's standard deviation over its median absolute deviation."""
_SAMPLES = 50_000  # A batch's arrays then stay in the processor's cache.
_QUANTILE_SAMPLES = 500  # They give a quantile to about 5 %.


class Batch:
    """The samples of its members in turn. Each member's first sample follows none."""

    def __init__(self, members: Sequence[Series]) -> None:
        self.members = members
        lengths = [len(series.time_s) for series in members]
        self.edges: Ints = np.cumsum([0, *lengths])
        self.owner: Ints = np.repeat(np.arange(len(members)), lengths)
        self.epoch: Ints = np.concatenate([series.epoch for series in members])
        self.follows = np.concatenate([series.follows for series in members])
        self.linked = np.concatenate([series.linked for series in members])

    def column(self, name: str) -> Floats:
        """A field of `Series`, joined."""
        return np.concatenate([getattr(series, name) for series in self.members])


def in_batches(all_series: list[Series]) -> Iterator[Batch]:
    """Takes the series out of the list as it goes, so that their memory can be freed."""
    while all_series:
        sizes = np.cumsum([len(series.time_s) for series in all_series])
        count = max(1, int(np.searchsorted(sizes, _SAMPLES)))
        yield Batch([all_series.pop(0) for _ in range(count)])


def quantiles(values: Floats, edges: Ints, share: float, least: int) -> Floats:
    """Of the finite values between each two edges, from an even sample; NaN for fewer than `least`."""
    lengths = np.diff(edges)[:, None]
    turn = np.arange(_QUANTILE_SAMPLES)
    place = edges[:-1, None] + turn * np.maximum(lengths, _QUANTILE_SAMPLES) // _QUANTILE_SAMPLES
    sample = np.where(turn < lengths, values[np.minimum(place, len(values) - 1)], np.nan)
    count = np.count_nonzero(np.isfinite(sample), axis=1)
    found = np.sort(sample, axis=1)[np.arange(len(count)), (share * count).astype(np.int64)]
    return np.where(count >= least, found, np.nan)
