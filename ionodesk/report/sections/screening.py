"""The report's chapters on geometry screening: one for each case that was run."""

from dataclasses import replace

from ionodesk.gbas.screening import POINTS_ONLY
from ionodesk.gbas.sigmas import SigmaCurve
from ionodesk.report.content import Column, Content, Fact, Heading, Table
from ionodesk.report.figures import screening as figures
from ionodesk.report.figures import screening_epoch as epoch
from ionodesk.report.figures import screening_service as service
from ionodesk.report.figures import screening_sweeps as sweeps
from ionodesk.report.figures.screening_doubts import doubts
from ionodesk.report.figures.screening_words import check_text
from ionodesk.report.section import Section, Sources
from ionodesk.study.parts.screening import Case
from ionodesk.study.steps.fronts import CATALOGUE
from ionodesk.study.steps.gradients import SIGMA_VIG
from ionodesk.study.steps.screening import (
    CaseResult,
    case_step,
    distance_step,
    lost_step,
    papers_step,
    slope_step,
)
from ionodesk.threat.model import ThreatModel

_METHOD = (
    "A subset of the satellites in view is usable while its vertical protection levels are within the alert"
    " limit (VAL), and hazardous if it is usable and its largest ionospheric error in vertical (MIEV) "
    "exceeds the tolerable error limit (TEL). The broadcast parameters are raised until no subset is "
    "hazardous."
)
_POINTS_METHOD = (
    "This case follows the published method, which screens one aircraft state at each evaluation point and "
    "epoch. An epoch is available if it is protected, and its protection levels with all satellites in view "
    f"are within the alert limits at every point. {POINTS_ONLY}"
)
_SERVICE_METHOD = (
    "This case is screened for a service: one set of values protects every moment of a period, every "
    "distance and speed in the ranges, each runway end, each airborne class, and every slope up to the "
    "model's. A period is available if it is protected, and the protection levels with all satellites in "
    "view are within the alert limits for the farthest and fastest aircraft, in every class and at every "
    "sampled moment."
)
_WEIGHTING = (
    "The availability with outages weights each state of the constellation by its probability. It rests on a "
    "sample of outages, each screened anew; the table gives two standard errors, and a target is met only if "
    "the low end reaches it. The longest outage is that with all satellites in service."
)


def sections(sources: Sources) -> list[Section]:
    """The active case gives the summary; if it was not run, the first that was."""
    part = sources.study.screening
    run = {
        index: found
        for index, case in enumerate(part.cases)
        if (found := sources.if_run(case_step(case.name)))
    }
    leading = part.active if part.active in run else next(iter(run), None)
    made: list[Section] = []
    for index, result in run.items():
        doubted = _doubts(result, sources)
        summary = [*_summary(result), *doubted]
        blocks = [*([] if made else [_METHOD]), *_blocks(result, doubted, sources)]
        title = f"Screening: {result.case.name}" if len(run) > 1 else "Screening"
        path = f"screening.cases.{index}"
        settings = [
            path,
            *["approach.detection"] * bool(result.service and any(result.service.trial.threat.simulated)),
        ]
        unused = [] if result.service else [f"{path}.service"]
        made.append(Section(title, blocks, summary if index == leading else (), settings, unused=unused))
    if len(run) > 1:
        results = list(run.values())
        tables = [sweeps.comparison_table(results[at : at + 3]) for at in range(0, len(results), 3)]
        made.append(Section("Screening: the cases compared", [*tables, sweeps.comparison_chart(results)]))
    return made


def _doubts(result: CaseResult, sources: Sources) -> list[Fact]:
    # Asked apart, so that synthetic fronts mark this chapter only if it speaks of them.
    other, part = sources.apart(), sources.study.fronts
    accepted = other.get(CATALOGUE) if part.verdicts or part.imported else ()
    nominal = other.if_run(SIGMA_VIG)
    found = doubts(result, accepted, nominal.sigma_vig_mm_km if nominal else None)
    sources.synthetic |= bool(found) and other.synthetic
    sources.warnings += [f"Screening of {result.case.name}. {fact.label}: {fact.value}." for fact in found]
    return found


