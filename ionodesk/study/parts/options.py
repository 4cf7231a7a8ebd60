"""What the user allows the options to change, and which of them was adopted."""

from typing import Self

from pydantic import JsonValue, model_validator

from ionodesk.settings import Stored, setting


class ForbiddenPlace(Stored, title="Places that are not allowed for the station"):
    """A circle in which the ground station cannot stand."""

    lat_deg: float = setting(0.0, "Latitude", "deg", low=-90, high=90, help="The centre's WGS-84 latitude.")
    lon_deg: float = setting(
        0.0, "Longitude", "deg", low=-180, high=360, help="The centre's WGS-84 longitude."
    )
    radius_m: float = setting(300.0, "Radius", "m", low=10, high=20_000, help="The radius of the circle.")


class Edit(Stored):
    """One value that an option has changed."""

    path: str
    before: JsonValue
    after: JsonValue


class Adoption(Stored):
    """The option that became the submitted case. Its edits can be undone, to give the other options again."""

    name: str
    changes: tuple[str, ...]
    edits: tuple[Edit, ...]


class OptionsPart(Stored, title="Options and siting"):
    """The choices that only the provider can make."""

    decision_height_ft: float = setting(
        250.0, "Higher decision height", "ft", low=201, high=1340,
        help="The decision height that is tried. The alert limit rises with it.",
    )  # fmt: skip
    decision_height_tel_m: float | None = setting(
        None, "Its TEL", "m", low=0.1, high=1000, empty="not tried",
        help="The tolerable error limit at that decision height, from your own safety case. Without it, no "
        "higher decision height is tried.",
    )  # fmt: skip
    studies: bool = setting(
        True, "Try future systems too",
        help="Also try what no aircraft can fly today, such as Galileo. That takes a third of the time.",
    )  # fmt: skip
    runway_clearance_m: float = setting(
        150.0, "Clearance from runways", "m", low=0, high=2000, unchecked=True,
        help="No place for the station is proposed this near to the centre line of a runway.",
    )  # fmt: skip
    new_forbidden_radius_m: float = setting(
        300.0, "Radius of a new mark", "m", low=10, high=20_000,
        help="The radius of the next place that you mark as not allowed.",
    )  # fmt: skip
    forbidden: tuple[ForbiddenPlace, ...] = ()
    adopted: Adoption | None = None

    @model_validator(mode="after")
    def _is_small(self) -> Self:
        if len(self.forbidden) > 500:
            raise ValueError("at most 500 places can be marked: use fewer and larger circles")
        return self
