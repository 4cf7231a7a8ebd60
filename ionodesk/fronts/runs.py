"""Sums and extremes over consecutive runs of samples, for all runs at once."""

from functools import cached_property

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints


class Runs:
    """A division of `count` samples, at the rising `starts`. Most methods give a value for each run."""

    def __init__(self, starts: Ints, count: int) -> None:
        self.starts, self.lengths = starts, np.diff(starts, append=count)
        self._count = count

    @classmethod
    def of_equal(cls, labels: Floats | Ints) -> "Runs":
        """Begin a run wherever the label changes."""
        begins = np.ones(len(labels), dtype=bool)
        begins[1:] = labels[1:] != labels[:-1]
        return cls(np.flatnonzero(begins), len(labels))

    @cached_property
    def rows(self) -> Ints:
        """The number of each sample."""
        return np.arange(self._count)

    def slices(self) -> list[slice]:
        """List the samples of each run."""
        return list(map(slice, self.starts.tolist(), (self.starts + self.lengths).tolist()))

    def sum(self, values: Floats) -> Floats:
        """Add up the values."""
        return np.add.reduceat(values, self.starts)

    def max(self, values: Floats) -> Floats:
        """Take the largest value."""
        return np.maximum.reduceat(values, self.starts)

    def min(self, values: Floats) -> Floats:
        """Take the smallest value."""
        return np.minimum.reduceat(values, self.starts)

    def any(self, marked: Bools) -> Bools:
        """Tell whether a sample is marked."""
        return np.logical_or.reduceat(marked, self.starts)

    def first(self, marked: Bools) -> Ints:
        """Find the first marked sample. Without one, it is the last sample of all."""
        return np.minimum.reduceat(np.where(marked, self.rows, self.rows[-1]), self.starts)

    def last(self, marked: Bools) -> Ints:
        """Find the last marked sample. Without one, it is the first sample of all."""
        return np.maximum.reduceat(np.where(marked, self.rows, 0), self.starts)

    def spread(self, by_run: Floats | Ints) -> Floats:
        """Give each sample the value of its run."""
        return np.asarray(np.repeat(by_run, self.lengths), dtype=float)
