"""Protection levels and availability over a service area."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, partial

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.gnss.frames import ecef_m, enu_axes, lat_lon_deg, unit_vector
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.shell import pierce_point_deg
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.sbas.bands import wrapped_deg
from ionodesk.sbas.grid import Grid
from ionodesk.sbas.points import PiercePoints
from ionodesk.sbas.protection import ProtectionLevels, protection_levels
from ionodesk.sbas.settings import ServiceArea, UserSettings

_MARGIN_DEG = 4.0
_MOST_SAMPLES = 20_000_000


@dataclass(frozen=True, eq=False)
class AvailabilityMap:
    """Users on a mesh, at sea level. The levels have shape (latitudes, longitudes, epochs)."""

    settings: UserSettings
    lat_deg: Floats
    lon_deg: Floats
    """Rising, and so beyond 180 where the area crosses the antimeridian."""
    spacing_deg: float
    time_s: Floats
    levels: ProtectionLevels

    @cached_property
    def available(self) -> Bools:
        """Where both levels are within their alert limits."""
        return (self.levels.vpl_m <= self.settings.val_m) & (self.levels.hpl_m <= self.settings.hal_m)

    @cached_property
    def fraction(self) -> Floats:
        """The share of the epochs that are available, for each user."""
        return np.asarray(self.available.mean(axis=-1))

    def fill(
        self, epochs: slice, levels_at: Callable[[float, float], ProtectionLevels], progress: Progress
    ) -> None:
        """Set the levels of some epochs to those that `levels_at` gives for each latitude and longitude."""
        for row, column in tracked(
            list(np.ndindex(self.levels.vpl_m.shape[:2])), progress, "Protection levels"
        ):
            user = levels_at(self.lat_deg.item(row), self.lon_deg.item(column))
            for name, level_m in vars(user).items():
                getattr(self.levels, name)[row, column, epochs] = level_m

    def over_area(self, values: Floats | Bools) -> float:
        """The mean of one value for each user, by area."""
        weights = np.broadcast_to(np.cos(np.radians(self.lat_deg))[:, None], values.shape)
        return float(np.average(values, weights=weights))

    def nearest(self, lat_deg: float | None = None, lon_deg: float | None = None) -> tuple[int, int]:
        """The user nearest to a place; by default the one in the middle."""
        if lat_deg is None or lon_deg is None:
            return len(self.lat_deg) // 2, len(self.lon_deg) // 2
        return int(np.abs(self.lat_deg - lat_deg).argmin()), int(
            np.abs(wrapped_deg(self.lon_deg - lon_deg)).argmin()
        )


def median_level_m(level_m: Floats) -> Floats:
    """Give the median protection level over the last axis.

    An epoch with no position counts as unbounded, and an unbounded median is NaN.
    """
    return np.sort(level_m, axis=-1)[..., level_m.shape[-1] // 2]


def user_levels(
    grid: Grid, sky_m: Floats, lat_deg: float, lon_deg: float, settings: UserSettings
) -> ProtectionLevels:
    """One user's levels at each of the grid's epochs. `sky_m` has shape (epochs, satellites, 3)."""
    east, north, up = np.moveaxis((sky_m - ecef_m(lat_deg, lon_deg)) @ enu_axes(lat_deg, lon_deg).T, -1, 0)
    elevation_deg = np.degrees(np.arctan2(up, np.sqrt(east * east + north * north)))
    seen = elevation_deg >= settings.mask_deg
    # The satellites in view move to the front of each epoch's row, which is then cut short.
    packed = np.arange(max(seen.sum(axis=1).max(), 1)) < seen.sum(axis=1)[:, None]
    seen_deg = elevation_deg[seen], np.degrees(np.arctan2(east[seen], north[seen]))
    pierce_deg = pierce_point_deg(lat_deg, lon_deg, *seen_deg)
    variance_m2 = grid.for_user.correction(np.nonzero(seen)[0], *pierce_deg).variance_m2
    columns = np.full((3, *packed.shape), np.nan)
    columns[:, packed] = [*seen_deg, variance_m2]
    return protection_levels(columns[0], columns[1], columns[2], settings)


def availability(
    grid: Grid,
    orbits: Orbits,
    area: ServiceArea,
    settings: UserSettings | None = None,
    progress: Progress = silent,
) -> AvailabilityMap:
    """The levels of users on a mesh over an area with all four edges, from the GPS satellites of `orbits`."""
    settings, time_s = settings or UserSettings(), grid.fits.time_s
    positions_m = [orbits.positions_m(name, time_s) for name in orbits.satellites if name.startswith("G")]
    if len(positions_m) < 4:
        raise InsufficientDataError("The orbits hold fewer than four healthy GPS satellites.")
    sky_m = np.stack(positions_m, axis=1)
    users = empty_map(area, time_s, settings)
    users.fill(slice(None), partial(user_levels, grid, sky_m, settings=settings), progress)
    return users


def empty_map(area: ServiceArea, time_s: Floats, settings: UserSettings) -> AvailabilityMap:
    """Lay out the users of an area's mesh, with no levels yet."""
    lats_deg, lons_deg = _mesh(area)
    shape = (len(lats_deg), len(lons_deg), len(time_s))
    if np.prod(shape) > _MOST_SAMPLES:
        raise SettingError(
            f"{shape[0] * shape[1]:,} users at {shape[2]:,} epochs are too many. Widen the spacing, or "
            "choose a smaller area or a longer step."
        )
    levels = ProtectionLevels(*np.full((len(fields(ProtectionLevels)), *shape), np.nan))
    return AvailabilityMap(settings, lats_deg, lons_deg, area.spacing_deg, time_s, levels)


