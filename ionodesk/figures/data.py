"""What data a study has, and how good they are."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from datetime import date

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.charts import spec
from ionodesk.charts.content import Column, Table, Tone
from ionodesk.charts.spec import Axis, Bars, Chart, Colour, Line, Mark, Plot, Points
from ionodesk.delays.quality import LOSS_NAMES, StationDayQuality, StationSummary
from ionodesk.delays.settings import Exclusion
from ionodesk.delays.tracks import StationDelays
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.signals import SYSTEM_NAMES
from ionodesk.gnss.time import DAY_S, day_start_s
from ionodesk.study.archive.dataset import DataSet

_STATES: dict[str, Colour] = {
    "Delays": "good",
    "No orbits": "danger",
    "No second frequency": "warning",
    "No carrier phase": "warning",
    "No position": 3,
    "Excluded": "muted",
    "Nothing usable": "ink",
}
_SYSTEM_COLOURS = {letter: index for index, letter in enumerate("GRECJIS")}
_MOST_SKY_POINTS = 300
_MOST_CALENDAR_DAYS = 92


def _state(summary: StationSummary, day: StationDayQuality) -> str:
    if day.samples:
        return "Delays"
    if summary.excluded:
        return "Excluded"
    return f"No {day.missing[0]}" if day.missing else "Nothing usable"


def coverage_chart(data: DataSet, selected: str = "") -> Chart:
    """Stations against days, as bars of the share observed. A click gives station and day."""
    days = sorted({day.date for summary in data.summaries.values() for day in summary.days})
    if days and (days[-1] - days[0]).days < _MOST_CALENDAR_DAYS:  # Then days with no file show as gaps.
        days = [date.fromordinal(number) for number in range(days[0].toordinal(), days[-1].toordinal() + 1)]
    names = list(data.summaries)[::-1]
    place = {day: index for index, day in enumerate(days)}
    cells = [
        (row, place[day.date], _state(summary, day), (name, day.date), day)
        for row, name in enumerate(names)
        for summary in [data.summaries[name]]
        for day in summary.days
    ]

    def bars(state: str | None) -> Bars:
        own = [cell for cell in cells if state in (None, cell[2])]
        y, x = np.array([cell[:2] for cell in own], dtype=float).reshape(-1, 2).T
        share = np.clip([cell[4].coverage if state else 1.0 for cell in own], 0.04, 1)
        colour = _STATES.get(state, "ink") if state else "faint"
        keys = [cell[3] for cell in own]
        return Bars(
            x - 0.46, x - 0.46 + 0.92 * share, y - 0.33, y + 0.33, keys=keys, label=state or "", colour=colour
        )

    marks: list[Mark] = []
    if selected in names and len(names) > 1:
        marks.append(
            spec.Stripe("y", names.index(selected) - 0.5, names.index(selected) + 0.5, colour="accent")
        )
    marks += [bars(None), *(bars(state) for state in dict.fromkeys(cell[2] for cell in cells))]
    if partly := [cell for cell in cells if cell[4].samples and cell[4].missing]:
        tips = [
            f"{cell[3][0]}, {cell[3][1]}: some satellites have no {' or '.join(cell[4].missing)}"
            for cell in partly
        ]
        marks.append(
            Points(
                [cell[1] for cell in partly],
                [cell[0] for cell in partly],
                symbol="triangle",
                size=9,
                tips=tips,
                keys=[cell[3] for cell in partly],
                label="Partly missing",
                colour="ink",
            )
        )
    x_axis = Axis(
        "Day", "GPS time", names=[day.isoformat() for day in days], range=(-0.5, max(len(days), 1) - 0.5)
    )
    y_axis = Axis(names=names, range=(-0.5, max(len(names), 1) - 0.5))
    return Chart(
        "Stations against days: the share of each day that was observed", [Plot(x_axis, y_axis, marks)]
    )


def _tone(summary: StationSummary) -> Tone:
    return "muted" if summary.excluded else "ink" if summary.samples else "danger"


def quality_table(data: DataSet, selected: str = "", *, with_equipment: bool = True) -> Table:
    """A row for each station, keyed by its name."""
    columns = [
        Column("Station"),
        Column("Interval", "s"),
        Column("Complete", "%", ".1f"),
        Column("Slips", "1/h", ".2f"),
        Column("Arcs"),
        Column("Short arcs"),
        Column("Multipath", "m", ".2f"),
        *([Column("Position"), Column("Receiver"), Column("Signals")] if with_equipment else []),
    ]
    rows = [
        (
            f"{name} (excluded)" if s.excluded else name,
            s.interval_s,
            100 * s.completeness,
            s.slips_per_hour,
            s.arcs,
            s.short_arcs,
            s.multipath_m,
            s.position_source,
            s.receiver or None,
            ", ".join(s.signals) or None,
        )[: len(columns)]
        for name, s in data.summaries.items()
    ]
    tones = [_tone(summary) for summary in data.summaries.values()]
    return Table("Quality by station", columns, rows, list(data.summaries), tones, selected or None)


def equipment_table(data: DataSet) -> Table:
    """Where each station stands, and what it recorded."""
    columns = [
        Column("Station"),
        Column("Latitude", "deg", ".4f"),
        Column("Longitude", "deg", ".4f"),
        Column("Position from"),
        Column("Receiver"),
        Column("Signals used"),
    ]
    rows = [
        (
            name,
            *((None, None) if s.position_m is None else geodetic(s.position_m)[:2]),
            s.position_source,
            s.receiver or None,
            ", ".join(s.signals) or None,
        )
        for name, s in data.summaries.items()
    ]
    return Table("Stations", columns, rows, tones=[_tone(summary) for summary in data.summaries.values()])


def losses_table(data: DataSet, selected: str = "") -> Table:
    """Where each station's records went, as shares of them all. Only causes that occur have a column."""
    causes = [loss for loss in LOSS_NAMES if any(loss in s.losses for s in data.summaries.values())]
    columns = [Column("Station"), Column("Records"), Column("Used", "%", ".1f")]
    columns += [Column(LOSS_NAMES[loss], "%", ".1f") for loss in causes]
    rows = []
    for name, s in data.summaries.items():
        counts = [s.samples, *(s.losses.get(loss, 0) for loss in causes)]
        rows.append((name, sum(counts), *(100 * count / sum(counts) if count else None for count in counts)))
    tones = [_tone(summary) for summary in data.summaries.values()]
    return Table("Where samples were lost", columns, rows, list(data.summaries), tones, selected or None)


