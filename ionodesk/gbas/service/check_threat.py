"""The threat as the independent check applies it: to one aircraft's own sky, at its own moment."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.gbas.service.settings import ServiceThreat
from ionodesk.gbas.site import Site
from ionodesk.gnss.shell import SHELL_RADIUS_M, pierce_vector

_STEPS_BETWEEN = 7


@dataclass(frozen=True, eq=False)
class Exposure:
    """Some aircraft with as many satellites. Arrays are [aircraft] or [aircraft, satellite]."""

    threat: ServiceThreat
    site: Site
    zone: Ints
    separation_km: Floats
    angles_deg: tuple[Floats, Floats]
    later: tuple[Floats, Floats, float] | None
    """Elevation and azimuth so many seconds later. The `bound` scenario needs no speeds, and has none."""
    slope_mm_km: Floats | float = np.nan
    """A bound on each satellite's error over the separation, where it is not NaN."""

    def worst_m(self, s_vert: Floats) -> tuple[Floats, Ints]:
        """The largest vertical error of any subset and any impact, and that subset."""
        elevation_deg = self.angles_deg[0]
        first, second = np.triu_indices(elevation_deg.shape[1], 1)
        every = np.arange(len(s_vert))
        full_m = self._on(slice(None), None, np.zeros((*elevation_deg.shape, 1)))[..., 0]
        most_m = np.sort(np.abs(s_vert) * full_m[:, None], axis=2)[..., -2:].sum(axis=2)
        if self.later is None and self.threat.scenario.pair_error == "absolute":
            return most_m.max(axis=1), most_m.argmax(axis=1)
        if self.later is None:
            alone_m, on_first_m, on_second_m = full_m, full_m[:, first, None], full_m[:, second, None]
        else:
            alone_m, on_first_m, on_second_m = self._moving(first, second, *self.later)
        # No subset exceeds the full error on its two largest ranges: try them in that order, until none can.
        worst_m, which = np.zeros(len(s_vert)), most_m.argmax(axis=1)
        for subset in np.argsort(-most_m, axis=1).T:
            if not len(rows := np.flatnonzero(most_m[every, subset] > worst_m)):
                break
            s = s_vert[rows, subset[rows]]
            a, b = s[:, first, None] * on_first_m[rows], s[:, second, None] * on_second_m[rows]
            found_m = np.maximum(self._pair_m(a, b).max(axis=(1, 2)), np.abs(s * alone_m[rows]).max(axis=1))
            which[rows] = np.where(found_m > worst_m[rows], subset[rows], which[rows])
            worst_m[rows] = np.maximum(worst_m[rows], found_m)
        return worst_m, which

    def _pair_m(self, a: Floats, b: Floats) -> Floats:
        scenario = self.threat.scenario
        if scenario.pair_error == "absolute":
            return np.asarray(np.abs(a) + np.abs(b))
        if scenario.pair_error == "signed":
            return np.asarray(np.abs(a + b))
        weight = scenario.opposite_weight
        return np.asarray(np.max(np.abs([a + b, a - weight * b, b - weight * a]), axis=0))

    def _error_m(self, aircraft: Ints, steepest: Floats, relative_m_s: Floats) -> Floats:
        """The worst range error of any slope up to the steepest."""
        scenario, relative_m_s = self.threat.scenario, np.abs(relative_m_s) - 1e-9
        steepest = steepest + 0 * relative_m_s
        per_slope_m = self.separation_km[aircraft] / 1000
        slow = (relative_m_s <= scenario.slow_m_s) | (
            steepest * relative_m_s <= 1e6 * scenario.undetected_rate_m_s
        )
        capped_m = np.where(
            relative_m_s <= scenario.moderate_m_s, scenario.moderate_error_m, scenario.fast_error_m
        )
        gentler_m = 1e6 * scenario.undetected_rate_m_s / np.maximum(relative_m_s, 1e-9) * per_slope_m
        error_m = np.minimum(steepest * per_slope_m, np.where(slow, np.inf, np.maximum(capped_m, gentler_m)))
        for zone, simulated in enumerate(self.threat.simulated):
            if simulated is not None:
                here = self.zone[aircraft] == zone
                error_m = np.maximum(error_m, here * simulated(steepest, relative_m_s) * per_slope_m)
        return np.asarray(error_m)

    def _moving(
        self, first: Ints, second: Ints, elevation_deg: Floats, azimuth_deg: Floats, after_s: float
    ) -> tuple[Floats, Floats, Floats]:
        """The errors on each satellite alone, and [aircraft, pair, impact] on the two of each pair."""
        model, scenario, site = self.threat.model, self.threat.scenario, self.site
        ipp = pierce_vector(site.lat_deg, site.lon_deg, *self.angles_deg)
        moved = pierce_vector(site.lat_deg, site.lon_deg, elevation_deg, azimuth_deg) - ipp
        velocity_m_s = np.nan_to_num(moved) * SHELL_RADIUS_M / after_s
        middle = _unit(ipp[:, first] + ipp[:, second])
        east, line = _unit(np.cross((0, 0, 1), middle)), ipp[:, second] - ipp[:, first]
        ways = (1,) if model.eastward else (1, -1)
        if scenario.kind == "front":
            across = _unit(np.cross(middle, line))
            across *= np.where(np.sum(across * east, axis=-1, keepdims=True) < 0, -1, 1)
            along_m_s = [np.sum(velocity_m_s[:, at] * across, axis=-1) for at in (first, second)]
            fastest_m_s = np.linalg.norm(velocity_m_s, axis=-1)
            if model.eastward:  # Such a front cannot follow a pierce point that moves west.
                eastward_m_s = np.sum(velocity_m_s * _unit(np.cross((0, 0, 1), ipp)), axis=-1)
                fastest_m_s = np.sqrt(np.abs(fastest_m_s**2 - np.minimum(eastward_m_s, 0) ** 2))
            speeds_m_s = self._speeds_m_s(fastest_m_s[..., None])
            alone_m = self._on(slice(None), speeds_m_s, np.minimum(speeds_m_s, fastest_m_s[..., None])).max(
                axis=2
            )
            covered, apart = np.ones(middle.shape[:2]), np.zeros(middle.shape[:2])
        else:
            eastward_m_s = np.sum(velocity_m_s * _unit(np.cross((0, 0, 1), ipp)), axis=-1)
            along_m_s = [eastward_m_s[:, first], eastward_m_s[:, second]]
            drifts_m_s = [way * eastward_m_s[..., None] for way in ways]
            alone_m = np.max([self._on(slice(None), self._speeds_m_s(v), v) for v in drifts_m_s], axis=(0, 3))
            north = np.radians(scenario.declination_deg or 0.0)
            magnetic = np.cos(north) * np.cross(middle, east) + np.sin(north) * east
            covered = np.abs(np.sum(_unit(line) * magnetic, axis=-1)) >= np.cos(np.radians(scenario.tilt_deg))
            angle = np.arccos(np.clip(np.sum(ipp[:, first] * ipp[:, second], axis=-1), -1, 1))
            apart = SHELL_RADIUS_M * angle > 1000 * scenario.spacing_km
        pair_errors_m = [[(alone_m[:, at] * apart)[..., None]] for at in (first, second)]
        for way in ways:
            own_m_s = [way * along[..., None] for along in along_m_s]
            speeds_m_s = self._speeds_m_s(np.concatenate(self._telling(first, second, *own_m_s), axis=2))
            for errors_m, at, ipp_m_s in zip(pair_errors_m, (first, second), own_m_s, strict=True):
                errors_m.append(self._on(at, speeds_m_s, ipp_m_s) * covered[..., None])
        return alone_m, np.concatenate(pair_errors_m[0], axis=2), np.concatenate(pair_errors_m[1], axis=2)

    def _telling(self, first: Ints, second: Ints, first_m_s: Floats, second_m_s: Floats) -> list[Floats]:
        """Speeds between those of two pierce points, and those at which either error is about to fall."""
        low, high, scenario = (
            np.minimum(first_m_s, second_m_s),
            np.maximum(first_m_s, second_m_s),
            self.threat.scenario,
        )
        slope_mm_km = np.maximum(self.threat.model.slant_slope_mm_km(self.angles_deg[0]), 1e-9)
        slow_m_s = np.maximum(scenario.slow_m_s, 1e6 * scenario.undetected_rate_m_s / slope_mm_km)
        limits_m_s = np.stack(
            np.broadcast_arrays(slow_m_s[:, first], slow_m_s[:, second], scenario.moderate_m_s), axis=2
        )
        return [low + (high - low) * np.linspace(0, 1, _STEPS_BETWEEN), low + limits_m_s, high - limits_m_s]

    def _speeds_m_s(self, wanted_m_s: Floats) -> Floats:
        """The model's speeds that are nearest to these, and its corners."""
        model = self.threat.model
        corners_m_s = np.zeros((*wanted_m_s.shape[:2], 1)) + [speed for speed, _ in model.slope_by_speed]
        every_m_s: Floats = np.clip(
            np.concatenate([wanted_m_s, corners_m_s], axis=2), model.min_speed_m_s, model.max_speed_m_s
        )
        return every_m_s

    def _on(self, satellites: Ints | slice, speed_m_s: Floats | None, ipp_m_s: Floats) -> Floats:
        """The errors of fronts at some speeds. With none, the steepest keeps pace with the pierce point."""
        aircraft = np.arange(len(self.zone))[:, None, None]
        relative_m_s = 0 * ipp_m_s if speed_m_s is None else speed_m_s - ipp_m_s
        elevation_deg = self.angles_deg[0]
        steepest = self.threat.model.slant_slope_mm_km(elevation_deg[:, satellites, None], speed_m_s)
        error_m = self._error_m(aircraft, steepest, relative_m_s)
        given = np.broadcast_to(self.slope_mm_km, elevation_deg.shape)[:, satellites, None]
        given_m = given * self.separation_km[aircraft] / 1000
        return np.asarray(np.where(given > steepest, given_m, np.fmin(error_m, given_m)))


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))
