"""Samples of the vertical gradient: between two stations on one satellite, and between two satellites."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.batch import SIGMAS_PER_MAD
from ionodesk.delays.quiet_hours import GUARD_S
from ionodesk.gnss.frames import enu_axes
from ionodesk.gnss.shell import SHELL_RADIUS_M
from ionodesk.gradients.arc_offsets import ArcSamples, arc_offsets
from ionodesk.gradients.pairs import PairSettings, baseline_km
from ionodesk.gradients.sky import LEAST_FIT_SAMPLES, Sky, fit_epochs

_ANOMALOUS_MM_KM = 100.0  # Four times the largest sigma_vig that can be broadcast.
_WALL_SIGMAS = 6.0  # Where all gradients are steep, a wall must stand out from them, or their tail is cut.
_LEAST_WALL_M = 3.0  # Over a short baseline, less may be a levelling error.
_SLOW_WALL_M_S = 50.0  # A wall can lie between two pierce points, unseen by both, until it has crossed.
_PHASE_NOISE_M = 0.006  # Of a difference of two vertical delays. A pair 136 m apart shows about that.
_LEAST_ROUGHNESS_MM_KM = 0.1
_RADIUS_KM = SHELL_RADIUS_M / 1000


@dataclass(frozen=True, eq=False)
class GradientSamples:
    """Vertical gradients between pierce points, with a value for each sample."""

    time_s: Floats
    place: Floats
    """The unit vector of one of the two pierce points."""
    apart_km: Floats
    """East and north from the other."""
    gradient_mm_km: Floats
    error_mm_km: Floats
    """The sigma that the offsets and the noise of the phases leave."""
    changing_mm_km: Floats
    """The part of the gradient that no offset could explain, since it changes within the arcs."""


def between_stations(first: Sky, second: Sky, min_elevation_deg: float) -> GradientSamples | None:
    """Difference two stations on each satellite. Its bias cancels, and the receivers' is one constant."""
    a, b = _shared_rows(first, second)
    time_s, guard_s = first.time_s[a], _guard_s(baseline_km(first.station, second.station))
    calm = first.quiet.holds(time_s, guard_s) & second.quiet.holds(time_s, guard_s)
    a, b = a[calm], b[calm]
    if (fitted := first.fitted[a] & second.fitted[b]).sum() < LEAST_FIT_SAMPLES:
        return None
    both, arc = np.unique(first.arc[a] * len(second.receiver) + second.arc[b], return_inverse=True)
    own, other = np.divmod(both, len(second.receiver))
    slant, unequal = second.slant[b], first.slant[a] - second.slant[b]
    difference_m = _difference_m(first, second, a, b)
    place = first.place[a]
    apart_km = _east_north_km(first, place - second.place[b])
    m_per_mm_km = slant[fitted, None] * apart_km[fitted] / 1000
    # Else a steady slope would pass for part of the receivers' constant.
    expected_m = np.einsum("ij,ij->i", m_per_mm_km, first.slope_mm_km[a[fitted]])
    offsets = arc_offsets(
        ArcSamples(
            fit_epochs(first.time_s[a[fitted]]), arc[fitted], difference_m[fitted] - expected_m,
            place[fitted], m_per_mm_km, m_per_mm_km[:, :0],
        ),
        np.hypot(first.levelling_m[own], second.levelling_m[other]),
        first.receiver[own] * (second.receiver.max() + 1) + second.receiver[other],
        max(_LEAST_ROUGHNESS_MM_KM, 1000 * _PHASE_NOISE_M / baseline_km(first.station, second.station)),
    )  # fmt: skip
    level_m2 = np.diag(first.offsets.covariance_m2)[first.arc[a]] * (unequal / first.slant[a]) ** 2
    error_m = np.sqrt((np.diag(offsets.covariance_m2)[arc] + level_m2) / slant**2 + _PHASE_NOISE_M**2)
    high = np.minimum(first.elevation_deg[a], second.elevation_deg[b]) >= min_elevation_deg
    vertical_m = ((difference_m - offsets.offset_m[arc]) / slant)[high]
    per_m = 1000 / np.hypot(*apart_km[high].T)
    return GradientSamples(
        first.time_s[a[high]],
        place[high],
        apart_km[high],
        vertical_m * per_m,
        error_m[high] * per_m,
        _unexplained(vertical_m * per_m, per_m / slant[high], arc[high]),
    )


