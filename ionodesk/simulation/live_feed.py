"""A synthetic network's measurements, handed to the real-time monitor without any file."""

from ionodesk.delays.station import station_series
from ionodesk.fronts.replay.feed import FeedStation, StationFeed, record
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.simulation.network import Network


def live_recordings(network: Network, progress: Progress = silent) -> list[StationFeed]:
    """Give each station's raw series, with its slips and outages, as if read from its RINEX."""
    return [
        record(
            FeedStation(station.name, station.position_m, network.interval_s),
            station_series(network.observations(station), network.orbits, position_m=station.position_m),
        )
        for station in tracked(network.stations, progress, "Simulating the stations")
    ]
