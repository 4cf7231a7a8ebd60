"""The settings of the study of a real broadcast."""

from dataclasses import dataclass

from pydantic import Field

from ionodesk.sbas.settings import ServiceArea
from ionodesk.settings import Stored, setting


@dataclass(frozen=True)
class ApproachService:
    """An approach with vertical guidance, and its alert limits."""

    name: str
    hal_m: float
    val_m: float

    @property
    def key(self) -> str:
        """Its name in JSON keys and CSV columns."""
        return self.name.lower().replace("-", "_")


class AlertLimits(Stored):
    """The horizontal and vertical alert limits (HAL, VAL) of the two services."""

    apv_hal_m: float = setting(
        40.0,
        "APV-I HAL",
        "m",
        low=1,
        high=10_000,
        unchecked=True,
        help="The horizontal alert limit of APV-I.",
    )
    apv_val_m: float = setting(
        50.0, "APV-I VAL", "m", low=1, high=1000, unchecked=True, help="The vertical alert limit of APV-I."
    )
    lpv_hal_m: float = setting(
        40.0, "LPV-200 HAL", "m", low=1, high=10_000, unchecked=True,
        help="The horizontal alert limit of LPV-200.",
    )  # fmt: skip
    lpv_val_m: float = setting(
        35.0,
        "LPV-200 VAL",
        "m",
        low=1,
        high=1000,
        unchecked=True,
        help="The vertical alert limit of LPV-200.",
    )

    @property
    def services(self) -> tuple[ApproachService, ApproachService]:
        """The approach services, APV-I and LPV-200, with their alert limits."""
        return (
            ApproachService("APV-I", self.apv_hal_m, self.apv_val_m),
            ApproachService("LPV-200", self.lpv_hal_m, self.lpv_val_m),
        )


class SbasReceiver(Stored, title="SBAS receiver"):
    """The aircraft's receiver."""

    mask_deg: float = setting(
        5.0, "Elevation mask", "deg", low=0, high=45,
        help="The receiver does not use satellites below this elevation.",
    )  # fmt: skip
    noise_m: float = setting(
        0.36, "Receiver noise", "m", low=0, high=5, unchecked=True,
        help="The sigma of the receiver's noise, to which the airframe's multipath is added.",
    )  # fmt: skip
    ignore_type_0: bool = setting(
        False, "Ignore type 0",
        help="Count a GEO as available even while it forbids its own use, as a system under test does.",
    )  # fmt: skip


class LogSettings(Stored, title="SBAS logs"):
    """Which GEO of the logs is studied, where, and how often."""

    prn: int | None = setting(
        None, "GEO", "PRN", low=120, high=158, empty="automatic",
        help="The number of the geostationary satellite. By default, it is the one whose grid serves the "
        "user best.",
    )  # fmt: skip
    step_s: float = setting(30.0, "Step", "s", low=1, high=3600, help="The time between the user's epochs.")
    lat_deg: float | None = setting(
        None, "User's latitude", "deg", low=-90, high=90, empty="the airport",
        help="The latitude of the user. North is positive. Leave it empty for the study's airport.",
    )  # fmt: skip
    lon_deg: float | None = setting(
        None, "User's longitude", "deg", low=-180, high=360, empty="the airport",
        help="The longitude of the user. East is positive. Leave it empty for the study's airport.",
    )  # fmt: skip
    area_step_s: float = setting(
        300.0,
        "Step over the area",
        "s",
        low=1,
        high=3600,
        help="The time between the epochs of the area's map.",
    )
    limits: AlertLimits = Field(default_factory=AlertLimits)
    receiver: SbasReceiver = Field(default_factory=SbasReceiver)
    area: ServiceArea = Field(default_factory=ServiceArea)
