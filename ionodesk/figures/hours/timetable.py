"""The hours of a service: its timetable, its availability by month and hour, and the cost of lost lock."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ionodesk.charts import spec
from ionodesk.charts.content import Column, Fact, Facts, Table
from ionodesk.figures.hours.activity import cell_plot
from ionodesk.hours.activity import NOT_AN_AIRCRAFT, RESTART_S
from ionodesk.hours.local_time import clock, utc_offset_h
from ionodesk.hours.sums import MONTHS
from ionodesk.hours.timetable import NIGHT
from ionodesk.hours.windows import MONTH_NAMES, Window, month_runs, months_text
from ionodesk.study.conclusion.verdicts import CaseConclusion
from ionodesk.study.steps.hours import HoursOfService
from ionodesk.wording import percent_down

_PER_CENT = ".2f"


class Handle(NamedTuple):
    """An edge of a window that can be dragged: an hour, or the first or last month of a run of the season."""

    kind: Literal["hour", "first", "last"]
    value: float


def window_marks(windows: Sequence[Window], *, draggable: bool = False) -> list[spec.Mark]:
    """Draw the borders between the windows over a map of month against hour."""
    marks: list[spec.Mark] = []
    handles: dict[Handle, tuple[float, float, str]] = {}
    for window in windows if len(windows) > 1 else ():
        for first, last in _rows(window):
            for hour in (window.from_h, window.to_h) if window.length_h < 24 else ():
                marks.append(spec.Line([hour, hour], [first - 0.5, last + 0.5], colour="danger", bold=True))
                handles.setdefault(Handle("hour", hour), (hour, 5.5, f"Drag to move {clock(hour)}"))
        middle_h = (window.from_h + window.length_h / 4) % 24
        for first, last in month_runs(window.months) or (
            [(1, 12)] if draggable and window.name == NIGHT else []
        ):
            for handle, y in ((Handle("first", first), first - 1.5), (Handle("last", last), last - 0.5)):
                marks += [spec.Line(x, [y, y], colour="danger", bold=True) for x in _spans_h(window)]
                if window.name == NIGHT:
                    tip = f"Drag to move the {handle.kind} month, {MONTH_NAMES[int(handle.value) - 1]}"
                    handles[handle] = middle_h, y, tip
    if handles and draggable:
        x, y_places, tips = zip(*handles.values(), strict=True)
        marks.append(
            spec.Points(
                x, y_places, keys=list(handles), tips=tips, draggable=True, symbol="square", size=10,
                colour="danger", label="Edges of the windows",
            )
        )  # fmt: skip
    return marks


def _rows(window: Window) -> list[tuple[int, int]]:
    """List the first and last row of each block that a window fills. The new year splits a block."""
    edges = np.flatnonzero(np.diff(window.cells.any(axis=1), prepend=False, append=False)).tolist()
    return [(first, stop - 1) for first, stop in zip(edges[::2], edges[1::2], strict=True)]


def _spans_h(window: Window) -> list[tuple[float, float]]:
    end_h = window.from_h + window.length_h
    return [(window.from_h, min(end_h, 24.0)), *([(0.0, end_h - 24)] if end_h > 24 else [])]


def timetable_table(hours: HoursOfService, verdicts: Mapping[str, str]) -> Table:
    """List what the station must assume and broadcast in each window. `verdicts` are by window."""
    columns = [
        Column("Window"), Column("Local mean solar time"), Column("Months"), Column("Threat model"),
        Column("Slope", "mm/km", ".0f"), Column("σ_vig", "mm/km", ".1f"), Column("Availability"),
    ]  # fmt: skip
    rows = [
        [
            each.window.name,
            f"{clock(each.window.from_h)} to {clock(each.window.to_h)}",
            months_text(each.window.months, short=True),
            each.threat,
            each.max_slope_mm_km,
            each.sigma_vig_mm_km,
            percent_down(each.availability) if each.window.served else "no service",
            *([verdicts.get(each.window.name)] if verdicts else []),
        ]
        for each in hours.windows
    ]
    return Table(
        "Timetable",
        [*columns, Column("Verdict")] if verdicts else columns,
        rows,
        keys=[each.window.name for each in hours.windows],
        caveats=[f"Local mean solar time at this airport is UTC {_offset_text(hours.lon_deg)}."],
    )


def _offset_text(lon_deg: float) -> str:
    east_h = utc_offset_h(lon_deg)
    return f"{'−' if east_h < 0 else '+'} {clock(abs(east_h))}"


def service_facts(hours: HoursOfService, concluded: CaseConclusion | None) -> Facts:
    """Give the availability of each window that is served, and of the year."""
    served = [each for each in hours.windows if each.window.served] if len(hours.windows) > 1 else []
    facts = [Fact(each.window.name, percent_down(each.availability)) for each in served[:3]]
    facts.append(Fact("The whole year", percent_down(hours.year_availability)))
    if concluded is None:
        return Facts(facts, "This case is an alternative, so it gets no verdict.")
    obstacles = [each.first_sentence for each in concluded.obstacles]
    return Facts(facts, concluded.sentence, [*obstacles, *concluded.caveats])


def availability_map(hours: HoursOfService) -> spec.Chart:
    """Draw the availability with all satellites in view, by month and local hour."""
    values = 100 * np.array(hours.by_month_and_hour, dtype=float)
    lowest = 10 * np.floor(np.fmin.reduce(values, axis=None, initial=90.0) / 10)
    scale = spec.ColourScale("Availability", "%", (float(lowest), 100))
    plot = cell_plot(MONTHS, values, scale, window_marks([each.window for each in hours.windows]))
    caveat = (
        "All satellites are in service here, and the sky comes four minutes earlier each day. Satellites "
        "drift and are replaced, so the place of a short outage is no forecast."
    )
    return spec.Chart("Availability by month and local hour", [plot], caveats=[caveat])


def losses_table(hours: HoursOfService) -> Table | str:
    """Set the satellites that were lost, and the availability with those losses, beside all in view."""
    seen = [(each, each.losses) for each in hours.windows if each.losses]
    if not seen:
        return "No station near the airport has data, so nothing is known about lost satellites."
    beyond = f"More than {hours.assumed_lost}"
    columns = [
        Column("Window"), Column("Data", "h", ",.0f"),
        *(Column(name, "% of time", _PER_CENT) for name in ("1 lost", "2 lost", "3 or more")),
        Column(f"{beyond} unusable", "% of time", _PER_CENT),
        Column("All in view"), Column("With losses"), Column("With restart"),
    ]  # fmt: skip
    rows = [
        [
            each.window.name,
            losses.station_hours,
            *(100 * share for share in (*losses.shares[1:3], sum(losses.shares[3:]))),
            100 * losses.share_beyond(hours.assumed_lost),
            *(
                None if share is None else percent_down(share)
                for share in (each.all_in_view, losses.availability, losses.restart_availability)
            ),
        ]
        for each, losses in seen
    ]
    method = (
        f"The last three columns are availabilities. With the restart of its smoothing, a satellite is "
        f"unusable for {RESTART_S:g} s after a loss. {beyond} lost satellites count as no approach."
    )
    return Table("GPS satellites that are lost together", columns, rows, caveats=[method, NOT_AN_AIRCRAFT])
