"""The survey: a calendar, Figures 3 and 4 of Mayer et al. (2009), and the days and stations in tables."""

import calendar
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.charts import spec
from ionodesk.charts.content import Column, Fact, Facts, Table, Tone
from ionodesk.delays.indices import ACTIVE_TECU_MIN
from ionodesk.gnss.time import DAY_S, day_start_s
from ionodesk.study.steps.survey import Survey
from ionodesk.survey.ranking import Day


class Measure(NamedTuple):
    """What a calendar can show."""

    unit: str
    of: Callable[[Day], float | None]
    least_top: float = 1.0
    """The colours reach at least this far, so that a calm day is never painted as a storm."""


MEASURES = {
    "AATR": Measure("TECU/min", lambda day: day.max_aatr_tecu_min, ACTIVE_TECU_MIN),
    "grad_ROT": Measure("mm/km", lambda day: day.max_grad_rot_mm_km, 200.0),
    "ROTI": Measure("TECU/min", lambda day: day.max_roti_tecu_min, 3.0),
    "Over the limit": Measure("samples", lambda day: day.samples_over_limit, 10.0),
    "Stations": Measure("", lambda day: len(day.stations)),
}
_TONES: dict[str, Tone] = {"active": "danger", "moderate": "ink", "quiet": "good", "unknown": "muted"}


class _Layout(NamedTuple):
    row_start: Callable[[date], date]
    row_name: str
    most_rows: int
    axis: spec.Axis
    first: int
    columns: int


_WEEKDAYS = spec.Axis(names=("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"))
_LEAST_WEEKS = 4
"""Fewer rows would stretch each day into a column."""
_LAYOUTS = (
    _Layout(lambda day: day - timedelta(day.weekday()), "%Y-%m-%d", 10, _WEEKDAYS, 0, 7),
    _Layout(lambda day: day.replace(day=1), "%Y-%m", 18, spec.Axis("Day of the month"), 1, 31),
    _Layout(lambda day: day.replace(month=1, day=1), "%Y", 9999, spec.Axis("Day of the year"), 1, 366),
)


def chosen_day(survey: Survey, wanted: date | None) -> Day:
    """The day wanted, or else the most active."""
    return min(survey.days, key=lambda day: (day.date != wanted, day.rank))


class Calendar:
    """A row for each week, month or year that has data, whichever suits their number."""

    def __init__(self, survey: Survey) -> None:
        self._days = survey.days
        for layout in _LAYOUTS:
            self._layout = layout
            starts = sorted({layout.row_start(day.date) for day in survey.days}, reverse=True)
            if len(starts) <= layout.most_rows:
                break
        while layout is _LAYOUTS[0] and len(starts) < _LEAST_WEEKS:
            starts.insert(0, starts[0] + timedelta(7))
        self._rows = {start: row for row, start in enumerate(starts)}

    def date_at(self, x: float, y: float) -> date | None:
        """The surveyed day at a place in the chart."""
        return next((day.date for day in self._days if self._place(day.date) == (round(x), round(y))), None)

    def chart(self, measure: str = "AATR", selected: date | None = None) -> spec.Chart:
        """Each day's value as a colour, with the proposed quiet days and the selected one marked."""
        (unit, value_of, least_top), layout, rows = MEASURES[measure], self._layout, len(self._rows)
        values = np.full((rows, layout.columns), np.nan)
        texts = [[""] * layout.columns for _ in range(rows)]
        for day in self._days:
            if (value := value_of(day)) is not None:
                x, row = self._place(day.date)
                values[row, x - layout.first] = value
                texts[row][x - layout.first] = f"{day.date.day} {calendar.month_abbr[day.date.month]}"
        top = float(np.max(values, initial=least_top, where=np.isfinite(values)))
        x_edges, y_edges = np.arange(layout.first - 0.5, layout.first + layout.columns), np.arange(-0.5, rows)
        scale = spec.ColourScale(measure, unit, (0, top))
        marks: list[spec.Mark] = [spec.Heatmap(x_edges, y_edges, values, scale, texts=texts)]
        if quiet := [self._place(day.date) for day in self._days if day.proposed_quiet]:
            x_quiet, y_quiet = np.array(quiet, dtype=float).T
            marks.append(spec.Points(x_quiet, y_quiet - 0.28, label="proposed quiet", colour="good", size=8))
        if selected:
            x, y = self._place(selected)
            across, up = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) / 2
            marks.append(spec.Line(x + across, y + up, colour="danger", bold=True))
        x_axis = replace(layout.axis, range=(x_edges[0], x_edges[-1]))
        y_axis = spec.Axis(
            names=[start.strftime(layout.row_name) for start in self._rows], range=(-0.5, rows - 0.5)
        )
        return spec.Chart(f"Calendar of the survey: {measure}", [spec.Plot(x_axis, y_axis, marks)])

    def _place(self, day: date) -> tuple[int, int]:
        start = self._layout.row_start(day)
        return (day - start).days + self._layout.first, self._rows[start]


