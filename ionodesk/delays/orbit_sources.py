"""What delays need of orbits besides positions, from whichever source has it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.gnss.almanac import Almanac
from ionodesk.gnss.broadcast import BroadcastOrbits
from ionodesk.gnss.orbits import FirstOf, Orbits
from ionodesk.gnss.precise import PreciseOrbits
from ionodesk.gnss.shared_orbits import SharedOrbits
from ionodesk.gnss.time import DAY_S

ALMANAC_REACH_S = 4 * DAY_S  # An almanac is then still good to 0.1 deg in direction.


def satellite_clock_s(orbits: Orbits, satellite: str, times_s: Floats) -> Floats:
    """The clock's offset; zero where no source gives one."""
    clock_s = np.full(len(times_s), np.nan)
    for source in _sources(orbits):
        if isinstance(source, BroadcastOrbits | PreciseOrbits) and (unknown := np.isnan(clock_s)).any():
            clock_s[unknown] = source.clock_s(satellite, times_s[unknown])
    return np.where(np.isnan(clock_s), 0.0, clock_s)


def declared_unhealthy(orbits: Orbits, satellite: str, times_s: Floats) -> Bools:
    """Find the times at which a navigation message declares the satellite unhealthy."""
    unhealthy = np.zeros(len(times_s), dtype=bool)
    for source in _sources(orbits):
        if isinstance(source, BroadcastOrbits):
            unhealthy |= source.unhealthy(satellite, times_s)
    return unhealthy


def glonass_channels(orbits: Orbits | None, time_s: float) -> dict[str, int]:
    """The frequency channels that navigation messages give for that time."""
    broadcast = [source for source in _sources(orbits) if isinstance(source, BroadcastOrbits)]
    return {name: k for source in broadcast for name, k in source.glonass_channels(time_s).items()}


def _sources(orbits: Orbits | None) -> Iterator[Orbits]:
    if isinstance(orbits, FirstOf):
        for source in orbits.sources:
            yield from _sources(source)
    elif isinstance(orbits, SharedOrbits):
        yield from _sources(orbits.source)
    elif orbits is not None:
        yield orbits


@dataclass(frozen=True, eq=False)
class RecentAlmanacs:
    """`Orbits` from almanacs, each for four days either side of its time: good to 0.1 deg in direction."""

    almanacs: Sequence[Almanac]

    @property
    def satellites(self) -> tuple[str, ...]:
        """The satellites that any of the almanacs holds."""
        return tuple(sorted({name for almanac in self.almanacs for name in almanac.entries}))

    def positions_m(self, satellite: str, times_s: Floats) -> Floats:
        """Compute positions from the almanac nearest in time; NaN where none is near enough."""
        positions_m = np.full((len(times_s), 3), np.nan)
        least_age_s = np.full(len(times_s), ALMANAC_REACH_S)
        for written in self.almanacs if len(times_s) else ():
            almanac = written.near(float(times_s[0]))
            age_s = np.abs(times_s - almanac.applicability_s)
            nearer = age_s < least_age_s
            positions_m[nearer] = almanac.positions_m(satellite, times_s[nearer])
            least_age_s[nearer] = age_s[nearer]
        return positions_m
