"""A cheap likeness of `hazard.excess` that has a gradient. It only proposes values, and proves nothing.

It knows the middle of each window, the nearest and the farthest aircraft of each zone, the most accurate
airborne class, and no heading. The descent corrects it by the true excess of each subset.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.service.batch import ByPeriod, PeriodBatch
from ionodesk.gbas.service.hazard import sign_weights
from ionodesk.gbas.service.normals import Normals, normal_terms
from ionodesk.gbas.service.solution import Tick

_TINY = 1e-9
_ELEMENTS = 120_000


@dataclass(frozen=True, eq=False)
class Sketch(ByPeriod):
    """The arrays begin with [period, view, near or far]. A view is one window in one zone."""

    design: Floats
    """[..., satellite, unknown]"""
    terms: Floats
    """[..., term, satellite]"""
    rest_m2: Floats
    """[..., satellite]: all of a range's variance but sigma_pr_gnd."""
    errors: Floats
    """[..., satellite]: the largest range error over the TEL."""
    impacts: Floats | None
    """[..., impact, satellite]: the same for a front or a bubble."""
    per_sigma: Floats
    """[..., 1]: the VPL over VAL, for a sigma_vert of 1 m."""
    signs: list[tuple[float, float]]

    @classmethod
    def of(cls, batch: PeriodBatch) -> Self:
        """Sketch a batch at its nominal sigma_vig."""
        fleet, middles = batch.fleet, np.arange(1, len(batch.fleet.moments_s), 2)
        outer = np.array([np.flatnonzero(fleet.zone == zone)[[0, -1]] for zone in np.unique(fleet.zone)])
        moment, sample = np.repeat(middles, len(outer))[:, None], np.tile(outer, (len(middles), 1))
        mm_km = np.min(batch.held_over_mm_km, initial=batch.nominal.sigma_vig_mm_km[0])
        iono_m = batch.obliquity[:, moment] * (fleet.separation_km[sample] * mm_km / 1000)[..., None]
        tel_m = (fleet.tel_m[sample] * (1 - fleet.margin))[..., None]
        per_sigma = fleet.setup.gbas.h0_multiplier / (fleet.val_m[sample] * (1 + fleet.margin))
        design = batch.design[:, moment]
        return cls(
            design,
            np.ascontiguousarray(np.moveaxis(normal_terms(design), 0, -2)),
            (batch.fixed_m2.min(axis=2)[:, moment, sample] + iono_m**2),
            (batch.full_m.swapaxes(1, 2)[:, sample] / tel_m),
            None if batch.impacts_m is None else (batch.impacts_m[:, sample] / tel_m[..., None]),
            np.broadcast_to(per_sigma[..., None], (len(batch), *sample.shape, 1)),
            sign_weights(fleet.setup.scenario),
        )

    @property
    def harmless_m(self) -> Floats:
        """[period, satellite]: about the sigma_pr_gnd at which no geometry could be hazardous."""
        return np.asarray((self.errors / self.per_sigma).max(axis=(1, 2)))

    def every_excess(self, ground_m: Floats, subsets: Floats, tick: Tick = lambda: None) -> Floats:
        """Give [period, view, subset] for all of a batch's subsets, in pieces that stay in the cache."""
        height, parts = max(_ELEMENTS // (self.rest_m2[0].size * len(subsets)), 1), []
        for top in range(0, len(ground_m), height):
            tick()
            rows = slice(top, top + height)
            parts.append(self.take(rows).at(ground_m[rows], subsets.T[None]).excess)
        return np.concatenate(parts)

    def at(self, ground_m: Floats, kept: Floats) -> "Sketched":
        """Solve the subsets `kept`, given as [period or 1, satellite, subset], under these values."""
        weights = 1 / (self.rest_m2 + (ground_m**2)[:, None, None])
        weights = weights[..., None] * kept[:, None, None]
        normals = Normals.of(np.ascontiguousarray(np.moveaxis(self.terms @ weights, -2, 0)))
        x, y, z = (each / normals.determinant for each in normals.cofactors[2])
        s_vert = self.design @ np.stack([x, y, z, *normals.clocks(x, y, z)], axis=-2)
        s_vert *= weights
        struck = self._struck(s_vert)
        miev, vertical_m2 = np.maximum((struck * s_vert).sum(axis=-2), _TINY), np.maximum(z, _TINY)
        # Both grow with the separation, so the worst aircraft is the one at which they cross.
        above, below = np.log(miev), -np.log(self.per_sigma**2 * vertical_m2) / 2
        rise = np.maximum(above[:, :, 1:] - above[:, :, :1], _TINY)
        fall = np.maximum(below[:, :, :1] - below[:, :, 1:], _TINY)
        place = (below[:, :, :1] - above[:, :, :1]) / (rise + fall)
        of_miev = np.where(place <= 0, 0, np.where(place >= 1, 1, fall / (rise + fall)))
        place = np.clip(place, 0, 1)
        by_sample = np.concatenate([1 - place, place], axis=2)
        on_above, on_below = by_sample * of_miev, by_sample * (1 - of_miev)
        excess = (on_above * above + on_below * below).sum(axis=2)
        return Sketched(
            excess, self.design, normals, weights, s_vert, struck, on_above / miev, on_below, vertical_m2
        )

    def _struck(self, s_vert: Floats) -> Floats:
        """Give the signed range errors that make each subset's MIEV."""
        tried = list[Floats]()
        for up, down in self.signs:
            signed = np.sign(s_vert) if up == down else np.where(s_vert > 0, up, -down)
            if self.impacts is None:
                signed *= self.errors[..., None]
                shares = signed * s_vert
                lesser = shares * (shares < shares.max(axis=-2, keepdims=True))
                signed *= shares >= lesser.max(axis=-2, keepdims=True)
            else:
                worst = ((signed * s_vert).swapaxes(-1, -2) @ self.impacts.swapaxes(-1, -2)).argmax(axis=-1)
                signed *= self.impacts[(*np.indices(worst.shape, sparse=True)[:-1], worst)].swapaxes(-1, -2)
            tried.append(signed)
        if len(tried) == 1:
            return tried[0]
        return np.where(((tried[0] - tried[1]) * s_vert).sum(axis=-2, keepdims=True) > 0, tried[0], tried[1])


@dataclass(frozen=True, eq=False)
class Sketched:
    """Some subsets under some values."""

    excess: Floats
    """[period, view, subset]"""
    _design: Floats
    _normals: Normals
    _weights: Floats
    _s_vert: Floats
    _struck: Floats
    _on_miev: Floats
    _on_below: Floats
    _vertical_m2: Floats

    def gradient(self, prices: Floats) -> Floats:
        """Differentiate by each satellite's variance: the first subset's log VPL, plus the priced excesses.

        With v the variances, d(sigma^2)/dv_k = S_k^2. For range errors c, d(c'S)/dv_k is -S_k / v_k times
        the residual that c leaves on satellite k.
        """
        normals, s_vert, prices = self._normals, self._s_vert, prices[:, :, None]
        sides = np.moveaxis(self._design.swapaxes(-1, -2) @ (self._weights * self._struck), -2, 0)
        position = normals.solved(
            *(sides[:3] - sum(m * s for m, s in zip(normals.means, sides[3:], strict=True)))
        )
        clocks = zip(normals.clocks(*position), sides[3:], normals.totals, strict=True)
        pull = self._design @ np.stack(
            [*position, *(own + side / total for own, side, total in clocks)], axis=-2
        )
        pull -= self._struck
        pull *= self._weights
        pull *= (prices * self._on_miev)[..., None, :]
        on_level = -prices * self._on_below
        on_level[:, :, 1, 0] += 1 / prices.shape[1]
        pull += s_vert * (on_level / (2 * self._vertical_m2))[..., None, :]
        return np.asarray(np.einsum("pvenk,pvenk->pn", pull, s_vert))
