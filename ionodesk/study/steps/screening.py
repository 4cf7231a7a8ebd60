"""Geometry screening of each case, and the edits that other workspaces make to the active one."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ionodesk.errors import SettingError
from ionodesk.gbas.broadcast import MAX_SIGMA_VIG_MM_KM
from ionodesk.gbas.records import epoch_record, summary
from ionodesk.gbas.screening import Screening, screen
from ionodesk.gbas.sky import skies
from ionodesk.gnss.time import to_iso
from ionodesk.study.constellations import constellations, orbit_needs
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case
from ionodesk.study.step import Run, Step


@dataclass(frozen=True, eq=False)
class CaseResult:
    """A case and its screening."""

    case: Case
    screening: Screening
    orbits: str
    """Their source, in words."""
    start_s: float


@lru_cache(maxsize=256)
def case_step(name: str) -> Step[CaseResult]:
    """The screening of the case of this name."""

    def reads(study: Study) -> object:
        case = study.screening.named(name)
        return case, study.threat_models().get(case.threat)

    return Step(
        f"screening/{name}",
        f"Screening: {name}",
        compute=lambda study, run: _screen_case(study.screening.named(name), study, run),
        reads=reads,
        needs=lambda study: orbit_needs(study.screening.named(name).orbits),
        headline=_headline,
        synthetic=lambda result: result.screening.threat.synthetic,
    )


def active_step(study: Study) -> Step[CaseResult]:
    """The screening of the active case."""
    return case_step(study.screening.case.name)


def steps(study: Study) -> list[Step[Any]]:
    """One for each case."""
    return [case_step(case.name) for case in study.screening.cases]


def screening_json(result: CaseResult) -> dict[str, object]:
    """What `ionodesk screen --json` prints."""
    screening = result.screening
    return {
        **_headline(result),
        "orbits": result.orbits,
        "outages": [
            {"start": to_iso(outage.start_s), "end": to_iso(outage.end_s), "reason": outage.reason}
            for outage in screening.outages
        ],
        "epochs": [epoch_record(epoch, result.start_s) for epoch in screening.epochs],
    }


def with_threat(study: Study, name: str) -> Study:
    """The study with its active case under one of `Study.threat_models`."""
    study.threat_model(name)
    return study.with_value(f"screening.cases.{study.screening.active}.threat", name)


def with_sigma_vig(study: Study, sigma_vig_mm_km: float) -> Study:
    """The study with this as the nominal sigma_vig of its active case."""
    if sigma_vig_mm_km > MAX_SIGMA_VIG_MM_KM:
        raise SettingError(
            f"A sigma_vig of {sigma_vig_mm_km:.1f} mm/km cannot be broadcast: "
            f"the message holds at most {MAX_SIGMA_VIG_MM_KM} mm/km."
        )
    path = f"screening.cases.{study.screening.active}.gbas.sigma_vig_mm_km"
    return study.with_value(path, max(sigma_vig_mm_km, 0.1))


def _screen_case(case: Case, study: Study, run: Run) -> CaseResult:
    threat = study.threat_model(case.threat)
    orbits = constellations(case.orbits, run, case.span.start)
    times_s = case.span.times_s(orbits.start_s, case.site.lon_deg)
    seen = skies(orbits, case.site, times_s, case.orbits.outages)
    screening = screen(seen, case.span.step_s, case.setup, threat, None, run.progress)
    if count := screening.unprotected_epochs:
        run.warn(f"{case.name}: {count} of {len(times_s)} epochs cannot be protected, and count as outages.")
    start_s = orbits.start_s if case.span.start is None else case.span.start
    return CaseResult(case, screening, orbits.description, start_s)


def _headline(result: CaseResult) -> dict[str, object]:
    return {
        "site": result.case.site.label,
        "threat": result.case.threat,
        "scenario": result.case.scenario.kind,
        "start": to_iso(result.start_s),
        **summary(result.screening),
    }
