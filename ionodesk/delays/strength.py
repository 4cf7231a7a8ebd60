"""The strength of each signal as the receiver recorded it, with the satellite's elevation."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.formats.observations import Observations
from ionodesk.gnss.frames import elevation_azimuth_deg
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.signals import SYSTEM_NAMES

_ELEVATION_STEP_S = 30.0  # Interpolating over this step errs by under 0.2 deg, even at the zenith.


@dataclass(frozen=True, eq=False)
class StrengthTrack:
    """One signal of one satellite."""

    time_s: Floats
    strength: Floats
    """In dB-Hz if the type has three characters. RINEX 2 leaves the unit to the receiver."""
    elevation_deg: Floats
    """NaN without an orbit or a position."""


Strengths = dict[tuple[str, str], dict[str, StrengthTrack]]
"""By constellation and observation type, such as `("G", "S1C")`, and then by satellite."""


def strength_types(system: str, kinds: Iterable[str]) -> list[str]:
    """Select the observation types that hold a signal strength."""
    return [kind for kind in kinds if kind[0] == "S" and system in SYSTEM_NAMES]


def signal_strengths(
    files: Iterable[Observations],
    span_s: tuple[float, float],
    orbits: Orbits | None,
    position_m: Floats | None,
) -> Strengths:
    """Every strength from the span's start to before its end, whatever the mask and the exclusions."""
    pieces: dict[tuple[str, str, str], list[Floats]] = defaultdict(list)
    for file in files:
        for key, piece in _pieces(file, span_s):
            pieces[key].append(piece)
    strengths: Strengths = {}
    for system, kind, satellite in sorted(pieces, key=lambda key: (list(SYSTEM_NAMES).index(key[0]), key)):
        time_s, strength = np.hstack(pieces.pop((system, kind, satellite)))
        time_s, first = np.unique(time_s, return_index=True)  # Files may overlap.
        track = StrengthTrack(time_s, strength[first], _elevation_deg(satellite, time_s, orbits, position_m))
        strengths.setdefault((system, kind), {})[satellite] = track
    return strengths


def _pieces(file: Observations, span_s: tuple[float, float]) -> Iterator[tuple[tuple[str, str, str], Floats]]:
    for system, part in file.systems.items():
        time_s = file.times_s[part.epoch]
        inside = (time_s >= span_s[0]) & (time_s < span_s[1])
        for prn in np.unique(part.prn[inside]):
            own = np.flatnonzero(inside & (part.prn == prn))
            for kind in strength_types(system, part.values):
                if len(rows := own[np.isfinite(part.values[kind][own])]):
                    yield (
                        (system, kind, f"{system}{prn:02d}"),
                        np.stack([time_s[rows], part.values[kind][rows]]),
                    )


def _elevation_deg(
    satellite: str, time_s: Floats, orbits: Orbits | None, position_m: Floats | None
) -> Floats:
    if orbits is None or position_m is None or satellite not in orbits.satellites:
        return np.full(len(time_s), np.nan)
    steps = time_s / _ELEVATION_STEP_S
    knots_s = np.union1d(np.floor(steps), np.ceil(steps)) * _ELEVATION_STEP_S
    at_knots_deg, _ = elevation_azimuth_deg(position_m, orbits.positions_m(satellite, knots_s))
    return np.asarray(np.interp(time_s, knots_s, at_knots_deg))
