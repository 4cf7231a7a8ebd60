"""The hours of a service: each window's availability, with the satellites that the data show to be lost."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.lost_satellites import availability_by_lost
from ionodesk.gbas.screening import Screening
from ionodesk.gnss.time import DAY_S
from ionodesk.hours.activity import MOST_LOST
from ionodesk.hours.histograms import ratio
from ionodesk.hours.local_time import HOUR_S, SLOTS_PER_HOUR, local_s
from ionodesk.hours.sums import HourSums
from ionodesk.hours.windows import Window, cell_of, owners
from ionodesk.jobs.progress import Progress, stage
from ionodesk.settings import Stored
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.examination import EXAMINATION, has_files
from ionodesk.study.steps.hourly import hourly, near_place
from ionodesk.study.steps.screening import CaseResult, case_step
from ionodesk.study.steps.window_changes import changes_step, has_changes

_SIDEREAL_DAY_S = 86_164.09
_SAMPLE_S = 300.0


class ObservedLosses(Stored):
    """How the stations near the airport lost GPS satellites in a window, and what that leaves."""

    station_hours: float
    shares: tuple[float, ...]
    """The share of the time with 0, 1, 2 and so on lost together. The last stands for that many or more."""
    restart_shares: tuple[float, ...]
    """The same, where a satellite stays unusable until its smoothing has restarted."""
    availability: float | None = None
    restart_availability: float | None = None

    def share_beyond(self, assumed: int) -> float:
        """Give the share of the time in which more satellites are unusable than a case assumes."""
        return sum(self.restart_shares[assumed + 1 :])


class WindowFigures(Stored):
    """One window under every geometry."""

    window: Window
    threat: str
    max_slope_mm_km: float
    sigma_vig_mm_km: float
    all_in_view: float
    availability: float
    """Of the worst runway end, with satellite outages. Without a service cover, it is `all_in_view`."""
    losses: ObservedLosses | None = None


class HoursOfService(Stored):
    """The timetable of one case, with its availability."""

    windows: tuple[WindowFigures, ...]
    lon_deg: float
    assumed_lost: int
    by_month_and_hour: tuple[tuple[float | None, ...], ...]
    """All in view, over the year that follows the start of the screening. None where nothing was screened."""

    @property
    def year_availability(self) -> float:
        """The share of the whole year in which the approach is available."""
        return sum(
            each.window.share_of_year * each.availability for each in self.windows if each.window.served
        )

    def record(self, verdicts: Mapping[str, str]) -> dict[str, object]:
        """Give the keys that `ionodesk assess` and `ionodesk hours` print. `verdicts` are by window."""
        windows = [
            each.window.model_dump(exclude={"threat", "sigma_vig_mm_km"})
            | each.model_dump(exclude={"window"})
            | {"verdict": verdicts.get(each.window.name)}
            for each in self.windows
        ]
        return {
            "windows": windows,
            "year_availability": self.year_availability,
            "availability_by_month_and_hour": self.by_month_and_hour,
        }


def hours_step(name: str) -> Step[HoursOfService]:
    """Make the step for the case of this name. A case without windows has one, of all hours."""

    def needs(study: Study) -> list[Step[Any]]:
        return [*window_steps(study.screening.named(name)), *([EXAMINATION] if has_files(study) else [])]

    return Step(
        f"hours/{name}",
        f"Hours of service: {name}",
        compute=lambda study, run: _hours(study.screening.named(name), study, run),
        reads=lambda study: study.screening.named(name).windows,
        needs=needs,
        headline=lambda hours: hours.model_dump(mode="json"),
        restore=HoursOfService.model_validate,
    )


def window_steps(case: Case) -> list[Step[CaseResult]]:
    """List the screening of each window of a case's timetable. Windows with the same values share one."""
    return [case_step(case.in_window(window).name) for window in case.timetable]


