"""A sample reduced to sums that can be added up, and whose overbound is never below the sample's own."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.errors import InsufficientDataError
from ionodesk.stats.overbound import TAIL_START, Overbound

_CLASS_WIDTH = 0.01  # Of the value: the most by which the classes can raise an overbound about zero.
_SMALLEST = 0.01  # Below this size, the classes are all alike.


@dataclass(frozen=True, eq=False)
class TailSums:
    """A histogram that also knows the least and the largest value of each class. The classes rise."""

    counts: Ints
    least: Floats
    largest: Floats
    total: float
    squares: float

    @classmethod
    def of(cls, values: Floats) -> "TailSums":
        """Sum finite values."""
        return _merged(np.ones(len(values), np.int64), values, values, values.sum(), float(values @ values))

    def __add__(self, other: "TailSums") -> "TailSums":
        return _merged(
            np.concatenate([self.counts, other.counts]),
            np.concatenate([self.least, other.least]),
            np.concatenate([self.largest, other.largest]),
            self.total + other.total,
            self.squares + other.squares,
        )

    @property
    def samples(self) -> int:
        """How many values there are."""
        return int(self.counts.sum())

    def tails(self, share: float) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """Give the lower and the upper tail, from outside inward and as far as this share of the sample.

        Each has the outermost value of every class, and the share that lies in that class or beyond it.
        """
        most = int(self.samples * share)

        def tail(values: Floats, counts: Ints) -> tuple[Floats, Floats]:
            ranks = np.cumsum(counts)
            inside = ranks - counts < most
            return values[inside], np.minimum(ranks[inside], most) / self.samples

        return tail(self.least, self.counts), tail(self.largest[::-1], self.counts[::-1])

    def overbound(self) -> Overbound:
        """Do what `gaussian_overbound` does, with each value moved to the outer end of its class."""
        from scipy.special import ndtri

        if (count := self.samples) * TAIL_START < 1:
            raise InsufficientDataError(f"{count} samples are too few for an overbound")
        mean = self.total / count
        sigma = float(np.sqrt(max(self.squares / count - mean**2, 0.0)))
        (low, below), (high, above) = self.tails(TAIL_START)
        needed = float(max(np.max((mean - low) / -ndtri(below)), np.max((high - mean) / -ndtri(above))))
        return Overbound(mean, sigma, max(1.0, needed / sigma) if sigma > 0 else 1.0, count)


def _merged(counts: Ints, least: Floats, largest: Floats, total: float, squares: float) -> TailSums:
    if not len(counts):
        return TailSums(counts, least, largest, 0.0, 0.0)
    order = np.argsort(least)
    classes = np.floor(np.arcsinh(least[order] / _SMALLEST) / _CLASS_WIDTH)
    starts = np.flatnonzero(np.diff(classes, prepend=-np.inf))
    return TailSums(
        np.add.reduceat(counts[order], starts),
        least[order[starts]],
        np.maximum.reduceat(largest[order], starts),
        float(total),
        float(squares),
    )
