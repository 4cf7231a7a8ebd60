"""From the delays of a network to the sums of its nominal gradients, a day at a time."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import fields, replace

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.delays.indices import window_numbers
from ionodesk.delays.quiet_hours import QuietHours, quiet_hours
from ionodesk.delays.satellite_biases import SatelliteBiases
from ionodesk.delays.tracks import StationDelays
from ionodesk.gnss.time import DAY_S, to_date
from ionodesk.gradients.pairs import PairSettings
from ionodesk.gradients.samples import GradientSamples, between_satellites, between_stations, walls_s
from ionodesk.gradients.settings import SigmaVigSettings
from ionodesk.gradients.sky import Sky, sky_of
from ionodesk.gradients.sums import CHANGING, SATELLITES, STATIONS, GradientSums, count, new_table, packed
from ionodesk.jobs.progress import Progress, silent, stage, tracked

HARMLESS_MM_KM = 1.0
"""An error this small hides nothing that matters: it is a quarter of the least sigma_vig in service."""
_EDGES_KM = (10, 25, 50, 75, 100, 150, 200, 250, 300, 400, 500, 750, 1000, 1500)
_REGION_DEG = (10, 30)  # The nominal ionosphere changes more with latitude than with longitude.
_SHELL_SHARE = 0.9  # Two pierce points of a high satellite lie about this share of the baseline apart.
_LEAST_FLOOR_KM = 10.0  # Over less, a centimetre of phase multipath would pass for a gradient.
_ACROSS = np.cos(np.radians(45))


def gradient_sums(
    stations: Collection[StationDelays],
    settings: SigmaVigSettings,
    biases: SatelliteBiases | None = None,
    pair_settings: PairSettings | None = None,
    progress: Progress = silent,
) -> tuple[GradientSums, ...]:
    """Sum the gradients of the stations' quiet hours, for each day that has any. They need no calibration."""
    ordered, biases = sorted(stations, key=lambda station: station.station), biases or SatelliteBiases()
    quiet = [quiet_hours(station) for station in tracked(ordered, stage(progress, 0, 0.1), "Quiet hours")]
    days, sums = sorted({day for station in ordered for day in _days(station)}), []
    for index, day in enumerate(days):
        part = stage(progress, 0.1 + 0.9 * index / len(days), 0.1 + 0.9 * (index + 1) / len(days))
        sampled = (
            sky_of(station, own, day, settings, biases)
            for station, own in zip(tracked(ordered, stage(part, 0, 0.6), "Gradients"), quiet, strict=True)
        )
        skies = _without_walls(
            list(filter(None, sampled)), day, settings, biases, pair_settings or PairSettings()
        )
        sums.append(_day_sums(day, skies, settings, stage(part, 0.6, 1)))
    return tuple(each for each in sums if each.regions)


def _days(station: StationDelays) -> Iterator[int]:
    for track in station.tracks.values():
        if len(track.time_s):
            first, last = window_numbers(track.time_s[[0, -1]], DAY_S).tolist()
            yield from {first} if first == last else np.unique(window_numbers(track.time_s, DAY_S)).tolist()


def _without_walls(
    skies: list[Sky], day: int, settings: SigmaVigSettings, biases: SatelliteBiases, pairs: PairSettings
) -> list[Sky]:
    """A wall that keeps pace with a pierce point gives no rate. Only a neighbour shows it."""
    quiet: dict[Sky, QuietHours] = {}
    for pair in neighbours(skies, settings):
        if len(time_s := walls_s(*pair, pairs)):
            quiet |= {sky: quiet.get(sky, sky.quiet).without(time_s) for sky in pair}
    again = (sky_of(sky.station, quiet[sky], day, settings, biases) if sky in quiet else sky for sky in skies)
    return list(filter(None, again))


