"""Satellite positions that are computed once for all the stations of a day."""

from dataclasses import dataclass, field

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.time import DAY_S

_STEP_S = 30.0  # That of the archives.
_SLOTS = round(DAY_S / _STEP_S) + 1  # Many daily files end with the first epoch of the next.


@dataclass(frozen=True, eq=False)
class SharedOrbits:
    """`Orbits` that remember their positions at every whole 30 s: 72 kB for each satellite and day.

    The source's position for a time must not depend on the other times asked for with it. The results
    then do not depend on which station came first.
    """

    source: Orbits
    _days: dict[tuple[str, float], tuple[Floats, Bools]] = field(default_factory=dict, repr=False)

    @property
    def satellites(self) -> tuple[str, ...]:
        """The satellites of the source."""
        return self.source.satellites

    def positions_m(self, satellite: str, times_s: Floats) -> Floats:
        """Give exactly the positions that the source gives, from the shared table."""
        if not len(times_s):
            return np.empty((0, 3))
        start_s = float(times_s.min()) // DAY_S * DAY_S
        places = (times_s - start_s) / _STEP_S
        if not places.max() < _SLOTS or np.any((slots := places.astype(np.int64)) != places):
            return self.source.positions_m(satellite, times_s)
        if (satellite, start_s) not in self._days:
            self._days[satellite, start_s] = np.empty((_SLOTS, 3)), np.zeros(_SLOTS, bool)
        table_m, known = self._days[satellite, start_s]
        if len(new := slots[~known[slots]]):
            table_m[new] = self.source.positions_m(satellite, start_s + _STEP_S * new)
            known[new] = True
        return table_m.take(slots, axis=0)
