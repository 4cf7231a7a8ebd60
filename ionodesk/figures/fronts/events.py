"""Events as tables and key figures."""

from collections.abc import Sequence

from ionodesk.charts.content import Cell, Column, Fact, Facts, Table, Tone, range_text
from ionodesk.fronts.event import PARAMETERS, Event
from ionodesk.gnss.time import to_date

QUANTITIES = dict(
    zip(
        PARAMETERS,
        (("Speed", "m/s"), ("Direction", "deg"), ("Slant slope", "mm/km"), ("Width", "km")),
        strict=True,
    )
)


def wedge_table(events: Sequence[Event], chosen: Event | None = None) -> Table:
    """The events inside an episode, each with its fitted wedge or with the reason why it has none."""
    rows = [
        [event.start, stations_text(event), event.peak_rate_mm_s, *map(event.text_of, PARAMETERS),
         joined((event.artefact, event.reason))]
        for event in events
    ]  # fmt: skip
    columns = [start_column(events), Column("Stations"), Column("Peak rate", "mm/s", ".1f")]
    columns += [Column(label, unit) for label, unit in QUANTITIES.values()]
    return Table("Events inside the episode", [*columns, Column("Remarks")], rows, events, selected=chosen)


def catalogue_table(events: Sequence[Event]) -> Table:
    """Accepted and imported episodes and events, each with the range and the basis of its slope."""
    rows: list[list[Cell]] = []
    for event in events:
        bounds = event.range_of("slope_mm_km")
        rows.append(
            [
                event.satellite, event.start, stations_text(event), event.elevation_deg,
                "unknown" if bounds and not event.bounded else event.slope_mm_km,
                range_text(*bounds) if bounds else None, event.basis_label or None,
                event.speed_m_s, event.direction_deg, event.width_km, event.origin, event.note,
            ]
        )  # fmt: skip
    columns = [
        Column("Satellite"), Column("Start", "GPS time", "time"), Column("Stations"),
        Column("Elevation", "deg", ".0f"), Column("Slope", "mm/km", ".0f"), Column("Range", "mm/km"),
        Column("Basis"), Column("Speed", "m/s", ".0f"), Column("Direction", "deg", ".0f"),
        Column("Width", "km", ".1f"), Column("Origin"), Column("Note"),
    ]  # fmt: skip
    return Table("Catalogue of episodes", columns, rows, events)


def event_facts(event: Event) -> Facts:
    """The four parameters with their ranges; of a warning, what is known and why no more."""
    seen = {"Elevation": f"{event.elevation_deg:.0f} deg"}
    if event.peak_rate_mm_s is not None:
        seen["Peak rate"] = f"{event.peak_rate_mm_s:.1f} mm/s"
    remarks = [f"Probably an artefact. {event.artefact}" if event.artefact else "", event.reason]
    if event.status == "warning":
        status = Fact(
            "Status",
            "Artefact" if event.artefact else "Not measurable",
            "danger" if event.artefact else "warning",
        )
        return Facts([status, *(Fact(label, text) for label, text in seen.items())], joined(remarks))
    items = []
    for name, (label, unit) in QUANTITIES.items():
        value, within = _texts(event, name)
        if value:
            tone: Tone = "danger" if event.artefact else "ink"
            items.append(Fact(f"{label} ({within})" if within else label, f"{value} {unit}", tone))
    return Facts(items, joined([*(f"{label} {text}." for label, text in seen.items()), *remarks]))


def _texts(event: Event, parameter: str) -> tuple[str, str]:
    """A value and its range, each empty if there is none."""
    value, bounds = getattr(event, parameter), event.range_of(parameter)
    if value is None:
        return "", ""
    digits = int(parameter == "width_km" or (parameter == "slope_mm_km" and value < 100))
    return f"{value:.{digits}f}", "" if bounds is None else range_text(*bounds, digits)


def joined(sentences: Sequence[str]) -> str:
    """A note need not end in a full stop, but must not run into the next sentence."""
    *first, last = [text for text in sentences if text] or [""]
    return " ".join([*(f"{text}." if text[-1].isalnum() else text for text in first), last])


def start_column(events: Sequence[Event]) -> Column:
    """Make the column of start times. If all lie on one day, the date stands once, in the heading."""
    days = {to_date(time_s) for event in events for time_s in (event.start, event.end)}
    return (
        Column("Start", str(days.pop()), "clock") if len(days) == 1 else Column("Start", "GPS time", "time")
    )


def stations_text(event: Event) -> str:
    """Name an event's stations if there are one or two, or else count them."""
    return ", ".join(event.stations) if len(event.stations) <= 2 else f"{len(event.stations)} stations"
