"""An event: one disturbance on one satellite, with what could be measured of it."""

import math
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.time import GpsTime, to_iso
from ionodesk.settings import Stored, declarations
from ionodesk.threat.front import Front

Range = tuple[float, float]

PARAMETERS = ("speed_m_s", "direction_deg", "slope_mm_km", "width_km")
"""The four measured quantities. Each has its range under its name with `_range` added."""
PIERCE_POINT_M_S = 100.0
"""About how fast a pierce point crosses a front that stands still."""


def rounded_outward(low: float, high: float) -> Range:
    """Round a range outward to two decimals, as events keep them."""
    return math.floor(100 * low) / 100, math.ceil(100 * high) / 100


class Span(Stored):
    """A stretch of one satellite's data. It is also how an event is known again after reprocessing."""

    satellite: str = Field(pattern=r"^[A-Z]\d{2,3}$")
    start: GpsTime = Field(ge=0, le=1e10)
    end: GpsTime = Field(ge=0, le=1e10)
    stations: tuple[str, ...] = ()
    """None named means all."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError("the end lies before the start")
        return self

    def __hash__(self) -> int:
        """Hash two fields only, since tables look up thousands of episodes on the window's thread."""
        return hash((self.satellite, self.start))

    @property
    def label(self) -> str:
        """The satellite and the start, such as `G28 2003-10-30 21:23:00`."""
        return f"{self.satellite} {to_iso(round(self.start)).replace('T', ' ')}"

    def span(self) -> "Span":
        """Satellite, times and stations alone."""
        return Span(satellite=self.satellite, start=self.start, end=self.end, stations=self.stations)

    def likeness(self, other: "Span") -> float:
        """Rate how alike two spans are.

        It is 0 for another satellite, other stations or no common time, and 1 for the same span.
        """
        common_s = min(self.end, other.end) - max(self.start, other.start)
        if self.satellite != other.satellite or common_s < 0:
            return 0.0
        in_time = (common_s + 1) / (max(self.end, other.end) - min(self.start, other.start) + 1)
        if not (self.stations and other.stations):
            return in_time
        mine, theirs = set(self.stations), set(other.stations)
        return in_time * len(mine & theirs) / len(mine | theirs)


