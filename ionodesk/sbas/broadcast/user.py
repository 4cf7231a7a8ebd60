"""What a receiver makes of a real broadcast: each satellite's error budget, and the protection levels."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.airborne import airborne_multipath_m
from ionodesk.gnss.broadcast import VALID_S, BroadcastOrbits
from ionodesk.gnss.frames import EARTH_ROTATION_RAD_S, ecef_m, enu_axes
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.shell import obliquity, pierce_point_deg
from ionodesk.gnss.time import to_iso
from ionodesk.sbas.broadcast.broadcast import Broadcast
from ionodesk.sbas.broadcast.geo import Geo
from ionodesk.sbas.broadcast.hearing import Allowance
from ionodesk.sbas.broadcast.satellites import GPS, SatelliteCorrections, SatelliteStatus
from ionodesk.sbas.broadcast.settings import SbasReceiver
from ionodesk.sbas.interpolation import PointStatus
from ionodesk.sbas.protection import ProtectionLevels, levels_of_budget

UNSEEN = -1
_FLIGHT_S = 0.08
"""Of a GPS signal, within 0.015 s."""


@dataclass(frozen=True, eq=False)
class GpsSky:
    """Where the GPS satellites are, and which ephemerides a user has."""

    orbits: Orbits
    ephemerides: BroadcastOrbits | None = None
    """Without them, every satellite counts as healthy, and every long-term correction as matched."""

    def positions_m(self, time_s: Floats) -> Floats:
        """Shape (epochs, satellites, 3); NaN for one that has no orbit or is unhealthy."""
        place_m = np.stack([self.orbits.positions_m(name, time_s - _FLIGHT_S) for name in GPS], axis=1)
        place_m += np.cross(place_m, [0, 0, EARTH_ROTATION_RAD_S * _FLIGHT_S])  # The Earth turns meanwhile.
        for index, name in enumerate(GPS):
            if self.ephemerides and name in self.ephemerides.records:
                described = np.isfinite(self.ephemerides.clock_s(name, time_s))
                place_m[described & ~self.ephemerides.healthy(name, time_s), index] = np.nan
        return place_m

    def has_ephemeris(self, satellite: Ints, iode: Ints, time_s: Floats) -> Bools:
        """Whether a valid ephemeris has this IODE. With no valid one at all, that is not refuted."""
        known = np.ones(len(satellite), dtype=bool)
        if not len(time_s):
            return known
        middle_s, reach_s = (time_s.min() + time_s.max()) / 2, np.ptp(time_s) / 2 + VALID_S["G"]
        for index, name in enumerate(GPS):
            if self.ephemerides and name in self.ephemerides.issues:
                own = satellite == index
                issues = np.asarray(self.ephemerides.issues[name])
                near = np.abs(issues[:, 0] - middle_s) <= reach_s
                reference_s, issue = issues[near].T
                valid = np.abs(time_s[own, None] - reference_s) <= VALID_S["G"]
                known[own] = (valid & (iode[own, None] == issue)).any(axis=1) | ~valid.any(axis=1)
        return known

    def unchecked(self, time_s: Floats) -> bool:
        """Whether a satellite has a position, at one of these times, but no ephemeris."""
        located = np.isfinite(self.positions_m(time_s)[..., 0])
        if self.ephemerides:
            located &= np.stack([~self.ephemerides.healthy(name, time_s - _FLIGHT_S) for name in GPS], axis=1)
        return bool(located.any())

    def require_for(self, broadcast: Broadcast, time_s: Floats) -> None:
        """Refuse orbits that cover none of these times."""
        if (np.isfinite(self.positions_m(time_s[:: len(time_s) // 500 + 1])[..., 0]).sum(axis=1) >= 4).any():
            return
        first_s, last_s = getattr(self.ephemerides or self.orbits, "span_s", (np.nan, np.nan))
        held = (
            f", but the orbits run from {to_iso(first_s)} to {to_iso(last_s)}" if np.isfinite(first_s) else ""
        )
        raise InsufficientDataError(
            f"The orbits give no four GPS satellites at any time of the log. The log of PRN {broadcast.prn} "
            f"runs from {broadcast.sessions.text}{held}. Add a GPS navigation file of the log's day."
        )


@dataclass(frozen=True, eq=False)
class UserSky:
    """Each satellite as one user sees it. Shape (epochs, satellites); NaN where it is not in view."""

    loss: Ints
    """0 if it is used, `UNSEEN`, or the `SatelliteStatus` or `PointStatus` that keeps it out."""
    elevation_deg: Floats
    azimuth_deg: Floats
    ipp_lat_deg: Floats
    ipp_lon_deg: Floats
    corners: Floats
    delay_m: Floats
    """The grid's vertical delay."""
    uive_variance_m2: Floats
    delta_udre: Floats
    sigma_flt_m: Floats
    air_variance_m2: Floats

    @property
    def slant_delay_m(self) -> Floats:
        """The ionospheric correction."""
        return obliquity(self.elevation_deg) * self.delay_m

    @property
    def sigma_uire_m(self) -> Floats:
        """The sigma of the ionospheric correction."""
        return obliquity(self.elevation_deg) * np.sqrt(self.uive_variance_m2)

    def levels(
        self, uive_m2: Floats | float | None = None, flt_m2: Floats | float | None = None
    ) -> ProtectionLevels:
        """The protection levels, with the broadcast variances or with others in their place."""
        return levels_of_budget(
            self.elevation_deg,
            self.azimuth_deg,
            self.uive_variance_m2 if uive_m2 is None else uive_m2,
            self.sigma_flt_m**2 if flt_m2 is None else flt_m2,
            self.air_variance_m2,
        )


