"""The airport: where it lies, which way the approach runs, and what hides its sky."""

from typing import Self

import numpy as np
from pydantic import model_validator

from ionodesk.arrays import Floats
from ionodesk.errors import SettingError
from ionodesk.gnss.frames import ecef_m
from ionodesk.gnss.geoid import geoid_height_m
from ionodesk.settings import Stored, setting

FOOT_M = 0.3048


class MaskSector(Stored, title="Elevation mask by azimuth"):
    """An obstacle, clockwise from one azimuth to another."""

    from_deg: float = setting(
        0.0, "From azimuth", "deg", low=0, high=360, help="The azimuth at which the sector starts."
    )
    to_deg: float = setting(
        90.0, "To azimuth", "deg", low=0, high=360,
        help="The azimuth at which the sector ends, going clockwise.",
    )  # fmt: skip
    elevation_deg: float = setting(
        10.0, "Elevation", "deg", low=0, high=90,
        help="In this sector, satellites below this elevation are hidden.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _has_width(self) -> Self:
        if self.from_deg == self.to_deg:
            raise ValueError("a mask sector needs two different azimuths; 0 to 360 is the whole horizon")
        return self


class Site(Stored):
    """A ground station and the approach that it serves."""

    name: str = setting("", "Name", help="The name of the airport in the report.")
    lat_deg: float = setting(
        35.04, "Latitude", "deg", low=-90, high=90,
        help="The WGS-84 latitude of the ground station. North is positive.",
    )  # fmt: skip
    lon_deg: float = setting(
        -89.98, "Longitude", "deg", low=-180, high=360,
        help="The WGS-84 longitude of the ground station. East is positive.",
    )  # fmt: skip
    height_m: float = setting(
        0.0, "Height", "m", low=-500, high=9000, advanced=True,
        help="The height of the ground station above the WGS-84 ellipsoid.",
    )  # fmt: skip
    heading_deg: float = setting(
        0.0, "Runway heading", "deg", low=0, high=360, help="The course of the approach, from true north."
    )
    mask_deg: float = setting(
        5.0, "Elevation mask", "deg", low=0, high=90, help="Satellites below this elevation are not used."
    )
    mask_sectors: tuple[MaskSector, ...] = ()

    @property
    def position_m(self) -> Floats:
        """The site's Earth-fixed position."""
        return ecef_m(self.lat_deg, self.lon_deg, self.height_m)

    @property
    def label(self) -> str:
        """The name, if any, and the coordinates."""
        lon_deg = (self.lon_deg + 180) % 360 - 180
        place = f"{abs(self.lat_deg):.2f}° {'NS'[self.lat_deg < 0]}, {abs(lon_deg):.2f}° {'EW'[lon_deg < 0]}"
        return f"{self.name} ({place})" if self.name else place

    def mask_at_deg(self, azimuth_deg: Floats) -> Floats:
        """The least usable elevation in these directions."""
        mask_deg = np.full(np.shape(azimuth_deg), self.mask_deg)
        for sector in self.mask_sectors:
            width_deg = (sector.to_deg - sector.from_deg) % 360 or 360
            inside = (azimuth_deg - sector.from_deg) % 360 <= width_deg
            mask_deg[inside] = np.maximum(mask_deg[inside], sector.elevation_deg)
        return mask_deg


def listed_airport(icao: str) -> tuple[str, str, float, float, float]:
    """Code, name, latitude, longitude and metres above sea level, from the offline list of `airportsdata`."""
    import airportsdata

    code = icao.strip().upper()
    airports = airportsdata.load("ICAO")
    if (airport := airports.get(code)) is None:
        meant = next((icao for icao, known in airports.items() if code and known["iata"] == code), None)
        advice = (
            f"If you mean {airports[meant]['name']}, give {meant}."
            if meant
            else "Check it, or give the coordinates."
        )
        raise SettingError(f"No airport has the ICAO code '{code}'. {advice}")
    return code, airport["name"], airport["lat"], airport["lon"], round(airport["elevation"] * FOOT_M, 1)


def airport_site(icao: str) -> Site:
    """The reference point of an airport, with its height above the ellipsoid. It has no runways."""
    code, name, lat_deg, lon_deg, elevation_m = listed_airport(icao)
    height_m = round(elevation_m + geoid_height_m(lat_deg, lon_deg), 1)
    return Site(name=f"{code} {name}", lat_deg=lat_deg, lon_deg=lon_deg, height_m=height_m)
