"""What every source of satellite positions offers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ionodesk.arrays import Floats, Ints


class Orbits(Protocol):
    """An almanac, broadcast ephemerides or precise orbits."""

    @property
    def satellites(self) -> tuple[str, ...]:
        """Sorted names such as `G05`."""

    def positions_m(self, satellite: str, times_s: Floats) -> Floats:
        """Earth-fixed positions, shape (n, 3); NaN wherever the source does not cover the time."""


@dataclass(frozen=True, eq=False)
class FirstOf:
    """`Orbits` from the first source that covers each time."""

    sources: Sequence[Orbits]

    @property
    def satellites(self) -> tuple[str, ...]:
        """The satellites that any of the sources holds."""
        return tuple(sorted({name for source in self.sources for name in source.satellites}))

    def positions_m(self, satellite: str, times_s: Floats) -> Floats:
        """Earth-fixed positions; NaN where no source has one."""
        positions_m = np.full((len(times_s), 3), np.nan)
        for source in self.sources:
            missing = np.isnan(positions_m[:, 0])
            if missing.any():
                positions_m[missing] = source.positions_m(satellite, times_s[missing])
        return positions_m


def nearest_index(sorted_s: Floats, times_s: Floats) -> Ints:
    """For each time, the index of the nearest of some sorted times; the later one at a tie."""
    return np.searchsorted((sorted_s[1:] + sorted_s[:-1]) / 2, times_s, side="right")
