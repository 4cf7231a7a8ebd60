"""The protection levels of many geometries at once. Every screening and every plot takes them from here.

Only the checks keep formulas of their own (`confirmation.py`, `service/check.py`), so that they can disagree.
"""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.sigmas import GbasSettings

_RIDGE = 1e-12
"""Keeps a singular geometry invertible, with levels of kilometres. It also takes out an unseen clock."""


@dataclass(frozen=True, eq=False)
class Projected:
    """Range errors projected on an axis of the position. Arguments broadcast against `s`, or `sigma_m`."""

    s: Floats
    """[..., satellite]: metres along the axis for each metre of range error."""
    sigma_m: Floats

    def h0_m(self, k_ffmd: float) -> Floats:
        """Compute K_ffmd sigma (Rungruengwajiake 2017, eq. 6)."""
        return k_ffmd * self.sigma_m

    def h1_m(self, ground_m: Floats, gbas: GbasSettings) -> Floats:
        """Compute sum |S_i| B + K_md sigma', where sigma' has the ground variance times M / (M - 1)."""
        faulted_m2 = self.sigma_m**2 + np.sum((self.s * ground_m) ** 2, axis=-1) / (gbas.receivers - 1)
        bias_m = gbas.b_value_m * np.abs(self.s).sum(axis=-1)
        return np.asarray(bias_m + gbas.h1_multiplier * np.sqrt(faulted_m2))

    def ephemeris_m(self, distance_km: Floats | float, p_value: Floats, k_md_e: float) -> Floats:
        """Compute max |S_k| x_air P_k + K_md_e sigma (Rungruengwajiake 2017, eq. 7)."""
        lever = (np.abs(self.s) * p_value).max(axis=-1)
        return np.asarray(1000 * distance_km * lever + k_md_e * self.sigma_m)

    def screening_m(self, distance_km: Floats | float, p_value: Floats, gbas: GbasSettings) -> Floats:
        """Compute the level that screens a subset out. H1 does not, since the B-values may be zero."""
        return np.maximum(self.h0_m(gbas.h0_multiplier), self.ephemeris_m(distance_km, p_value, gbas.k_md_e))

    def levels_m(
        self, distance_km: Floats | float, ground_m: Floats, p_value: Floats, gbas: GbasSettings
    ) -> Floats:
        """Stack the H0, H1 and ephemeris levels on a last axis."""
        ephemeris_m = self.ephemeris_m(distance_km, p_value, gbas.k_md_e)
        return np.stack([self.h0_m(gbas.h0_multiplier), self.h1_m(ground_m, gbas), ephemeris_m], axis=-1)


def project(geometry: Floats, weights: Floats, axes: Floats) -> Projected:
    """Project weighted least squares on some axes: S = a' inv(G'WG) G'W, and sigma^2 = a' inv(G'WG) a.

    `geometry` is [..., satellite, unknown]. `weights` is [..., row, satellite], with zero for a satellite
    that a row lacks. `axes` is [axis, 3] or [row, axis, 3]. The result is [..., row, axis].
    """
    *_, count, size = geometry.shape
    outer = (geometry[..., None] * geometry[..., None, :]).reshape(*geometry.shape[:-1], -1)
    normal = weights @ outer
    normal[..., :: size + 1] += _RIDGE
    padded = np.zeros((*axes.shape[:-1], size))
    padded[..., :3] = axes
    solved = np.linalg.solve(normal.reshape(*normal.shape[:-1], size, size), padded.swapaxes(-1, -2))
    solved = solved.swapaxes(-1, -2)
    s = solved.reshape(*solved.shape[:-3], -1, size) @ geometry.swapaxes(-1, -2)
    s = s.reshape(*solved.shape[:-1], count) * weights[..., None, :]
    return Projected(s, np.sqrt(np.abs(np.sum(solved * padded, axis=-1))))


def approach_axes(gbas: GbasSettings) -> Floats:
    """Give the vertical axis, S_z + S_x tan(glide path), and the lateral one, in the frame of an approach."""
    return np.array([(gbas.glide_slope, 0, 1), (0, 1, 0)])
