"""What every source of satellite positions offers."""

from typing import Protocol

from ionodesk.arrays import Floats


class Orbits(Protocol):
    """An almanac, broadcast ephemerides or precise orbits."""

    @property
    def satellites(self) -> tuple[str, ...]:
        """Sorted names such as `G05`."""

    def positions_m(self, satellite: str, times_s: Floats) -> Floats:
        """Earth-fixed positions, shape (n, 3); NaN wherever the source does not cover the time."""