class Event(Span):
    """A measured front (`estimated`), or a disturbance that could not be measured (`warning`).

    The parameters and their ranges are None in a warning. An imported event may lack any of them.
    It is also the base of `Episode`, and has the properties that both answer, each in its own way.
    """

    kind: ClassVar[Literal["event", "episode"]] = "event"

    peak_rate_mm_s: float | None = None
    """The largest single sample of the slant L1 rate at any of the stations, with its sign."""
    elevation_deg: float = Field(ge=0, le=90)
    status: Literal["estimated", "warning"] = "warning"
    reason: str = ""
    """Why it is a warning; for an estimate, anything to bear in mind."""
    speed_m_s: float | None = Field(default=None, ge=0)
    speed_m_s_range: Range | None = None
    direction_deg: float | None = Field(default=None, ge=0, le=360)
    """Where the front goes, clockwise from north, at the pierce points."""
    direction_deg_range: Range | None = None
    """Not wrapped: it may start below 0 or end above 360."""
    slope_mm_km: float | None = Field(default=None, ge=0)
    """The size of the slant L1 gradient, per km on the shell. The top of its range is its upper bound."""
    slope_mm_km_range: tuple[float, float | None] | None = None
    """Its top is None where only a lower bound is known."""
    width_km: float | None = Field(default=None, ge=0)
    width_km_range: Range | None = None
    peak_time: GpsTime | None = Field(default=None, ge=0, le=1e10)
    ipp_lat_deg: float | None = Field(default=None, ge=-90, le=90)
    ipp_lon_deg: float | None = Field(default=None, ge=-180, le=360)
    artefact: str = ""
    """Why it is probably not the ionosphere; empty when nothing speaks against it."""
    origin: Literal["detected", "edited", "marked", "imported"] = "detected"
    synthetic: bool = False
    note: str = ""
    """The engineer's, in the catalogue."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.status == "estimated" and self.slope_mm_km is None:
            raise ValueError("an estimated event needs a slope")
        for name in PARAMETERS:
            value, bounds = getattr(self, name), self.range_of(name)
            if bounds and (value is None or not bounds[0] <= value <= bounds[1]):
                raise ValueError(f"the range of {name} does not hold its value")
        return self

    def likeness(self, other: Span) -> float:
        """Rate the likeness as for any span, but an event is never an episode, nor a rise a fall.

        The two walls of a bubble overlap in time.
        """
        if isinstance(other, Event) and (
            other.kind != "event" or (self.peak_rate_mm_s or 0) * (other.peak_rate_mm_s or 0) < 0
        ):
            return 0.0
        return super().likeness(other)

    def range_of(self, parameter: str) -> Range | None:
        """The range of one of `PARAMETERS`. Its top is infinite where nothing bounds it."""
        bounds = getattr(self, f"{parameter}_range")
        return bounds and (bounds[0], math.inf if bounds[1] is None else bounds[1])

    def text_of(self, parameter: str) -> str | None:
        """One of `PARAMETERS` in whole numbers, such as `310 (250 to 420)` or `unknown, at least 80`."""
        value, bounds = getattr(self, parameter), self.range_of(parameter)
        if value is None or bounds is None:
            return None if value is None else f"{value:.0f}"
        if math.isinf(bounds[1]):
            return f"unknown, at least {math.floor(bounds[0])}"
        return f"{value:.0f} ({math.floor(bounds[0])} to {math.ceil(bounds[1])})"

    @property
    def bounded(self) -> bool:
        """Whether the slope has an upper bound."""
        return self.slope_mm_km_range is not None and self.slope_mm_km_range[1] is not None

    @property
    def basis_label(self) -> str:
        """What the slope rests on, as labels name it; empty if there is no slope."""
        return "fitted wedge" if self.slope_mm_km else ""

    @property
    def drift_basis(self) -> Literal["drift", "assumed", ""]:
        """Whether an episode's slope rests on a measured drift or on an assumed one."""
        return ""

    @property
    def steepest_s(self) -> float:
        """The time that stands for it: that of its steepest point, as far as that is known."""
        return self.peak_time or self.start

    @property
    def witnesses(self) -> tuple[str, ...]:
        """Its stations, with the one that saw the steepest point first."""
        return self.stations

    @property
    def steepest_unseen(self) -> bool:
        """Whether lock was lost, and nothing bounds what passed meanwhile."""
        return False

    @property
    def possible_slope_mm_km(self) -> float:
        """The slope by which it is judged as steep or gentle: its upper bound, if it has one.

        A lower bound allows for the fastest front, and so may be a tenth of the slope. Without an upper
        bound, the slope that a standing front would need for the same rate counts too.
        """
        if self.slope_mm_km_range and self.slope_mm_km_range[1] is not None:
            return self.slope_mm_km_range[1]
        return max(self.slope_mm_km or 0.0, 1000 * abs(self.peak_rate_mm_s or 0.0) / PIERCE_POINT_M_S)

    def as_front(self) -> Front:
        """The event as the front editor holds it."""
        values = {name: getattr(self, name) for name in (*PARAMETERS, "elevation_deg")}
        if None in values.values():
            raise InsufficientDataError(f"{self.label} has not been measured. {self.reason}".strip())
        for name, declared in declarations(Front).items():
            if name in values and not declared.low <= values[name] <= declared.high:
                raise InsufficientDataError(
                    f"{self.label}: a {declared.label.lower()} of {values[name]:g} {declared.unit} "
                    "is beyond what the front editor holds."
                )
        # Shorter to read in the editor; the slope is never rounded down.
        values = {name: round(value, 1) for name, value in values.items()} | {
            "slope_mm_km": math.ceil(round(10 * values["slope_mm_km"], 6)) / 10
        }
        return Front(**values, synthetic=self.synthetic)
