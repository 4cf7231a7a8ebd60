"""Activity by local hour, summed over stations and days into months or into classes of an index."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.formats.indices import Geomagnetic
from ionodesk.hours.activity import DISTURBED_TECU_MIN, MOST_LOST, DayActivity
from ionodesk.hours.histograms import ROTI_BINS, S4_BINS, ratio
from ionodesk.hours.windows import MONTH_NAMES

STRONG_S4 = 0.5
"""The S4 from which a minute counts as strong scintillation."""
_FLUX_EDGES_SFU = (80, 110, 140, 170)
_KP_EDGES = (2, 4, 6)
_KP_SLACK = 0.34  # 4- belongs to the class of 4.


@dataclass(frozen=True)
class Rows:
    """A way to class days: by month, or by the day's value of an index."""

    title: str
    names: tuple[str, ...]
    values: Mapping[date, float] | None = None
    edges: tuple[float, ...] = ()

    def of(self, day: date) -> int | None:
        """Find the row of a day. None if its index is not known."""
        if self.values is None:
            return day.month - 1
        return bisect_right(self.edges, self.values[day]) if day in self.values else None


MONTHS = Rows("Month", tuple(name[:3] for name in MONTH_NAMES))


def flux_rows(indices: Geomagnetic) -> Rows:
    """Class days by their solar flux."""
    edges = _FLUX_EDGES_SFU
    names = (f"< {edges[0]}", *(f"{low}–{high}" for low, high in pairwise(edges)), f"≥ {edges[-1]}")
    return Rows("Solar flux F10.7 (sfu)", names, indices.flux_sfu, edges)


def kp_rows(indices: Geomagnetic) -> Rows:
    """Class days by their largest Kp."""
    names = tuple(f"{low}–{high - 1}" for low, high in pairwise((0, *_KP_EDGES, 10)))
    return Rows("Largest Kp of the day", names, indices.max_kp, tuple(kp - _KP_SLACK for kp in _KP_EDGES))


class HourSums:
    """Sums for each row and local hour. Every figure is NaN in a cell without data."""

    def __init__(self, rows: Rows) -> None:
        shape = (len(rows.names), 24)
        self.rows = rows
        self.examined_h, self.blind_h, self.lost_h = np.zeros((3, *shape))
        """Satellite-hours. The lost ones are those of the blind that lost lock or their second frequency."""
        self.roti = np.zeros((*shape, len(ROTI_BINS)), dtype=np.int64)
        self.s4 = np.zeros((*shape, len(S4_BINS)), dtype=np.int64)
        self.losses_s = np.zeros((*shape, 2, MOST_LOST + 1), dtype=np.int64)
        """As `DayActivity.losses_s`."""

    def add_account(self, day: date, examined_h: Floats, blind_h: Floats, lost_h: Floats) -> None:
        """Add the satellite-hours of one station's day."""
        if (row := self.rows.of(day)) is not None:
            self.examined_h[row] += examined_h
            self.blind_h[row] += blind_h
            self.lost_h[row] += lost_h

    def add_activity(self, activity: DayActivity) -> None:
        """Add the ROTI and the losses of one station's day."""
        if (row := self.rows.of(activity.date)) is not None:
            self.roti[row] += activity.roti
            self.losses_s[row] += activity.losses_s

    def add_s4(self, day: date, counts: Ints) -> None:
        """Add a histogram of S4 for each hour."""
        if (row := self.rows.of(day)) is not None:
            self.s4[row] += counts

    @property
    def has_data(self) -> bool:
        """Whether any cell has data."""
        return bool(self.examined_h.any() or self.blind_h.any() or self.s4.any())

    @property
    def disturbed_share(self) -> Floats:
        """The share of the spans of five minutes whose ROTI is above the level."""
        return disturbed_share(self.roti)

    @property
    def lost_share(self) -> Floats:
        """The share of the satellite-hours that a receiver should have tracked, and did not."""
        return ratio(self.lost_h, self.examined_h + self.lost_h)

    @property
    def roti_tecu_min(self) -> Floats:
        """The median ROTI."""
        return ROTI_BINS.quantile(self.roti, 0.5)

    @property
    def median_s4(self) -> Floats:
        """The median S4."""
        return S4_BINS.quantile(self.s4, 0.5)

    @property
    def strong_s4_share(self) -> Floats:
        """The share of the minutes with strong scintillation."""
        return ratio(self.s4[..., S4_BINS.edges[:-1] >= STRONG_S4 - 1e-9].sum(axis=-1), self.s4.sum(axis=-1))

    def lost_together_share(self, least: int) -> Floats:
        """Give the share of the time in which at least this many GPS satellites are lost."""
        time_s = self.losses_s[:, :, 0]
        return ratio(time_s[..., least:].sum(axis=-1), time_s.sum(axis=-1))


def disturbed_share(roti: Ints | Floats) -> Floats:
    """Give the share of a histogram of ROTI that lies above the level of a disturbance."""
    return ratio(roti[..., ROTI_BINS.edges[:-1] >= DISTURBED_TECU_MIN].sum(axis=-1), roti.sum(axis=-1))
