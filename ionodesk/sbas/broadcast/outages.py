"""When a service was available to a user, and why it was not."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.sbas.broadcast.ionosphere import DELAY_TIMEOUT_S
from ionodesk.sbas.broadcast.satellites import GPS, SatelliteStatus
from ionodesk.sbas.broadcast.settings import ApproachService
from ionodesk.sbas.broadcast.user import UNSEEN, UserHistory
from ionodesk.sbas.interpolation import PointStatus
from ionodesk.sbas.protection import ProtectionLevels

_GOOD_VARIANCE_M2 = 0.8315
"""That of a GIVE, or a UDRE, of 3 m. A geometry that fails even with this is weak."""


class OutageCause(Enum):
    """Each with the words for people. Its name in lower case is the word in JSON."""

    LOG_GAP = "The log has a gap"
    LOG_START = "The log has only just started"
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
        return self.name in ("LOG_GAP", "LOG_START", "NO_ORBITS", "NO_EPHEMERIS")


CAUSES = tuple(OutageCause)
LOSSES: dict[int, tuple[str, OutageCause]] = {
    PointStatus.NOT_MONITORED: ("grid not monitored", OutageCause.GRID_NOT_MONITORED),
    PointStatus.TIMED_OUT: ("grid delay missing or timed out", OutageCause.GRID_TIMED_OUT),
    PointStatus.DO_NOT_USE: ("grid marked do not use", OutageCause.GRID_DO_NOT_USE),
    PointStatus.OUTSIDE_THE_MASK: ("outside the grid", OutageCause.OUTSIDE_GRID),
    SatelliteStatus.NOT_MONITORED: ("satellite not monitored", OutageCause.SATELLITES_NOT_MONITORED),
    SatelliteStatus.DO_NOT_USE: ("satellite marked do not use", OutageCause.SATELLITES_DO_NOT_USE),
    SatelliteStatus.UDRE_TOO_LARGE: ("UDRE too large for an approach", OutageCause.UDRE_TOO_LARGE),
    SatelliteStatus.TIMED_OUT: ("correction missing or timed out", OutageCause.CORRECTIONS_TIMED_OUT),
    SatelliteStatus.NO_EPHEMERIS: ("no ephemeris with its IODE", OutageCause.NO_EPHEMERIS),
}
"""Why a satellite in view is not used, and the cause of an outage that follows from it."""
_WAITING = (OutageCause.MESSAGE_TIMED_OUT, OutageCause.GRID_TIMED_OUT, OutageCause.CORRECTIONS_TIMED_OUT)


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


@dataclass(frozen=True, eq=False)
class ServiceRecord:
    """One service for one user."""

    service: ApproachService
    user: UserHistory

    def _meets(self, levels: ProtectionLevels) -> Bools:
        return (levels.vpl_m <= self.service.val_m) & (levels.hpl_m <= self.service.hal_m)

    @cached_property
    def available(self) -> Bools:
        """Where both levels are within their limits, and no type 0 forbids the GEO."""
        return self._meets(self.user.levels) & ~self.user.forbidden

    @property
    def availability(self) -> float:
        """The share of all epochs. What the files lack counts as an outage."""
        return float(self.available.mean())

    @property
    def availability_where_known(self) -> float:
        """The same, without the outages that the files cause; NaN if nothing is left."""
        known = ~np.isin(self.cause, [index for index, cause in enumerate(CAUSES) if cause.of_the_data])
        return float(self.available[known].mean()) if known.any() else np.nan

    @cached_property
    def cause(self) -> Ints:
        """For each epoch an index into `CAUSES`; -1 where the service is available."""
        user, seen = self.user, self.user.sightings
        weak = ~self._meets(seen.levels(_GOOD_VARIANCE_M2, _GOOD_VARIANCE_M2))
        outside = (seen.loss == PointStatus.OUTSIDE_THE_MASK).sum(axis=1)
        inside = (seen.loss != UNSEEN).sum(axis=1) - outside
        tests = {
            OutageCause.LOG_GAP: np.isnan(user.heard_since_s),
            OutageCause.TYPE_0: user.forbidden,
            OutageCause.OUTSIDE_GRID: (inside < 4) & (outside > inside),
            OutageCause.NO_ORBITS: (user.with_orbits < 4) | (weak & user.without_orbits.any(axis=1)),
            OutageCause.MESSAGE_TIMED_OUT: user.lacking > 0,
            OutageCause.WEAK_GEOMETRY: weak,
        }
        cause = np.select(list(tests.values()), list(map(CAUSES.index, tests)), self._cause_in_the_sky())
        # A user who starts to listen, or resumes, waits for messages that the GEO has sent in time.
        waiting = np.isin(cause, list(map(CAUSES.index, _WAITING)))
        waiting &= user.time_s - user.heard_since_s < DELAY_TIMEOUT_S
        opening = np.isin(user.heard_since_s, user.session_starts_s)
        cause[waiting] = np.where(opening, *map(CAUSES.index, (OutageCause.LOG_START, OutageCause.LOG_GAP)))[
            waiting
        ]
        cause[np.isin(user.time_s, user.session_starts_s + 1)] = CAUSES.index(OutageCause.LOG_START)
        return np.where(self.available, -1, cause)

    def _cause_in_the_sky(self) -> Ints:
        """The lost satellites, if the service would be back with them; else the larger share of the level.

        They are put back with the median variances of the others. Of their reasons, the most frequent counts.
        """
        levels, seen = self.user.levels, self.user.sightings
        restored = seen.levels(_filled(seen.uive_variance_m2), _filled(seen.sigma_flt_m**2))
        counts = np.stack([(seen.loss == loss).sum(axis=1) for loss in LOSSES], axis=1)
        lost = np.array([CAUSES.index(cause) for _, cause in LOSSES.values()])[counts.argmax(axis=1)]
        ionosphere = np.where(
            levels.vpl_m > self.service.val_m,
            levels.vpl_ionosphere_m >= levels.vpl_clock_orbit_m,
            2 * levels.hpl_ionosphere_m**2 >= levels.hpl_m**2,
        )
        bound = np.where(
            ionosphere, *map(CAUSES.index, (OutageCause.GIVE_TOO_LARGE, OutageCause.UDRE_TOO_LARGE))
        )
        return np.where(counts.any(axis=1) & (self._meets(restored) | np.isnan(levels.vpl_m)), lost, bound)

    @property
    def epochs_by_cause(self) -> list[tuple[OutageCause, int]]:
        """The most frequent first."""
        counts = Counter(self.cause[self.cause >= 0].tolist())
        return [(CAUSES[index], count) for index, count in counts.most_common()]

    @cached_property
    def outages(self) -> tuple[ServiceOutage, ...]:
        """In order of time."""
        return tuple(self._outages())

    def _outages(self) -> Iterator[ServiceOutage]:
        time_s = self.user.time_s
        session = np.searchsorted(self.user.session_starts_s, time_s)
        changes = np.flatnonzero((np.diff(self.cause) != 0) | (np.diff(session) != 0)) + 1
        for rows in np.split(np.arange(len(time_s)), changes):
            if self.cause[rows[0]] >= 0:
                cause = CAUSES[self.cause[rows[0]]]
                detail = "" if cause.name.startswith("LOG") else self._detail(rows)
                yield ServiceOutage(
                    self.service.name, time_s.item(rows[0]), time_s.item(rows[-1]), len(rows), cause, detail
                )

    def _detail(self, rows: Ints) -> str:
        """The levels and the satellites at the worst of some epochs."""
        levels, service = self.user.levels, self.service
        excess = np.maximum(levels.vpl_m[rows] / service.val_m, levels.hpl_m[rows] / service.hal_m)
        epoch = rows[np.nan_to_num(excess, nan=np.inf).argmax()]
        loss = self.user.sightings.loss[epoch]
        state = f"VPL is {levels.vpl_m[epoch]:.1f} m and HPL {levels.hpl_m[epoch]:.1f} m"
        if np.isnan(levels.vpl_m[epoch]):
            state = "there is no position"
        text = (
            f"At worst {state}, with {np.sum(loss == 0)} of the {np.sum(loss != UNSEEN)} satellites in view."
        )
        if lacking := self.user.lacking[epoch]:
            return f"{text} No message of type {lacking} is current."
        lost = [
            f"{', '.join(GPS[index] for index in np.flatnonzero(loss == code))} ({words})"
            for code, (words, _) in LOSSES.items()
            if code in loss
        ]
        return f"{text} Not used: {'; '.join(lost)}." if lost else text


def _filled(variance_m2: Floats) -> Floats:
    """With each epoch's median in place of NaN."""
    middle = np.isfinite(variance_m2).sum(axis=1, keepdims=True) // 2
    median_m2 = np.take_along_axis(np.sort(variance_m2, axis=1), middle, axis=1)
    return np.where(np.isnan(variance_m2), median_m2, variance_m2)
