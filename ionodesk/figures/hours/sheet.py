"""The sheet for a station that keeps a timetable: every window's rows, with what they share said once."""

from collections.abc import Sequence

from ionodesk.charts.content import Cell, Table, Tone
from ionodesk.figures.station_sheet import sheet_table
from ionodesk.hours.local_time import clock, utc_offset_h
from ionodesk.hours.windows import Window, months_text
from ionodesk.study.parts.screening import Case
from ionodesk.study.steps.screening import CaseResult

_DUTY = (
    "It changes its threat model and σ_vig at the start of a period, and takes the steeper model for a "
    "period that spans a change. For the changeover time, it also protects an aircraft that holds the "
    "old σ_vig."
)


def timetable_sheet(case: Case, results: Sequence[CaseResult], doubts: Sequence[str] = ()) -> Table | str:
    """Make the sheet from the screening of each window of `case.timetable`, in its order."""
    if not case.windows:
        return sheet_table(results[0], doubts)
    rows: dict[str, dict[tuple[Cell, ...], Tone]] = {}
    for window, result in zip(case.windows, results, strict=True):
        if isinstance(sheet := sheet_table(result, doubts), str):
            return sheet
        if window.served:
            rows[window.name] = dict(zip(map(tuple, sheet.rows), sheet.tones, strict=True))
    assert isinstance(sheet, Table)
    every: dict[tuple[Cell, ...], Tone] = {}
    for window in case.windows:
        every[f"Timetable: {window.name}", _hours(window, case.site.lon_deg)] = "ink"
    shared = {
        row: tone
        for own in rows.values()
        for row, tone in own.items()
        if all(row in o for o in rows.values())
    }
    for name, own in rows.items():
        every |= {(f"{name}: {row[0]}", row[1]): tone for row, tone in own.items() if row not in shared}
    every |= shared
    every["The station's duty", _DUTY] = "ink"
    every = dict(sorted(every.items(), key=lambda item: item[1] != "warning"))
    return Table(
        f"Sheet for the station, {case.name}", sheet.columns, list(every), tones=list(every.values())
    )


def _hours(window: Window, lon_deg: float) -> str:
    utc = (clock((hour - utc_offset_h(lon_deg)) % 24) for hour in (window.from_h, window.to_h))
    text = (
        f"{clock(window.from_h)} to {clock(window.to_h)} local mean solar time ({' to '.join(utc)} UTC), "
        f"{months_text(window.months)}"
    )
    if len(window.months) < 12:
        text += " by the local date"
    return text if window.served else f"{text}. No approach is offered."
