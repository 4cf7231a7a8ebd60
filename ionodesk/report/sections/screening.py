"""The annexes on geometry screening: each case in detail, and how its availability depends on the threat."""

from ionodesk.charts.content import Heading
from ionodesk.errors import InsufficientDataError
from ionodesk.figures import screening as figures
from ionodesk.figures import screening_epoch as epoch
from ionodesk.figures import screening_service as service
from ionodesk.figures import screening_sweeps as sweeps
from ionodesk.figures.screening_answer import headline_facts, setup_table
from ionodesk.report.blocks import Block, Ref, say, warnings
from ionodesk.report.chapters.scope import CASES_ACROSS
from ionodesk.report.section import Section, Sources
from ionodesk.study.conclusion.evidence import is_set_up
from ionodesk.study.conclusion.rules import caveats_beside
from ionodesk.study.steps.screening import CaseResult, case_step
from ionodesk.study.steps.screening_sweeps import distance_step, lost_step, papers_step, slope_step

_STANDING = say(
    "These figures take each case's threat model as true. Whether the study supports that is said in ",
    Ref("conclusion"),
    ".",
)


def detail_annex(sources: Sources) -> Section:
    """The plots and tables of each case, and the cases side by side."""
    results = _results(sources)
    blocks: list[Block] = [_STANDING, *(block for result in results for block in _details(result))]
    if len(results) > 1:
        caveats = dict.fromkeys(text for each in results for text in caveats_beside(each.screening.threat))
        blocks += [Heading("The cases compared"), *warnings(list(caveats))]
        starts = range(0, len(results), CASES_ACROSS)
        blocks += [sweeps.comparison_table(results[at : at + CASES_ACROSS]) for at in starts]
        blocks.append(sweeps.comparison_chart(results))
    return Section("The screening in detail", blocks)


def sensitivity_annex(sources: Sources) -> Section:
    """Each case with other slopes, distances and numbers of lost satellites, and with the papers' method."""
    blocks: list[Block] = [_STANDING]
    for result in _results(sources):
        name = result.case.name
        blocks += [Heading(f"The case {name}"), *warnings(caveats_beside(result.screening.threat))]
        for step, chart in ((slope_step, sweeps.slope_chart), (distance_step, sweeps.distance_chart)):
            if sweep := sources.attempt(step(name)):
                blocks.append(chart(sweep))
        if lost := sources.attempt(lost_step(name)):
            blocks += [sweeps.lost_chart(lost), sweeps.lost_table(lost)]
        if result.service and (papers := sources.attempt(papers_step(name))):
            blocks += [service.cost_table(result, papers), service.cost_chart(result, papers)]
    return Section("Sensitivity of the screening", blocks)


def _results(sources: Sources) -> list[CaseResult]:
    if not (cases := list(filter(is_set_up, sources.study.screening.concluded))):
        raise InsufficientDataError("No airport has been set.")
    return [result for case in cases if (result := sources.attempt(case_step(case.name)))]


def _details(result: CaseResult) -> list[Block]:
    case, screening = result.case, result.screening
    blocks: list[Block] = [
        Heading(f"The case {case.name}"),
        headline_facts(result),
        setup_table(result),
        figures.points_table(result),
        *(figures.levels_chart(result, point) for point in range(len(case.points))),
        figures.inflation_chart(result)
        if screening.inflated_epochs or case.monitored or case.network
        else "Nothing is inflated.",
        figures.miev_histogram(result),
    ]
    if case.scenario.kind == "bubble":
        north_deg = screening.setup.scenario.declination_deg
        blocks.append(f"Bubbles lean from a magnetic north of {north_deg:+.1f}° (east is positive).")
        blocks.append(figures.ipp_histogram(result))
    if result.service:
        blocks += [service.margin_text(result.service), service.margin_chart(result)]
    blocks.append(figures.outage_table(result) if screening.outages else "There is no outage.")
    blocks += [
        Heading(f"The epoch with the worst MIEV, {case.name}"),
        facts := epoch.epoch_facts(result, None),
    ]
    if not isinstance(facts, str):
        blocks += [
            draw(result, None) for draw in (epoch.sky_chart, epoch.subsets_chart, epoch.satellites_table)
        ]
    return blocks
