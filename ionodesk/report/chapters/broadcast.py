"""Chapter 6: for each case the broadcast values, the independent check, and the availability."""

from collections.abc import Iterator

import numpy as np

from ionodesk.charts.content import Column, Heading, Table
from ionodesk.figures.hours.sheet import timetable_sheet
from ionodesk.figures.screening import levels_chart, metres
from ionodesk.figures.screening_service import runway_table
from ionodesk.figures.screening_words import changeover_text, check_text
from ionodesk.gbas.broadcast import MAX_GROUND_M, MAX_P, MAX_SIGMA_VIG_MM_KM
from ionodesk.gbas.screening import POINTS_ONLY, Screening
from ionodesk.report.blocks import Block, Keyed, Ref, say, warnings
from ionodesk.report.chapters.argument import Argument
from ionodesk.report.chapters.hours import hours_blocks, loss_blocks
from ionodesk.report.section import Section
from ionodesk.study.conclusion.evidence import CaseEvidence
from ionodesk.study.conclusion.verdicts import CaseConclusion
from ionodesk.study.steps.screening import CaseResult
from ionodesk.wording import counted, listed, percent_down

_OPENING = (
    "An aircraft may use any subset of the satellites in view whose vertical protection level (VPL) is "
    "within the vertical alert limit (VAL). A subset is hazardous if it is usable and its maximum "
    "ionospheric error in vertical (MIEV) exceeds the tolerable error limit (TEL). The screening raises the "
    "broadcast values until no subset is hazardous. That inflation costs availability."
)
_SHEET = "A real station screens by itself, from the current almanac. This is what its owner loads."
_MOST_CHARTS = 3


def chapter(argument: Argument) -> Section:
    """Build the chapter on the values to broadcast. Each figure is stated with what it rests on."""
    blocks: list[Block] = [_OPENING]
    sheets: list[Block] = []
    used, unused = [], []
    for own, conclusion in argument.cases():
        index = argument.study.screening.cases.index(own.case)
        blocks.append(Heading(f"The case {conclusion.name}"))
        if (result := own.result) is None:
            blocks.append(own.lack.text if own.lack else "There is no screening.")
            continue
        blocks += _standing(result, conclusion)
        if own.windows:
            blocks += [*hours_blocks(own, conclusion), *_of_windows(own)]
        else:
            blocks += [*_values(result), *_check(result)]
            blocks += [levels_chart(result)] if len(argument.screened) <= _MOST_CHARTS else []
        blocks += loss_blocks(own)
        if result.service:
            sheets += [
                Heading(f"The sheet for the station, {conclusion.name}"),
                _SHEET,
                station_sheet(own, conclusion),
            ]
        used.append(f"screening.cases.{index}")
        if result.service is None:
            unused.append(f"screening.cases.{index}.service")
        elif any(result.service.trial.threat.simulated):
            used.append("approach.detection")
    return Section(
        "The broadcast values, their check, and the availability",
        [*blocks, *sheets],
        settings=used,
        unused=unused,
    )


def _of_windows(own: CaseEvidence) -> Iterator[Block]:
    """Give the values and the check of each screening that a served window rests on."""
    served = [(window.name, its) for window, its in own.windows if window.served]
    for name, its in {its.case.name: its for _, its in served}.items():
        sharing = listed(window for window, other in served if other.case.name == name)
        yield say(f"{sharing}, under the model '{its.case.threat}'", style="label")
        if its.result:
            yield from (*_values(its.result), *_check(its.result))
        else:
            yield its.lack.text if its.lack else "There is no screening."


def station_sheet(own: CaseEvidence, conclusion: CaseConclusion) -> Table | str:
    """Make the sheet with the verdict at its head unless that is good, since the sheet may travel alone."""
    if not (results := own.results_by_window):
        return "There is no sheet, because a screening is missing."
    return timetable_sheet(own.case, results, [] if conclusion.verdict == "met" else [conclusion.sentence])


