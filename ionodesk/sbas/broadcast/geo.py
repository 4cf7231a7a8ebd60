"""One GEO's broadcast, decoded, and the choice among several."""

from functools import cached_property

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.formats.sbas_frames import SbasLog
from ionodesk.gnss.frames import lat_lon_deg, unit_vector
from ionodesk.gnss.shell import pierce_point_deg
from ionodesk.gnss.time import to_iso
from ionodesk.sbas.bands import GridMask, GridPoints, band_points
from ionodesk.sbas.broadcast.ionosphere import GridHistory, ReceivedGrid
from ionodesk.sbas.broadcast.messages import USABLE_AFTER_S, SbasMessages, Timeline
from ionodesk.sbas.broadcast.regions import ServiceRegions
from ionodesk.sbas.broadcast.satellites import SatelliteHistory
from ionodesk.sbas.interpolation import PointStatus

TYPE_0_S = 60.0
"""How long a type 0 forbids the use of a GEO."""
MOST_LOST = 3
"""With more messages lost in a row, a user stops."""
_SESSION_GAP_S = 3600.0
_LEAST_SESSION = 10
_MOST_EPOCHS = 200_000


class Geo:
    """The state of one geostationary satellite's L1 broadcast through time."""

    def __init__(self, log: SbasLog, prn: int) -> None:
        if prn not in log.prns:
            raise InsufficientDataError(
                f"The logs have no message of PRN {prn}. They hold PRN {', '.join(map(str, log.prns))}."
            )
        self.prn, self.log = prn, log.take(log.prn == prn)
        self._messages = SbasMessages(self.log.start_s, self.log.frames)
        self.grid = GridHistory(self._messages)
        start_s = self.log.start_s
        resumes = np.append(True, np.diff(start_s) > MOST_LOST + 1)
        self._heard = Timeline(0, start_s, since_s=np.maximum.accumulate(start_s * resumes))
        self._type_0 = Timeline(0, self._messages.of_type(0).start_s)

    @cached_property
    def satellites(self) -> SatelliteHistory:
        """The corrections of clocks and orbits."""
        return SatelliteHistory(self._messages)

    @cached_property
    def regions(self) -> ServiceRegions:
        """The service messages."""
        return ServiceRegions(self._messages)

    @property
    def type_0_count(self) -> int:
        """How often the GEO said that it must not be used for safety."""
        return len(self._type_0)

    def forbidden(self, time_s: Floats) -> Bools:
        """Where a type 0 is in force."""
        return np.isfinite(self._type_0.latest(0, time_s, TYPE_0_S)["start_s"])

    def heard_since_s(self, time_s: Floats) -> Floats:
        """The start of the run of messages that a user is following; NaN once four in a row are lost."""
        return self._heard.latest(0, time_s, MOST_LOST + 0.999)["since_s"]

    @cached_property
    def sessions_s(self) -> Floats:
        """The first and last time of each stretch of the log, as rows. A gap of over an hour parts two.

        No CRC covers a time tag, so a few messages far from all others are taken as wrongly dated.
        """
        end_s = self.log.start_s + 1
        parts = np.split(end_s, np.flatnonzero(np.diff(end_s) > _SESSION_GAP_S) + 1)
        least = min(_LEAST_SESSION, max(map(len, parts)))
        return np.array([(part[0], part[-1]) for part in parts if len(part) >= least])

    @property
    def span_text(self) -> str:
        """From when to when the log runs."""
        return f"{to_iso(self.sessions_s[0, 0])} to {to_iso(self.sessions_s[-1, 1])}"

    def epochs_s(self, step_s: float) -> Floats:
        """The multiples of a step within the log; its end if it is too short to hold one."""
        counts = [(np.ceil(first / step_s), last // step_s + 1) for first, last in self.sessions_s]
        if (total := sum(stop - first for first, stop in counts)) > _MOST_EPOCHS:
            raise SettingError(
                f"A step of {step_s:g} s gives {total:,.0f} epochs, and the limit is {_MOST_EPOCHS:,}. "
                "Choose a longer step, or fewer days."
            )
        epochs_s = np.concatenate([np.arange(first, stop) * step_s for first, stop in counts])
        return epochs_s if len(epochs_s) else self.sessions_s[-1:, 1]

    def spread_epochs_s(self, most: int, step_s: float) -> Floats:
        """`epochs_s` at the least multiple of a step that gives about so many, or fewer."""
        return self.epochs_s(step_s * np.ceil((np.diff(self.sessions_s).sum() + 1) / most / step_s))

    def require_grid(self) -> GridHistory:
        """`grid`, or an error that says why there is none."""
        if self.grid.fault:
            raise InsufficientDataError(
                f"The log of PRN {self.prn} ({self.span_text}) holds no ionospheric grid: {self.grid.fault}. "
                "A whole grid takes up to ten minutes of messages."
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


def best_geo(log: SbasLog, lat_deg: float, lon_deg: float) -> Geo:
    """The GEO for a user who names none.

    It has a grid. Then, in this order: it corrects most pierce points round the place; it sends no type 0;
    the place lies in its service region; it has at least half as many messages as any other; and it
    corrects the most of those pierce points.
    """
    pierce_deg = pierce_point_deg(lat_deg, lon_deg, np.tile([15.0, 45.0], 6), np.arange(0.0, 360.0, 30.0))

    def demerits(geo: Geo) -> tuple[float, ...]:
        if geo.grid.fault:
            return (1, -len(geo.log))
        usual = geo.grid.usual
        epoch, ray = np.divmod(np.arange(12 * len(usual.time_s)), 12)
        corrected = float(
            np.mean(usual.correction(epoch, pierce_deg[0][ray], pierce_deg[1][ray]).corners > 0)
        )
        in_test = geo.forbidden(usual.time_s).mean() > 0.5
        outside = geo.regions.delta_udre(usual.time_s[-1:], lat_deg, lon_deg)[0] > 2
        return 0, corrected == 0, corrected < 0.5, in_test, outside, 2 * len(geo.log) < most, -corrected

    most = np.bincount(log.prn).max()
    return min((Geo(log, prn) for prn in log.prns), key=demerits)
