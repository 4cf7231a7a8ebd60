"""Did the broadcast bound hold? The grid's corrections against our own calibrated delays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.time import to_iso
from ionodesk.jobs.progress import Progress, silent
from ionodesk.sbas.broadcast.broadcast import Broadcast
from ionodesk.sbas.broadcast.geo import Geo
from ionodesk.sbas.integrity import IntegrityCheck
from ionodesk.sbas.points import PiercePoints
from ionodesk.sbas.settings import K_GIVE, K_VERTICAL
from ionodesk.wording import counted


@dataclass(frozen=True, eq=False)
class BoundCheck:
    """The errors against the broadcast bound, and what is left of them once our own error is allowed for."""

    check: IntegrityCheck
    forbidden: Bools
    """A type 0 was in force, so the GEO promised nothing."""

    @cached_property
    def certain(self) -> Bools:
        """Beyond 5.33 times the root sum square of sigma_UIVE and our sigma: our error cannot explain it."""
        check = self.check
        return np.abs(check.error_m) > K_VERTICAL * np.hypot(check.sigma_m, check.points.sigma_m)

    @cached_property
    def close(self) -> Bools:
        """Where an error is within its bound by less than 3.29 of our sigmas.

        There, our own error may hide an exceedance.
        """
        spare_m = self.check.bound_m - np.abs(self.check.error_m)
        return (spare_m >= 0) & (spare_m < K_GIVE * self.check.points.sigma_m)

    def verdict_of(self, row: int) -> str:
        """What one exceedance shows."""
        verdict = "exceeded" if self.certain[row] else "may be our own error"
        return f"{verdict}, under a type 0" if self.forbidden[row] else verdict

    @property
    def caveat(self) -> str:
        """What the conclusion rests on."""
        steps_s = np.diff(self.check.points.epochs_s)
        sampled = f"The samples are {steps_s.min():g} s apart. " if len(steps_s) else ""
        return (
            sampled
            + (
                "The check rests on our calibration, whose sigma may be too small in a disturbed ionosphere. "
                "It has been tested on synthetic observations only."
            )
            + (" A type 0 was in force for some or all of the time." if self.forbidden.any() else "")
        )

    @property
    def conclusion(self) -> str:
        """Whether the bound held, in a sentence."""
        samples = counted(len(self.check.points), "pierce point")
        if certain := int(self.certain.sum()):
            return (
                f"The bound did not hold: at {certain:,} of {samples} the error exceeds it by more than our "
                "own calibration error can explain."
            )
        if doubtful := len(self.check.exceedances) + int(self.close.sum()):
            return (
                f"It cannot be told whether the bound held: at {doubtful:,} of {samples} our own "
                "calibration is too uncertain to decide."
            )
        return f"The bound held at all {samples}. It may have failed at other places and times."


def check_bound(broadcast: Broadcast, points: PiercePoints, progress: Progress = silent) -> BoundCheck:
    """Hold each measured vertical delay against the correction that a user had at that moment."""
    broadcast.day().require_grid()
    # A user has no correction during a gap in the log either.
    logged = points.take(broadcast.sessions.hold(points.time_s))
    if not len(logged):
        raise InsufficientDataError(
            f"The observations run from {to_iso(points.time_s[0])} to {to_iso(points.time_s[-1])}, and the "
            f"log of PRN {broadcast.prn} from {broadcast.sessions.text}. They share no epoch: add RINEX "
            "files of the log's hours."
        )

    def compared(geo: Geo, rows: slice, _: Progress) -> Floats:
        time_s = logged.epochs_s[rows]
        batch = logged.between(time_s[0], time_s[-1])
        epoch = np.searchsorted(time_s, batch.time_s)
        sent = geo.grid.at(time_s).correction(epoch, batch.lat_deg, batch.lon_deg)
        sigma_m = np.where(np.isfinite(geo.hearing.since_s(batch.time_s)), np.sqrt(sent.variance_m2), np.nan)
        return np.array([batch.delay_m - sent.delay_m, sigma_m, geo.forbidden(batch.time_s)])

    error_m, sigma_m, forbidden = np.concatenate(
        broadcast.through(logged.epochs_s, compared, progress), axis=1
    )
    corrected = np.isfinite(sigma_m)
    if not corrected.any():
        raise InsufficientDataError(
            f"The grid of PRN {broadcast.prn} corrects no pierce point of the stations. They must lie "
            "under its monitored grid points."
        )
    kept, sigma_m = logged.take(corrected), sigma_m[corrected]
    check = IntegrityCheck(kept, error_m[corrected], sigma_m, sigma_m, len(logged) - len(kept))
    return BoundCheck(check, forbidden[corrected] > 0)
