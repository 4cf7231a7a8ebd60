"""A drifting field laid over a network, with its steepest slopes beside what was measured of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ionodesk.delays.tracks import StationDelays
from ionodesk.fronts.analysis import Fronts, find_fronts
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.pulses import find_pulses
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.fronts.thresholds import Thresholds
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.field_truth import SteepestCrossing, steepest_crossings
from ionodesk.simulation.laid_front import laid_over_delays
from ionodesk.simulation.outages import delays_with_outages, lock_outages

FieldOutcome = Literal["held", "lower bound", "outside", "missed", "mixed"]

OUTCOMES: Mapping[FieldOutcome, str] = {
    "held": "range holds the truth",
    "lower bound": "lower bound holds",
    "outside": "range misses the truth",
    "missed": "in no episode",
    "mixed": "data already disturbed",
}
"""Each outcome in words."""

_LEAST_MM_KM = 1.0
"""A satellite with no steeper slope than this never met the field."""
_MIXING_SHARE = 0.2
"""A disturbance of the data with this share of an episode's peak rate may move its slope by as much."""


@dataclass(frozen=True)
class FieldTrial:
    """The steepest crossing of one satellite, and the episode in which it lies."""

    truth: SteepestCrossing
    episode: Episode | None
    mixed: bool = False
    """The episode also holds a disturbance of the data themselves, of which the truth knows nothing."""

    @property
    def slope_mm_km(self) -> float | None:
        """The episode's estimate. A lower bound alone is none."""
        return self.episode.slope_mm_km if self.episode and self.episode.bounded else None

    @property
    def range_mm_km(self) -> tuple[float | None, float | None]:
        """The episode's lower and upper bound, as far as there are any."""
        return (self.episode and self.episode.slope_mm_km_range) or (None, None)

    @property
    def outcome(self) -> FieldOutcome:
        """The trial's outcome in words, such as `held` or `lower bound`."""
        low, high = self.range_mm_km
        if low is None:
            return "missed"
        if self.mixed:
            return "mixed"
        if self.truth.slope_mm_km < low or (high is not None and self.truth.slope_mm_km > high):
            return "outside"
        return "lower bound" if high is None else "held"


@dataclass(frozen=True, eq=False)
class FieldSimulation:
    """A field laid over a network, detected and measured."""

    laid: DriftingField
    fronts: Fronts
    """With the delays that hold the field, for plots."""
    trials: tuple[FieldTrial, ...]
    """The steepest first."""

    def count(self, outcome: FieldOutcome) -> int:
        """How many satellites had this outcome."""
        return sum(trial.outcome == outcome for trial in self.trials)


def simulate_field(
    stations: Mapping[str, StationDelays],
    field: DriftingField,
    thresholds: Thresholds,
    settings: EstimationSettings | None = None,
    lose_above_mm_s: float | None = None,
    progress: Progress = silent,
) -> FieldSimulation:
    """Lay the field over the delays, find its episodes as any others are found, and add the truth."""
    covered = {
        name: delays_with_outages(
            laid_over_delays(stations[name], field), lock_outages(stations[name], field, lose_above_mm_s)
        )
        for name in tracked(sorted(stations), stage(progress, 0, 0.15), "Laying the field")
    }
    fronts = find_fronts(covered, thresholds, settings, stage(progress, 0.15, 0.8))
    crossings = steepest_crossings(field, stations, stage(progress, 0.8, 1)).values()
    trials = []
    for crossing in sorted(crossings, key=lambda each: -each.slope_mm_km):
        if crossing.slope_mm_km >= _LEAST_MM_KM:
            episode = _episode_of(crossing, fronts, stations[crossing.station].interval_s)
            mixed = episode is not None and _already_disturbed(episode, stations, thresholds)
            trials.append(FieldTrial(crossing, episode, mixed))
    return FieldSimulation(field, fronts, tuple(trials))


def _already_disturbed(
    episode: Episode, stations: Mapping[str, StationDelays], thresholds: Thresholds
) -> bool:
    return any(
        episode.start <= time_s <= episode.end
        and abs(rate_mm_s) >= _MIXING_SHARE * abs(episode.peak_rate_mm_s or 0.0)
        for name in episode.stations
        for pulse in find_pulses(stations[name], stations[name].tracks[episode.satellite], thresholds)
        for time_s, rate_mm_s in [pulse.peak]
    )


def _episode_of(crossing: SteepestCrossing, fronts: Fronts, interval_s: float) -> Episode | None:
    """Find the episode that lasted over a crossing. Of several, take the one that its station is in."""
    during = [
        each
        for each in fronts.episodes
        if each.satellite == crossing.satellite
        and each.start - interval_s <= crossing.time_s <= each.end + interval_s
    ]
    return min(during, key=lambda each: crossing.station not in each.stations, default=None)