def equipment_periods_table(data: DataSet, *, changes_only: bool = False) -> Table:
    """Each station's receiver and antenna, with a row for each change."""
    labels = ("Receiver", "Receiver number", "Firmware", "Antenna", "Antenna number")
    columns = [Column("Station"), Column("From", "GPS time", "time"), *map(Column, labels)]
    rows = [
        (name, round(each.start_s), *(text or None for text in astuple(each)[1:]))
        for name, summary in data.summaries.items()
        if len(summary.equipment) > 1 or not changes_only
        for each in summary.equipment
    ]
    return Table("Equipment: each row of a station has its own calibration", columns, rows)


def station_account(summary: StationSummary) -> str:
    """A station's place, signals and faults, in sentences."""
    lines = []
    if summary.position_m is not None:
        lat_deg, lon_deg, height_m = geodetic(summary.position_m)
        lines.append(
            f"{summary.station} stands at {abs(lat_deg):.4f}° {'NS'[lat_deg < 0]}, {abs(lon_deg):.4f}° "
            f"{'EW'[lon_deg < 0]}, {round(height_m)}\xa0m (from the {summary.position_source})."
        )
    if summary.signals:
        lines.append(f"{summary.samples:,} delays from {', '.join(summary.signals)}.")
    excluded = ["is excluded."] if summary.excluded else []
    remarks = [*excluded, *summary.missing, *summary.notices]
    return "\n\n".join(
        lines + ([f"{summary.station} {remark}" for remark in remarks] or ["Nothing is missing."])
    )