def between_satellites(sky: Sky, min_elevation_deg: float, max_distance_km: float) -> GradientSamples:
    """Difference the satellites of one station at each epoch, as Mayer et al. (2009) do."""
    high = np.flatnonzero(sky.elevation_deg >= min_elevation_deg)
    pairs, lag = [np.zeros((2, 0), np.int64)], 1
    while (together := sky.time_s[high[lag:]] == sky.time_s[high[:-lag]]).any():
        pairs.append(np.array([high[lag:][together], high[:-lag][together]]))
        lag += 1
    a, b = np.concatenate(pairs, axis=1)
    apart_km = _east_north_km(sky, sky.place[a] - sky.place[b])
    distance_km = np.hypot(*apart_km.T)
    near = (distance_km <= max_distance_km) & (distance_km > 0)
    near &= sky.quiet.holds(sky.time_s[a], _guard_s(distance_km))
    a, b, per_m = a[near], b[near], 1000 / distance_km[near]
    vertical_m, covariance_m2 = sky.vertical_m, sky.offsets.covariance_m2

    def shared_m2(one: Ints, other: Ints) -> Floats:
        return np.asarray(covariance_m2[sky.arc[one], sky.arc[other]] / (sky.slant[one] * sky.slant[other]))

    error_m2 = np.maximum(shared_m2(a, a) + shared_m2(b, b) - 2 * shared_m2(a, b), 0) + _PHASE_NOISE_M**2
    return GradientSamples(
        sky.time_s[a],
        sky.place[a],
        apart_km[near],
        (vertical_m[a] - vertical_m[b]) * per_m,
        np.sqrt(error_m2) * per_m,
        np.zeros(len(a)),
    )


def walls_s(first: Sky, second: Sky, settings: PairSettings) -> Floats:
    """Find the times at which a wall parts two stations, though no rate shows it."""
    a, b = _shared_rows(first, second)
    if not len(a):
        return np.zeros(0)
    apart_km, difference_m = baseline_km(first.station, second.station), _difference_m(first, second, a, b)
    receivers = first.receiver[first.arc[a]] * (second.receiver.max() + 1) + second.receiver[second.arc[b]]
    for receiver in np.flatnonzero(np.bincount(receivers)):
        difference_m[receivers == receiver] -= np.median(difference_m[receivers == receiver])
    size_mm_km = 1000 * np.abs(difference_m) / second.slant[b] / apart_km
    limit_mm_km = max(settings.smooth_mm_km, _WALL_SIGMAS * SIGMAS_PER_MAD * float(np.median(size_mm_km)))
    steep = size_mm_km > min(limit_mm_km, _ANOMALOUS_MM_KM)
    return np.asarray(first.time_s[a[steep & (np.abs(difference_m) > _LEAST_WALL_M)]])


def _shared_rows(first: Sky, second: Sky) -> tuple[Ints, Ints]:
    b = np.minimum(np.searchsorted(second.key, first.key), len(second.key) - 1)
    a = np.flatnonzero(second.key[b] == first.key)
    return a, b[a]


def _difference_m(first: Sky, second: Sky, a: Ints, b: Ints) -> Floats:
    """The stations see one satellite at slightly different elevations, which alone parts their delays."""
    return first.delay_m[a] - second.delay_m[b] - first.vertical_m[a] * (first.slant[a] - second.slant[b])


def _guard_s(apart_km: Floats | float) -> Floats:
    return np.asarray(np.maximum(GUARD_S, 1000 * apart_km / _SLOW_WALL_M_S))


def _east_north_km(sky: Sky, chord: Floats) -> Floats:
    """Give chords between pierce points their length on the shell, and their bearing over the station."""
    flat = chord @ enu_axes(sky.lat_deg, sky.lon_deg)[:2].T
    stretch = np.sqrt(
        np.einsum("ij,ij->i", chord, chord) / np.maximum(np.einsum("ij,ij->i", flat, flat), 1e-30)
    )
    return np.asarray(flat * (_RADIUS_KM * stretch)[:, None])


def _unexplained(gradient_mm_km: Floats, of_offset: Floats, arc: Ints) -> Floats:
    """Take from each arc the offset that fits best. Some ionosphere goes with it."""
    weights = np.bincount(arc, of_offset**2)
    offset_m = np.bincount(arc, gradient_mm_km * of_offset) / np.where(weights > 0, weights, 1)
    return np.asarray(gradient_mm_km - offset_m[arc] * of_offset)
