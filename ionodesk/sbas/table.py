"""The undersampled threat table: the largest residual by fit radius and RCM, and the temporal term."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.errors import SettingError
from ionodesk.sbas.grid import Grid, GridFits
from ionodesk.sbas.settings import K_VERTICAL, DeprivationSettings, FitSettings

Cell = tuple[int, int]
"""The index in radius, then in RCM."""


@dataclass(frozen=True)
class WorstSample:
    """The sample behind a cell's largest residual."""

    residual_m: float
    """The user's delay less the estimate."""
    time_s: float
    """NaN where the source gave no time."""
    igp_lat_deg: float
    igp_lon_deg: float
    case: str
    """What was withheld."""
    user: str
    """Station and satellite, where known."""

    @property
    def rank(self) -> tuple[float, float, str]:
        """Orders witnesses by size, and ties whatever the order in which they came."""
        return abs(self.residual_m), -float(np.nan_to_num(self.time_s)), repr(self)


@dataclass(frozen=True, eq=False)
class ThreatTable:
    """Arrays have shape (radius cells, RCM cells)."""

    basis: str
    """The `summary` of the fit's settings."""
    radius_edges_km: Floats
    rcm_edges: Floats
    samples: Ints
    witnesses: Mapping[Cell, WorstSample] = field(default_factory=dict)
    """One for each cell that has samples."""
    broadcast_s: float = 300.0
    max_change_m: float = 0.0
    """The largest change of a residual over the broadcast interval."""
    change_samples: int = 0
    days: tuple[date, ...] = ()
    synthetic: bool = False

    @classmethod
    def empty(cls, fit: FitSettings, settings: DeprivationSettings) -> "ThreatTable":
        """A table with no samples."""
        radius_km = _edges(fit.min_radius_km, fit.max_radius_km, settings.radius_bin_km)
        rcm = _edges(0.0, 1.0, settings.rcm_bin)
        samples = np.zeros((len(radius_km) - 1, len(rcm) - 1), dtype=np.int64)
        return cls(fit.summary, radius_km, rcm, samples, broadcast_s=settings.broadcast_s)

    def cell_of(self, radius_km: Floats, rcm: Floats) -> tuple[Ints, Ints]:
        """The cells of fits. An edge belongs to the cell above it, and the last edge to the last cell."""
        return (
            np.searchsorted(self.radius_edges_km[1:-1], radius_km, "right"),
            np.searchsorted(self.rcm_edges[1:-1], rcm, "right"),
        )

    @cached_property
    def max_residual_m(self) -> Floats:
        """The largest magnitude in each cell; NaN with no samples."""
        largest_m = np.full(self.samples.shape, np.nan)
        for cell, witness in self.witnesses.items():
            largest_m[cell] = abs(witness.residual_m)
        return largest_m

    @property
    def sigma_rate_m(self) -> float:
        """The temporal term: the largest change over 5.33. NaN where the data shows no change in time."""
        return self.max_change_m / K_VERTICAL if self.change_samples else np.nan

    def supported(self, min_samples: int = 1) -> Bools:
        """The cells whose own samples count as evidence."""
        return self.samples >= max(min_samples, 1)

    def sigma_undersampled_m(self, min_samples: int = 1) -> Floats:
        """The largest residual over 5.33, made non-decreasing in radius and in RCM.

        A cell with too few samples is never taken as safe. It takes the value of a supported cell whose
        geometry is no better on either axis, the least of those; with none, it is NaN.
        """
        rising_m = np.fmax.accumulate(np.fmax.accumulate(self.max_residual_m, axis=0), axis=1) / K_VERTICAL
        from_worst_m = np.where(self.supported(min_samples), rising_m, np.nan)[::-1, ::-1]
        return np.fmin.accumulate(np.fmin.accumulate(from_worst_m, axis=0), axis=1)[::-1, ::-1]

    def bound(self, fits: GridFits, min_samples: int = 1, sigma_rate_m: float | None = None) -> Grid:
        """The grid with this table's terms in its GIVE. An unknown temporal term is left out."""
        self.require_basis(fits.settings.summary)
        sigma_m = self.sigma_undersampled_m(min_samples)[self.cell_of(fits.radius_km, fits.rcm)]
        rate_m = float(np.nan_to_num(self.sigma_rate_m)) if sigma_rate_m is None else sigma_rate_m
        return Grid(fits, np.where(fits.fitted, sigma_m, np.nan), rate_m)

    def merged(self, other: "ThreatTable") -> "ThreatTable":
        """The table of both sets of data."""
        other.require_basis(self.basis)
        same_cells = other.samples.shape == self.samples.shape and all(
            np.allclose(getattr(other, name), getattr(self, name))
            for name in ("radius_edges_km", "rcm_edges")
        )
        if not same_cells:
            raise SettingError("The threat tables have different cells. Make them with the same cell sizes.")
        if other.broadcast_s != self.broadcast_s:
            raise SettingError(
                f"The threat tables have different broadcast intervals: {other.broadcast_s:g} and "
                f"{self.broadcast_s:g} s."
            )
        witnesses = dict(self.witnesses)
        for cell, witness in other.witnesses.items():
            witnesses[cell] = max(witness, witnesses.get(cell, witness), key=lambda one: one.rank)
        return replace(
            self,
            samples=self.samples + other.samples,
            witnesses=witnesses,
            max_change_m=max(self.max_change_m, other.max_change_m),
            change_samples=self.change_samples + other.change_samples,
            days=tuple(sorted({*self.days, *other.days})),
            synthetic=self.synthetic or other.synthetic,
        )

    def require_basis(self, basis: str) -> None:
        """Refuse settings of the fit other than those that gave the table."""
        if self.basis != basis:
            differing = [word for word in self.basis.split() if word not in basis.split()] or [self.basis]
            raise SettingError(
                f"The threat table was made with other settings of the fit ({', '.join(differing)}). "
                "Use those, or make the table again."
            )


def _edges(low: float, high: float, width: float) -> Floats:
    count = max(int(np.ceil((high - low) / width - 1e-9)), 1)
    edges = np.round(low + width * np.arange(count + 1.0), 9)
    edges[-1] = high if high > low else edges[-1]
    return edges
