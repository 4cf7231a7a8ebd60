"""One station's day at the epochs of sigma_vig, as flat arrays, with its arcs calibrated on quiet hours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.indices import EARLY_S
from ionodesk.delays.levelling import levelling_sigmas_m
from ionodesk.delays.quiet_hours import QuietHours
from ionodesk.delays.satellite_biases import SatelliteBiases
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.gnss.frames import enu_axes, geodetic, unit_vector
from ionodesk.gnss.shell import SHELL_RADIUS_M, obliquity
from ionodesk.gnss.signals import LIGHT_M_S
from ionodesk.gnss.time import DAY_S
from ionodesk.gradients.arc_offsets import EPOCH_S, ArcOffsets, ArcSamples, arc_offsets, by_epoch
from ionodesk.gradients.epochs import matching
from ionodesk.gradients.settings import SigmaVigSettings

NEAR_S = 15.0
LEAST_FIT_ELEVATION_DEG = 12.0
"""Low satellites tell an offset from the ionosphere best, but lower still the thin shell fails."""
LEAST_FIT_SAMPLES = 20
_UNKNOWN_BIAS_M = 5.0  # About what the satellites' biases scatter by.
_LEAST_ROUGHNESS_M = 0.05  # Of the vertical delay across the sky: the thin shell alone errs by so much.
_LOCAL_1000_KM = 0.3  # Between nearer satellites, the errors of their offsets would make the slope.
_FLAT = 0.05  # Far less than one satellite weighs. It makes the slope zero where they lie in a line.
_KEYS_PER_EPOCH = 1 << 16


@dataclass(frozen=True, eq=False)
class Sky:
    """The samples of a station's quiet hours, in the order of epoch and satellite."""

    station: StationDelays
    lat_deg: float
    lon_deg: float
    quiet: QuietHours
    key: Ints
    """Names the epoch and the satellite, alike at all stations."""
    time_s: Floats
    fitted: Bools
    """The samples that go into a fit of offsets."""
    arc: Ints
    """Numbered through all satellites."""
    delay_m: Floats
    """Levelled, and free of the satellite's bias as far as it is given."""
    elevation_deg: Floats
    slant: Floats
    place: Floats
    """The unit vector of the pierce point."""
    levelling_m: Floats
    """For each arc, the sigma of its level."""
    receiver: Ints
    """For each arc, a number for its constellation, codes and equipment, which share one bias."""
    offsets: ArcOffsets
    slope_mm_km: Floats
    """East and north, at each fitted sample: the gradient that the other satellites suggest there."""

    @cached_property
    def vertical_m(self) -> Floats:
        """The calibrated vertical delays."""
        return np.asarray((self.delay_m - self.offsets.offset_m[self.arc]) / self.slant)


