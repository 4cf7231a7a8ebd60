"""What an aircraft of the independent check still holds just after the broadcast values have changed.

sigma_pr_gnd travels with each correction, so it is always the new one. P reaches the aircraft satellite by
satellite, and sigma_vig in a message of its own, with K_md_e and the tropospheric values.
"""

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.gbas.broadcast import SIGMA_VIG_STEP_MM_KM, rounded_up
from ionodesk.gbas.service.schedule import Schedule
from ionodesk.gbas.service.settings import Service

_BITS = 62
_OLD_MESSAGE = 0.7

DRAW = np.dtype(
    [
        *((name, np.int64) for name in ("period", "zone", "airborne")),
        *((name, float) for name in ("time_s", "distance_km", "speed_m_s", "heading_deg")),
        ("gps_alone", bool),
        # With zeros in the rest, the aircraft holds the values of its own period.
        ("p_lag", np.int64),  # It may hold each P of so many earlier periods.
        ("shared_lag", np.int64),  # It holds the shared values of the period so far back.
        ("older_sigma_vig_mm_km", float),  # It holds this one, from before the table or its hours.
        ("waiting", np.int64),  # A bit for each satellite that it does not use yet, if that one is new.
    ]
)
Draws = np.ndarray[tuple[int, ...], np.dtype[np.void]]


def draw_old_values(random: np.random.Generator, schedule: Schedule, draws: Draws, service: Service) -> None:
    """Choose the old values of the aircraft whose moments lie within the changeover time.

    After a period without values, the old ones are the last that were sent. Before the table, they are its
    smallest ones, or its last ones, as when it is repeated, or those of the station's other hours.
    """
    period, since_s, count = draws["period"], draws["time_s"] - service.changeover_s, len(draws)
    oldest = np.searchsorted(schedule.starts_s, since_s, side="right") - 1
    draws["p_lag"] = lag = period - oldest
    old = (lag > 0) & (random.random(count) < _OLD_MESSAGE)
    draws["shared_lag"] = np.minimum(old * random.integers(1, np.maximum(lag, 1) + 1), period)
    draws["waiting"] = (lag > 0) * random.integers(2**_BITS, size=count)
    others_mm_km = rounded_up(service.other_sigma_vig_mm_km, SIGMA_VIG_STEP_MM_KM)
    before_mm_km = [schedule.sigma_vig_mm_km.min(), schedule.sigma_vig_mm_km[-1]]
    older_mm_km = np.where(old & (oldest < 0), random.choice(before_mm_km, count), 0)
    if len(others_mm_km):
        opened_s = schedule.openings_s[
            np.searchsorted(schedule.openings_s, draws["time_s"], side="right") - 1
        ]
        other = old & (opened_s > since_s) & (random.random(count) < _OLD_MESSAGE)
        older_mm_km = np.where(other, random.choice(others_mm_km, count), older_mm_km)
    draws["older_sigma_vig_mm_km"] = older_mm_km


def held_p(schedule: Schedule, draws: Draws, slots: Ints) -> Floats:
    """[aircraft, satellite]: the smallest P that it may hold, since that leaves the most subsets usable.

    For a satellite that was not broadcast, it may be the smallest of the whole table.
    """
    period, lags = draws["period"][:, None], draws["p_lag"][:, None]
    p_value = schedule.p_value[period, slots]
    least = np.nanmin(schedule.p_value) if lags.any() else 0.0
    for lag in range(1, lags.max() + 1):
        old = np.where(period < lag, np.nan, schedule.p_value[np.maximum(period - lag, 0), slots])
        p_value = np.where(lags >= lag, np.minimum(p_value, np.where(np.isnan(old), least, old)), p_value)
    return np.asarray(p_value)


def not_yet_used(schedule: Schedule, draws: Draws, changeover_s: float) -> Bools:
    """[aircraft, satellite]: those added within the changeover time, whose P it still awaits."""
    new = np.zeros((len(draws), len(schedule.satellites)), dtype=bool)
    for lag in range(1, draws["p_lag"].max(initial=0) + 1):
        earlier = np.maximum(draws["period"] - lag, 0)
        recent = schedule.ends_s[earlier] > draws["time_s"] - changeover_s
        new |= recent[:, None] & np.isnan(schedule.sigma_pr_gnd_m[earlier])
    bits = (draws["waiting"][:, None] >> (np.arange(new.shape[1]) % _BITS)) & 1
    return np.asarray(new & (bits > 0))
