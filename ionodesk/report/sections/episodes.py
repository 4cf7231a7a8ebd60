"""The annexes on the episodes: the catalogue as one table, and the evidence for those that matter most."""

from collections.abc import Sequence
from itertools import chain

from ionodesk.charts.content import Cell, Column, Heading, Tone
from ionodesk.figures.fronts.episodes import bounds_text, episode_chart, episode_facts
from ionodesk.figures.fronts.events import event_facts, stations_text
from ionodesk.figures.fronts.focus import focus_on
from ionodesk.figures.fronts.tracks import tracks_chart
from ionodesk.figures.threat import models_table, parts_table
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
from ionodesk.study.steps.threat import compare, compare_with_all
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.envelope import EnvelopeSettings, envelope_parts
from ionodesk.wording import listed

_MOST_UNREVIEWED = 300
_MOST_OUTSIDE = 3
_WAITING = "not reviewed"
_NO_DATA = "The data of the study do not give this episode. It stands as it was when it was accepted."
_KEY = (
    "Slopes are slant, at the L1 frequency, per km on the shell. A range in brackets follows each value. "
    "Where nothing bounds a slope from above, it is unknown, and may be far above its lower bound. "
    "The direction is where the disturbance goes, clockwise from true north."
)


def annexes(argument: Argument, sources: Sources) -> list[Section]:
    """Build the annexes on the episodes. There are none if the study has no episode."""
    if not (argument.episodes or argument.evidence.rejected):
        return []
    return [_catalogue(argument), *([_evidence(argument, sources)] if argument.episodes else [])]


def _catalogue(argument: Argument) -> Section:
    evidence, study = argument.evidence, argument.study
    waiting = sorted(evidence.unreviewed, key=steepest_first)
    decided: list[tuple[Event, str, Tone]] = [
        *((event, "accepted", "ink") for event in evidence.accepted),
        *((event, _WAITING, "warning") for event in waiting[:_MOST_UNREVIEWED]),
        *((event, "rejected", "muted") for event in evidence.rejected),
    ]
    decided.sort(key=lambda each: steepest_first(each[0]))
    columns = [
        Column("Episode"), Column("Stations"), Column("Elevation", "deg", ".0f"), Column("Slope", "mm/km"),
        Column("Basis"), Column("Speed", "m/s"), Column("Direction", "deg", ".0f"), Column("Review and note"),
    ]  # fmt: skip
    in_bulk = set(evidence.in_bulk)
    rows = [_row(event, f"{review} in bulk" if event in in_bulk else review) for event, review, _ in decided]
    blocks: list[Block] = [_KEY]
    if (more := len(waiting) - _MOST_UNREVIEWED) > 0:
        blocks.append(f"The table leaves out the {more:,} gentlest of the episodes that were not reviewed.")
    title, tones = "The episodes, with the steepest first", [tone for *_, tone in decided]
    blocks.append(MarkedTable(title, columns, rows, tones=tones, marked="Review and note"))
    if argument.episodes:
        comparison = compare_with_all(argument.episodes, study.threat.models)
        blocks += [
            Heading("What sets the envelope"),
            parts_table(comparison, study.threat.envelope),
            Heading("Comparison with other threat models"),
            "The count covers the episodes that were not rejected, whether or not they were reviewed.",
            models_table([*study.threat.models, *BUILTIN_MODELS.values()], comparison),
            *warnings([text for model in study.threat.models for text in caveats_beside(model)]),
        ]
    return Section("Catalogue of episodes", blocks, key="annex-catalogue")


def _row(event: Event, review: str) -> list[Cell]:
    stations = stations_text(event)
    basis = event.basis_label or None
    review = "imported" if event.origin == "imported" else review
    needs_note = event.origin != "imported" and review != _WAITING
    notes = [
        event.note or ("No note was given" if needs_note else ""),
        event.artefact and "Probably an artefact",
    ]
    return [
        event.label, stations, event.elevation_deg, event.text_of("slope_mm_km") or "not measured", basis,
        event.text_of("speed_m_s"), event.direction_deg,
        ". ".join(t.rstrip(".") for t in (review, *notes) if t),
    ]  # fmt: skip


def envelope_setters(events: Sequence[Event], settings: EnvelopeSettings) -> dict[Event, list[str]]:
    """Find the episodes that set the envelope, each with the bounds that it sets."""
    compared = compare(events, ())
    event_of = {id(front): event for event, front in zip(compared.events, compared.fronts, strict=True)}
    setters: dict[Event, list[str]] = {}
    for part in envelope_parts(compared.fronts, settings) if compared.fronts else ():
        if part.front:
            setters.setdefault(event_of[id(part.front)], []).append(f"the {part.name}")
    return setters


def _evidence(argument: Argument, sources: Sources) -> Section:
    why = {
        event: [f"In the envelope of the episodes, it sets {listed(bounds)}."]
        for event, bounds in envelope_setters(argument.episodes, argument.study.threat.envelope).items()
    }
    for model in argument.models:
        measured = [event for event in argument.episodes_under(model) if event.slope_mm_km is not None]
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
        said = " ".join(
            [*why[event], review, *([f"The engineer's note: {event.note}"] if event.note else [])]
        )
        facts = episode_facts(event) if isinstance(event, Episode) else event_facts(event)
        blocks += [Heading(event.label), said, facts, *shown.get(event, [_NO_DATA])]
    return Section("Evidence for the episodes", blocks, key="annex-evidence")


def _from_data(events: Sequence[Event], sources: Sources) -> dict[Event, list[Block]]:
    """Show the evidence of each episode whose data the study holds, with one day's delays in memory."""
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
    if event.kind == "episode" and focus.found:
        return [episode_chart(focus.found, focus), *bounds_text(focus.found).split("\n\n")]
    return [tracks_chart(fronts, focus)]


def _identity(event: Event) -> tuple[object, ...]:
    """Return a key for an event that outlives the rounding of the study file."""
    return event.kind, event.satellite, round(event.start), event.stations, event.text_of("slope_mm_km")