def _blocks(result: CaseResult, doubted: list[Fact], sources: Sources) -> list[Heading | Content]:
    case, screening = result.case, result.screening
    blocks: list[Heading | Content] = [
        figures.headline_facts(result, doubted),
        _SERVICE_METHOD if result.service else _POINTS_METHOD,
        _threat_text(screening.threat),
        *_cautions(result),
        figures.points_table(result),
        *(figures.levels_chart(result, point) for point in range(len(case.points))),
        figures.inflation_chart(result)
        if screening.inflated_epochs or case.monitored
        else "No epoch is inflated.",
        figures.miev_histogram(result),
    ]
    if case.scenario.kind == "bubble":
        blocks.append(figures.ipp_histogram(result))
    if lost := sources.if_run(lost_step(case.name)):
        blocks += [sweeps.lost_chart(lost), sweeps.lost_table(lost)]
    blocks += _service_blocks(result, sources)
    blocks += [
        Heading("Availability"),
        f"{figures.percent(screening.availability)} of the epochs are available; with no threat, "
        f"{figures.percent(screening.availability_uninflated)} would be.",
        *([_WEIGHTING, service.runway_table(result)] if result.service else []),
        figures.outage_table(result) if screening.outages else "There is no outage.",
    ]
    for step, chart in ((slope_step, sweeps.slope_chart), (distance_step, sweeps.distance_chart)):
        if sweep := sources.if_run(step(case.name)):
            blocks.append(chart(sweep))
    blocks += [Heading("The epoch with the worst MIEV"), facts := epoch.epoch_facts(result, None)]
    if not isinstance(facts, str):
        blocks += [
            draw(result, None) for draw in (epoch.sky_chart, epoch.subsets_chart, epoch.satellites_table)
        ]
    if lists := _lists(case):
        blocks += [Heading("Masks, outages and curves of this case"), *lists]
    return blocks


def _service_blocks(result: CaseResult, sources: Sources) -> list[Heading | Content]:
    if (served := result.service) is None:
        return []
    errors = "the approach simulation, and are never less than" if any(served.trial.threat.simulated) else ""
    blocks: list[Heading | Content] = [
        Heading("The margin and the independent check"),
        service.margin_text(served),
        f"The range errors come from {errors} the table of Rungruengwajiake (2017).".replace("  ", " "),
        f"Separate code then tried the rounded values on {served.check.draws:,} random aircraft (seed "
        f"{served.check.seed}), and found {served.check.hazardous:,} with a hazardous subset. "
        f"{check_text(served.check)}",
        service.margin_chart(result),
    ]
    if papers := sources.if_run(papers_step(result.case.name)):
        blocks += [service.cost_table(result, papers), service.cost_chart(result, papers)]
    return blocks


def _summary(result: CaseResult) -> list[Fact]:
    threat, miev, *rest = figures.headline_facts(result).items
    if result.service:
        left = figures.metres(result.service.check.worst_miev_m)
        miev = replace(miev, value=f"{miev.value}; {left} after inflation, in the check")
    elif result.screening.inflated_epochs:
        left = figures.metres(result.screening.largest("miev_inflated_m"))
        miev = replace(miev, value=f"{miev.value}; {left} after inflation")
    rest = [replace(fact, value=POINTS_ONLY) if fact.label == "Cover" else fact for fact in rest]
    return [Fact("Site", figures.site_text(result.case.site)), threat, miev, *rest]


def _threat_text(threat: ThreatModel) -> str:
    slopes = [f"{slope:g} mm/km at {at:g}°" for at, slope in threat.slope_by_elevation]
    if len(slopes) == 1:
        slopes = [f"{threat.slope_by_elevation[0][1]:g} mm/km at every elevation"]
    slopes += [f"at most {slope:g} mm/km at {at:g} m/s" for at, slope in threat.slope_by_speed]
    return (
        f"The model {threat.name} has a {'vertical' if threat.vertical else 'slant'} slope of "
        f"{', '.join(slopes)}; speeds of {threat.min_speed_m_s:g} to {threat.max_speed_m_s:g} m/s"
        f"{', eastward' * threat.eastward}; a least width of {threat.min_width_km:g} km; and a largest "
        f"delay of {threat.max_delay_m:g} m."
    )


def _cautions(result: CaseResult) -> list[str]:
    threat, scenario = result.screening.threat, result.screening.setup.scenario
    said = []
    if threat.unchecked:
        said.append(f"Check in the model {threat.name} against its source: {', '.join(threat.unchecked)}.")
    if scenario.kind == "bubble":
        said.append(
            f"Bubbles lean from a magnetic north of {scenario.declination_deg:+.1f}° (east is positive)."
        )
    return said


def _lists(case: Case) -> list[Table]:
    def curve(title: str, corners: SigmaCurve) -> Table:
        return Table(title, [Column("Elevation", "deg"), Column("Sigma", "m")], corners)

    tables = [
        Table(
            "Elevation mask by azimuth",
            [Column("From", "deg"), Column("To", "deg"), Column("Elevation", "deg")],
            [(sector.from_deg, sector.to_deg, sector.elevation_deg) for sector in case.site.mask_sectors],
        ),
        Table(
            "Satellites out of service",
            [Column("Satellite"), Column("From", format="time"), Column("Until", format="time")],
            [(outage.satellite, outage.start, outage.end) for outage in case.orbits.outages],
        ),
        curve("σ_pr_gnd, in place of the GAD class", case.gbas.ground_curve),
        curve("σ_air, in place of the AAD class", case.gbas.air_curve),
    ]
    return [table for table in tables if table.rows]
