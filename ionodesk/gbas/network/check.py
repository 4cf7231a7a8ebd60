"""The independent check of a network's slopes: random fronts pass its stations and reach random aircraft.

Nothing here comes from the guarantee but the stations, their thresholds and the delays. Lines of sight are
traced to the shell, each test is run on each sample, and the aircraft and the GBAS station smooth their
ranges. Each front is made as steep as it can be without an alert in time. The service's own check then holds
the broadcast values against the slopes, and so the two together try the whole chain.
"""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.epoch import Setup
from ionodesk.gbas.network.cover import NetworkCover
from ionodesk.gbas.network.guarantee import Guarantee, Sensitivity
from ionodesk.gbas.service.settings import Service, zones
from ionodesk.gnss.shell import EARTH_RADIUS_M, SHELL_RADIUS_M
from ionodesk.jobs.progress import Progress, silent
from ionodesk.threat.model import ThreatModel

_BLOCK_DRAWS = 2000
_ORBIT_M = 26_560e3
_FILTER_STEPS, _FILTER_TIME_CONSTANTS = 240, 8
_AT_AN_END = 0.25
"""The share of draws at each end of a range, where the worst cases lie."""


@dataclass(frozen=True)
class NetworkCheck:
    """What the check found."""

    draws: int
    exceeded: int
    """Fronts that raised no alert in time, and did more than the slope for screening allows."""
    worst_share: float
    """The most that any front did, as a share of what was allowed."""

    @property
    def passed(self) -> bool:
        """Whether no front did more than was allowed."""
        return self.exceeded == 0


def check_cover(
    cover: NetworkCover, setup: Setup, service: Service, model: ThreatModel, progress: Progress = silent
) -> NetworkCheck:
    """Try as many fronts as the service tries aircraft, on the satellites whose slope the network lowered."""
    slopes_mm_km, random = cover.slope_mm_km[cover.lowered], np.random.default_rng([service.seed, 1])
    if not len(slopes_mm_km):
        return NetworkCheck(0, 0, 0.0)
    shares = []
    for first in range(0, service.draws, _BLOCK_DRAWS):
        progress(first / service.draws, "Checking the network on random fronts")
        rows = random.integers(len(slopes_mm_km), size=min(_BLOCK_DRAWS, service.draws - first))
        done_mm_km = _done_mm_km(cover.guarantee, cover.credited.take(rows), setup, service, model, random)
        shares.append(done_mm_km / slopes_mm_km[rows])
    every = np.concatenate(shares)
    return NetworkCheck(len(every), int(np.sum(every > 1)), float(every.max()))


