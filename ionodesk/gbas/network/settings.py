"""A monitoring network: its stations, and the times and margins on which its guarantee rests."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ionodesk.arrays import Floats
from ionodesk.errors import SettingError
from ionodesk.settings import Stored, setting

MOST_STATIONS = 12
"""Of a design. Of a recorded network, so many of the nearest count towards the guarantee."""
FARTHEST_KM = 100.0
"""A station that is further from the GBAS station does not count towards the guarantee."""


class PlannedStation(Stored):
    """A place for a dual-frequency receiver, measured from the GBAS station."""

    east_km: float = setting(0.0, "East", "km", low=-2000, high=2000, help="West is negative.")
    north_km: float = setting(0.0, "North", "km", low=-2000, high=2000, help="South is negative.")

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `EAST_KM,NORTH_KM`."""
        try:
            east_km, north_km = map(float, text.split(","))
        except ValueError:
            raise SettingError(f"'{text}' is not a station. Give EAST_KM,NORTH_KM, such as -12,9.") from None
        return cls(east_km=east_km, north_km=north_km)


class MonitoringNetwork(Stored, title="Monitoring network"):
    """The stations that watch the ionosphere for one GBAS station."""

    source: Literal["design", "replay"] = setting(
        "design", "Stations",
        help="design: the planned stations, on a calm day. replay: the stations of the study's data, with "
        "their own orbits, times and alerts.",
    )  # fmt: skip
    stations: tuple[PlannedStation, ...] = Field(default=(), max_length=MOST_STATIONS)
    interval_s: float = setting(
        1.0, "Sampling interval", "s", low=0.5, high=60, help="How often a planned station measures."
    )
    noise_station: str = setting(
        "", "Noise of", empty="the default",
        help="The planned stations are as noisy as this station is on the study's quiet days.",
    )  # fmt: skip
    link_s: float = setting(
        2.0, "Link delay", "s", low=0, high=600,
        help="The time from a measurement at a monitoring station until the GBAS station acts on it.",
    )  # fmt: skip
    ragged_margin: float = setting(
        1.0, "Margin for ragged walls", low=1, high=10, advanced=True,
        help="The factor on the slope of a straight front that could go undetected.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _has_distinct_stations(self) -> Self:
        if len(set(self.stations)) < len(self.stations):
            raise ValueError("two stations stand at the same place")
        return self

    @property
    def offsets_km(self) -> Floats:
        """The planned stations as rows of east and north."""
        return np.reshape([(each.east_km, each.north_km) for each in self.stations], (-1, 2))

    def placed(self, offsets_km: Floats) -> Self:
        """Give a copy with planned stations at these rows of east and north, to the nearest 10 m."""
        rows = (np.round(offsets_km, 2) + 0.0).tolist()
        return self.replace(stations=tuple(PlannedStation(east_km=e, north_km=n) for e, n in rows))


def ring_km(count: int, radius_km: float) -> Floats:
    """Space stations evenly on a circle. No other layout on it reaches as far in its worst direction."""
    bearing = 2 * np.pi * np.arange(count) / max(count, 1)
    return np.asarray(radius_km * np.column_stack([np.sin(bearing), np.cos(bearing)]))
