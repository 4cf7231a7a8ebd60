"""What the front simulator lays, and over what."""

from typing import Literal

from ionodesk.gnss.time import GpsTime
from ionodesk.settings import Stored, setting

Shape = Literal["front", "depletion", "bubble", "ragged-wall", "steps", "ragged-bubbles", "recorded"]

FIELD_SETTINGS = ("bend_km", "change_percent", "turbulence_mm_km", "lose_above_mm_s")
"""Those that only the rough shapes use."""
TRACK_SETTINGS = (
    "track_station", "track_satellite", "track_time", "track_minutes", "track_speed_m_s", "track_gain",
)  # fmt: skip
"""Those that only the recorded shape uses."""


class SimulationSettings(Stored, title="Front simulator"):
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
        help="The first three are straight wedges: behind a front the delay is higher, behind a depletion "
        "lower, and a bubble has two walls. The next three are rough fields made from the seed. "
        "The last drifts a track of the loaded data, which sets the slope and the width.",
    )
    floor_km: float = setting(
        100.0, "Bubble floor", "km", low=0, high=2000, help="The distance between the two walls of a bubble."
    )
    satellite: str = setting(
        "", "Satellite",
        help="The front is aimed at the pierce point of this satellite. By default, it is the highest one.",
    )  # fmt: skip
    time: GpsTime | None = setting(
        None, "Time", "GPS time",
        help="When the middle of the front reaches that pierce point. By default, it is the middle of the "
        "data.",
    )  # fmt: skip
    lat_deg: float = setting(
        59.4, "Latitude", "deg", low=-90, high=90, help="The latitude of the synthetic network."
    )
    lon_deg: float = setting(
        -153.4, "Longitude", "deg", low=-180, high=360, help="The longitude of the synthetic network."
    )
    stations: int = setting(
        5, "Stations", low=1, high=99,
        help="The number of stations in the synthetic network. The last one stands apart from the others.",
    )  # fmt: skip
    spacing_km: float = setting(
        5.0, "Spacing", "km", low=0.1, high=200,
        help="The distance between neighbouring stations of the synthetic network.",
    )  # fmt: skip
    interval_s: float = setting(
        1.0, "Interval", "s", low=0.5, high=60, help="The sampling interval of the synthetic network."
    )
    hours: float = setting(
        2.0, "Duration", "h", low=0.1, high=24, help="The duration of the synthetic network's data."
    )
    crossings: int = setting(
        8, "Crossings", low=1, high=200,
        help="How many combinations of satellite and time a sweep tries for each value.",
    )  # fmt: skip
    seed: int = setting(
        0, "Seed", low=0, high=10**9,
        help="Another seed gives other noise, another rough field, and other choices in a sweep.",
    )  # fmt: skip
    bend_km: float = setting(
        0.0,
        "Bend",
        "km",
        low=0,
        high=50,
        help="How far the walls of a rough field stray from a straight line.",
    )
    change_percent: float = setting(
        0.0, "Change", "%", low=0, high=40,
        help="How much the walls of a rough field grow and shrink, from place to place and with time.",
    )  # fmt: skip
    turbulence_mm_km: float = setting(
        0.0, "Turbulence", "mm/km", low=0, high=500,
        help="The typical vertical gradient of the small structures near the walls of a rough field.",
    )  # fmt: skip
    lose_above_mm_s: float | None = setting(
        None, "Lose lock above", "mm/s", low=1, high=10_000, empty="never",
        help="Receivers lose lock where a rough field makes a slant rate of 1 to 1.5 times this.",
    )  # fmt: skip
    track_station: str = setting(
        "", "Station", help="The station of the recorded track; by default the one with the largest rate."
    )
    track_satellite: str = setting(
        "", "Satellite", help="The satellite of the recorded track; by default the one with the largest rate."
    )
    track_time: GpsTime | None = setting(
        None, "Middle", "GPS time", help="The middle of the recorded track; by default its largest rate."
    )
    track_minutes: float = setting(
        60.0, "Length", "min", low=1, high=480, help="How much of the recorded track is taken."
    )
    track_speed_m_s: float = setting(
        200.0, "Closing speed", "m/s", low=10, high=3000,
        help="How fast the recorded structure is assumed to have passed its pierce point. "
        "Half the speed gives walls that are half as wide and twice as steep.",
    )  # fmt: skip
    track_gain: float = setting(
        1.0, "Gain", low=0.01, high=100, help="The recorded changes of delay are multiplied by this."
    )

    @property
    def rough(self) -> bool:
        """Whether the shape is a drifting field, and no wedge."""
        return self.shape not in ("front", "depletion", "bubble")
