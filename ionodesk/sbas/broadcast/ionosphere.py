"""One GEO's ionospheric grid through time: masks (type 18), delays (26) and their degradation (10)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.sbas.bands import BANDS, GridPoints, Place, band_points
from ionodesk.sbas.broadcast.messages import (
    Excuse,
    Masks,
    SbasMessages,
    Timeline,
    degradation_timeline,
    intervals,
    whole,
)
from ionodesk.sbas.give import LARGEST_DELAY_M, NOT_MONITORED
from ionodesk.sbas.interpolation import PointStatus, UserGrid

GIVE_VARIANCES_M2 = np.array([
    0.0084, 0.0333, 0.0749, 0.1331, 0.2079, 0.2994, 0.4075, 0.5322, 0.6735, 0.8315, 1.1974, 1.8709, 3.3260,
    20.787, 187.0826, np.nan,
])  # fmt: skip
MASK_TIMEOUT_S, DELAY_TIMEOUT_S = 1200.0, 600.0
_MASK_BITS, _BLOCK = 201, 15


@dataclass(frozen=True, eq=False, kw_only=True)
class ReceivedGrid(UserGrid):
    """The last values received, whatever their status. A point with none has NaN, and -1 for its indices."""

    time_s: Floats
    givei: Ints
    band: Ints
    iodi: Ints
    age_s: Floats
    """Since the end of the message."""
    before_mask: Bools
    """The value came before its mask, and waited for it. gLAB and MAAST use such a value; RTKLIB drops it."""


class GridHistory:
    """All that one GEO said of its grid."""

    def __init__(self, messages: SbasMessages) -> None:
        sent = messages.of_type(18)
        sent = sent.take(sent.field(18, 4) < len(BANDS))
        band = sent.field(18, 4)
        sizes = np.array([len(band_points(each)) for each in BANDS])
        bits = sent.fields(24, 1, _MASK_BITS).astype(bool) & (np.arange(_MASK_BITS) < sizes[band, None])
        self._masks = masks = Masks(sent, 4 * band + sent.field(22, 2), bits, MASK_TIMEOUT_S)
        self._announced = Timeline(band, sent.start_s, version=masks.version)
        self._first_version = np.full(len(BANDS), -1)
        self._first_version[band[::-1]] = masks.version[::-1]

        # A node is a point of one band. Some points have two, since the polar bands overlap the others.
        version, bit = np.nonzero(masks.bits)
        self._nodes = np.unique(masks.issue[version] // 4 * _MASK_BITS + bit)
        places = [band_points(node // _MASK_BITS)[node % _MASK_BITS] for node in self._nodes.tolist()]
        self.places: list[Place] = sorted(set(places), key=lambda place: place[::-1])
        """The points of any mask, by longitude and then latitude."""
        self.igps = GridPoints(*np.array(self.places, dtype=float).reshape(-1, 2).T)
        self._point = self.igps.index(*np.array(places).reshape(-1, 2).T)

        sent = messages.of_type(26)
        band = sent.field(14, 4)
        issue = 4 * band + sent.field(217, 2)
        version, (later, later_s) = (
            masks.named(issue, sent.start_s),
            masks.awaited(issue, sent.start_s, DELAY_TIMEOUT_S),
        )
        early = (version < 0) & (later >= 0)
        version, placed_s = np.where(early, later, version), np.where(early, later_s, sent.start_s)
        bit = masks.set_bit(version[:, None], _BLOCK * sent.field(18, 4)[:, None] + np.arange(_BLOCK))
        self._delays = Timeline(
            np.where(bit >= 0, band[:, None] * _MASK_BITS + bit, -1),
            placed_s[:, None],
            sent.forget_s,
            sent_s=sent.start_s[:, None],
            delay_m=sent.fields(22, 9, _BLOCK, 13) * 0.125,
            givei=sent.fields(31, 4, _BLOCK, 13),
            version=version[:, None],
        )
        self._in_use = Timeline(np.where(version >= 0, band, -1), placed_s, version=version)
        self._degradation = degradation_timeline(messages)
        self._received_s = np.sort(placed_s[version >= 0])
        self.fault = _fault(len(masks.issue), len(sent), len(self._delays))
        """Why there is no grid; empty if there is one."""

    def at(self, time_s: Floats, excuse: Excuse | None = None) -> ReceivedGrid:
        """Work out the grid that a user holds at these times."""
        time_s = time_s[:, None]
        entry = self._delays.latest(self._nodes, time_s)
        delay_m, givei, sent_s = entry["delay_m"], whole(entry["givei"]), entry["sent_s"]
        if excuse:
            sent_s = np.where(excuse(sent_s, time_s, DELAY_TIMEOUT_S / 2), np.floor(time_s) - 2, sent_s)
        fresh = np.floor(time_s) - sent_s - 1 <= DELAY_TIMEOUT_S
        fresh &= self._masks.held(entry["version"], time_s, excuse)
        status = np.select(
            [~self._in_mask(time_s), ~fresh, delay_m > LARGEST_DELAY_M, givei == NOT_MONITORED],
            [
                PointStatus.OUTSIDE_THE_MASK,
                PointStatus.TIMED_OUT,
                PointStatus.DO_NOT_USE,
                PointStatus.NOT_MONITORED,
            ],
        )
        variance_m2 = self._degraded_m2(GIVE_VARIANCES_M2[givei], time_s, time_s - sent_s)
        node = self._preferred(status != PointStatus.OUTSIDE_THE_MASK)
        rows = np.arange(len(node))[:, None]
        version = whole(entry["version"][rows, node])
        return ReceivedGrid(
            self.igps,
            status[rows, node],
            delay_m[rows, node],
            np.where(status == PointStatus.MONITORED, variance_m2, np.nan)[rows, node],
            time_s=time_s[:, 0],
            givei=givei[rows, node],
            band=self._nodes[node] // _MASK_BITS,
            iodi=np.where(version >= 0, self._masks.issue[version] % 4, -1),
            age_s=np.floor(time_s) - sent_s[rows, node] - 1,
            before_mask=(entry["start_s"] > sent_s)[rows, node],
        )

    @cached_property
    def usual(self) -> ReceivedGrid:
        """The grid at up to 100 times, spread over those at which delays arrived."""
        every = len(self._received_s) // 100 + 1
        return self.at(self._received_s[::-every][::-1] + 2)

    def _in_mask(self, time_s: Floats) -> Bools:
        """A band's mask is that of its last delays, so a new mask takes over once it is used.

        Before any mask has come, the log's first one tells a point that is awaited from one that is not sent.
        """
        bands, version = np.arange(len(BANDS)), self._first_version
        for timeline in (self._announced, self._in_use):
            latest = timeline.latest(bands, time_s)["version"]
            held = self._masks.held(latest, time_s) | (timeline is self._announced)
            version = np.where(np.isfinite(latest) & held, whole(latest), version)
        band, bit = np.divmod(self._nodes, _MASK_BITS)
        return np.asarray(self._masks.bits[version[:, band], bit])

    def _degraded_m2(self, variance_m2: Floats, time_s: Floats, age_s: Floats) -> Floats:
        """Degrade a variance by the age of its correction, as type 10 says.

        With no type 10 yet, there is no degradation. There is then no approach service either.
        """
        terms = {name: np.nan_to_num(value) for name, value in self._degradation.latest(0, time_s).items()}
        growth_m = (
            terms["c_iono_step_m"] * intervals(age_s, terms["i_iono_s"]) + terms["c_iono_ramp_m_s"] * age_s
        )
        return np.where(terms["rss_iono"], variance_m2 + growth_m**2, (np.sqrt(variance_m2) + growth_m) ** 2)

    def _preferred(self, in_mask: Bools) -> Ints:
        """The node of each point: that of the polar band where its mask has the point."""
        first, last = np.zeros((2, len(self.igps)), dtype=np.int64)
        last[self._point] = np.arange(len(self._nodes))
        first[self._point[::-1]] = np.arange(len(self._nodes))[::-1]
        return np.where(in_mask[:, last], last, first)


def _fault(masks: int, blocks: int, delays: int) -> str:
    if delays:
        return ""
    if not blocks:
        return "it has no ionospheric delays (message type 26)"
    if not masks:
        return "it has ionospheric delays but no grid mask (message type 18) to place them"
    return "none of its ionospheric delays (message type 26) has a grid mask of the same band and IODI"