class Reception:
    """All that a GEO has told its users by each of some times, wherever they are."""

    def __init__(self, geo: Geo, sky: GpsSky, time_s: Floats, allowance: Allowance | None = None) -> None:
        self.geo, self.time_s = geo, time_s
        self.grid = geo.grid.at(time_s, allowance.excuse if allowance else None)
        self.positions_m = sky.positions_m(time_s)
        self.corrections: SatelliteCorrections = geo.satellites.at(
            time_s, geo.hearing.since_s(time_s), sky.has_ephemeris, allowance
        )

    @property
    def unlocated(self) -> Bools:
        """Shape (epochs, satellites): the GEO corrects it, but where it stands is not known."""
        return np.asarray(
            (self.corrections.status == SatelliteStatus.CORRECTED) & np.isnan(self.positions_m[..., 0])
        )

    def seen_from(self, lat_deg: float, lon_deg: float, height_m: float, receiver: SbasReceiver) -> UserSky:
        """The satellites above one user's mask."""
        sight = self.positions_m - ecef_m(lat_deg, lon_deg, height_m)
        sight /= np.sqrt(np.einsum("...i,...i", sight, sight))[..., None]
        east, north, up = np.moveaxis(sight @ enu_axes(lat_deg, lon_deg).T, -1, 0)
        epoch, satellite = np.nonzero(up >= np.sin(np.radians(receiver.mask_deg)))
        where = epoch, satellite
        elevation_deg = np.degrees(np.arcsin(np.minimum(up[where], 1)))
        azimuth_deg = np.degrees(np.arctan2(east[where], north[where])) % 360
        pierce_deg = pierce_point_deg(lat_deg, lon_deg, elevation_deg, azimuth_deg)
        grid = self.grid.correction(epoch, *pierce_deg)
        delta_udre = self.corrections.delta_udre(where, sight[where])
        regional = self.geo.regions.delta_udre(self.time_s, lat_deg, lon_deg)[epoch]
        delta_udre = np.where(np.isnan(delta_udre), regional, delta_udre)
        status = self.corrections.status[where]
        status = np.where((status == 0) & np.isnan(delta_udre), SatelliteStatus.TIMED_OUT, status)
        columns = np.full((10, *up.shape), np.nan)
        columns[:, epoch, satellite] = [
            elevation_deg,
            azimuth_deg,
            *pierce_deg,
            grid.corners,
            grid.delay_m,
            grid.variance_m2,
            delta_udre,
            self.corrections.sigma_m(where, delta_udre),
            receiver.noise_m**2 + airborne_multipath_m(elevation_deg) ** 2,
        ]
        loss = np.full(up.shape, UNSEEN)
        loss[where] = np.where(
            (status > 0) & (grid.status != PointStatus.OUTSIDE_THE_MASK), status, grid.status
        )
        return UserSky(loss, *columns)


class UserEpochs:
    """One user at some epochs of one day. Under the type 0 of a test it has levels: see `forbidden`."""

    def __init__(
        self,
        geo: Geo,
        sky: GpsSky,
        time_s: Floats,
        place: tuple[float, float, float],
        receiver: SbasReceiver,
        allowance: Allowance | None = None,
    ) -> None:
        self.geo, self.time_s, self._given = geo, time_s, (sky, place, receiver)
        reception = Reception(geo, sky, time_s, allowance)
        self.sightings = reception.seen_from(*place, receiver)
        self.levels = self.sightings.levels()
        """NaN where the corrected satellites give no position."""
        self.forbidden = geo.forbidden(time_s)
        self.lacking = geo.satellites.lacking(time_s, allowance)
        self.with_orbits: Ints = np.isfinite(reception.positions_m[..., 0]).sum(axis=1)
        """How many satellites of the whole constellation have an orbit."""
        self.unlocated = reception.unlocated

    def allowing(self, rows: Ints, *, patient: bool = False) -> "UserEpochs":
        """Follow some of the epochs again, under an `Allowance`."""
        sky, place, receiver = self._given
        allowance = Allowance(self.geo.hearing, patient)
        return UserEpochs(self.geo, sky, self.time_s[rows], place, receiver, allowance)
