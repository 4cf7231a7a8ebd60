"""The annexes on the episodes: the catalogue as one table, and the evidence for those that matter most."""

from collections.abc import Sequence
from itertools import chain
from math import isnan

from ionodesk.charts.content import Cell, Column, Heading, Tone
from ionodesk.figures.fronts.episodes import bounds_text, episode_chart, episode_facts
from ionodesk.figures.fronts.events import event_facts, stations_text
from ionodesk.figures.fronts.focus import focus_on
from ionodesk.figures.fronts.tracks import tracks_chart
from ionodesk.figures.threat import models_table
from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.episodes.episode import Episode, steepest_first
from ionodesk.fronts.event import Event
from ionodesk.gnss.time import to_date
from ionodesk.report.blocks import Block, MarkedTable, Ref, say, warnings
from ionodesk.report.chapters.argument import Argument
from ionodesk.report.chapters.threat import nearest_limit
from ionodesk.report.section import Section, Sources
from ionodesk.study.conclusion.rules import caveats_beside
from ionodesk.study.steps.fronts import FRONTS
from ionodesk.study.steps.threat import compare, measured_front
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.envelope import EnvelopeSettings, propose_envelope
from ionodesk.wording import listed

_MOST_UNREVIEWED = 300
_MOST_OUTSIDE = 3
_NO_DATA = "The data of the study do not give this episode. It stands as it was when it was accepted."
_KEY = (
    "Slopes are slant, at the L1 frequency, per km on the shell. A range in brackets follows each value. "
    "Where nothing bounds a slope from above, only its lower bound is given. The direction is where the "
    "disturbance goes, clockwise from true north."
)


def annexes(argument: Argument, sources: Sources) -> list[Section]:
    """None if the study has no episode."""
    if not (argument.episodes or argument.evidence.rejected):
        return []
    return [_catalogue(argument), *([_evidence(argument, sources)] if argument.episodes else [])]


def _catalogue(argument: Argument) -> Section:
    evidence, study = argument.evidence, argument.study
    waiting = sorted(evidence.unreviewed, key=steepest_first)
    decided: list[tuple[Event, str, Tone]] = [
        *((event, "accepted", "ink") for event in evidence.accepted),
        *((event, "not reviewed", "warning") for event in waiting[:_MOST_UNREVIEWED]),
        *((event, "rejected", "muted") for event in evidence.rejected),
    ]
    decided.sort(key=lambda each: steepest_first(each[0]))
    columns = [
        Column("Episode"), Column("Stations"), Column("Elevation", "deg", ".0f"), Column("Slope", "mm/km"),
        Column("Basis"), Column("Speed", "m/s"), Column("Direction", "deg", ".0f"), Column("Review and note"),
    ]  # fmt: skip
    rows = [_row(event, review) for event, review, _ in decided]
    blocks: list[Block] = [_KEY]
    if (more := len(waiting) - _MOST_UNREVIEWED) > 0:
        blocks.append(f"The table leaves out the {more:,} gentlest of the episodes that were not reviewed.")
    title, tones = "The episodes, with the steepest first", [tone for *_, tone in decided]
    blocks.append(MarkedTable(title, columns, rows, tones=tones, marked="Review and note"))
    if argument.episodes:
        found = compare(argument.episodes, study.threat.models)
        blocks += [
            Heading("Comparison with other threat models"),
            "The count covers the episodes that were not rejected, whether or not they were reviewed.",
            models_table([*study.threat.models, *BUILTIN_MODELS.values()], found),
            *warnings([text for model in study.threat.models for text in caveats_beside(model)]),
        ]
    return Section("Catalogue of episodes", blocks, key="annex-catalogue")


def _row(event: Event, review: str) -> list[Cell]:
    stations = stations_text(event)
    basis = event.basis_label if isinstance(event, Episode) else "fitted ramp" if event.slope_mm_km else None
    review = "imported" if event.origin == "imported" else review
    notes = [event.note, event.artefact and "Probably an artefact"]
    return [
        event.label, stations, event.elevation_deg, event.text_of("slope_mm_km") or "not measured", basis,
        event.text_of("speed_m_s"), event.direction_deg,
        ". ".join(t.rstrip(".") for t in (review, *notes) if t),
    ]  # fmt: skip


