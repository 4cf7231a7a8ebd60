"""Where a station is: as its header or the user says, held against a solution from the code ranges."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.orbit_sources import satellite_clock_s
from ionodesk.delays.series import troposphere_m
from ionodesk.delays.signal_choice import standard_name
from ionodesk.formats.observations import SAME_SITE_M, Observations, SystemObservations
from ionodesk.gnss.frames import EARTH_ROTATION_RAD_S, geodetic
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.signals import CARRIERS_HZ, LIGHT_M_S
from ionodesk.jobs.progress import Progress, silent, tracked

_EPOCHS = 48  # Spread over the span: every half hour of a day.
_LEAST_RANGES = 5  # One more than a position and a clock need.
_RANGES_TO_BLAME = 6  # With so many at each epoch, a failed solution is the data's fault.
_LEAST_FREEDOM = 2  # So that a wrong satellite shows in the residuals.
_MOST_TRIES = 6  # Each drops a satellite. If more are wrong, so is everything.
_MOST_ITERATIONS = 10  # From the Earth's centre, five or six are needed.
_SETTLED_M, _DIVERGED_M = 0.1, 1e8  # Far under the solution's error; far beyond the satellites.
_OFF_SIGMAS = 10.0  # The formal sigma is too small, since the errors of the ranges are correlated.
_GLANCE_M = SAME_SITE_M / 5  # Residuals under this leave no room for a position error of `SAME_SITE_M`.
_SURELY_ONE_SITE_M = SAME_SITE_M / 2  # On each axis, so that the distance is under `SAME_SITE_M`.
_SITE_RADIUS_M = 3 * SAME_SITE_M  # Two headers may each be off by `SAME_SITE_M`, and a solution too.
_LEAST_SEPARATION_HZ = 250e6  # Closer carriers would magnify the noise more than the ionosphere is worth.
_LEAST_DUAL_SHARE = 0.8  # Otherwise one code gives more ranges, which is worth more.
_GROUND_RADII_M = (6e6, 7e6)  # Within these, a height can be computed,
_GROUND_HEIGHTS_M = (-1_000, 10_000)  # and these hold all land.
_WORST_RESIDUAL_M = 100.0  # Selective availability, until May 2000, gave about 30 m.
_MISFIT = "has code ranges that fit the orbits at no place. Check the dates and the time system of its files."


@dataclass(frozen=True, eq=False)
class Placement:
    """A station's position, if it has one, and where that came from."""

    position_m: Floats | None
    source: str
    notice: str = ""


@dataclass(frozen=True, eq=False)
class _Ranges:
    group: Ints
    """The ranges of one group share a receiver clock."""
    prn: Ints
    range_m: Floats
    satellite_m: Floats
    clock_m: Floats


def place_station(observations: Observations, orbits: Orbits | None, given_m: Floats | None) -> Placement:
    """The user's position, else the header's unless the code ranges contradict it, else theirs."""
    stated_m = given_m if given_m is not None else observations.position_m
    solved, misfit = None, ""
    if orbits and (stated_m is None or not _fits_at_a_glance(observations, orbits, stated_m)):
        solved = solve_position(observations, orbits)
        misfit = _MISFIT if not solved and _is_solvable(observations, orbits) else ""
    off_m = 0.0
    if solved and stated_m is not None:
        off_m = float(np.linalg.norm(solved[0] - stated_m))
        off_m = off_m if off_m > max(SAME_SITE_M, _OFF_SIGMAS * solved[1]) else 0.0
    if given_m is not None:
        doubt = (
            f"lies {_distance(off_m)} from its place in the station table, which was used. Check the table."
        )
        return Placement(given_m, "station table", doubt if off_m else misfit)
    if stated_m is not None and not off_m and _on_the_ground(stated_m):
        return Placement(stated_m, "header", misfit)
    if not solved:
        return Placement(None, "none", misfit)
    fault = f"a header position that is {_distance(off_m)} off" if off_m else "no position in its header"
    return Placement(solved[0], "code ranges", f"has {fault}; it was solved from the code ranges.")


