"""A chart as plain data. Whatever is described here can be zoomed, themed, printed and exported."""

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from ionodesk.arrays import Floats

Values = Floats | Sequence[float]
Range = tuple[float, float]
Colour = int | Literal["ink", "muted", "faint", "accent", "good", "warning", "danger"]
"""A number picks from the colour-blind-safe series; a name is a role. The theme decides the rest."""
Symbol = Literal["circle", "square", "triangle", "diamond", "cross"]


@dataclass(frozen=True)
class Axis:
    """One axis of a plot."""

    label: str = ""
    unit: str = ""
    _: KW_ONLY
    range: Range | None = None
    """The view at first; fitted to the marks if left out."""
    include: Sequence[float] = ()
    """Values that a fitted view must hold, such as zero."""
    time: bool = False
    """Values are GPS seconds."""
    log: bool = False
    names: Sequence[str] = ()
    """Labels for the values 0, 1, 2 and so on."""

    @property
    def heading(self) -> str:
        """The label with its unit."""
        return f"{self.label} ({self.unit})" if self.unit else self.label


TIME = Axis("GPS time", time=True)
LONGITUDE = Axis("Longitude", "deg")
LATITUDE = Axis("Latitude", "deg")
AZIMUTH = Axis("Azimuth", "deg")
ELEVATION = Axis("Elevation", "deg")


@dataclass(frozen=True)
class ColourScale:
    """Values as colours, with a bar in the legend."""

    label: str
    unit: str = ""
    range: Range | None = None
    diverging: bool = False
    """Blue to red about the middle of the range, or about zero."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Mark:
    """Something drawn in a plot."""

    label: str = ""
    """Its entry in the legend and its name in the CSV. Marks that share a label share an entry."""
    colour: Colour = 0
    fit: bool = True
    """Whether the view is fitted to it."""


@dataclass(frozen=True, eq=False)
class Line(Mark):
    """A curve, broken at NaN. A million points are fine where x rises and holds no NaN."""

    x: Values
    y: Values
    _: KW_ONLY
    dashed: bool = False
    bold: bool = False
    steps: bool = False
    """Each value holds until the next x."""
    key: Hashable = None
    """What a click on it reports."""


@dataclass(frozen=True, eq=False)
class Points(Mark):
    """A symbol at each point. The optional sequences have one item for each point."""

    x: Values
    y: Values
    _: KW_ONLY
    symbol: Symbol = "circle"
    size: float = 6.0
    hollow: bool = False
    names: Sequence[str] = ()
    """Written beside the points, where there is room."""
    tips: Sequence[str] = ()
    """Shown under the mouse."""
    keys: Sequence[Hashable] = ()
    """What a click or a drag reports."""
    draggable: bool = False
    x_bars: tuple[Values, Values] | None = None
    """Low and high ends of error bars."""
    y_bars: tuple[Values, Values] | None = None
    values: Values | None = None
    """Colours the points by `scale`."""
    scale: ColourScale | None = None


@dataclass(frozen=True, eq=False)
class Band(Mark):
    """The area between two curves."""

    x: Values
    low: Values
    high: Values


@dataclass(frozen=True, eq=False)
class Polygon(Mark):
    """A tinted, outlined area."""

    x: Values
    y: Values


@dataclass(frozen=True, eq=False)
class Bars(Mark):
    """Rectangles: a histogram, or visibility bars. On a log axis a bottom of 0 reaches the floor."""

    left: Values
    right: Values
    bottom: Values | float
    top: Values | float
    _: KW_ONLY
    keys: Sequence[Hashable] = ()


@dataclass(frozen=True, eq=False)
class Rule(Mark):
    """A dashed line across the plot, at a value of one axis."""

    axis: Literal["x", "y"]
    value: float


@dataclass(frozen=True, eq=False)
class Stripe(Mark):
    """A tinted stripe across the plot, between two values of one axis."""

    axis: Literal["x", "y"]
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Heatmap(Mark):
    """Cells between rising edges; `values[row, column]`, rows along y. NaN is hatched as no data.

    A click reports (row, column).
    """

    x_edges: Values
    y_edges: Values
    values: Floats
    scale: ColourScale
    _: KW_ONLY
    texts: Sequence[Sequence[str]] = ()
    """Written in the cells where there is room, and shown under the mouse."""


@dataclass(frozen=True, eq=False)
class Arrow(Mark):
    """An arrow from the first point to the second."""

    x: Range
    y: Range


@dataclass(frozen=True, eq=False)
class Text(Mark):
    """Words just above a point."""

    x: float
    y: float
    text: str


@dataclass(frozen=True, eq=False)
class Plot:
    """Marks on one pair of axes, drawn in order."""

    x: Axis
    y: Axis
    marks: Sequence[Mark]
    _: KW_ONLY
    title: str = ""
    frame: Literal["axes", "equal", "bare", "map", "sky"] = "axes"
    """`equal` keeps both scales alike, `bare` draws no axes. A `map` takes longitude and latitude and lays
    coastlines and borders beneath; a `sky` plot takes azimuth and elevation."""
    stretch: float = 1.0
    """Its share of the chart's height."""


@dataclass(frozen=True, eq=False)
class Chart:
    """Plots one above another, or in a grid. Stacked plots with equal x axes pan and zoom together."""

    title: str
    """The caption in the report and in exports. The user's zoom lasts until it or an axis changes."""
    plots: Sequence[Plot]
    _: KW_ONLY
    columns: int = 1
    caveats: Sequence[str] = ()
    """Sentences that go wherever its numbers are copied or saved."""

    @property
    def linked(self) -> bool:
        """Whether the plots share their x axis."""
        first = self.plots[0]
        return self.columns == 1 and all(p.x == first.x and p.frame == "axes" for p in self.plots)
