"""The stretches of time that a log covers, and epochs within them."""

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.errors import SettingError
from ionodesk.gnss.time import to_iso

SESSION_GAP_S = 3600.0
"""A longer gap parts two sessions, and its time does not count."""
_LEAST_MESSAGES = 10
_MOST_EPOCHS = 5_000_000


def stretches(start_s: Floats) -> Floats:
    """Group messages into rows of the first start, the last start and the count."""
    parts = np.split(start_s, np.flatnonzero(np.diff(start_s) > SESSION_GAP_S) + 1)
    return np.array([(part[0], part[-1], len(part)) for part in parts if len(part)]).reshape(-1, 3)


class Sessions:
    """The sessions of one GEO's log, from the `stretches` of its successive parts.

    No CRC covers a time tag, so a few messages far from all others are taken as wrongly dated.
    """

    def __init__(self, parts: Floats) -> None:
        runs = np.split(parts, np.flatnonzero(parts[1:, 0] - parts[:-1, 1] > SESSION_GAP_S) + 1)
        whole = np.array([(run[0, 0] + 1, run[-1, 1] + 1, run[:, 2].sum()) for run in runs])
        whole = whole[whole[:, 2] >= min(_LEAST_MESSAGES, whole[:, 2].max())]
        self.spans_s: Floats = whole[:, :2]
        """The ends of the first message and of the last, a row for each session."""
        self.seconds = int(np.sum(np.diff(self.spans_s) + 1))
        self.missing = max(self.seconds - int(whole[:, 2].sum()), 0)
        """How many messages the log lacks within its sessions."""

    @property
    def text(self) -> str:
        """From when to when the log runs."""
        return f"{to_iso(self.spans_s[0, 0])} to {to_iso(self.spans_s[-1, 1])}"

    def started_s(self, time_s: Floats) -> Floats:
        """Give the start of the first message of the session at each time."""
        session = np.maximum(np.searchsorted(self.spans_s[:, 0], time_s, "right") - 1, 0)
        return np.asarray(self.spans_s[session, 0] - 1)

    def hold(self, time_s: Floats) -> Bools:
        """Tell which times lie in a session. A user follows a GEO for a moment after its last message."""
        session = np.searchsorted(self.spans_s[:, 0], time_s) - 1
        return np.asarray((session >= 0) & (time_s <= self.spans_s[session, 1] + 4))

    def nearest_s(self, time_s: float) -> float:
        """Move a time into the nearest session."""
        within_s = np.clip(time_s, *self.spans_s.T)
        return float(within_s[np.abs(within_s - time_s).argmin()])

    def epochs_s(self, step_s: float) -> Floats:
        """List the multiples of a step within the log, or its end if it is too short to hold one."""
        counts = [(np.ceil(first / step_s), last // step_s + 1) for first, last in self.spans_s]
        if (total := sum(stop - first for first, stop in counts)) > _MOST_EPOCHS:
            raise SettingError(
                f"A step of {step_s:g} s gives {total:,.0f} epochs, and the limit is {_MOST_EPOCHS:,}. "
                "Choose a longer step, or fewer days."
            )
        epochs_s = np.concatenate([np.arange(first, stop) * step_s for first, stop in counts])
        return epochs_s if len(epochs_s) else self.spans_s[-1:, 1]

    def step_for(self, most: int, step_s: float) -> float:
        """Give the least multiple of a step that makes about so many epochs, or fewer."""
        return float(step_s * np.ceil((np.diff(self.spans_s).sum() + 1) / most / step_s))

    def spread_epochs_s(self, most: int, step_s: float) -> Floats:
        """List the epochs of `step_for`."""
        return self.epochs_s(self.step_for(most, step_s))
