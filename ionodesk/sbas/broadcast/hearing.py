"""Which seconds of a broadcast the log holds, and what its losses can explain."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.sbas.broadcast.messages import USABLE_AFTER_S, Timeline, last_before_s

MOST_LOST = 3
"""With more messages lost in a row, a user stops."""
_FRESH_START_S = 60.0
"""After a longer gap, a user gathers the messages again as at the start."""
_LEAST_CHANCE = 1e-5
"""An hour has about a thousand slow renewals, so a rarer run of losses is not expected in one."""
_MOST_INTERVALS = 24


class Hearing:
    """The starts of the messages that a log holds. A GEO sends one in every second."""

    def __init__(self, start_s: Floats) -> None:
        self._start_s = start_s
        step_s = np.diff(start_s, prepend=-np.inf)
        resumes_s = np.maximum.accumulate(start_s * (step_s > MOST_LOST + 1))
        self._heard = Timeline(0, start_s, since_s=resumes_s)
        self._fresh_s = start_s[step_s > _FRESH_START_S]

    def since_s(self, time_s: Floats) -> Floats:
        """Give the start of the run of messages that a user is following; NaN once four in a row are lost."""
        return self._heard.latest(0, time_s, MOST_LOST + 0.999)["since_s"]

    def fresh_start_s(self, time_s: Floats) -> Floats:
        """Give the first message of the log, or after its last long gap, by each time."""
        return last_before_s(self._fresh_s, time_s)

    def lost(self, after_s: Floats, until_s: Floats) -> Ints:
        """Count the messages that the log lacks, of those that start after one time and up to another."""
        after_s, until_s = (
            np.floor(np.nan_to_num(after_s, nan=1e10, neginf=0)),
            np.floor(np.nan_to_num(until_s)),
        )
        heard = np.searchsorted(self._start_s, until_s, "right") - np.searchsorted(
            self._start_s, after_s, "right"
        )
        return np.where(until_s > after_s, until_s - after_s - heard, 0).astype(np.int64)

    def explains(self, sent_s: Floats, time_s: Floats, interval_s: float) -> Bools:
        """Tell whether renewals of a value are overdue, and the log may well have lost every one of them.

        Each interval since the value was sent held a renewal. The chance that it was lost is the share of
        the interval that the log lacks.
        """
        sent_s, time_s = np.broadcast_arrays(sent_s, time_s)
        due = np.floor((time_s - USABLE_AFTER_S - sent_s) / interval_s)
        explained = np.asarray(due >= 1)
        due, first_s = due[explained], sent_s[explained]
        chance = np.ones(len(due))
        for back in range(int(min(due.max(initial=0), _MOST_INTERVALS))):
            end_s = first_s + (due - back) * interval_s
            chance *= np.where(due > back, self.lost(end_s - interval_s, end_s) / interval_s, 1.0)
        explained[explained.copy()] = chance >= _LEAST_CHANCE
        return explained


@dataclass(frozen=True)
class Allowance:
    """Rules that no receiver has. What a user would have had under them shows what an outage is due to.

    A value whose renewals the log may have lost counts as renewed.
    """

    hearing: Hearing
    patient: bool = False
    """So does every value since the last fresh start. Then only what has never come is lacking."""

    def excuse(self, sent_s: Floats, time_s: Floats, interval_s: float) -> Bools:
        """Tell whether values count as just renewed."""
        excused = self.hearing.explains(sent_s, time_s, interval_s)
        return excused | (sent_s >= self.hearing.fresh_start_s(time_s)) if self.patient else excused

    def lost_any(self, after_s: Floats, until_s: Floats) -> Bools:
        """Tell whether the log lacks a message between two times."""
        return self.hearing.lost(after_s, until_s) > 0
