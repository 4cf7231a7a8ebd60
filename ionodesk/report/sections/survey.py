"""The annexes on the survey, station pairs and sigma_vig."""

from ionodesk.charts.content import Heading
from ionodesk.figures import gradients
from ionodesk.figures import survey as figures
from ionodesk.figures.hours import activity
from ionodesk.gradients.pairs import PairGradients
from ionodesk.report.blocks import Block
from ionodesk.report.section import Section, Sources
from ionodesk.study.steps.gradients import PAIRS, SIGMA_VIG, SLOPE_CHECKS
from ionodesk.study.steps.hourly import hourly, near_airport
from ionodesk.study.steps.s4 import S4
from ionodesk.study.steps.survey import SURVEY, Survey

_MOST_ROWS = 20


def survey_annex(sources: Sources) -> Section:
    """The days of the archive."""
    survey = sources.get(SURVEY)
    facts = figures.survey_facts(survey)
    active = [day for day in survey.days if day.rank <= _MOST_ROWS]
    blocks: list[Block] = [
        f"The survey covers {survey.days[0].date} to {survey.days[-1].date}. grad_ROT is the change of slant "
        "delay over the distance that the pierce point moved (Mayer et al. 2009). It takes the ionosphere to "
        "stand still, so it marks days for study and is not a slope. Days are ranked by their largest AATR.",
        facts,
        figures.Calendar(survey).chart(),
        figures.timeline(survey),
        figures.peak_map(survey, figures.chosen_day(survey, None)),
        figures.days_table(
            active, "The most active days" if len(active) < len(survey.days) else "Days by rank"
        ),
    ]
    if survey.quiet_days:
        blocks.append(f"Proposed as quiet: {', '.join(map(str, survey.quiet_days))}.")
    blocks += _by_hour(sources, survey)
    return Section("Survey", blocks, settings=["survey.scope", "survey.indices", "survey.ranking"])


def _by_hour(sources: Sources, survey: Survey) -> list[Block]:
    """Map the stations near the airport, or all of them if none is near."""
    s4 = sources.get(S4)
    sums, whose = hourly(survey, s4, near_airport(sources.study.airport)), "the stations near the airport"
    if not (sums.stations and sources.study.airport):
        sums, whose = hourly(survey, s4), "all stations"
    maps = (
        activity.hour_map(sums, measure, against)
        for measure, against in (
            ("Disturbed", "Month"), ("Lost lock", "Month"), ("Median S4", "Month"),
            ("Disturbed", "Solar flux"), ("Disturbed", "Kp"),
        )
    )  # fmt: skip
    return [
        Heading("When it is disturbed"),
        f"These figures are those of {whose}. A hatched cell has no data, and is not calm.",
        activity.hours_facts(sums),
        *(each for each in maps if not isinstance(each, str)),
        activity.hours_table(sums),
    ]


def pairs_annex(sources: Sources) -> Section:
    """The gradients between stations, and the fronts' slopes against them."""
    pairs = sources.get(PAIRS)
    blocks: list[Block] = [
        "A station-pair gradient is the difference of two calibrated slant delays over the baseline on the "
        f"ground. Pairs examined: {len(pairs.pairs)}. Candidates: {len(pairs.candidates)}. Exceedances "
        f"set aside as false alarms: {len(pairs.false_alarms)}. Tables end after {_MOST_ROWS} rows.",
        gradients.pairs_table(
            PairGradients(tuple(sorted(pairs.pairs, key=lambda p: p.baseline_km))[:_MOST_ROWS], (), ())
        ),
    ]
    if pairs.candidates:
        blocks.append(gradients.exceedances_table(pairs.candidates[:_MOST_ROWS]))
    if checks := sources.attempt(SLOPE_CHECKS):
        blocks += [Heading("Cross-check of the fronts' slopes"), gradients.slope_checks_table(checks)]
    return Section("Station-pair gradients", blocks, settings=["survey.pairs"])


def sigma_vig_annex(sources: Sources) -> Section:
    """The samples behind sigma_vig, by period and by distance."""
    sigma_vig = sources.get(SIGMA_VIG)
    facts = gradients.sigma_vig_facts(sigma_vig)
    blocks: list[Block] = [
        "σ_vig is the least standard deviation whose Gaussian bounds the vertical gradients between pierce "
        "points in quiet hours, in every period, by day and by night. The error that levelling and biases "
        "leave is added. Pairs in which that error dominates are left out, but for their floor: the part of "
        "their gradients that no such error can explain. Smaller structure needs a margin.",
        facts,
        gradients.ccdf_chart(sigma_vig),
        gradients.period_table(sigma_vig),
        gradients.distance_chart(sigma_vig),
        gradients.distance_table(sigma_vig),
    ]
    return Section("Nominal gradients", blocks, settings=["survey.sigma_vig"])
