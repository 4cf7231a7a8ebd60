"""Type 27: the factor on the UDRE that depends on where the user is."""

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.gnss.time import DAY_S
from ionodesk.sbas.broadcast.messages import SbasMessages, Timeline, whole

_FACTORS = np.array([1, 1.1, 1.25, 1.5, 2, 3, 4, 5, 6, 8, 10, 20, 30, 40, 50, 100])
_MOST_REGIONS, _MOST_MESSAGES, _REGION_BITS = 5, 8, 35


class ServiceRegions:
    """One GEO's service messages. Up to eight of one issue (IODS) make a set."""

    def __init__(self, messages: SbasMessages) -> None:
        sent = messages.of_type(27)
        row = np.arange(len(sent))
        self._latest = Timeline(0, sent.start_s, iods=sent.field(14, 3))
        self._by_number = Timeline(
            _MOST_MESSAGES * sent.field(14, 3) + sent.field(20, 3), sent.start_s, row=row
        )
        self._count, self._priority = sent.field(17, 3) + 1, sent.field(26, 2)
        self._inside, self._outside = _FACTORS[sent.field(28, 4)], _FACTORS[sent.field(32, 4)]
        self._given = np.arange(_MOST_REGIONS) < sent.field(23, 3)[:, None]
        self._corners_deg = [
            sent.fields(36 + at, bits, _MOST_REGIONS, _REGION_BITS, signed=True)
            for at, bits in ((0, 8), (8, 9), (17, 8), (25, 9))
        ]
        self._rectangle = sent.fields(70, 1, _MOST_REGIONS, _REGION_BITS) == 1

    def delta_udre(self, time_s: Floats, lat_deg: float, lon_deg: float) -> Floats:
        """The factor of the user's region, or else the outer one.

        Of several regions, that of the highest priority counts, and of equals the least factor.
        It is 1 for a GEO that sends no type 27, and NaN until one that does has been heard.
        """
        if not len(self._latest):
            return np.ones(len(time_s))
        iods = whole(self._latest.latest(0, time_s, DAY_S)["iods"])[:, None]
        number = np.arange(_MOST_MESSAGES)
        row = whole(self._by_number.latest(_MOST_MESSAGES * iods + number, time_s[:, None], DAY_S)["row"])
        held = (row >= 0) & (number < self._count[row.max(axis=1)][:, None])
        rank = np.where(held & self._holds(lat_deg, lon_deg)[row], self._priority[row], -1)
        best = rank.max(axis=1)
        inside = np.where(rank == best[:, None], self._inside[row], np.inf).min(axis=1)
        outside = np.fmax.reduce(np.where(held, self._outside[row], np.nan), axis=1)
        return np.asarray(np.where(best >= 0, inside, outside))

    def _holds(self, lat_deg: float, lon_deg: float) -> Bools:
        """Whether a region of each message holds the place. A triangle's third corner is (lat 1, lon 2)."""
        lat1, lon1, lat2, lon2 = self._corners_deg
        found = np.zeros(lat1.shape, dtype=bool)
        for turned_deg in (lon_deg - 360, lon_deg, lon_deg + 360):  # The field reaches beyond 180 degrees.
            with np.errstate(divide="ignore", invalid="ignore"):
                x, y = (turned_deg - lon1) / (lon2 - lon1), (lat_deg - lat1) / (lat2 - lat1)
            found |= (x >= 0) & (x <= 1) & (y >= 0) & (y <= np.where(self._rectangle, 1, x))
        return np.asarray((found & self._given).any(axis=1))
