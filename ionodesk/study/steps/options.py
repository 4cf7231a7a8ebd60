"""The table of options, the siting map, and the standard constellation beside a real one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ionodesk.arrays import Floats, Values
from ionodesk.errors import InsufficientDataError
from ionodesk.gbas.constellation import OrbitSource
from ionodesk.jobs.progress import stage
from ionodesk.study.document import Study
from ionodesk.study.options.adoption import baseline
from ionodesk.study.options.changes import Bench, with_case_value
from ionodesk.study.options.levers import LEVERS
from ionodesk.study.options.places import Layout, lack_of_layout, with_station_at
from ionodesk.study.options.screenings import (
    estimate_of,
    figure_of,
    nameless,
    screened_cases,
    screening_fingerprints,
    stored_values,
)
from ionodesk.study.options.sensitivities import sensitivities
from ionodesk.study.options.table import Figure, OptionTable
from ionodesk.study.options.trials import Trials
from ionodesk.study.parts.screening import Case
from ionodesk.study.step import Results, Run, Step
from ionodesk.study.steps.screening import case_step

MAP_CELLS = 60
_WHOLE_DAY_H = 23.9
_ANCHOR_SHARES = (0.0, 0.1, 0.25, 0.45, 0.7, 1.0)
"""Between the least and the largest distance that the farthest decision point can have on the map."""


def submitted(study: Study) -> Study:
    """Give the study with the case in question active: the submitted one, or else the one on show."""
    return study.replace(screening=study.screening.at_submitted())


def lack_of_service(study: Study) -> str:
    """Say why the case in question has no options. Empty if it has."""
    case = submitted(study).screening.case
    if not case.serves:
        return (
            f"The case '{case.name}' is screened at single points only, so it has no availability to raise. "
            "Choose the service cover for it."
        )
    return "" if screened_cases(case) else f"The case '{case.name}' serves no hour. Serve one of its windows."


def _require_service(study: Study) -> None:
    if lack := lack_of_service(study):
        raise InsufficientDataError(lack)


def _marks(study: Study) -> tuple[tuple[str, ...], bool]:
    """Give the caveats of the active case's threat models, and whether any of its values are synthetic."""
    cases = screened_cases(study.screening.case)
    models = [study.threat_model(case.threat) for case in cases]
    synthetic = any(model.synthetic for model in models) or any(case.gbas.synthetic for case in cases)
    return tuple(dict.fromkeys(text for model in models for text in model.caveats)), synthetic


def _options(study: Study, run: Run) -> OptionTable:
    if values := stored_values(OPTIONS, study, run.results):  # So adopting a row needs no new screening.
        return OptionTable(**values)
    _require_service(study := baseline(study))
    results = _apart(run)
    trials = Trials(Bench(study, results, stage(run.progress, 0, 0.02)), LEVERS)
    trials.run(stage(run.progress, 0.02, 0.96))
    best, (caveats, synthetic) = trials.recommended, _marks(study)
    return OptionTable(
        availability_target=study.screening.case.service.availability_target,
        options=tuple(trials.rows),
        recommended=best.name if best else None,
        sensitivities=sensitivities(study, results, stage(run.progress, 0.96, 1)),
        notes=(*_short_span(study.screening.case), *trials.notes),
        caveats=caveats,
        synthetic=synthetic,
    )


def _short_span(case: Case) -> list[str]:
    if case.span.hours >= _WHOLE_DAY_H:
        return []
    return [f"Only {case.span.hours:g} h are screened, so some satellite geometries are not tried."]


def _figures_only(values: Mapping[str, Any]) -> dict[str, Any]:
    rows = [{key: value for key, value in row.items() if key != "changes"} for row in values["options"]]
    return {"options": rows, "recommended": values["recommended"]}


def _options_read(study: Study) -> object:
    study = baseline(study)
    settings = study.options.replace(adopted=None, new_forbidden_radius_m=300.0)
    needed = [step.fingerprint(study) for lever in LEVERS for step in lever.needs(study)]
    case = nameless(study.screening.case)
    return (
        case,
        screening_fingerprints(study),
        study.airport,
        settings,
        [lever.reads(study) for lever in LEVERS],
        needed,
    )


OPTIONS: Step[OptionTable] = Step(
    "options",
    "Options",
    _options,
    _options_read,
    headline=lambda table: table.model_dump(mode="json"),
    synthetic=lambda table: table.synthetic,
    caveats=lambda table: table.caveats,
    compared=_figures_only,
)


