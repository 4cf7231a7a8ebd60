"""The part of the chapter on broadcast values that gives a case's hours of service."""

from ionodesk.figures.hours.timetable import availability_map, losses_table, timetable_table
from ionodesk.report.blocks import Block, Keyed, Ref, say
from ionodesk.study.conclusion.evidence import CaseEvidence
from ionodesk.study.conclusion.verdicts import CaseConclusion
from ionodesk.wording import percent_down

_OPENING = (
    "The station keeps a timetable. Each window has its own threat model and σ_vig, and an episode counts in "
    "every window from which an aircraft could have seen it. The sky comes four minutes earlier each day, so "
    "each window is screened against a whole day of geometries. "
)


def hours_blocks(own: CaseEvidence, concluded: CaseConclusion) -> list[Block]:
    """Give the timetable, the availability through the year, and the check of the changes."""
    if (hours := own.hours) is None:
        return ["The case has windows, but their hours of service could not be computed."]
    table, chart = f"timetable-{own.case.name}", f"year-{own.case.name}"
    timetable = timetable_table(hours, concluded.window_verdicts)
    year = f"The availability over the whole year is {percent_down(hours.year_availability)}."
    return [
        say(
            _OPENING,
            Ref(table),
            " lists the windows, and ",
            Ref(chart),
            f" shows each month and hour. {year}",
        ),
        Keyed(table, timetable),
        Keyed(chart, availability_map(hours)),
        " ".join([*timetable.caveats, _changes_text(own)]),
    ]


def loss_blocks(own: CaseEvidence) -> list[Block]:
    """Give the satellites that were lost together, if any station near the airport has data."""
    if own.hours is None or isinstance(table := losses_table(own.hours), str):
        return []
    key = f"losses-{own.case.name}"
    return [
        say(
            Ref(key),
            " shows how often stations lost satellites together, and what that costs. ",
            " ".join(table.caveats),
        ),
        Keyed(key, table),
    ]


def _changes_text(own: CaseEvidence) -> str:
    if own.changes_lack:
        return own.changes_lack.text
    if own.changes is None or not own.changes.checks:
        return "The served windows send the same σ_vig, so they follow each other as any two periods do."
    checks = own.changes.checks.values()
    return (
        "The first periods of each window were also screened for an aircraft that still holds another "
        f"window's σ_vig. The independent check found {sum(each.hazardous for each in checks):,} of "
        f"{sum(each.draws for each in checks):,} random aircraft at risk there."
    )
