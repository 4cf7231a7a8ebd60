"""Random aircraft held against a broadcast CSV file, one at a time, straight from the definitions.

It takes only the satellites' positions from the product. Fronts are found on a grid of speeds and slopes.
"""

import csv
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from itertools import combinations, pairwise

import numpy as np

RE, H = 6378136.3, 350e3
NOISE = {"A": (0.15, 0.43, 6.9), "B": (0.11, 0.13, 4.0)}
# Elevations, their slopes in mm/km, the speeds, and whether fronts move east only.
MODELS = {
    "conus": ((15, 65), (375, 425), (0, 750), False),
    "germany": ((30, 70), (40, 140), (0, 1200), False),
    "apac": ((0,), (600,), (40, 250), True),
    "brazil": ((0,), (860,), (40, 250), True),
}


@dataclass(frozen=True)
class World:
    orbits: object
    lat: float
    lon: float
    headings: tuple
    model: str = "conus"
    kind: str = "bound"
    lost: int = 2
    form: str = "absolute"
    declination: float = 0.0
    distances: tuple = (1, 6)
    speeds: tuple = (55, 85)
    height: float = 60.96
    val: float = 10.0
    ends: tuple = ()
    """Pairs of heading and distance. They replace `headings` and `distances`."""
    allowance: float = 0.25
    simulated: object = None
    """For `mixed_draws`: a function from the slope to the simulated error over the separation."""


def read(path):
    """For each period with values: its start, its end, and its rows."""
    periods = defaultdict(list)
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            if row["sigma_pr_gnd_m"]:
                periods[row["time"], row["valid_until"]].append(row)
    return [
        (*((datetime.fromisoformat(text) - datetime(1980, 1, 6)).total_seconds() for text in ends), rows)
        for ends, rows in periods.items()
    ]


def look(world, names, times):
    """Elevations and azimuths in radians, [time, satellite]."""
    phi, lam = np.radians(world.lat), np.radians(world.lon)
    up = np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    east = np.array([-np.sin(lam), np.cos(lam), 0])
    site = 6378137 / np.sqrt(1 - 0.00669438 * np.sin(phi) ** 2) * up * (1, 1, 1 - 0.00669438)
    sight = np.stack([world.orbits.positions_m(name, times) for name in names], axis=1) - site
    e, n, u = sight @ east, sight @ np.cross(up, east), sight @ up
    return np.arctan2(u, np.hypot(e, n)), np.arctan2(e, n)


def pierce(world, el, az):
    phi0, psi = np.radians(world.lat), np.pi / 2 - el - np.arcsin(RE * np.cos(el) / (RE + H))
    phi = np.arcsin(np.sin(phi0) * np.cos(psi) + np.cos(phi0) * np.sin(psi) * np.cos(az))
    turn = np.arctan2(np.sin(az) * np.sin(psi) * np.cos(phi0), np.cos(psi) - np.sin(phi0) * np.sin(phi))
    return phi, np.radians(world.lon) + turn


@cache
def pairs(count):
    return np.triu_indices(count, 1)


@cache
def subsets(systems, lost):
    count = len(systems)
    kept = (c for size in range(max(count - lost, 4), count + 1) for c in combinations(range(count), size))
    return np.array(
        [np.isin(range(count), c) for c in kept if len(c) >= 3 + len({systems[i] for i in c})], float
    )


