"""What lies beneath the marks of a map or a sky plot."""

from functools import cache

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainterPath

from ionodesk.arrays import Floats, Ints
from ionodesk.charts.surface import Surface, path, pen, write
from ionodesk.locations import resource_path


@cache
def _outlines(name: str) -> tuple[Floats, Ints, Floats, Floats]:
    """Longitude and latitude of every point, the length of each outline, and the corners round each."""
    with np.load(resource_path("basemap.npz")) as stored:
        points = np.cumsum(stored[f"{name}_steps"], axis=0) / stored["steps_per_deg"]
        lengths = stored[f"{name}_lengths"].astype(np.int64)
    starts = np.cumsum(lengths) - lengths
    return points, lengths, np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)


def _visible(surface: Surface, name: str, turn_deg: float) -> QPainterPath:
    points, lengths, least, greatest = _outlines(name)
    low, high = np.array([np.subtract(surface.view.x, turn_deg), surface.view.y]).T
    size_px = (greatest - least).max(axis=1) * surface.box.height() / (high[1] - low[1])
    shown = np.all((greatest > low) & (least < high), axis=1) & (size_px > 1.5)
    lon, lat = points[np.repeat(shown, lengths)].T
    x, y = surface.plane_px(lon + turn_deg, lat)
    # Pressing what lies outside onto a frame round the view keeps the fill right and the path short.
    frame = surface.box.adjusted(-4, -4, 4, 4)
    x, y = np.clip(x, frame.left(), frame.right()), np.clip(y, frame.top(), frame.bottom())
    ends = np.cumsum(lengths[shown])
    x, y = np.insert(x, ends, np.nan), np.insert(y, ends, np.nan)
    needless = np.zeros(len(x), dtype=bool)
    cell = np.round(x / 1.5) + 1j * np.round(y / 1.5)
    needless[1:-1] = (cell[1:-1] == cell[:-2]) & np.isfinite(x[2:])
    x, y = x[~needless], y[~needless]
    needless = np.zeros(len(x), dtype=bool)
    for along, edges in ((x, (frame.left(), frame.right())), (y, (frame.top(), frame.bottom()))):
        needless[1:-1] |= (
            np.isin(along[1:-1], edges) & (along[:-2] == along[1:-1]) & (along[2:] == along[1:-1])
        )
    return path(x[~needless], y[~needless])


def paint_map(surface: Surface) -> None:
    """Sea, land and borders."""
    painter, theme = surface.painter, surface.theme
    painter.fillRect(surface.box, QColor(theme.sea))
    for turn_deg in (-360, 0, 360):
        land = _visible(surface, "land", turn_deg)
        painter.fillPath(land, QColor(theme.land))
        painter.strokePath(land, pen(theme.faint, 1.0))
        painter.strokePath(_visible(surface, "borders", turn_deg), pen(theme.faint, 0.6))


def paint_coast(surface: Surface) -> None:
    """The coastlines again, over a mark that hides them."""
    for turn_deg in (-360, 0, 360):
        surface.painter.strokePath(_visible(surface, "land", turn_deg), pen(surface.theme.ink, 0.6))


def paint_sky(surface: Surface) -> None:
    """Rings of elevation and the points of the compass."""
    painter, theme = surface.painter, surface.theme
    around = np.linspace(0, 360, 121)
    for azimuth in range(0, 360, 30):
        painter.strokePath(path(*surface.px([azimuth] * 2, [0, 90])), pen(theme.grid))
    for elevation in (0, 30, 60):
        ring = path(*surface.px(around, np.full_like(around, elevation)))
        painter.strokePath(ring, pen(theme.grid if elevation else theme.faint))
    for text, azimuth, elevation in (
        ("N", 0, -8), ("E", 90, -8), ("S", 180, -8), ("W", 270, -8), ("30°", 15, 30), ("60°", 15, 60),
    ):  # fmt: skip
        x, y = surface.px(azimuth, elevation)
        write(painter, QRectF(-15, -8, 30, 16).translated(QPointF(x[0], y[0])), text, theme.muted)
