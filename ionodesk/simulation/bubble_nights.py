"""A synthetic low-latitude ionosphere whose plasma bubbles keep known hours and a known season."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gnss.shell import SHELL_RADIUS_M
from ionodesk.gnss.time import DAY_S, to_date
from ionodesk.hours.local_time import HOUR_S, local_s

_SPAN_KM = 6000.0
"""The bubbles of a night lie this far to either side, so that the sky holds some however long they drift."""
_GROWTH_H = 0.5


@dataclass(frozen=True)
class BubbleNights:
    """Depletions that stretch from north to south and drift eastward. The values are vertical, and negative.

    A bubble exists only where the local time lies from `from_h` to `to_h`, which passes midnight, and only
    on a night that both begins and ends in one of `months`.
    """

    lat_deg: float
    lon_deg: float
    months: Collection[int]
    from_h: float = 20.0
    to_h: float = 2.0
    share_of_nights: float = 0.7
    depth_m: float = 6.0
    wall_km: float = 20.0
    """The steepest slope of a wall is about the depth over this."""
    spacing_km: float = 700.0
    speed_m_s: float = 120.0
    seed: int = 0

    def has_bubbles(self, night: int) -> bool:
        """Tell whether the night that begins on this day of GPS time has any."""
        in_season = all(to_date(day * DAY_S).month in self.months for day in (night, night + 1))
        return in_season and np.random.default_rng([self.seed, night]).random() < self.share_of_nights

    def __call__(self, time_s: Floats, lat_deg: Floats, lon_deg: Floats) -> Floats:
        since_s = local_s(time_s, lon_deg) - self.from_h * HOUR_S
        night, age_h = (since_s // DAY_S).astype(np.int64), since_s % DAY_S / HOUR_S
        grown = np.clip(np.minimum(age_h, (self.to_h - self.from_h) % 24 - age_h) / _GROWTH_H, 0, 1)
        turned_deg = (lon_deg - self.lon_deg + 180) % 360 - 180
        east_km = np.radians(turned_deg) * SHELL_RADIUS_M / 1000 * np.cos(np.radians(self.lat_deg))
        delay_m = np.zeros(np.shape(age_h))
        for number in filter(self.has_bubbles, np.unique(night[grown > 0]).tolist()):
            own = (night == number) & (grown > 0)
            drifted_s = local_s(time_s, np.array(self.lon_deg)) - number * DAY_S - self.from_h * HOUR_S
            across_km = (east_km - self.speed_m_s * drifted_s / 1000)[own]
            delay_m[own] = (
                -self.depth_m * np.sin(np.pi / 2 * grown[own]) ** 2 * self._shape(number, across_km)
            )
        return delay_m

    def _shape(self, night: int, across_km: Floats) -> Floats:
        """Give the depletion: 0 between the bubbles, about 1 inside, with ripples on their floors."""
        random = np.random.default_rng([self.seed, night, 1])
        places_km = np.arange(-_SPAN_KM, _SPAN_KM, self.spacing_km)
        places_km = places_km + random.uniform(-0.2, 0.2, len(places_km)) * self.spacing_km
        half_km, depth = random.uniform((50, 0.5), (110, 1), (len(places_km), 2)).T
        inside = (1 + np.tanh(2 * (half_km - np.abs(across_km[:, None] - places_km)) / self.wall_km)) / 2
        lengths_km, phases = random.uniform((25, 0), (90, 2 * np.pi), (3, 2)).T
        ripples = np.sin(2 * np.pi * across_km[:, None] / lengths_km + phases).sum(axis=1)
        return np.asarray(inside @ depth * (0.9 + 0.03 * ripples))
