"""Screening written straight from its definitions, one subset and one step at a time.

It shares no code with the product. Fronts are found by trying speeds and directions on a grid.
"""

from itertools import combinations
from math import acos, asin, atan2, ceil, cos, degrees, exp, hypot, radians, sin, sqrt, tan

import numpy as np

from ionodesk.gbas.sky import Sky

RE, H = 6378.1363, 350.0
VAL, TEL = 10.0, 28.8


def random_sky(seed, count, lat=13.7, lon=100.8, galileo=0):
    """A made-up sky, and for each satellite a dict of plain numbers."""
    rng = np.random.default_rng(seed)
    satellites = []
    for index in range(count):
        el, az = degrees(asin(rng.uniform(sin(radians(5)), 1))), rng.uniform(0, 360)
        psi = radians(90 - el) - asin(RE * cos(radians(el)) / (RE + H))
        phi = asin(sin(radians(lat)) * cos(psi) + cos(radians(lat)) * sin(psi) * cos(radians(az)))
        lam = radians(lon) + asin(sin(psi) * sin(radians(az)) / cos(phi))
        east, north = rng.uniform(-120, 380), rng.uniform(-200, 200)
        name = f"{'E' if index < galileo else 'G'}{index + 1:02d}"
        satellites.append(
            {"name": name, "el": el, "az": az, "phi": phi, "lam": lam, "east": east, "north": north}
        )
    phi, lam, east, north = (
        np.array([s[key] for s in satellites]) for key in ("phi", "lam", "east", "north")
    )
    up = np.c_[np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)]
    to_east = np.c_[-np.sin(lam), np.cos(lam), 0 * lam]
    velocity = east[:, None] * to_east + north[:, None] * np.cross(up, to_east)
    angles = (np.array([s[key] for s in satellites]) for key in ("el", "az"))
    return Sky(0.0, tuple(s["name"] for s in satellites), *angles, up, velocity), satellites


def ground_sigma(el):
    return sqrt((0.15 + 0.84 * exp(-el / 15.5) if el > 35 else 0.24) ** 2 / 3 + 0.04**2)


def variance(el, sigma_vig, ground):
    air = hypot(0.11 + 0.13 * exp(-el / 4), 0.13 + 0.53 * exp(-el / 10))
    tropo = 33 * 15730e-6 / sqrt(0.002 + sin(radians(el)) ** 2) * (1 - exp(-60.96 / 15730))
    iono = sigma_vig * 20e-3 / sqrt(1 - (RE * cos(radians(el)) / (RE + H)) ** 2)
    return ground**2 + air**2 + tropo**2 + iono**2


def bearing(a, b):
    turn = b["lam"] - a["lam"]
    north = cos(a["phi"]) * sin(b["phi"]) - sin(a["phi"]) * cos(b["phi"]) * cos(turn)
    return atan2(sin(turn) * cos(b["phi"]), north)


def midpoint(a, b):
    x, y = cos(b["phi"]) * cos(b["lam"] - a["lam"]), cos(b["phi"]) * sin(b["lam"] - a["lam"])
    phi = atan2(sin(a["phi"]) + sin(b["phi"]), hypot(cos(a["phi"]) + x, y))
    return {"phi": phi, "lam": a["lam"] + atan2(y, cos(a["phi"]) + x)}


def apart_km(a, b):
    return (RE + H) * acos(
        sin(a["phi"]) * sin(b["phi"]) + cos(a["phi"]) * cos(b["phi"]) * cos(a["lam"] - b["lam"])
    )


def range_error(slope, relative):
    slow, speed = slope * 20e-3, np.abs(relative)
    detected = np.minimum(slow, np.where(speed <= 110, 4.0, 2.5))
    return np.where(speed <= np.maximum(40, 0.0229 / (slope * 1e-6)), slow, detected)


def along(satellite, direction):
    return satellite["east"] * np.sin(direction) + satellite["north"] * np.cos(direction)


