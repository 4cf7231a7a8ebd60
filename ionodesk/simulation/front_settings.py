"""What the front simulator lays, and over what."""

from typing import Literal

from ionodesk.gnss.time import GpsTime
from ionodesk.settings import Stored, setting

Shape = Literal["front", "depletion", "bubble"]


class SimulationSettings(Stored):
    """The front's own four parameters come from the front editor."""

    over: Literal["loaded", "synthetic", "borrowed-noise"] = setting(
        "loaded",
        "Network",
        help="The loaded stations, a synthetic network, or a synthetic one with the loaded stations' noise. "
        "With no data loaded it is synthetic.",
    )
    shape: Shape = setting(
        "front",
        "Shape",
        help="Behind a front the delay is higher, behind a depletion lower. A bubble has two walls.",
    )
    floor_km: float = setting(
        100.0, "Bubble floor", "km", low=0, high=2000, help="Distance between the two walls of a bubble."
    )
    satellite: str = setting(
        "", "Satellite", help="The front is aimed at this satellite's pierce point; by default the highest."
    )
    time: GpsTime | None = setting(
        None, "Time", "GPS time", help="When its middle gets there; by default the middle of the data."
    )
    lat_deg: float = setting(59.4, "Latitude", "deg", low=-90, high=90, help="Of the synthetic network.")
    lon_deg: float = setting(-153.4, "Longitude", "deg", low=-180, high=360, help="Of the synthetic network.")
    stations: int = setting(
        5, "Stations", low=1, high=99, help="Of the synthetic network. The last stands apart."
    )
    spacing_km: float = setting(
        5.0, "Spacing", "km", low=0.1, high=200, help="Between neighbours in the synthetic network."
    )
    interval_s: float = setting(
        1.0, "Interval", "s", low=0.5, high=60, help="Sampling of the synthetic network."
    )
    hours: float = setting(2.0, "Duration", "h", low=0.1, high=24, help="Of the synthetic network.")
    crossings: int = setting(
        8, "Crossings", low=1, high=200, help="Satellites and times that a sweep tries for each value."
    )
    seed: int = setting(
        0, "Seed", low=0, high=10**9, advanced=True, help="For the noise and a sweep's choices."
    )
