"""One ionospheric front: a ramp of delay that moves at constant velocity."""

from typing import Any, Self

from ionodesk.settings import Stored, setting


class Front(Stored, title="The edited front"):
    """A front as the editor holds it: typed in, or loaded from a measured event."""

    slope_mm_km: float = setting(
        300.0, "Slope", "mm/km", low=0.1, high=5000,
        help="The size of the slant gradient at L1, per kilometre on the shell.",
    )  # fmt: skip
    width_km: float = setting(
        50.0, "Width", "km", low=0.1, high=5000, help="The distance from the foot of the ramp to its top."
    )
    speed_m_s: float = setting(
        100.0, "Speed", "m/s", low=0, high=10_000,
        help="The speed over the ground, at right angles to the front.",
    )  # fmt: skip
    direction_deg: float = setting(
        180.0, "Direction", "deg", low=0, high=360, help="Where the front goes, clockwise from north."
    )
    elevation_deg: float = setting(
        45.0, "Elevation", "deg", low=0, high=90, help="The elevation of the satellite that sees this slope."
    )

    synthetic: bool = False
    """It was measured on synthetic data."""

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed. It is then the user's assumption, and no measurement."""
        return super().replace(**{"synthetic": False, **changes})

    @property
    def delay_m(self) -> float:
        """The change of slant delay across the ramp."""
        return self.slope_mm_km * self.width_km / 1000