def timeline(survey: Survey, selected: date | None = None) -> spec.Chart:
    """Mayer's Figure 3: samples a day, above the geomagnetic indices."""
    left_s = np.array([day_start_s(day.date) for day in survey.days])

    def values(name: str) -> Floats:
        return np.array([getattr(day, name) for day in survey.days], dtype=float)

    def bars(name: str, label: str, colour: spec.Colour, inset: float = 0.04) -> list[spec.Mark]:
        shown = np.nan_to_num(values(name)) != 0
        left, right = left_s[shown] + inset * DAY_S, left_s[shown] + (1 - inset) * DAY_S
        return (
            [spec.Bars(left, right, 0.0, values(name)[shown], label=label, colour=colour)]
            if shown.any()
            else []
        )

    counts = [
        *bars("samples", "all", "faint"),
        *bars("bad_samples", "bad", 0, 0.16),
        *bars("samples_over_limit", f"grad_ROT > {survey.settings.limit_mm_km:g} mm/km", "danger", 0.3),
    ]
    stripe = (
        [spec.Stripe("x", day_start_s(selected), day_start_s(selected) + DAY_S, colour="muted")]
        if selected
        else []
    )
    plots = [
        spec.Plot(
            spec.TIME, spec.Axis("Samples", "a day", log=True, include=(0.5,)), stripe + counts, stretch=2
        )
    ]
    if indices := bars("ap", "Ap", 1) + bars("min_dst_nt", "lowest Dst (nT)", 2):
        plots.append(spec.Plot(spec.TIME, spec.Axis("Ap, Dst", include=(0,)), stripe + indices, stretch=1.2))
    if kp := bars("max_kp", "", "muted"):
        plots.append(spec.Plot(spec.TIME, spec.Axis("Kp", range=(0, 9.5)), stripe + kp, stretch=0.8))
    return spec.Chart("Samples and geomagnetic indices by day", plots)


def peak_map(survey: Survey, day: Day) -> spec.Chart:
    """Mayer's Figure 4: where each station and satellite had its largest gradient."""
    limit, stations = survey.settings.peak_mm_km, tuple(day.stations)
    peaks = [(s.station, peak) for s in stations for peak in s.peaks if abs(peak.grad_rot_mm_km) > limit]
    peaks.sort(key=lambda seen: abs(seen[1].grad_rot_mm_km))
    marks = [
        spec.Points(
            [station.lon_deg for station in stations],
            [station.lat_deg for station in stations],
            names=[station.station for station in stations],
            label="stations" if peaks else f"stations; nothing above {limit:g} mm/km",
            colour="ink",
            hollow=True,
        )
    ]
    if peaks:
        marks.append(
            spec.Points(
                [peak.ipp_lon_deg for _, peak in peaks],
                [peak.ipp_lat_deg for _, peak in peaks],
                values=[abs(peak.grad_rot_mm_km) for _, peak in peaks],
                scale=spec.ColourScale("grad_ROT", "mm/km"),
                tips=[f"{name} {peak.satellite}: {peak.grad_rot_mm_km:.0f} mm/km" for name, peak in peaks],
                keys=[(name, peak.satellite, peak.time_s) for name, peak in peaks],
                symbol="diamond",
                size=9,
            )
        )
    title = f"Pierce points of the largest gradients above {limit:g} mm/km on {day.date}"
    return spec.Chart(title, [spec.Plot(spec.LONGITUDE, spec.LATITUDE, marks[::-1], frame="map")])


