"""From a network's delays to its episodes, and to the events inside them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

from ionodesk.delays.tracks import StationDelays
from ionodesk.fronts.episodes.bounds import courses_of, parted
from ionodesk.fronts.episodes.disturbance import Disturbance, DriftPool, with_drifts
from ionodesk.fronts.episodes.episode import Episode, steepest_first
from ionodesk.fronts.episodes.events import other_crests, own_event, with_events, with_wedge_drifts
from ionodesk.fronts.episodes.pair_bounds import StationPairs
from ionodesk.fronts.episodes.search import search
from ionodesk.fronts.episodes.stretches import Stretch, linked, stretch_over
from ionodesk.fronts.episodes.summary import EpisodeAnalysis, summarise
from ionodesk.fronts.episodes.velocity import Drift
from ionodesk.fronts.event import Event, Span
from ionodesk.fronts.grouping import PulseGroup
from ionodesk.fronts.level_steps import PAUSE_S, levels_of
from ionodesk.fronts.marked import marked_pulses
from ionodesk.fronts.measure import measure
from ionodesk.fronts.passes import passes
from ionodesk.fronts.pulses import Pulse
from ionodesk.fronts.review import MarkedSpan, pair_up
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.fronts.thresholds import Thresholds, network_thresholds
from ionodesk.fronts.wedges import Analysis, Surroundings, analyse, fit_wedges, only_slips
from ionodesk.gradients.pairs import PairSettings
from ionodesk.jobs.progress import Progress, silent, stage, tracked

__all__ = ["Analysis", "Fronts", "find_fronts", "has_candidates", "with_spans"]

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Fronts:
    """What a network saw: its episodes with the steepest first, and its events in order of time."""

    analyses: tuple[Analysis, ...]
    stations: Mapping[str, StationDelays]
    thresholds: Thresholds
    settings: EstimationSettings
    pulses: Mapping[str, Sequence[Pulse]]
    """All that exceeded a threshold, by station."""
    pairs: StationPairs
    lone_samples: int = 0
    """Exceedances of one sample that nothing bore out. They may be slips, and make no event."""
    unused_spans: tuple[Span, ...] = ()
    """Marked spans for which no data are loaded."""
    episode_analyses: tuple[EpisodeAnalysis, ...] = ()
    drifts: tuple[Drift, ...] = ()

    @property
    def unpaired(self) -> tuple[str, ...]:
        """The stations with no other nearby. A wall that keeps pace with their pierce points is not seen."""
        return self.pairs.unpaired

    @property
    def faulty_codes(self) -> tuple[str, ...]:
        """The stations whose codes jump. A wall that breaks their lock is not seen from its step."""
        return tuple(name for name, delays in sorted(self.stations.items()) if not levels_of(delays).sound)

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """The events, without their analyses."""
        return tuple(analysis.event for analysis in self.analyses)

    @cached_property
    def episodes(self) -> tuple[Episode, ...]:
        """The episodes, without their analyses."""
        return tuple(analysis.episode for analysis in self.episode_analyses)

    @cached_property
    def judged(self) -> tuple[Event, ...]:
        """All that a verdict may follow: the episodes, and the events that were measured as wedges."""
        return (*self.episodes, *(each.event for each in self.analyses if not each.measurement.ragged))

    def analysis_of(self, event: Span) -> Analysis | None:
        """Find the analysis of an event, or of the event most like it."""
        found = pair_up([event], self.events)
        return self.analyses[found[0]] if found else None

    def episode_of(self, span: Span) -> EpisodeAnalysis | None:
        """What lies behind an episode, or behind the one that an event or a span lies in."""
        found = pair_up([span.span()], self.episodes)
        return self.episode_analyses[found[0]] if found else None


@dataclass(frozen=True, eq=False)
class _Found:
    """A disturbance with its wedges. It has `None` for them if it is ragged."""

    disturbance: Disturbance
    events: list[Analysis] | None


def find_fronts(
    stations: Mapping[str, StationDelays],
    thresholds: Thresholds | None = None,
    settings: EstimationSettings | None = None,
    progress: Progress = silent,
    pair_settings: PairSettings | None = None,
) -> Fronts:
    """Detect, link by satellite across stations, and measure. Without thresholds, the default serves."""
    thresholds = thresholds or network_thresholds(stations, progress=stage(progress, 0.0, 0.1))
    pairs = StationPairs(stations, pair_settings or PairSettings())
    searched = search(
        stations, thresholds, pairs.walls_s(stage(progress, 0.1, 0.2)), stage(progress, 0.2, 0.3)
    )
    around = Surroundings(stations, searched.pulses, settings or EstimationSettings())
    groups = [
        [own[index] for index in members]
        for _, own in sorted(searched.stretches.items())
        for members in linked(own, around.radius_m)
    ]
    detected, lone = [], 0
    for number, group in enumerate(groups):
        satellite = group[0].seen.track.satellite
        tick = partial(progress, 0.3 + 0.6 * number / len(groups), f"Measuring fronts on {satellite}")
        events, slips = _events(group, around, tick)
        lone += len(slips)
        if group := [each for each in group if not (each.by_rate_alone and slips.issuperset(each.pulses))]:
            disturbance = with_drifts(group, searched.tracking[satellite], around.settings, tick)
            detected.append(_Found(with_wedge_drifts(disturbance, events or ()), events))
    drifts = tuple(drift for each in detected for drift in each.disturbance.drifts)
    fronts = Fronts((), stations, thresholds, around.settings, around.pulses, pairs, lone, drifts=drifts)
    pool = DriftPool(drifts, around.radius_m)
    episodes, analyses = [], []
    for each in tracked(detected, stage(progress, 0.9, 1.0), "Bounding the slopes"):
        own_episodes, own_events = _episodes(each, fronts, pool, split=True)
        episodes += own_episodes
        analyses += own_events
    return _holding(fronts, episodes, analyses)


def has_candidates(
    stations: Mapping[str, StationDelays],
    thresholds: Thresholds | None = None,
    pair_settings: PairSettings | None = None,
) -> bool:
    """Tell whether any of the three tests fires. If none does, `find_fronts` gives no episode."""
    thresholds = thresholds or network_thresholds(stations)
    walls_s = StationPairs(stations, pair_settings or PairSettings()).walls_s(silent)
    return any(search(stations, thresholds, walls_s, silent).stretches.values())


def with_spans(fronts: Fronts, marks: Sequence[MarkedSpan], progress: Progress = silent) -> Fronts:
    """The fronts with the engineer's own spans measured, in place of what they change."""
    if not marks:
        return fronts
    around = Surroundings(fronts.stations, fronts.pulses, fronts.settings)
    changed = [mark.replaces for mark in marks if mark.replaces]
    episodes = _without(
        fronts.episode_analyses,
        pair_up([m.replaces for m in marks if m.replaces and m.of_episode], fronts.episodes),
    )
    analyses = _without(fronts.analyses, pair_up(changed, fronts.events))
    pool, unused = DriftPool(fronts.drifts, around.radius_m), []
    for mark in tracked(marks, progress, "Measuring marked spans"):
        if (detected := _marked(mark.span, around)) is None:
            unused.append(mark.span)
            continue
        marked = {
            "start": mark.span.start,
            "end": mark.span.end,
            "origin": "edited" if mark.replaces else "marked",
        }
        own_episodes, own_events = _episodes(detected, fronts, pool, split=False)
        if own_episodes[0].episode.basis == "drift" and not any(
            e.event.status == "estimated" for e in own_events
        ):
            own_episodes, own_events = _episodes(replace(detected, events=None), fronts, pool, split=False)
        own_events = [replace(each, event=each.event.replace(**marked)) for each in own_events]
        analyses += own_events
        episodes += [
            replace(each, episode=each.episode.replace(**marked), events=tuple(own_events))
            for each in own_episodes
        ]
    return replace(_holding(fronts, episodes, analyses), unused_spans=tuple(unused))


