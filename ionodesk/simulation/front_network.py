"""The synthetic network of the front simulator, with made-up noise or with that of real receivers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.time import from_iso
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.simulation.front_settings import SimulationSettings
from ionodesk.simulation.network import NO_NOISE, Network, stations_around

_START = "2015-03-14T08:00:00"
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_PIECE_S = 900.0
_MOST_SAMPLES = 3e6
"""Of stations times epochs: about 3 GB of tracks."""


def synthetic_network(settings: SimulationSettings) -> Network:
    """Stations on a spiral, `spacing_km` apart, and from five on the last one well north of them.

    The defaults give a network like Caamano's in Alaska.
    """
    if settings.stations * settings.hours * 3600 / settings.interval_s > _MOST_SAMPLES:
        raise InsufficientDataError(
            "That network would not fit in memory. Take fewer stations or hours, or a longer interval."
        )
    order = np.arange(settings.stations)
    radius = 0.62 * np.sqrt(order + 0.5)
    offsets = radius[:, None] * np.stack(
        [np.sin(order * _GOLDEN_ANGLE), np.cos(order * _GOLDEN_ANGLE)], axis=1
    )
    if settings.stations >= 5:
        offsets[-1] = (-1.0, radius[-1] + 3)
    stations = stations_around(settings.lat_deg, settings.lon_deg, map(tuple, settings.spacing_km * offsets))
    duration_s = settings.hours * 3600
    start_s = from_iso(_START) if settings.time is None else round(settings.time - duration_s / 2)
    return Network(stations, start_s, duration_s, settings.interval_s, seed=settings.seed)


def network_delays(network: Network, progress: Progress = silent) -> dict[str, StationDelays]:
    """Every station's delays."""
    return {
        each.name: network.delays(each) for each in tracked(network.stations, progress, "Simulating stations")
    }


@dataclass(frozen=True, eq=False)
class _Piece:
    """A real receiver's errors over `_PIECE_S`, with the slips that it had."""

    elevation_deg: float
    rate_mm_s: Floats
    code_m: Floats
    cmc_m: Floats


def with_borrowed_noise(
    network: Network, donors: Mapping[str, StationDelays], progress: Progress = silent
) -> dict[str, StationDelays]:
    """The network's delays with real noise, in pieces of 15 minutes from about the same elevation.

    Noise is all that a cubic through a pass's rate leaves, so it holds multipath and small ionospheric
    waves. No two stations get the same piece at once, though real neighbours would share the waves.
    """
    pieces = [
        piece
        for _, delays in sorted(donors.items())
        if abs(delays.interval_s / network.interval_s - 1) < 0.01
        for _, track in tracked(sorted(delays.tracks.items()), progress, "Borrowing noise")
        for piece in _pieces(track, network.interval_s)
    ]
    choices = max(10, len(network.stations))
    if len(pieces) < 2 * choices:
        raise InsufficientDataError(
            f"Borrowing noise needs {2 * choices} unbroken quarter hours of "
            f"satellites at an interval of {network.interval_s:g} s; the loaded data have {len(pieces)}."
        )
    clean = network_delays(replace(network, noise=NO_NOISE), progress)
    elevations_deg = np.array([piece.elevation_deg for piece in pieces])
    length = len(pieces[0].rate_mm_s)
    dealt: dict[tuple[str, int], list[int]] = {}

    def noisy(track: Track) -> Track:
        slot, place = np.divmod(
            np.rint((track.time_s - network.start_s) / network.interval_s).astype(int), length
        )
        errors = np.empty((3, len(slot)))
        for number in np.unique(slot).tolist():
            rows, key = slot == number, (track.satellite, number)
            if key not in dealt:
                nearest = np.argsort(np.abs(elevations_deg - track.elevation_deg[rows].mean()), kind="stable")
                random = np.random.default_rng([network.seed, int(track.satellite[1:]), number])
                dealt[key] = random.permutation(nearest[:choices]).tolist()
            piece = pieces[dealt[key].pop()]
            errors[:, rows] = np.array([piece.rate_mm_s, piece.code_m, piece.cmc_m])[:, place[rows]]
        return _with_errors(track, errors, network.interval_s)

    return {
        name: replace(delays, tracks={satellite: noisy(track) for satellite, track in delays.tracks.items()})
        for name, delays in tracked(list(clean.items()), progress, "Borrowing noise")
    }


def _pieces(track: Track, interval_s: float) -> list[_Piece]:
    length = round(_PIECE_S / interval_s)
    pieces = []
    for start in range(1, len(track.time_s) - length + 1, length - 1):
        rows = slice(start, start + length)
        time_s = track.time_s[rows]
        if np.ptp(time_s) > 1.05 * _PIECE_S or np.isfinite(track.rate_mm_s[rows]).mean() < 0.9:
            continue
        around = (np.abs(track.time_s - time_s.mean()) < 2 * _PIECE_S) & np.isfinite(track.rate_mm_s)
        trend = np.polynomial.Polynomial.fit(track.time_s[around], track.rate_mm_s[around], 3)
        pieces.append(
            _Piece(
                float(track.elevation_deg[rows].mean()),
                track.rate_mm_s[rows] - trend(time_s),
                track.code_delay_m[rows] - track.delay_m[rows],
                track.cmc_delay_m[rows] - track.delay_m[rows],
            )
        )
    return pieces


def _with_errors(track: Track, errors: Floats, interval_s: float) -> Track:
    rate_mm_s = track.rate_mm_s + errors[0]
    delay_m = track.delay_m + np.cumsum(np.nan_to_num(errors[0])) * interval_s / 1000
    return replace(
        track,
        arc=np.cumsum(np.isnan(rate_mm_s)) - 1,
        delay_m=delay_m,
        rate_mm_s=rate_mm_s,
        code_delay_m=delay_m + errors[1],
        cmc_delay_m=delay_m + errors[2],
        slip_times_s=track.time_s[np.isnan(errors[0]) & np.isfinite(track.rate_mm_s)],
    )