_FIGURES = {
    "max_aatr_tecu_min": Column("AATR", "TECU/min", ".2f"),
    "max_grad_rot_mm_km": Column("grad_ROT", "mm/km", ".0f"),
    "samples_over_limit": Column("Over limit"),
    "max_roti_tecu_min": Column("ROTI", "TECU/min", ".2f"),
    "samples": Column("Samples"),
    "bad_samples": Column("Bad"),
}
_INDICES = {
    "max_kp": Column("Kp", format=".1f"),
    "ap": Column("Daily Ap", format=".0f"),
    "min_dst_nt": Column("Dst", "nT", ".0f"),
}


def days_table(days: Sequence[Day], title: str, selected: date | None = None) -> Table:
    """Days by rank, with each index's largest value."""
    ranked = sorted(days, key=lambda day: day.rank)
    known = {
        name: column for name, column in _INDICES.items() if any(getattr(d, name) is not None for d in days)
    }
    figures = _FIGURES | known
    return Table(
        title,
        [Column("Rank"), Column("Date"), Column("Level"), *figures.values(), Column("Stations")],
        [
            [
                day.rank,
                str(day.date),
                f"{day.level}, proposed" if day.proposed_quiet else day.level,
                *(getattr(day, name) for name in figures),
                len(day.stations),
            ]
            for day in ranked
        ],
        keys=[day.date for day in ranked],
        tones=[_TONES[day.level] for day in ranked],
        selected=selected,
    )


def stations_table(day: Day) -> Table:
    """Tabulate the figures of each station on one day."""
    return Table(
        f"Stations on {day.date}",
        [Column("Station"), *_FIGURES.values(), Column("Data", "h", ".1f")],
        [[s.station, *(getattr(s, name) for name in _FIGURES), s.hours] for s in day.stations],
        keys=[station.station for station in day.stations],
    )


def peaks_table(day: Day) -> Table:
    """The largest gradients of one day, with their pierce points."""
    peaks = [(station.station, peak) for station in day.stations for peak in station.peaks]
    peaks.sort(key=lambda seen: -abs(seen[1].grad_rot_mm_km))
    return Table(
        f"Largest gradients on {day.date}",
        [
            Column("Station"), Column("Satellite"), Column("GPS time", format="clock"),
            Column("grad_ROT", "mm/km", ".0f"), Column("Elevation", "deg", ".0f"),
            Column("IPP latitude", "deg", ".2f"), Column("IPP longitude", "deg", ".2f"),
        ],
        [
            [name, p.satellite, p.time_s, p.grad_rot_mm_km, p.elevation_deg, p.ipp_lat_deg, p.ipp_lon_deg]
            for name, p in peaks
        ],
        keys=[(name, peak.satellite, peak.time_s) for name, peak in peaks],
    )  # fmt: skip


def survey_facts(survey: Survey) -> Facts:
    """The survey in brief."""
    worst = chosen_day(survey, None)
    return Facts(
        [
            Fact("Station-days", f"{survey.station_days:,}"),
            Fact("Active days", f"{sum(day.level == 'active' for day in survey.days)} of {len(survey.days)}"),
            Fact("Most active", str(worst.date), _TONES[worst.level]),
            Fact(
                "Quiet days proposed", str(len(survey.quiet_days)), "ink" if survey.quiet_days else "warning"
            ),
        ],
        " ".join(survey.notices),
    )