def _events(
    group: Sequence[Stretch], around: Surroundings, tick: Callable[[], None]
) -> tuple[list[Analysis] | None, set[Pulse]]:
    """A disturbance's events, unless it is ragged; and those of its pulses that may be mere slips."""
    measured = fit_wedges([pulse for stretch in group for pulse in stretch.pulses], around, tick)
    if measured is None:
        return None, set()
    events: list[Analysis] = []
    slips: set[Pulse] = set()
    for pulses, measurement in measured:
        if only_slips(pulses):
            slips.update(pulses)
        else:
            events.append(analyse(pulses, measurement, around))
    return events, slips


def _episodes(
    detected: _Found, fronts: Fronts, pool: DriftPool, *, split: bool
) -> tuple[list[EpisodeAnalysis], list[Analysis]]:
    around = Surroundings(fronts.stations, fronts.pulses, fronts.settings)
    courses = courses_of(detected.disturbance, detected.events or (), pool, fronts.settings)
    episodes = [
        summarise(part, fronts.pairs, fronts.settings, detected.disturbance.no_drift)
        for part in (parted(courses, around.radius_m) if split else [courses])
    ]
    events = detected.events
    if events is None:
        events = [event for each in episodes if (event := own_event(each, around))]
    return [with_events(each, events, around) for each in episodes], events


def _marked(span: Span, around: Surroundings) -> _Found | None:
    pulses = tuple(marked_pulses(span, around.stations, around.radius_m))
    stretches = [
        stretch
        for pulse in pulses
        for seen in passes(pulse.seen.delays, pulse.seen.track, PAUSE_S)
        if (stretch := stretch_over(seen, span.start, span.end, [pulse]))
    ]
    if not stretches:
        return None
    measurement = measure(PulseGroup(pulses), around.settings)
    tracking = [stretch.seen for stretch in stretches]
    disturbance = with_drifts(stretches, tracking, around.settings, lambda: None, (span.start, span.end))
    events = None
    if not (measurement.ragged or other_crests(pulses[0], measurement, disturbance)):
        events = [analyse(pulses, measurement, around, marked=True)]
    return _Found(with_wedge_drifts(disturbance, events or ()), events)


def _without(items: Sequence[T], replaced: Mapping[int, int]) -> list[T]:
    return [item for index, item in enumerate(items) if index not in replaced.values()]


def _holding(fronts: Fronts, episodes: Iterable[EpisodeAnalysis], analyses: Iterable[Analysis]) -> Fronts:
    return replace(
        fronts,
        analyses=tuple(sorted(analyses, key=lambda a: (a.event.start, a.event.satellite, a.event.stations))),
        episode_analyses=tuple(sorted(episodes, key=lambda each: steepest_first(each.episode))),
    )
