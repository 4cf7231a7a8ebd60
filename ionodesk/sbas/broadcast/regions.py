"""Type 27: the factor on the UDRE that depends on where the user is."""

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.gnss.time import DAY_S
from ionodesk.sbas.broadcast.messages import USABLE_AFTER_S, SbasMessages, Timeline, last_before_s, whole

_FACTORS = np.array([1, 1.1, 1.25, 1.5, 2, 3, 4, 5, 6, 8, 10, 20, 30, 40, 50, 100])
_MOST_REGIONS, _MOST_MESSAGES, _REGION_BITS = 5, 8, 35


class ServiceRegions:
    """One GEO's service messages. Up to eight of one issue (IODS) make a set.

    A set serves from when all its messages have come until all those of another have.
    """

    def __init__(self, messages: SbasMessages) -> None:
        sent = messages.of_type(27)
        self._is_sent = len(sent) > 0
        self._sets, whole_s, oldest_s = _whole_sets(sent)
        self._in_force = Timeline(0, whole_s, sent.forget_s, index=np.arange(len(whole_s)), oldest_s=oldest_s)
        self._priority = sent.field(26, 2)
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
        It is 1 for a GEO that sends no type 27, and NaN while the user holds no whole set of one that does.
        """
        if not self._is_sent:
            return np.ones(len(time_s))
        latest = self._in_force.latest(0, time_s)
        current = time_s - latest["oldest_s"] - USABLE_AFTER_S <= DAY_S
        row = self._sets[np.where(current, whole(latest["index"]), -1)]
        held = row >= 0
        rank = np.where(held & self._holds(lat_deg, lon_deg)[row], self._priority[row], -1)
        best = rank.max(axis=1)
        inside = np.where(rank == best[:, None], self._inside[row], np.inf).min(axis=1)
        outside = np.fmax.reduce(np.where(held, self._outside[row], np.nan), axis=1)
        return np.asarray(np.where(best >= 0, inside, outside))

    def _holds(self, lat_deg: float, lon_deg: float) -> Bools:
        """Whether a region of each message holds the place. A triangle's third corner is (lat 1, lon 2)."""
        lat1, lon1, lat2, lon2 = self._corners_deg
        inside = np.zeros(lat1.shape, dtype=bool)
        for turned_deg in (lon_deg - 360, lon_deg, lon_deg + 360):  # The field reaches beyond 180 degrees.
            with np.errstate(divide="ignore", invalid="ignore"):
                x, y = (turned_deg - lon1) / (lon2 - lon1), (lat_deg - lat1) / (lat2 - lat1)
            inside |= (x >= 0) & (x <= 1) & (y >= 0) & (y <= np.where(self._rectangle, 1, x))
        return np.asarray((inside & self._given).any(axis=1))


def _whole_sets(sent: SbasMessages) -> tuple[Ints, Floats, Floats]:
    """List each state in which a set is whole: its messages' rows, and the starts of its last and first.

    The rows are padded with -1, and end with a state that has none.
    """
    sets, gathered, issue = [], dict[int, int](), None
    forgotten_s = last_before_s(sent.forget_s, sent.start_s + USABLE_AFTER_S)
    heads = np.column_stack([sent.field(14, 3), sent.field(17, 3) + 1, sent.field(20, 3)]).tolist()
    for row, (iods, count, number) in enumerate(heads):
        if issue != (issue := (iods, count, forgotten_s[row])):
            gathered = {}
        gathered[number] = row
        if all(each in gathered for each in range(count)):
            sets.append([gathered[each] for each in range(count)] + [-1] * (_MOST_MESSAGES - count))
    rows = np.array([*sets, [-1] * _MOST_MESSAGES])
    start_s = np.append(sent.start_s, np.nan)[rows[:-1]]
    return rows, np.fmax.reduce(start_s, axis=1), np.fmin.reduce(start_s, axis=1)
