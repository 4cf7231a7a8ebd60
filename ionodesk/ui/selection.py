"""What the user has chosen to look at. All panels share it; it is no part of the study."""

from dataclasses import dataclass
from datetime import date

from ionodesk.fronts.event import Span


@dataclass(frozen=True)
class Selection:
    """Any of these may name something that a result does not hold: fall back on a sensible choice."""

    days: tuple[date, ...] = ()
    """The days on show. Without any, it is the study's reference day."""
    stations: tuple[str, ...] = ()
    satellite: str = ""
    time_s: float | None = None
    event: Span | None = None
    """An episode, an event inside one, or a span that stands for the episode most like it."""
