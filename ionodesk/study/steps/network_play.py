"""The simulator's field, played over the planned stations through the real-time monitor."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.tracks import StationDelays
from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.replay.feed import Feed
from ionodesk.fronts.replay.monitor import prior_thresholds, replay
from ionodesk.fronts.replay.pair_noise import PairNoise
from ionodesk.fronts.replay.record import Replay
from ionodesk.gbas.monitoring import replayed_starts_s
from ionodesk.gbas.network.cover import PeriodSky
from ionodesk.gbas.network.replayed import ReplayedCover, ReplayedNetwork
from ionodesk.jobs.progress import stage
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.field_truth import slopes_at_mm_km
from ionodesk.simulation.fields import combined
from ionodesk.simulation.front_network import network_delays
from ionodesk.simulation.live_feed import live_recordings
from ionodesk.simulation.network import Network, stations_around
from ionodesk.simulation.rough_network import RoughNetwork
from ionodesk.study.constellations import constellations, orbit_needs
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.data import DELAYS
from ionodesk.study.steps.network import NO_STATIONS, TRIAL, bare_case
from ionodesk.study.steps.simulation import front_of, takes_a_track

FASTEST_INTERVAL_S = 5.0
"""Faster stations are simulated at this interval, so that the play starts within seconds."""


@dataclass(frozen=True, eq=False)
class PlayedField:
    """What the planned stations made of a simulated field, and the truth at the airport."""

    description: str
    replay: Replay
    stations: Mapping[str, StationDelays]
    """For the pierce points."""
    cover: ReplayedCover
    satellite: str
    """The one at which the field is aimed."""
    true_mm_km: Mapping[str, tuple[Floats, Floats]]
    """By satellite: times, and the slant slope at the pierce point of the GBAS station."""

    @property
    def below_truth(self) -> int:
        """The satellite-epochs at which the network had lowered the slope, and the true one was steeper."""
        return sum(
            int(np.sum(self.cover.lowered_at_mm_km(name, time_s) < slope_mm_km))
            for name, (time_s, slope_mm_km) in self.true_mm_km.items()
        )


def _play(study: Study, run: Run) -> PlayedField:
    if not study.network.stations:
        raise InsufficientDataError(NO_STATIONS)
    case, settings, design = bare_case(study), study.fronts.simulation, run.result(TRIAL).design
    site, duration_s = case.site, 3600 * settings.hours
    orbits = constellations(case.orbits, run, case.span.start)
    start_s = (case.span.start or orbits.start_s) if settings.time is None else settings.time - duration_s / 2
    stations = stations_around(site.lat_deg, site.lon_deg, study.network.offsets_km.tolist(), "NW")
    interval_s = max(study.network.interval_s, FASTEST_INTERVAL_S)
    calm = Network(stations, round(start_s), duration_s, interval_s, orbits=orbits, seed=settings.seed)
    airport = calm.delays(stations_around(site.lat_deg, site.lon_deg, [(0, 0)], "GBAS")[0])
    loaded = run.result(DELAYS).require() if takes_a_track(study) else None
    field = front_of(study, {airport.station: airport}, loaded)
    if isinstance(field, DriftingField):
        covered = RoughNetwork(calm, field, settings.lose_above_mm_s).network
    else:
        covered = replace(calm, ionosphere=combined(calm.ionosphere, field))
    feed, part = Feed(live_recordings(covered, stage(run.progress, 0, 0.2))), study.fronts
    rates = [design.noise.rates.replace(station=each.name) for each in stations] if design.noise.rates else []
    replayed = replay(
        feed,
        prior_thresholds(feed.layout.receivers, rates, part.thresholds),
        part.replay.replace(nominal_gradient_mm_km=design.gradient_mm_km),
        part.estimation,
        stage(run.progress, 0.2, 0.9),
        PairNoise(default=design.noise.scale),
    )
    step_s = case.span.step_s
    starts_s = replayed_starts_s(replayed, np.arange(*replayed.span_s, step_s), step_s)
    watching = ReplayedNetwork(replayed, site, study.network, design.defences, design.changeover_s)
    sky = PeriodSky.of(orbits, site, starts_s, step_s, study.threat_model(case.threat))
    truth = {name: (track.time_s, slopes_at_mm_km(field, track)) for name, track in airport.tracks.items()}
    cover = watching.cover(sky, stage(run.progress, 0.9, 1))
    return PlayedField(field.description, replayed, network_delays(calm), cover, field.aim.satellite, truth)


PLAY: Step[PlayedField] = Step(
    "network-play",
    "Simulated field over the layout",
    _play,
    reads=lambda study: (study.front, study.fronts.simulation.replace(crossings=1), study.fronts.estimation),
    needs=lambda study: [
        TRIAL,
        *orbit_needs(bare_case(study).orbits),
        *([DELAYS] if takes_a_track(study) else []),
    ],
    synthetic=lambda played: True,
)