def solve(world, rows, el, az, distance, speed, heading, aad, kept, across=False):
    """S_vert of each subset, its sigma_vert, and its VPL; or the same across the runway."""
    deg, a = np.degrees(el), az - np.radians(heading)
    vig, k_md_e, sigma_n, h0 = (
        float(rows[0][k]) for k in ("sigma_vig_mm_km", "k_md_e", "refractivity_sigma", "scale_height_m")
    )
    ground, p = (np.array([float(row[key]) for row in rows]) for key in ("sigma_pr_gnd_m", "p_value"))
    a0, a1, theta = NOISE[aad]
    air = np.hypot(a0 + a1 * np.exp(-deg / theta), 0.13 + 0.53 * np.exp(-deg / 10))
    tropo = sigma_n * h0 * 1e-6 / np.sqrt(0.002 + np.sin(el) ** 2) * (1 - np.exp(-world.height / h0))
    iono = vig * 1e-3 * (distance + 0.2 * speed) / np.sqrt(1 - (RE * np.cos(el) / (RE + H)) ** 2)
    variance = ground**2 + air**2 + tropo**2 + iono**2
    systems = np.array([row["satellite"][0] for row in rows])
    clocks = [systems == system for system in sorted(set(systems))]
    g = np.column_stack([-np.cos(el) * np.cos(a), -np.cos(el) * np.sin(a), -np.sin(el), *clocks])
    gw = g.T * (kept / variance)[:, None]
    normal = gw @ g
    for clock in range(3, g.shape[1]):
        normal[normal[:, clock, clock] == 0, clock, clock] = 1
    vertical = np.r_[np.tan(np.radians(3)), 0, 1, np.zeros(len(clocks))]
    s = (np.linalg.solve(normal, np.eye(len(vertical))[1] if across else vertical)[:, None] @ gw)[:, 0]
    sigma = np.sqrt(s**2 @ variance)
    return s, sigma, np.maximum(5.81 * sigma, np.abs(s * p).max(axis=1) * 1000 * distance + k_md_e * sigma)


def bearing(phi, lam, to_phi, to_lam):
    north = np.cos(phi) * np.sin(to_phi) - np.sin(phi) * np.cos(to_phi) * np.cos(to_lam - lam)
    return np.arctan2(np.sin(to_lam - lam) * np.cos(to_phi), north)


def range_error(slope, separation, relative):
    """The worst of the steepest slope, and of the steepest that the ground misses at this relative speed."""
    relative = np.maximum(np.abs(relative), 1e-9)
    gentle = np.minimum(slope, 0.0229e6 / relative) * separation / 1000
    full = slope * separation / 1000
    return np.where(
        relative <= 40, full, np.maximum(gentle, np.minimum(full, np.where(relative <= 110, 4, 2.5)))
    )


def strikes(world, el, az, later, separation):
    """The error on each satellite alone; and for each pair, the errors on both at each speed of a front."""
    corners, slopes, (low, high), eastward = MODELS[world.model]
    slope = np.interp(np.degrees(el), corners, slopes)[:, None]
    i, j = pairs(len(el))
    if world.kind == "bound":
        full = slope * separation / 1000
        return full[:, 0], full[i], full[j]
    (phi, lam), (phi2, lam2) = pierce(world, el, az), pierce(world, *later)
    east = (RE + H) * ((lam2 - lam + np.pi) % (2 * np.pi) - np.pi) * np.cos(phi) / 0.1
    north = (RE + H) * (phi2 - phi) / 0.1
    speeds, ways = np.linspace(low, min(high, 450), 106), (1,) if eastward else (1, -1)
    x, y = np.cos(phi[j]) * np.cos(lam[j] - lam[i]) + np.cos(phi[i]), np.cos(phi[j]) * np.sin(lam[j] - lam[i])
    line = bearing(
        np.arctan2(np.sin(phi[i]) + np.sin(phi[j]), np.hypot(x, y)), lam[i] + np.arctan2(y, x), phi[j], lam[j]
    )
    if world.kind == "bubble":
        errors = np.hstack([range_error(slope, separation, speeds - way * east[:, None]) for way in ways])
        alone = errors.max(axis=1)
        cosine = np.sin(phi[i]) * np.sin(phi[j]) + np.cos(phi[i]) * np.cos(phi[j]) * np.cos(lam[i] - lam[j])
        apart = (RE + H) * np.arccos(np.minimum(cosine, 1)) > 500e3
        aligned = np.abs(np.cos(line - np.radians(world.declination))) >= np.cos(np.radians(35))
        return alone, *(np.c_[errors[at] * aligned[:, None], alone[at] * apart] for at in (i, j))
    ways = np.radians(np.arange(0, 181 if eastward else 360, 5))
    along = east[:, None] * np.sin(ways) + north[:, None] * np.cos(ways)
    alone = range_error(slope, separation, np.clip(along, low, high) - along).max(axis=1)
    found = [], []
    for turn in (np.pi / 2, -np.pi / 2):
        allowed = (np.sin(line + turn) > 0) | (not eastward)
        for errors, own, other, sign in zip(found, (i, j), (j, i), (1, -1), strict=True):
            way = bearing(phi[own], lam[own], phi[other], lam[other]) + sign * turn
            along = east[own] * np.sin(way) + north[own] * np.cos(way)
            errors.append(range_error(slope[own], separation, speeds - along[:, None]) * allowed[:, None])
    return alone, np.hstack(found[0]), np.hstack(found[1])