def split_by_site(
    files: Sequence[Observations], orbits: Orbits | None, progress: Progress = silent
) -> list[list[Observations]]:
    """Files that carry one name, grouped by where they were recorded."""
    headers_m = np.array([file.position_m for file in files if file.position_m is not None])
    if len(files) < 2 or (
        len(headers_m) == len(files) and np.ptp(headers_m, axis=0).max() < _SURELY_ONE_SITE_M
    ):
        return [list(files)]
    sites: list[tuple[Floats, list[Observations]]] = []
    unplaced = []
    for file in tracked(files, progress, "Positions"):
        position_m = place_station(file, orbits, None).position_m
        if position_m is None:
            unplaced.append(file)
            continue
        site = next((s for s in sites if np.linalg.norm(s[0] - position_m) < _SITE_RADIUS_M), None)
        if site:
            site[1].append(file)
        else:
            sites.append((position_m, [file]))
    sites.sort(key=lambda site: (-len(site[1]), *site[0]))
    groups = [group for _, group in sites] or [[]]
    groups[0] += unplaced
    return groups


def solve_position(observations: Observations, orbits: Orbits) -> tuple[Floats, float] | None:
    """One position for the whole span, good to a few metres, and its standard deviation.

    None where the ranges do not fit the orbits, so that a poor solution never displaces a header.
    """
    for system in "GECRJ":
        if system not in observations.systems:
            continue
        ranges = _ranges(system, observations.systems[system], observations.times_s, orbits, _EPOCHS)
        # Simulated ranges often leave the satellites' clocks out.
        for clocks in (1.0, 0.0) if ranges else ():
            if ranges and (solved := _adjust(ranges, ranges.range_m + clocks * ranges.clock_m)):
                return solved
    return None


def _is_solvable(observations: Observations, orbits: Orbits) -> bool:
    """Whether there are GPS ranges enough for a position, from orbits that come with clocks."""
    part = observations.systems.get("G")
    ranges = _ranges("G", part, observations.times_s, orbits, _EPOCHS) if part else None
    return bool(ranges and np.count_nonzero(ranges.clock_m) >= _RANGES_TO_BLAME * (ranges.group.max() + 1))


def _fits_at_a_glance(observations: Observations, orbits: Orbits, position_m: Floats) -> bool:
    """Whether the GPS ranges of one epoch agree with a position, as they nearly always do."""
    part = observations.systems.get("G")
    ranges = _ranges("G", part, observations.times_s, orbits, 1) if part else None
    if not ranges or not _on_the_ground(position_m):
        return False
    _, residual_m = _linearised(position_m, ranges.satellite_m, ranges.range_m + ranges.clock_m, ranges.group)
    return bool(np.abs(residual_m).max() < _GLANCE_M)


