"""The rules on the screening: its integrity, and the availability that it leaves."""

import math
from collections.abc import Iterator

import numpy as np

from ionodesk.gbas.protection import val_at_height_m
from ionodesk.gbas.site import Site
from ionodesk.study.conclusion.evidence import CaseEvidence, StudyEvidence, lacking
from ionodesk.study.conclusion.verdicts import Finding, Obstacle
from ionodesk.study.parts.screening import Case
from ionodesk.study.runway_cover import uncovered_ends
from ionodesk.study.steps.screening import CaseResult
from ionodesk.wording import counted, percent_down


def integrity_finding(own: CaseEvidence, evidence: StudyEvidence) -> Finding:
    """Judge whether the broadcast values protect every aircraft."""
    case, result = own.case, own.result
    val_m = val_at_height_m(case.points[0].height_m, case.gbas.fasval_m)
    value = (
        f"No aircraft that passes the alert limit of {val_m:.3g} m can have a vertical "
        f"ionospheric error above {case.points[0].tel_m:g} m."
    )
    if result is None:
        return Finding("integrity", value, "There is no screening.", lacking(own.lack))
    obstacles = [*_cover(result), *_left_out(case, evidence)]
    if result.service is None:
        return Finding("integrity", value, "Only single points were screened.", tuple(obstacles))
    check = result.service.check
    said = (
        f"The independent check found {check.hazardous:,} at risk among {check.with_approach:,} random "
        "aircraft that could fly the approach."
    )
    if not check.passed:
        text = f"{said} The values must not be broadcast."
        obstacles.append(Obstacle("check-failed", text, "Find out why the check fails.", "not met"))
    elif not check.with_approach:
        said = "The approach was never available, so the independent check could not test the values."
        obstacles.append(Obstacle("nothing-checked", said))
    else:
        said += f" Their largest possible error is {math.ceil(10 * check.worst_miev_m) / 10:.1f} m."
    return Finding("integrity", value, said, tuple(obstacles))


def _cover(result: CaseResult) -> Iterator[Obstacle]:
    if result.case.site == Site():
        text = "The airport is still the program's default site."
        yield Obstacle("default-site", text, "Set the airport.")
    if result.service is None:
        yield Obstacle(
            "points-only",
            "The screening covers single points only. Its values do not protect every aircraft, and must "
            "not be broadcast.",
            "Screen each case with the service cover.",
        )
    if result.network is not None:
        yield Obstacle(
            "network",
            "The screening takes slopes from a monitoring network. No GBAS standard provides for that, and "
            "its guarantee was tried on simulated fronts only. The result is a study.",
            "Screen the case without the network, and keep it as a plan under Network.",
        )
    for each in result.departed("unsafe", "study"):
        yield Obstacle(each.code, each.text, each.remedy)


def _left_out(case: Case, evidence: StudyEvidence) -> Iterator[Obstacle]:
    """The runway ends and the hours that the screening did not look at."""
    if uncovered := uncovered_ends(case, evidence.airport):
        yield Obstacle("end-not-covered", uncovered, "Screen every served runway end at its own distance.")
    if case.serves and case.span.night_only:
        starts_s = np.array([event.start for event in evidence.accepted], dtype=float)
        by_day = int(np.count_nonzero(~case.span.is_night(starts_s, case.site.lon_deg)))
        seen = "Storms bring steep fronts at any hour."
        if by_day:
            seen = f"Of {counted(len(starts_s), 'accepted episode')}, {by_day:,} began by day."
        text = f"Only the night was screened, so no values protect an approach by day. {seen}"
        yield Obstacle("night-only", text, "Screen the whole day, or give the day a window of its own.")


def availability_finding(own: CaseEvidence, model_holds: bool) -> Finding:
    """Judge whether every runway end reaches the target."""
    target, result = own.case.service.availability_target, own.result
    value = f"Every runway end is available for at least {100 * target:.6g} % of the time."
    if result is None:
        return Finding("availability", value, "There is no screening.", lacking(own.lack))
    if (served := result.service) is None:
        return Finding("availability", value, "The availability of the service was not computed.")
    name, low = served.worst_end
    least = percent_down(max(low.weighted - low.weighted_error, 0.0))
    whose = f"the worst runway end, {name}," if len(served.by_end) > 1 else "the runway end"
    said = f"With satellite outages, {whose} is available for {percent_down(low.weighted)} of the time."
    if least != percent_down(low.weighted):
        said += f" Less the error of sampling the outages, that is {least}."
    obstacles = []
    if not all(end.meets(target) for end in served.by_end.values()):
        best = min(end.weighted + end.weighted_error for end in served.by_end.values())
        share = percent_down(min(end.weighted for end in served.by_end.values()))
        if best < target:
            text = (
                f"With the threat model '{own.case.threat}', the availability is {share}, which is below the "
                f"target of {100 * target:.6g} %."
            )
            remedy = "Try the options: they show which site, equipment or hours would reach the target."
            if not model_holds:
                text += " That model is not confirmed, and another would give another figure."
                remedy = "Settle the threat model, and then check the availability again."
            obstacles.append(Obstacle("availability-low", text, remedy, "not met"))
        else:
            text = f"The availability of {share} is too near the target of {100 * target:.6g} % to tell."
            obstacles.append(Obstacle("availability-near", text, "Screen more periods."))
    if not result.screening.covers_all_geometries:
        hours = round(result.screening.hours, 2)
        text = f"Only {hours:g} h were screened, so some satellite geometries were not tried."
        obstacles.append(Obstacle("short-span", text, "Screen a whole day."))
    return Finding("availability", value, said, tuple(obstacles))


def service_conditions(own: CaseEvidence) -> Iterator[str]:
    """Say what the screening of a service takes for granted."""
    case = own.case
    if own.result is None or own.result.service is None:
        return
    yield (
        f"The service is limited to {case.service.covered(case.site.heading_deg)}, and an aircraft may lack "
        f"at most {counted(case.scenario.lost, 'satellite')}."
    )
    if any(end.distance_km is not None for end in case.service.ends):
        yield (
            f"The ground station stands at {case.site.lat_deg:.4f}°, {case.site.lon_deg:.4f}°. At another "
            "place, the runway ends have other distances and must be screened again."
        )
    yield from own.result.assumptions
    yield from (each.text for each in own.result.departed("nominal"))
