"""Chapter 6: for each case the broadcast values, the independent check, and the availability."""

import numpy as np

from ionodesk.charts.content import Column, Heading, Table
from ionodesk.figures.screening import levels_chart, metres
from ionodesk.figures.screening_service import runway_table
from ionodesk.figures.screening_words import check_text
from ionodesk.gbas.broadcast import MAX_GROUND_M, MAX_P, MAX_SIGMA_VIG_MM_KM
from ionodesk.gbas.screening import POINTS_ONLY, Screening
from ionodesk.report.blocks import Block, Keyed, Ref, say, warnings
from ionodesk.report.chapters.argument import Argument
from ionodesk.report.section import Section
from ionodesk.study.conclusion.verdicts import CaseConclusion
from ionodesk.study.steps.screening import CaseResult
from ionodesk.wording import counted, percent_down

_OPENING = (
    "An aircraft may use any subset of the satellites in view whose vertical protection level (VPL) is "
    "within the vertical alert limit (VAL). A subset is hazardous if it is usable and its maximum "
    "ionospheric error in vertical (MIEV) exceeds the tolerable error limit (TEL). The screening raises the "
    "broadcast values until no subset is hazardous. That inflation costs availability."
)
_MOST_CHARTS = 3


def chapter(argument: Argument) -> Section:
    """Each figure is stated with what it rests on."""
    blocks: list[Block] = [_OPENING]
    used, unused = [], []
    for own, found in argument.cases():
        index = argument.study.screening.cases.index(own.case)
        blocks.append(Heading(f"The case {found.name}"))
        if (result := own.result) is None:
            blocks.append(own.lack.text if own.lack else "There is no screening.")
            continue
        blocks += [*_standing(result, found), *_values(result), *_check(result)]
        blocks += [levels_chart(result)] * (len(argument.screened) <= _MOST_CHARTS)
        used.append(f"screening.cases.{index}")
        if result.service is None:
            unused.append(f"screening.cases.{index}.service")
        elif any(result.service.trial.threat.simulated):
            used.append("approach.detection")
    return Section(
        "The broadcast values, their check, and the availability", blocks, settings=used, unused=unused
    )


def _standing(result: CaseResult, found: CaseConclusion) -> list[Block]:
    said: list[Block] = [say(POINTS_ONLY, tone="warning")] * (result.service is None)
    if any(each.verdict != "met" for each in found.findings[:2]):
        said.append(
            say(
                f"The figures below take the model '{result.case.threat}' and the nominal σ_vig as true, and "
                "this study does not show that both are "
                "(", Ref("requirements"), "). They are no evidence that "
                "the service is safe.", tone="warning",
            )
        )  # fmt: skip
    return [*said, *warnings(found.caveats)]


def _values(result: CaseResult) -> list[Block]:
    screening, key = result.screening, f"values-{result.case.name}"
    unit = "period" if result.service else "epoch"
    said = (
        f"Of {counted(len(screening.epochs), unit)}, inflation was needed in {screening.inflated_epochs:,}. "
        f"Before inflation, the largest MIEV at {result.case.points[0].label} is "
        f"{metres(screening.largest('miev_m'))}, against a TEL of {result.case.points[0].tel_m:g} m."
    )
    if not np.isfinite(screening.largest("miev_m")):
        said = f"None of the {counted(len(screening.epochs), unit)} has a usable subset of satellites."
    if screening.unprotected_epochs:
        said += (
            f" No values can protect {counted(screening.unprotected_epochs, unit)}, so none are given there."
        )
    if not any(epoch.inflated for epoch in screening.epochs):
        return [f"{said} There are no values to broadcast."]
    title = "The broadcast values" if result.service else "The values at the points (not for broadcast)"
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
    in_view = (
        f"With all satellites in service, the availability is {percent_down(screening.availability)}. "
        f"Without any inflation it would be {percent_down(screening.availability_uninflated)}."
    )
    if (served := result.service) is None or isinstance(ends := runway_table(result), str):
        return [f"No independent check was made. {in_view} Both figures hold at the screened points only."]
    check = served.check
    tried = (
        f"Separate code tried the rounded values on {check.draws:,} random aircraft that the search never "
        f"saw. Of these, {check.with_approach:,} had a usable subset and {check.hazardous:,} a hazardous "
        "one. "
    )
    alone = (
        f" For an aircraft with GPS alone it is {percent_down(served.gps_alone)}."
        if served.gps_alone is not None
        else ""
    )
    return [
        tried * bool(check.draws) + check_text(check),
        say(in_view, alone, " ", Ref(key), " adds satellite outages. A target counts as met only if the low "
            "end of the figure's uncertainty reaches it."),
        Keyed(key, ends),
    ]  # fmt: skip
