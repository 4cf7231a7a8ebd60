"""Made-up pierce points, and a plain, slow fit that shares no code with the product's."""

import numpy as np
from scipy.stats import chi2

from ionodesk.sbas.bands import GridPoints
from ionodesk.sbas.points import PiercePoints

START_S = 1_400_000_100.0


def igps(*places):
    return GridPoints(*np.array(places, dtype=float).T)


def position_km(lat_deg, lon_deg):
    lat, lon, e2 = np.radians(lat_deg), np.radians(lon_deg), 0.00669437999014
    normal = 6378.137 / np.sqrt(1 - e2 * np.sin(lat) ** 2)
    level = (normal + 350) * np.cos(lat)
    return np.stack([level * np.cos(lon), level * np.sin(lon), (normal * (1 - e2) + 350) * np.sin(lat)], -1)


def local_km(place, lat_deg, lon_deg):
    lat, lon = np.radians(place)
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return (position_km(lat_deg, lon_deg) - position_km(*place)) @ np.array([east, np.cross(up, east), up]).T


def scatter(place=(35, 135), count=80, spread=0.15, epochs=1, noise_m=0.3, seed=0):
    """Points round a place, the same at each epoch but for their noise."""
    random = np.random.default_rng(seed)
    centre = position_km(*place)
    x, y, z = (centre / np.linalg.norm(centre) + random.uniform(-spread, spread, (count, 3))).T
    lat_deg, lon_deg = np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
    columns = (np.tile(values, epochs) for values in (lat_deg, lon_deg, random.uniform(0.05, 0.5, count)))
    lat_deg, lon_deg, sigma_m = columns
    return PiercePoints.of(
        lat_deg,
        lon_deg,
        5 + noise_m * random.standard_normal(count * epochs),
        sigma_m,
        START_S + 300.0 * np.repeat(np.arange(epochs), count),
        stations=[f"S{index // 8:03d}" for index in range(count)] * epochs,
        satellites=[f"G{index % 8 + 1:02d}" for index in range(count)] * epochs,
    )


def plain_fit(points, place, kept=True, kriging=False):
    """The default settings, by the textbook: kriging from its bordered system."""
    offset = local_km(place, points.lat_deg, points.lon_deg)
    distance = np.where(kept, np.linalg.norm(offset, axis=1), np.inf)
    radius = np.clip(np.sort(np.append(distance, [np.inf] * 30))[29], 800, 2100)
    used = distance <= radius
    count, offset, delay = used.sum(), offset[used], points.delay_m[used]
    if count < 10:
        return None
    weight = 1 / (points.sigma_m[used] ** 2 + 0.35**2)
    rows = np.column_stack([np.ones(count), offset[:, :2]])
    sill, nugget = (0.91, 0.09) if kriging else (0.0, 0.35**2)

    def shared(at):
        return sill * np.exp(-np.linalg.norm(offset - at, axis=1) / 8000)

    covariance = np.array([shared(at) for at in offset]) + np.diag(nugget + points.sigma_m[used] ** 2)
    bordered = np.block([[covariance, rows], [rows.T, np.zeros((3, 3))]])

    def weights(at):
        return np.linalg.solve(bordered, np.concatenate([shared(at), [1], at[:2]]))[:count]

    inverse, w = np.linalg.inv(covariance), weights(np.zeros(3))
    residual = delay - rows @ np.linalg.solve(rows.T @ inverse @ rows, rows.T @ inverse @ delay)
    return {
        "points": count,
        "radius_km": radius,
        "rcm": np.linalg.norm(weight @ offset / weight.sum()) / radius,
        "delay_m": w @ delay,
        "variance_m2": w @ covariance @ w - 2 * w @ shared(np.zeros(3)) + sill,
        "chi_square": residual @ inverse @ residual,
        "tripped": residual @ inverse @ residual > chi2.ppf(0.999, count - 3),
        "estimate": lambda at: weights(at) @ delay,
    }
