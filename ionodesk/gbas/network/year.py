"""The gain over a year: the quiet and the alerted state, weighed by how often each hour is disturbed."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.hours.sums import HourSums

LEAST_SATELLITE_HOURS = 20.0
"""An hour of a month with less, which is about three days of one station, counts as one without data."""
_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True, eq=False)
class YearlyGain:
    """The availability through the year. While the network alerts, it is that without the network."""

    without: float
    quiet: float
    alerted_share: Floats
    """[month, local hour]: the share of the time that is disturbed or lost. NaN without data."""

    @property
    def by_hour(self) -> Floats:
        """[month, local hour]: the availability, NaN where the archive has no data."""
        return self.quiet - (self.quiet - self.without) * self.alerted_share

    @property
    def covered_share(self) -> float:
        """The share of the year for which the archive has data."""
        return _over_the_year(np.isfinite(self.alerted_share).astype(float))

    @property
    def availability(self) -> float:
        """The availability over the whole year. An hour without data earns nothing."""
        return _over_the_year(np.nan_to_num(self.by_hour, nan=self.without))

    @property
    def availability_where_covered(self) -> float | None:
        """The availability over the hours that have data, if any have."""
        return (
            _over_the_year(np.nan_to_num(self.by_hour)) / self.covered_share if self.covered_share else None
        )


def yearly_gain(without: float, quiet: float, months: HourSums) -> YearlyGain:
    """Weigh the two states by an archive's sums. Time in which a receiver lost its lock is never quiet."""
    calm = (1 - months.disturbed_share) * (1 - months.lost_share)
    return YearlyGain(without, quiet, np.where(months.examined_h >= LEAST_SATELLITE_HOURS, 1 - calm, np.nan))


def _over_the_year(by_hour: Floats) -> float:
    return float(np.average(by_hour.mean(axis=1), weights=_DAYS))
