"""Chapter 2: the airport, the service and the period."""

from ionodesk.charts.content import Cell, Column, Table
from ionodesk.figures.airport import airport_map
from ionodesk.figures.screening import site_text, when
from ionodesk.figures.screening_words import SCENARIOS
from ionodesk.report.blocks import Block, Keyed, Ref, items, say, warnings
from ionodesk.report.chapters.argument import Argument
from ionodesk.report.section import Section
from ionodesk.study.conclusion.evidence import CaseEvidence, is_set_up
from ionodesk.study.document import Study
from ionodesk.study.overrides import overrides
from ionodesk.wording import counted

CASES_ACROSS = 3
_PURPOSE = (
    "A ground-based augmentation system (GBAS) corrects the satellite signals of an approaching aircraft "
    "with what a ground station measures. A steep gradient in the ionosphere can delay the signals "
    "differently at the two places, and the correction is then wrong. This report asks whether the values "
    "that the station broadcasts keep that error tolerable, and how often the service then remains "
    "available. It covers no other fault of the system."
)

_SHORT_NOTES = 400


def notes_lead(study: Study) -> bool:
    """Whether the user's notes are short enough to precede the conclusion. If not, they open the scope."""
    return len(study.notes) + 100 * study.notes.count("\n") <= _SHORT_NOTES


def chapter(argument: Argument) -> Section:
    """What is assessed, and what is not."""
    study, cases = argument.study, [each for each in argument.evidence.cases if is_set_up(each.case)]
    blocks: list[Block] = [] if notes_lead(study) else [study.notes.strip()]
    blocks += [_PURPOSE, _period(argument)]
    if study.airport:
        blocks.append(Table("The airport", [Column("Item"), Column("Value")], study.airport.facts()))
        if study.airport.position_unconfirmed:
            blocks.append(airport_map(study.airport, {}))
        blocks += warnings(study.airport.doubts())
    if not cases:
        return Section("Scope", [*blocks, "No airport has been set, so no service is assessed."])
    blocks.append(
        say(
            "A case is one service at one airport under one threat model. ", Ref("cases-0"),
            " says what each case covers, and ", Ref("annex-settings"), " lists every setting.",
        )
    )  # fmt: skip
    for at in range(0, len(cases), CASES_ACROSS):
        some = cases[at : at + CASES_ACROSS]
        described = [_described(each) for each in some]
        rows = [(label, *(each[label] for each in described)) for label in described[0]]
        columns = [Column("Case"), *(Column(each.case.name) for each in some)]
        blocks.append(Keyed(f"cases-{at}", Table("The airport and the service of each case", columns, rows)))
    if departures := [f"{o.owner}. {o}" for o in overrides(study) if o.path.startswith("screening")]:
        blocks += [say("Where a case departs from the airport", style="label"), *items(departures)]
    return Section("Scope", blocks, settings=["airport.runway_ends"])


def _period(argument: Argument) -> str:
    if (coverage := argument.evidence.coverage) is None:
        return "The study holds no observations, so it speaks for no period."
    inside = sum(coverage.first <= day <= coverage.last for day in coverage.with_data)
    if coverage.days == 1:
        return f"The assessed period is the single day {coverage.first}."
    return (
        f"The assessed period runs from {coverage.first} to {coverage.last}. The study has observations for "
        f"{inside:,} of these {counted(coverage.days, 'day')}."
    )


def _described(own: CaseEvidence) -> dict[str, Cell]:
    case, result = own.case, own.result
    gbas, span = case.gbas, case.span
    points = ", ".join(f"{point.label} at {point.speed_m_s:g} m/s" for point in case.points)
    time = f"{span.hours:g} h"
    if result:
        time = f"{round(result.screening.hours, 2):g} h from {when(result.screening.times_s[0])}"
    return {
        "Airport": site_text(case.site),
        "Aircraft covered": f"{case.service.covered(case.site.heading_deg)} (true north)"
        if case.serves
        else f"single points only: heading {case.site.heading_deg:g}°, {points}",
        "Equipment": f"ground accuracy {'by a curve' if gbas.ground_curve else f'class {gbas.gad}'}, "
        f"{gbas.receivers} receivers, smoothing of {gbas.smoothing_s:g} s, glide path of "
        f"{gbas.glide_path_deg:g}°",
        "Threat": f"model '{case.threat}', with {SCENARIOS[case.scenario.kind]}"
        + (", and slopes from the monitoring network" if case.monitored or case.network else ""),
        "Windows": "; ".join(
            f"{each.name} {each.text}" + ("" if each.served else ", with no service")
            for each in case.timetable
        )
        if case.windows
        else "one, of all hours",
        "Satellites that an aircraft may lack": str(case.scenario.lost),
        "Time screened": f"{time}, in steps of {span.step_s:g} s"
        + (", night only" if span.night_only else ""),
        "Orbits": result.orbits if result else None,
    }
