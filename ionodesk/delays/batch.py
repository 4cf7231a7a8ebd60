"""Several series end to end. A pass at 30 s is so short that working on it alone costs mostly overhead."""

from collections.abc import Iterator, Sequence

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.series import Series

SIGMAS_PER_MAD = 1.4826
"""A Gaussian's standard deviation over its median absolute deviation."""
BATCH_SAMPLES = 50_000
"""A batch's arrays then stay in the processor's cache."""
_QUANTILE_SAMPLES = 500  # They give a quantile to about 5 %.


class SeriesBatch:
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
        """Join one field of `Series` over all the series of the batch."""
        return np.concatenate([getattr(series, name) for series in self.members])


def in_batches(all_series: list[Series]) -> Iterator[SeriesBatch]:
    """Takes the series out of the list as it goes, so that their memory can be freed."""
    while all_series:
        sizes = np.cumsum([len(series.time_s) for series in all_series])
        count = max(1, int(np.searchsorted(sizes, BATCH_SAMPLES)))
        yield SeriesBatch([all_series.pop(0) for _ in range(count)])


def quantiles(values: Floats, edges: Ints, share: float, least: int) -> Floats:
    """Give a quantile of the finite values between each two edges.

    It is taken from an even sample, and is NaN for fewer than `least` values.
    """
    lengths = np.diff(edges)
    filled = np.flatnonzero(lengths)
    turn, length = np.arange(_QUANTILE_SAMPLES), lengths[filled, None]
    place = edges[filled, None] + turn * np.maximum(length, _QUANTILE_SAMPLES) // _QUANTILE_SAMPLES
    sample = values.take(place, mode="clip")
    sample[turn >= length] = np.nan
    count = sort_rows(sample)
    by_span = np.full(len(lengths), np.nan)
    by_span[filled] = np.where(
        count >= least, sample[np.arange(len(count)), (share * count).astype(int)], np.nan
    )
    return by_span


def windows(values: Floats, starts: Ints, width: int) -> Floats:
    """A row of `width` values from each start on; NaN past the last value."""
    padded = np.concatenate([values, np.full(width, np.nan)])
    return np.ndarray((len(values) + 1, width), float, padded, strides=padded.strides * 2)[starts]


def sort_rows(table: Floats) -> Ints:
    """Sorts each row in place, and returns its number of finite values."""
    table.sort(axis=1)
    count = np.full(len(table), table.shape[1])
    lacking = np.flatnonzero(~np.isfinite(table[:, -1]))
    count[lacking] = np.isfinite(table[lacking]).sum(axis=1)
    return count


def leading_median(table: Floats, count: Ints) -> Floats:
    """Give the median of the `count` smallest values of each row, or zero. It sorts the rows in place."""
    table.sort(axis=1)
    starts = table.shape[1] * np.arange(len(table))
    return np.where(
        count > 0, (table.take(starts + (count - 1) // 2) + table.take(starts + count // 2)) / 2, 0.0
    )
