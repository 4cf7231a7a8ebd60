"""The range error of an aircraft's own receiver, which GBAS and SBAS model alike."""

from typing import Literal

import numpy as np

from ionodesk.arrays import Floats

# a0 (m), a1 (m) and theta0 (deg) of each airborne accuracy designator.
_NOISE = {"A": (0.15, 0.43, 6.9), "B": (0.11, 0.13, 4.0)}


def airborne_sigma_m(elevation_deg: Floats, designator: Literal["A", "B"] = "B") -> Floats:
    """Noise a0 + a1 exp(-el / theta0) and multipath, summed as squares."""
    a0, a1, theta0 = _NOISE[designator]
    return np.hypot(a0 + a1 * np.exp(-elevation_deg / theta0), airborne_multipath_m(elevation_deg))


def airborne_multipath_m(elevation_deg: Floats) -> Floats:
    """The sigma of the airframe's multipath: 0.13 + 0.53 exp(-el / 10)."""
    return np.asarray(0.13 + 0.53 * np.exp(-elevation_deg / 10))
