"""Synthetic networks through the real-time monitor."""

import numpy as np

from ionodesk.delays.station import station_series
from ionodesk.fronts.replay.feed import Feed, FeedStation, record
from ionodesk.gnss.time import from_iso
from ionodesk.simulation.fields import PlaneRamp, QuietIonosphere, combined
from ionodesk.simulation.network import Network, stations_around

START_S = from_iso("2024-03-20T10:00:00")
SITE = (48.0, 11.0)
CLUSTER_KM = [(0, 0), (7, 1), (-2, 8), (-6, -5), (10, -12)]


def highest_pierce_point(network, time_s):
    tracks = network.delays(network.stations[0]).tracks.values()
    track = max(tracks, key=lambda track: np.interp(time_s, track.time_s, track.elevation_deg, 0, 0))
    row = np.searchsorted(track.time_s, time_s)
    return track.satellite, track.ipp_lat_deg[row], track.ipp_lon_deg[row]


def network_with(ramps, offsets_km=CLUSTER_KM, site=SITE, duration_s=600, interval_s=1.0, **more):
    """Each ramp is (arrival, vertical slope, width, speed, direction) at the highest satellite."""
    stations = stations_around(*site, offsets_km)
    calm = Network(stations, START_S, duration_s, interval_s)
    satellite, *place = highest_pierce_point(calm, START_S + (ramps[0][0] if ramps else 0))
    walls = [PlaneRamp(*place, START_S + after_s, *shape) for after_s, *shape in ramps]
    ionosphere = combined(QuietIonosphere(), *walls)
    return Network(stations, START_S, duration_s, interval_s, ionosphere, **more), satellite


def recordings(network, change=lambda observations: observations):
    return [
        record(
            FeedStation(station.name, station.position_m, network.interval_s),
            station_series(
                change(network.observations(station)), network.orbits, position_m=station.position_m
            ),
        )
        for station in network.stations
    ]


def feed(network, change=lambda observations: observations):
    return Feed(recordings(network, change))
