"""From a plot's values to the plane in which it is panned and zoomed, and the view that fits its marks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Floats
from ionodesk.charts import spec
from ionodesk.charts.spec import Axis, ColourScale, Mark, Plot, Range

_LEAST_MAP_SPAN_DEG = 1.5


@dataclass(frozen=True)
class View:
    """The visible part of the plane."""

    x: Range
    y: Range


def floats(values: ArrayLike) -> Floats:
    """Convert values to an array of floats with at least one dimension, copying only if need be."""
    return np.atleast_1d(np.asarray(values, dtype=float))


def corners(mark: Mark) -> tuple[Floats, Floats]:
    """Points that span a mark, paired; NaN along an axis that it fills whatever the view."""
    match mark:
        case spec.Points() if mark.x_bars or mark.y_bars:
            xs, ys = mark.x_bars or (mark.x, mark.x), mark.y_bars or (mark.y, mark.y)
            return np.concatenate([mark.x, *xs], dtype=float), np.concatenate([mark.y, *ys], dtype=float)
        case spec.Line() | spec.Points() | spec.Polygon() | spec.Arrow() | spec.Text():
            return floats(mark.x), floats(mark.y)
        case spec.Band():
            return np.tile(floats(mark.x), 2), np.append(floats(mark.low), mark.high)
        case spec.Bars():
            left, right, bottom, top = np.broadcast_arrays(
                floats(mark.left), mark.right, mark.bottom, mark.top
            )
            return np.append(left, right), np.append(bottom, top).astype(float)
        case spec.Heatmap():
            return floats(mark.x_edges)[[0, -1]], floats(mark.y_edges)[[0, -1]]
        case spec.Rule() | spec.Stripe():
            along = floats([mark.value] if isinstance(mark, spec.Rule) else [mark.low, mark.high])
            return (along, along * np.nan) if mark.axis == "x" else (along * np.nan, along)
    raise TypeError(f"{type(mark).__name__} is no kind of mark")


def scale_range(scale: ColourScale, values: ArrayLike) -> Range:
    """The values at the two ends of a colour scale."""
    low, high = scale.range or _extent([floats(values)]) or (0.0, 1.0)
    if scale.diverging and not scale.range:
        low, high = -max(-low, high), max(-low, high)
    return (low, high) if high > low else (low, low + 1)


class PlotMapping:
    """One plot's mapping: logarithms, the sky as a disc, longitudes unwrapped about the marks."""

    def __init__(self, plot: Plot) -> None:
        self.plot = plot
        self._corners = [(mark, *corners(mark)) for mark in plot.marks if mark.fit]
        self._rising: dict[int, bool] = {}

    @cached_property
    def centre_lon_deg(self) -> float:
        """The middle of a map, so that its seam lies on the far side of the Earth."""
        if self.plot.x.range:
            return sum(self.plot.x.range) / 2
        lon = np.radians(np.concatenate([[np.nan], *(x for _, x, _ in self._corners)]))
        return float(np.degrees(np.arctan2(np.nansum(np.sin(lon)), np.nansum(np.cos(lon)))))

    def rises(self, line: spec.Line) -> bool:
        """Whether a line's x never falls, so that it can be cut and thinned by column."""
        if id(line) not in self._rising:
            x = floats(line.x)
            self._rising[id(line)] = self.plot.frame in ("axes", "bare") and bool(np.all(x[1:] >= x[:-1]))
        return self._rising[id(line)]

    def forward(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Values to the plane."""
        if self.plot.frame == "sky":
            radius, azimuth = 90 - floats(y), np.radians(floats(x))
            return radius * np.sin(azimuth), radius * np.cos(azimuth)
        if self.plot.frame == "map":
            away = floats(x) - self.centre_lon_deg
            return floats(x) - 360 * np.round(away / 360), floats(y)
        return along(self.plot.x, x), along(self.plot.y, y)

    def back(self, x: float, y: float) -> tuple[float, float]:
        """Convert a point of the projected plane back to data values."""
        if self.plot.frame == "sky":
            return float(np.degrees(np.arctan2(x, y)) % 360), float(90 - np.hypot(x, y))
        if self.plot.frame == "map":
            return (x + 180) % 360 - 180, y
        return (10 ** min(x, 300) if self.plot.x.log else x), (10 ** min(y, 300) if self.plot.y.log else y)

    def x_extent(self) -> Range | None:
        """What the marks cover along x."""
        return _extent([self.forward(x, y[:1])[0] for _, x, y in self._corners])

    def fitted(self, x_extent: Range | None = None, x_view: Range | None = None) -> View:
        """The view that holds the marks; on a time axis, those within the visible span."""
        plot = self.plot
        if plot.frame == "sky":
            return View((-104, 104), (-104, 104))
        if plot.frame == "map" and not (self._corners or plot.x.range):
            return View((-180, 180), (-60, 80))
        tight = any(isinstance(mark, spec.Heatmap) for mark in plot.marks) and plot.frame != "map"
        x_margin = 0.0 if tight else 0.01 if plot.x.time else 0.04
        x_view = x_view or _view_along(plot.x, x_extent or self.x_extent(), x_margin)
        ys = [self._shown(mark, x, y, x_view) if plot.x.time else y for mark, x, y in self._corners]
        y_view = _view_along(plot.y, _extent([along(plot.y, y) for y in ys]), 0.0 if tight else 0.07)
        if plot.frame == "map" and not plot.y.range:
            y_view = _widened(y_view, _LEAST_MAP_SPAN_DEG)
        return View(x_view, y_view)

    def shaped(self, view: View, width: float, height: float) -> View:
        """The view, widened to keep the proportions of a map, a sky or equal scales."""
        if self.plot.frame in ("axes", "bare"):
            return view
        lat_deg = min(abs(sum(view.y) / 2), 80) if self.plot.frame == "map" else 0
        x_per_y = width / height / np.cos(np.radians(lat_deg))
        y_span = max(view.y[1] - view.y[0], (view.x[1] - view.x[0]) / x_per_y)
        return View(_widened(view.x, y_span * x_per_y), _widened(view.y, y_span))

    def _shown(self, mark: Mark, x: Floats, y: Floats, x_view: Range) -> Floats:
        if isinstance(mark, spec.Line) and self.rises(mark):
            return y[np.searchsorted(x, x_view[0]) : np.searchsorted(x, x_view[1], "right")]
        if isinstance(mark, spec.Bars | spec.Heatmap):
            return y
        return y[~((x < x_view[0]) | (x > x_view[1]))]


def along(axis: Axis, values: ArrayLike) -> Floats:
    """Values to the plane along one axis."""
    plain = floats(values)
    return np.log10(np.where(plain > 0, plain, np.nan)) if axis.log else plain


def _extent(arrays: list[Floats]) -> Range | None:
    ends = []
    for array in arrays:
        pair = floats(
            [np.fmin.reduce(array, None, initial=np.nan), np.fmax.reduce(array, None, initial=np.nan)]
        )
        ends += list(array[np.isfinite(array)] if np.isinf(pair).any() else pair[np.isfinite(pair)])
    return (float(min(ends)), float(max(ends))) if ends else None


def _view_along(axis: Axis, extent: Range | None, margin: float) -> Range:
    if axis.range and (fixed := _extent([along(axis, axis.range)])) and fixed[1] > fixed[0]:
        return fixed
    if axis.names:
        return -0.5, len(axis.names) - 0.5
    low, high = _extent([floats(extent or ()), along(axis, axis.include)]) or (0.0, 1.0)
    if high - low <= 1e-12 * abs(high):
        return _widened((low, high), 120.0 if axis.time else abs(high) / 5 or 2.0)
    pad = margin * (high - low)
    return (low if low == 0 and 0 in axis.include else low - pad), high + pad


def _widened(span: Range, least: float) -> Range:
    extra = max(least - (span[1] - span[0]), 0) / 2
    return span[0] - extra, span[1] + extra
