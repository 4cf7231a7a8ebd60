"""How the availability depends on what is assumed. A provider cannot choose any of it."""

from collections.abc import Iterator

from ionodesk.errors import IonoDeskError
from ionodesk.jobs.progress import Progress, stage
from ionodesk.study.document import Study
from ionodesk.study.options.changes import with_case_value
from ionodesk.study.options.screenings import estimate_of
from ionodesk.study.options.table import Sensitivity
from ionodesk.study.step import Results
from ionodesk.wording import counted

_GENTLER = 0.8


def sensitivities(study: Study, results: Results, progress: Progress) -> tuple[Sensitivity, ...]:
    """Estimate the active case as it stands, and under each milder assumption, on the same sample."""
    others, rows = dict(_assumptions(study)), list[Sensitivity]()
    for at, (assumption, changed) in enumerate(others.items()):
        try:
            share = estimate_of(changed, results, stage(progress, at / len(others), (at + 1) / len(others)))
        except IonoDeskError:
            continue
        # The values that protect against the assumed threat protect against a milder one too, although the
        # search may not find them again.
        share = max(share, rows[0].availability_worst_end) if rows else share
        rows.append(Sensitivity(assumption=assumption, availability_worst_end=share))
    return tuple(rows)


def _assumptions(study: Study) -> Iterator[tuple[str, Study]]:
    case = study.screening.case
    yield "As assumed, in this sample", study
    if not case.windows:
        model = study.threat_model(case.threat)
        curves = {
            name: tuple((at, _GENTLER * slope) for at, slope in getattr(model, name))
            for name in ("slope_by_elevation", "slope_by_speed")
        }
        gentler = model.replace(name=f"gentler {model.name}", min_slope_mm_km=0, **curves)
        part, name = study.threat.adding(gentler)
        changed = with_case_value(study.replace(threat=part), "threat", name)
        yield f"The threat model's slopes are {1 - _GENTLER:.0%} lower".replace("%", " %"), changed
    if lost := case.scenario.lost:
        changed = with_case_value(study, "scenario.lost", lost - 1)
        yield f"An aircraft lacks at most {counted(lost - 1, 'satellite')}, and not {lost}", changed
