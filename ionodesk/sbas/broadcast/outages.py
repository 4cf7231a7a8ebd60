"""When a service was available to a user, and the outages between."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from ionodesk.sbas.broadcast.settings import ApproachService


class OutageCause(Enum):
    """Each with the words for people. Its name in lower case is the word in JSON."""

    LOG_GAP = "The log has a gap"
    LOG_START = "The log has only just started"
    LOST_MESSAGES = "The log lacks single messages"
    NO_ORBITS = "Orbits are missing"
    TYPE_0 = "The GEO says that it must not be used (type 0)"
    MESSAGE_TIMED_OUT = "A message of type 1, 7 or 10 has timed out"
    OUTSIDE_GRID = "Pierce points lie outside the grid"
    GRID_NOT_MONITORED = "Grid points are not monitored"
    GRID_TIMED_OUT = "Grid delays have timed out"
    GRID_DO_NOT_USE = "Grid points are marked do not use"
    SATELLITES_NOT_MONITORED = "Satellites are not monitored"
    SATELLITES_DO_NOT_USE = "Satellites are marked do not use"
    CORRECTIONS_TIMED_OUT = "Clock and orbit corrections have timed out"
    NO_EPHEMERIS = "No ephemeris has the IODE of the corrections"
    GIVE_TOO_LARGE = "The ionospheric bound (GIVE) is too large"
    UDRE_TOO_LARGE = "The clock and orbit bound (UDRE) is too large"
    WEAK_GEOMETRY = "The satellite geometry is weak"

    @property
    def of_the_data(self) -> bool:
        """Whether it is a lack in the files, which says nothing of what the system gave."""
        return self.name in ("LOG_GAP", "LOG_START", "LOST_MESSAGES", "NO_ORBITS", "NO_EPHEMERIS")

    @property
    def index(self) -> int:
        """The cause's place in `CAUSES`."""
        return CAUSES.index(self)


CAUSES = tuple(OutageCause)
AVAILABLE = -1


@dataclass(frozen=True)
class ServiceOutage:
    """Successive epochs without a service, for one cause."""

    service: str
    start_s: float
    end_s: float
    """The last such epoch."""
    epochs: int
    cause: OutageCause
    detail: str
    excess: float = 0.0
    """The largest level over its limit, at the epoch that the detail describes."""


@dataclass(frozen=True, eq=False)
class ServiceRecord:
    """One service for one user."""

    service: ApproachService
    cause: NDArray[np.int8]
    """For each epoch an index into `CAUSES`, or `AVAILABLE`."""
    outages: Sequence[ServiceOutage] = ()
    """In order of time."""

    @property
    def availability(self) -> float:
        """The share of all epochs. What the files lack counts as an outage."""
        return float(np.mean(self.cause == AVAILABLE))

    @property
    def availability_where_known(self) -> float:
        """The availability without the outages that the files cause; NaN if nothing is left."""
        known = ~np.isin(self.cause, [cause.index for cause in CAUSES if cause.of_the_data])
        return float(np.mean(self.cause[known] == AVAILABLE)) if known.any() else np.nan

    @property
    def epochs_by_cause(self) -> list[tuple[OutageCause, int]]:
        """The number of epochs lost to each cause, the most frequent first."""
        counts = np.bincount(self.cause[self.cause != AVAILABLE], minlength=len(CAUSES)).tolist()
        return sorted(((c, n) for c, n in zip(CAUSES, counts, strict=True) if n), key=lambda each: -each[1])

    def within(self, rows: slice) -> "ServiceRecord":
        """Select some epochs, for their availability and causes."""
        return ServiceRecord(self.service, self.cause[rows])


def extend_outages(outages: list[ServiceOutage], later: Sequence[ServiceOutage], step_s: float) -> None:
    """Append the outages of the next epochs. One that goes on across the boundary stays one."""
    if outages and later:
        last, first = outages[-1], later[0]
        if first.cause == last.cause and first.start_s - last.end_s < 1.5 * step_s:
            worst, epochs = max(last, first, key=lambda outage: outage.excess), last.epochs + first.epochs
            outages[-1] = replace(worst, start_s=last.start_s, end_s=first.end_s, epochs=epochs)
            later = later[1:]
    outages += later
