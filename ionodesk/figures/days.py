"""The days of a study, and the episodes of all of them."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from datetime import date

from ionodesk.charts.content import Cell, Column, Table, Tone
from ionodesk.figures.fronts.events import stations_text
from ionodesk.study.review import DayReview, Row


def days_table(
    days: Sequence[DayReview], shown: Collection[date] = (), faults: Mapping[date, str] | None = None
) -> Table:
    """How far each day is reviewed, and its steepest episode. The dates are the keys."""
    faults = faults or {}
    by_date = {day: DayReview(day, (), False) for day in faults} | {day.date: day for day in days}
    rows: list[list[Cell]] = []
    tones: list[Tone] = []
    for day in (by_date[each] for each in sorted(by_date)):
        top = day.steepest
        rates = [abs(row.event.peak_rate_mm_s or 0.0) for row in day.rows if row.decision != "rejected"]
        rows.append(
            [
                f"{day.date} (on show)" if day.date in shown else str(day.date),
                len(day.rows),
                day.count("accepted"),
                day.count("rejected"),
                top.label if top else None,
                top.text_of("slope_mm_km") if top else None,
                max(rates, default=0.0) or None,
                f"not searched. {faults[day.date]}" if day.date in faults else day.state,
            ]
        )
        tones.append("warning" if not day.has_data else "ink" if day.count("undecided") else "good")
    columns = [
        Column("Day"),
        Column("Episodes"),
        Column("Accepted"),
        Column("Rejected"),
        Column("Steepest episode"),
        Column("Its slant slope", "mm/km"),
        Column("Largest rate", "mm/s", ".1f"),
        Column("Review"),
    ]
    return Table("Days of the study", columns, rows, sorted(by_date), tones)


def rows_table(title: str, rows: Sequence[Row], selected: Hashable = None) -> Table:
    """Episodes with their verdicts. The events are the keys."""
    cells: list[list[Cell]] = [
        [
            event.satellite,
            event.start,
            stations_text(event),
            event.elevation_deg,
            event.text_of("slope_mm_km"),
            event.peak_rate_mm_s,
            event.basis_label or None,
            "" if row.decision == "undecided" else row.decision,
            row.remarks,
        ]
        for row in rows
        for event in [row.event]
    ]
    columns = [
        Column("Satellite"),
        Column("Start", "GPS time", "time"),
        Column("Stations"),
        Column("Elevation", "deg", ".0f"),
        Column("Slant slope", "mm/km"),
        Column("Peak rate", "mm/s", ".1f"),
        Column("Basis"),
        Column("Verdict"),
        Column("Remarks"),
    ]
    return Table(title, columns, cells, [row.event for row in rows], list(map(_tone, rows)), selected)


def _tone(row: Row) -> Tone:
    if row.decision == "rejected":
        return "muted"
    return "warning" if not row.verifiable else "good" if row.decision == "accepted" else "ink"
