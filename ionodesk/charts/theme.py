"""Colours, light and dark. The series follow Okabe and Ito's colour-blind-safe set."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bytes, Floats
from ionodesk.charts.spec import Colour


@dataclass(frozen=True)
class Theme:
    """The colours of a theme, each named for its role."""

    window: str
    paper: str
    grid: str
    faint: str
    muted: str
    ink: str
    accent: str
    tint: str
    good: str
    warning: str
    danger: str
    sea: str
    land: str
    series: tuple[str, ...]

    def colour(self, colour: Colour) -> str:
        """The colour of a role, or of a series by number."""
        return (
            str(getattr(self, colour)) if isinstance(colour, str) else self.series[colour % len(self.series)]
        )


LIGHT = Theme(
    window="#eef1f5", paper="#ffffff", grid="#e6e9ef", faint="#bcc4d0", muted="#5d6878", ink="#1b2330",
    accent="#0b66c3", tint="#e2eefb", good="#00795a", warning="#a35f00", danger="#c5321c",
    sea="#e6f0f8", land="#fbfaf6",
    series=("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6f52c2", "#7f7f2a"),
)  # fmt: skip
DARK = Theme(
    window="#12161d", paper="#1b212b", grid="#2a323f", faint="#4a5567", muted="#9aa6b8", ink="#e6ebf2",
    accent="#5aabff", tint="#213752", good="#3ccf9f", warning="#f0b040", danger="#ff7a63",
    sea="#151d29", land="#242b35",
    series=("#4ea6e6", "#f0b030", "#2cc59a", "#e091bd", "#a5dbfb", "#f27d33", "#a590f0", "#cfc84e"),
)  # fmt: skip

# Evenly spaced stops of viridis, and of a blue-to-red scale that is pale in the middle.
_RISING = ((68, 1, 84), (65, 68, 135), (42, 120, 142), (34, 168, 132), (122, 209, 81), (253, 231, 37))
_DIVERGING = ((33, 102, 172), (146, 197, 222), (240, 240, 240), (244, 165, 130), (178, 24, 43))


def scale_colours(fractions: Floats, diverging: bool) -> Bytes:
    """RGBA along a new last axis for fractions of a colour scale; transparent at NaN."""
    stops = np.array(_DIVERGING if diverging else _RISING)
    places = np.linspace(0, 1, len(stops))
    channels = [np.interp(np.nan_to_num(fractions), places, stops[:, index]) for index in range(3)]
    return np.stack([*channels, 255 * ~np.isnan(fractions)], axis=-1).astype(np.uint8)
