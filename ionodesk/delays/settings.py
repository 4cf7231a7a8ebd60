"""Which observations become delays."""

import re
from typing import Literal, Self

from pydantic import field_validator, model_validator

from ionodesk.gnss.time import GpsTime
from ionodesk.settings import Stored, setting


class Exclusion(Stored, title="Excluded data"):
    """Observations to leave out. A field left empty matches everything."""

    station: str = setting(
        "", "Station", empty="every one", help="The name of the station. Leave it empty for every station."
    )
    satellite: str = setting(
        "", "Satellite", empty="every one",
        help="The name of the satellite, such as G05. Leave it empty for every satellite.",
    )  # fmt: skip
    start: GpsTime | None = setting(None, "From", "GPS time", help="The first time left out.")
    end: GpsTime | None = setting(None, "To", "GPS time", help="The last time left out.")
    note: str = setting("", "Reason", help="Why these data are left out, for the report.")

    @field_validator("station")
    @classmethod
    def _tidy_station(cls, name: str) -> str:
        return name.strip()

    @field_validator("satellite")
    @classmethod
    def _tidy_satellite(cls, name: str) -> str:
        if not name.strip():
            return ""
        match = re.fullmatch(r"([A-Z]?) ?([0-9]{1,2})", name.strip().upper())
        if not match:
            raise ValueError("should be a name like G05")
        return f"{match[1] or 'G'}{int(match[2]):02d}"

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if self.start is not None and self.end is not None and self.end < self.start:
            raise ValueError("the span ends before it starts")
        return self

    def concerns(self, station: str) -> bool:
        """Whether it takes anything from this station."""
        return self.station.upper() in ("", station.upper())

    @property
    def whole_station(self) -> bool:
        """Whether it leaves nothing of the stations that it concerns."""
        return not self.satellite and self.start is None and self.end is None


class DelaySettings(Stored):
    """How observations become delays."""

    mask_deg: float = setting(
        5.0, "Elevation mask", "deg", low=0, high=80, help="Satellites below this elevation are left out."
    )
    gps: bool = setting(True, "GPS", help="Use GPS satellites.")
    glonass: bool = setting(True, "GLONASS", help="Use GLONASS satellites.")
    galileo: bool = setting(True, "Galileo", help="Use Galileo satellites.")
    beidou: bool = setting(True, "BeiDou", help="Use BeiDou satellites.")
    qzss: bool = setting(True, "QZSS", help="Use QZSS satellites.")
    frequencies: Literal["L1/L2", "L1/L5"] = setting(
        "L1/L2",
        "Preferred frequencies",
        help="The pair to use where a satellite offers both. L1/L5 means B1C/B2a for BeiDou.",
    )
    interval_s: float | None = setting(
        None, "Thin to interval", "s", low=0.01, high=300, advanced=True, empty="every epoch",
        help="Faster data are used only at this interval. Leave it empty to keep every epoch.",
    )  # fmt: skip
    min_arc_samples: int = setting(
        4, "Shortest arc", "samples", low=2, high=10_000, advanced=True,
        help="Shorter arcs are left out, because a cycle slip in them cannot be told from the ionosphere.",
    )  # fmt: skip
    exclusions: tuple[Exclusion, ...] = ()

    @property
    def systems(self) -> str:
        """The letters of the constellations in use."""
        return "".join(letter for letter, switch in SYSTEM_SWITCHES.items() if getattr(self, switch))

    def with_systems(self, letters: str) -> Self:
        """A copy that uses just these constellations, such as `GE`."""
        return self.replace(**{switch: letter in letters for letter, switch in SYSTEM_SWITCHES.items()})

    def for_station(self, station: str) -> "DelaySettings":
        """Keep only the settings that bear on this station's delays."""
        values = {name: getattr(self, name) for name in DelaySettings.model_fields}
        values["exclusions"] = tuple(
            rule.replace(note="") for rule in self.exclusions if rule.concerns(station)
        )
        return DelaySettings(**values)


SYSTEM_SWITCHES = {"G": "gps", "R": "glonass", "E": "galileo", "C": "beidou", "J": "qzss"}
