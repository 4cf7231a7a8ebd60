"""The figure of one option: by a full screening, or estimated from a sample of its periods."""

from typing import Any

from pydantic import TypeAdapter

from ionodesk import __version__
from ionodesk.errors import IonoDeskError
from ionodesk.gbas.screening import with_declination
from ionodesk.gbas.service.estimate import estimated_availability
from ionodesk.gbas.service.settings import as_sent
from ionodesk.gbas.service.station import ServingStation
from ionodesk.jobs.executors import task_progress
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, stage
from ionodesk.study.archive.ledger import Ledger
from ionodesk.study.constellations import constellations
from ionodesk.study.document import Study
from ionodesk.study.options.table import Figure
from ionodesk.study.parts.screening import Case, ScreeningPart
from ionodesk.study.step import Results, Run, Step
from ionodesk.study.steps.screening import case_step
from ionodesk.study.steps.service_threat import service_threat

_FIGURE = TypeAdapter(Figure)


def screened_cases(case: Case) -> list[Case]:
    """List the screenings that a case needs: its own, or one for each set of values in its timetable."""
    return list(dict.fromkeys(case.in_window(window) for window in case.timetable if window.served))


def stored_values(step: Step[Any], study: Study, results: Results) -> dict[str, Any]:
    """Give a step's figures from the study file, if this version gave them for this study."""
    stored = study.results.get(step.name) if results.use_cache else None
    current = stored and (stored.version, stored.fingerprint) == (__version__, step.fingerprint(study))
    return dict(stored.values) if stored and current else {}


def _headline(case: Case, study: Study, results: Results, progress: Progress) -> dict[str, Any]:
    if values := stored_values(step := case_step(case.name), study, results):
        return values
    stored = results.outcome(step, study, progress).stored
    return dict(stored.values) if stored else {}


def figure_of(study: Study, results: Results, progress: Progress) -> Figure:
    """Screen the active case in full. With windows of service, the worst window gives the figure."""
    case = study.screening.case
    cases = screened_cases(case)
    headlines = [
        _headline(each, study, results, stage(progress, at / len(cases), (at + 1) / len(cases)))
        for at, each in enumerate(cases)
    ]
    ends = (end for headline in headlines for end in headline["runway_ends"])
    worst = min(ends, key=lambda end: end["availability_weighted"] - end["availability_weighted_error"])
    return Figure(
        availability_weighted=min(headline["availability_weighted"] for headline in headlines),
        worst_end=worst["name"],
        availability_worst_end=worst["availability_weighted"],
        availability_error=worst["availability_weighted_error"],
        meets_target=all(headline["meets_target"] for headline in headlines),
        check_passed=all(headline["check"]["passed"] for headline in headlines),
        standing="study" if any(headline["standing"] == "study" for headline in headlines) else "approvable",
        hours_served=round(sum(float(each.hour_shares.mean()) for each in case.timetable if each.served), 6),
    )


def screening_fingerprints(study: Study) -> list[str]:
    """Give the fingerprints of the active case's screenings, whatever its name."""
    study = study.replace(screening=ScreeningPart(cases=(nameless(study.screening.case),)))
    return [case_step(case.name).fingerprint(study) for case in screened_cases(study.screening.case)]


def nameless(case: Case) -> Case:
    """Take away the names of a case, which change none of its figures."""
    return case.replace(name=Case().name, copy_of="")


def tried(results: Results | bool, study: Study) -> Figure | str:
    """Give the figure, or why there is none. A worker is given only whether it may use the cache.

    The cache keeps the figure, so a table that was cancelled or has gained a row screens only what is new.
    """
    own = results if isinstance(results, Results) else Results(Pool(1), use_cache=results)
    try:
        key = f"option {nameless(study.screening.case).model_dump_json()} {screening_fingerprints(study)}"
        with Ledger(enabled=own.use_cache) as ledger:
            if (figure := ledger.get(key, _FIGURE)) is None:
                ledger.put(key, _FIGURE, figure := figure_of(study, own, task_progress))
    except IonoDeskError as error:
        return str(error)
    return figure


def estimate_of(study: Study, results: Results, progress: Progress) -> float:
    """Estimate the availability of the active case's worst runway end. A study is screened in full."""
    case = study.screening.case
    if case.network or case.dual_frequency:
        return figure_of(study, results, progress).availability_worst_end
    return min(results.get(_estimate_step(each), study, progress) for each in screened_cases(case))


def _estimate_step(case: Case) -> Step[float]:
    def compute(study: Study, run: Run) -> float:
        orbits = constellations(case.orbits_used, run, case.span.start)
        starts_s = case.span.times_s(orbits.start_s, case.site.lon_deg)
        setup = with_declination(case.setup, starts_s[0]).replace(gbas=as_sent(case.gbas))
        threat, _ = service_threat(case, study, run)
        station = ServingStation.of(
            orbits, starts_s, case.span.step_s, setup, case.service, threat, case.orbits.outages
        )
        return estimated_availability(station, starts_s, run.progress)

    whole = case_step(case.name)
    return Step("screening-estimate", "Estimating the availability", compute, whole.reads, whole.needs)
