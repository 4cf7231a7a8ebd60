"""The steepest front that could harm an aircraft while no test of the network has alerted in time.

The pierce points repeat the stations' pattern, squeezed along the line of sight, and the aircraft's pierce
point is squeezed with them. So the work is done on the ground, where one table serves every satellite. Fronts
are sorted into cells of direction, place and speed. Each cell takes the least detection and the most harm of
its corners, so the result is a bound and not a sample.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.series import GAP_INTERVALS
from ionodesk.fronts.replay.detector import confirmation_s
from ionodesk.fronts.thresholds import AVERAGING_S, FAST_INTERVAL_S
from ionodesk.gbas.network.harm import SPEEDS_M_S, HarmTable
from ionodesk.gnss.shell import obliquity

_BEARINGS: Floats = np.radians(np.arange(0.0, 361.0, 4.0))
_CONVERGENCE = 0.022
"""Lines of sight meet at the satellite. By the shell they close by less than this times the obliquity."""
_BUBBLE_FLOORS, _BUBBLE_WIDTHS = 25, (1.0, 3.0)
_BLOCK_ELEMENTS = 1_000_000


@dataclass(frozen=True)
class Timing:
    """How old the network's word is when an aircraft still relies on it."""

    interval_s: float
    """Of the slowest station."""
    link_s: float
    changeover_s: float
    hold_s: float
    """A quiet satellite has had no alert, and no break at the stations that count, for this long."""

    @property
    def rate_interval_s(self) -> float:
        """The time over which the more sensitive test of rates averages."""
        fast = self.interval_s < FAST_INTERVAL_S
        return self.interval_s * round(AVERAGING_S / self.interval_s) if fast else self.interval_s

    @property
    def delay_s(self) -> float:
        """The detection, the link and the changeover. Detection includes the wait for a silent station."""
        detection_s = GAP_INTERVALS * self.interval_s + confirmation_s(self.interval_s)
        return detection_s + self.link_s + self.changeover_s


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """What the tests could miss on some satellites. Each array has a row for each."""

    elevation_deg: Floats
    model_mm_km: Floats
    """The threat model's slant slope."""
    difference_m: Floats
    """[row, pair]: the largest true difference that may raise no alert. NaN if the pair is not compared."""
    rate_mm_s: Floats
    """[row, station]: the same for the rate. NaN where the station does not count."""

    def take(self, rows: Ints) -> "Sensitivity":
        """Give some of the rows."""
        return Sensitivity(*(each[rows] for each in vars(self).values()))


def squeeze(elevation_deg: ArrayLike) -> Floats:
    """Give the distance between two pierce points over that between their stations, along the azimuth."""
    slant = obliquity(elevation_deg)
    return np.asarray(np.sin(np.radians(elevation_deg)) * slant * (1 - _CONVERGENCE * slant))


@dataclass(frozen=True, eq=False)
class Defences:
    """What protects an aircraft apart from the network."""

    harm: HarmTable
    slow_m_s: float
    """The closing speed up to which the GBAS station's own monitors miss the whole error."""
    monitored_mm_km: Callable[[Floats, Floats], Floats]
    """For a slope and a closing speed: the largest error over the separation that those monitors leave."""
    bubbles: bool = False
    """Whether the threat is bubbles. Stations that stand equally deep in a bubble's two walls agree."""


