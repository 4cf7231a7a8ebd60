"""One GEO's broadcast over up to about a day, decoded."""

from functools import cached_property

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.errors import InsufficientDataError
from ionodesk.formats.sbas_frames import SbasLog
from ionodesk.gnss.frames import lat_lon_deg, unit_vector
from ionodesk.sbas.bands import GridMask, GridPoints, band_points
from ionodesk.sbas.broadcast.hearing import Hearing
from ionodesk.sbas.broadcast.ionosphere import GridHistory, ReceivedGrid
from ionodesk.sbas.broadcast.messages import USABLE_AFTER_S, SbasMessages, Timeline, last_before_s
from ionodesk.sbas.broadcast.regions import ServiceRegions
from ionodesk.sbas.broadcast.satellites import SatelliteHistory
from ionodesk.sbas.broadcast.sessions import Sessions, stretches
from ionodesk.sbas.interpolation import PointStatus

TYPE_0_S = 60.0
"""How long a type 0 forbids the use of a GEO."""
_TEST_S = 600.0
"""A GEO that sends type 0 for longer is under test."""


class Geo:
    """The state of one geostationary satellite's L1 broadcast through time.

    `earlier` holds the messages of types 0 and 27 from before the log, whose effect lasts a day.
    """

    def __init__(
        self, log: SbasLog, prn: int, earlier: SbasLog | None = None, *, ignore_type_0: bool = False
    ) -> None:
        self.prn, self.log = prn, log.take(log.prn == prn)
        self.hearing = Hearing(self.log.start_s)
        self.sessions = Sessions(stretches(self.log.start_s))
        parts = [part for part in (earlier, self.log) if part is not None]
        sent = SbasMessages(
            *(np.concatenate([getattr(p, name) for p in parts]) for name in ("start_s", "frames"))
        )
        type_0_s = np.empty(0) if ignore_type_0 else sent.of_type(0).start_s
        self._type_0 = Timeline(0, type_0_s)
        self._forget_s = _discarding_s(type_0_s, self.sessions)
        # A receiver takes nothing from a GEO that it has deselected.
        heard = sent.start_s - last_before_s(self._forget_s, sent.start_s + USABLE_AFTER_S) > TYPE_0_S
        self._messages = SbasMessages(sent.start_s, sent.frames, self._forget_s).take(heard)

    @cached_property
    def grid(self) -> GridHistory:
        """The ionospheric corrections."""
        return GridHistory(self._messages)

    @cached_property
    def satellites(self) -> SatelliteHistory:
        """The corrections of clocks and orbits."""
        return SatelliteHistory(self._messages)

    @cached_property
    def regions(self) -> ServiceRegions:
        """The service messages."""
        return ServiceRegions(self._messages)

    def forbidden(self, time_s: Floats) -> Bools:
        """Tell at which times a message of type 0 is in force."""
        return np.isfinite(self._type_0.latest(0, time_s, TYPE_0_S)["start_s"])

    def reselected_s(self, time_s: Floats) -> Floats:
        """When a user could take the GEO again, after the last type 0 that made it discard everything."""
        return last_before_s(self._forget_s, time_s) + TYPE_0_S

    def require_grid(self) -> GridHistory:
        """Give `grid`, or raise an error that says why there is none."""
        if self.grid.fault:
            raise InsufficientDataError(
                f"The log of PRN {self.prn} ({self.sessions.text}) holds no ionospheric grid: "
                f"{self.grid.fault}. A whole grid takes up to ten minutes of messages."
            )
        return self.grid

    def logged_s(self, time_s: float) -> float:
        """When, from a time on, a user first has every message that is tagged up to that time."""
        tagged = self.log.start_s[self.log.tag_s <= time_s]
        return max(time_s, float(tagged.max(initial=0)) + USABLE_AFTER_S)

    def grid_as_logged(self, time_s: float) -> ReceivedGrid:
        """The grid after every message whose tag is at or before a time, as one epoch."""
        return self.require_grid().at(np.array([self.logged_s(time_s)]))

    @cached_property
    def monitored_igps(self) -> GridPoints:
        """The grid points that are monitored for at least half as long as the best one."""
        grid = self.require_grid()
        counts = (grid.usual.status == PointStatus.MONITORED).sum(axis=0)
        return grid.igps.take(2 * counts >= counts.max())

    @property
    def middle_deg(self) -> tuple[float, float]:
        """The latitude and longitude of the middle of the monitored grid."""
        igps = self.monitored_igps
        lat_deg, lon_deg = lat_lon_deg(unit_vector(igps.lat_deg, igps.lon_deg).mean(axis=0))
        return float(lat_deg), float(lon_deg)

    def mask(self) -> GridMask:
        """The last mask of the log, for a grid of our own."""
        grid = self.require_grid()
        sent = grid.usual.status[-1] != PointStatus.OUTSIDE_THE_MASK
        places = {place for place, chosen in zip(grid.places, sent, strict=True) if chosen}
        bands = np.unique(grid.usual.band[-1, sent]).tolist()
        others = {place for band in bands for place in band_points(band)} - places
        return GridMask(bands=", ".join(map(str, bands)), removed=tuple(others))


def _discarding_s(type_0_s: Floats, sessions: Sessions) -> Floats:
    """Pick the messages of type 0 at which a user discards all that the GEO has sent.

    A GEO under test sends one every few seconds, and would never show a grid or a level. It stays forbidden,
    but only the type 0 that ends its test discards.
    """
    if not len(type_0_s):
        return type_0_s
    chosen = []
    for run_s in np.split(type_0_s, np.flatnonzero(np.diff(type_0_s) > TYPE_0_S) + 1):
        from_start = (np.abs(run_s[0] - sessions.spans_s[:, 0]) < TYPE_0_S).any()
        to_end = (np.abs(sessions.spans_s[:, 1] - run_s[-1]) < TYPE_0_S).any()
        if not (from_start or run_s[-1] - run_s[0] >= _TEST_S):
            chosen.append(run_s)
        elif not to_end:
            chosen.append(run_s[-1:])
    return np.concatenate([np.empty(0), *chosen])
