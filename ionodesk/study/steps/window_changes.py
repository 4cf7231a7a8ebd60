"""The changes from one window to the next, and the values of all windows joined into one broadcast.

Only σ_vig reaches an aircraft late. So where two windows send the same σ_vig, their periods can follow each
other as any two periods do. Where it differs, the first periods are screened for the old value too.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.errors import InsufficientDataError
from ionodesk.gbas.epoch import ScreenedEpoch
from ionodesk.gbas.records import write_broadcast
from ionodesk.gbas.screening import Screening
from ionodesk.gbas.service.check import CheckResult
from ionodesk.gbas.service.screening import ServiceScreening, screen_service
from ionodesk.hours.local_time import local_s
from ionodesk.hours.windows import cell_of, owners
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.screening import STUDY_ONLY, CaseResult, case_step

CLOSED = "no service in this window"
_TRIED_CHANGES = 48
"""A change comes under another sky each day, so it is tried under this many."""


@dataclass(frozen=True, eq=False)
class WindowChanges:
    """What a station with windows sends over the case's span, and the checks of its changes."""

    joined: Screening
    """Each period with the values of the window that is open. Its threat model is that of the first."""
    checks: Mapping[str, CheckResult]
    """By window: the check of its first periods, if an aircraft may then still hold another σ_vig."""
    served: Sequence[CaseResult]
    """The screenings of the windows that are served."""

    @property
    def passed(self) -> bool:
        """Whether every check of a served window has passed."""
        own = (result.service.check for result in self.served if result.service)
        return all(check.passed for check in (*own, *self.checks.values()))

    @property
    def fit_to_broadcast(self) -> bool:
        """Whether the values protect real aircraft under real satellites."""
        return self.passed and all(result.fit_to_broadcast for result in self.served)

    def write_broadcast(self, path: Path, *, synthetic: bool, doubts: Sequence[str] = ()) -> None:
        """Export the joined values, as one screening exports its own."""
        if not self.passed:
            raise InsufficientDataError(
                "The independent check found a hazardous aircraft, so nothing is exported."
            )
        cautions = [*doubts, *(text for result in self.served for text in result.cautions)]
        unfit = "" if self.fit_to_broadcast else STUDY_ONLY
        write_broadcast(path, self.joined, synthetic=synthetic, cautions=cautions, unfit=unfit)


def has_changes(case: Case) -> bool:
    """Tell whether a service changes its σ_vig from one window to another, which needs a check of its own."""
    sent = {case.in_window(window).gbas.sigma_vig_mm_km for window in case.windows if window.served}
    return case.serves and len(sent) > 1


def changes_step(name: str) -> Step[WindowChanges]:
    """Make the step for the case of this name, which must be screened for a service."""

    def needs(study: Study) -> list[Step[Any]]:
        case = study.screening.named(name)
        return [case_step(case.in_window(window).name) for window in case.timetable]

    return Step(
        f"hours-changes/{name}",
        f"Changes between windows: {name}",
        compute=lambda study, run: _changes(study.screening.named(name), run),
        reads=lambda study: study.screening.named(name).windows,
        needs=needs,
        headline=lambda changes: {
            "hazardous": {name: each.hazardous for name, each in changes.checks.items()}
        },
    )


def _changes(case: Case, run: Run) -> WindowChanges:
    results = [run.result(case_step(case.in_window(window).name)) for window in case.timetable]
    return window_changes(case, results, run.progress)


def window_changes(case: Case, results: Sequence[CaseResult], progress: Progress = silent) -> WindowChanges:
    """Join the screenings of a case's windows, which come in the order of its timetable."""
    windows, screened = case.timetable, [result.service for result in results]
    services = [each for each in screened if each]
    if len(services) < len(windows):
        raise InsufficientDataError("The changes between windows need a case that is screened for a service.")
    if case.network and case.replays:
        raise InsufficientDataError(
            "Values from a replayed network hold for its own times, so they cannot be joined."
        )
    first = services[0].screening
    owner = _owner_of_periods(case, services, first.times_s, first.step_s)
    epochs = [services[at].screening.epochs[period] for period, at in enumerate(owner.tolist())]
    sent_mm_km = {
        at: services[at].screening.nominal_sigma_vig_mm_km for at, w in enumerate(windows) if w.served
    }
    checks = {}
    for at, own_mm_km in sent_mm_km.items():
        if others_mm_km := tuple(sorted(set(sent_mm_km.values()) - {own_mm_km})):
            part = stage(progress, at / len(windows), (at + 1) / len(windows))
            opening = _first_periods(owner == at, services[at])
            again = _screen_openings(services[at], opening, others_mm_km, part)
            checks[windows[at].name] = again.check
            by_time = {epoch.sky.time_s: epoch for epoch in again.screening.epochs}
            for period in opening.tolist():
                epochs[period] = by_time[epochs[period].sky.time_s]
    offered = (
        epoch if windows[at].served else _closed(epoch) for epoch, at in zip(epochs, owner, strict=True)
    )
    served = [result for window, result in zip(windows, results, strict=True) if window.served]
    return WindowChanges(replace(first, epochs=tuple(offered)), checks, served)


def _owner_of_periods(case: Case, services: list[ServiceScreening], starts_s: Floats, step_s: float) -> Ints:
    """Find each period's window. One that spans a change takes a closed window, or else the steeper model."""
    grid, lon_deg = owners(case.timetable), np.array(case.site.lon_deg)
    at_start, at_end = (grid[cell_of(local_s(starts_s + late_s, lon_deg))] for late_s in (0.0, step_s - 1e-3))
    rank = np.array(
        [
            served.screening.threat.max_slope_mm_km if window.served else math.inf
            for window, served in zip(case.timetable, services, strict=True)
        ]
    )
    return np.where(rank[at_end] > rank[at_start], at_end, at_start)


def _periods_of_changeover(served: ServiceScreening) -> int:
    return max(math.ceil(served.service.changeover_s / served.screening.step_s), 1)


def _first_periods(is_open: Bools, served: ServiceScreening) -> Ints:
    """List the periods in which an aircraft may hold the values of another window."""
    length, periods = _periods_of_changeover(served), np.flatnonzero(is_open)
    opened = np.maximum.accumulate(np.where(np.diff(periods, prepend=-2) > 1, periods, 0))
    return periods[periods - opened < length]


def _screen_openings(
    served: ServiceScreening, opening: Ints, others_mm_km: tuple[float, ...], progress: Progress
) -> ServiceScreening:
    """Screen the real openings, and more that are spread over the skies. Each follows a gap."""
    starts_s, trial = served.screening.times_s, served.trial
    spread = np.arange(0, len(starts_s), max(len(starts_s) // _TRIED_CHANGES, 2))
    periods = np.union1d(opening, spread[~np.isin(spread + 1, opening)])
    service = served.service.replace(other_sigma_vig_mm_km=others_mm_km)
    return screen_service(
        trial.orbits, starts_s[periods], served.screening.step_s, trial.setup, service, trial.threat,
        trial.outages, progress,
    )  # fmt: skip


def _closed(epoch: ScreenedEpoch) -> ScreenedEpoch:
    return replace(epoch, inflated=None, outage=CLOSED)