def _standing(result: CaseResult, conclusion: CaseConclusion) -> list[Block]:
    said: list[Block] = [] if result.service else [say(POINTS_ONLY, tone="warning")]
    said += warnings([each.text for each in result.departed("unsafe", "study", "nominal")])
    if any(each.verdict != "met" for each in conclusion.findings[:2]):
        said.append(
            say(
                "The figures below take the threat model and the nominal σ_vig as true, and "
                "this study does not show that both are "
                "(", Ref("requirements"), "). They are no evidence that "
                "the service is safe.", tone="warning",
            )
        )  # fmt: skip
    return [*said, *warnings(conclusion.caveats)]


def _values(result: CaseResult) -> list[Block]:
    screening, key = result.screening, f"values-{result.case.name}"
    point = screening.setup.points[0]
    unit = "period" if result.service else "epoch"
    said = (
        f"Of {counted(len(screening.epochs), unit)}, inflation was needed in {screening.inflated_epochs:,}. "
        f"Before inflation, the largest MIEV at {point.label} is "
        f"{metres(screening.largest('miev_m'))}, against a TEL of {point.tel_m:g} m."
    )
    if not np.isfinite(screening.largest("miev_m")):
        said = f"None of the {counted(len(screening.epochs), unit)} has a usable subset of satellites."
    if screening.unprotected_epochs:
        said += (
            f" No values can protect {counted(screening.unprotected_epochs, unit)}, so none are given there."
        )
    if not any(epoch.inflated for epoch in screening.epochs):
        return [f"{said} There are no values to broadcast."]
    title = "The broadcast values" if result.fit_to_broadcast else "The values (not for broadcast)"
    table = _values_table(f"{title}, {result.case.name}", screening)
    return [say(said, " ", Ref(key), " gives the range of the values."), Keyed(key, table)]


def _values_table(title: str, screening: Screening) -> Table:
    sent, gbas = (
        [epoch.inflated.broadcast for epoch in screening.epochs if epoch.inflated],
        screening.setup.gbas,
    )
    values = {
        "σ_vig (mm/km)": ([each.sigma_vig_mm_km for each in sent], MAX_SIGMA_VIG_MM_KM),
        "σ_pr_gnd (m)": (np.concatenate([each.sigma_pr_gnd_m for each in sent]), MAX_GROUND_M),
        "Ephemeris parameter P (mm/m)": (
            1000 * np.concatenate([each.p_value for each in sent]),
            1000 * MAX_P,
        ),
        "Ephemeris multiplier K_md_e": ([gbas.k_md_e], None),
        "Refractivity sigma": ([gbas.refractivity_sigma], None),
        "Scale height (m)": ([gbas.scale_height_m], None),
    }
    rows = [
        (label, *map(float, np.quantile(own, [0, 0.5, 1], method="higher")), most)
        for label, (own, most) in values.items()
    ]
    columns = ("Parameter", "Minimum", "Median", "Maximum", "Limit of the message")
    return Table(title, [Column(label) for label in columns], rows)


def _check(result: CaseResult) -> list[Block]:
    screening, key = result.screening, f"ends-{result.case.name}"
    whose = " of all runway ends at once" if result.service and len(result.service.by_end) > 1 else ""
    in_view = (
        f"With all satellites in service, the availability{whose} is {percent_down(screening.availability)}. "
        f"Without any inflation it would be {percent_down(screening.availability_uninflated)}."
    )
    if (served := result.service) is None or isinstance(ends := runway_table(result), str):
        return [f"No independent check was made. {in_view} Both figures hold at the screened points only."]
    alone = ""
    if served.gps_alone is not None and served.with_galileo is not None:
        judged = "GPS alone" if served.service.judged_on == "gps" else "Galileo too"
        alone = (
            f" That is for an aircraft that uses {judged}. It is {percent_down(served.gps_alone)} "
            f"with GPS alone, and {percent_down(served.with_galileo)} with Galileo."
        )
    return [
        "Separate code tries the rounded values on aircraft that the search never saw. "
        f"{check_text(served.check)}",
        changeover_text(served),
        say(in_view, alone, " ", Ref(key), " adds satellite outages. A target counts as met only if the low "
            "end of the figure's uncertainty reaches it."),
        Keyed(key, ends),
    ]  # fmt: skip