def _ranges(
    system: str, part: SystemObservations, times_s: Floats, orbits: Orbits, epochs: int
) -> _Ranges | None:
    if not len(part.epoch):
        return None
    chosen = np.zeros(len(times_s), dtype=bool)
    chosen[part.epoch[(2 * np.arange(epochs) + 1) * len(part.epoch) // (2 * epochs)]] = True
    rows = np.flatnonzero(chosen[part.epoch])
    range_m = _code_range_m(system, part, rows)
    rows, range_m = rows[np.isfinite(range_m)], range_m[np.isfinite(range_m)]
    prn, sent_s = part.prn[rows], times_s[part.epoch[rows]] - range_m / LIGHT_M_S
    satellite_m, clock_s = np.full((len(rows), 3), np.nan), np.zeros(len(rows))
    known = set(orbits.satellites)
    for number in np.unique(prn):
        if (satellite := f"{system}{number:02d}") in known:
            own = prn == number
            clock_s[own] = satellite_clock_s(orbits, satellite, sent_s[own])
            satellite_m[own] = orbits.positions_m(satellite, sent_s[own] - clock_s[own])
    good = np.isfinite(satellite_m[:, 0])
    if np.count_nonzero(good) < _LEAST_RANGES:
        return None
    group = np.unique(part.epoch[rows[good]], return_inverse=True)[1]
    return _Ranges(group, prn[good], range_m[good], satellite_m[good], clock_s[good] * LIGHT_M_S)


def _code_range_m(system: str, part: SystemObservations, rows: Ints) -> Floats:
    """Ionosphere-free where most records have codes in the two best bands; else the commonest code."""
    by_band: dict[str, Floats] = {}
    for kind, column in sorted(part.values.items()):
        name = standard_name(system, kind)
        if name[0] == "C" and name[1] in CARRIERS_HZ[system]:
            held_m = by_band.get(name[1], column[rows])
            by_band[name[1]] = np.where(np.isfinite(held_m), held_m, column[rows])
    bands = sorted(by_band, key=lambda band: -np.count_nonzero(np.isfinite(by_band[band])))
    if not bands:
        return np.full(len(rows), np.nan)
    first_m, f1 = by_band[bands[0]], CARRIERS_HZ[system][bands[0]]
    for band in bands[1:]:
        f2 = CARRIERS_HZ[system][band]
        if (
            abs(f1 - f2) > _LEAST_SEPARATION_HZ
            and np.mean(np.isfinite(first_m + by_band[band])) > _LEAST_DUAL_SHARE
        ):
            return (f1**2 * first_m - f2**2 * by_band[band]) / (f1**2 - f2**2)
    return first_m


def _adjust(ranges: _Ranges, range_m: Floats) -> tuple[Floats, float] | None:
    """Least squares from the Earth's centre, dropping the worst satellite while any does not fit."""
    used = np.ones(len(range_m), dtype=bool)
    position_m = np.zeros(3)
    for _ in range(_MOST_TRIES):
        group = ranges.group[used]
        freedom = len(group) - len(np.unique(group)) - 3
        if freedom < _LEAST_FREEDOM:
            return None
        for _ in range(_MOST_ITERATIONS):
            design, residual_m = _linearised(position_m, ranges.satellite_m[used], range_m[used], group)
            inverse = np.linalg.pinv(design.T @ design)
            move_m = inverse @ design.T @ residual_m
            position_m = position_m + move_m
            if not _SETTLED_M < np.linalg.norm(move_m) < _DIVERGED_M:
                break
        residual_m = residual_m - design @ move_m
        if np.abs(residual_m).max() < _WORST_RESIDUAL_M:
            sigma_m = float(np.sqrt(residual_m @ residual_m / freedom * np.trace(inverse)))
            return (position_m, sigma_m) if sigma_m < SAME_SITE_M and _on_the_ground(position_m) else None
        used &= ranges.prn != ranges.prn[used][np.argmax(np.abs(residual_m))]
        position_m = position_m if _on_the_ground(position_m) else np.zeros(3)
    return None


def _linearised(
    position_m: Floats, satellite_m: Floats, range_m: Floats, group: Ints
) -> tuple[Floats, Floats]:
    """The design matrix and residuals, with each group's clock taken out as its mean."""
    sight_m = satellite_m - position_m
    distance_m = np.linalg.norm(sight_m, axis=1)
    turn_m2 = satellite_m[:, 0] * position_m[1] - satellite_m[:, 1] * position_m[0]
    residual_m = range_m - distance_m - EARTH_ROTATION_RAD_S / LIGHT_M_S * turn_m2
    if (radius_m := np.linalg.norm(position_m)) > _GROUND_RADII_M[0]:
        sine = np.clip(sight_m @ position_m / (distance_m * radius_m), 0, 1)
        residual_m -= troposphere_m(np.degrees(np.arcsin(sine)))
    count = np.maximum(np.bincount(group), 1)
    columns = [*(-sight_m.T / distance_m), residual_m]
    centred = np.stack([column - (np.bincount(group, column) / count)[group] for column in columns], axis=1)
    return centred[:, :3], centred[:, 3]


def _on_the_ground(position_m: Floats) -> bool:
    near = _GROUND_RADII_M[0] < np.linalg.norm(position_m) < _GROUND_RADII_M[1]
    return bool(near) and _GROUND_HEIGHTS_M[0] < geodetic(position_m)[2] < _GROUND_HEIGHTS_M[1]


def _distance(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 2000 else f"{metres / 1000:.0f} km"
