"""What the SBAS maps share: the names of places and times, and the stations."""

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.charts.content import Column
from ionodesk.charts.spec import LATITUDE, LONGITUDE, Axis, Colour, Points
from ionodesk.gnss.frames import lat_lon_deg, unit_vector
from ionodesk.sbas.bands import wrapped_deg
from ionodesk.sbas.points import PiercePoints

LAT_COLUMN, LON_COLUMN = Column("Lat", "deg", ".1f"), Column("Lon", "deg", ".1f")


def place_text(lat_deg: float, lon_deg: float) -> str:
    """Write a place, such as 35°N 140°E."""
    lon_deg = float(wrapped_deg(lon_deg))
    return (
        f"{abs(lat_deg):.4g}°{'S' if lat_deg < 0 else 'N'} {abs(lon_deg):.4g}°{'W' if lon_deg < 0 else 'E'}"
    )


def time_text(time_s: float, timed: bool = True) -> str:
    """Date and time, where the source gave them."""
    return (
        Column("", format="time").text(float(time_s)) if timed and np.isfinite(time_s) else "time not given"
    )


def metres(value_m: float, digits: int = 2) -> str:
    """A length with its unit, or `none`."""
    return f"{value_m:.{digits}f} m" if np.isfinite(value_m) else "none"


def map_axes(lat_deg: Floats, lon_deg: Floats, margin_deg: float) -> tuple[Axis, Axis]:
    """Longitude and latitude axes fixed round some places, on whichever side of the antimeridian."""
    middle_deg = lat_lon_deg(unit_vector(0.0, lon_deg).mean(axis=0))[1]
    unwrapped_deg = middle_deg + wrapped_deg(lon_deg - middle_deg)
    x, y = (
        Axis(
            axis.label,
            axis.unit,
            range=(float(degrees.min()) - margin_deg, float(degrees.max()) + margin_deg),
        )
        for axis, degrees in ((LONGITUDE, unwrapped_deg), (LATITUDE, lat_deg))
    )
    return x, y


def station_marks(
    points: PiercePoints, label: str = "Monitor", colour: Colour = "ink", size: float = 8
) -> list[Points]:
    """The stations whose positions are known."""
    names = [name for name in points.present if name in points.sites_deg]
    if not names:
        return []
    lats, lons = zip(*(points.sites_deg[name] for name in names), strict=True)
    return [
        Points(lons, lats, symbol="triangle", size=size, tips=names, label=label, colour=colour, fit=False)
    ]


def with_gaps(time_s: Floats, *series: Floats) -> list[Floats]:
    """Times and series with a NaN in each gap, so that no curve is drawn across one."""
    steps_s = np.diff(time_s)
    gaps = np.flatnonzero(steps_s > 1.5 * np.median(steps_s)) + 1 if len(steps_s) else np.empty(0, dtype=int)
    return [
        np.insert(time_s, gaps, time_s[gaps - 1]),
        *(np.insert(values, gaps, np.nan) for values in series),
    ]