def _day_sums(day: int, skies: Sequence[Sky], settings: SigmaVigSettings, progress: Progress) -> GradientSums:
    low_km, high_km = settings.min_distance_km, settings.max_distance_km
    edges_km = np.array([low_km, *(edge for edge in _EDGES_KM if low_km < edge < high_km), high_km])
    tables: dict[str, Floats] = {}
    places: dict[str, tuple[float, float]] = {}

    def add(kind: int, samples: GradientSamples | None, *pair: Sky) -> None:
        if not (samples and (samples := _within(samples, low_km, high_km))):
            return
        for sky in pair:
            places[sky.station.station] = (round(sky.lat_deg, 4), round(sky.lon_deg, 4))
        region = f"{pair[0].lat_deg // _REGION_DEG[0]:g} {pair[0].lon_deg // _REGION_DEG[1]:g}"
        if region not in tables:
            tables[region] = new_table(len(edges_km) - 1)
        _enter(tables[region], kind, samples, edges_km, settings.max_error_percent / 100)

    for first, second in tracked(neighbours(skies, settings), progress, "Gradients"):
        add(STATIONS, between_stations(first, second, settings.min_elevation_deg), first, second)
    for sky in skies if settings.pairs == "all" else ():
        add(SATELLITES, between_satellites(sky, settings.min_elevation_deg, high_km), sky)
    return GradientSums(
        (to_date(day * DAY_S),),
        tuple(edges_km.tolist()),
        {region: packed(table) for region, table in tables.items()},
        places,
        any(sky.station.synthetic for sky in skies),
    )


def neighbours(skies: Sequence[Sky], settings: SigmaVigSettings) -> list[tuple[Sky, Sky]]:
    """Pair each station with its nearest neighbour, and with the nearest that lies across that direction."""
    positions_km = np.array([sky.station.position_m / 1000 for sky in skies])
    low_km, high_km, pairs = settings.min_distance_km, settings.max_distance_km, set[tuple[int, int]]()
    for own, position_km in enumerate(positions_km):
        apart_km = positions_km - position_km
        distance_km = np.linalg.norm(apart_km, axis=1)
        others = np.flatnonzero((distance_km * _SHELL_SHARE >= low_km) & (distance_km <= high_km))
        if len(others):
            others = others[np.argsort(distance_km[others], kind="stable")]
            direction = apart_km[others] / distance_km[others, None]
            across = others[np.abs(direction @ direction[0]) < _ACROSS]
            pairs |= {(min(own, other), max(own, other)) for other in [*others[:1], *across[:1]]}
    return [(skies[first], skies[second]) for first, second in sorted(pairs)]


def _within(samples: GradientSamples, low_km: float, high_km: float) -> GradientSamples | None:
    distance_km = np.hypot(*samples.apart_km.T)
    kept = (distance_km >= low_km) & (distance_km <= high_km)
    return _some(samples, kept) if kept.any() else None


def _some(samples: GradientSamples, kept: Bools) -> GradientSamples:
    if kept.all():
        return samples
    return GradientSamples(*(getattr(samples, field.name)[kept] for field in fields(samples)))


def _enter(table: Floats, kind: int, samples: GradientSamples, edges_km: Floats, most_share: float) -> None:
    """Each distance of a pair's day is used or hidden as a whole, so no sample is chosen by its size."""
    distance = np.asarray(np.searchsorted(edges_km[1:-1], np.hypot(*samples.apart_km.T), side="right"))
    errors, squares = (
        np.bincount(distance, each**2) for each in (samples.error_mm_km, samples.gradient_mm_km)
    )
    hidden = (errors > HARMLESS_MM_KM**2 * np.bincount(distance)) & (errors > most_share * (errors + squares))
    turns = samples.time_s / DAY_S + np.arctan2(samples.place[:, 1], samples.place[:, 0]) / (2 * np.pi)
    local_hour = np.floor(24 * turns).astype(np.int64) % 24
    cell = (local_hour, np.full(len(distance), kind), hidden[distance].astype(np.int64), distance)
    count(table, np.ravel_multi_index(cell, table.shape[:-1]), samples)
    if kind == STATIONS and (floor := hidden[distance] & (edges_km[distance] >= _LEAST_FLOOR_KM)).any():
        rows = np.ravel_multi_index((local_hour, kind, CHANGING, distance), table.shape[:-1])
        changing = replace(samples, gradient_mm_km=samples.changing_mm_km, error_mm_km=np.zeros(len(floor)))
        count(table, np.asarray(rows)[floor], _some(changing, floor))
