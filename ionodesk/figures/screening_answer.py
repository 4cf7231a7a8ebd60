"""The answer of a screening: four figures, one sentence and its caveats; and the set-up, as a table."""

from collections.abc import Sequence

import numpy as np

from ionodesk.charts.content import Column, Fact, Facts, Table, Tone
from ionodesk.figures.screening import case_text, inflation_text, metres, site_text, when
from ionodesk.figures.screening_words import changeover_text, check_fact, check_text
from ionodesk.gbas.service.screening import ServiceScreening
from ionodesk.study.steps.screening import CaseResult
from ionodesk.wording import counted, percent_down


def headline_facts(result: CaseResult, doubts: Sequence[str] = ()) -> Facts:
    """Give the key figures. `doubts` are what the study knows against the case, and come first."""
    screening, case, served = result.screening, result.case, result.service
    noun = "period" if served else "epoch"
    figures = _service_figures(result, served, bool(doubts)) if served else _point_figures(result)
    sentence = f"{site_text(case.site)} under the threat model '{case.threat}'"
    sentence += f", over {time_text(result)}, with {result.orbits}."
    if served and result.fixed is not None:
        without, both = percent_down(result.fixed.availability), percent_down(screening.availability)
        sentence += f" The network takes all ends at once, with no outage, from {without} to {both}."
    caveats = [check_text(served.check)] if served and not served.check.passed else []
    caveats += [*doubts, *result.cautions]
    if screening.unprotected_epochs and (served is None or served.check.passed):
        caveats.append(f"No values can protect {counted(screening.unprotected_epochs, noun)}.")
    if served and not screening.covers_all_geometries:
        caveats.append(
            "Less than a whole day was screened, so the availability lacks some satellite geometries."
        )
    caveats += [f"Assumption: {text}" for text in result.assumptions]
    return Facts(figures, sentence, caveats)


def values_fact(result: CaseResult) -> Fact:
    """Say whether the values may be broadcast."""
    if result.fit_to_broadcast:
        doubtful = bool(result.screening.threat.caveats)
        text = "fit if the model holds" if doubtful else "fit to broadcast"
        return Fact("Values", text, "warning" if doubtful else "good")
    if result.service and result.service.check.passed and result.service.check.with_approach:
        unsafe = result.departed("unsafe")
        return Fact("Values", "not safe", "danger") if unsafe else Fact("Values", "for study only", "warning")
    return Fact("Values", "not for broadcast", "danger" if result.service else "warning")


def time_text(result: CaseResult) -> str:
    """Say how much time was really screened."""
    hours = f"{round(result.screening.hours, 2):g} h"
    return f"{hours} of the night" if result.case.span.night_only else hours


def setup_table(result: CaseResult) -> Table:
    """List what was screened, and the figures behind the answer."""
    screening, case, served = result.screening, result.case, result.service
    point, noun = screening.setup.points[0], "period" if served else "epoch"
    steps = f"{counted(len(screening.epochs), noun)} of {screening.step_s:g} s"
    start = when(screening.times_s[0])
    rows = {
        "Site": site_text(case.site),
        "Covered": case.service.covered(case.site.heading_deg)
        if served
        else f"heading {case.site.heading_deg:g}°, at the evaluation points only",
        "Time": f"{steps} ({time_text(result)}) from "
        + (f"{start} (the date is nominal)" if case.orbits_used.source == "standard" else start),
        "Orbits": result.orbits,
        "Threat model": f"{case.threat}, {case.scenario.kind}",
        "Satellites that an aircraft may lack": str(case.scenario.lost),
        f"Worst MIEV at {point.label}, before inflation": metres(screening.largest("miev_m")),
        f"Worst MIEV at {point.label}, after inflation": f"{metres(screening.largest('miev_inflated_m'))}, "
        f"against a TEL of {point.tel_m:g} m",
        "Inflation": f"{case.inflation.method}, needed in {counted(screening.inflated_epochs, noun)}",
        "Largest inflation": inflation_text(screening),
    }
    if served:
        rows["Aircraft of the MIEV and the plots"] = (
            f"heading {screening.setup.site.heading_deg:g}°, {point.label}, {point.speed_m_s:g} m/s, "
            "with every constellation, at the start of each period"
        )
        rows |= {"Independent check": check_text(served.check), "Changeover": changeover_text(served)}
    if served and served.gps_alone is not None and served.with_galileo is not None:
        rows["All runway ends at once, all satellites in service"] = (
            f"{percent_down(served.gps_alone)} with GPS alone, "
            f"{percent_down(served.with_galileo)} with Galileo"
        )
    if result.fixed is not None:
        rows["Availability without the network"] = percent_down(result.fixed.availability)
    return Table(
        f"What was screened, {case_text(result)}", [Column("Item"), Column("Value")], list(rows.items())
    )


def _service_figures(result: CaseResult, served: ServiceScreening, doubted: bool) -> list[Fact]:
    """Give a service's headline figures. Both availabilities are those of the runway end that decides."""
    (name, end), target = served.worst_end, served.service.availability_target
    verdict = "meets" if served.meets_target else "not shown to meet" if end.weighted >= target else "misses"
    value = f"{percent_down(end.weighted)}, {verdict} {100 * target:.6g} %"
    whose = f"worst end ({name})" if len(served.by_end) > 1 else name
    if served.gps_alone is not None:
        whose += ", GPS alone" if served.service.judged_on == "gps" else ", with Galileo"
    if served.meets_target and not result.approvable:
        value = f"{percent_down(end.weighted)}, as a study"
    settled = result.approvable and result.screening.covers_all_geometries and not doubted
    tone: Tone = "good" if served.meets_target and settled else "warning"
    second = Fact("The same with no outage", percent_down(end.all_in_view))
    if served.gps_alone is not None and served.with_galileo is not None:
        both = f"{percent_down(served.gps_alone)} / {percent_down(served.with_galileo)}"
        second = Fact("All ends, no outage: GPS / with Galileo", both)
    values = values_fact(result)
    if doubted and result.fit_to_broadcast:
        values = Fact("Values", "not to be sent yet", "danger")
    return [
        Fact(f"Availability with outages, {whose}", value, tone),
        second,
        check_fact(served.check),
        values,
    ]


def _point_figures(result: CaseResult) -> list[Fact]:
    screening = result.screening
    point, miev_m = screening.setup.points[0], screening.largest("miev_m")
    miev_tone: Tone = "ink" if np.isnan(miev_m) else "warning" if miev_m > (point.tel_m or 0) else "good"
    last = values_fact(result)
    if result.fixed is not None:
        gain = 100 * (screening.availability - result.fixed.availability)
        last = Fact("Gained by monitoring", f"{gain:+.2f} points", "good" if gain > 0 else "ink")
    return [
        Fact("Availability at the points", percent_down(screening.availability)),
        Fact(f"Worst MIEV at {point.label}", metres(miev_m), miev_tone),
        Fact(
            "Largest inflation",
            inflation_text(screening),
            "danger" if screening.unprotected_epochs else "ink",
        ),
        last,
    ]
