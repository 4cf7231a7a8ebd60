"""What to show of a network: one satellite, a few stations, and perhaps an event."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.fronts.analysis import Analysis, Fronts
from ionodesk.fronts.event import Event, Span

MOST_STATIONS = 8
"""As many as there are colours."""


@dataclass(frozen=True, eq=False)
class Focus:
    """A station's place in `tracks` is its colour in every figure."""

    satellite: str
    tracks: Mapping[str, Track]
    analysis: Analysis | None = None
    left_out: int = 0
    """Stations that there is no room for."""

    @property
    def event(self) -> Event | None:
        """The event on show."""
        return self.analysis.event if self.analysis else None

    @property
    def label(self) -> str:
        """The event, or else the satellite."""
        return self.event.label if self.event else self.satellite

    @property
    def window_s(self) -> tuple[float, float] | None:
        """The event with enough round it to show the background."""
        if self.event is None:
            return None
        step_s = max(pulse.seen.interval_s for pulse in self.analysis.pulses) if self.analysis else 0.0
        margin_s = max(0.6 * (self.event.end - self.event.start), 60.0, 20 * step_s)
        return self.event.start - margin_s, self.event.end + margin_s

    def colour(self, station: str) -> int:
        """Of a station on show; the others share the last."""
        return list(self.tracks).index(station) if station in self.tracks else MOST_STATIONS - 1


def focus_on(
    fronts: Fronts, event: Span | None = None, satellite: str = "", stations: Sequence[str] = ()
) -> Focus:
    """What was asked for, as far as the data hold it. What is left open falls to the strongest event."""
    named = [name for name in stations if name in fronts.stations]
    satellite = satellite if _tracking(fronts.stations, satellite) else ""
    analysis = fronts.analysis_of(event) if event and satellite in ("", event.satellite) else None
    if analysis is None:
        fitting = (
            each
            for each in fronts.analyses
            if satellite in ("", each.event.satellite)
            and not (named and set(named).isdisjoint(each.event.stations))
        )
        analysis = max(fitting, key=lambda each: _strength(each.event), default=None)
    if analysis:
        satellite = analysis.event.satellite
    elif not satellite:
        satellite = _best_seen(fronts.stations[(named or sorted(fronts.stations))[0]])
    tracking = _tracking(fronts.stations, satellite)
    wanted = [name for name in named if name in tracking] or _witnesses(analysis) or tracking
    tracks = {name: fronts.stations[name].tracks[satellite] for name in sorted(wanted[:MOST_STATIONS])}
    return Focus(satellite, tracks, analysis, len(wanted) - len(tracks))


def satellites_of(stations: Mapping[str, StationDelays]) -> list[str]:
    """All that any station tracks."""
    return sorted({satellite for delays in stations.values() for satellite in delays.tracks})


def rows_within(track: Track, span_s: tuple[float, float] | None) -> slice:
    """The samples of a track in a span; with None, all."""
    first, last = np.searchsorted(track.time_s, span_s or (-np.inf, np.inf))
    return slice(int(first), int(last))


def _tracking(stations: Mapping[str, StationDelays], satellite: str) -> list[str]:
    return [name for name in sorted(stations) if satellite in stations[name].tracks]


def _strength(event: Event) -> tuple[bool, bool, bool, float]:
    """Near the horizon every rate is large, so those events come after the rest."""
    high = event.elevation_deg >= 15
    return not event.artefact, event.status == "estimated", high, abs(event.peak_rate_mm_s or 0.0)


def _best_seen(delays: StationDelays) -> str:
    return max(sorted(delays.tracks), key=lambda name: float(delays.tracks[name].elevation_deg.sum()))


def _witnesses(analysis: Analysis | None) -> list[str]:
    """The stations behind the estimate, then the rest that saw the event, then those near that did not."""
    if analysis is None:
        return []
    estimate = analysis.measurement.estimate
    used = [each.station for each in estimate.stations] if estimate else []
    seen = list(dict.fromkeys([*used, *(pulse.station for pulse in analysis.pulses)]))
    return seen + list(analysis.evidence.silent_stations[: max(0, MOST_STATIONS - len(seen))])