def sky_chart(
    delays: StationDelays, day: date, mask_deg: float, selected: str = "", systems: str = "GRECJ"
) -> Chart:
    """One day's tracks with their cycle slips. A click gives the satellite."""
    start_s = day_start_s(day)
    around_deg = np.linspace(0, 360, 91)
    marks: list[Mark] = [Line(around_deg, np.full(91, mask_deg), dashed=True, colour="muted", label="Mask")]
    slips: list[tuple[float, float, str]] = []
    for name, track in sorted(delays.tracks.items(), key=lambda item: item[0] == selected):
        first, end = np.searchsorted(track.time_s, [start_s, start_s + DAY_S])
        if name[0] not in systems or first == end:
            continue
        gaps = first + np.flatnonzero(np.diff(track.time_s[first:end]) > max(300, 3 * delays.interval_s))
        rows = np.unique(
            np.r_[np.arange(first, end, (end - first) // _MOST_SKY_POINTS + 1), gaps, gaps + 1, end - 1]
        )
        breaks = np.searchsorted(rows, gaps + 1)
        azimuth_deg, elevation_deg = (
            np.insert(v[rows], breaks, np.nan) for v in (track.azimuth_deg, track.elevation_deg)
        )
        chosen = name == selected
        colour: Colour = "ink" if chosen else _SYSTEM_COLOURS[name[0]]
        marks.append(
            Line(
                azimuth_deg,
                elevation_deg,
                bold=chosen,
                key=name,
                colour=colour,
                label=name if chosen else SYSTEM_NAMES[name[0]],
            )
        )
        slipped = np.searchsorted(track.time_s, track.slip_times_s)
        slips += [
            (track.azimuth_deg[row], track.elevation_deg[row], name) for row in slipped if first <= row < end
        ]
    if slips:
        x, y, names = zip(*slips, strict=True)
        marks.append(
            Points(x, y, symbol="cross", size=5, tips=names, keys=names, label="Slip", colour="danger")
        )
    return Chart(
        f"The sky at {delays.station} on {day}", [Plot(spec.AZIMUTH, spec.ELEVATION, marks, frame="sky")]
    )


def _used_spans_s(delays: StationDelays) -> dict[str, Floats]:
    spans_s = {}
    for name, track in delays.tracks.items():
        ends = np.flatnonzero(np.diff(track.arc))
        spans_s[name] = np.stack([track.time_s[np.r_[0, ends + 1]], track.time_s[np.r_[ends, -1]]], axis=-1)
    return spans_s


def visibility_chart(
    summary: StationSummary,
    delays: StationDelays | None,
    day: date,
    exclusions: Sequence[Exclusion] = (),
    selected: str = "",
    systems: str = "GRECJ",
) -> Chart | str:
    """When each satellite was observed on a day, and when it gave delays. A click gives the satellite."""
    start_s, end_s = day_start_s(day), day_start_s(day) + DAY_S

    def on_day(spans_s: Mapping[str, Floats]) -> dict[str, Floats]:
        inside = {name: s[(s[:, 1] >= start_s) & (s[:, 0] < end_s)] for name, s in spans_s.items()}
        return {name: s.clip(start_s, end_s) for name, s in inside.items() if len(s) and name[0] in systems}

    observed, used = on_day(summary.visibility), on_day(_used_spans_s(delays) if delays else {})
    names = sorted({*observed, *used}, key=lambda name: (_SYSTEM_COLOURS[name[0]], name), reverse=True)
    if not names:
        return f"{summary.station} has no observations of these constellations on {day}."

    def bars(spans_s: Mapping[str, Floats], label: str, colour: Colour) -> list[Mark]:
        keys = [name for name, own in spans_s.items() for _ in own]
        if not keys:
            return []
        left, right = np.concatenate(list(spans_s.values())).T
        y = np.repeat([float(names.index(name)) for name in spans_s], [len(own) for own in spans_s.values()])
        return [Bars(left, right, y - 0.32, y + 0.32, keys=keys, label=label, colour=colour)]

    marks: list[Mark] = []
    if selected in names:
        marks.append(
            spec.Stripe("y", names.index(selected) - 0.5, names.index(selected) + 0.5, colour="accent")
        )
    marks += bars(observed, "Observed, not used", "faint")
    for letter in (letter for letter in _SYSTEM_COLOURS if any(name[0] == letter for name in used)):
        marks += bars(
            {n: s for n, s in used.items() if n[0] == letter}, SYSTEM_NAMES[letter], _SYSTEM_COLOURS[letter]
        )
    marks += bars(_excluded_spans_s(summary.station, observed, exclusions), "Excluded", "muted")
    slips = [
        (time_s, names.index(name))
        for name, track in (delays.tracks.items() if delays else ())
        for time_s in track.slip_times_s
        if name in used and start_s <= time_s < end_s
    ]
    if slips:
        x, y = np.array(slips).T
        marks.append(Points(x, y, symbol="cross", size=5, label="Slip", colour="danger"))
    y_axis = Axis(names=names, range=(-0.6, len(names) - 0.4))
    return Chart(f"Satellites at {summary.station} on {day}", [Plot(spec.TIME, y_axis, marks)])


def _excluded_spans_s(
    station: str, observed: Mapping[str, Floats], rules: Sequence[Exclusion]
) -> dict[str, Floats]:
    spans_s = {}
    for name, own in observed.items():
        cut = [
            own.clip(rule.start or 0.0, rule.end or np.inf)
            for rule in rules
            if rule.concerns(station) and rule.satellite in ("", name)
        ]
        if cut:
            joined = np.concatenate(cut)
            spans_s[name] = joined[joined[:, 1] > joined[:, 0]]
    return spans_s


def exclusions_table(exclusions: Sequence[Exclusion]) -> Table:
    """The user's exclusions, keyed by their place in the study."""
    columns = [
        Column("Station"),
        Column("Satellite"),
        Column("From", "GPS time", "time"),
        Column("To", "GPS time", "time"),
        Column("Reason"),
    ]
    rows = [(r.station or "all", r.satellite or "all", r.start, r.end, r.note) for r in exclusions]
    return Table("Excluded data", columns, rows)