def envelope_setters(events: Sequence[Event]) -> dict[Event, list[str]]:
    """The episodes without which the envelope would be smaller, each with the bounds that it sets."""
    fronts = {event: measured_front(event) for event in events if event.slope_mm_km is not None}
    if not fronts:
        return {}
    envelope = propose_envelope(list(fronts.values()), EnvelopeSettings(margin_percent=0))
    setters: dict[Event, list[str]] = {}
    corners = [(int(at), top, event) for event, front in fronts.items() for at, top in front.corners]
    steepest_mm_km = -1.0
    for at_deg, slope_mm_km in envelope.slope_by_elevation:
        there = [corner for corner in corners if corner[0] == at_deg and corner[1] > 0.98 * slope_mm_km]
        if there and slope_mm_km > steepest_mm_km:
            setters.setdefault(max(there, key=lambda c: c[1])[2], []).append(f"the slope at {at_deg:g}°")
            steepest_mm_km = slope_mm_km
    extremes = {
        "the maximum slope": {event: max(top for _, top in front.corners) for event, front in fronts.items()},
        "the maximum speed": {event: front.speed_range[1] for event, front in fronts.items()},
        "the minimum width": {event: -front.width_range[0] for event, front in fronts.items()},
        "the maximum width": {event: front.width_range[1] for event, front in fronts.items()},
        "the maximum delay": {event: front.upper_delay_m for event, front in fronts.items()},
    }
    for bound, values in extremes.items():
        if known := {event: value for event, value in values.items() if not isnan(value)}:
            setters.setdefault(max(known, key=known.__getitem__), []).append(bound)
    return setters


def _evidence(argument: Argument, sources: Sources) -> Section:
    why = {
        event: [f"In the envelope of the episodes, it sets {listed(bounds)}."]
        for event, bounds in envelope_setters(argument.episodes).items()
    }
    measured = [event for event in argument.episodes if event.slope_mm_km is not None]
    for model in argument.models:
        for event, *_, reason in nearest_limit(measured, model)[:_MOST_OUTSIDE]:
            if reason:
                why.setdefault(event, []).append(f"It lies outside the model '{model.name}': {reason}.")
    opening = (
        "the episodes that set the envelope of all that was seen, and those farthest outside a threat model"
    )
    if argument.study.report.annexes.all_episodes:
        why = {event: [] for event in argument.evidence.accepted} | why
        opening = f"every accepted episode, and {opening}"
    blocks: list[Block] = [say(f"This annex shows {opening}. ", Ref("annex-catalogue"), " lists them all.")]
    shown = _from_data(list(why), sources)
    for event in sorted(why, key=steepest_first):
        review = "It has not been reviewed." if event in argument.evidence.unreviewed else "It was accepted."
        said = " ".join([*why[event], review, *[f"The engineer's note: {event.note}"] * bool(event.note)])
        facts = episode_facts(event) if isinstance(event, Episode) else event_facts(event)
        blocks += [Heading(event.label), said, facts, *shown.get(event, [_NO_DATA])]
    return Section("Evidence for the episodes", blocks, key="annex-evidence")


def _from_data(events: Sequence[Event], sources: Sources) -> dict[Event, list[Block]]:
    """Of those whose data the study holds. Only one day's delays at a time are in memory."""
    study, shown = sources.study, {}
    dates = {to_date(time_s) for event in events for time_s in (event.start, event.end)}
    loose = [sources.attempt(FRONTS)] if study.unfiled() else []
    days = (sources.of_day(FRONTS, day) for day in study.campaign.days if day.date in dates)
    for fronts in filter(None, chain(loose, days)):
        known = {_identity(event): event for event in fronts.judged}
        for event in events:
            if event not in shown and (same := known.get(_identity(event))):
                shown[event] = _drawn(fronts, same)
    return shown


def _drawn(fronts: Fronts, event: Event) -> list[Block]:
    focus = focus_on(fronts, event)
    if isinstance(event, Episode) and focus.found:
        return [episode_chart(focus.found, focus), *bounds_text(focus.found).split("\n\n")]
    return [tracks_chart(fronts, focus)]


def _identity(event: Event) -> tuple[object, ...]:
    """It outlives the rounding of the study file."""
    return type(event), event.satellite, round(event.start), event.stations, event.text_of("slope_mm_km")
