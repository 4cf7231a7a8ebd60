"""What lies under the mouse."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ionodesk.charts import spec
from ionodesk.charts.marks import bars_px, edges_px, line_px
from ionodesk.charts.surface import Area
from ionodesk.charts.ticks import reading

_REACH_PX = 9.0


@dataclass(frozen=True)
class Pick:
    """A place in a plot, in the plot's own values, and the key of the mark there, if any."""

    plot: int
    x: float
    y: float
    key: Hashable = None
    text: str = ""
    draggable: bool = False


def pick(plot_index: int, area: Area, x_px: float, y_px: float) -> Pick:
    """The nearest point within reach; failing that a line, a bar or a cell; failing that the bare place."""
    plot = area.projection.plot
    x, y = area.value_at(x_px, y_px)
    key: Hashable = None
    tip, draggable, best_px = "", False, np.inf
    for mark in plot.marks:
        distance_px, mark_key, mark_tip = _nearest(mark, area, x_px, y_px)
        # A handle wins over whatever lies near it, and a mark with a key over one without.
        is_handle = isinstance(mark, spec.Points) and mark.draggable
        rank_px = distance_px - _REACH_PX * (2 * is_handle + (mark_key is not None))
        if distance_px <= _REACH_PX and rank_px <= best_px:
            best_px, key, tip, draggable = rank_px, mark_key, mark_tip, is_handle
    text = "   ".join(filter(None, (tip, reading(plot.x, x), reading(plot.y, y))))
    return Pick(plot_index, x, y, key, text, draggable)


def _nearest(mark: spec.Mark, area: Area, x_px: float, y_px: float) -> tuple[float, Hashable, str]:
    if isinstance(mark, spec.Points) and (len(mark.keys) or len(mark.tips) or len(mark.names)):
        x, y = area.px(mark.x, mark.y)
        distances = np.nan_to_num(np.hypot(x - x_px, y - y_px), nan=np.inf)
        index = int(np.argmin(distances))
        tips = mark.tips if len(mark.tips) else mark.names
        key = mark.keys[index] if len(mark.keys) else None
        return distances[index], key, tips[index] if len(tips) else mark.label
    if isinstance(mark, spec.Line) and mark.key is not None:
        x, y = line_px(mark, area)
        points = (x - x_px) + 1j * (y - y_px)
        start, step = points[:-1], np.diff(points)
        share = np.clip(-(start * step.conj()).real / np.maximum(np.abs(step) ** 2, 1e-9), 0, 1)
        distance = np.fmin.reduce(np.abs(start + share * step), initial=np.inf)
        return (max(distance, _REACH_PX / 2), mark.key, mark.label)
    if isinstance(mark, spec.Bars):
        left, right, bottom, top = bars_px(mark, area)
        for hit in np.flatnonzero(
            (left - 1 <= x_px) & (x_px <= right + 1) & (top <= y_px) & (y_px <= bottom)
        ):
            return _REACH_PX, mark.keys[int(hit)] if len(mark.keys) else None, mark.label
    if isinstance(mark, spec.Heatmap):
        x, y = edges_px(mark, area)
        row, column = int(np.searchsorted(-y, -y_px)) - 1, int(np.searchsorted(x, x_px)) - 1
        if 0 <= row < len(y) - 1 and 0 <= column < len(x) - 1:
            value = mark.values[row, column]
            tip = (
                "no data" if np.isnan(value) else f"{mark.scale.label} {value:.4g} {mark.scale.unit}".strip()
            )
            text = mark.texts[row][column] if len(mark.texts) else ""
            return _REACH_PX, (row, column), f"{tip} [{text}]" if text else tip
    return np.inf, None, ""
