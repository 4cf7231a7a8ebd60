"""An SBAS user's error budget and protection levels."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gnss.airborne import airborne_sigma_m
from ionodesk.gnss.shell import obliquity
from ionodesk.sbas.settings import K_HORIZONTAL, K_VERTICAL, UserSettings


@dataclass(frozen=True, eq=False)
class ProtectionLevels:
    """NaN where the corrected satellites give no position.

    A share is the level that one source of error would give through the same weights. The squares of the
    vertical shares, with the receiver's and the troposphere's, sum to the square of the VPL.
    """

    vpl_m: Floats
    hpl_m: Floats
    vpl_ionosphere_m: Floats
    hpl_ionosphere_m: Floats
    vpl_clock_orbit_m: Floats


def troposphere_variance_m2(elevation_deg: Floats) -> Floats:
    """The square of 0.12 m * 1.001 / sqrt(0.002001 + sin^2 el)."""
    return np.asarray((0.12 * 1.001) ** 2 / (0.002001 + np.sin(np.radians(elevation_deg)) ** 2))


def uire_variance_m2(uive_variance_m2: Floats, elevation_deg: Floats) -> Floats:
    """The slant variance of the ionospheric correction: sigma_UIRE = F sigma_UIVE."""
    return obliquity(elevation_deg) ** 2 * uive_variance_m2


def protection_levels(
    elevation_deg: Floats, azimuth_deg: Floats, uive_variance_m2: Floats, settings: UserSettings
) -> ProtectionLevels:
    """VPL = 5.33 sigma_up and HPL = 6.0 times the error ellipse's semi-major axis, with one receiver clock.

    Satellites lie along the last axis. One whose variance is NaN has no correction, and is not used.
    """
    seen_deg = np.where(elevation_deg >= settings.mask_deg, elevation_deg, np.nan)
    return levels_of_budget(
        seen_deg,
        azimuth_deg,
        uive_variance_m2,
        settings.clock_orbit_variance_m2,
        airborne_sigma_m(seen_deg) ** 2,
    )


def levels_of_budget(
    elevation_deg: Floats,
    azimuth_deg: Floats,
    uive_variance_m2: Floats | float,
    clock_orbit_variance_m2: Floats | float,
    air_variance_m2: Floats,
) -> ProtectionLevels:
    """Compute the levels as `protection_levels` does, with each satellite's own variances.

    A NaN in any of its variances leaves a satellite out.
    """
    used = np.isfinite(elevation_deg + uive_variance_m2 + clock_orbit_variance_m2 + air_variance_m2)
    elevation_deg = np.where(used, elevation_deg, 90.0)
    elevation, azimuth = np.radians(elevation_deg), np.radians(np.where(used, azimuth_deg, 0.0))
    uire_m2 = uire_variance_m2(np.where(used, uive_variance_m2, 0.0), elevation_deg)
    clock_orbit_m2 = np.where(used, clock_orbit_variance_m2, 0.0)
    local_m2 = np.where(used, air_variance_m2, 0.0) + troposphere_variance_m2(elevation_deg)
    total_m2 = clock_orbit_m2 + uire_m2 + local_m2
    level = np.cos(elevation)
    geometry = np.stack(
        [-level * np.sin(azimuth), -level * np.cos(azimuth), -np.sin(elevation), np.ones_like(level)], axis=-2
    )
    weighted = geometry * (used / total_m2)[..., None, :]
    normal = weighted @ geometry.swapaxes(-1, -2)
    solvable = (used.sum(axis=-1) >= 4) & (np.linalg.det(normal) > 1e-14 * normal[..., 3, 3] ** 4)
    normal = np.where(solvable[..., None, None], normal, np.eye(4))
    projection = np.where(solvable[..., None, None], np.linalg.inv(normal) @ weighted, np.nan)
    east, north, up = np.moveaxis(projection[..., :3, :], -2, 0)

    def vertical_m(variance_m2: Floats) -> Floats:
        return np.asarray(K_VERTICAL * np.sqrt((up * up * variance_m2).sum(axis=-1)))

    def horizontal_m(variance_m2: Floats) -> Floats:
        ee, nn, en = (
            (a * b * variance_m2).sum(axis=-1) for a, b in ((east, east), (north, north), (east, north))
        )
        return np.asarray(K_HORIZONTAL * np.sqrt((ee + nn) / 2 + np.hypot((ee - nn) / 2, en)))

    return ProtectionLevels(
        vpl_m=vertical_m(total_m2),
        hpl_m=horizontal_m(total_m2),
        vpl_ionosphere_m=vertical_m(uire_m2),
        hpl_ionosphere_m=horizontal_m(uire_m2),
        vpl_clock_orbit_m=vertical_m(clock_orbit_m2),
    )
