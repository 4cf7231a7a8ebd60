"""Counts that add up over any number of days, and the quantiles that they give."""

import zlib
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Bins:
    """The bins of a histogram. A value beyond the edges counts in the first or the last bin."""

    edges: Floats

    def __len__(self) -> int:
        return len(self.edges) - 1

    def count(self, rows: Ints, values: Floats, row_count: int) -> Ints:
        """Count the values of each row into an array [row, bin]."""
        column = np.searchsorted(self.edges[1:-1], values, side="right")
        return np.bincount(rows * len(self) + column, minlength=row_count * len(self)).reshape(row_count, -1)

    def quantile(self, counts: Floats | Ints, share: float) -> Floats:
        """Find the value below which this share lies, along the last axis. NaN where nothing was counted."""
        counts = counts.astype(np.float64)
        below = np.cumsum(counts, axis=-1)
        wanted = share * below[..., -1:]
        at = np.argmax(below >= wanted, axis=-1, keepdims=True)
        within, through = np.take_along_axis(counts, at, -1), np.take_along_axis(below, at, -1)
        part = 1 - ratio(np.asarray(through - wanted), within)
        return np.asarray(self.edges[at] + part * np.diff(self.edges)[at])[..., 0]


ROTI_BINS = Bins(np.append(0.0, 0.5 * 10 ** (np.arange(-30, 28) / 15)))
"""In TECU/min, 15 to a decade. The level of 0.5 is an edge."""
S4_BINS = Bins(np.linspace(0.0, 1.5, 76))


def ratio(part: Floats | Ints, whole: Floats | Ints) -> Floats:
    """Divide, and give NaN where there is nothing to divide by."""
    return np.asarray(part / np.where(whole > 0, whole, np.nan))


def packed(counts: Ints) -> bytes:
    """Compress counts. Most are zero, and a survey keeps millions."""
    return zlib.compress(counts.astype("<u4").tobytes(), 1)


def unpacked(content: bytes, columns: int) -> Ints:
    """Undo `packed`, for an array with this many columns."""
    return np.frombuffer(zlib.decompress(content), "<u4").astype(np.int64).reshape(-1, columns)
