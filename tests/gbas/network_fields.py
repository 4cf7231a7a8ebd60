"""Fields laid over a monitoring network, and the true slope at the airport that its cover is held against."""

from dataclasses import dataclass, replace

import numpy as np

from ionodesk.fronts.replay.feed import Feed
from ionodesk.fronts.replay.monitor import replay
from ionodesk.gbas.epoch import Setup
from ionodesk.gbas.monitoring import replayed_starts_s
from ionodesk.gbas.network.cover import PeriodSky, defences_of
from ionodesk.gbas.network.replayed import ReplayedNetwork
from ionodesk.gbas.network.settings import MonitoringNetwork, ring_km
from ionodesk.gbas.service.settings import Service, ServiceThreat
from ionodesk.gbas.site import Site
from ionodesk.gnss.shell import obliquity
from ionodesk.gnss.time import from_iso
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.field_profiles import GRID_M, FieldProfile, made_profile
from ionodesk.simulation.laid_front import aim_at_sample
from ionodesk.simulation.live_feed import live_recordings
from ionodesk.simulation.network import Network, stations_around
from ionodesk.threat.builtin import BUILTIN_MODELS

RIO = Site(lat_deg=-22.81, lon_deg=-43.25, heading_deg=100)
BRAZIL = BUILTIN_MODELS["brazil"]
START_S = from_iso("2024-03-20T00:00:00")
NEARBY_KM, STEEP_MM_KM = 100.0, 200.0
_PHASE, _CODE, _ELEVATION, _LAT, _LON = 2, 3, 6, 7, 8


def defences(model=BRAZIL, farthest_km=6.0):
    setup = Setup(site=RIO)
    return defences_of(
        setup, Service(max_distance_km=farthest_km), ServiceThreat(model, setup.scenario, [None])
    )


def wedge(vertical_mm_km, width_km):
    return FieldProfile(
        "Wedge",
        1e-6 * vertical_mm_km * np.clip(np.arange(-20e3, 1e3 * width_km + 20e3, GRID_M), 0, 1e3 * width_km),
    )


@dataclass
class Laid:
    """A field on one satellite. If it is `carried`, its speed is always the closing speed."""

    field: DriftingField
    track: object
    carried: bool = True
    shift_km: float = 0.0

    def place_m(self, time_s, lat_deg, lon_deg):
        place_m = self.field.place_m(lat_deg, lon_deg) + np.array([1000 * self.shift_km, 0])
        if self.carried:
            own_m = self.field.place_m(self.track.ipp_lat_deg, self.track.ipp_lon_deg)
            place_m -= np.column_stack([np.interp(time_s, self.track.time_s, each) for each in own_m.T])
        return place_m

    def slope_mm_km(self, track, aside_km=(0.0,)):
        """The slant slope over 5 km at a track's pierce points, or the steepest so far along the drift."""
        place_m = self.place_m(track.time_s, track.ipp_lat_deg, track.ipp_lon_deg)
        place_m = place_m + np.outer(aside_km, [1000, 0])[:, None]
        steps_m = [
            self.field.delay_m(track.time_s, place_m + half)
            - self.field.delay_m(track.time_s, place_m - half)
            for half in 2500 * np.eye(2)
        ]
        return obliquity(track.elevation_deg) * np.hypot(*steps_m).max(axis=0) * 200


