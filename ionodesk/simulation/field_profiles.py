"""The vertical delay across a disturbance: made up from a seed, or taken from a recorded track."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.shell import obliquity
from ionodesk.gnss.time import to_iso

SLOPE_SCALE_M = 5000.0
"""A true slope is the mean over this distance on the shell."""
GRID_M = 250.0

_GRAIN_M = 3000.0
"""The size of the steeper and gentler parts of a ragged wall. It is near the scale of the slope."""
_RAGGEDNESS = 0.6
"""The standard deviation of the logarithm of a ragged wall's slope."""
_CLEAR_SKY_DEG = 15.0
"""Below this elevation a large rate is more often multipath than the ionosphere."""
_LEAST_SAMPLES = 10


@dataclass(frozen=True, eq=False)
class FieldProfile:
    """A delay for each `GRID_M`, in the order in which they pass a fixed point. It is level beyond them."""

    name: str
    delay_m: Floats
    """Vertical, and never negative."""

    @property
    def slope_mm_km(self) -> Floats:
        """The size of the vertical slope about each point."""
        reach = round(SLOPE_SCALE_M / GRID_M / 2)
        padded_m = np.pad(self.delay_m, reach, "edge")
        return np.asarray(1e6 * np.abs(padded_m[2 * reach :] - padded_m[: -2 * reach]) / SLOPE_SCALE_M)

    @property
    def depth_m(self) -> Floats:
        """How far each point lies behind the steepest one."""
        return np.asarray(GRID_M * (np.arange(len(self.delay_m)) - np.argmax(self.slope_mm_km)))


def made_profile(shape: str, slope_mm_km: float, width_km: float, seed: int = 0) -> FieldProfile:
    """A `ragged-wall`, `steps` or `ragged-bubbles` whose steepest vertical slope is the given one.

    The width is that of the wall, or about that of each step or bubble with the level stretch beside it.
    """
    from scipy.ndimage import gaussian_filter1d  # Not at the top: it would slow the start of every command.

    random, width_m = np.random.default_rng([seed, 1]), max(1000 * width_km, SLOPE_SCALE_M)

    def wall(length_m: float) -> Floats:
        """The steps of delay in a wall whose mean slope is near one."""
        count = max(round(length_m / GRID_M), 4)
        noise = gaussian_filter1d(random.standard_normal(count), _GRAIN_M / GRID_M / 2, mode="wrap")
        noise *= np.sqrt(np.sqrt(np.pi) * _GRAIN_M / GRID_M)  # The filter's loss of variance.
        return np.asarray(np.sqrt(np.hanning(count)) * np.exp(_RAGGEDNESS * noise))

    def level(length_m: float) -> Floats:
        return np.zeros(round(length_m / GRID_M))

    parts = []
    if shape == "ragged-wall":
        parts.append(random.choice([-1, 1]) * wall(width_m))
    elif shape == "steps":
        for sign in random.choice([-1, 1]) * random.choice([-1, 1, 1], random.integers(3, 7)):
            size, share = random.uniform((0.25, 0.1), (1, 0.6))
            parts += [sign * size * wall(share * width_m), level(random.uniform(0.2, 1) * width_m)]
    elif shape == "ragged-bubbles":
        for _ in range(random.integers(2, 4)):
            down, up = (wall(share * width_m) for share in random.uniform(0.15, 0.5, 2))
            down *= random.uniform(0.4, 1)
            floor, between = (level(share * width_m) for share in random.uniform((0, 0.3), (0.4, 1.5)))
            parts += [-down, floor, up * down.sum() / up.sum(), between]
    else:
        raise ValueError(f"no rough shape is called {shape}")
    unscaled = FieldProfile("", np.cumsum(np.concatenate([[0.0], *parts])))
    delay_m = unscaled.delay_m * slope_mm_km / unscaled.slope_mm_km.max()
    return FieldProfile(f"{shape.replace('-', ' ').capitalize()} (seed {seed})", delay_m - delay_m.min())


def recorded_profile(
    stations: Mapping[str, StationDelays],
    station: str = "",
    satellite: str = "",
    time_s: float | None = None,
    *,
    span_s: float = 3600.0,
    closing_m_s: float = 200.0,
    gain: float = 1.0,
) -> FieldProfile:
    """A stretch of a real track, as if it had passed its pierce point at `closing_m_s`.

    What is not named is chosen by the largest rate. The delay stays level over slips and gaps.
    """
    name, track, row = _largest_rate(stations, station.upper(), satellite.upper(), time_s, span_s)
    middle_s = float(track.time_s[row]) if time_s is None else time_s
    rows = np.flatnonzero(np.abs(track.time_s - middle_s) <= span_s / 2)
    measured = np.isfinite(track.rate_mm_s[rows[1:]])
    if np.count_nonzero(measured) < _LEAST_SAMPLES:
        raise InsufficientDataError(
            f"{name} has fewer than {_LEAST_SAMPLES} rates of {track.satellite} around {to_iso(middle_s)}. "
            "Choose another track, or a longer stretch of it."
        )
    steps_m = np.diff(track.delay_m[rows] / obliquity(track.elevation_deg[rows]))
    delay_m = gain * np.append(0.0, np.cumsum(np.where(measured, steps_m, 0.0)))
    along_m = closing_m_s * (track.time_s[rows] - track.time_s[rows[0]])
    from scipy.interpolate import PchipInterpolator  # It never overshoots, so it invents no wall.

    delay_m = PchipInterpolator(along_m, delay_m)(np.arange(0.0, along_m[-1], GRID_M))
    title = f"The track of {track.satellite} at {name} around {to_iso(round(middle_s))}"
    return FieldProfile(title, delay_m - delay_m.min())


def _largest_rate(
    stations: Mapping[str, StationDelays], station: str, satellite: str, time_s: float | None, span_s: float
) -> tuple[str, Track, int]:
    named = {name: each for name, each in sorted(stations.items()) if station in ("", name.upper())}
    if not named:
        raise InsufficientDataError(
            f"No station {station} is loaded. Choose one of: {', '.join(sorted(stations))}."
        )
    candidates = []
    for name, delays in named.items():
        for track in (each for key, each in sorted(delays.tracks.items()) if satellite in ("", key)):
            wanted = np.isfinite(track.rate_mm_s)
            if time_s is not None:
                wanted &= np.abs(track.time_s - time_s) <= span_s / 2
            clear = wanted & (track.elevation_deg >= _CLEAR_SKY_DEG)
            if wanted.any():
                size_mm_s = np.where(clear if clear.any() else wanted, np.abs(track.rate_mm_s), -1.0)
                candidates.append(((clear.any(), size_mm_s.max()), (name, track, int(np.argmax(size_mm_s)))))
    if not candidates:
        raise InsufficientDataError(
            f"The loaded data hold no track of {satellite or 'any satellite'} at {station or 'any station'}"
            + ("." if time_s is None else f" around {to_iso(time_s)}.")
        )
    return max(candidates, key=lambda each: each[0])[1]
