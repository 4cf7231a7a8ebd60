"""A service's periods in the form of a screening: the figures of one reference aircraft, at each start.

They decide nothing. They let the plots of the papers' method, and its columns, describe a service too.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.gbas.epoch import TOO_FEW, AtPoint, ScreenedEpoch, Setup
from ionodesk.gbas.inflation import Inflated
from ionodesk.gbas.levels import approach_axes, project
from ionodesk.gbas.protection import Levels, vertical_alert_limit_m
from ionodesk.gbas.range_errors import ErrorRule
from ionodesk.gbas.scenarios import impacts
from ionodesk.gbas.screening import Screening, count_into, empty_histograms
from ionodesk.gbas.service.fleet import Fleet
from ionodesk.gbas.service.settings import ServiceThreat
from ionodesk.gbas.sigmas import Point, range_variance_m2, sigma_iono_m, sigma_pr_gnd_m
from ionodesk.gbas.sky import Sky
from ionodesk.gbas.subsets import subset_masks
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.threat.model import ThreatModel

_SUBSETS_AT_ONCE = 4000


@dataclass(frozen=True, eq=False)
class Decided:
    """What the search decided for one period."""

    sky: Sky
    inflated: Inflated | None
    outage: str
    available_uninflated: bool = False
    slopes_mm_km: Floats | None = None
    until_s: float | None = None


def as_screening(
    periods: Sequence[Decided],
    fleet: Fleet,
    threat: ServiceThreat,
    step_s: float,
    progress: Progress = silent,
) -> Screening:
    """Describe the periods. Each point is moved, if need be, to the nearest aircraft that is covered."""
    wanted_km = fleet.zones[0].point.distance_km
    end = min(fleet.ends, key=lambda end: abs(np.clip(wanted_km, *end.distances_km) - wanted_km))
    points = tuple(
        zone.point.replace(
            distance_km=float(np.clip(zone.point.distance_km, *(zone if index else end).distances_km)),
            speed_m_s=float(np.clip(zone.point.speed_m_s, *zone.speeds_m_s)),
        )
        for index, zone in enumerate(fleet.zones)
    )
    site, model = fleet.setup.site.replace(heading_deg=end.heading_deg), threat.model
    setup, alike = fleet.setup.replace(points=points, site=site), defaultdict(list)
    for index, period in enumerate(periods):
        if len(period.sky.satellites) >= 4 and period.outage != TOO_FEW:
            alike["".join(name[0] for name in period.sky.satellites)].append(index)
    groups = []
    for systems, every in alike.items():
        height = max(_SUBSETS_AT_ONCE // len(subset_masks(len(systems), setup.scenario.lost)), 1)
        groups += [every[top : top + height] for top in range(0, len(every), height)]
    histograms, figures = empty_histograms(setup), dict[int, tuple[int, tuple[AtPoint, ...]]]()
    for group in tracked(groups, progress, "Finding the protection levels"):
        some = [periods[index] for index in group]
        kept = subset_masks(len(some[0].sky.satellites), setup.scenario.lost)
        at_points = [
            _at_point(some, kept, setup, at, model, rule, row)
            for at, rule, row in zip(points, threat.rules, histograms, strict=True)
        ]
        figures |= {
            index: (len(kept), own) for index, own in zip(group, zip(*at_points, strict=True), strict=True)
        }
    nothing = 0, (AtPoint(),) * len(points)
    epochs = tuple(
        ScreenedEpoch(
            one.sky,
            one.slopes_mm_km,
            *figures.get(index, nothing),
            one.inflated,
            one.outage,
            one.available_uninflated,
            one.until_s,
        )
        for index, one in enumerate(periods)
    )
    return Screening(setup, model, step_s, epochs, histograms, held=True, rules=threat.rules)


def _at_point(
    periods: Sequence[Decided],
    kept: Floats,
    setup: Setup,
    point: Point,
    model: ThreatModel,
    rule: ErrorRule,
    histograms: Ints,
) -> list[AtPoint]:
    gbas, skies = setup.gbas, [period.sky for period in periods]
    elevation_deg = np.array([sky.elevation_deg for sky in skies])
    up, ahead = (
        np.radians(elevation_deg),
        np.radians([sky.azimuth_deg - setup.site.heading_deg for sky in skies]),
    )
    systems = np.array([name[0] for name in skies[0].satellites])
    clocks = [np.broadcast_to(systems == system, up.shape) for system in np.unique(systems)]
    geometry = np.stack(
        [-np.cos(up) * np.cos(ahead), -np.cos(up) * np.sin(ahead), -np.sin(up), *clocks], axis=-1
    )
    strikes = [
        impacts(one.sky, model, setup.scenario, point.separation_km(gbas), one.slopes_mm_km, rule)
        for one in periods
    ]
    fixed_m2 = range_variance_m2(elevation_deg, gbas, point, 0.0, np.zeros(up.shape))
    iono_m = sigma_iono_m(elevation_deg, gbas, point, 1.0)

    def figures(sigma_vig_mm_km: Floats, ground_m: Floats, p_value: Floats) -> tuple[Floats, Floats, Floats]:
        """Levels [period, axis, hypothesis]; the MIEV [period, subset]; that of the usable ones."""
        variance_m2 = fixed_m2 + (iono_m * sigma_vig_mm_km[:, None]) ** 2 + ground_m**2
        weights, axes = kept / variance_m2[:, None], approach_axes(gbas)
        ground_m, p_value = ground_m[:, None, None], p_value[:, None, None]
        all_in_view = project(geometry, weights[:, :1], axes)
        levels_m = all_in_view.levels_m(point.distance_km, ground_m, p_value, gbas)[:, 0]
        subsets = project(geometry, weights, axes[:1])
        vpl_m = subsets.screening_m(point.distance_km, p_value, gbas)[..., 0]
        mievs_m = np.array([strike.miev_m(s[:, 0]) for strike, s in zip(strikes, subsets.s, strict=True)])
        return levels_m, mievs_m, np.where(vpl_m <= vertical_alert_limit_m(gbas, point), mievs_m, np.nan)

    nominal = (
        np.full(len(up), gbas.sigma_vig_mm_km),
        sigma_pr_gnd_m(elevation_deg, gbas),
        np.full(up.shape, gbas.p_value),
    )
    levels_m, every_m, before_m = figures(*nominal)
    sent = [each.copy() for each in nominal]
    protected = np.array([period.inflated is not None for period in periods])
    for row, period in enumerate(periods):
        if period.inflated:
            values = period.inflated.broadcast
            sent[0][row], sent[1][row], sent[2][row] = (
                values.sigma_vig_mm_km,
                values.sigma_pr_gnd_m,
                values.p_value,
            )
    inflated_m, _, after_m = figures(*sent)
    inflated_m[~protected], after_m[~protected] = np.nan, np.nan
    for histogram, mievs_m in zip(histograms, (before_m, after_m), strict=True):
        count_into(histogram, mievs_m[np.isfinite(mievs_m)])
    worst_m = (np.fmax.reduce(mievs_m, axis=1) for mievs_m in (before_m, after_m))
    rest = np.column_stack(
        [every_m[:, 0], next(worst_m), inflated_m.max(axis=2)[:, [0, 0, 1]], next(worst_m)]
    )
    return [
        AtPoint(Levels(*vertical), Levels(*lateral), *own)
        for (vertical, lateral), own in zip(levels_m.tolist(), rest.tolist(), strict=True)
    ]