def strikes(satellites, kind, slope, low, high, eastward, declination):
    """Each is {satellite index: range error}. `slope` takes an elevation and speeds."""
    speeds = np.linspace(low, high, 6001)
    ways = (1,) if eastward else (1, -1)

    def errors(i, ipp_speed):
        return range_error(slope(satellites[i]["el"], speeds), speeds - ipp_speed)

    def both(i, j, first, second):
        pairs = np.unique(errors(i, first) + 1j * errors(j, second))
        return [{i: pair.real, j: pair.imag} for pair in pairs]

    alone = []
    for i, one in enumerate(satellites):
        if kind == "bound":
            alone.append(np.max(slope(one["el"], speeds)) * 20e-3)
        elif kind == "bubble":
            alone.append(max(errors(i, way * one["east"]).max() for way in ways))
        else:
            directions = np.radians(np.arange(0, 181 if eastward else 360, 3))
            alone.append(max(errors(i, speed).max() for speed in along(one, directions)))
    found = [{i: error} for i, error in enumerate(alone)]
    for (i, a), (j, b) in combinations(enumerate(satellites), 2):
        line = bearing(midpoint(a, b), b)
        if kind == "bound" or (kind == "bubble" and apart_km(a, b) > 500):
            found.append({i: alone[i], j: alone[j]})
        if kind == "bubble" and abs(cos(line - radians(declination))) >= cos(radians(35)):
            found += [hit for way in ways for hit in both(i, j, way * a["east"], way * b["east"])]
        for turn in (radians(90), radians(-90)) if kind == "front" else ():
            if sin(line + turn) > 0 or not eastward:
                found += both(i, j, along(a, bearing(a, b) + turn), along(b, bearing(b, a) - turn))
    return found


def vertical_error(s, strike, form):
    first, second = [*(s.get(i, 0.0) * error for i, error in strike.items()), 0.0][:2]
    if form == "absolute":
        return abs(first) + abs(second)
    if form == "signed":
        return abs(first + second)
    return max(abs(first + second), abs(first - 0.5 * second), abs(second - 0.5 * first))


def subsets(count, lost):
    return [
        c for size in range(count, max(count - lost, 4) - 1, -1) for c in combinations(range(count), size)
    ]


def solve(satellites, subset, heading, sigma_vig, ground, p):
    """S_vert by satellite index, and the VPL; None if there is no position."""
    systems = sorted({satellites[i]["name"][0] for i in subset})
    if len(subset) < 3 + len(systems):
        return None
    rows, variances = [], []
    for i in subset:
        el, a = radians(satellites[i]["el"]), radians(satellites[i]["az"] - heading)
        clocks = [satellites[i]["name"][0] == system for system in systems]
        rows.append([-cos(el) * cos(a), -cos(el) * sin(a), -sin(el), *clocks])
        variances.append(variance(satellites[i]["el"], sigma_vig, ground[i]))
    g, w = np.array(rows), np.diag(1 / np.array(variances))
    s = np.linalg.inv(g.T @ w @ g) @ g.T @ w
    vertical = dict(zip(subset, (s[2] + s[0] * tan(radians(3))).tolist(), strict=True))
    sigma = sqrt(sum(vertical[i] ** 2 * v for i, v in zip(subset, variances, strict=True)))
    return vertical, max(5.81 * sigma, *(abs(vertical[i]) * 6000 * p[i] + 3.8 * sigma for i in subset))


def usable_mievs(satellites, lost, heading, hits, form, sigma_vig, ground, p):
    for subset in reversed(subsets(len(satellites), lost)):
        solved = solve(satellites, subset, heading, sigma_vig, ground, p)
        if solved and solved[1] <= VAL:
            yield max(vertical_error(solved[0], hit, form) for hit in hits)


def inflate(satellites, lost, heading, hits, form, sigma_vig, rounding):
    """The first safe sigma_vig and factor, trying every step."""
    nominal, p = [ground_sigma(s["el"]) for s in satellites], [0.00018] * len(satellites)

    def safe(vig, factor, rounded):
        ground = [ceil(factor * g / 0.02) * 0.02 if rounded else factor * g for g in nominal]
        return all(
            miev <= TEL for miev in usable_mievs(satellites, lost, heading, hits, form, vig, ground, p)
        )

    for tenths in range(round(10 * sigma_vig), 256):
        if safe(tenths / 10, 1, False) and safe(tenths / 10, 1, rounding):
            return tenths / 10, 1.0
    for hundredths in range(101, int(508 / max(nominal)) + 1):
        if safe(25.5, hundredths / 100, rounding):
            return 25.5, hundredths / 100
    return None
