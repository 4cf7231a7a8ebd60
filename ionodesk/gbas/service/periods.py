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

    def of(self, rows: Ints, slots: Ints) -> "Tracks":
        """Some periods, each with the satellites in its row of `slots`."""
        at = rows[:, None, None], np.arange(self.ipp.shape[1])[:, None], slots[:, None, :]
        return Tracks(self.elevation_deg[at], self.azimuth_deg[at], self.ipp[at], self.ipp_velocity_m_s[at])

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
) -> tuple[Tracks, Bools]:
    """Every satellite's track, and [period, satellite] whether it is broadcast.

    Only a satellite that is in view and in service for the whole period is broadcast, so no aircraft gains
    or loses one while the values stand. It must clear the mask for an aircraft `reach_km` away too.
    """
    offsets_s = moments_s(step_s)
    seen = look(orbits, site, (starts_s[:, None] + offsets_s).ravel(), outages, needed_s=starts_s)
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


def alike(sent: Bools, names: Sequence[str], most: int) -> Iterator[tuple[Ints, Ints, int]]:
    """Up to `most` periods at a time that have as many satellites of each constellation.

    Each group is its rows, the satellites of each row, and how many of them are Galileo's. Names are sorted,
    so those come first.
    """
    is_galileo = np.array([name[0] == "E" for name in names])
    counts = np.stack([sent.sum(axis=1), sent[:, is_galileo].sum(axis=1)], axis=1)
    for count, galileo in np.unique(counts, axis=0).tolist():
        every = np.flatnonzero((counts == (count, galileo)).all(axis=1))
        for rows in np.array_split(every, ceil(len(every) / most)):
            yield rows, np.nonzero(sent[rows])[1].reshape(len(rows), count), galileo
