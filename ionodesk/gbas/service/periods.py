"""The satellites of each period: where they are at a few moments, and which the station broadcasts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil, degrees

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.gbas.site import Site
from ionodesk.gbas.sky import SatelliteOutage, Sky, look
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.shell import EARTH_RADIUS_M

WINDOW_S = 60.0
"""A period is cut into windows no longer than this. Each is sampled at its start, middle and end."""
_SAG_DEG = 0.005
"""More than an elevation can fall below both of two neighbouring samples."""


def moments_s(step_s: float) -> Floats:
    """The sampled moments of a period, from its start."""
    return np.linspace(0, step_s, 2 * ceil(step_s / WINDOW_S - 1e-9) + 1)


@dataclass(frozen=True, eq=False)
class Tracks:
    """Satellites through some periods, as arrays [period, moment, satellite]."""

    elevation_deg: Floats
    azimuth_deg: Floats
    ipp: Floats
    ipp_velocity_m_s: Floats
    slope_mm_km: Floats | None = None
    """[period, satellite]: a monitoring network's bound on the error over the separation, or NaN."""

    def of(self, rows: Ints, slots: Ints) -> "Tracks":
        """Give the tracks of some periods, each with the satellites in its row of `slots`."""
        at = rows[:, None, None], np.arange(self.ipp.shape[1])[:, None], slots[:, None, :]
        slope_mm_km = None if self.slope_mm_km is None else self.slope_mm_km[rows[:, None], slots]
        angles_deg = self.elevation_deg[at], self.azimuth_deg[at]
        return Tracks(*angles_deg, self.ipp[at], self.ipp_velocity_m_s[at], slope_mm_km)

    def sky(self, row: int, sent: Bools, names: Sequence[str], time_s: float) -> Sky:
        """The satellites that are broadcast in one period, at its start."""
        slots = np.flatnonzero(sent).tolist()
        at = row, 0, slots
        angles_deg = self.elevation_deg[at], self.azimuth_deg[at]
        satellites = tuple(names[slot] for slot in slots)
        return Sky(time_s, satellites, *angles_deg, self.ipp[at], self.ipp_velocity_m_s[at])


def tracks_and_sent(
    orbits: Orbits,
    site: Site,
    starts_s: Floats,
    step_s: float,
    outages: Sequence[SatelliteOutage],
    reach_km: float,
    *,
    needed: bool = True,
) -> tuple[Tracks, Bools]:
    """Every satellite's track, and [period, satellite] whether it is broadcast.

    Only a satellite that is in view and in service for the whole period is broadcast, so no aircraft gains
    or loses one while the values stand. It must clear the mask for an aircraft `reach_km` away too.
    If the periods are `needed`, it is an error that one has no orbits.
    """
    offsets_s = moments_s(step_s)
    times_s = (starts_s[:, None] + offsets_s).ravel()
    seen = look(orbits, site, times_s, outages, needed_s=starts_s if needed else np.empty(0))
    shape = len(starts_s), len(offsets_s)
    tracks, up = (
        Tracks(*(each.reshape(*shape, *each.shape[1:]) for each in seen[:4])),
        seen[4].reshape(*shape, -1),
    )
    elevation_deg, azimuth_deg = tracks.elevation_deg, tracks.azimuth_deg
    guard_deg = _SAG_DEG + degrees(1000 * reach_km / EARTH_RADIUS_M)
    lowest_deg = np.minimum(elevation_deg[:, 1:], elevation_deg[:, :-1]) - guard_deg
    mask_deg = site.mask_at_deg(azimuth_deg)
    mask_deg = np.maximum(mask_deg[:, 1:], mask_deg[:, :-1])
    turn_deg = (np.diff(azimuth_deg, axis=1) + 180) % 360 - 180
    for sector in site.mask_sectors:  # A narrow obstacle may lie wholly between two samples.
        crossed = (np.sign(turn_deg) * (sector.from_deg - azimuth_deg[:, :-1])) % 360 <= np.abs(turn_deg)
        mask_deg = np.where(crossed, np.maximum(mask_deg, sector.elevation_deg), mask_deg)
    sent = np.asarray(up.all(axis=1) & (lowest_deg >= mask_deg).all(axis=1))
    for outage in outages:  # And so may a short outage.
        if outage.start is not None:
            begins = (starts_s <= outage.start) & (outage.start < starts_s + step_s)
            sent[begins, orbits.satellites.index(outage.satellite)] = False
    return tracks, sent


def newly_sent(
    orbits: Orbits,
    site: Site,
    starts_s: Floats,
    sent: Bools,
    step_s: float,
    changeover_s: float,
    outages: Sequence[SatelliteOutage],
    reach_km: float,
) -> Bools:
    """[period, satellite]: whether it is broadcast, but was not in a period within the changeover time."""
    before = np.ones_like(sent)
    before_s = step_s * ceil(changeover_s / step_s - 1e-9)
    follows = (np.abs(np.diff(starts_s, prepend=-np.inf) - step_s) < 1e-3) & (before_s == step_s)
    before[follows] = sent[np.flatnonzero(follows) - 1]
    if before_s and not follows.all():
        earlier_s = starts_s[~follows] - before_s
        tracks, steady = tracks_and_sent(orbits, site, earlier_s, before_s, outages, reach_km, needed=False)
        # Where the orbits do not reach back so far, nothing is known to have risen.
        before[~follows] = steady | np.isnan(tracks.elevation_deg[:, 0]).all(axis=1, keepdims=True)
    return sent & ~before


def openings_s(starts_s: Floats, step_s: float) -> Floats:
    """Pick the starts that follow no period: the first, and each one after a gap."""
    return starts_s[np.diff(starts_s, prepend=-np.inf) > step_s + 1e-3]


@dataclass(frozen=True, eq=False)
class Alike:
    """Periods that can be searched together."""

    rows: Ints
    slots: Ints
    """[row, satellite]: Galileo's come first, and the new ones last within their constellation."""
    galileo: int
    new: tuple[bool, ...]
    opening: bool


def alike(sent: Bools, new: Bools, opening: Bools, names: Sequence[str], most: int) -> Iterator[Alike]:
    """Group up to `most` periods that have as many old and new satellites of each constellation."""
    kind = np.where(sent, 2 * np.array([name[0] != "E" for name in names]) + new, 4)
    keys = np.column_stack([*((kind == own).sum(axis=1) for own in range(4)), opening])
    for key in np.unique(keys, axis=0):
        every = np.flatnonzero((keys == key).all(axis=1))
        for rows in np.array_split(every, ceil(len(every) / most)):
            slots = np.argsort(kind[rows], axis=1, kind="stable")[:, : key[:4].sum()]
            yield Alike(rows, slots, int(key[:2].sum()), tuple(new[rows[0], slots[0]].tolist()), bool(key[4]))