class Airfield:
    """Stations around Rio on a calm day, over which fields are laid."""

    def __init__(self, offsets_km, interval_s=15.0, duration_s=5400, start_s=START_S, seed=0, **more):
        stations = stations_around(RIO.lat_deg, RIO.lon_deg, map(tuple, offsets_km))
        self.calm = Network(stations, start_s, duration_s, interval_s, seed=seed, **more)
        self.recordings = live_recordings(self.calm)
        # The GBAS station, and aircraft 3.5 km away: the 5 km of their slopes end at the farthest aircraft.
        sites = stations_around(RIO.lat_deg, RIO.lon_deg, [(0, 0), *map(tuple, ring_km(6, 3.5))], "AP")
        self.sites = [self.calm.delays(site).tracks for site in sites]

    def lasting(self):
        """The tracks at the airport that last throughout, the highest first."""
        tracks = [each for each in self.sites[0].values() if len(each.time_s) == len(self.calm.times_s)]
        return sorted(tracks, key=lambda track: -track.elevation_deg.mean())

    def feed(self, laid=(), lose_above_mm_s=np.inf):
        return Feed(self.laid_over(laid, lose_above_mm_s))

    def laid_over(self, laid, lose_above_mm_s=np.inf):
        changed = []
        for each in self.recordings:
            values, kept = each.values.copy(), np.ones(len(each.time_s), dtype=bool)
            for one in laid:
                rows = np.flatnonzero(values[0] == each.satellites.index(one.track.satellite))
                time_s = each.time_s[rows]
                vertical_m = one.field.delay_m(time_s, one.place_m(time_s, *values[[_LAT, _LON]][:, rows]))
                added_m = obliquity(values[_ELEVATION, rows]) * vertical_m
                values[_PHASE, rows] += added_m
                values[_CODE, rows] += added_m
                kept[rows[1:]] = 1000 * np.abs(np.diff(added_m)) / np.diff(time_s) < lose_above_mm_s
            changed.append(replace(each, time_s=each.time_s[kept], values=values[:, kept]))
        return changed

    def cover(self, feed, step_s=60.0, model=BRAZIL):
        return cover_of(replay(feed), self.calm.orbits, RIO, step_s, model)

    def held(self, cover, laid):
        """For each epoch with a lowered slope: that over the truth, and whether a steep front is near."""
        name, time_s = laid.track.satellite, laid.track.time_s
        true_mm_km = np.max(
            [np.interp(time_s, own[name].time_s, laid.slope_mm_km(own[name])) for own in self.sites], axis=0
        )
        around_km = np.arange(-NEARBY_KM, NEARBY_KM + 1, 10)
        nearby = laid.slope_mm_km(laid.track, around_km) > STEEP_MM_KM
        used_mm_km = cover.lowered_at_mm_km(name, time_s)
        quiet = np.isfinite(used_mm_km)
        return (used_mm_km / np.maximum(true_mm_km, 1.0))[quiet], nearby[quiet]


def cover_of(replayed, orbits, site, step_s=60.0, model=BRAZIL, farthest_km=6.0):
    starts_s = replayed_starts_s(replayed, np.arange(*replayed.span_s, step_s), step_s)
    watching = ReplayedNetwork(replayed, site, MonitoringNetwork(), defences(model, farthest_km), 20.0)
    return watching.cover(PeriodSky.of(orbits, site, starts_s, step_s, model))


def keeping_pace(track, vertical_mm_km, closing_m_s=0.0, shift_km=-10.0):
    """A wedge of 40 km that travels with a pierce point. By default the airport lies within it."""
    aim = aim_at_sample(track, len(track.time_s) // 2)
    return Laid(DriftingField(wedge(vertical_mm_km, 40), aim, closing_m_s, 90), track, True, shift_km)


def random_field(kind, track, random):
    """`wedge` has any closing speed, `pace` nearly none, and `ragged` is a rough shape."""
    row, seed = random.integers(len(track.time_s) // 4, len(track.time_s)), int(random.integers(10**6))
    vertical_mm_km = (
        np.exp(random.uniform(np.log(150), np.log(860)))
        / obliquity(track.elevation_deg[row])
        * random.choice([-1, 1])
    )
    width_km, untidy = np.exp(random.uniform(np.log(20), np.log(100))), ()
    speed_m_s = np.exp(random.uniform(0, np.log(600))) * (random.random() < 0.9)
    if kind == "ragged" and random.random() < 0.4:
        speed_m_s = random.uniform(0, 5)
    profile = wedge(vertical_mm_km, width_km)
    if kind == "pace":
        speed_m_s = random.uniform(0, 5) * (random.random() < 0.5)
    elif kind == "ragged":
        shape = ("ragged-wall", "steps", "ragged-bubbles")[random.integers(3)]
        profile = made_profile(shape, abs(vertical_mm_km), width_km, seed)
        untidy = random.uniform(0, (15, 0.2, 80)) * (random.random() < 0.7)
    field = DriftingField(
        profile, aim_at_sample(track, row), speed_m_s, random.uniform(0, 360), *untidy, seed=seed
    )
    shift_km = random.normal(0, 20) if random.random() < 0.5 else random.uniform(-100, 100)
    return Laid(field, track, kind == "pace" or random.random() < 0.7, shift_km)