def completed_area(area: ServiceArea, monitors: PiercePoints) -> ServiceArea:
    """The area with its empty edges set round the monitor stations, or else by their pierce points."""
    sites_deg = [monitors.sites_deg[name] for name in monitors.present if name in monitors.sites_deg]
    lat_deg, lon_deg = np.array(sites_deg).T if sites_deg else (monitors.lat_deg, monitors.lon_deg)
    span, margin_deg = ((0, 100), _MARGIN_DEG) if sites_deg else ((10, 90), 0.0)
    return area_round(area, lat_deg, lon_deg, span, margin_deg)


def area_round(
    area: ServiceArea, lat_deg: Floats, lon_deg: Floats, span: tuple[int, int], margin_deg: float
) -> ServiceArea:
    """The area with its empty edges set at these percentiles of some places, and a margin beyond."""
    _, middle_deg = lat_lon_deg(unit_vector(0.0, lon_deg).mean(axis=0))
    (south, north), (west, east) = (
        np.round(np.percentile(degrees, span) + np.array([-margin_deg, margin_deg]))
        for degrees in (lat_deg, middle_deg + wrapped_deg(lon_deg - middle_deg))
    )
    if east - west >= 360:
        west, east = -180, 180
    else:
        west, east = wrapped_deg([west, east])
    found = {"south_deg": max(south, -90), "north_deg": min(north, 90), "west_deg": west, "east_deg": east}
    return area.replace(**{name: float(edge) for name, edge in found.items() if getattr(area, name) is None})


def _mesh(area: ServiceArea) -> tuple[Floats, Floats]:
    if area.south_deg is None or area.north_deg is None or area.west_deg is None or area.east_deg is None:
        raise SettingError("The service area needs all four edges.")
    width_deg = (area.east_deg - area.west_deg) % 360
    if not width_deg and area.east_deg != area.west_deg:
        width_deg = 360 - area.spacing_deg
    rows, columns = (
        int(span / area.spacing_deg + 1e-9) + 1 for span in (area.north_deg - area.south_deg, width_deg)
    )
    return (
        area.south_deg + area.spacing_deg * np.arange(rows, dtype=float),
        wrapped_deg(area.west_deg) + area.spacing_deg * np.arange(columns, dtype=float),
    )
