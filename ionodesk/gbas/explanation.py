"""Why an epoch came out as it did: every subset, and the one that matters most."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.broadcast import BroadcastValues
from ionodesk.gbas.epoch import SINGULAR, TOO_FEW, ScreenedEpoch, aircraft_under
from ionodesk.gbas.screening import Screening
from ionodesk.gbas.subsets import SubsetFindings


@dataclass(frozen=True, eq=False)
class Explanation:
    """One epoch at one evaluation point."""

    epoch: ScreenedEpoch
    kept: Floats
    """A row of ones and zeros for each subset that gives a position; all in view first."""
    before: SubsetFindings
    after: SubsetFindings | None
    critical: int
    """The usable subset with the largest MIEV before inflation; all in view if none is usable."""
    errors_m: Floats
    """The range errors that give the critical subset its MIEV: on one or two satellites, else zero."""

    def lost(self, subset: int) -> list[str]:
        """The satellites that a subset lacks."""
        return [self.epoch.sky.satellites[index] for index in np.flatnonzero(self.kept[subset] == 0)]

    @property
    def struck(self) -> list[str]:
        """The critical pair, or the one satellite."""
        return [self.epoch.sky.satellites[index] for index in np.flatnonzero(self.errors_m)]


def epoch_near(screening: Screening, time_s: float | None, point: int = 0) -> ScreenedEpoch:
    """The epoch at a time. With none, or one outside the span, the epoch of the worst MIEV."""
    times_s = screening.times_s
    if time_s is not None and times_s[0] - screening.step_s <= time_s <= times_s[-1] + screening.step_s:
        middles_s = times_s + screening.held * (screening.step_s / 2 - 1e-4)
        return screening.epochs[int(np.abs(middles_s - time_s).argmin())]
    return screening.epochs[int(np.nan_to_num(screening.column("miev_m", point)).argmax())]


def explain(screening: Screening, epoch: ScreenedEpoch, point: int = 0) -> Explanation | None:
    """Explain the screening of one epoch at one point; None if the epoch has no position."""
    if epoch.outage in (TOO_FEW, SINGULAR):
        return None
    everywhere, kept = aircraft_under(
        epoch.sky, screening.setup, screening.threat, epoch.slopes_mm_km, rules=screening.rules
    )
    if not len(kept):
        return None
    aircraft = everywhere[point]
    before = aircraft.judge_subsets(kept, BroadcastValues.nominal(epoch.sky.elevation_deg, aircraft.gbas))
    after = aircraft.judge_subsets(kept, epoch.inflated.broadcast) if epoch.inflated else None
    critical = int(np.where(before.usable, before.miev_m, -1).argmax())
    impact = aircraft.impacts.vertical_errors_m(before.s_vert[critical]).argmax()
    errors_m = aircraft.impacts.errors_m[:, impact] * kept[critical]
    return Explanation(epoch, kept, before, after, critical, errors_m)
