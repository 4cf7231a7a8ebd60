"""A case screened again with one thing changed: the method, the satellites lost, the slope, the distance."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from ionodesk.errors import SettingError
from ionodesk.gbas.screening import Screening, screen
from ionodesk.gbas.service.check import CheckResult
from ionodesk.gbas.service.schedule import Schedule
from ionodesk.gbas.service.screening import ServiceScreening
from ionodesk.gbas.sky import skies
from ionodesk.gbas.sweeps import (
    AvailabilitySweep,
    Factors,
    ThreatOf,
    availability_by_distance,
    availability_by_slope,
    factors_by_lost,
    service_by_distance,
    service_by_slope,
)
from ionodesk.jobs.progress import Progress, stage
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.screening import case_step
from ionodesk.study.steps.service_threat import varied_needs, varied_threat

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class PapersMethod:
    """A service's epochs screened at the points only, and what the service's check makes of those values."""

    screening: Screening
    check: CheckResult


def papers_step(name: str) -> Step[PapersMethod]:
    """What the papers' method gives for a case that is screened for a service."""

    def compute(study: Study, run: Run) -> PapersMethod:
        if (served := run.result(case_step(name)).service) is None:
            raise SettingError("This case is screened at its points only, so there is nothing to compare.")
        trial, ours = served.trial, served.screening
        seen = skies(trial.orbits, ours.setup.site, ours.times_s, trial.outages)
        result = screen(seen, ours.step_s, ours.setup, ours.threat, None, stage(run.progress, 0, 0.6))
        return PapersMethod(
            result, replace(trial, schedule=Schedule.of(result)).run(stage(run.progress, 0.6, 1))
        )

    def headline(result: PapersMethod) -> dict[str, object]:
        return {"availability": result.screening.availability, "hazardous": result.check.hazardous}

    title = f"The papers' method: {name}"
    return Step(
        f"screening-papers/{name}", title, compute, lambda _: (), lambda _: [case_step(name)], headline
    )


def lost_step(name: str) -> Step[list[Factors]]:
    """A case's common inflation with one, two and three satellites lost."""

    def headline(result: list[Factors]) -> dict[str, object]:
        return {"lost": [one.lost for one in result], "availability": [one.availability for one in result]}

    return _sweep_step("lost", "Inflation by satellites lost", name, factors_by_lost, headline)


def slope_step(name: str) -> Step[AvailabilitySweep]:
    """A case's availability against the threat's slope."""
    headline = partial(_sweep_headline, "slope_mm_km")
    return _sweep_step(
        "slope", "Availability against slope", name, availability_by_slope, headline, service_by_slope
    )


def distance_step(name: str) -> Step[AvailabilitySweep]:
    """A case's availability against the distance from the ground station."""
    headline = partial(_sweep_headline, "distance_km")
    return _sweep_step(
        "distance",
        "Availability against distance",
        name,
        availability_by_distance,
        headline,
        service_by_distance,
    )


def steps(study: Study) -> list[Step[Any]]:
    """List the sweeps of each case, and the papers' method for each service."""
    cases = study.screening.cases
    sweeps = [make(case.name) for case in cases for make in (lost_step, slope_step, distance_step)]
    return [*sweeps, *(papers_step(case.name) for case in cases if case.serves)]


def _sweep_step(
    kind: str,
    title: str,
    name: str,
    sweep: Callable[[Screening, Progress], T],
    headline: Callable[[T], dict[str, object]],
    for_service: Callable[[ServiceScreening, ThreatOf, Progress], T] | None = None,
) -> Step[T]:
    """A sweep that has no form for a service takes the papers' method, whatever the cover of the case."""

    def needs(study: Study) -> list[Step[Any]]:
        if not (case := study.screening.named(name)).serves:
            return [case_step(name)]
        return [case_step(name), *varied_needs(case)] if for_service else [papers_step(name)]

    def compute(study: Study, run: Run) -> T:
        base, case = run.result(needs(study)[0]), study.screening.named(name)
        if case.network and case.serves:
            run.warn(f"{title}: the case's monitoring network is left out.")
        elif case.network and kind == "distance":
            run.warn(f"{title}: the network's slopes hold only for the service's own distances.")
        if for_service and base.service:
            return for_service(base.service, partial(varied_threat, base.case, run), run.progress)
        return sweep(base.screening, run.progress)

    return Step(f"screening-{kind}/{name}", f"{title}: {name}", compute, lambda _: (), needs, headline)


def _sweep_headline(key: str, sweep: AvailabilitySweep) -> dict[str, object]:
    return {key: sweep.values, "availability": sweep.availability}
