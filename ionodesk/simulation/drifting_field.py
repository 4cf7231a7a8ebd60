"""A profile that drifts over the shell: straight and rigid, or bent, changing and turbulent."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.plane import normal_of
from ionodesk.gnss.shell import shell_offset_m
from ionodesk.gnss.time import to_iso
from ionodesk.simulation.field_profiles import GRID_M, FieldProfile
from ionodesk.simulation.laid_front import Aim

# No dense network in a storm was at hand, so the sideways structure and its pace are made up.
_BEND_LENGTHS_M = (200e3, 800e3)
_CHANGE_LENGTHS_M = (100e3, 600e3)
_SLOW_PERIODS_S = (3600.0, 10_800.0)
_SLOW_WAVES = 3
_EDDY_LENGTHS_M = (10e3, 80e3)
_EDDY_PERIODS_S = (900.0, 3600.0)
_EDDIES = 16
_EDDY_REACH_M = 20e3
"""Turbulence is strongest within about this distance of a wall."""
_CALM_SHARE = 0.1
"""Of the turbulence, far from any wall."""


@dataclass(frozen=True, eq=False)
class _Waves:
    """A sum of plane waves in the frame that drifts with the field."""

    numbers: Floats
    """A row for each wave: radians for each metre of depth, each metre sideways and each second."""
    phase: Floats
    amplitude: Floats

    def __call__(self, depth_m: Floats, aside_m: Floats, elapsed_s: Floats) -> Floats:
        total = np.zeros(np.shape(depth_m))
        for (deep, aside, pace), phase, amplitude in zip(
            self.numbers, self.phase, self.amplitude, strict=True
        ):
            angle = deep * depth_m + aside * aside_m + pace * elapsed_s + phase
            total += amplitude * np.sin(angle.astype(np.float32))  # Far quicker, and good to 0.1 mm.
        return total


@dataclass(frozen=True, eq=False)
class DriftingField:
    """An `Ionosphere`. The steepest part of the profile passes the aim's pierce point at about its time.

    Speed and direction are those at that point. Meant for pierce points within 3,000 km of it.
    """

    profile: FieldProfile
    aim: Aim
    speed_m_s: float
    direction_deg: float
    bend_km: float = 0.0
    """How far the walls stray from a straight line, as a root mean square."""
    change: float = 0.0
    """The share by which the walls grow and shrink from place to place and with time, as a root mean square.
    If it is above zero, the bends and the turbulence change too."""
    turbulence_mm_km: float = 0.0
    """The root mean square of the vertical gradient of small structures near the walls."""
    seed: int = 0

    def __call__(self, time_s: Floats, lat_deg: Floats, lon_deg: Floats) -> Floats:
        return self.delay_m(time_s, self.place_m(lat_deg, lon_deg))

    @property
    def description(self) -> str:
        """The field in words, for file headers and captions."""
        traits = {"bent": self.bend_km, "changing": self.change, "turbulent": self.turbulence_mm_km}
        return (
            f"{self.profile.name}, {', '.join(name for name, size in traits.items() if size) or 'rigid'}, "
            f"of {self.profile.slope_mm_km.max():.0f} mm/km vertical, at {self.speed_m_s:g} m/s towards "
            f"{self.direction_deg:g} deg, on {self.aim.satellite} at {to_iso(round(self.aim.time_s))}"
        )

    @property
    def axes(self) -> Floats:
        """Two rows of east and north: the way that it drifts, and to the right of that."""
        return normal_of(np.array([self.direction_deg, self.direction_deg + 90]))

    def place_m(self, lat_deg: Floats, lon_deg: Floats) -> Floats:
        """Points of the shell along `axes`, from the aim; shape (..., 2)."""
        return np.asarray(shell_offset_m(self.aim.lat_deg, self.aim.lon_deg, lat_deg, lon_deg) @ self.axes.T)

    def delay_m(self, time_s: Floats, place_m: Floats) -> Floats:
        """The vertical delay at the places that `place_m` gives."""
        elapsed_s, aside_m = time_s - self.aim.time_s, place_m[..., 1]
        frame = (self.speed_m_s * elapsed_s - place_m[..., 0], aside_m, elapsed_s)
        bend, growth, eddies = self._waves
        depth_m = frame[0] + 1000 * self.bend_km * bend(*frame) if self.bend_km else frame[0]
        grid_m, profile_m, stirred = self._tables
        delay_m = np.interp(depth_m, grid_m, profile_m)
        if self.change:
            # Only the disturbance grows and shrinks. Ahead of it and behind it the sky stays calm.
            calm_m = np.interp(depth_m, grid_m, self._smooth_m)
            delay_m += self.change * growth(*frame) * (delay_m - calm_m)
        if self.turbulence_mm_km:
            delay_m += 1e-6 * self.turbulence_mm_km * np.interp(depth_m, grid_m, stirred) * eddies(*frame)
        return np.asarray(delay_m)

    @cached_property
    def _tables(self) -> tuple[Floats, Floats, Floats]:
        """Depths, with room at both ends; the delay there; and the share of the turbulence."""
        from scipy.ndimage import gaussian_filter1d  # Not at the top: it would slow every command's start.

        room = round(8 * _EDDY_REACH_M / GRID_M)
        wide = FieldProfile("", np.pad(self.profile.delay_m, room, "edge"))
        near = gaussian_filter1d(wide.slope_mm_km, _EDDY_REACH_M / GRID_M)
        return wide.depth_m, wide.delay_m, np.maximum(near / max(near.max(), 1e-9), _CALM_SHARE)

    @cached_property
    def _smooth_m(self) -> Floats:
        from scipy.ndimage import gaussian_filter1d

        return np.asarray(gaussian_filter1d(self._tables[1], 2 * _EDDY_REACH_M / GRID_M, mode="nearest"))

    @cached_property
    def _waves(self) -> tuple[_Waves, _Waves, _Waves]:
        """The bend and the growth, each of unit size, and the turbulence, of unit gradient."""
        random = np.random.default_rng([self.seed, 2])

        def waves(
            count: int, lengths_m: tuple[float, float], periods_s: tuple[float, float], turn: float
        ) -> _Waves:
            number = 2 * np.pi / np.exp(random.uniform(np.log(lengths_m[0]), np.log(lengths_m[1]), count))
            angle = random.uniform(-turn, turn, count)
            pace = 2 * np.pi / random.uniform(*periods_s, count) * random.choice([-1, 1], count)
            numbers = np.column_stack(
                [number * np.sin(angle), number * np.cos(angle), pace * (self.change > 0)]
            )
            return _Waves(numbers, random.uniform(0, 2 * np.pi, count), np.full(count, np.sqrt(2 / count)))

        bend = waves(_SLOW_WAVES, _BEND_LENGTHS_M, _SLOW_PERIODS_S, 0.0)
        growth = waves(_SLOW_WAVES, _CHANGE_LENGTHS_M, _SLOW_PERIODS_S, np.pi / 2)
        eddies = waves(_EDDIES, _EDDY_LENGTHS_M, _EDDY_PERIODS_S, np.pi / 2)
        return (
            bend,
            growth,
            _Waves(eddies.numbers, eddies.phase, eddies.amplitude / np.hypot(*eddies.numbers.T[:2])),
        )
