"""The two steps that almanacs and broadcast ephemerides share."""

import numpy as np

from ionodesk.arrays import Bools, Floats

GPS_GM_M3_S2 = 3.986005e14


def eccentric_anomaly_rad(mean_anomaly_rad: Floats, eccentricity: Floats | float) -> Floats:
    """Kepler's equation by Newton's method, for the eccentricities of navigation satellites."""
    anomaly = mean_anomaly_rad + eccentricity * np.sin(mean_anomaly_rad)
    unsettled: Bools | bool = True  # Each stops by itself, so that none depends on the others.
    for _ in range(10):
        residual = anomaly - eccentricity * np.sin(anomaly) - mean_anomaly_rad
        step = residual / (1 - eccentricity * np.cos(anomaly))
        anomaly = anomaly - step * unsettled
        unsettled = np.abs(step) > 1e-6  # Convergence is quadratic: under 1e-12 rad is left.
        if not np.any(unsettled):
            break
    return anomaly


def orbit_position_m(
    radius_m: Floats, latitude_argument_rad: Floats, inclination_rad: Floats | float, node_rad: Floats
) -> Floats:
    """A point of an orbit, in the frame in which the node's longitude is given."""
    x, y = radius_m * np.cos(latitude_argument_rad), radius_m * np.sin(latitude_argument_rad)
    level = y * np.cos(inclination_rad)
    cos_node, sin_node = np.cos(node_rad), np.sin(node_rad)
    return np.stack(
        [x * cos_node - level * sin_node, x * sin_node + level * cos_node, y * np.sin(inclination_rad)],
        axis=-1,
    )