def pair_error(world, a, b):
    forms = {"absolute": [abs(a) + abs(b)], "signed": [a + b], "weighted": [a + b, a - b / 2, b - a / 2]}
    return np.abs(forms[world.form]).max()


def miev(world, s, alone, first, second):
    i, j = pairs(len(s))
    return max(np.abs(s * alone).max(), pair_error(world, s[i, None] * first, s[j, None] * second))


def worst_miev(world, rows, el, az, later, distance, speed, heading, aad, gps_alone=False):
    """Of one aircraft's usable subsets; NaN if it has none."""
    seen = [
        k
        for k, row in enumerate(rows)
        if el[k] >= np.radians(5) and (row["satellite"] > "G" or not gps_alone)
    ]
    rows, el, az, later = [rows[k] for k in seen], el[seen], az[seen], [each[seen] for each in later]
    kept = subsets(tuple(row["satellite"][0] for row in rows), world.lost)
    if not len(kept):
        return np.nan
    s, _, vpl = solve(world, rows, el, az, distance, speed, heading, aad, kept)
    if not len(s := s[vpl <= world.val]):
        return np.nan
    alone, first, second = strikes(world, el, az, later, distance + 0.2 * speed)
    worst, most = np.abs(s * alone).max(), np.sort(np.abs(s * alone), axis=1)[:, -2:].sum(axis=1)
    for row in np.argsort(-most):
        if most[row] <= worst:
            break
        worst = max(worst, miev(world, s[row], alone, first, second))
    return worst