def _done_mm_km(
    guarantee: Guarantee,
    tests: Sensitivity,
    setup: Setup,
    service: Service,
    model: ThreatModel,
    random: np.random.Generator,
) -> Floats:
    """Give each front's error over the separation, or its slope if it is slow and beside the aircraft."""
    count, timing, smoothing_s = len(tests.elevation_deg), guarantee.timing, setup.gbas.smoothing_s

    def between(low: Floats | float, high: Floats | float) -> Floats:
        share = np.clip(random.uniform(-1, 1, count) / (2 - 4 * _AT_AN_END) + 0.5, 0, 1)
        return np.asarray(low + (high - low) * share)

    screened = [zone for zone in zones(setup, service) if zone.point.tel_m is not None]
    ranges = np.array([(*zone.distances_km, *zone.speeds_m_s) for zone in screened])
    near_km, far_km, slow_m_s, fast_m_s = ranges[random.integers(len(ranges), size=count)].T
    distance_km, aircraft_m_s = between(near_km, far_km), between(slow_m_s, fast_m_s)
    gradient = _ground_gradient(tests.elevation_deg, *random.uniform(0, 2 * np.pi, (2, count)))
    steepness = np.hypot(*gradient.T)
    outward = steepness * np.cos(np.pi * between(0.0, 1.0))
    width_km = np.exp(between(np.log(model.min_width_km), np.log(model.max_width_km)))
    closing_m_s = random.choice([-1, 0, 1], count) * np.exp(random.uniform(0, np.log(1000), count))
    stations_km = gradient @ guarantee.offsets_km.T
    span_km = stations_km.max(axis=1) + (steepness * far_km + np.abs(closing_m_s) * smoothing_s / 1000)
    edge_km = np.where(
        random.random(count) < 0.2, -width_km * random.random(count), span_km * random.random(count)
    )

    def depth_km(place_km: Floats, age_s: Floats) -> Floats:
        """How deep in the front some places [draw, ...] lay, so long before the aircraft's decision."""
        edge, speed, width = (
            np.expand_dims(each, tuple(range(1, place_km.ndim))) for each in (edge_km, closing_m_s, width_km)
        )
        return np.asarray(np.clip(place_km - edge - speed * age_s / 1000, 0, width))

    newest_s = timing.delay_s - timing.interval_s * random.random(count)
    ages_s = newest_s[:, None] + np.arange(
        0, max(timing.hold_s - timing.delay_s, 0) + 2 * timing.rate_interval_s, timing.rate_interval_s
    )
    seen_km = depth_km(stations_km[..., None], ages_s[:, None])
    first, second = guarantee.pairs.T
    working = np.isfinite(tests.rate_mm_s)
    apart_km = np.abs(seen_km[:, first, 0] - seen_km[:, second, 0]) * (working[:, first] & working[:, second])
    passing_km_s = np.abs(np.diff(seen_km)).max(axis=2) / timing.rate_interval_s
    alarm = np.column_stack(
        [apart_km / (1000 * tests.difference_m), passing_km_s / tests.rate_mm_s, 1 / tests.model_mm_km]
    )
    slope_mm_km = 1 / np.nanmax(alarm, axis=1)

    # The smoothed range holds twice the low-passed delay, less the present one.
    past_s = np.linspace(0, _FILTER_TIME_CONSTANTS * smoothing_s, _FILTER_STEPS + 1)
    flown_km = outward[:, None] * (distance_km[:, None] + aircraft_m_s[:, None] * past_s / 1000)
    unlike_km = depth_km(flown_km, past_s) - depth_km(0 * flown_km, past_s)
    weights = -np.diff(np.exp(-np.linspace(0, _FILTER_TIME_CONSTANTS, _FILTER_STEPS + 1)))
    error_km = (unlike_km[:, 1:] + unlike_km[:, :-1]) @ weights - unlike_km[:, 0]
    done_mm_km = (
        slope_mm_km * np.abs(error_km) / np.maximum(distance_km + 2 * smoothing_s * aircraft_m_s / 1000, 1e-3)
    )
    monitored_mm_km = guarantee.defences.monitored_mm_km(tests.model_mm_km, np.abs(closing_m_s) / steepness)
    beside = (np.abs(closing_m_s) <= setup.scenario.slow_m_s) & (unlike_km[:, 0] != 0)
    return np.asarray(np.maximum(np.minimum(done_mm_km, monitored_mm_km), np.where(beside, slope_mm_km, 0)))


def _ground_gradient(elevation_deg: Floats, azimuth: Floats, normal: Floats) -> Floats:
    """Give [draw, east and north]: how far a pierce point moves into the front for a step on the ground."""
    up, centre_m = np.radians(elevation_deg), np.array([0, 0, EARTH_RADIUS_M])
    sight = np.column_stack([np.cos(up) * np.sin(azimuth), np.cos(up) * np.cos(azimuth), np.sin(up)])
    satellite_m = _met_m(centre_m, sight, _ORBIT_M)
    here_m, east_m, north_m = (
        _met_m(centre_m + moved_m, satellite_m - centre_m - moved_m, SHELL_RADIUS_M)
        for moved_m in np.array([[0, 0, 0], [1.0, 0, 0], [0, 1.0, 0]])
    )
    vertical = here_m / SHELL_RADIUS_M
    across = np.column_stack([np.sin(normal), np.cos(normal), 0 * normal])
    across -= vertical * np.sum(across * vertical, axis=1, keepdims=True)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    return np.column_stack([np.sum((each_m - here_m) * across, axis=1) for each_m in (east_m, north_m)])


def _met_m(origin_m: Floats, direction: Floats, radius_m: float) -> Floats:
    """Give the points at which rays from inside a sphere meet it."""
    direction = direction / np.linalg.norm(direction, axis=1, keepdims=True)
    along_m = direction @ origin_m
    return np.asarray(
        origin_m + direction * (np.sqrt(along_m**2 + radius_m**2 - origin_m @ origin_m) - along_m)[:, None]
    )