def sky_of(
    station: StationDelays, quiet: QuietHours, day: int, settings: SigmaVigSettings, biases: SatelliteBiases
) -> Sky | None:
    """Sample a station on one day of GPS time. None if too little of that is quiet."""
    step_s, lowest_deg = settings.step_s, settings.min_elevation_deg
    tracks = [
        track
        for name, track in sorted(station.tracks.items())
        if (settings.systems == "all" or name[0] == "G") and len(track.time_s)
    ]
    epochs_s = day * DAY_S + np.arange(0, DAY_S - EARLY_S, step_s)
    numbers = np.flatnonzero(quiet.holds(epochs_s))
    tolerance_s = min(NEAR_S, station.interval_s / 2, step_s / 2.1)
    changes_s = [each.start_s for each in station.equipment[1:]]
    columns, arcs, receivers = [], list[tuple[float, ...]](), dict[object, int]()
    for track, sigmas_m in zip(tracks, levelling_sigmas_m(tracks, station.interval_s), strict=True):
        at, epoch = matching(track.time_s, epochs_s[numbers], tolerance_s)
        kept = track.elevation_deg[at] >= min(lowest_deg, LEAST_FIT_ELEVATION_DEG)
        kept &= np.isfinite(track.delay_m[at] + sigmas_m[track.arc[at]])
        at, epoch = at[kept], numbers[epoch[kept]]
        own, first, arc = np.unique(track.arc[at], return_index=True, return_inverse=True)
        key = epoch * _KEYS_PER_EPOCH + (ord(track.satellite[0]) << 8) + int(track.satellite[1:])
        values = (track.delay_m, track.elevation_deg, track.ipp_lat_deg, track.ipp_lon_deg)
        columns.append(np.array([key, arc + len(arcs), *(each[at] for each in values)]))
        for number, start_s in zip(own.tolist(), track.time_s[at[first]].tolist(), strict=True):
            codes = track.signals[number].codes if number in track.signals else ()
            receiver = (track.satellite[0], codes, sum(change_s <= start_s for change_s in changes_s))
            given = _given_bias_m(track, number, start_s, biases)
            arcs.append((*given, sigmas_m[number], receivers.setdefault(receiver, len(receivers))))
    if not arcs:
        return None
    table = np.concatenate(columns, axis=1)
    key, arc, delay_m, elevation_deg, lat_deg, lon_deg = table[:, np.argsort(table[0])]
    key, arc = key.astype(np.int64), arc.astype(np.int64)
    bias_m, bias_sigma_m, levelling_m, receiver_of = np.array(arcs).T
    epoch, receiver_of = key // _KEYS_PER_EPOCH, receiver_of.astype(np.int64)
    fitted = (epoch % max(1, round(EPOCH_S / step_s)) == 0) & (elevation_deg >= LEAST_FIT_ELEVATION_DEG)
    if fitted.sum() < LEAST_FIT_SAMPLES:
        return None
    time_s, delay_m = epochs_s[epoch], delay_m + bias_m[arc]
    slant, place = obliquity(elevation_deg), unit_vector(lat_deg, lon_deg)
    site_deg = geodetic(station.position_m)[:2]
    # The smooth part is a plane over the station, in metres for each 1,000 km.
    plane = place[fitted] @ enu_axes(*site_deg).T
    plane[:, :2] *= SHELL_RADIUS_M / 1e6
    samples = ArcSamples(
        fit_epochs(time_s[fitted]),
        arc[fitted],
        delay_m[fitted],
        place[fitted],
        slant[fitted, None],
        slant[fitted, None] * plane,
    )
    offsets = arc_offsets(samples, np.hypot(levelling_m, bias_sigma_m), receiver_of, _LEAST_ROUGHNESS_M)
    slope_mm_km = np.zeros((len(key), 2))
    vertical_m = (samples.delay_m - offsets.offset_m[samples.arc]) / slant[fitted]
    slope_mm_km[fitted] = _local_slopes(samples.epoch, plane[:, :2], vertical_m)
    return Sky(
        station, *site_deg, quiet, key, time_s, fitted, arc, delay_m, elevation_deg, slant, place,
        levelling_m, receiver_of, offsets, slope_mm_km,
    )  # fmt: skip


def fit_epochs(time_s: Floats) -> Ints:
    """Number the epochs of a fit."""
    return np.asarray(np.rint(time_s / EPOCH_S).astype(np.int64))


def _local_slopes(epoch: Ints, place_1000_km: Floats, vertical_m: Floats) -> Floats:
    """Fit a plane through each point to the others of its epoch. The nearest count most."""
    held = by_epoch(epoch, np.ones(len(epoch)))
    places, delays_m = by_epoch(epoch, place_1000_km), by_epoch(epoch, vertical_m)
    apart = places[:, None] - places[:, :, None]
    weight = held[:, None] / (np.einsum("eijx,eijx->eij", apart, apart) + _LOCAL_1000_KM**2) ** 2
    weighted = (apart * weight[..., None]).swapaxes(2, 3)
    rise = weighted @ (delays_m[:, None] - delays_m[:, :, None])[..., None]
    return np.asarray(np.linalg.solve(weighted @ apart + _FLAT * np.eye(2), rise)[held > 0, :, 0])


def _given_bias_m(track: Track, arc: int, time_s: float, biases: SatelliteBiases) -> tuple[float, float]:
    """What to add to an arc for its satellite, and the sigma of that. Simulated tracks name no signals."""
    if arc not in track.signals:
        return 0.0, _UNKNOWN_BIAS_M
    signals = track.signals[arc]
    given = biases.bias(track.satellite, signals, time_s, (time_s // DAY_S + 0.5) * DAY_S)
    m_per_ns = signals.to_l1 * LIGHT_M_S * 1e-9
    return given.bias_ns * m_per_ns, min(given.sigma_ns * m_per_ns, _UNKNOWN_BIAS_M)