def case_steps(case: Case) -> list[Step[Any]]:
    """List all steps that a case and its windows are judged by."""
    every: list[Step[Any]] = [case_step(case.name), *window_steps(case), hours_step(case.name)]
    every += [changes_step(case.name)] if has_changes(case) else []
    return list({step.name: step for step in every}.values())


def steps(study: Study) -> Sequence[Step[Any]]:
    """List what the windows add to each case's own screening."""
    return [step for case in study.screening.cases for step in case_steps(case)[1:]]


def _hours(case: Case, study: Study, run: Run) -> HoursOfService:
    windows, sums = case.timetable, None
    if has_files(study):
        sums = hourly(
            run.result(EXAMINATION).survey, counts=near_place(case.site.lat_deg, case.site.lon_deg)
        ).months
    results = [run.result(step) for step in window_steps(case)]
    figures = [
        _figures(window, result, sums, stage(run.progress, at / len(windows), (at + 1) / len(windows)))
        for at, (window, result) in enumerate(zip(windows, results, strict=True))
    ]
    cells = _by_month_and_hour(windows, [result.screening for result in results], case.site.lon_deg)
    return HoursOfService(
        windows=tuple(figures),
        lon_deg=case.site.lon_deg,
        assumed_lost=case.scenario.lost,
        by_month_and_hour=tuple(
            tuple(None if np.isnan(cell) else round(cell, 5) for cell in row) for row in cells.tolist()
        ),
    )


def _figures(window: Window, result: CaseResult, sums: HourSums | None, progress: Progress) -> WindowFigures:
    screening, served = result.screening, result.service
    losses = None if sums is None else _losses(window, sums)
    if losses and served:
        by_lost = availability_by_lost(served, MOST_LOST, progress)
        losses = losses.replace(
            availability=float(by_lost @ losses.shares),
            restart_availability=float(by_lost @ losses.restart_shares),
        )
    return WindowFigures(
        window=window,
        threat=result.case.threat,
        max_slope_mm_km=screening.threat.max_slope_mm_km,
        sigma_vig_mm_km=screening.nominal_sigma_vig_mm_km,
        all_in_view=screening.availability,
        availability=served.worst_end[1].weighted if served else screening.availability,
        losses=losses,
    )


def _losses(window: Window, sums: HourSums) -> ObservedLosses | None:
    lost_s, restart_s = np.tensordot(window.hour_shares, sums.losses_s, axes=2)
    if not (total_s := lost_s.sum()):
        return None
    return ObservedLosses(
        station_hours=total_s / HOUR_S,
        shares=(lost_s / total_s).tolist(),
        restart_shares=(restart_s / total_s).tolist(),
    )


def _by_month_and_hour(windows: Sequence[Window], screenings: Sequence[Screening], lon_deg: float) -> Floats:
    """Give each moment of a year the verdict of the period with its sky, under the window that is open."""
    start_s = float(screenings[0].times_s[0])
    times_s = start_s + np.arange(0.0, 365 * DAY_S, _SAMPLE_S)
    month, slot = cell_of(local_s(times_s, np.array(lon_deg)))
    owner, available = owners(windows)[month, slot], np.full(len(times_s), np.nan)
    for at, (window, screening) in enumerate(zip(windows, screenings, strict=True)):
        starts_s, own = screening.times_s, owner == at
        same_sky_s = starts_s[0] + (times_s[own] - starts_s[0]) % _SIDEREAL_DAY_S
        period = np.searchsorted(starts_s, same_sky_s, side="right") - 1
        verdicts = np.array([window.served and not epoch.outage for epoch in screening.epochs])
        available[own] = np.where(same_sky_s < starts_s[period] + screening.step_s, verdicts[period], np.nan)
    cell, known = 24 * month + slot // SLOTS_PER_HOUR, np.isfinite(available)
    sums = (np.bincount(cell[known], weights, 12 * 24) for weights in (available[known], None))
    return ratio(*sums).reshape(12, 24)