def draws(world, path, count, seed=0):
    """The worst MIEV of each of about `count` random aircraft. A quarter lie at a range's ends."""
    random, periods, found = np.random.default_rng(seed), read(path), []
    each = -(-count // len(periods))
    for start, end, rows in periods:
        times, distances, speeds, errors = (
            np.interp(random.uniform(-1 / 6, 7 / 6, each), (0, 1), ends)
            for ends in ((start, end - 1e-3), world.distances, world.speeds, (-1, 1))
        )
        names = [row["satellite"] for row in rows]
        (el, az), later = look(world, names, times), look(world, names, times + 0.1)
        for k in range(each):
            heading, distance = random.choice(world.headings), distances[k]
            if world.ends:
                heading, distance = world.ends[random.integers(len(world.ends))]
                distance = max(distance + errors[k] * world.allowance, 0)
            aircraft = distance, speeds[k], heading, random.choice(["A", "B"]), random.random() < 0.5
            found.append(worst_miev(world, rows, el[k], az[k], [a[k] for a in later], *aircraft))
    return np.array(found)


def mixed_draws(world, path, count, nominal, changeover=20, seed=0):
    """As `draws`, in the first seconds of each period, for GPS and `bound` with absolute pair errors.

    Each P is the old or the new one, and so is sigma_vig. A new satellite has the nominal P, or is not used
    yet. `nominal` is the pair of sigma_vig and P.
    """
    random, periods, found = np.random.default_rng(seed), read(path), []
    each, (corners, slopes, *_) = -(-count // len(periods)), MODELS[world.model]
    for (_, last_end, last_rows), (start, end, rows) in pairwise([(None, None, []), *periods]):
        times, distance, speed = (
            np.interp(random.uniform(-1 / 6, 7 / 6, (each, 1)), (0, 1), ends)
            for ends in ((start, min(start + changeover, end) - 1e-3), world.distances, world.speeds)
        )
        heading = random.choice(world.headings, (each, 1))
        if world.ends:
            heading, distance = np.array(world.ends)[random.integers(len(world.ends), size=each)].T[..., None]
            distance = np.maximum(
                distance + world.allowance * random.uniform(-1.3, 1.3, (each, 1)).clip(-1, 1), 0
            )
        names = [row["satellite"] for row in rows]
        old = {row["satellite"]: row for row in last_rows} if last_end == start else {}
        ground, new_p = (np.array([float(row[key]) for row in rows]) for key in ("sigma_pr_gnd_m", "p_value"))
        old_p = np.array([float(old[name]["p_value"]) if name in old else nominal[1] for name in names])
        p = np.where(random.random((each, len(rows))) < 0.5, old_p, new_p)
        old_vig = float(last_rows[0]["sigma_vig_mm_km"]) if old else nominal[0]
        vig = random.choice([old_vig, float(rows[0]["sigma_vig_mm_km"])], (each, 1))
        used = np.array([name in old or not old for name in names]) | (random.random(p.shape) < 0.5)
        el, az = look(world, names, times[:, 0])
        deg, ahead, separation = np.degrees(el), az - np.radians(heading), distance + 0.2 * speed
        a0, a1, theta = np.array(list(NOISE.values()))[random.integers(2, size=each)].T[..., None]
        k_md_e, sigma_n, h0 = (
            float(rows[0][key]) for key in ("k_md_e", "refractivity_sigma", "scale_height_m")
        )
        variance = ground**2 + (a0 + a1 * np.exp(-deg / theta)) ** 2 + (0.13 + 0.53 * np.exp(-deg / 10)) ** 2
        variance += (sigma_n * h0 * 1e-6 * (1 - np.exp(-world.height / h0))) ** 2 / (0.002 + np.sin(el) ** 2)
        variance += (vig * 1e-3 * separation) ** 2 / (1 - (RE * np.cos(el) / (RE + H)) ** 2)
        g = np.stack([-np.cos(el) * np.cos(ahead), -np.cos(el) * np.sin(ahead), -np.sin(el), 1 + 0 * el], 2)
        weights = subsets(("G",) * len(rows), world.lost) * (used / variance)[:, None]
        normal = weights @ (g[..., None] * g[..., None, :]).reshape(each, -1, 16)
        vertical = np.array([np.tan(np.radians(3)), 0, 1, 0])
        solved = np.linalg.solve(normal.reshape(each, -1, 4, 4) + 1e-12 * np.eye(4), vertical)
        size, sigma = np.abs(solved @ g.swapaxes(1, 2)) * weights, np.sqrt(np.abs(solved @ vertical))
        vpl = np.maximum(5.81 * sigma, (size * p[:, None]).max(axis=2) * 1000 * distance + k_md_e * sigma)
        slope = np.interp(deg, corners, slopes)
        errors = np.maximum(slope, world.simulated(slope) if world.simulated else 0) * separation / 1000
        mievs = np.sort(size * errors[:, None], axis=2)[..., -2:].sum(axis=2)
        found.append(np.fmax.reduce(np.where(vpl <= world.val, mievs, np.nan), axis=1))
    return np.concatenate(found)


def nominal_ground(deg):
    """GAD C, with three receivers."""
    return np.sqrt(np.where(deg > 35, 0.15 + 0.84 * np.exp(-deg / 15.5), 0.24) ** 2 / 3 + 0.04**2)


def rows_of(names, sigma_vig, grounds, p_values):
    """The rows that a CSV file would have for these values."""
    shared = {"sigma_vig_mm_km": sigma_vig, "k_md_e": 3.8, "refractivity_sigma": 33, "scale_height_m": 15800}
    return [
        shared | {"satellite": name, "sigma_pr_gnd_m": ground, "p_value": p}
        for name, ground, p in zip(names, grounds, p_values, strict=True)
    ]


def search(world, start, step, sigma_vig):
    """The plain search of one period: sigma_vig, then a factor on sigma_pr_gnd, step by step.

    It holds them against three moments, distances and speeds at each runway end, with margins of 8 %.
    """
    el, az = look(world, world.orbits.satellites, start + np.array([0, step / 2, step]))
    seen = (el >= np.radians(5)).all(axis=0)
    el, az, nominal = el[:, seen], az[:, seen], nominal_ground(np.degrees(el[0, seen]))
    strict = World(**vars(world) | {"val": 1.08 * world.val})
    ladder = [(tenths / 10, 1) for tenths in range(round(10 * sigma_vig), 256)]
    for vig, factor in [*ladder, *((25.5, hundredths / 100) for hundredths in range(101, 3000))]:
        grounds = np.ceil(factor * nominal / 0.02) * 0.02
        rows = rows_of(["G00"] * len(grounds), vig, grounds, [0.00018] * len(grounds))
        if not any(
            worst_miev(strict, rows, el[k], az[k], [], distance, speed, heading, "B") > 0.92 * 28.8
            for k in range(3)
            for distance in np.linspace(*world.distances, 3)
            for speed in np.linspace(*world.speeds, 3)
            for heading in world.headings
        ):
            return vig, factor
    return None