@dataclass(frozen=True, eq=False)
class SitingCurve:
    """The estimated availability of the worst runway end, against the distance of the farthest one."""

    farthest_km: Floats
    availability: Floats
    caveats: tuple[str, ...]
    synthetic: bool

    def at(self, farthest_km: Values) -> Floats:
        """Interpolate the availability at these distances. It is NaN beyond the places that were tried."""
        return np.asarray(np.interp(farthest_km, self.farthest_km, self.availability, right=np.nan))


def _centred(study: Study) -> Study:
    """Put the station at the reference point, so that moving it leaves the map current."""
    study = submitted(study)
    if study.airport is None or lack_of_layout(study):
        return study
    return with_station_at(study, study.airport.lat_deg, study.airport.lon_deg)


def _siting(study: Study, run: Run) -> SitingCurve:
    _require_service(study := _centred(study))
    layout, results = Layout.of(study), _apart(run)
    east_km, north_km = (each.ravel() for each in layout.centres_km(MAP_CELLS))
    farthest_km = np.asarray(layout.farthest_km(east_km, north_km))
    wanted_km = farthest_km.min() + np.ptp(farthest_km) * np.array(_ANCHOR_SHARES)
    anchors = np.abs(farthest_km - wanted_km[:, None]).argmin(axis=1)
    shares = []
    for index, at in enumerate(anchors):
        # Only the distances change. The sky is the same all over an airport, and so then is the sample.
        own_km = layout.distances_km(east_km[at], north_km[at]).tolist()
        ends = zip(study.screening.case.service.ends, own_km, strict=True)
        moved = with_case_value(study, "service.ends", tuple(end.replace(distance_km=km) for end, km in ends))
        shares.append(
            estimate_of(moved, results, stage(run.progress, index / len(anchors), (index + 1) / len(anchors)))
        )
    return SitingCurve(farthest_km[anchors], np.minimum.accumulate(shares), *_marks(study))


def _siting_read(study: Study) -> object:
    study = _centred(study)
    return screening_fingerprints(study), study.airport


SITING = Step(
    "siting",
    "Siting map",
    _siting,
    _siting_read,
    headline=lambda curve: {"farthest_km": curve.farthest_km, "availability": curve.availability},
    synthetic=lambda curve: curve.synthetic,
    caveats=lambda curve: curve.caveats,
)


def figure_step(name: str) -> Step[Figure]:
    """Make the step that sums up the full screening of a case, in all its windows."""
    return Step(
        f"screening-figure/{name}",
        f"Screening: {name}",
        compute=lambda study, run: figure_of(_showing(study, name), run.results, run.progress),
        reads=lambda study: study.screening.named(name),
        needs=lambda study: [case_step(case.name) for case in screened_cases(study.screening.named(name))],
    )


def has_real_sky(case: Case) -> bool:
    """Tell whether a case is a service under real satellites, for which the standard ones could stand."""
    return (
        case.serves and case.orbits.source != "standard" and not case.replays and bool(screened_cases(case))
    )


def standard_step(name: str) -> Step[Figure]:
    """Make the step that screens a case under the standard 24 satellites."""

    def standard(study: Study) -> Study:
        orbits = OrbitSource(galileo=study.screening.named(name).orbits.galileo)
        return with_case_value(_showing(study, name), "orbits", orbits)

    def compute(study: Study, run: Run) -> Figure:
        if values := stored_values(step, study, run.results):
            return Figure(**values)
        return figure_of(standard(study), _apart(run), run.progress)

    step: Step[Figure] = Step(
        f"screening-standard/{name}",
        f"With the standard constellation: {name}",
        compute,
        lambda study: screening_fingerprints(standard(study)),
        headline=lambda figure: dict(figure),
    )
    return step


def _showing(study: Study, name: str) -> Study:
    return study.with_value("screening.active", study.screening.cases.index(study.screening.named(name)))


def _apart(run: Run) -> Results:
    """Give results in which other studies can be computed without displacing those of this one."""
    return run.results.recalling((), Study())


def steps(study: Study) -> list[Step[Any]]:
    """List what can be computed for the cases that are screened for a service."""
    standard: list[Step[Any]] = [
        standard_step(case.name) for case in study.screening.concluded if has_real_sky(case)
    ]
    if lack_of_service(study):
        return standard
    return [*standard, OPTIONS] if lack_of_layout(submitted(study)) else [*standard, OPTIONS, SITING]
