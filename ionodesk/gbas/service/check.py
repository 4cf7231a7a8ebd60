"""The independent check: a broadcast tried on random aircraft, straight from the definitions.

Nothing here comes from the search: no samples, margins, bounds or intervals, and not its choice of
satellites. Each aircraft has its own moment, distance and speed, sees whatever is in view and broadcast at
that moment, and has every one of its subsets solved in full. Some are drawn just after the values have
changed, and still hold old ones (`check_changeover.py`).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import combinations
from math import comb

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.gbas.epoch import Setup
from ionodesk.gbas.protection import vertical_alert_limit_m
from ionodesk.gbas.service.check_changeover import DRAW, Draws, draw_old_values, held_p, not_yet_used
from ionodesk.gbas.service.check_threat import Exposure
from ionodesk.gbas.service.schedule import Schedule
from ionodesk.gbas.service.settings import Service, ServiceThreat, airborne_classes, zones
from ionodesk.gbas.sigmas import sigma_air_m
from ionodesk.gbas.sky import SatelliteOutage
from ionodesk.gnss.frames import elevation_azimuth_deg
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.shell import obliquity
from ionodesk.gnss.time import to_iso
from ionodesk.jobs.progress import Progress, silent

MAX_SOLUTIONS = 1e9
_BLOCK_DRAWS = 2500
_BLOCK_SUBSETS = 8000
_AT_EACH_END = 0.1
"""The share of draws at each end of a range, where uniform draws would never fall and hazards often lie."""
_GPS_ALONE = 0.3
_IN_CHANGEOVER = 0.3
"""The share of draws that is put into the changeover time, besides those that fall there anyway."""
_SAME_SKY_DEG = 1.0
_LATER_S = 0.05


@dataclass(frozen=True)
class Approaching:
    """One aircraft at one moment."""

    time_s: float
    distance_km: float
    speed_m_s: float
    heading_deg: float
    airborne: str
    missing: tuple[str, ...]
    """The satellites that are broadcast, but not in its subset."""


@dataclass(frozen=True)
class CheckResult:
    """What the check found. The worst aircraft is the one with the least margin to its TEL."""

    draws: int
    seed: int
    with_approach: int
    """Aircraft that had at least one usable subset."""
    hazardous: int
    worst_miev_m: float
    margin_m: float
    worst: Approaching | None
    in_changeover: int = 0
    """Aircraft that were drawn within the changeover time, with a mixture of old and new values."""

    @property
    def passed(self) -> bool:
        """Whether no aircraft had a hazardous subset."""
        return self.hazardous == 0


@dataclass(frozen=True, eq=False)
class BroadcastTrial:
    """A broadcast, and the world in which it is tried."""

    schedule: Schedule
    orbits: Orbits
    outages: Sequence[SatelliteOutage]
    setup: Setup
    service: Service
    threat: ServiceThreat

    def run(self, progress: Progress = silent) -> CheckResult:
        """Try the service's number of aircraft, and at least one in every period."""
        schedule, service = self.schedule, self.service
        if not len(schedule.starts_s):
            return CheckResult(0, service.seed, 0, 0, np.nan, np.nan, None)
        self._require_same_sky()
        count = max(service.draws, len(schedule.starts_s))
        sent = np.isfinite(schedule.sigma_pr_gnd_m).sum(axis=1).tolist()
        each = np.mean([sum(comb(n, k) for k in range(self.setup.scenario.lost + 1)) for n in sent])
        if count * each > MAX_SOLUTIONS:
            raise SettingError(
                f"The check is too large to compute: {count:,} aircraft with about {each:,.0f} subsets each. "
                "Use fewer aircraft in the check, or lose fewer satellites."
            )
        random, tels_m = (
            np.random.default_rng(service.seed),
            np.array([p.tel_m or np.inf for p in self.setup.points]),
        )
        with_approach, hazardous, margin_m, worst_m, worst = 0, 0, np.inf, np.nan, None
        in_changeover = 0
        for first in range(0, count, _BLOCK_DRAWS):
            draws = self._drawn(random, np.arange(first, min(first + _BLOCK_DRAWS, count)), count)
            in_changeover += int(np.count_nonzero(draws["p_lag"]))
            mievs_m, used = self.worst_mievs_m(
                draws,
                partial(progress, first / count, "Checking the values on random aircraft"),
            )
            left_m = tels_m[draws["zone"]] - mievs_m
            with_approach, hazardous = (
                with_approach + int(np.sum(mievs_m >= 0)),
                hazardous + int(np.sum(left_m < 0)),
            )
            if np.any(left_m < margin_m):
                at = int(np.nanargmin(left_m))
                margin_m, worst_m, worst = left_m[at], mievs_m[at], self._described(draws[at], used[at])
        margin_m = float(margin_m) if worst else np.nan
        return CheckResult(
            count, service.seed, with_approach, hazardous, float(worst_m), margin_m, worst, in_changeover
        )

    def worst_mievs_m(self, draws: Draws, tick: Callable[[], None] = lambda: None) -> tuple[Floats, Floats]:
        """The largest MIEV of each aircraft's usable subsets, NaN if it has none; and that subset."""
        schedule, site, times_s = self.schedule, self.setup.site, draws["time_s"]
        elevation_deg, azimuth_deg = self._angles_deg(times_s)
        seen = np.isfinite(schedule.sigma_pr_gnd_m[draws["period"]]) & (
            elevation_deg >= site.mask_at_deg(azimuth_deg)
        )
        for outage in self.outages:
            if outage.satellite in schedule.satellites:
                seen[outage.holds(times_s), schedule.satellites.index(outage.satellite)] = False
        seen &= ~not_yet_used(schedule, draws, self.service.changeover_s)
        is_gps = np.array([name[0] == "G" for name in schedule.satellites])
        seen &= is_gps | ~draws["gps_alone"][:, None]
        later_deg = self._angles_deg(times_s + _LATER_S) if self.threat.scenario.kind != "bound" else None
        # A table repeats the model's slope where that held, and then the model's limits by speed hold too.
        usual_mm_km = self.threat.model.slant_slope_mm_km(schedule.elevation_deg)
        given_mm_km = np.where(np.isclose(schedule.slope_mm_km, usual_mm_km), np.nan, schedule.slope_mm_km)
        mievs_m, used = np.full(len(draws), np.nan), np.zeros(seen.shape)
        sizes = 1000 * (seen & ~is_gps).sum(axis=1) + (seen & is_gps).sum(axis=1)
        for size in np.unique(sizes).tolist():
            subsets = _subsets(*divmod(size, 1000), self.setup.scenario.lost)
            every = np.flatnonzero(sizes == size)
            height = max(_BLOCK_SUBSETS // max(len(subsets), 1), 1)
            for top in range(0, len(every) if len(subsets) else 0, height):
                tick()
                rows = every[top : top + height]
                slots = np.nonzero(seen[rows])[1].reshape(len(rows), -1)
                at, some = (rows[:, None], slots), draws[rows]
                angles_deg = elevation_deg[at], azimuth_deg[at]
                later = later_deg and (later_deg[0][at], later_deg[1][at], _LATER_S)
                exposure = Exposure(
                    self.threat,
                    site,
                    some["zone"],
                    self._separation_km(some),
                    angles_deg,
                    later,
                    given_mm_km[some["period"][:, None], slots],
                )
                s_vert, usable = self._solved(some, slots, *angles_deg, subsets)
                mievs_m[rows], subset = exposure.worst_m(s_vert * usable[..., None])
                mievs_m[rows[~usable.any(axis=1)]] = np.nan
                used[at] = subsets[subset]
        return mievs_m, used

    def _solved(
        self, draws: Draws, slots: Ints, elevation_deg: Floats, azimuth_deg: Floats, subsets: Floats
    ) -> tuple[Floats, Floats]:
        """S_vert [aircraft, subset, satellite], and whether each subset is usable."""
        schedule, gbas, period = self.schedule, self.setup.gbas, draws["period"][:, None]
        up, ahead = np.radians(elevation_deg), np.radians(azimuth_deg - draws["heading_deg"][:, None])
        air_m = np.array([sigma_air_m(elevation_deg, one) for one in airborne_classes(gbas).values()])
        height_m = np.array([point.height_m for point in self.setup.points])[draws["zone"], None]
        shared = period - draws["shared_lag"][:, None]
        older_mm_km = draws["older_sigma_vig_mm_km"][:, None]
        h0_m = schedule.scale_height_m[shared]
        tropo_m = schedule.refractivity_sigma[shared] * h0_m * 1e-6 * (1 - np.exp(-height_m / h0_m))
        iono_m = (
            obliquity(elevation_deg)
            * np.where(older_mm_km > 0, older_mm_km, schedule.sigma_vig_mm_km[shared])
            * self._separation_km(draws)[:, None]
            / 1000
        )
        variance_m2 = (
            schedule.sigma_pr_gnd_m[period, slots] ** 2
            + air_m[draws["airborne"], np.arange(len(draws))] ** 2
            + tropo_m**2 / (0.002 + np.sin(up) ** 2)
            + iono_m**2
        )
        systems = np.array([name[0] for name in schedule.satellites])[slots]
        clocks = [systems == system for system in np.unique(systems)]
        g = np.stack(
            [-np.cos(up) * np.cos(ahead), -np.cos(up) * np.sin(ahead), -np.sin(up), *clocks], axis=-1
        )
        weighted, size = g / variance_m2[..., None], g.shape[-1]
        normal = subsets @ (weighted[..., :, None] * g[..., None, :]).reshape(*slots.shape, -1)
        normal[..., :: size + 1] += 1e-12  # For a clock that the subset does not see.
        vertical = np.zeros(size)
        vertical[[0, 2]] = gbas.glide_slope, 1
        solved = np.linalg.solve(normal.reshape(len(draws), -1, size, size), vertical)
        s_vert, sigma_m = solved @ weighted.swapaxes(1, 2) * subsets, np.sqrt(np.abs(solved @ vertical))
        lever = np.max(np.abs(s_vert) * held_p(schedule, draws, slots)[:, None], axis=2)
        ephemeris_m = lever * 1000 * draws["distance_km"][:, None] + schedule.k_md_e[shared] * sigma_m
        val_m = np.array([vertical_alert_limit_m(gbas, point) for point in self.setup.points])[
            draws["zone"], None
        ]
        return s_vert, np.maximum(gbas.h0_multiplier * sigma_m, ephemeris_m) <= val_m

    def _separation_km(self, draws: Draws) -> Floats:
        return np.asarray(draws["distance_km"] + 2 * self.setup.gbas.smoothing_s * draws["speed_m_s"] / 1000)

    def _angles_deg(self, times_s: Floats) -> tuple[Floats, Floats]:
        positions_m = np.stack(
            [self.orbits.positions_m(name, times_s) for name in self.schedule.satellites], 1
        )
        return elevation_azimuth_deg(self.setup.site.position_m, positions_m)

    def _drawn(self, random: np.random.Generator, numbers: Ints, total: int) -> Draws:
        schedule, count = self.schedule, len(numbers)
        every = zones(self.setup, self.service)

        def between(low: Floats, high: Floats) -> Floats:
            return low + (high - low) * np.clip(
                random.uniform(-1, 1, count) / (2 - 4 * _AT_EACH_END) + 0.5, 0, 1
            )

        draws = np.zeros(count, DRAW)
        draws["period"] = period = numbers * len(schedule.starts_s) // total
        starts_s, ends_s, changeover_s = (
            schedule.starts_s[period],
            schedule.ends_s[period],
            self.service.changeover_s,
        )
        if changeover_s:
            early = random.random(count) < _IN_CHANGEOVER
            ends_s = np.where(early, np.minimum(starts_s + changeover_s, ends_s), ends_s)
        draws["time_s"] = between(starts_s, np.maximum(ends_s - 1e-3, starts_s))
        draw_old_values(random, schedule, draws, self.service)
        screened = [index for index, zone in enumerate(every) if zone.point.tel_m is not None]
        draws["zone"] = zone = random.choice([0] * len(screened) + screened, count)
        ends = self.service.covered_ends(self.setup.site.heading_deg)
        end = random.integers(len(ends), size=count)
        own_km = np.array([one.distances_km for one in ends])[end]
        zones_km = np.array([one.distances_km for one in every])[zone]
        draws["distance_km"] = between(*np.where(zone[:, None] > 0, zones_km, own_km).T)
        draws["speed_m_s"] = between(*np.array([one.speeds_m_s for one in every])[zone].T)
        draws["heading_deg"] = np.array([one.heading_deg for one in ends])[end]
        draws["airborne"] = random.integers(len(airborne_classes(self.setup.gbas)), size=count)
        draws["gps_alone"] = (random.random(count) < _GPS_ALONE) & any(
            s[0] == "G" for s in schedule.satellites
        )
        return draws

    def _described(self, draw: np.void, used: Floats) -> Approaching:
        sent = np.isfinite(self.schedule.sigma_pr_gnd_m[draw["period"]])
        return Approaching(
            float(draw["time_s"]), float(draw["distance_km"]), float(draw["speed_m_s"]),
            float(draw["heading_deg"]), list(airborne_classes(self.setup.gbas))[draw["airborne"]],
            tuple(self.schedule.satellites[slot] for slot in np.flatnonzero(sent & (used == 0))),
        )  # fmt: skip

    def _require_same_sky(self) -> None:
        """Refuse a table that was made for other orbits or another site.

        Few of its satellites would be in view, and any table would pass.
        """
        schedule, advice = self.schedule, "Use the site and the orbits for which the broadcast was made."
        if unknown := [name for name in schedule.satellites if name not in self.orbits.satellites]:
            raise InsufficientDataError(f"The broadcast names {unknown[0]}, which the orbits lack. {advice}")
        elevation_deg = self._angles_deg(schedule.starts_s)[0]
        sent = np.isfinite(schedule.sigma_pr_gnd_m)
        wrong = sent & (
            np.isnan(elevation_deg) | (np.abs(elevation_deg - schedule.elevation_deg) > _SAME_SKY_DEG)
        )
        if wrong.any():
            period, slot = np.argwhere(wrong)[0]
            raise InsufficientDataError(
                f"At {to_iso(schedule.starts_s[period])} the orbits do not put {schedule.satellites[slot]} "
                f"where the broadcast has it. {advice}"
            )
        if np.mean(elevation_deg[sent] < 0) > 0.2:
            raise InsufficientDataError(f"Many satellites of the broadcast are below the horizon. {advice}")


@lru_cache(maxsize=16)
def _subsets(galileo: int, gps: int, lost: int) -> Floats:
    """A row of ones and zeros for each subset with a satellite for every unknown. Galileo's come first."""
    count, rows = galileo + gps, []
    for size in range(count, max(count - lost, 4) - 1, -1):
        for kept in combinations(range(count), size):
            if size >= 3 + (kept[0] < galileo) + (kept[-1] >= galileo):
                rows.append([index in kept for index in range(count)])
    return np.array(rows, dtype=float)
