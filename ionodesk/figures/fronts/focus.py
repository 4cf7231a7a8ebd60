"""What to show of a network: one satellite, a few stations, and perhaps an episode."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.fronts.analysis import Analysis, Fronts
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.episodes.summary import EpisodeAnalysis
from ionodesk.fronts.event import Event, Span

MOST_STATIONS = 8
"""As many as there are colours."""
_LOW_DEG = 15.0
_LONGEST_MARGIN_S = 1200.0


@dataclass(frozen=True, eq=False)
class Focus:
    """A station's place in `tracks` is its colour in every figure."""

    satellite: str
    tracks: Mapping[str, Track]
    event: Event | None = None
    """What is on show: an episode, or one event inside it."""
    found: EpisodeAnalysis | None = None
    """What lies behind the episode."""
    analysis: Analysis | None = None
    """What lies behind the event on show, or else behind the episode's main event."""
    left_out: int = 0
    """Stations that there is no room for."""

    @property
    def episode(self) -> Episode | None:
        """The episode on show, or the one that the event on show lies in."""
        return self.found.episode if self.found else None

    @property
    def label(self) -> str:
        """The event, or else the satellite."""
        return self.event.label if self.event else self.satellite

    @property
    def window_s(self) -> tuple[float, float] | None:
        """The time of the event, with enough before and after it to show the background."""
        if self.event is None:
            return None
        step_s = max(pulse.seen.interval_s for pulse in self.analysis.pulses) if self.analysis else 0.0
        margin_s = max(min(0.6 * (self.event.end - self.event.start), _LONGEST_MARGIN_S), 60.0, 20 * step_s)
        return self.event.start - margin_s, self.event.end + margin_s

    def colour(self, station: str) -> int:
        """Give the colour number of a station. Stations that are not on show share the last."""
        return list(self.tracks).index(station) if station in self.tracks else MOST_STATIONS - 1


def focus_on(
    fronts: Fronts, event: Span | None = None, satellite: str = "", stations: Sequence[str] = ()
) -> Focus:
    """What was asked for, as far as the data hold it. What is left open falls to the steepest episode."""
    named = [name for name in stations if name in fronts.stations]
    satellite = satellite if _tracking(fronts.stations, satellite) else ""
    episode_analysis = analysis = None
    if event and satellite in ("", event.satellite):
        analysis = fronts.analysis_of(event) if isinstance(event, Event) and event.kind == "event" else None
        holding = (each for each in fronts.episode_analyses if analysis in each.events)
        episode_analysis = next(holding, None) or fronts.episode_of(event)
    if not (episode_analysis or analysis):
        fitting = (
            each
            for each in fronts.episode_analyses
            if satellite in ("", each.episode.satellite)
            and not (named and set(named).isdisjoint(each.episode.stations))
        )
        episode_analysis = max(fitting, key=lambda each: _strength(each.episode), default=None)
    shown = analysis.event if analysis else episode_analysis.episode if episode_analysis else None
    if episode_analysis and not analysis:
        analysis = min(
            episode_analysis.events,
            key=lambda each: _remoteness(each, episode_analysis.episode),
            default=None,
        )
    if shown:
        satellite = shown.satellite
    elif not satellite:
        satellite = _best_seen(fronts.stations[(named or sorted(fronts.stations))[0]])
    tracking = _tracking(fronts.stations, satellite)
    wanted = [name for name in named if name in tracking] or _witnesses(shown, analysis) or tracking
    tracks = {name: fronts.stations[name].tracks[satellite] for name in sorted(wanted[:MOST_STATIONS])}
    return Focus(satellite, tracks, shown, episode_analysis, analysis, len(wanted) - len(tracks))


def satellites_of(stations: Mapping[str, StationDelays]) -> list[str]:
    """List the satellites that any station tracks."""
    return sorted({satellite for delays in stations.values() for satellite in delays.tracks})


def rows_within(track: Track, span_s: tuple[float, float] | None) -> slice:
    """The samples of a track in a span; with None, all."""
    first, last = np.searchsorted(track.time_s, span_s or (-np.inf, np.inf))
    return slice(int(first), int(last))


def _tracking(stations: Mapping[str, StationDelays], satellite: str) -> list[str]:
    return [name for name in sorted(stations) if satellite in stations[name].tracks]


def _strength(episode: Episode) -> tuple[bool, bool, float]:
    """Near the horizon every slant slope is large, so those episodes come after the rest."""
    return not episode.artefact, episode.elevation_deg >= _LOW_DEG, episode.slope_mm_km or 0.0


def _remoteness(analysis: Analysis, episode: Episode) -> tuple[float, bool]:
    """How far an event lies from the steepest point of its episode."""
    event, time_s = analysis.event, episode.steepest_s
    return max(event.start - time_s, time_s - event.end, 0.0), analysis.measurement.estimate is None


def _best_seen(delays: StationDelays) -> str:
    return max(sorted(delays.tracks), key=lambda name: float(delays.tracks[name].elevation_deg.sum()))


def _witnesses(shown: Event | None, analysis: Analysis | None) -> list[str]:
    """The stations behind the slope, then the rest that saw it, then those near that did not."""
    if shown is None:
        return []
    estimate = analysis.measurement.estimate if analysis else None
    used = [each.station for each in estimate.stations] if estimate else []
    seen = list(dict.fromkeys([*shown.witnesses[:1], *used, *shown.witnesses]))
    silent = [name for name in analysis.evidence.silent_stations if name not in seen] if analysis else []
    return seen + silent[: max(0, MOST_STATIONS - len(seen))]