class Guarantee:
    """The guarantee of stations at these rows of east and north from the GBAS station."""

    def __init__(
        self, offsets_km: Floats, pairs: Ints, timing: Timing, defences: Defences, margin: float = 1.0
    ) -> None:
        self.offsets_km, self.pairs, self.timing, self.defences = offsets_km, pairs, timing, defences
        self.margin, harm = margin, defences.harm
        self._along_km = offsets_km @ np.array([np.sin(_BEARINGS), np.cos(_BEARINGS)])
        """[station, bearing]"""
        self._near_km = harm.places_km - harm.width_km / 2
        depth_km = np.clip(self._along_km[..., None] - self._near_km, 0, harm.width_km)
        apart_km = depth_km[pairs[:, 0]] - depth_km[pairs[:, 1]]
        spanned_km = np.maximum(np.maximum(_least_corner(apart_km), _least_corner(-apart_km)), 0)
        seen = np.append(spanned_km.max(axis=0, initial=0).min(axis=0) > 0, False)
        self._spanned_km = spanned_km[..., : np.argmin(seen)].astype(np.float32)
        """[pair, bearing, place]: how much of the front lies between the two, as far out as any pair sees."""
        # The newest difference is between the link's and the whole delay old. The front was elsewhere then.
        travel_km = np.multiply.outer(SPEEDS_M_S[1:], timing.delay_s / 1000)[:, None]
        inner_km, outer_km = harm.places_km[:-1], harm.places_km[1:]
        then_km = np.array([outer_km + travel_km, np.maximum(outer_km, travel_km - inner_km)])
        self._cell_then = np.minimum(
            np.searchsorted(harm.places_km, then_km - 1e-9) - 1, self._spanned_km.shape[2]
        )
        self._by_working: dict[bytes, tuple[Floats, Floats]] = {}

    def undetected_mm_km(self, sensitivity: Sensitivity, closing_m_s: Floats) -> Floats:
        """Give [row, speed]: the steepest unseen front between the station and an aircraft, on the shell."""
        between_mm_km = self._by_band(sensitivity)[0]
        return np.column_stack([self._on_shell(sensitivity, between_mm_km, at, at) for at in closing_m_s])

    def screening_mm_km(self, sensitivity: Sensitivity) -> Floats:
        """Give the slope to screen each row with. It is the model's where the network earns nothing.

        No unseen slow front between the station and an aircraft is steeper. And no front of any speed and
        place leaves a larger error than this slope times the aircraft's separation.
        """
        return np.minimum(np.maximum(*self.parts_mm_km(sensitivity)), sensitivity.model_mm_km)

    def parts_mm_km(self, sensitivity: Sensitivity) -> tuple[Floats, Floats]:
        """Give the two bounds of `screening_mm_km`: that on a slow front's slope, and that on the error."""
        between_mm_km, error_mm_km = self._by_band(sensitivity)
        monitored_mm_km = self.defences.monitored_mm_km(sensitivity.model_mm_km[:, None], SPEEDS_M_S)
        error_mm_km = np.minimum(
            np.pad(error_mm_km, ((0, 0), (0, 1)), constant_values=np.inf), monitored_mm_km
        )
        return self._on_shell(sensitivity, between_mm_km, 0.0, self.defences.slow_m_s), error_mm_km.max(
            axis=1
        )

    def bubble_share(self, working: Bools) -> Floats:
        """Give [place]: the share of a wall's difference that is left beside the worst opposite wall."""
        along_km, width_km = self._along_km[working][:, :-1:2, None, None], self.defences.harm.width_km
        near_km = self._near_km[1 : self._spanned_km.shape[2] + 1]
        if not (self.defences.bubbles and len(along_km) and len(near_km)):
            return np.ones(len(near_km))
        floors_km = np.linspace(0, np.ptp(along_km, axis=0).max(), _BUBBLE_FLOORS)[:, None]
        alone_km = np.ptp(np.clip(along_km - near_km, 0, width_km), axis=0).min(axis=(0, 1))
        left_km, depth_km = alone_km, (along_km - near_km).astype(np.float32)
        for wide_km in (width_km * each for each in _BUBBLE_WIDTHS):
            for way in (1, -1):
                other_km = np.clip(depth_km - (way * (wide_km + floors_km)).astype(np.float32), 0, wide_km)
                apart_km = np.ptp(np.clip(depth_km, 0, wide_km) - other_km, axis=0)
                left_km = np.minimum(left_km, apart_km.min(axis=(0, 1)))
        return np.asarray(left_km / np.maximum(alone_km, 1e-9))

    def _on_shell(
        self, sensitivity: Sensitivity, between_mm_km: Floats, low_m_s: float, high_m_s: float
    ) -> Floats:
        """Convert the slope that can go undetected from the ground to the shell.

        On the shell a front can be steeper and slower than on the ground, both by the squeeze.
        """
        shrunk = np.maximum(squeeze(sensitivity.elevation_deg), 1e-3)
        fastest_m_s = high_m_s / shrunk
        bands = (SPEEDS_M_S[1:] >= low_m_s) & (SPEEDS_M_S[:-1] <= fastest_m_s[:, None])
        slope_mm_km = np.where(bands, between_mm_km, 0).max(axis=1) / shrunk
        return np.minimum(
            np.where(fastest_m_s < SPEEDS_M_S[-1], slope_mm_km, np.inf), sensitivity.model_mm_km
        )

    def _by_band(self, sensitivity: Sensitivity) -> tuple[Floats, Floats]:
        """Give [row, band] twice: the unseen slope near the aircraft, and the error of any front."""
        harm, count = self.defences.harm, len(sensitivity.elevation_deg)
        between_mm_km, error_mm_km = np.empty((2, count, len(SPEEDS_M_S) - 1))
        sets, which = np.unique(np.isfinite(sensitivity.rate_mm_s), axis=0, return_inverse=True)
        height = max(_BLOCK_ELEMENTS // max(self._spanned_km.size, harm.share.size), 1)
        for index, working in enumerate(sets):
            every = np.flatnonzero(which.ravel() == index)
            for top in range(0, len(every), height):
                rows = every[top : top + height]
                unseen_mm_km = self._unseen_mm_km(sensitivity.take(rows), working)
                between_mm_km[rows] = unseen_mm_km[..., : harm.cells_between].max(axis=(1, 3))
                error_mm_km[rows] = (unseen_mm_km * harm.share).max(axis=(1, 3))
        return between_mm_km, error_mm_km

    def _unseen_mm_km(self, sensitivity: Sensitivity, working: Bools) -> Floats:
        """Give [row, side, band, place]: the steepest front, on the ground, that passes both tests."""
        compared = working[self.pairs].all(axis=1) & np.isfinite(sensitivity.difference_m)
        per_m = np.where(compared, 1 / sensitivity.difference_m, 0).astype(np.float32)
        keenness = (per_m[:, :, None, None] * self._spanned_km).max(axis=1, initial=0).min(axis=1)
        if (key := working.tobytes()) not in self._by_working:
            self._by_working[key] = self._swept_m_s(working), self.bubble_share(working)
        swept_m_s, bubble_share = self._by_working[key]
        keenness = np.pad(np.minimum.accumulate(keenness * bubble_share, axis=1), ((0, 0), (0, 1)))
        by_difference_mm_km = 1000 / np.maximum(keenness, 1e-9)
        dullest_mm_s = sensitivity.rate_mm_s[:, working].max(axis=1, initial=1e-3)
        by_rate_mm_km = np.multiply.outer(dullest_mm_s, 1000 / np.maximum(swept_m_s, 1e-12))
        unseen_mm_km = self.margin * np.minimum(by_difference_mm_km[:, self._cell_then], by_rate_mm_km)
        return np.asarray(np.minimum(unseen_mm_km, sensitivity.model_mm_km[:, None, None, None]))

    def _swept_m_s(self, working: Bools) -> Floats:
        """Give [side, band, place]: how fast the front has surely passed some station within the hold.

        It is a mean over the interval of a rate. A short passage may be shared between two such intervals.
        """
        timing, width_km = self.timing, self.defences.harm.width_km
        slowest_m_s, fastest_m_s = SPEEDS_M_S[:-1, None, None], SPEEDS_M_S[1:, None, None]
        ages_km = (fastest_m_s * timing.delay_s / 1000, slowest_m_s * timing.hold_s / 1000)
        passed_km = np.zeros((2, len(slowest_m_s), len(_BEARINGS) - 1, len(self._near_km) - 1), np.float32)
        for along_km in self._along_km[working]:
            depth_km = (along_km[:, None] - self._near_km).astype(np.float32)
            for side, way in enumerate((-1, 1)):
                new_km, old_km = (
                    np.clip(depth_km + way * km.astype(np.float32), 0, width_km) for km in ages_km
                )
                passed_km[side] = np.maximum(passed_km[side], _least_corner(way * (old_km - new_km)))
        return np.asarray(
            np.minimum(500 * passed_km.min(axis=2) / timing.rate_interval_s, slowest_m_s[..., 0])
        )


def _least_corner(values: Floats) -> Floats:
    """Give the least of the four corners of each cell of the last two axes."""
    values = np.minimum(values[..., 1:, :], values[..., :-1, :])
    return np.asarray(np.minimum(values[..., 1:], values[..., :-1]))
