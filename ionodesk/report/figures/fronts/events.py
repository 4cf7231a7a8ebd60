"""Events as tables and key figures."""

from collections.abc import Sequence

from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.event import PARAMETERS, Event
from ionodesk.fronts.review import Verdict, verdicts_of
from ionodesk.gnss.time import to_date
from ionodesk.report.content import Cell, Column, Fact, Facts, Table, Tone, range_text
from ionodesk.wording import counted

QUANTITIES = dict(
    zip(
        PARAMETERS,
        (("Speed", "m/s"), ("Direction", "deg"), ("Slant slope", "mm/km"), ("Width", "km")),
        strict=True,
    )
)
FILTERS = ("all", "estimated", "warning", "artefact", "undecided", "accepted", "rejected")


def status_of(event: Event) -> str:
    """Estimated, warning, or artefact."""
    return "artefact" if event.artefact else event.status


def event_table(
    events: Sequence[Event], verdicts: Sequence[Verdict], chosen: Event | None = None, only: str = "all"
) -> Table:
    """A row for each event that passes one of `FILTERS`. The events are the keys."""
    listed = []
    rows: list[list[Cell]] = []
    tones: list[Tone] = []
    for event, verdict in zip(events, verdicts_of(events, verdicts), strict=True):
        decision = verdict.decision if verdict else "undecided"
        if only not in ("all", status_of(event), decision):
            continue
        origin = "" if event.origin == "detected" else f"{event.origin.capitalize()}."
        remarks = (verdict.note if verdict else "", origin, event.artefact, event.reason)
        listed.append(event)
        rows.append(
            [*_cells(event), status_of(event), "" if decision == "undecided" else decision, _joined(remarks)]
        )
        doubted = decision == "rejected" or event.artefact
        tones.append("good" if decision == "accepted" else "muted" if doubted else "ink")
    columns = [*_columns(events), Column("Status"), Column("Verdict"), Column("Remarks")]
    return Table("Events", columns, rows, listed, tones, chosen)


def catalogue_table(events: Sequence[Event]) -> Table:
    """Accepted and imported events, with the upper bound of each slope."""
    rows = [
        [*_cells(event), (event.slope_mm_km_range or (None, None))[1], event.origin, event.note]
        for event in events
    ]
    columns = [*_columns(()), Column("Slope bound", "mm/km", ".2f"), Column("Origin"), Column("Note")]
    return Table("Catalogue of fronts", columns, rows, events)


def printed_table(title: str, events: Sequence[Event]) -> Table:
    """For a page: each parameter with its range."""
    rows: list[list[Cell]] = []
    for event in events:
        texts = (_texts(event, name) for name in PARAMETERS)
        measured = [f"{value} ({within})" if within else value or None for value, within in texts]
        rows.append([event.satellite, event.start, event.elevation_deg, *measured, event.origin])
    columns = [Column("Satellite"), Column("Start", "GPS time", "time"), Column("Elevation", "deg", ".0f")]
    columns += [Column(label, unit) for label, unit in QUANTITIES.values()]
    return Table(title, [*columns, Column("Origin")], rows)


def reasons_table(title: str, events: Sequence[Event]) -> Table:
    """Events with the engineer's note, and whatever else speaks against them."""
    rows = [
        [*_cells(event)[:5], _joined((event.note, event.artefact, event.reason)) or "No reason was given."]
        for event in events
    ]
    return Table(title, [*_columns(())[:5], Column("Reason")], rows)


def event_facts(event: Event) -> Facts:
    """The four parameters with their ranges; of a warning, what is known and why no more."""
    seen = {"Elevation": f"{event.elevation_deg:.0f} deg"}
    if event.peak_rate_mm_s is not None:
        seen["Peak rate"] = f"{event.peak_rate_mm_s:.1f} mm/s"
    remarks = [f"Probably an artefact. {event.artefact}" if event.artefact else "", event.reason]
    if event.status == "warning":
        status = Fact("Status", status_of(event).capitalize(), "danger" if event.artefact else "warning")
        return Facts([status, *(Fact(label, text) for label, text in seen.items())], _joined(remarks))
    items = []
    for name, (label, unit) in QUANTITIES.items():
        value, within = _texts(event, name)
        if value:
            tone: Tone = "danger" if event.artefact else "ink"
            items.append(Fact(f"{label} ({within})" if within else label, f"{value} {unit}", tone))
    return Facts(items, _joined([*(f"{label} {text}." for label, text in seen.items()), *remarks]))


def tally(fronts: Fronts) -> str:
    """How many events there are, and where the thresholds come from."""
    count, estimated = len(fronts.events), sum(event.status == "estimated" for event in fronts.events)
    found = f"{counted(count, 'event')}, {estimated} estimated" if count else "No events"
    return f"{found}. Thresholds: {fronts.thresholds.label}."


def _texts(event: Event, parameter: str) -> tuple[str, str]:
    """A value and its range, each empty if there is none."""
    value, bounds = getattr(event, parameter), event.range_of(parameter)
    if value is None:
        return "", ""
    digits = int(parameter == "width_km" or (parameter == "slope_mm_km" and value < 100))
    return f"{value:.{digits}f}", "" if bounds is None else range_text(*bounds, digits)


def _joined(sentences: Sequence[str]) -> str:
    """A note need not end in a full stop, but must not run into the next sentence."""
    *first, last = [text for text in sentences if text] or [""]
    return " ".join([*(text + "." * text[-1].isalnum() for text in first), last])


def _columns(events: Sequence[Event]) -> list[Column]:
    days = {to_date(event.start) for event in events}
    start = (
        Column("Start", str(days.pop()), "clock") if len(days) == 1 else Column("Start", "GPS time", "time")
    )
    return [
        Column("Satellite"),
        start,
        Column("Stations"),
        Column("Peak rate", "mm/s", ".1f"),
        Column("Elevation", "deg", ".0f"),
        *(Column(label, unit, ".1f" if unit == "km" else ".0f") for label, unit in QUANTITIES.values()),
    ]


def _cells(event: Event) -> list[Cell]:
    stations = ", ".join(event.stations) if len(event.stations) <= 2 else f"{len(event.stations)} stations"
    measured = (getattr(event, name) for name in PARAMETERS)
    return [event.satellite, event.start, stations, event.peak_rate_mm_s, event.elevation_deg, *measured]
