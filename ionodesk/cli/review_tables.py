"""The list of days and the list of episodes, for the terminal."""

from collections.abc import Iterable

from ionodesk.cli.output import print_table
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.study.review import DayReview, Row


def print_days(days: Iterable[DayReview]) -> None:
    """How far each day is reviewed, and its steepest episode."""
    print_table(
        ["day", "episodes", "review", "steepest", "slope mm/km", "rate mm/s"],
        (
            [day.date, len(day.rows), day.state]
            + (
                [top.label, top.text_of("slope_mm_km"), top.peak_rate_mm_s]
                if (top := day.steepest)
                else [None] * 3
            )
            for day in days
        ),
    )


def print_rows(rows: Iterable[Row]) -> None:
    """Each with the name by which it is judged."""
    print_table(
        ["episode", "elevation deg", "slope mm/km", "rate mm/s", "basis", "verdict", "remarks"],
        (
            [
                row.name,
                round(row.event.elevation_deg),
                row.event.text_of("slope_mm_km"),
                row.event.peak_rate_mm_s,
                row.event.basis_label if isinstance(row.event, Episode) else None,
                row.decision,
                row.remarks,
            ]
            for row in rows
        ),
    )
