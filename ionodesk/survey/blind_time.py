"""Tell the blind time that may hide a gradient from the losses that a station has every day."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.survey.account import CAUSES, SKY_PARTS, DayAccount

MOST_USUAL = np.array([0.01, 0.25, 0.15])
"""The largest share of each of `SKY_PARTS` that can count as usual. Real stations on quiet days lose up to
0.8 %, 25 % and 17 %. Without this limit, a station that is blind every night would never stand out."""
LEAST_DAYS = 3
"""With fewer, a station's usual losses are unknown, and `MOST_USUAL` stands in."""
VARIATION = 1.5
"""A station's losses on quiet days stay within this factor of their median."""
TOGETHER_H = 5 / 60
"""Most stations of a network do not lose high satellites for this long in the same hour by chance."""
_LEAST_TOGETHER = 3
_HIGH = SKY_PARTS.index("high")
_EXCLUDED = CAUSES.index("excluded")
_BY_THE_SKY = [CAUSES.index(cause) for cause in ("gap", "one_frequency", "lost_lock")]


def usual_losses(accounts: Iterable[DayAccount]) -> dict[str, Floats]:
    """Give each station's median share of blind time in each of `SKY_PARTS`."""
    shares: dict[str, array[float]] = defaultdict(lambda: array("f"))
    for account in accounts:
        shares[account.station].extend(
            account.lost_h.sum(axis=0) / np.maximum(account.due_h.sum(axis=0), 1e-9)
        )
    by_day = {station: np.reshape(own, (-1, len(SKY_PARTS))) for station, own in shares.items()}
    return {
        station: np.minimum(np.median(own, axis=0), MOST_USUAL) if len(own) >= LEAST_DAYS else MOST_USUAL
        for station, own in by_day.items()
    }


def standing_out(day: Sequence[DayAccount], usual: Mapping[str, Floats], margin_h: float) -> list[DayAccount]:
    """Pick the stations of one day whose blind time is more than their usual loss.

    An exclusion is never usual. A short loss stands out too if most stations have it in the same hour.
    """
    alone, together = [], []
    for account in day:
        excess_h = account.lost_h - VARIATION * usual[account.station] * account.due_h
        alone.append(excess_h.sum(axis=0).max() > margin_h or account.blind_h[:, _EXCLUDED].any())
        together.append(
            np.minimum(excess_h[:, _HIGH], account.blind_h[:, _BY_THE_SKY].sum(axis=1)) > TOGETHER_H
        )
    losing, recording = np.sum(together, axis=0), np.sum([each.recorded_h > 0 for each in day], axis=0)
    shared = (losing >= _LEAST_TOGETHER) & (2 * losing > recording)
    return [
        each for each, own, hours in zip(day, alone, together, strict=True) if own or (hours & shared).any()
    ]


def unusual_hours(account: DayAccount, usual: Floats, margin_h: float) -> tuple[int, ...]:
    """List the local hours that make a station's day stand out: without them, it would not."""
    excess_h = account.lost_h - VARIATION * usual * account.due_h
    unusual = (excess_h[:, _HIGH] > TOGETHER_H) | (account.blind_h[:, _EXCLUDED] > 0)
    while (rest_h := excess_h[~unusual].sum(axis=0)).max() > margin_h:
        unusual[np.argmax(np.where(unusual, -np.inf, excess_h[:, rest_h.argmax()]))] = True
    # Losses of one size are alike, so the last of them must not pass only because the others were taken.
    if unusual.any():
        unusual |= excess_h.max(axis=1) >= excess_h[unusual].max(axis=1).min() / 2
    return tuple(np.flatnonzero(unusual).tolist())
