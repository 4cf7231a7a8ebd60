"""One station's day at the epochs of sigma_vig, as flat arrays, with its arcs calibrated on quiet hours."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.indices import EARLY_S
from ionodesk.delays.levelling import levelling_weights
from ionodesk.delays.quiet_hours import QuietHours
from ionodesk.delays.satellite_biases import SatelliteBiases
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.gnss.frames import enu_axes, geodetic, unit_vector
from ionodesk.gnss.shell import SHELL_RADIUS_M, obliquity
from ionodesk.gnss.signals import LIGHT_M_S
from ionodesk.gnss.time import DAY_S
from ionodesk.gradients.arc_offsets import EPOCH_S, ArcOffsets, ArcSamples, arc_offsets, by_epoch
from ionodesk.gradients.settings import SigmaVigSettings

NEAR_S = 15.0
LEAST_FIT_ELEVATION_DEG = 12.0
"""Low satellites tell an offset from the ionosphere best, but lower still the thin shell fails."""
LEAST_FIT_SAMPLES = 20
_LEVEL_M, _MULTIPATH_M, _MULTIPATH_S = 0.1, 0.4, 1200.0
"""A fair receiver's error of level: a floor, and multipath at the zenith with the time that it lasts."""
_LEAST_LOOKS = 0.05  # A short arc at the horizon is levelled to about two metres.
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
    tracks = [
        track for name, track in sorted(station.tracks.items()) if settings.systems == "all" or name[0] == "G"
    ]
    if not tracks:
        return None
    step_s, joined = settings.step_s, _Joined(tracks)
    epochs_s = day * DAY_S + np.arange(0, DAY_S - EARLY_S, step_s)
    rows, epoch = _nearest(joined, epochs_s, min(NEAR_S, station.interval_s / 2, step_s / 2.1))
    kept = joined["elevation_deg"][rows] >= min(settings.min_elevation_deg, LEAST_FIT_ELEVATION_DEG)
    kept &= quiet.holds(epochs_s)[epoch] & np.isfinite(joined["delay_m"][rows] + joined["code_delay_m"][rows])
    order = np.argsort(epoch[kept], kind="stable")
    rows, epoch = rows[kept][order], epoch[kept][order]
    time_s, elevation_deg, track = epochs_s[epoch], joined["elevation_deg"][rows], joined.track[rows]
    fitted = (epoch % max(1, round(EPOCH_S / step_s)) == 0) & (elevation_deg >= LEAST_FIT_ELEVATION_DEG)
    if fitted.sum() < LEAST_FIT_SAMPLES:
        return None
    own_arc = joined["arc"][rows].astype(np.int64)
    _, first, arc = np.unique(own_arc * len(tracks) + track, return_index=True, return_inverse=True)
    bias_m, bias_sigma_m, receiver_of = _given(
        station, [(tracks[track[at]], int(own_arc[at]), float(time_s[at])) for at in first], biases
    )
    looks = np.bincount(arc, levelling_weights(elevation_deg)) * step_s / _MULTIPATH_S
    levelling_m = np.sqrt(_LEVEL_M**2 + _MULTIPATH_M**2 / np.maximum(looks, _LEAST_LOOKS))
    numbers = np.array([(ord(each.satellite[0]) << 8) + int(each.satellite[1:]) for each in tracks])
    key, delay_m = epoch * _KEYS_PER_EPOCH + numbers[track], joined["delay_m"][rows] + bias_m[arc]
    lat_deg, lon_deg = joined["ipp_lat_deg"][rows], joined["ipp_lon_deg"][rows]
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


class _Joined(dict[str, Floats]):
    """The fields of some tracks, end to end."""

    def __init__(self, tracks: Sequence[Track]) -> None:
        self._tracks = tracks
        self.track = np.repeat(np.arange(len(tracks)), [len(each.time_s) for each in tracks])

    def __missing__(self, name: str) -> Floats:
        return self.setdefault(name, np.concatenate([getattr(each, name) for each in self._tracks]))


def _nearest(joined: _Joined, epochs_s: Floats, tolerance_s: float) -> tuple[Ints, Ints]:
    """Find each track's first sample within the tolerance of each epoch. Gives the samples and the epochs."""
    step_s = epochs_s[1] - epochs_s[0]
    epoch = np.rint((joined["time_s"] - epochs_s[0]) / step_s).astype(np.int64)
    off_s = joined["time_s"] - epochs_s[0] - epoch * step_s
    rows = np.flatnonzero((np.abs(off_s) <= tolerance_s) & (epoch >= 0) & (epoch < len(epochs_s)))
    rows = rows[np.diff(joined.track[rows] * len(epochs_s) + epoch[rows], prepend=-1) != 0]
    return rows, epoch[rows]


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


def _given(
    station: StationDelays, arcs: Sequence[tuple[Track, int, float]], biases: SatelliteBiases
) -> tuple[Floats, Floats, Ints]:
    """For each arc, with its track and start: its satellite's bias, the sigma of that, and its receiver."""
    receivers, numbers = dict[object, int](), []
    for track, arc, start_s in arcs:
        codes = track.signals[arc].codes if arc in track.signals else ()
        equipment = sum(each.start_s <= start_s for each in station.equipment[1:])
        numbers.append(receivers.setdefault((track.satellite[0], codes, equipment), len(receivers)))
    bias_m, sigma_m = np.array([_given_bias_m(*arc, biases) for arc in arcs]).T
    return bias_m, sigma_m, np.array(numbers)


def _given_bias_m(track: Track, arc: int, time_s: float, biases: SatelliteBiases) -> tuple[float, float]:
    """What to add to an arc for its satellite, and the sigma of that. Simulated tracks name no signals."""
    if arc not in track.signals:
        return 0.0, _UNKNOWN_BIAS_M
    signals = track.signals[arc]
    given = biases.bias(track.satellite, signals, time_s, (time_s // DAY_S + 0.5) * DAY_S)
    m_per_ns = signals.to_l1 * LIGHT_M_S * 1e-9
    return given.bias_ns * m_per_ns, min(given.sigma_ns * m_per_ns, _UNKNOWN_BIAS_M)
