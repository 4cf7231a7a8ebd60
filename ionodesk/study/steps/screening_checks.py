"""The independent check of a broadcast that the user brings."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ionodesk.gbas.screening import with_declination
from ionodesk.gbas.service.check import BroadcastTrial, CheckResult
from ionodesk.gbas.service.schedule_file import read_schedule
from ionodesk.gbas.service.standing import departures, gravest_first
from ionodesk.gnss.time import to_iso
from ionodesk.study.constellations import constellations, orbit_needs
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.screening import case_step
from ionodesk.study.steps.service_threat import errors_step, service_threat


@dataclass(frozen=True, eq=False)
class CheckedFile:
    """The check of a broadcast CSV file."""

    check: CheckResult
    covered: str
    """What was tried, in words."""
    cautions: tuple[str, ...]


def check_step(name: str, path: Path, sha256: str) -> Step[CheckedFile]:
    """A broadcast CSV file with this hash, held against the service of a case. Studies do not keep it."""

    def compute(study: Study, run: Run) -> CheckedFile:
        case = study.screening.named(name)
        schedule = read_schedule(path, case.gbas, case.span.step_s)
        start_s = float(schedule.starts_s[0])
        orbits, setup = constellations(case.orbits_used, run, start_s), with_declination(case.setup, start_s)
        threat, table = service_threat(case, study, run)
        threat = replace(threat, scenario=setup.scenario)
        check = BroadcastTrial(schedule, orbits, case.orbits.outages, setup, case.service, threat).run(
            run.progress
        )
        covered = (
            f"{path.name}: {len(schedule.starts_s):,} periods from {to_iso(start_s)}, tried at "
            f"{case.site.label} for {case.service.covered(case.site.heading_deg)}, under {case.threat} "
            f"({case.scenario.kind}) with up to {case.scenario.lost} lost."
        )
        every = [*table, *departures(setup, case.service, case.span.step_s, nominal=orbits.nominal)]
        grave = (each.notice for each in gravest_first(every) if each.gravity != "assumption")
        cautions = *grave, *threat.model.caveats, *schedule.notices, *orbits.cautions(schedule.starts_s)
        return CheckedFile(check, covered, cautions)

    def needs(study: Study) -> list[Step[Any]]:
        case = study.screening.named(name)
        return [*orbit_needs(case.orbits_used), errors_step(name)]

    def reads(study: Study) -> object:
        return case_step(name).reads(study), sha256, path.name

    return Step("screening-check", f"Checking {path.name}", compute, reads, needs)
