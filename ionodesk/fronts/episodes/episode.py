"""An episode: one disturbed stretch on one satellite, with bounds on its steepest slope."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.event import Event, Span
from ionodesk.gnss.time import GpsTime
from ionodesk.threat.front import Front

Basis = Literal["drift", "pair", "assumed", "rate"]

BASES: dict[Basis, str] = {
    "drift": "measured drift",
    "pair": "station pair",
    "assumed": "assumed drift",
    "rate": "rate alone",
}
"""Each basis as labels name it."""

SCALE_M = 5000.0
"""Slopes are taken over this distance, which is about that from a ground station to the decision height."""

_NARROWEST_FRONT_KM = 25.0
"""That of the CONUS model."""
_SAME_RATE_RATIO = 1.5
"""A verdict does not pass to an episode whose peak rate is this many times larger or smaller."""


class Episode(Event):
    """The slope is the steepest over 5 km, slant, at any of the stations' pierce points.

    The top of its range is None where nothing bounds it, and the slope is then its lower bound. Speed and
    direction are given only if they were measured, and a width only if the disturbance is a wedge.
    """

    kind: ClassVar[Literal["event", "episode"]] = "episode"

    basis: Basis
    lenders: tuple[str, ...] = ()
    """The other satellites whose drift was used, if this one gave none."""
    steepest_station: str = ""
    steepest_time: GpsTime | None = Field(default=None, ge=0, le=1e10)
    scale_km: float | None = Field(default=None, gt=0)
    """The distance that the steepest slope was taken over: 5 km, or more if the samples lie farther apart."""
    change_m: float | None = Field(default=None, ge=0)
    """The largest rise or fall of the slant delay."""
    slope_by_elevation: tuple[tuple[float, float], ...] = ()
    """Elevations in degrees, each with the slope that a threat model must hold there. A long episode may be
    nearly as steep at an elevation where the model allows less."""
    lost_lock: bool = False
    """Samples are missing within it, so its rates need not show its steepest part."""
    wall_m: float | None = Field(default=None, ge=0)
    """Where there is no upper bound: the largest change of delay between two nearby stations, or across a
    loss of lock, that a smooth ionosphere does not explain. Nothing tells over what distance it lies."""

    @model_validator(mode="after")
    def _has_a_lower_bound(self) -> Self:
        if self.slope_mm_km_range is None:
            raise ValueError("an episode needs a slope and its lower bound")
        if self.basis in ("pair", "rate") and self.bounded:
            raise ValueError(
                f"the basis '{self.basis}' gives a lower bound alone, but there is an upper bound"
            )
        if any(not 0 <= at_deg <= 90 or slope < 0 for at_deg, slope in self.slope_by_elevation):
            raise ValueError("slope_by_elevation needs elevations from 0 to 90 deg, and slopes of 0 or more")
        return self

    @property
    def basis_label(self) -> str:
        """What the slope rests on, such as `drift of other satellites`."""
        if self.steepest_unseen and self.drift_basis:
            return "lock was lost"
        return "drift of other satellites" if self.basis == "drift" and self.lenders else BASES[self.basis]

    @property
    def drift_basis(self) -> Literal["drift", "assumed", ""]:
        """The basis of the slope if that is a measured or an assumed drift; else empty."""
        return self.basis if self.basis in ("drift", "assumed") else ""

    @property
    def steepest_s(self) -> float:
        """The time of its steepest point."""
        return self.steepest_time or super().steepest_s

    @property
    def witnesses(self) -> tuple[str, ...]:
        """Its stations, with the one that saw the steepest point first."""
        return tuple(sorted(self.stations, key=lambda name: name != self.steepest_station))

    @property
    def steepest_unseen(self) -> bool:
        """Whether lock was lost, and nothing bounds what passed meanwhile."""
        return self.lost_lock and not self.bounded

    @property
    def possible_slope_mm_km(self) -> float:
        """The steepest slope that the episode may have had.

        It is found as for any event, but a wall may lie within 5 km, and a small change of delay is never
        steep.
        """
        if self.bounded:
            return super().possible_slope_mm_km
        standing_mm_km = super().possible_slope_mm_km
        if self.change_m is not None:
            standing_mm_km = min(standing_mm_km, 1000 * self.change_m / _NARROWEST_FRONT_KM)
        return max(self.slope_mm_km or 0.0, standing_mm_km, 1e6 * (self.wall_m or 0.0) / SCALE_M)

    def likeness(self, other: Span) -> float:
        """Rate the likeness as for any span.

        An episode that has become much stronger or weaker must be judged again.
        """
        if isinstance(other, Event) and other.kind != self.kind:
            return 0.0
        if isinstance(other, Event) and self.peak_rate_mm_s and other.peak_rate_mm_s:
            weaker, stronger = sorted((abs(self.peak_rate_mm_s), abs(other.peak_rate_mm_s)))
            if stronger > _SAME_RATE_RATIO * weaker and self.origin == other.origin:
                return 0.0
        return Span.likeness(self, other)

    def as_front(self) -> Front:
        """The wedge that has the episode's estimated slope and its change of delay."""
        if self.speed_m_s is None or not (self.bounded and self.slope_mm_km):
            raise InsufficientDataError(
                f"{self.label} has no measured drift and slope, so it cannot be loaded as a front."
            )
        width_km = self.width_km or 1000 * (self.change_m or 0.0) / self.slope_mm_km
        return Event.as_front(self.model_copy(update={"width_km": width_km}))


def steepest_first(event: Event) -> tuple[float, float, str, tuple[str, ...]]:
    """A key for sorting by the estimated slope, or by the lower bound where there is no estimate."""
    return -(event.slope_mm_km or 0.0), event.start, event.satellite, event.stations
